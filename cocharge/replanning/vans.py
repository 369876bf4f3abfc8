"""Each MCV at the moment of the cut: its name, its place, its energy, and what it has cost."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from cocharge.replanning.events import Events, require_known
from instances.checker import check, with_replay
from instances.checker.ledger import Ledger
from instances.checker.routes import replay_route
from instances.errors import InputError
from instances.fleet import MCV_NAME, resolved
from instances.instance import Instance, McvType, Place
from instances.plan import Plan, Route, Stop
from instances.readers.tables.columns.positions import parse_depot

NEW = -1  # the row of a place that the old instance does not have


class Spot(NamedTuple):
    label: str
    place: Place
    row: int  # among the old instance's places


@dataclass
class Van:
    kind: McvType  # of this MCV alone, and under its name
    route: Route | None  # what is left of its old one
    spot: Spot | None = None  # where it is next free, if it is out
    spent: float = 0.0  # less the energy on board, which the rest of the night pays for
    served: list[Stop] = field(default_factory=list)
    # Its last SEV's place, and l_i + α_i, from which the early penalty of its next SEV counts.
    last: tuple[Spot, float] | None = None


def replayed(instance: Instance, route: Route) -> tuple[Ledger, list[Stop]]:
    """The checker's view of one route."""
    ledger = Ledger(instance)
    return ledger, replay_route(ledger, 1, route)


def is_out(kind: McvType) -> bool:
    return kind.mcv_cost == 0 and None not in (kind.start_depot, kind.start_kwh)


def is_one_van(kind: McvType) -> bool:
    return kind.count in (0, 1) and (is_out(kind) or bool(MCV_NAME.fullmatch(kind.id)))


def kinds_of(instance: Instance) -> dict[str, McvType]:
    return {kind.id: kind for kind in instance.mcv_types or [McvType(id="spare")]}


def kind_of(kinds: dict[str, McvType], route: Route) -> McvType:
    return kinds.get(route.type or "") or next(iter(kinds.values()))


def names_of(instance: Instance, plan: Plan) -> list[str]:
    """By route. An MCV that has a type to itself keeps that name, and others count on."""
    kinds = kinds_of(instance)
    taken = [int(found[1]) for name in kinds if (found := MCV_NAME.fullmatch(name))]
    numbers = count(max(taken, default=0) + 1)
    own = (kind_of(kinds, route) for route in plan.routes)
    return [kind.id if is_one_van(kind) else f"MCV{next(numbers)}" for kind in own]


def with_spares_named(instance: Instance, plan: Plan) -> tuple[Instance, Plan, dict[str, str]]:
    """The same problem and plan, with a type for each spare that goes out; and their old types."""
    kinds, names = kinds_of(instance), names_of(instance, plan)
    spares = {k: r.type or "" for k, r in zip(names, plan.routes, strict=True) if k not in kinds}
    for name, old in spares.items():
        kinds[name] = (kind := kinds[old]).replace(id=name, count=1)
        kinds[old] = kind.replace(count=None if kind.count is None else kind.count - 1)
    routes = [route.replace(type=name) for name, route in zip(names, plan.routes, strict=True)]
    instance = instance.replace(mcv_types=sorted(kinds.values(), key=lambda k: not is_one_van(k)))
    plan = plan.replace(routes=routes)
    return instance, with_replay(instance, plan, check(instance, plan)), spares


def early_penalty(instance: Instance, row: int, free: float, sev: str) -> float:
    """(2), where the SEV before stood at place `row` and was done by `free` at the latest."""
    number = instance.sev_number[sev]
    idle = instance.sevs[number - 1 - len(instance.stations)].earliest - free
    idle -= float(instance.minutes(row, number))
    return instance.parameters.early_cost_per_h / 60 * max(0.0, idle)


def vans_at(instance: Instance, plan: Plan, events: Events, gone: Collection[str]) -> Iterator[Van]:
    """Every MCV that has a name. `gone` are the SEVs that are no longer where they were."""
    kinds, night = kinds_of(instance), plan.night
    routes = dict(zip(names_of(instance, plan), plan.routes, strict=True))
    routes |= {route.type or "": route for route in (night.homeward if night else ())}
    own = {name: kind for name, kind in kinds.items() if is_one_van(kind)}
    own |= {k: kind_of(kinds, r).replace(id=k, count=1) for k, r in routes.items() if k not in own}
    for option in ("late", "charge", "position", "out_of_service"):
        require_known(option, "MCV", getattr(events, option), own)
    lasts = {
        name: (_spot(instance, depot, instance.depot_number[depot]), free)
        for name, depot, free in (night.last_served if night else ())
        if depot in instance.depot_number
    }
    for name, kind in own.items():
        van = Van(kind, routes.get(name), last=lasts.get(name))
        if is_out(kind) and kind.start_depot:
            van.spot = _spot(instance, kind.start_depot, instance.depot_number[kind.start_depot])
        _advance(instance, van, events, gone)
        _correct(instance, van, events)
        yield van


