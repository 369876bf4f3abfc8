"""Which recharge points are worth a stop between two nodes.

A route loses nothing by swapping its point for one that is no further and no slower both to reach
and to leave, no dearer, and open whenever the first is. Each such swap shortens the route or
lowers a point's number, so some optimal plan leaves none to be made.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels.layout import Graph
from instances.distances import Bools
from instances.solving.problem import Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS

HOLDS_UNDER = (
    PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
)  # only legs, prices and hours tell recharge points apart
NO_DETOURS = np.zeros((0, 0, 0), dtype=bool)
_MOST_COMPARISONS = 1e8


def useful_detours(problem: Problem, graph: Graph) -> Bools:
    """[point, node, the next], or NO_DETOURS where that would take long to tell."""
    nodes, points = len(graph.km), np.arange(graph.depot + 1, len(graph.km))
    if (len(points) * nodes) ** 2 > _MOST_COMPARISONS or not problem.rules_in_use <= HOLDS_UNDER:
        return NO_DETOURS
    prices = problem.price[problem.recharge_points]
    useful = np.ones((len(points), nodes, nodes), dtype=bool)
    opens, closes = graph.earliest[points], graph.deadline[points]
    for own, point in enumerate(points):
        rivals = points[(prices <= prices[own]) & (opens <= opens[own]) & (closes >= closes[own])]
        sides = []
        for km, minutes in ((graph.km.T, graph.minutes.T), (graph.km, graph.minutes)):
            as_good = (km[rivals] <= km[point]) & (minutes[rivals] <= minutes[point])
            wins = (km[rivals] < km[point]) | (rivals < point)[:, None]
            sides.append((as_good.astype(float), (as_good & wins).astype(float)))
        (into, better_into), (out, better_out) = sides
        useful[own] = better_into.T @ out + into.T @ better_out == 0
    return useful
