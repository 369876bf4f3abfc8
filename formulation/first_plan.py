"""A plan made without any search, so that a MILP that is cut short still has one."""

import math
from collections import Counter, defaultdict

import numpy as np

from formulation.timetable import best_route
from formulation.timing import legs_of
from instances.plan import Plan, Route
from instances.solving.bookings import Occupancy
from instances.solving.problem import FleetType, Problem


def first_plan(problem: Problem, mcvs: int | None) -> Plan | None:
    """Transfer or skip whoever may be, and send an MCV to each of the rest.

    None if that breaks a rule.
    """
    booked, costs = _first_free_plugs(problem)
    alone = np.flatnonzero(np.isinf(costs)).tolist()
    if mcvs not in (None, len(alone)) or len(alone) > problem.most_mcvs:
        return None
    routes: list[Route] = []
    sent: Counter[str | None] = Counter()
    for k in alone:
        options = [
            _alone(problem, k, kind) for kind in problem.types if sent[kind.id] != kind.count
        ]
        costs[k], route = min(options, key=lambda option: option[0], default=(math.inf, None))
        if route is None or not problem.may_route[k]:
            return None
        routes.append(route)
        sent[route.type] += 1
    return problem.plan(routes, booked, cost=float(sum(costs)))


def _first_free_plugs(problem: Problem) -> tuple[dict[int, tuple[int, int]], list[float]]:
    """Bookings, first for SEVs that cannot do without, and what each SEV costs off the routes."""
    bookings, costs = problem.bookings, problem.fallback_cost.tolist()
    booked: dict[int, tuple[int, int]] = {}
    held: dict[int, Occupancy] = defaultdict(Occupancy)
    has_other_way = (problem.may_route | np.isfinite(problem.fallback_cost))[bookings.sev]
    for row in np.lexsort((bookings.cost, bookings.first_slot, has_other_way)):
        sev, station = int(bookings.sev[row]), int(bookings.station[row])
        if sev in booked:
            continue
        first, plugs = int(bookings.first_slot[row]), int(bookings.plugs[station])
        slot = held[station].first_free(first, bookings.held_slots, plugs)
        if slot <= bookings.last_slot[row]:
            held[station].hold(slot, bookings.held_slots)
            booked[sev], costs[sev] = (station, slot), float(bookings.cost_at(row, slot))
    return booked, costs


def _alone(problem: Problem, k: int, kind: FleetType) -> tuple[float, Route | None]:
    """The cost and the route of an MCV that serves only SEV k."""
    rules, stops = problem.parameters, [problem.sevs[k].id]
    if (route := best_route(problem, stops, add_recharges=False, kind=kind)) is None:
        return math.inf, None
    late_min = max(0.0, route.visits[0].start - problem.latest[k])
    cost = kind.cost + kind.cost_per_km * sum(legs_of(problem, stops, kind).km)
    return cost + rules.depot_price * route.load_kwh + rules.late_cost_per_h / 60 * late_min, route
