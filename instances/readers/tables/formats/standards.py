"""Records of OCPI, OICP and MDS, each with further keys that say the same in a table's terms."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from instances.readers.tables.columns.opening_hours import DAYS
from instances.readers.tables.columns.positions import split_pair
from instances.readers.tables.headings import heading_key
from instances.readers.tables.rows.vocabulary import DOWN

Record = Mapping[str, Any]

_BROKEN = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)
_HOURS = "station_opening_hours"
_OCPI_DAYS = {1.0 + k: name.title() for k, name in enumerate(DAYS[:7])}
_OICP_DAYS = {"Everyday": "Mo-Su", "Workdays": "Mo-Fr", "Weekend": "Sa-Su"}
_MDS_STATES = {"available": "available", "reserved": "reserved"} | dict.fromkeys(
    ("on_trip", "trip", "stopped"), "on_trip"
)
_MDS_PARKED = re.compile("battery_low|low_battery|off_hours")  # not for hire, yet there to charge


def is_ocpi_location(record: Record) -> bool:
    has_place = isinstance(record.get("coordinates"), Mapping)
    return has_place and bool(record.keys() & {"evses", "opening_times", "party_id"})


def is_mds_vehicle(record: Record) -> bool:
    places = {"last_event_location", "current_location", "last_telemetry"}
    return "device_id" in record and bool(record.keys() & places and _mds_state(record))


def _mds_state(vehicle: Record) -> Any:
    if isinstance(event := vehicle.get("last_event"), Mapping):
        return event.get("vehicle_state")
    return vehicle.get("last_vehicle_state") or vehicle.get("last_event_type")


def in_plain_terms(record: Record) -> Record:
    """A part that breaks its specification is left as it is, for the table to judge."""
    added: dict[str, Any] = {}
    with suppress(*_BROKEN):
        if is_ocpi_location(record):
            _add_ocpi(record, added)
        elif "EvseID" in record and "GeoCoordinates" in record:
            _add_oicp(record, added)
        elif is_mds_vehicle(record):
            _add_mds(record, added)
    with suppress(*_BROKEN):
        if powers := [kw for kw in _plug_powers(record) if kw > 0]:
            added["charge_kw"] = round(min(powers), 3)
    return {**record, **added} if added else record


def is_in_service(item: Any) -> bool:
    """OCPI keeps a location's dead plugs in its list."""
    return not isinstance(item, Mapping) or heading_key(str(item.get("status"))) not in DOWN


def _plug_powers(record: Record) -> list[float]:
    """In kW, each by its fastest connector: of OCPI, of OICP, and of Open Charge Map."""
    if is_ocpi_location(record):
        plugs = filter(is_in_service, record["evses"])
        return [max(map(_ocpi_kw, plug.get("connectors") or ()), default=0) for plug in plugs]
    if "EvseID" in record:
        ways = record["ChargingFacilities"]
        return [max(float(way.get("Power") or way.get("power") or 0) for way in ways)]
    return [float(plug.get("PowerKW") or 0) for plug in record.get("Connections", ())]


def _ocpi_kw(connector: Record) -> float:
    if watts := connector.get("max_electric_power"):
        return float(watts) / 1000
    volts, amps = (
        float(connector.get(f"max_{name}") or connector.get(name) or 0)  # 2.1.1 has no "max_"
        for name in ("voltage", "amperage")
    )
    if connector.get("power_type") == "AC_3_PHASE":
        # The voltage should be to neutral, but many give the 400 V between two lines.
        volts *= 3 if volts < 300 else math.sqrt(3)
    return volts * amps / 1000


def _add_ocpi(location: Record, added: dict[str, Any]) -> None:
    """OCPI 2.1.1 to 2.3. Regular hours are local, exceptions are in UTC, and closings come last."""
    if location.get("evses") == []:
        added["evses"] = {"count": 0}
    if not (times := location.get("opening_times")):
        return
    added[_HOURS] = str(times)
    regular = ", ".join(
        f"{_OCPI_DAYS[float(period['weekday'])]} {period['period_begin']}-{period['period_end']}"
        for period in times.get("regular_hours") or ()
    )
    rules = ["24/7" if times.get("twentyfourseven", not regular) else regular]
    for key, state in (("exceptional_openings", "open"), ("exceptional_closings", "off")):
        for period in times.get(key) or ():
            ends = (period[end].removesuffix("Z") + "Z" for end in ("period_begin", "period_end"))
            rules.append(f"{'/'.join(ends)} {state}")
    zone = f" @{location['time_zone']}" if location.get("time_zone") else ""
    added[_HOURS] = "; ".join(filter(None, rules)) + zone if any(rules) else str(times)


def _add_oicp(evse: Record, added: dict[str, Any]) -> None:
    """Each record is one plug. Its position comes in one of three forms."""
    place = next(filter(None, evse["GeoCoordinates"].values()), "")
    place = place if isinstance(place, str) else place.get("Coordinates", place)
    pair = split_pair(place) if isinstance(place, str) else [place["Latitude"], place["Longitude"]]
    added.update(zip(("lat", "lon"), pair, strict=False))
    if str(evse.get("IsOpen24Hours")).lower() == "false":
        added[_HOURS] = str(evse.get("OpeningTimes") or "not all day")
        rules = [
            f"{_OICP_DAYS.get(day['on'], day['on'])} {period['begin']}-{period['end']}"
            for day in evse["OpeningTimes"]
            for period in day["Period"]
        ]
        added[_HOURS] = ", ".join(rules) or added[_HOURS]


def _add_mds(vehicle: Record, added: dict[str, Any]) -> None:
    """`/vehicles` of MDS 0.4 and 1.x, and `/vehicles/status` of 2.x."""
    added["id"] = vehicle.get("vehicle_id") or vehicle["device_id"]
    added["battery_capacity"] = None  # it is in mAh
    state, causes = _mds_state(vehicle), str([v for key, v in vehicle.items() if "_event" in key])
    is_parked = state in ("non_operational", "unavailable") and _MDS_PARKED.search(causes)
    added["status"] = "parked" if is_parked else _MDS_STATES.get(state, "out_of_service")
    if kinds := vehicle.get("propulsion_types") or vehicle.get("propulsion_type"):
        motors = [kind for kind in kinds if kind != "human"] or kinds
        added["propulsion_type"] = kinds if isinstance(kinds, str) else " ".join(motors)
    if feature := vehicle.get("current_location") or vehicle.get("last_event_location"):
        added["lon"], added["lat"] = (feature["geometry"]["coordinates"][k] for k in (0, 1))
    if (share := vehicle.get("battery_pct")) is not None:
        added["soc"] = f"{Decimal(str(share)).scaleb(2):f}%"
    readings = filter(None, map(vehicle.get, ("last_event", "last_telemetry")))
    for reading in sorted(readings, key=lambda reading: reading.get("timestamp", 0)):
        if place := reading.get("location"):
            added["lat"], added["lon"] = place["lat"], place["lng"]
        if (percent := reading.get("battery_percent")) is not None:
            added["soc"] = f"{percent}%"
