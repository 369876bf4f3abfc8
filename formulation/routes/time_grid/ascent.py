"""The search for prices that prove a good bound."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from formulation.routes.master.bookings import BookingColumns
from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Duals, Fleet, Lagrangian
from formulation.routes.master.restricted import root_rows, route_matrix
from formulation.routes.master.rows import FlowLimit, RowSet
from formulation.routes.master.smooth import SmoothMaster
from formulation.routes.time_grid.pricing import GridPricer
from instances.solving.problem import Problem

_PROOF_EVERY = 6
_ROUTES_PER_SEV = 8  # that are kept
_TOLERANCE = 1.5e-3


def bounds(
    problem: Problem, pricers: Sequence[GridPricer], fleet: Fleet, estimate: float, rounds: int
) -> Iterator[float]:
    """Lagrangian bounds, which mostly rise. `estimate` is a guess at the optimum."""
    lagrangian = Lagrangian(problem, BookingColumns(problem))
    rows = RowSet(problem.size, root_rows(problem, lagrangian.bookings, fleet))
    master = SmoothMaster(problem, lagrangian, rows, fleet, estimate)
    if master.share <= 0:
        return
    kinds = [pricer.number for pricer in pricers]
    costs = [problem.types[number].cost for number in kinds]
    routes = Routes.of(problem.size, [()] * len(kinds), costs, kinds)  # idle MCVs, for `--mcvs`
    for number in range(rounds + 1):
        duals = master.duals
        if number % _PROOF_EVERY == 0:
            least = min(each.least(duals.sevs) - _for_an_mcv(duals, each) for each in pricers)
            yield (bound := lagrangian.bound(duals, fleet, least))
            if master.has_settled(bound, _TOLERANCE):
                return
        for each in pricers:
            routes += each.routes(duals.sevs, master.reach + _for_an_mcv(duals, each))
        routes = routes.cheapest_for_each_set()
        columns = route_matrix(routes, rows)
        kept = np.argsort(routes.cost - duals.values @ columns)[: _ROUTES_PER_SEV * problem.size]
        routes = routes[kept]
        master.improve(columns[:, kept], routes.cost)


def _for_an_mcv(duals: Duals, pricer: GridPricer) -> float:
    """The duals of the fleet's row and of the type's count."""
    counts = [isinstance(row, FlowLimit) and row.kind == pricer.number for row in duals.rows.rows]
    return duals.fleet + float(duals.of_rows @ np.array(counts))
