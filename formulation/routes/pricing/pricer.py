"""Pricing for the whole fleet: one subproblem for each type of MCV."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from formulation.routes.clock import check_time
from formulation.routes.master.columns import Key, Routes
from formulation.routes.master.duals import Duals
from formulation.routes.pricing.graphs import Graphs
from formulation.routes.pricing.labeller import Labeller
from formulation.routes.pricing.legs import Legs
from formulation.routes.pricing.neighbourhoods import Neighbourhoods
from formulation.routes.pricing.searches import Prices
from formulation.routes.pricing.subproblem import Priced, Subproblem
from instances.distances import Bools, Floats
from instances.solving.problem import Problem
from instances.solving.run import Run


class Pricer:
    """Arcs are [type, tail, head], and there is one `Prices` for each type."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, legs = problem, Legs(problem, run)
        self.spot, self.tuning = legs.spot, run.tuning
        self.neighbourhoods = Neighbourhoods(legs, run)
        self._labeller = labeller = Labeller(problem.size, run)
        self.subproblems = []
        for number, kind in enumerate(problem.types):
            check_time(run)
            graphs = Graphs(legs, kind, run.tuning.swaps_twins)
            self.subproblems.append(Subproblem(number, graphs, self.neighbourhoods, labeller))
        self.arcs = np.array([each.graphs.arcs for each in self.subproblems])
        self._corrected: dict[Key, float] = {}

    @property
    def is_slow(self) -> bool:
        """Whether the last exact pricing took more than a moment."""
        return any(each.is_slow for each in self.subproblems)

    @property
    def is_hard(self) -> bool:
        """Whether it took so long that a careful heuristic should go before the next."""
        work = sum(each.effort.exact_work for each in self.subproblems)
        return work > self.tuning.careful_from_work

    @property
    def work(self) -> int:
        """Of all searches so far."""
        return self._labeller.work

    def correct(self, key: Key, cost: float) -> None:
        """From now on, price this route at its true cost, which may be inf."""
        self._corrected[key] = cost
        self.subproblems[key[0]].searches.correct(key[1], cost)

    def usable(self, routes: Routes, arcs: Bools) -> Routes:
        """Of routes found earlier, those that could still be found, at today's costs."""
        if self._corrected:
            true = [self._corrected.get(key, 0.0) for key in routes.keys]
            routes = Routes(routes.depot, routes.stops, np.maximum(routes.cost, true), routes.kind)
        routes = routes[(routes.arc_sums(~arcs) == 0) & np.isfinite(routes.cost)]
        return routes[self.neighbourhoods.allow(routes)]

    def battery_matters(self, routes: Routes) -> Bools:
        """Which routes may cost more than pricing without the battery says, or be impossible."""
        matters = np.zeros(len(routes), dtype=bool)
        for each in self.subproblems:
            own = routes.kind == each.kind
            matters[own] = each.graphs.battery_matters(routes[own])
        return matters

    def most_routes(self, cutoff: float) -> int:
        """In a plan under `cutoff`. Each SEV has a way in, and each route a first and a last."""
        graphs = [each.graphs.unlimited for each in self.subproblems]
        costs = [graph.pair_cost + graph.cost_per_km * graph.km for graph in graphs]
        cost = np.min(costs, axis=0, where=self.arcs, initial=cutoff)
        ways_in = np.minimum(cost[:, :-1].min(axis=0), self.problem.off_route_cost)
        routes = np.sort(cost[-1, :-1] - ways_in) + np.sort(cost[:-1, -1])
        return int(np.sum((1 - 1e-9) * (ways_in.sum() + routes.cumsum()) < cutoff))

    def refills(self, routes: Routes) -> Floats:
        """By type, how many batteries its routes give to SEVs on average."""
        types = self.problem.types
        kwh = np.bincount(routes.kind, self.problem.need @ routes.visits(), len(types))
        held = np.bincount(routes.kind, minlength=len(types)) * [k.start_kwh for k in types]
        return kwh / (held + 1e-9)

    def prices(self, duals: Duals, arcs: Bools, with_battery: Bools) -> list[Prices]:
        return [
            each.prices(duals, arcs[each.kind], bool(with_battery[each.kind]))
            for each in self.subproblems
        ]

    def promising_arcs(self, prices: Sequence[Prices], count: int) -> Bools:
        return np.array([each.promising_arcs(own, count) for each, own in self._with(prices)])

    def heuristic(self, prices: Sequence[Prices]) -> Priced:
        """Some good routes, from searches that keep too few labels to prove anything."""
        return _merged([each.heuristic(own) for each, own in self._with(prices)])

    def careful(self, prices: Sequence[Prices]) -> Priced:
        """The same, with a share of the work that the last exact pricing took."""
        return _merged([each.careful(own) for each, own in self._with(prices)])

    def exact(self, prices: Sequence[Prices]) -> Priced:
        """The best routes. No route that a plan could use has a lower reduced cost."""
        return _merged([each.exact(own) for each, own in self._with(prices)])

    def fix_arcs(self, prices: Sequence[Prices], gap: float) -> list[Prices] | None:
        """The same prices on fewer arcs, or None if that would take too long for some type."""
        fixed = []
        for each, own in self._with(prices):
            if (fewer := each.fix_arcs(own, gap)) is None:
                return None
            fixed.append(fewer)
        return fixed

    def enumerate_routes(
        self, prices: Sequence[Prices], gap: float, max_labels: int
    ) -> Routes | None:
        """The pool of all types, or None if some type needs more labels than that."""
        pool = Routes.of(self.problem.size)
        for each, own in self._with(prices):
            if (routes := each.enumerate_routes(own, gap, max_labels)) is None:
                return None
            pool += routes
        return pool

    def _with(self, prices: Sequence[Prices]) -> Iterator[tuple[Subproblem, Prices]]:
        return zip(self.subproblems, prices, strict=True)


def _merged(results: Sequence[Priced]) -> Priced:
    routes = sum((result.routes for result in results[1:]), results[0].routes)
    least = min(result.least for result in results)
    return Priced(routes, least, all(result.proved for result in results))
