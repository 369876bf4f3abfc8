"""A plan made without any search, so that a MILP that is cut short still has one."""

from collections import Counter

import numpy as np

from formulation.timetable import best_route
from instances.plan import Plan, Route
from instances.solving.problem import Problem
from instances.solving.queues import Queues
from instances.solving.route import route_cost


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
        kinds = [kind for kind in problem.types if sent[kind.id] != kind.count]
        tried = (best_route(problem, [problem.sevs[k].id], False, kind=kind) for kind in kinds)
        options = [(route_cost(problem, route), route) for route in tried if route is not None]
        if not options or not problem.may_route[k]:
            return None
        costs[k], route = min(options, key=lambda option: option[0])
        routes.append(route)
        sent[route.type] += 1
    return problem.plan(routes, booked, cost=float(sum(costs)))


def _first_free_plugs(problem: Problem) -> tuple[dict[int, tuple[int, int]], list[float]]:
    """Bookings, first for SEVs that cannot do without, and what each SEV costs off the routes."""
    bookings, costs = problem.bookings, problem.fallback_cost.tolist()
    booked: dict[int, tuple[int, int]] = {}
    queues = Queues(bookings, {})
    has_other_way = (problem.may_route | np.isfinite(problem.fallback_cost))[bookings.sev]
    for row in np.lexsort((bookings.cost, bookings.first_slot, has_other_way)):
        sev, station = int(bookings.sev[row]), int(bookings.station[row])
        if sev in booked:
            continue
        if (slot := queues.soonest(row)) <= bookings.last_slot[row]:
            queues.book(row, slot)
            booked[sev], costs[sev] = (station, slot), float(bookings.cost_at(row, slot))
    return booked, costs
