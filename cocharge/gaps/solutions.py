"""Any program's solution as a plan, with the timetable worked out where it has none."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from cocharge.gaps.bare_routes import plan_from_routes
from cocharge.solving.solve import require_instance
from instances.instance import Instance
from instances.notes import note
from instances.plan import Plan
from instances.plan.content import claim_slack
from instances.readers.files import naming
from instances.readers.solutions import read_solution
from instances.readers.solutions.visit_order import BareRoute, VisitOrder
from instances.readers.tables.sources import source_name


def load_solution(
    instance: Instance, source: Any, *, encoding: str | None = None, time_limit: float | None = None
) -> Plan:
    """Read a plan file, a VRPLIB .sol file, or JSON or a table with only the order of visits.

    A plan file is returned as it stands. The others go through `plan_from_routes`, so one that
    cannot keep the rules has the status `unknown`, and `reason` says what it breaks.
    `time_limit` is the seconds for choosing any bookings that the file lacks.
    """
    require_instance(instance)
    order = read_solution(instance, source, encoding)
    name = source_name(source, "solution")
    if isinstance(order, Plan):
        if change := next(_changed_legs(instance, order), None):
            note(
                f"{name} was made with other legs: {change}. If it was solved with --roads, "
                "--distances, --travel-times, --traffic or --merge-within, give the same here"
            )
        return order
    with naming(name):
        plan = plan_from_routes(
            instance,
            map(_route, order.routes),
            order.transfers,
            order.skipped,
            bookings=order.bookings,
            time_limit=time_limit,
        )
    note(f"{name}: {'; '.join(_remarks(order, plan))}")
    return plan


def _changed_legs(instance: Instance, plan: Plan) -> Iterator[str]:
    """Where the timetables that a plan records show other km or minutes than the instance's."""
    sevs, points = instance.sev_number, instance.point_number
    # Another speed has a note of its own, from the checker.
    same_speed = (plan.parameters or instance.parameters).speed_kmh == instance.parameters.speed_kmh
    legs = [(t.sev, sevs, t.station, points, t.arrive - t.leave, "minutes") for t in plan.trips]
    for a, b in pairwise(plan.stops):
        here, there = (sevs if stop.kind == "service" else points for stop in (a, b))
        if a.mcv == b.mcv:
            legs.append((a.id, here, b.id, there, b.km, "km"))
        if a.kind == "depart":
            legs.append((a.id, here, b.id, there, b.arrive - a.end, "minutes"))
    for origin, here, target, there, theirs, unit in legs:
        if origin in here and target in there and (unit == "km" or same_speed):
            measure = instance.km if unit == "km" else instance.minutes
            if abs(theirs - (ours := measure(here[origin], there[target]))) > 0.01:
                yield f"from {origin} to {target} it has {theirs:.2f} {unit}, not {ours:.2f}"


def _route(route: BareRoute) -> dict[str, Any]:
    amounts = iter(route.amounts)
    load = next(amounts, None)
    visits = [
        stop if isinstance(stop, str) else {"recharge": stop.id, "kwh": next(amounts, 0.0)}
        for stop in route.stops
    ]
    return {"type": route.type, "load_kwh": load, "visits": visits}


def _remarks(order: VisitOrder, plan: Plan) -> list[str]:
    """All that was decided here and not in the file."""
    read = "only the order of visits is read"
    if order.bookings or any(len(route.amounts) > 1 for route in order.routes):
        read = "the order of visits is read, with any bookings and amounts"
    remarks = [f"{read}, and the best timetable is worked out"]
    driven = [route for route in order.routes if route.stops]
    if driven != order.routes[: len(driven)]:
        remarks.append("empty routes are not counted in the MCVs' numbers")
    if len(order.instance.mcv_types) > 1 and any(route.type is None for route in driven):
        remarks.append("a route without an MCV type gets the one that costs least")
    pairs = zip(plan.routes, driven, strict=True)
    if added := sum(len(route.visits) > len(given.stops) for route, given in pairs):
        remarks.append(f"recharges are added to {added} of its routes")
    for verb, ours, theirs in (
        ("transferred", plan.transfers, order.transfers),
        ("skipped", plan.skipped, order.skipped),
    ):
        if (more := len(ours) - len(theirs or ())) > 0:
            remarks.append(
                f"of the SEVs that it does not name, {more} {'is' if more == 1 else 'are'} {verb}"
            )
    if order.cost is not None and plan.cost is not None:
        remarks += _on_the_claim(order.cost, plan.cost)
    return remarks


def _on_the_claim(claimed: float, cost: float) -> list[str]:
    """Solvers that work in integers give their cost in tenths, hundredths or thousandths."""
    for scale in (1, 10, 100, 1000):
        if abs(claimed / scale - cost) <= claim_slack(claimed / scale, cost):
            return [f"its cost of {claimed:.10g} is {scale} times ours"] * (scale > 1)
    return [f"it claims a cost of {claimed:.10g}, but costs {cost:.10g}"]
