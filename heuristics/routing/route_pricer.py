"""GASA's labels, called from Python for one route at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache, partial
from inspect import unwrap
from typing import Any, cast

import numba
import numpy as np

from heuristics.routing.case import build_case, build_scratch
from heuristics.routing.individual import TypedRoute
from heuristics.routing.kernels.evaluation import force_route, price_route
from heuristics.routing.limits import Limits
from heuristics.routing.timetable import written_route
from instances.distances import Floats
from instances.instance import Instance, Place, Sev
from instances.plan import Route
from instances.solving.compiled import KERNELS
from instances.solving.problem import Problem

_NO_INSERTION = np.empty(0)


class RoutePricer:
    """Kernels check no index, so the SEVs must be distinct and known, and so must the type.

    Modes and counts are not looked at. Costs are in the problem's own money.
    """

    def __init__(self, problem: Problem) -> None:
        self._unit, self._problem = problem.currency.unit, problem.normalised
        self._everyone = np.arange(problem.size)
        limits = Limits.of(self._problem, min(1, problem.most_mcvs))
        self._case = case = build_case(self._problem, self._everyone, limits, with_neighbours=False)
        self._scratch = scratch = build_scratch(case, cache_bits=0)
        self._lock = threading.Lock()  # for the scratch
        self._order = scratch.steps["node"]
        fields = [(cast(np.void, record).base, *arrays) for record, *arrays in (case, scratch)]
        self._price = partial(_machine_code(price_route, *fields, 0, 0, _NO_INSERTION), *fields)
        self._force = partial(_machine_code(force_route, *fields, 0, 0), *fields)

    def cost(self, kind: int, sevs: list[int]) -> float:
        with self._lock:
            self._order[: len(sevs)] = sevs
            return self._unit * self._price(kind, len(sevs), _NO_INSERTION)

    def insertions(self, kind: int, sevs: list[int]) -> Floats:
        """What the last SEV adds at each place among the others."""
        added = np.empty(len(sevs))
        with self._lock:
            self._order[: len(sevs)] = sevs
            self._price(kind, len(sevs) - 1, added)
        return added if self._unit == 1 else added * self._unit

    def forced(self, kind: int, sevs: list[int]) -> tuple[float, float]:
        """A rough cost for an infeasible route, and how far it is off."""
        with self._lock:
            self._order[: len(sevs)] = sevs
            cost, off = self._force(kind, len(sevs))
        return self._unit * cost, off

    def timed(self, kind: int, sevs: list[int]) -> Route:
        """The timetable behind a finite cost."""
        with self._lock:
            order = TypedRoute(kind, sevs)
            return written_route(self._problem, self._case, self._scratch, self._everyone, order)


def _machine_code(entry: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """A kernel for arguments of these types only, which saves looking them up at each call."""
    if numba.config.DISABLE_JIT:
        return entry
    kernel = next(kernel for kernel in KERNELS if kernel.py_func is unwrap(entry))
    return kernel.compile(tuple(map(numba.typeof, arguments)))


@cache
def compile_kernels() -> None:
    instance = Instance(depot=Place(x=0, y=0), sevs=(Sev(id="1", x=1, y=0, soc=0.1),))
    RoutePricer(Problem(instance)).timed(0, [0])
