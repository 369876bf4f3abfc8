"""A feed's vehicles."""

from collections import Counter
from typing import Any

from instances.doubts import Ambiguous
from instances.limits import MAX_SEVS
from instances.places import Sev
from instances.readers.draft import Draft
from instances.readers.feeds import gbfs_files as files
from instances.readers.feeds import gbfs_schema as schema
from instances.readers.feeds.gbfs import MINUTE, Feed
from instances.readers.files import stem_of
from instances.readers.messages import naming, note, raise_any, require_at_most, some
from instances.readers.tables.columns.charge import note_if_all_alike
from instances.readers.tables.formats.records import record_grid
from instances.readers.tables.rows.screening import Reason, note_left_out, screen
from instances.readers.tables.table import Table

_SCREENED = ("is_reserved", "is_disabled", "propulsion_type")

Vehicles = dict[str, schema.Vehicle]
Types = dict[str, schema.VehicleType]  # by the vehicle's id


def read_vehicles(feed: Feed) -> Draft:
    with naming(feed.source):
        data = feed.content.get("data")
        kind = schema.Bike if isinstance(data, dict) and "bikes" in data else schema.Vehicle
        vehicles: Vehicles = dict(schema.entries(feed.content, kind))
        labels, types = list(vehicles), _types_of(feed, vehicles)
        levels = _levels(feed, vehicles, types)
        unknown = (k for k, label in enumerate(labels) if label not in levels)
        reasons = dict.fromkeys(unknown, Reason("with no charge level"))
        reasons |= _screen(feed, feed.content["data"][kind.keys[0]], vehicles)
        kept = {label: vehicles[label] for k, label in enumerate(labels) if k not in reasons}
        require_at_most(len(kept), MAX_SEVS, "electric vehicles")
        name = stem_of(f"{feed.folder.resolve().name or 'gbfs'}.json")
        draft = Draft(feed.source, name, _sevs(feed, kept, levels), from_fleet=True)
        draft.left_out = {labels[k]: reasons[k].what for k in sorted(reasons)}
        _add_bookings(feed, draft, kept)

        note_left_out("vehicles", list(map(repr, labels)), reasons)
        disabled = [label for label, why in draft.left_out.items() if why == "disabled"]
        _note_low(feed, {label: levels[label] for label in disabled if label in levels}, types)
        _note_doubts(kept, levels, types)
    return draft


def _types_of(feed: Feed, vehicles: Vehicles) -> Types:
    if feed.file(files.TYPES_FILE) is None:
        note(
            f"with no {files.TYPES_FILE} beside it, each vehicle that has "
            "current_fuel_percent is taken as electric, and a range gives no charge level"
        )
        return {}
    types = feed.entries(files.TYPES_FILE, schema.VehicleType)
    raise_any(
        f"vehicle {label!r:.80}, vehicle_type_id: {vehicle.vehicle_type_id!r:.60} "
        f"is not in {files.TYPES_FILE}"
        for label, vehicle in vehicles.items()
        if vehicle.vehicle_type_id not in types and not (vehicle.is_reserved or vehicle.is_disabled)
    )
    own = {label: types.get(vehicle.vehicle_type_id or "") for label, vehicle in vehicles.items()}
    return {label: kind for label, kind in own.items() if kind}


def _levels(feed: Feed, vehicles: Vehicles, types: Types) -> dict[str, float]:
    """The state of charge of each vehicle that has one."""
    unit = feed.context.options.charge_unit
    full = 100 if unit == "percent" else 1
    levels, faults = {}, []
    for label, vehicle in vehicles.items():
        full_range = types[label].max_range_meters if label in types else None
        if (level := vehicle.current_fuel_percent) is not None:
            levels[label] = round(level / full, 15)
            if level > full:
                where = f"{vehicle.keys[1]} {label!r:.80}, current_fuel_percent"
                faults.append(f"{where}: should be at most {full}, got {level:g}")
        elif vehicle.current_range_meters is not None and full_range:
            # An estimated range can pass the type's nominal one.
            levels[label] = min(1.0, vehicle.current_range_meters / full_range)
    if faults and unit is None and max(levels.values()) <= 100:
        question = f"{faults[0]}; for levels from 0 to 100, give --charge-unit percent"
        raise Ambiguous(question, "charge_unit", percent="")
    raise_any(faults)
    return levels


