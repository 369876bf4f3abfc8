"""The rest of a night as an ordinary instance, in which each MCV of the old plan is a type."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cocharge.replanning.cars import cars_at, gone_or_moved, position, stations_at
from cocharge.replanning.events import LEG_OPTIONS, LEG_SOURCES, Events, require_known
from cocharge.replanning.vans import NEW, Spot, Van, is_one_van, kind_of, kinds_of, vans_at
from instances.errors import InputError
from instances.instance import MATRICES, Depot, Instance, McvType, Sev
from instances.notes import note
from instances.places import Details
from instances.plan import Night, Plan, Recharge, Route, Service, Transfer
from instances.plan.text import listed
from instances.readers import load

KERB = "kerb "  # begins the id of a depot that only marks where an MCV is, or was


@dataclass(frozen=True)
class Rest:
    instance: Instance
    night: Night  # what came before it
    routes: dict[str, Route]  # what is left of the old ones, by name; they may no longer be valid
    transfers: tuple[Transfer, ...]
    skipped: tuple[str, ...]
    done: tuple[str, ...]


def rest_of(instance: Instance, plan: Plan, events: Events, reading: Mapping[str, Any]) -> Rest:
    """`plan` has the checker's timetables."""
    require_known("closed", "station", events.closed, instance.station_number)
    before, gone = (
        plan.night or Night(since=instance.parameters.now_min),
        gone_or_moved(instance, events),
    )
    vans = list(vans_at(instance, plan, events, gone))
    served = dict(before.charging) | {stop.id: stop.end for van in vans for stop in van.served}
    cars = cars_at(instance, {trip.sev: trip for trip in plan.trips}, served, events, gone)
    cars.left.sort(key=lambda car: instance.sev_number.get(car[0].id, len(instance.places)))
    stations, spares = stations_at(instance, cars, events), _spares(instance, plan, vans)

    depots = _Depots(instance, [*spares, *(van.kind for van in vans if van.spot is None)])
    kinds = [v.kind.replace(start_depot=depots.at(v.spot)) if v.spot else v.kind for v in vans]
    latest_opening = max((sev.earliest for sev, _ in cars.left), default=0.0)
    last_served = [
        (van.kind.id, depots.at(van.last[0]), van.last[1])
        for van in vans
        if van.last and van.last[1] < latest_opening and instance.parameters.early_cost_per_h
    ]
    rows = [0, *(instance.station_number[station.id] for station in stations)]
    rows += [row for _, row in (*cars.left, *depots.listed)]
    parts = dict(instance) | {
        "parameters": instance.parameters.replace(now_min=events.now),
        "stations": stations,
        "sevs": [sev for sev, _ in cars.left],
        "depots": [depot for depot, _ in depots.listed],
        "mcv_types": [*kinds, *spares],
        "details": _details(instance, cars.left, events),
        "left_out": instance.left_out if events.cars is None else (),
    }
    rest = Instance(**parts | _legs(instance, parts, np.array(rows), reading))

    # An SEV that has moved, or has been turned away, loses its place in the old plan.
    stay = {sev.id for sev, row in cars.left if row == instance.sev_number.get(sev.id)}
    stay = (stay & {sev.id for sev in rest.planned}) - served.keys()
    stay -= {trip.sev for trip in plan.trips if trip.leave < events.now} - _booked(rest)

    def stays(visit: Service | Recharge) -> bool:
        if isinstance(visit, Service):
            return visit.sev in stay
        return visit.recharge in rest.point_number

    routes = {
        van.kind.id: van.route.replace(visits=list(filter(stays, van.route.visits)))
        for van in vans
        if van.route
    }
    night = Night(
        since=before.since,
        spent=before.spent + cars.spent + sum(van.spent for van in vans),
        last_served=last_served,
        charging=[(sev, end) for sev, end in cars.done.items() if end > events.now],
    )
    moves = (m for m in plan.transfers if m.sev in stay and m.station in rest.station_number)
    skipped = tuple(sev for sev in plan.skipped if sev in stay)
    return Rest(rest, night, routes, tuple(moves), skipped, tuple(cars.done))


def _details(instance: Instance, cars: list[tuple[Sev, int]], events: Events) -> list[Details]:
    """What drivers are told of each place. Of a new or moved SEV, only the export's will do."""
    rows = {sev.id: row for sev, row in cars}
    details = [each for each in events.details if each.kind == "sev" and rows.get(each.id) == NEW]
    for each in instance.details:
        if each.kind != "sev" or rows.get(each.id) == instance.sev_number.get(each.id):
            details.append(each)
    return details


def _booked(instance: Instance) -> set[str]:
    return {sev.id for sev in instance.sevs if sev.booked}


