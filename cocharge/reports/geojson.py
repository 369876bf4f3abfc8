"""A plan as GeoJSON (RFC 7946), for GIS programs and web maps."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from cocharge.reports.formats import require_geographic
from cocharge.reports.lines import joined
from cocharge.reports.plugs import station_loads
from cocharge.reports.review import Review, review
from cocharge.reports.stops import fleet_columns, stop_records
from cocharge.reports.style import route_colour
from cocharge.reports.ways import Leg, Ways
from instances.instance import Instance
from instances.plan import Plan
from instances.saving import PathLike, write_json

Json = dict[str, Any]
_SERVICE = (
    "mcv", "stop", "place", "station", "start", "end", "start_clock", "end_clock", "wait", "late",
    "kwh",
)  # fmt: skip


def save_geojson(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write a point for each place, and a line for each route and transfer.

    The instance needs `lat` and `lon`. A plan that fails the check raises `InputError`.
    """
    require_geographic(instance, path)
    checked = review(instance, plan)
    checked.require_valid()
    features = [*_points(checked), *_lines(checked)]
    about: Json = {"name": instance.title}
    if checked.plan.fleet:
        about["fleet"] = [dict(use) for use in checked.plan.fleet]
    if instance.streets is not None:
        about["attribution"] = instance.streets.credit
    write_json(path, {"type": "FeatureCollection", **about, "features": features})


def _feature(geometry: Json, **properties: Any) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _points(checked: Review) -> Iterator[Json]:
    instance, modes = checked.instance, checked.plan.modes

    def point(place: int) -> Json:
        own = checked.position(place)
        return {"type": "Point", "coordinates": [own.lon, own.lat]}

    for name, place in instance.depot_number.items():
        used = sum(use.used for use in checked.plan.fleet if use.depot == name)
        fleet = {"mcvs": used} if instance.mcv_types else {}
        yield _feature(point(place), kind="depot", id=name, **fleet)
    plugs = {
        load.station: {
            "plugs": load.plugs, "transfers": load.transfers, "peak": load.peak,
            "queue": round(load.queue_min, 4), "load": [step._asdict() for step in load.steps],
        }
        for load in station_loads(checked)
        if load.plugs is not None
    }  # fmt: skip
    for station in instance.stations:
        earliest, latest = instance.window(station)
        yield _feature(
            point(instance.station_number[station.id]), kind="station", id=station.id,
            earliest=earliest, latest=latest, **plugs.get(station.id, {}),
        )  # fmt: skip
    names = (*_SERVICE, *fleet_columns(instance))
    services = {
        record["id"]: {name: record[name] for name in names if name in record}
        for record in stop_records(checked)
        if record["kind"] in ("service", "transfer", "skipped")
    }
    for sev in instance.sevs:
        earliest, latest = instance.window(sev)
        yield _feature(
            point(instance.sev_number[sev.id]), kind="sev", id=sev.id, soc=sev.soc,
            needs_charge=sev.soc < instance.parameters.soc_threshold, earliest=earliest,
            latest=latest, mode=modes.get(sev.id), **services.get(sev.id, {}),
        )  # fmt: skip


def _lines(checked: Review) -> Iterator[Json]:
    instance, ways = checked.instance, Ways(checked)

    def geometry(legs: Sequence[Leg]) -> Json:
        lines = [ways.streets.get(leg, instance.coordinates[list(leg)]) for leg in legs]
        line = joined(lines).round(7) if ways.streets else joined(lines)  # to a centimetre
        return _line(line[:, ::-1].tolist())

    for mcv, stops in checked.routes.items():
        fleet = {"type": stops[0].type, "depot": stops[0].id} if instance.mcv_types else {}
        yield _feature(
            geometry(ways.routes[mcv]), kind="route", mcv=mcv, **fleet,
            sevs=sum(stop.kind == "service" for stop in stops),
            km=round(sum(stop.km for stop in stops), 4), start=round(stops[0].start, 4),
            end=round(stops[-1].end, 4), stroke=route_colour(mcv),
        )  # fmt: skip
    for trip, legs in zip(checked.plan.trips, ways.transfers, strict=True):
        yield _feature(
            geometry(legs), kind="transfer", id=trip.sev, station=trip.station,
            km=round(trip.km, 4), stroke=route_colour(0),
        )  # fmt: skip


def _line(positions: Sequence[list[float]]) -> Json:
    """A line, cut wherever it crosses the antimeridian, as section 3.1.9 of the RFC asks."""
    parts = [[positions[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(positions):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            across = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * ((edge - lon) / across if across else 0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
