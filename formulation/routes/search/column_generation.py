"""Column generation: solve a node's LP over all routes, and prove a bound on the way."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from formulation.routes.master.duals import Duals, Lagrangian
from formulation.routes.master.restricted import ZERO, Master, Solution
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.search.node import PricedNode

_PULLS = (2.0, 0.01)  # towards the best duals so far; each gives way to the next
_WIDTH = 0.02  # of the range without a pull, as a share of an SEV's mean cost
_MOST_ROUTES, _KEPT_ROUTES = 18, 7  # for each SEV: in the master, and after it is thinned
_QUICK, _CAREFUL, _EXACT = range(3)


class Relaxed(NamedTuple):
    """A node's LP solution, with duals under which no route is below `least`."""

    solution: Solution
    duals: Duals
    least: float
    converged: bool = True


class TooHard(Exception):
    """The node's bound can rise no further. The message says why."""


class _Centre:
    """The duals with the best bound so far, proved or not. The master's are pulled towards them."""

    def __init__(self, node: PricedNode, master: Master) -> None:
        self._master, self._duals, self.value = master, node.duals, node.bound
        self._pulls = list(_PULLS)
        self._width = _WIDTH * node.bound / master.routes.depot
        self._apply()

    def _apply(self) -> None:
        if self._duals is not None:
            self._master.pull_towards(self._duals.sevs, self._width, (*self._pulls, 0.0)[0])

    def offer(self, duals: Duals, value: float) -> None:
        if value > self.value and self._pulls:
            self._duals, self.value = duals, value
            self._apply()

    def loosen(self, solution: Solution, keep: int) -> bool:
        """Go on to the next pull that can make a difference. False if only `keep` are left."""
        if solution.pulled < ZERO and keep:
            del self._pulls[:-keep]
        if len(self._pulls) <= keep or self._duals is None:
            return False
        del self._pulls[0]
        self._apply()
        return True

    def released(self, solution: Solution) -> Solution:
        """The solution without a pull."""
        self._pulls.clear()
        self._apply()
        return solution if solution.pulled == 0 else self._master.solve()


def generate(
    node: PricedNode,
    master: Master,
    pricer: Pricer,
    lagrangian: Lagrangian,
    cutoff: float,
    close_enough: float,
    on_bound: Callable[[], None],
    can_wait: Callable[[Solution], bool],
) -> Relaxed:
    """Raise `node.bound` to `cutoff`, or to within `close_enough` of the LP's true value.

    Heuristic pricing runs until it finds little, and only then exact pricing, which alone proves
    anything. After an exact pricing it ends early if `can_wait` says that other work matters more.
    """
    size, centre, stage = pricer.problem.size, _Centre(node, master), _QUICK
    best, best_value, solution = None, -math.inf, master.solve()

    def is_solved() -> bool:
        return solution.artificial < ZERO and solution.value - best_value <= close_enough

    while True:
        duals, price = solution.duals, (pricer.heuristic, pricer.careful, pricer.exact)[stage]
        priced = price(pricer.prices(duals, node.arcs, node.with_battery))
        if (
            priced.proved
            and (value := lagrangian.bound(duals, node.fleet, priced.least)) > best_value
        ):
            best, best_value = Relaxed(solution, duals, priced.least), value
            if value > node.bound:
                node.bound, node.duals = value, duals
                on_bound()
        if best is not None and node.bound >= cutoff:
            centre.released(solution)
            return best
        if best is not None and is_solved():
            solution = centre.released(solution)
            if is_solved():
                return best._replace(solution=solution)
            stage = _CAREFUL if pricer.is_hard else _EXACT
            continue  # the duals have changed

        # The bound must allow for the largest fleet. The LP's own is a better guide.
        likely = (
            lagrangian.bound(duals, node.fleet, 0.0) + max(1, solution.flow.sum()) * priced.least
        )
        centre.offer(duals, likely)
        if len(master.routes) > _MOST_ROUTES * size + 400:
            master.keep_routes(master.promising(_KEPT_ROUTES * size + 200))
        added = master.add_routes(priced.routes, duals)
        solution = master.solve() if added else solution
        moved = added and solution.pivots  # or else they were within HiGHS's tolerance
        is_hard = pricer.is_hard
        if stage != _EXACT:
            if likely >= cutoff:
                stage = _EXACT
            elif not moved or solution.value - likely <= close_enough:
                if centre.loosen(solution, keep=1):
                    solution = master.solve()
                else:
                    stage = _CAREFUL if stage == _QUICK and is_hard else _EXACT
        elif moved:
            if best is not None and priced.proved and can_wait(solution):
                return best._replace(solution=centre.released(solution), converged=False)
            if is_hard:
                stage, centre.value = _CAREFUL, min(centre.value, likely)
        elif best is None or not priced.proved:
            centre.released(solution)
            raise TooHard("pricing reached its limit on labels")
        elif centre.loosen(solution, keep=0):
            solution = master.solve()
        elif solution.artificial < ZERO:
            return best._replace(solution=solution)
        elif master.raise_penalty(solution):
            solution = master.solve()
        else:
            raise TooHard("the master LP ran out of precision")
