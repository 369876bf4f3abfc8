"""The cheapest route for one order of SEVs, with its recharge stops and amounts.

Labels give each way to drive the order a lower bound, and an LP gives it its true cost. Mostly the
best label's bound is met at once. If not, the ways under that cost are tried in order of their
bounds. Where they are too many, the arc MILP decides.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import highspy
import numpy as np

from formulation.routes.lp import new_lp
from formulation.routes.master.columns import Order
from formulation.routes.pricing.graphs import Graphs
from formulation.routes.pricing.kernels.layout import EXACT, EXHAUSTIVE
from formulation.routes.pricing.labeller import Way
from formulation.routes.pricing.subproblem import Subproblem
from formulation.timetable import best_route, with_least_energy
from instances.distances import Floats
from instances.plan import Route
from instances.solving.route import RechargeAt, order_cost, route_cost
from instances.solving.run import Run

_MOST_WAYS = 200  # their LPs take about as long as one MILP

Costed = tuple[Route | None, float]


def is_above(true: float, stated: float) -> bool:
    return true > stated * (1 + 1e-8) + 1e-10


def cheapest_route(subproblem: Subproblem, order: Order, run: Run) -> Costed:
    """With its cost, which is inf where there is none. Raises TimeoutError."""
    graphs = subproblem.graphs
    best: Costed = None, math.inf
    for mode in (EXACT, EXHAUSTIVE):
        ways = subproblem.ways(order, mode, best[1], _MOST_WAYS if mode == EXHAUSTIVE else 1)
        if ways is None or (tried := _best_of(graphs, ways, best)) is None:
            break
        best = tried
        ran_out = mode == EXHAUSTIVE and len(ways) < _MOST_WAYS
        if ran_out or not ways or not is_above(best[1], ways[-1].bound):
            return best
    ids = [graphs.problem.sevs[sev].id for sev in order]
    route = best_route(graphs.problem, ids, run=run, kind=graphs.kind)
    return route, math.inf if route is None else route_cost(graphs.problem, route)


def _best_of(graphs: Graphs, ways: Sequence[Way], best: Costed) -> Costed | None:
    """None if rounding or HiGHS leaves the cost of some way in doubt."""
    problem, depot = graphs.problem, graphs.problem.size
    highs, states = new_lp(), highspy.HighsModelStatus
    for way in ways:
        if not is_above(best[1], way.bound):
            break
        bought = _best_amounts(highs, graphs, way)
        if highs.getModelStatus() == states.kInfeasible:
            continue
        if highs.getModelStatus() != states.kOptimal:
            return None
        stops = [
            problem.sevs[node].id
            if node < depot
            else RechargeAt(problem.point_id(problem.recharge_points[node - depot - 1]), float(kwh))
            for node, kwh in zip(way.nodes, bought[1:], strict=False)
        ]
        if highs.getObjectiveValue() + order_cost(problem, stops, graphs.kind) >= best[1]:
            continue
        route, in_time = with_least_energy(problem, stops, float(bought[0]), graphs.kind)
        if not in_time:
            return None
        if (cost := route_cost(problem, route)) < best[1]:
            best = route, cost
    return best


def _best_amounts(highs: highspy.Highs, graphs: Graphs, way: Way) -> Floats:
    """(17)–(22) as an LP in each stop's start, kWh bought and minutes late. Returns the kWh."""
    problem, graph, battery = graphs.problem, graphs.limited, graphs.battery
    nodes = np.array([graph.depot, *way.nodes, graph.depot])
    count, legs, sells = len(nodes), (nodes[:-1], nodes[1:]), nodes >= graph.depot
    start, bought, late = np.split(np.eye(3 * count), 3)
    used = np.append(0.0, np.cumsum(battery.need[nodes[:-1]] + battery.kwh_per_km * graph.km[legs]))
    stock = bought.cumsum(axis=0)[:-1]
    rows = [(row, used[k + 1], used[k] + battery.capacity) for k, row in enumerate(stock)]
    rows += [(start[k] - late[k], -np.inf, graph.due[nodes[k]]) for k in range(count)]
    group: list[int] = []
    for k, (minutes, joins) in enumerate(
        zip(graph.minutes[legs], [*way.joins, False], strict=True)
    ):
        group.append(k)
        if joins:
            rows.append((start[k + 1] - start[k], 0.0, np.inf))
            continue
        leaves = start[k + 1] - battery.minutes_per_kwh * bought[k] * (k > 0)
        rows += [(leaves - start[m], graph.service[nodes[m]] + minutes, np.inf) for m in group]
        group = []

    price = problem.price[np.append(graphs.kind.depot, problem.recharge_points)]
    zeros, matrix = np.zeros(count), np.array([row for row, _, _ in rows])
    cost = np.concatenate([zeros, price[(nodes - graph.depot).clip(0)], zeros + graph.late_per_min])
    lower = np.concatenate([graph.earliest[nodes], zeros, zeros])
    upper = np.concatenate([graph.deadline[nodes], sells * battery.capacity, zeros + np.inf])
    upper[count] = battery.first_load
    at_row, at_column = np.nonzero(matrix)
    highs.clearModel()
    highs.addCols(len(cost), cost, lower, upper, 0, [], [], [])
    highs.addRows(
        len(rows), [row[1] for row in rows], [row[2] for row in rows],
        len(at_row), np.searchsorted(at_row, np.arange(len(rows))), at_column, matrix[matrix != 0],
    )  # fmt: skip
    highs.run()
    return np.array(highs.getSolution().col_value[count : 2 * count]).clip(0)
