"""What the labelling kernel is given, for one type of MCV and either direction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formulation.routes.master.columns import Order
from formulation.routes.pricing.graphs import Graphs
from formulation.routes.pricing.kernels.layout import (
    HEURISTIC,
    NONE,
    Arcs,
    Battery,
    Completion,
    Corrections,
    Cuts,
    Graph,
    Limits,
    Search,
)
from formulation.routes.pricing.labeller import TIME_STEPS, Labeller
from formulation.routes.pricing.neighbourhoods import Neighbourhoods
from instances.distances import Bools, Floats


class Prices(NamedTuple):
    """Duals in the form that a search takes."""

    arcs: Floats  # reduced pair costs, inf where the arc is ruled out
    cuts: Cuts
    worth_min: Floats  # how late an SEV can be served before that eats up its dual
    mean_prize: float  # of an SEV's dual over its energy
    with_battery: bool
    completion: Completion | None = None
    last_start: float = 0.0  # after fixing: how late any route under the gap runs

    def only(self, arcs: Bools) -> Prices:
        return self._replace(arcs=np.where(arcs, self.arcs, np.inf))


class Searches:
    def __init__(self, graphs: Graphs, neighbourhoods: Neighbourhoods, labeller: Labeller) -> None:
        self._graphs, self._size = graphs, graphs.problem.size
        self._neighbourhoods, self._labeller = neighbourhoods, labeller
        self._corrections = Corrections(np.full((1, self._size), NONE, dtype=np.int32), np.zeros(1))
        self._no_completion = labeller.no_completion(graphs.battery)
        self.steps_per_min = TIME_STEPS / (graphs.unlimited.horizon + 1e-3)

    def correct(self, order: Order, cost: float) -> None:
        """From now on, price this route at its true cost, which may be inf."""
        child, costs = self._corrections
        child = np.vstack([child, np.full((len(order), self._size), NONE, dtype=np.int32)])
        prefix, count = 0, len(costs)
        for sev in order:
            if child[prefix, sev] == NONE:
                child[prefix, sev], count = count, count + 1
            prefix = child[prefix, sev]
        costs = np.append(costs, np.zeros(count - len(costs)))
        costs[prefix] = cost
        self._corrections = Corrections(child[:count], costs)

    def backward(self, prices: Prices, mode: int, from_step: int, threshold: float) -> Search:
        with_battery, battery = prices.with_battery and mode != HEURISTIC, self._graphs.battery
        graph = self._graphs.backward(with_battery, from_step / self.steps_per_min)
        battery = battery._replace(
            limited=with_battery,
            cheap_until=graph.deadline,
            # With soft windows it is enough that recharging delays `ideal`, and labels are fewer.
            minutes_per_kwh=0.0 if graph.late_per_min else battery.minutes_per_kwh,
            late_per_kwh=graph.late_per_min * battery.minutes_per_kwh,
        )
        return self._search(graph, battery, prices, mode, threshold)

    def forward(self, prices: Prices, mode: int, threshold: float) -> Search:
        battery = self._graphs.battery._replace(limited=prices.with_battery)
        graph = self._graphs.forward(prices.with_battery)
        return self._search(graph, battery, prices, mode, threshold)

    def _search(
        self, graph: Graph, battery: Battery, prices: Prices, mode: int, threshold: float
    ) -> Search:
        cost, size = prices.arcs.T if graph.backward else prices.arcs, self._size
        tails, heads = np.nonzero(cost[:, :size] < np.inf)
        arcs = Arcs(
            first=np.searchsorted(tails, np.arange(size + 2)),
            head=heads.astype(np.int32),
            cost=cost[tails, heads],
            home=cost[:, size].copy(),
            useless_from=np.full(len(heads), np.inf),
            used=np.ones(cost.shape, dtype=bool),
        )
        coarseness, leeway = (0.0, 0.0) if mode == HEURISTIC else (-1.0, np.inf)
        limits = Limits(mode, coarseness, leeway, float(threshold), 0.0, self.steps_per_min)
        expiry = graph.deadline[:size] if graph.backward else graph.due[:size] + prices.worth_min
        corrections = self._corrections
        return Search(
            graph=graph,
            battery=battery,
            arcs=arcs,
            memory=self._neighbourhoods.memory(expiry + 1e-6),
            cuts=prices.cuts,
            corrections=corrections._replace(cost=np.zeros(1)) if graph.backward else corrections,
            completion=prices.completion or self._no_completion,
            limits=limits,
            store=self._labeller.store,
        )
