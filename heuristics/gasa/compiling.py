"""Compile the kernels, or load them from the cache, before any clock starts."""

from functools import cache

import numpy as np

from heuristics.gasa.annealer import Annealer
from heuristics.routing.case import build_case
from heuristics.routing.individual import TypedRoute
from heuristics.routing.limits import Limits
from heuristics.routing.timetable import make_plan
from instances.instance import Instance, Place, Sev
from instances.solving.problem import Problem
from instances.solving.run import Run


@cache
def compile_kernels() -> None:
    """Call each entry point once, on a case of one SEV."""
    here = Place(x=0, y=0)
    problem = Problem(Instance(depot=here, sevs=(Sev(id="1", x=1, y=0, soc=0.1),)))
    make_plan(problem, [TypedRoute(0, [0])])
    annealer = Annealer(build_case(problem, np.arange(1), Limits.of(problem)))
    annealer.begin(None, np.random.default_rng(0))
    annealer.cool(1, Run())
    annealer.best()
