"""The best plan of one run, which both heuristics report in the same way."""

from __future__ import annotations

import math
import threading
import time

import numpy as np

from heuristics.routing.individual import Individual, TypedRoute, to_tour
from heuristics.routing.limits import Limits
from heuristics.routing.timetable import make_plan
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.run import Run

OFFER_EVERY_S = 0.02
SECONDS_TO_FINISH = 5e-5  # for each SEV, to write out the plan


class Incumbent:
    """Knows which SEVs, MCVs and bookings a search may use, and keeps the best individual shown.

    Individuals number the SEVs by their position in `sevs`, those that have a choice to make:
    an MCV may serve them, or they may book a transfer.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.limits = Limits.of(problem, run.mcvs)
        self.sevs = np.flatnonzero(problem.may_route | (np.diff(self.limits.grid.first_row) > 0))
        finishing = min(SECONDS_TO_FINISH * problem.size, run.seconds_left / 4)
        self.deadline = run.deadline - finishing  # for the search
        self.best: Individual | None = None
        self._others = float(np.delete(problem.fallback_cost, self.sevs).sum())
        self._offered_at = -OFFER_EVERY_S
        self._lock = threading.Lock()
        if (start := run.start) is not None and start.cost is not None:
            run.board.offer_plan(start.cost, lambda: start)

    def needs_search(self) -> bool:
        """False where the rules leave no choice, or none that could work."""
        problem, limits = self.problem, self.limits
        if limits.fewest_routes > problem.most_mcvs or not np.isfinite(self._others):
            return False
        if limits.most_routes > 0 or len(problem.bookings) > 0:
            return True
        if np.isfinite(cost := float(problem.fallback_cost[self.sevs].sum())):
            self.consider(Individual(to_tour([]), cost, 0))
        return False

    def start(self) -> Individual | None:
        """The starting plan's routes and bookings, if there is one."""
        problem, start = self.problem, self.run.start
        if start is None:
            return None
        kinds = [problem.type_of(route) for route in start.routes]
        routes = [
            TypedRoute(problem.types.index(kind), [problem.number[sev] for sev in route.sevs])
            for kind, route in zip(kinds, start.routes, strict=True)
        ]
        return Individual(
            to_tour(route.among(self.sevs) for route in routes),
            math.inf if start.cost is None else start.cost - self._others,
            0,
            sum(kind.cost for kind in kinds),
            self.limits.grid.cells(problem.booked(start), self.sevs),
        )

    def consider(self, individual: Individual) -> None:
        """Keep the individual if it is the best so far. The order of the calls has no say."""
        with self._lock:
            if individual.missing == 0 and (
                self.best is None or _key(individual) < _key(self.best)
            ):
                self.best = individual
            if time.monotonic() >= self._offered_at + OFFER_EVERY_S:
                self._offer()

    def _offer(self) -> None:
        best, board = self.best, self.run.board
        if best is not None and (board.cost is None or self._cost(best) < board.cost - 1e-7):
            self._offered_at = time.monotonic()
            board.offer_plan(self._cost(best), lambda: self._plan_of(best))

    def _cost(self, individual: Individual) -> float:
        return individual.cost + self._others

    def plan(self) -> Plan:
        """The result of the run. It is never worse than the starting plan."""
        self._offer()
        found, start = None if self.best is None else self._plan_of(self.best), self.run.start
        if start is not None and (found is None or (start.cost or 0) <= (found.cost or 0) + 1e-9):
            return start.bare().replace(cost=start.cost)
        reason = "the search found no feasible plan"
        if self.limits.grid.starts.thinned_to:
            reason += ", but could try only some of the bookings; raise slot_min"
        return found or Plan(status="unknown", reason=reason)

    def _plan_of(self, individual: Individual) -> Plan:
        routes = [route.renumbered(self.sevs) for route in individual.routes]
        booked = self.limits.grid.booked(individual.cells, self.sevs)
        return make_plan(self.problem, routes, booked, self.limits)


def _key(individual: Individual) -> tuple[float, bytes]:
    return individual.cost, individual.tour.tobytes() + individual.cells.tobytes()