def _screen(feed: Feed, items: list[Any], vehicles: Vehicles) -> dict[int, Reason]:
    """As for a table, in which each vehicle also has its type's fields."""
    listed = feed.file(files.TYPES_FILE)
    types = listed["data"]["vehicle_types"] if listed else []
    by_id = {str(kind["vehicle_type_id"]): kind for kind in types}
    records = [
        item
        | by_id.get(vehicle.vehicle_type_id or "", {})
        | {flag: str(bool(getattr(vehicle, flag))).lower() for flag in _SCREENED[:2]}
        for item, vehicle in zip(items, vehicles.values(), strict=True)
    ]
    if not records:
        return {}
    table = Table(record_grid(records, feed.source), ("id",), {})
    return screen(table, list(range(len(records))), "SEV", feed.context.where, _SCREENED)


def _note_low(feed: Feed, disabled: dict[str, float], types: Types) -> None:
    threshold = feed.context.rules.soc_threshold
    if low := [
        f"{label!r:.60} at {level:.0%}"
        for label, level in disabled.items()
        if level < threshold
        and (label not in types or types[label].propulsion_type.startswith("electric"))
    ]:
        note(
            f"these disabled vehicles are low on charge, which may be the "
            f"cause: {some(low)}; --where is_disabled=true,false plans them too"
        )


def _sevs(feed: Feed, vehicles: Vehicles, levels: dict[str, float]) -> list[Sev]:
    stations = feed.entries(files.STATIONS_FILE, schema.StationInformation)
    sevs, faults = [], []
    for label, vehicle in vehicles.items():
        place: schema.Vehicle | schema.StationInformation = vehicle
        if None in (vehicle.lat, vehicle.lon) or vehicle.lat == vehicle.lon == 0:
            place = stations.get(str(vehicle.station_id), vehicle)
        if place.lat is None or place.lon is None:
            faults.append(
                f"vehicle {label!r:.80}: has no lat and lon, and its station_id "
                f"{vehicle.station_id!r:.60} is not in {files.STATIONS_FILE}"
            )
        else:
            sevs.append(Sev(id=label, lat=place.lat, lon=place.lon, soc=levels[label]))
    raise_any(faults)
    return sevs


def _add_bookings(feed: Feed, draft: Draft, vehicles: Vehicles) -> None:
    """A vehicle is free until its `available_until`, and in its first slot that is not over."""
    slots = feed.entries(files.AVAILABILITY_FILE, schema.Availability)
    for k, (label, vehicle) in enumerate(vehicles.items()):
        ends = [vehicle.available_until]
        if label in slots:
            start = feed.start()
            ahead = [s for s in slots[label].availabilities if (s.until or start + MINUTE) > start]
            slot = min(ahead, key=lambda slot: slot.start or start, default=None)
            ends.append(slot.until if slot else start)
            if slot and slot.start and slot.start > start:
                draft.sevs[k] = draft.sevs[k].replace(earliest=(slot.start - start) / MINUTE)
                ends = [slot.until]  # `available_until` is about an earlier time
        if any(ends):
            draft.booked_from[label] = (min(filter(None, ends)) - feed.start()) / MINUTE


def _note_doubts(kept: Vehicles, levels: dict[str, float], types: Types) -> None:
    if all(vehicle.current_fuel_percent is None for vehicle in kept.values()):
        note_if_all_alike([v.current_range_meters or 0.0 for v in kept.values()], "range")
    else:
        note_if_all_alike([levels[label] for label in kept])
    forms = Counter(types[label].form_factor for label in kept if label in types)
    if others := ", ".join(f"{count} {form!r}" for form, count in forms.items() if form != "car"):
        hint = "; --where form_factor=car keeps the cars" * ("car" in forms)
        note(f"not all are cars ({others}), but each has a battery of sev_battery_kwh{hint}")
