"""A feed's charging stations, read as a table."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from instances.errors import InputError
from instances.places import DEPOT
from instances.readers.draft import Sites
from instances.readers.feeds import gbfs_files as files
from instances.readers.feeds import gbfs_schema as schema
from instances.readers.feeds.gbfs import Feed
from instances.readers.messages import naming, note
from instances.readers.tables.formats.records import record_grid
from instances.readers.tables.site_table import read_sites


def read_stations(feed: Feed, alone: bool = False) -> Sites:
    """Those that charge. `alone` if the feed was opened at its file of stations."""
    source = feed.source if alone else str(feed.folder / files.STATIONS_FILE)
    content = feed.content if alone else feed.file(files.STATIONS_FILE)
    if content is None:
        return Sites(source)
    with naming(source):
        stations = schema.entries(content, schema.StationInformation)
        statuses = feed.entries(files.STATUS_FILE, schema.StationStatus)
        types = feed.entries(files.TYPES_FILE, schema.VehicleType)
        cars = {label for label, kind in types.items() if kind.form_factor == "car"}
        records = [
            _station_record(label, item, statuses.get(label), cars)
            for (label, station), item in zip(
                stations.items(), content["data"]["stations"], strict=True
            )
            if station.is_charging_station
        ]
        note(f"{len(records)} of {len(stations)} stations have is_charging_station")
        if not records:
            return Sites(source)
        context = feed.context
        if any(record.get("station_opening_hours") not in (None, "", "24/7") for record in records):
            if not alone:
                feed.start()
            context = replace(context, cycle=feed.local_cycle())
        return read_sites(record_grid(records, source), "station", context)


def _station_record(
    label: str, item: dict[str, Any], status: schema.StationStatus | None, cars: set[str]
) -> dict[str, Any]:
    if label.lower() == DEPOT:
        raise InputError(f"station_id {label!r}: is reserved for the depot")
    record: dict[str, Any] = {"id": label, "kind": "station"} | {
        k: v for k, v in item.items() if k not in ("id", "kind")
    }
    if status is not None:
        record |= {"is_installed": status.is_installed, "is_returning": status.is_returning}
        if type(record.get("capacity")) is int:
            record["capacity"] = max(0, record["capacity"] - (status.num_docks_disabled or 0))
    if cars and (docks := _docks_for(cars, item)) is not None:
        in_order = record.get("capacity")
        record["capacity"] = min(docks, in_order) if type(in_order) is int else docks
    return record


def _docks_for(types: set[str], item: dict[str, Any]) -> int | None:
    """Version 3 lists groups of docks, and version 2 has a number for each type."""
    with suppress(LookupError, TypeError, ValueError, AttributeError, OverflowError):
        if groups := item.get("vehicle_docks_capacity") or item.get("vehicle_types_capacity"):
            return sum(
                int(g["count"]) for g in groups if types & {*map(str, g["vehicle_type_ids"])}
            )
        if counts := item.get("vehicle_type_capacity") or item.get("vehicle_capacity"):
            return max(int(counts.get(label, 0)) for label in types)  # types may share docks
    return None
