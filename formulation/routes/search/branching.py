"""Split a node whose LP solution is fractional.

The number of MCVs comes first, since one more costs as much as several transfers, and then the
number of each type. Then come modes, an SEV's type, visits to a spot and drives between spots, all
of which are flows over sets of arcs, and the number of bookings that a station starts by some slot.
Single arcs come last: the SEVs of a group can often swap places at no cost, so to rule out one arc
within a spot rarely moves the bound.

Who has which booking needs a branch only where bookings differ in length, or hold drivers.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import sparse

from formulation.routes.master.bookings import ANY_SEV
from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Fleet
from formulation.routes.master.restricted import ZERO, Master, Solution
from formulation.routes.master.rows import BookingLimit, FlowLimit, Row
from formulation.routes.search.node import EnumeratedNode, Node, PricedNode
from instances.distances import Bools, Floats, Ints

_FRACTIONAL = 1e-5
_TRIALS = 4  # of each kind of flow
_PAIR_TRIALS = 12

AnyNode = TypeVar("AnyNode", bound=Node)
Split = tuple[Row, Row]


def _fraction(flow: Floats | float) -> Floats:
    return np.abs(flow - np.round(flow))


def whole_routes(solution: Solution) -> Routes | None:
    """The routes, if each is whole. Whole arc flows leave each SEV one way in and one out."""
    flows = solution.routes.arc_flows(solution.flow)[:, :-1]
    if max(_fraction(flows).max(), _fraction(_by_type(solution)).max()) > _FRACTIONAL:
        return None
    return solution.routes[solution.flow > 10 * _FRACTIONAL].cheapest_for_each_set()


def has_whole_bookings(solution: Solution) -> bool:
    return _fraction(solution.booked.started).max(initial=0) <= _FRACTIONAL


def _by_type(solution: Solution) -> Floats:
    """[SEV, type]: how much of it that type serves."""
    routes = solution.routes
    own = routes.kind[:, None] == np.arange(routes.kind.max(initial=0) + 1)
    return routes.visits() @ (own * solution.flow[:, None])


def by_fleet(node: AnyNode, master: Master, solution: Solution, cutoff: float) -> list[AnyNode]:
    """Two children, or none where the number of MCVs of each type is whole."""
    mcvs = solution.flow.sum()
    if _fraction(mcvs) > 1e-3 and mcvs >= node.fleet.fewest:
        fleets = Fleet(node.fleet.fewest, math.floor(mcvs)), Fleet(math.ceil(mcvs), node.fleet.most)
        return [replace(node, fleet=fleet, values=[]) for fleet in fleets]
    if solution.artificial > ZERO:
        return []
    counts = np.bincount(solution.routes.kind, solution.flow).astype(float)
    splits = [
        _split(FlowLimit.on_count(solution.routes.depot, kind), counts[kind])
        for kind in np.flatnonzero(_fraction(counts) > 2e-3).tolist()
    ]
    return _strongest(node, master, solution, splits, cutoff)


def by_bookings(node: AnyNode, master: Master, solution: Solution, cutoff: float) -> list[AnyNode]:
    """Two children, or none where each slot's bookings are whole."""
    return _strongest(node, master, solution, _booking_splits(solution), cutoff)


def _lift(values: Iterable[float], solution: Solution, cutoff: float) -> float:
    """How good a branch is, from what it does to the LP as it stands. Both sides should rise."""
    return math.prod(max(1e-6, min(cutoff, value) - solution.value) for value in values)


def _strongest(
    node: AnyNode, master: Master, solution: Solution, splits: list[Split], cutoff: float
) -> list[AnyNode]:
    """Strong branching: the children by the split that lifts the LP most."""

    def lift(split: Split) -> float:
        return _lift(map(master.value_with, split), solution, cutoff) if len(splits) > 1 else 0.0

    children = []
    for row in max(splits, key=lift, default=()):
        child = replace(node, rows=(*node.rows, row), values=[])
        if isinstance(child, PricedNode) and isinstance(row, FlowLimit) and row.upper == 0:
            child.arcs = child.arcs.copy()
            kinds = slice(None) if row.kind is None else row.kind
            child.arcs[kinds] &= ~np.outer(row.tails, row.heads)
        children.append(child)
    return children


