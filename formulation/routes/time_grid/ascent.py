"""The search for prices that prove a good bound, by the dual ascent's smooth penalties."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from formulation.routes.cheap_bound.shares import lowest_price
from formulation.routes.master.bookings import BookingColumns
from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Duals, Fleet, Lagrangian
from formulation.routes.master.restricted import route_matrix
from formulation.routes.master.rows import FlowLimit, RowSet
from formulation.routes.search.dual_ascent import _improved
from formulation.routes.search.tree import _count_rows
from formulation.routes.time_grid.pricing import GridPricer
from instances.solving.problem import Problem

_ROUNDS = 120
_PROOF_EVERY = 6
_ROUTES_PER_SEV = 8  # that are kept
_CONVERGED = 1.5e-3  # of the bound: what the best route may still take off it

# In units of an SEV's mean share of the cost, not counting its energy.
_FIRST_SOFTNESS, _LAST_SOFTNESS, _SHARPENING = 0.3, 0.01, 0.92
_STIFFNESS = 2.0  # of the pull towards the last prices


def bounds(
    problem: Problem, pricers: Sequence[GridPricer], fleet: Fleet, estimate: float
) -> Iterator[float]:
    """Lagrangian bounds, which mostly rise. `estimate` is a guess at the optimum."""
    energy = np.minimum(lowest_price(problem) * problem.need, problem.off_route_cost)
    share = (estimate - energy.sum()) / problem.size
    if share <= 0:
        return
    bookings = BookingColumns(problem)
    lagrangian, booked = Lagrangian(problem, bookings), np.zeros(0, dtype=np.int64)
    rows = RowSet(problem.size, (*_count_rows(problem, fleet), *bookings.plug_rows()))
    first = np.minimum(energy + 0.8 * share, problem.off_route_cost)
    duals = Duals(rows, np.append(first, np.zeros(1 + len(rows.rows))))
    kinds, softness = [pricer.number for pricer in pricers], _FIRST_SOFTNESS
    costs = [problem.types[number].cost for number in kinds]
    routes = Routes.of(problem.size, [()] * len(kinds), costs, kinds)  # idle MCVs, for `--mcvs`
    for number in range(_ROUNDS + 1):
        if number % _PROOF_EVERY == 0:
            least = min(each.least(duals.sevs) - _for_an_mcv(duals, each) for each in pricers)
            yield (bound := lagrangian.bound(duals, fleet, least))
            shortfall = lagrangian.bound(duals, fleet, 0.0) - bound
            if softness < 2 * _LAST_SOFTNESS and shortfall < _CONVERGED * bound:
                return
        near = 3 * softness * share
        for each in pricers:
            routes += each.routes(duals.sevs, near + _for_an_mcv(duals, each))
        routes = routes.cheapest_for_each_set()
        columns = route_matrix(routes, rows)
        kept = np.argsort(routes.cost - duals.values @ columns)[: _ROUTES_PER_SEV * problem.size]
        routes = routes[kept]
        reduced = bookings.priced(rows, duals.of_rows) - duals.sevs[bookings.sev]
        booked = np.union1d(booked, bookings.best(reduced, reduced < near))
        matrix = sparse.hstack([columns[:, kept], bookings.matrix(booked, rows)], "csc")
        cost = np.append(routes.cost, bookings.cost[booked])
        duals = _improved(
            duals, matrix, cost, problem.fallback_cost, fleet, softness * share, _STIFFNESS / share
        )
        softness = max(_LAST_SOFTNESS, _SHARPENING * softness)


def _for_an_mcv(duals: Duals, pricer: GridPricer) -> float:
    """The duals of the fleet's row and of the type's count."""
    counts = [isinstance(row, FlowLimit) and row.kind == pricer.number for row in duals.rows.rows]
    return duals.fleet + float(duals.of_rows @ np.array(counts))