def _spot(instance: Instance, label: str, row: int) -> Spot:
    return Spot(label, instance.places[row], row)


def _advance(instance: Instance, van: Van, events: Events, gone: Collection[str]) -> None:
    """An MCV that is late has got as far as it should have that many minutes ago."""
    kind, route, rules = van.kind, van.route, instance.parameters
    own, delay = resolved(kind, rules), events.late.get(kind.id, 0.0)
    reached, is_broken = events.now - delay, kind.id in events.out_of_service
    if route is None or (route.depart >= reached and kind.id not in events.position):
        ready = (route.depart if route else max(own.earliest, reached)) + delay
        van.kind = _free_from(kind, ready) if delay else kind
        van.route = route and route.replace(type=kind.id)
        return

    stops, k = replayed(instance, route)[1], 0
    for stop in stops[1:-1]:
        # The rest of the night cannot start inside a group, so one that has begun goes on.
        joins = stop.place > 1 and not (delay or is_broken or stop.id in gone)
        if stop.start >= reached and not joins:
            break
        k += 1
    done, here, free = stops[: k + 1], stops[k], max(stop.end for stop in stops[: k + 1])
    km, level = sum(stop.km for stop in done), here.level_kwh
    if free < reached and not is_broken:  # it is on the road, or waits at its next stop
        here = stops[k + 1]
        km, level, free = km + here.km, level - own.mcv_kwh_per_km * here.km, here.arrive
        free = reached if kind.id in events.position else free
    elif k == 0:
        free = reached
    level = min(max(0.0, level), own.mcv_battery_kwh)

    costs = replayed(instance, route.replace(visits=route.visits[:k]))[0].costs
    costs["mcv_distance"] = own.mcv_cost_per_km * km
    van.spent = sum(costs.values()) - rules.depot_price * level
    van.served = [stop for stop in done if stop.kind == "service"]
    if van.served:
        if van.last:
            van.spent += early_penalty(instance, van.last[0].row, van.last[1], van.served[0].id)
        last = van.served[-1]
        spot = _spot(instance, last.id, instance.sev_number[last.id])
        due = instance.window(instance.sevs[spot.row - 1 - len(instance.stations)])[1]
        van.last = spot, due + last.end - last.start
    van.served = [stop.replace(end=stop.end + delay) for stop in van.served]

    # One that was out already may carry more than its route had a use for.
    room = own.mcv_battery_kwh - max(stop.level_kwh for stop in done)
    unused = max(0.0, min(own.start_kwh - route.load_kwh, room)) if is_out(kind) else 0.0
    numbers = instance.sev_number if here.kind == "service" else instance.point_number
    van.spot, free = _spot(instance, here.id, numbers[here.id]), max(events.now, free + delay)
    on_board = min(level + unused, own.mcv_battery_kwh)
    van.kind = _free_from(kind, free).replace(mcv_cost=0, start_kwh=on_board)
    van.route = Route(type=kind.id, depart=free, load_kwh=level, visits=route.visits[k:])


def _free_from(kind: McvType, minute: float) -> McvType:
    latest = None if kind.latest is None else max(kind.latest, minute)
    return kind.replace(earliest=minute, latest=latest)


def _correct(instance: Instance, van: Van, events: Events) -> None:
    name, rules = van.kind.id, instance.parameters
    if (kwh := events.charge.get(name)) is not None:
        own = resolved(van.kind, rules)
        if kwh > own.mcv_battery_kwh:
            raise InputError(f"charge: {name} holds {own.mcv_battery_kwh:g} kWh, got {kwh:g}")
        if van.spot:  # what is missing has been used up
            van.spent += rules.depot_price * max(0.0, own.start_kwh - kwh)
        van.kind = van.kind.replace(start_kwh=kwh)
    if name in events.position:
        if van.spot is None:
            raise InputError(f"position: {name} is not out, and the plan gives it no route")
        van.spot = _given_spot(instance, name, events.position[name])
    if name in events.out_of_service or van.kind.count == 0:
        van.kind = van.kind.replace(count=0, start_depot=None)
        van.route = van.spot = van.last = None


def _given_spot(instance: Instance, name: str, where: Any) -> Spot:
    rows = {**instance.sev_number, **instance.point_number}
    if isinstance(where, str) and (where in rows or "," not in where):
        require_known("position", "place", [where], rows)
        return _spot(instance, where, rows[where])
    if not instance.depot.axes:
        raise InputError(f"position: the instance has no positions, so name a place for {name}")
    try:
        return Spot(name, parse_depot(where, instance.depot.axes, 1.0), NEW)
    except InputError as error:
        raise InputError(error.faults, f"the position of {name}") from None
