"""From sequences of SEVs to a plan with its times, loads and recharge stops."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from heuristics.routing.case import build_case, build_scratch
from heuristics.routing.individual import Routes, TypedRoute
from heuristics.routing.kernels.layout import NONE, Case, Label, Scratch
from heuristics.routing.kernels.pricing import label_route
from heuristics.routing.limits import Limits
from instances.distances import Ints
from instances.errors import InternalError
from instances.plan import Plan, Route
from instances.solving.bookings import Booked
from instances.solving.problem import Problem
from instances.solving.records import Structs
from instances.solving.route import RechargeAt, route_cost, timed_route

BATCH = 32  # routes that share one small distance matrix


def make_plan(
    problem: Problem, sequences: Routes, booked: Booked | None = None, limits: Limits | None = None
) -> Plan:
    """The best timetable for each route, these bookings, and its fallback for each SEV left out."""
    routes, booked = [], booked or {}
    limits = replace(limits or Limits.of(problem), exactly=False, most_routes=1)
    for first in range(0, len(sequences), BATCH):
        batch = sequences[first : first + BATCH]
        sevs = np.unique(np.concatenate([route.sevs for route in batch]))
        case = build_case(problem, sevs, limits, with_neighbours=False)
        scratch = build_scratch(case, cache_bits=0)
        routes += [written_route(problem, case, scratch, sevs, r.among(sevs)) for r in batch]
    placed = [*booked, *(sev for route in sequences for sev in route.sevs)]
    cost = sum(route_cost(problem, route) for route in routes)
    cost += float(np.delete(problem.fallback_cost, placed).sum())
    cost += sum(limits.grid.cost(sev, *booking) for sev, booking in booked.items())
    return problem.plan(routes, booked, status="feasible", cost=cost)


def written_route(
    problem: Problem, case: Case, scratch: Scratch, sevs: Ints, sequence: TypedRoute
) -> Route:
    """The labels choose the recharge stops and the amounts, and the reference times them."""
    scratch.steps["node"][: len(sequence.sevs)] = sequence.sevs
    path = [label_route(case, scratch, sequence.kind, len(sequence.sevs))]
    if path[0] == NONE:
        raise InternalError("the search kept a route that has no timetable")
    while path[-1] != 0:
        path.append(int(scratch.labels["parent"][path[-1]]))
    labels = scratch.labels[path[::-1]]
    load, *recharges = _purchases(labels)
    stops: list[str | RechargeAt] = []
    for node, point, place in labels[["node", "point", "place"]][1:-1].tolist():
        if node != NONE:
            stops.append(problem.sevs[sevs[node]].id)
        else:  # a point that is only driven through has a place, and sells nothing
            name = problem.point_id(problem.recharge_points[point])
            stops.append(RechargeAt(name, 0.0 if place else recharges.pop(0)))
    return timed_route(problem, stops, load, problem.types[sequence.kind])[0]


def _purchases(labels: Structs[Label]) -> list[float]:
    """The kWh bought at each source. The next source, or the return to the depot, settles it."""
    sources = np.flatnonzero(labels["place"] == 0)
    settling = labels[[*sources[1:], -1]]
    amounts: list[float] = settling["bought"].tolist()
    lender = 0
    for k in range(1, len(sources)):
        lender = lender if labels["inherited"][sources[k]] else k - 1
        amounts[lender] += float(settling["borrowed"][k])
    return amounts
