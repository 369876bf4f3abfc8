"""From bare routes and transfers to a plan with the best timetable, loads and bookings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from cocharge.solving.options import RunOptions
from cocharge.solving.solve import require_instance
from formulation.allotment import ANY_STATION, MOST_SECONDS, best_allotment
from formulation.timetable import best_route, quickest_route, tidied, with_least_energy
from instances.checker import Check, check, with_replay
from instances.errors import InputError, suggestion
from instances.instance import Instance
from instances.limits import MAX_MAGNITUDE
from instances.plan import Plan, Route, Transfer
from instances.solving.problem import FleetType, Problem
from instances.solving.route import RechargeAt


class _Order(NamedTuple):
    stops: list[str | RechargeAt]
    kind: FleetType | None  # None leaves the choice to us
    load_kwh: float | None  # if given, so are the amounts of the recharges


def plan_from_routes(
    instance: Instance,
    routes: Iterable[Iterable[Any]],
    transfers: Iterable[str] | Mapping[str, str | None] | None = None,
    skipped: Iterable[str] | None = None,
    *,
    bookings: Mapping[str, float] | None = None,
    time_limit: float | None = None,
) -> Plan:
    """Time and load the given routes at least cost, and price the result with the checker.

    Args:
        routes: For each MCV, SEV ids in order. `{"recharge": "52"}` is a recharge stop, at a
            station or a depot. A route that names none gets the best ones only if it cannot be
            driven without. `{"type": "van", "visits": [...]}` gives a route its MCV type; the
            others get the types that cost least within the counts. With a `load_kwh` there, and a
            `kwh` at each recharge, those amounts are kept if the route can be driven with them.
        transfers: SEV ids, which go to the stations that cost least, or a mapping from SEV id to
            station id. Where there are plugs, they get the best bookings.
        skipped: The ids of the SEVs that are left uncharged.
        bookings: The minute at which an SEV starts to charge, at the station with plugs that
            `transfers` gives it. It is kept as it is.
        time_limit: Seconds for improving a quick choice of the other bookings; 30 by default.

    An SEV that is named nowhere is transferred if `transfers` is not given, or skipped if
    `skipped` is not, whichever costs less. One that is `booked` keeps its booking.
    A plan that cannot keep the rules has the status `unknown`, and `reason` says what it breaks.
    """
    require_instance(instance)
    seconds = RunOptions(time_limit=time_limit).time_limit or MOST_SECONDS
    problem = Problem(instance)
    orders = [_order(problem, f"route {k}", route) for k, route in enumerate(routes, start=1)]
    timed = _timed_routes(problem, [order for order in orders if order.stops])
    plan = _with_the_rest(problem, timed, transfers, skipped, bookings or {}, seconds)
    verdict = check(instance, plan)
    if verdict.ok:
        return with_replay(instance, plan, verdict)
    reason = "\n".join(map(str, verdict.violations))
    return plan.replace(status="unknown", reason=reason, instance=instance.title)


def _planned(problem: Problem, sev: Any, where: str) -> int:
    if (sev := str(sev)) in problem.number:
        return problem.number[sev]
    known = sev in problem.instance.sev_number
    raise InputError(f"{where}: SEV {sev!r} is {'not below the threshold' if known else 'unknown'}")


def _order(problem: Problem, where: str, route: Any) -> _Order:
    types = {kind.id: kind for kind in problem.types if kind.id is not None}
    kind = problem.types[0] if len(problem.types) == 1 else None
    load = None
    if isinstance(route, Mapping) and "visits" in route:
        if types and route.get("type") is not None:
            named = str(route["type"])
            if named not in types:
                raise InputError(f"{where}: unknown MCV type {named!r}; {suggestion(named, types)}")
            kind = types[named]
        route, load = route["visits"], route.get("load_kwh")
    if isinstance(route, str) or not isinstance(route, Iterable):
        raise InputError(f"{where}: should be a list of stops, got {route!r:.60}")
    stops: list[str | RechargeAt] = []
    for stop in route:
        if not isinstance(stop, Mapping):
            stops.append(problem.sevs[_planned(problem, stop, where)].id)
        elif (point := str(stop.get("recharge"))) in problem.instance.point_number:
            kwh = 0.0 if load is None else _number(stop.get("kwh", 0.0), f"{where}, kwh")
            stops.append(RechargeAt(point, kwh))
        else:
            raise InputError(f"{where}: {stop!r:.60} names no station and not the depot")
    return _Order(stops, kind, None if load is None else _number(load, f"{where}, load_kwh"))


def _number(value: Any, where: str) -> float:
    if not isinstance(value, Real) or not abs(float(value)) <= MAX_MAGNITUDE:
        raise InputError(f"{where}: should be a number, got {value!r:.60}")
    return float(value)


def _timed(problem: Problem, order: _Order, kind: FleetType) -> tuple[Route, bool]:
    """The best route, or one that shows the checker why there is none; and which of the two."""
    stops = order.stops
    if order.load_kwh is not None and any(isinstance(stop, RechargeAt) for stop in stops):
        as_given, in_time = with_least_energy(problem, stops, order.load_kwh, kind)
        if in_time and _alone(problem.instance, as_given).ok:
            return tidied(problem, as_given), True
    route = best_route(problem, stops, add_recharges=False, kind=kind)
    if route is None and all(isinstance(stop, str) for stop in stops):
        route = best_route(problem, stops, add_recharges=True, kind=kind)
    if route is None:
        return quickest_route(problem, stops, kind), False
    return tidied(problem, route), True


def _timed_routes(problem: Problem, orders: list[_Order]) -> list[Route]:
    routes = {k: _timed(problem, o, o.kind)[0] for k, o in enumerate(orders) if o.kind}
    if untyped := [k for k in range(len(orders)) if k not in routes]:
        sent = Counter(route.type for route in routes.values())
        chosen = _on_cheapest_types(problem, [orders[k] for k in untyped], sent)
        routes.update(zip(untyped, chosen, strict=True))
    return [routes[k] for k in range(len(orders))]


def _on_cheapest_types(
    problem: Problem, orders: list[_Order], sent: Counter[str | None]
) -> list[Route]:
    """An assignment problem: a row for each route, and a column for each MCV that is left."""
    from scipy.optimize import linear_sum_assignment

    options = [[_timed(problem, order, kind) for kind in problem.types] for order in orders]
    costs = np.array(
        [[_alone(problem.instance, route).cost for route, _ in row] for row in options]
    )
    # Breaking a rule is the last resort, and a count is broken before a route's own limits.
    breach = 2 * costs.max(axis=1).sum() or 1.0
    costs += 2 * breach * np.array([[not drivable for _, drivable in row] for row in options])
    left = [
        len(orders) if kind.count is None else np.clip(kind.count - sent[kind.id], 0, len(orders))
        for kind in problem.types
    ]
    types = np.repeat(np.arange(len(left)), left)
    over_count = np.tile(breach + costs.min(axis=1, keepdims=True), len(orders))
    _, columns = linear_sum_assignment(np.hstack([costs[:, types], over_count]))
    return [
        options[k][types[column] if column < len(types) else costs[k].argmin()][0]
        for k, column in enumerate(columns)
    ]


def _alone(instance: Instance, route: Route) -> Check:
    return check(instance.with_sevs(route.sevs), Plan(routes=(route,)))


def _with_the_rest(
    problem: Problem,
    routes: list[Route],
    transfers: Iterable[str] | Mapping[str, str | None] | None,
    skipped: Iterable[str] | None,
    bookings: Mapping[str, float],
    seconds: float,
) -> Plan:
    """The routes, with the transfers and the SEVs that are skipped."""
    pairs = transfers.items() if isinstance(transfers, Mapping) else None
    given = [
        (_planned(problem, sev, "transfers"), _station(problem, station))
        for sev, station in pairs
        or ((sev, None) for sev in (() if transfers is None else transfers))
    ]
    skips = [_planned(problem, sev, "skipped") for sev in (() if skipped is None else skipped)]
    named = {problem.number[sev] for route in routes for sev in route.sevs}
    named.update(skips, dict(given))
    rest = [k for k in range(problem.size) if k not in named]
    may_skip = {k for k in rest if skipped is None and problem.may_skip[k]}
    may_go = [
        k
        for k in rest
        if problem.sevs[k].booked or (transfers is None and _may_try_transfer(problem, k))
    ]

    wanted = dict(given) | dict.fromkeys(may_go, ANY_STATION)
    starts = {_planned(problem, sev, "bookings"): start for sev, start in bookings.items()}
    booked = {
        k: _on_the_grid(_number(starts[k], "bookings"), problem.parameters.slot_min)
        for k, station in given
        if k in starts and station in problem.stations and problem.is_booked(station)
    }
    moves, stranded = best_allotment(problem, wanted, may_skip & wanted.keys(), booked, seconds)
    skips += sorted(may_skip - (wanted.keys() - set(stranded)))
    for k in (k for k in stranded if k not in may_skip):
        moves += _barred_transfer(problem, k, wanted[k])
    times = Counter(problem.sevs[k].id for k, _ in given)  # the checker objects to a second
    return Plan(
        routes=tuple(routes),
        transfers=tuple(move for move in moves for _ in range(max(1, times[move.sev]))),
        skipped=tuple(problem.sevs[k].id for k in skips),
    )


def _on_the_grid(start: float, slot_min: float) -> float:
    """Undo a stop list's rounding to four decimals."""
    nearest = round(start / slot_min) * slot_min
    return nearest if abs(nearest - start) <= 1e-4 else start


def _may_try_transfer(problem: Problem, k: int) -> bool:
    return (problem.sevs[k].mode or problem.parameters.scheme) not in ("mobile", "skipped")


def _station(problem: Problem, station: Any) -> int:
    if station is None:
        return ANY_STATION
    if str(station) not in problem.instance.point_number:
        raise InputError(f"transfers: unknown station {station!r:.60}")
    return problem.point_location(str(station))


def _barred_transfer(problem: Problem, k: int, station: int) -> list[Transfer]:
    """To the station that is wanted, or else to the nearest, for the checker to explain."""
    if station == ANY_STATION:
        if not problem.instance.stations:
            return []
        station = problem.stations[problem.instance.km(problem.place[k], problem.stations).argmin()]
    return [Transfer(sev=problem.sevs[k].id, station=problem.point_id(station))]
