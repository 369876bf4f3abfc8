"""Nodes after route enumeration (Baldacci et al., 2008), where pricing is by inspection.

The pool has every set of SEVs that a plan under the cutoff could give to an MCV of each type, in
its cheapest order. It shrinks by reduced-cost fixing as cuts and branches lift the bound (Contardo
and Martinelli, 2014), until one HiGHS solve can finish it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formulation.routes.master.duals import Lagrangian
from formulation.routes.master.restricted import ZERO, Master, Solution
from formulation.routes.master.rows import FlowLimit, Row, SubsetRow
from formulation.routes.master.separation import violated_cuts
from formulation.routes.search.node import EnumeratedNode
from instances.distances import Floats
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS

HOLDS_UNDER = (
    PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
)  # only a route's type and its set of SEVs affect other routes

_ROUTES_PER_ROUND = 150
_SHORT_LIST = 5_000
_CUTS_PER_ROUND = 80


def on_sets(rows: tuple[Row, ...], size: int) -> tuple[Row, ...]:
    """The rows that hold whatever order a set is served in. Cuts need no limit on memory now."""
    everyone = frozenset(range(size))
    cuts = {replace(row, memory=everyone): None for row in rows if isinstance(row, SubsetRow)}
    limits = (row for row in rows if not isinstance(row, SubsetRow))
    return (*(row for row in limits if not isinstance(row, FlowLimit) or row.ignores_order), *cuts)


def relax(node: EnumeratedNode, master: Master, lagrangian: Lagrangian, cutoff: float) -> Solution:
    """Solve the node's LP, raise its bound, and drop the routes that cannot beat `cutoff`."""
    solution, reduced = _solve(node, master)
    duals, least = solution.duals, reduced.min(initial=0.0)
    node.bound = max(node.bound, lagrangian.bound(duals, node.fleet, least))
    node.bookings = lagrangian.useful_bookings(duals, node.fleet, least, cutoff)
    gap = lagrangian.reduced_cost_gap(duals, node.fleet, least, cutoff)
    node.pool = node.pool[reduced < gap]
    node.note_fixing(cutoff)
    master.keep_routes(master.promising(300) & (master.reduced < gap))
    node.routes = master.routes
    return solution


def _solve(node: EnumeratedNode, master: Master) -> tuple[Solution, Floats]:
    """Between passes over the whole pool, only the routes that did best in the last are priced."""
    solution, moving, pool = master.solve(), True, node.pool
    while True:
        reduced = solution.duals.reduced_costs(pool)
        best = np.argpartition(reduced, min(_SHORT_LIST, len(pool)) - 1)[:_SHORT_LIST]
        wanted = best[reduced[best] < 0]
        wanted = wanted[np.argsort(reduced[wanted])[:_ROUTES_PER_ROUND]]
        if moving and master.add_routes(pool[wanted], solution.duals):
            solution = master.solve()
            moving, pool = solution.pivots > 0, pool[best] if len(best) < len(pool) else pool
        elif pool is not node.pool:
            pool = node.pool
        elif solution.artificial > ZERO and master.raise_penalty(solution):
            solution, moving = master.solve(), True
        else:
            return solution, reduced


def add_cuts(master: Master, solution: Solution) -> bool:
    cuts = violated_cuts(solution, _CUTS_PER_ROUND)
    master.add_rows(on_sets(tuple(cuts), solution.routes.depot))
    return bool(cuts)
