"""One type's routes under given duals: the best, the arcs they use, and all good ones."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from formulation.routes.master.columns import Order, Routes
from formulation.routes.master.duals import Duals
from formulation.routes.master.rows import RowSet
from formulation.routes.pricing.effort import LABELS_PER_SEV, Effort
from formulation.routes.pricing.graphs import Graphs
from formulation.routes.pricing.kernels.layout import (
    ENUMERATION,
    EXACT,
    HEURISTIC,
    Search,
)
from formulation.routes.pricing.labeller import NEVER, TIME_STEPS, Labeller, Way
from formulation.routes.pricing.neighbourhoods import Neighbourhoods
from formulation.routes.pricing.searches import Prices, Searches
from instances.distances import Bools, Floats

_LITTLE_WORK = 3e7  # a few tenths of a second
_BACKWARD_LABELS = 1_000_000
_LEEWAY = 2.0  # of the finest heuristic search, in mean prizes
_TIGHTENING = 0.6  # exact pricing may pass over routes that gain less than this share of the best
_WAY_LABELS = 20_000
_OVERLAP = 6.0  # a round of new routes covers an SEV about this often at most
_TIME_VALUE = 3  # a minute's worth in ranking arcs, as a multiple of its share of an MCV


class Priced(NamedTuple):
    routes: Routes  # some of negative reduced cost
    least: float  # the least reduced cost seen, or 0
    proved: bool  # whether no route has less


class Subproblem:
    def __init__(
        self, kind: int, graphs: Graphs, neighbourhoods: Neighbourhoods, labeller: Labeller
    ) -> None:
        self.kind, self.graphs, self._size = kind, graphs, graphs.problem.size
        self.searches, self._labeller = Searches(graphs, neighbourhoods, labeller), labeller
        self._tuning = labeller.tuning
        halfway = int(self._tuning.first_halfway * TIME_STEPS)
        self._efforts = {False: Effort(halfway=halfway), True: Effort(halfway=halfway)}
        self.effort = self._efforts[False]  # for the latest prices

    def prices(self, duals: Duals, arcs: Bools, with_battery: bool) -> Prices:
        graph, depot = self.graphs.unlimited, self._size
        self.effort = self._efforts[with_battery]
        cost = np.where(arcs, graph.pair_cost - duals.on_arcs(self.kind), np.inf)
        prize = (duals.sevs - self.graphs.price * self.graphs.problem.need).clip(0)
        worth_min = prize / graph.late_per_min if graph.late_per_min else np.zeros(depot)
        return Prices(cost, duals.cuts, worth_min, float(prize.mean()), with_battery)

    def promising_arcs(self, prices: Prices, count: int) -> Bools:
        """The depot's arcs, and those out of each SEV that gain most for the time they take."""
        graph, size, arcs = self.graphs.unlimited, self._size, np.isfinite(prices.arcs)
        earliest, due = graph.earliest[:size], graph.due[:size]
        minutes = self.graphs.start_to_start[:size, :size]
        score = prices.arcs[:size, :size] + graph.cost_per_km * graph.km[:size, :size]
        score += graph.late_per_min * (earliest[:, None] + minutes - due).clip(0)
        per_min = _TIME_VALUE * self.graphs.kind.cost / (graph.horizon + 1e-3)
        score += per_min * np.maximum(minutes, earliest - due[:, None])
        count = min(count, size - 1)
        arcs[:size, :size] &= score <= np.partition(score, count, axis=1)[:, [count]]
        return arcs

    def heuristic(self, prices: Prices) -> Priced:
        priced = self._heuristic(prices, self.effort.quick)
        self.effort.after_quick(self._labeller.labels_made / self._size, self._last_step)
        return priced

    def careful(self, prices: Prices) -> Priced:
        before = self._labeller.work
        priced = self._heuristic(prices, self.effort.careful)
        self.effort.after_careful(self._labeller.work - before)
        return priced

    def _heuristic(self, prices: Prices, coarseness: float) -> Priced:
        if prices.with_battery and self.effort.completion_helps:
            prices = self._with_completion(prices, HEURISTIC, 0, _LITTLE_WORK)
            # Where only the battery keeps routes short, a search without it is the harder one.
            labels_per_sev = self._labeller.labels_made / self._size
            self.effort.completion_helps = labels_per_sev < 3 * LABELS_PER_SEV
        search = self.searches.forward(prices, HEURISTIC, 0.0)
        leeway = _LEEWAY * prices.mean_prize * min(0.0, coarseness) ** 2
        return self._best(search, coarseness=coarseness, leeway=leeway)._replace(proved=False)

    def exact(self, prices: Prices) -> Priced:
        """Bidirectional, unless it is easy."""
        labeller, effort, before = self._labeller, self.effort, self._labeller.work
        prices, table = self._narrowed(prices, 0.0)
        began = labeller.work
        if (
            prices.with_battery
            or effort.quick > 0.2
            or effort.exact_work > self._tuning.one_way_work
        ):
            prices = self._with_completion(prices, EXACT, effort.halfway, threshold=0.0)
            prices = _raised(prices, table)
        between = labeller.work
        search = self.searches.forward(prices, EXACT, 0.0)
        priced = self._best(search, tightening=0.0 if search.graph.late_per_min else _TIGHTENING)
        if labeller.threshold < priced.least and priced.proved:  # it chased a relaxed route
            priced = self._best(self.searches.forward(prices, EXACT, 0.0))
        effort.after_exact(
            began - before, between - began, labeller.work - between, self._last_step
        )
        return priced

    def fix_arcs(self, prices: Prices, gap: float) -> Prices | None:
        """Reduced-cost fixing (Irnich et al., 2010): keep the arcs of routes under `gap`.

        It also adds completion bounds. None if that would take far longer than pricing.
        """
        max_work = 30 * self.effort.exact_work + _LITTLE_WORK
        prices, table = self._narrowed(prices, gap)
        if (
            self.effort.exact_work > self._tuning.one_way_work
            and 0 < self.effort.halfway < TIME_STEPS
        ):
            # A whole search is far longer than two halves, unless the other direction prunes it.
            prices = self._with_completion(prices, EXACT, self.effort.halfway, max_work, gap)
            search = self.searches.forward(_raised(prices, table), EXACT, gap)
            if not self._labeller.run(search, max_work):
                return None
            prices = prices._replace(
                completion=self._labeller.completion(search, self.graphs.battery, 0)
            )
        prices = self._with_completion(prices, EXACT, 0, max_work, gap)
        if prices.completion is None:
            return None
        search = self.searches.forward(prices, EXACT, gap)
        search.arcs.used[:] = False
        if not self._labeller.run(search, max_work):
            return None
        return prices.only(search.arcs.used)._replace(last_start=self._labeller.last_start)

    def _narrowed(self, prices: Prices, threshold: float) -> tuple[Prices, Floats | None]:
        """Fewer arcs and completion bounds for both directions, from searches without the battery.

        No route costs less with the battery, so one under `threshold` is found by those too. The
        prices come with the bounds for a backward search, and the table is for a forward one.
        """
        is_easier = self.effort.completion_helps or len(self.graphs.problem.recharge_points) > 0
        if not (prices.with_battery and is_easier and self.effort.narrows()):
            return prices, None
        labeller, battery = self._labeller, self.graphs.battery
        max_work = self.effort.exact_work + 10 * self._efforts[False].exact_work + _LITTLE_WORK
        relaxed = prices._replace(with_battery=False)
        relaxed = self._with_completion(relaxed, EXACT, self._efforts[False].halfway, max_work)
        search = self.searches.forward(relaxed, EXACT, threshold)
        if not labeller.run(search, max_work):
            return prices, None
        starts = labeller.completion(search, battery, 0)
        search = self.searches.backward(relaxed._replace(completion=starts), EXACT, 0, threshold)
        search.arcs.used[:, :-1] = False
        if not labeller.run(search, max_work):
            return prices._replace(completion=starts), None
        table = labeller.completion(search, battery, 0).table
        kept = search.arcs.used.T[prices.arcs < np.inf]
        self.effort.after_narrowing(kept, self._tuning.idle_narrowing)
        return prices.only(search.arcs.used.T)._replace(completion=starts), table

    def enumerate_routes(self, prices: Prices, gap: float, max_labels: int) -> Routes | None:
        """Route enumeration: for each set of SEVs with a route under `gap`, its cheapest."""
        search = self.searches.forward(prices, ENUMERATION, gap)
        if not self._labeller.run(search, max_labels=max_labels, until=prices.last_start):
            return None
        return self._labeller.routes(self._labeller.ends()[0], self.kind).cheapest_for_each_set()

    def ways(self, order: Order, mode: int, under: float, most: int) -> list[Way] | None:
        """Ways to drive one order with a bound `under` that, lowest first. None if they abound."""
        graph, size = self.graphs.unlimited, self._size
        legs = np.array([size, *order]), np.array([*order, size])
        arcs = np.full((size + 1, size + 1), np.inf)
        completion = self._labeller.no_completion(self.graphs.battery)
        arcs[legs] = graph.pair_cost[legs]
        least = arcs[legs] + graph.cost_per_km * graph.km[legs]
        completion.table[list(order)] = least[::-1].cumsum()[::-1][1:, None]
        no_cuts = Duals(RowSet(size, ()), np.zeros(size + 1)).cuts
        prices = Prices(arcs, no_cuts, np.zeros(size), 0.0, True, completion)
        search = self.searches.forward(prices, mode, under)
        if not self._labeller.run(search, max_labels=_WAY_LABELS):
            return None
        return [self._labeller.way(end) for end in self._labeller.ends()[0][:most]]

    @property
    def _last_step(self) -> float:
        return self._labeller.last_start * self.searches.steps_per_min

    @property
    def is_slow(self) -> bool:
        return self.effort.exact_work > self._tuning.slow_from_work

    def _with_completion(
        self,
        prices: Prices,
        mode: int,
        from_step: int,
        max_work: float = np.inf,
        threshold: float = np.inf,
    ) -> Prices:
        """Add completion bounds from a backward search, if that ends in time.

        Any that `prices` has are from a forward search, and prune this one by `threshold`.
        """
        search = self.searches.backward(prices, mode, from_step, threshold)
        if mode == HEURISTIC:
            search = _limited(search, coarseness=self.effort.quick)
        if not self._labeller.run(search, max_work, _BACKWARD_LABELS):
            return prices._replace(completion=None)
        completion = self._labeller.completion(search, self.graphs.battery, from_step)
        # A heuristic search drops labels, so that only the table is fair to prune by.
        return prices._replace(
            completion=completion._replace(from_step=NEVER) if mode == HEURISTIC else completion
        )

    def _best(self, search: Search, **limits: Any) -> Priced:
        labeller = self._labeller
        proved = labeller.run(_limited(search, **limits))
        ends, reduced = labeller.ends()
        overlap = max(2.0, _OVERLAP / len(self.graphs.problem.types))
        routes = labeller.routes(labeller.varied(ends, overlap, max(100, self._size)), self.kind)
        return Priced(routes, float(reduced.min(initial=0.0)), proved)


def _limited(search: Search, **limits: Any) -> Search:
    return search._replace(limits=search.limits._replace(**limits))


def _raised(prices: Prices, table: Floats | None) -> Prices:
    """With these completion bounds for the time steps that its own do not reach.

    At later steps the table must be the labels' own, as it says which of them to pass over.
    """
    if table is not None and prices.completion is not None:
        early = slice(prices.completion.from_step)
        prices.completion.table[:, early] = table[:, early]
    return prices
