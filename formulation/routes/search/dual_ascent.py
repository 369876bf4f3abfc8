"""Dual ascent: good duals for the root from the smooth master. Exact pricings prove bounds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from formulation.routes.master.duals import Lagrangian
from formulation.routes.master.restricted import route_matrix
from formulation.routes.master.rows import RowSet
from formulation.routes.master.smooth import SmoothMaster
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.pricing.searches import Prices
from formulation.routes.search.node import PricedNode

_EXACT_EVERY = 5
_ARCS_PER_SEV = 40  # in heuristic pricing, besides those of known routes
_TOLERANCE = 3e-4


def ascend(
    node: PricedNode,
    pricer: Pricer,
    lagrangian: Lagrangian,
    estimate: float,
    on_bound: Callable[[], None],
) -> None:
    """Give the root its duals, routes and a bound. `estimate` is a guess at the optimum."""
    problem, rows = pricer.problem, RowSet(pricer.problem.size, node.rows)
    master = SmoothMaster(problem, lagrangian, rows, node.fleet, estimate)
    if master.share <= 0:
        return
    routes, arcs = node.routes, node.arcs
    for number in range(1, pricer.tuning.ascent_rounds + 1):
        prices = pricer.prices(master.duals, node.arcs, node.with_battery)
        if number % _EXACT_EVERY == 1:
            arcs = pricer.promising_arcs(prices, _ARCS_PER_SEV)
            arcs |= routes.arc_flows(np.ones(len(routes))) > 0
        if number % _EXACT_EVERY:
            routes += pricer.heuristic([*map(Prices.only, prices, arcs)]).routes
        else:
            priced = pricer.exact(prices)
            routes += priced.routes
            if not priced.proved:
                break
            bound = lagrangian.bound(master.duals, node.fleet, priced.least)
            if bound > node.bound:
                node.bound, node.duals = bound, master.duals
                on_bound()
            if master.has_settled(bound, _TOLERANCE):
                break
        master.improve(route_matrix(routes, rows), routes.cost)
    reduced = routes.cost - master.duals.values @ route_matrix(routes, rows)
    node.routes += routes[np.argsort(reduced)[: 5 * problem.size]]
