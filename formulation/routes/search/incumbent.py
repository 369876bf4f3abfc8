"""The best plan so far, and the true cost of routes that pricing only bounds from below."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formulation.routes.master.bookings import BookingColumns
from formulation.routes.master.columns import Key, Routes
from formulation.routes.master.duals import Fleet
from formulation.routes.master.rows import Row
from formulation.routes.pricing.one_route import Costed, cheapest_route, is_above
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.search.set_partitioning import Choice, best_partition
from formulation.timetable import with_least_energy
from instances.plan import Plan
from instances.solving.bookings import Booked
from instances.solving.problem import NO_WAY, ROUNDING, Problem
from instances.solving.route import route_cost
from instances.solving.run import Run

PRUNING_GAP = 5e-7  # half of what `optimal` allows


class Incumbent:
    """`fleet` and `rows` are the root's, which every plan must keep to."""

    def __init__(
        self,
        pricer: Pricer,
        bookings: BookingColumns,
        fleet: Fleet,
        rows: tuple[Row, ...],
        run: Run,
    ) -> None:
        self._pricer, self._problem, self._bookings = pricer, pricer.problem, bookings
        self._fleet, self._rows, self._run = fleet, rows, run
        self.plan: Plan | None = None
        self.cost, self.ceiling = math.inf, cost_ceiling(self._problem, bookings)
        self._known: dict[Key, Costed] = {}  # routes of plans from elsewhere
        self._cheapest: dict[Key, Costed] = {}
        self.routes = Routes.of(self._problem.size)  # of the plan
        self.adopt(run.start)

    def adopt(self, plan: Plan | None) -> None:
        """Take over a plan from elsewhere, if it is cheaper."""
        if plan is None or plan.cost is None or plan.cost >= self.cost:
            return
        problem, routes = self._problem, [route for route in plan.routes if route.sevs]
        orders = [tuple(problem.number[sev] for sev in route.sevs) for route in routes]
        costs = [route_cost(problem, route) for route in routes]
        kinds = [problem.types.index(problem.type_of(route)) for route in routes]
        self.plan, self.cost = plan, plan.cost
        self.routes = Routes.of(problem.size, orders, costs, kinds)
        self._known.update(zip(self.routes.keys, zip(routes, costs, strict=True), strict=True))

    @property
    def cutoff(self) -> float:
        """Only plans that cost less than this are still of interest."""
        if self.plan is None:
            return self.ceiling
        return self.cost * (1 - max(PRUNING_GAP, 0.999 * self._run.gap)) - 5e-10

    def offer(self, routes: Routes) -> dict[Key, float]:
        """Try the plan of these routes, with the best bookings and fallbacks for the rest.

        Returns the true cost of each route that turns out dearer than stated, or impossible.
        """
        keys = routes.keys
        made = [self._made(*pair) for pair in zip(keys, routes.cost, strict=True)]
        true = replace(routes, cost=np.array([cost for _, cost in made]))
        if (rest := self._for_the_rest(true)) is not None:
            cost, booked = float(true.cost.sum() + rest[0]), rest[1]
            if cost < self.cost - 1e-9:
                driven = [route for route, _ in made if route is not None]
                self.cost, self.routes = cost, true
                self.plan = plan = self._problem.plan(driven, booked, cost=cost)
                self._run.board.offer_plan(cost, lambda: plan)
        return {
            key: float(cost)
            for key, stated, cost in zip(keys, routes.cost, true.cost, strict=True)
            if is_above(cost, stated)
        }

    def _for_the_rest(self, routes: Routes) -> tuple[float, Booked] | None:
        """The least cost of the SEVs on no route, and their bookings. None if it is no use."""
        problem, bookings = self._problem, self._bookings
        left = routes.visits().sum(axis=1) == 0
        least = routes.cost.sum() + problem.off_route_cost[left].sum()
        if least >= self.cost - 1e-9 or not self._fits_the_fleet(routes):
            return None
        chosen = np.flatnonzero(left[bookings.sev])
        if len(chosen):
            every_route, cutoff = Fleet(len(routes), len(routes)), min(self.cost, self.ceiling)
            run = self._run.within(max(1.0, self._run.seconds_left / 4))
            among = Choice(routes, chosen)
            best, _ = best_partition(problem, bookings, among, every_route, self._rows, cutoff, run)
            if best is None:
                return None
            chosen = best.bookings
            left[bookings.sev[chosen]] = False
        cost = bookings.cost[chosen].sum() + problem.fallback_cost[left].sum()
        return cost, bookings.booked(chosen)

    def _fits_the_fleet(self, routes: Routes) -> bool:
        return self._fleet.fewest <= len(routes) <= self._fleet.most and all(
            kind.count is None or (routes.kind == number).sum() <= kind.count
            for number, kind in enumerate(self._problem.types)
        )

    def _made(self, key: Key, stated: float) -> Costed:
        """A route that costs what is stated, or else the cheapest of this type and order."""
        if key in self._known and not is_above(self._known[key][1], stated):
            return self._known[key]
        if key not in self._cheapest:
            problem, (number, order) = self._problem, key
            kind, ids = problem.types[number], [problem.sevs[sev].id for sev in order]
            direct, in_time = with_least_energy(problem, ids, 0.0, kind)
            fits = direct.load_kwh <= kind.start_kwh + ROUNDING
            if in_time and fits and not is_above(cost := route_cost(problem, direct), stated):
                return direct, cost
            self._cheapest[key] = cheapest_route(self._pricer.subproblems[number], order, self._run)
        return self._cheapest[key]


def cost_ceiling(problem: Problem, bookings: BookingColumns) -> float:
    """If there is any plan, one costs less than this. So a bound this high proves there is none.

    At worst each SEV has an MCV of its own, which runs on the dearest energy, and both waits and
    is late for the whole horizon. It has two ways to drive, out and back, and neither need pass a
    recharge point twice: to stay there longer gains as much energy, and no later.
    """
    rules, price = problem.parameters, problem.price.max()
    longest_leg = problem.km.max(initial=0.0, where=problem.km < NO_WAY)
    km = 2 * (len(problem.recharge_points) + 1) * longest_leg
    mcv = max(k.cost + (k.cost_per_km + price * k.kwh_per_km) * km for k in problem.types)
    penalties = (rules.early_cost_per_h + rules.late_cost_per_h) / 60 * rules.horizon_min
    most = np.maximum(
        mcv + price * problem.need + penalties, np.nan_to_num(problem.fallback_cost, posinf=0.0)
    )
    np.maximum.at(most, bookings.sev, bookings.cost)
    return 1.01 * float(most.sum()) + 1.0