def by_pair(
    node: EnumeratedNode, master: Master, solution: Solution, cutoff: float
) -> list[EnumeratedNode]:
    """Two SEVs share a route, or they do not (Ryan and Foster). Empty if no pair splits the LP."""

    def serve(count: int, pair: Ints, routes: Routes) -> Bools:
        return ((routes.stops == pair[0]) | (routes.stops == pair[1])).sum(axis=1) == count

    def lift(pair: Ints) -> float:
        values = (master.value_without(serve(count, pair, master.routes)) for count in (1, 2))
        return _lift(values, solution, cutoff)

    pair = max(_pairs(solution), key=lift, default=None)
    if pair is None:
        return []
    return [
        replace(
            node,
            pool=node.pool[~serve(count, pair, node.pool)],
            routes=node.routes[~serve(count, pair, node.routes)],
            values=[],
        )
        for count in (1, 2)
    ]


def _pairs(solution: Solution) -> list[Ints]:
    """Pairs that some routes in use serve together and others apart, each SEV in one at most."""
    visits = solution.routes.visits().toarray()
    both = (visits * solution.flow) @ visits.T
    balance = np.minimum(both, (both.diagonal() + both.diagonal()[:, None]) / 2 - both)
    pairs: list[Ints] = []
    while len(pairs) < _PAIR_TRIALS and balance.max() > 10 * _FRACTIONAL:
        pair = np.array(np.unravel_index(balance.argmax(), balance.shape))
        balance[pair] = balance[:, pair] = 0
        pairs.append(pair)
    return pairs


def by_flow(
    node: PricedNode, master: Master, solution: Solution, spot: Ints, cutoff: float
) -> list[PricedNode]:
    """Branch on a mode or a type, on bookings, or on the flow over some arcs."""
    return _strongest(node, master, solution, _candidates(solution, spot), cutoff)


def _candidates(solution: Solution, spot: Ints) -> list[Split]:
    flows = solution.routes.arc_flows(solution.flow)
    flows[:, -1] = 0
    spot = np.append(spot, spot.max() + 1)  # the depot is one of its own
    nodes = np.arange(len(spot))
    member = sparse.csr_array((np.ones(len(spot)), (spot, nodes)))
    drives = member @ flows @ member.T
    np.fill_diagonal(drives, 0)
    modes, visits = flows.sum(axis=0), drives.sum(axis=0)
    visits[np.bincount(spot) == 1] = 0  # the same as that SEV's mode
    types = _by_type(solution)
    types[types > modes[:-1, None] - _FRACTIONAL] = 0  # likewise

    def on(tails: Bools, heads: Bools, flow: float, kind: int | None = None) -> Split:
        return _split(FlowLimit(tails, heads, kind=kind), flow)

    splits = [on(nodes != k, nodes == k, modes[k]) for (k,) in _most_fractional(modes)]
    if _fraction(modes.sum()) > _FRACTIONAL:
        splits.append(on(nodes >= 0, nodes < nodes[-1], modes.sum()))
    splits += [on(nodes != k, nodes == k, types[k, t], t) for k, t in _most_fractional(types)]
    splits += [on(spot != s, spot == s, visits[s]) for (s,) in _most_fractional(visits)]
    splits += [on(spot == a, spot == b, drives[a, b]) for a, b in _most_fractional(drives, 2)]
    splits = splits or [
        on(nodes == i, nodes == j, flows[i, j]) for i, j in _most_fractional(flows, 2)
    ]
    return splits + _booking_splits(solution)


def _booking_splits(solution: Solution) -> list[Split]:
    """On the number of bookings that a station starts by some slot, or in all; or on one SEV's."""
    counts = solution.booked
    places = {
        int(k)
        for whose in (counts.sev == ANY_SEV, counts.sev != ANY_SEV)
        for among in (whose, whose & counts.is_total)
        for (k,) in _most_fractional(counts.started * among)
    }
    return [_split(counts.limit(k), counts.started[k]) for k in sorted(places)]


def _most_fractional(flows: Floats, times: int = 1) -> Ints:
    fraction = _fraction(flows)
    places = np.argwhere(fraction > _FRACTIONAL)
    return places[np.argsort(-fraction[fraction > _FRACTIONAL], kind="stable")[: times * _TRIALS]]


def _split(row: FlowLimit | BookingLimit, value: float) -> Split:
    return replace(row, upper=math.floor(value)), replace(row, lower=math.ceil(value))