def _spares(instance: Instance, plan: Plan, vans: list[Van]) -> list[McvType]:
    """The types, less the MCVs that now have names.

    Those count against `max_mcvs` even if they get no route, which the rules cannot say. So what
    is left of that limit is dealt out among the types.
    """
    kinds, limit = kinds_of(instance), instance.parameters.max_mcvs
    sent = Counter(kind_of(kinds, route).id for route in plan.routes)
    left = {
        name: None if kind.count is None else kind.count - sent[name]
        for name, kind in kinds.items()
        if not is_one_van(kind)
    }
    if limit is not None:
        free = max(0, limit - len(vans))
        wanted = {name: free if most is None else min(most, free) for name, most in left.items()}
        for k, name in enumerate(sorted(wanted, key=wanted.__getitem__)):
            left[name] = share = min(wanted[name], -(-free // (len(wanted) - k)))
            free -= share
        if left != wanted:
            shares = listed([f"{count} × {name}" for name, count in left.items()])
            note(f"the spare MCVs that max_mcvs allows are taken to be {shares}")
    return [kinds[name].replace(count=count) for name, count in left.items()]


class _Depots:
    """The further depots, each with its old row. A kerb is listed once it is asked for."""

    def __init__(self, instance: Instance, kinds: list[McvType]) -> None:
        needed = {kind.depot for kind in instance.fleet} | {kind.start_depot for kind in kinds}
        self.listed = [
            (depot, instance.depot_number[depot.id])
            for depot in instance.depots
            if depot.recharge or depot.id in needed or not depot.id.startswith(KERB)
        ]
        self._ids = {0: "depot"} | {row: depot.id for depot, row in self.listed}
        self._taken = set(instance.point_number)

    def at(self, spot: Spot) -> str:
        if spot.row != NEW and spot.row in self._ids:
            return self._ids[spot.row]
        label = spot.label
        if not isinstance(spot.place, Depot):
            label = KERB + label
            while label in self._taken:
                label += "'"
        self._taken.add(label)
        self._ids[spot.row] = label
        self.listed.append((Depot(id=label, recharge=False, **position(spot.place)), spot.row))
        return label


def _legs(
    old: Instance, parts: dict[str, Any], rows: Any, reading: Mapping[str, Any]
) -> dict[str, Any]:
    """The matrices. Legs between old places stay, and a kerb has those of the place it marks."""
    legs = {
        name: matrix[np.ix_(rows, rows)]
        for name in MATRICES
        if (matrix := getattr(old, name)) is not None
    }
    is_new = rows == NEW
    lacks_streets = reading.get("roads") is not None and old.streets is None
    if not legs or not (is_new.any() or lacks_streets):
        return legs
    places = [parts["depot"], *parts["stations"], *parts["sevs"], *parts["depots"]]
    if all(reading.get(source) is None for source in LEG_SOURCES):
        names = listed([repr(places[k].id) for k in np.flatnonzero(is_new)])
        raise InputError(
            f"the instance has its own matrix, with no legs for the new place of {names}; "
            "give --roads, --distances or --travel-times"
        )
    fresh, numbers = _measured(parts, places, is_new, reading)
    for name, option in zip(MATRICES, LEG_SOURCES[1:], strict=True):
        if name in legs:
            if (matrix := getattr(fresh, name)) is None:
                raise InputError(f"the new places also need --{option.replace('_', '-')}")
            measured = matrix[np.ix_(numbers, numbers)]
            legs[name] = np.where(is_new[:, None] | is_new, measured, legs[name])
    return legs | {"streets": fresh.streets}


def _measured(
    parts: dict[str, Any], places: list[Any], is_new: Any, reading: Mapping[str, Any]
) -> tuple[Instance, list[int]]:
    """An instance with legs from the user's source, and the row there of each of `places`.

    A matrix knows no kerbs. So each goes by the id of the SEV or station that it marks, or of its
    MCV, and an old one is an SEV that needs no charge, which a matrix may lack.
    """
    sevs = {sev.id: sev.replace(booked=None) for sev in parts["sevs"]}
    stations, depots, keys = {station.id: station for station in parts["stations"]}, [], []
    for place, new in zip(places, is_new, strict=True):
        label, is_sev = getattr(place, "id", "depot"), isinstance(place, Sev)
        if isinstance(place, Depot) and label.startswith(KERB) and reading.get("roads") is None:
            marked = label.removeprefix(KERB).rstrip("'")
            twin = stations.get(marked) or sevs.get(marked)
            label = marked if twin is None or position(twin) == position(place) else label
            if is_sev := label not in stations:
                sevs.setdefault(label, Sev(id=label, soc=0 if new else 1, **position(place)))
        elif isinstance(place, Depot):
            depots.append(place)
        keys.append((is_sev, label))
    changes: dict[str, Any] = dict.fromkeys((*MATRICES, "streets"))
    changes |= {"sevs": list(sevs.values()), "depots": depots, "mcv_types": ()}
    if not parts["depot"].axes:  # it cannot exist without distances, which `load` then replaces
        if reading.get("distances") is None:
            raise InputError("the new places also need --distances")
        changes["distance_km"] = np.zeros([1 + len(stations) + len(sevs) + len(depots)] * 2)
    bare = Instance(**parts | changes)
    wanted = (*LEG_OPTIONS, "encoding", "distance_unit")
    fresh = load(bare, merge_within=0, **{key: reading[key] for key in wanted if key in reading})
    if lost := [label for label in sevs if label not in fresh.sev_number]:
        raise InputError(f"there are no legs for {listed(lost)}")
    return fresh, [(fresh.sev_number if sev else fresh.point_number)[key] for sev, key in keys]
