"""Run a piece of a solver by itself, with a time limit and Ctrl-C."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from cocharge.solving.compiling import EXACT
from cocharge.solving.options import DEFAULT_SECONDS, RunOptions
from cocharge.solving.solve import solve
from cocharge.solving.supervisor import Supervised
from formulation.arcs.data import total_arcs
from formulation.routes.exact import root_lp
from formulation.routes.master.restricted import Solution
from instances.instance import Instance
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.rules import PAPER
from instances.solving.run import Run

_MILP_SEVS, _MILP_ARCS = 7, 120  # such a model is proved in about a second

Result = TypeVar("Result")


def checked_seconds(time_limit: float | None) -> float:
    return RunOptions(time_limit=time_limit).time_limit or DEFAULT_SECONDS


def within(seconds: float, work: Callable[[Run], Result]) -> Result | None:
    """None if the work had to be left behind."""
    run = Run().within(seconds)
    job = Supervised(lambda: work(run), run.stop, run.deadline)
    if job.interrupted:
        raise KeyboardInterrupt
    return job.result


def best_plan(instance: Instance, seconds: float) -> Plan:
    """As `solve`. Until the exact method is compiled, a tiny model is quicker as a MILP."""
    problem = Problem(instance)
    is_tiny = problem.size <= _MILP_SEVS and total_arcs(problem, problem.types) <= _MILP_ARCS
    by_milp = (
        is_tiny and problem.rules_in_use <= PAPER and not within(math.inf, lambda _: EXACT.load())
    )
    return solve(instance, method="milp" if by_milp else "auto", time_limit=seconds)


def route_lp(problem: Problem, seconds: float) -> tuple[float | None, Solution | None]:
    """The route LP's bound and solution. A small case needs no compile."""
    ready = within(math.inf, lambda _: EXACT.ready_for(problem.size))

    def solved(run: Run) -> tuple[float | None, Solution | None]:
        with ready or nullcontext():
            return root_lp(problem, run)

    return within(seconds, solved) or (None, None)
