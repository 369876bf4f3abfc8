"""The fields of GBFS that bear on a plan, and the validation of a file's list."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BeforeValidator, ConfigDict, Field

from instances.errors import InputError
from instances.limits import MAX_TABLE_ROWS
from instances.readers.feeds.gbfs_files import VEHICLE_FILES
from instances.readers.messages import raise_any, require_at_most
from instances.readers.tables.formats.standards import is_mds_vehicle
from instances.record import Amount, Count, Id, Number, Record

# Vehicle types came with 2.1. A later minor version only adds fields.
_VERSION = re.compile(r"v?(2\.[1-9]\d*|3(\.\d+)?)(\.\d+)?(-RC\d*)?", re.I)
_LISTS = ("bikes", "vehicles", "vehicle_types", "stations")
_ID_KEYS = {"bike_id", "vehicle_id", "vehicle_type_id", "station_id"}


def moment(value: Any) -> datetime | None:
    """Of RFC 3339 text, or of the POSIX seconds of version 2."""
    if value in (None, ""):
        return None
    try:
        if isinstance(value, str) and not value.isdecimal():
            stamp = datetime.fromisoformat(value.upper())
        else:
            stamp = datetime.fromtimestamp(float(value), UTC)
        if stamp.tzinfo and 1970 <= stamp.year < 9999:
            return stamp
        if stamp.year == 9999:  # some feeds' way to say never
            return None
    except (TypeError, ValueError, OverflowError, OSError):
        pass
    raise ValueError(f"should be a time such as 2026-03-14T22:00:00+01:00, got {value!r:.60}")


Moment = Annotated[datetime | None, BeforeValidator(moment)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]


class Entry(Record):
    model_config = ConfigDict(extra="ignore")
    keys: ClassVar[tuple[str, str]]  # of the list, and of an entry's id


class Vehicle(Entry):
    keys = ("vehicles", "vehicle_id")
    is_reserved: bool | None = None
    is_disabled: bool | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    station_id: str | int | None = None
    vehicle_type_id: Id | None = None
    current_fuel_percent: Amount | None = None
    current_range_meters: Amount | None = None
    available_until: Moment = None


class Bike(Vehicle):
    keys = ("bikes", "bike_id")


class VehicleType(Entry):
    keys = ("vehicle_types", "vehicle_type_id")
    propulsion_type: str
    form_factor: str = "car"
    max_range_meters: Amount | None = None


class Slot(Entry):
    start: Moment = Field(None, alias="from")
    until: Moment = None


class Availability(Entry):
    keys = ("vehicles", "vehicle_id")
    availabilities: tuple[Slot, ...]


class StationInformation(Entry):
    keys = ("stations", "station_id")
    lat: Latitude
    lon: Longitude
    is_charging_station: bool | None = None


class StationStatus(Entry):
    keys = ("stations", "station_id")
    is_installed: bool | None = None
    is_returning: bool | None = None
    num_docks_disabled: Count | None = None


Kind = TypeVar("Kind", bound=Entry)


def is_feed(content: Any) -> bool:
    """Operators' own dumps also have a `data`, but not the header or the ids of GBFS."""
    if not isinstance(content, dict) or not isinstance(content.get("data"), dict):
        return False
    lists = [items for key, items in content["data"].items() if key in _LISTS]
    firsts = [items[0] for items in lists if isinstance(items, list) and items]
    if not all(isinstance(first, dict) and first.keys() & _ID_KEYS for first in firsts):
        return False
    if any(map(is_mds_vehicle, firsts)):
        return False
    is_versioned = _VERSION.fullmatch(str(content.get("version"))) is not None
    return ("ttl" in content) + is_versioned + bool(lists) >= 2


def entries(content: dict[str, Any], kind: type[Kind]) -> dict[str, Kind]:
    """One file's list, validated, by id and in the file's order."""
    key, id_key = kind.keys
    items = content["data"].get(key) if isinstance(content.get("data"), dict) else None
    if not isinstance(items, list):
        hint = f"; give the feed's folder, or its {' or '.join(VEHICLE_FILES)}" * (kind is Vehicle)
        raise InputError(f"data, {key}: is missing, or is not a list{hint}")
    if not _VERSION.fullmatch(str(content.get("version"))):
        raise InputError(
            f"version: unknown GBFS version {content.get('version')!r:.60}; "
            "this cocharge reads 2.1 and later, and 3.x"
        )
    require_at_most(len(items), MAX_TABLE_ROWS, key)
    found, faults, seen = {}, [], set()
    for number, item in enumerate(items, start=1):
        label = item.get(id_key) if isinstance(item, dict) else None
        if type(label) not in (str, int) or label == "":
            faults.append(f"{key}, number {number}, {id_key}: is missing, or is not text")
            continue
        where = f"{id_key} {str(label)!r:.80}"
        if str(label) in seen:
            faults.append(f"{where}: duplicate")
        seen.add(str(label))
        try:
            found[str(label)] = kind(**item)
        except InputError as error:
            faults += [f"{where}, {fault}" for fault in error.faults]
    raise_any(faults)
    return found
