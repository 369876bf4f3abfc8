"""The stops, the transfers and the SEVs left uncharged, as one table."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

from cocharge.reports.drives import Drive, drives_by_driver
from cocharge.reports.plugs import station_loads
from cocharge.reports.review import Review, review
from cocharge.reports.spreadsheet import Sheet, write_table
from cocharge.reports.timeline_layout import stop_window
from cocharge.reports.ways import place_number
from instances.clock import show_time
from instances.instance import Instance
from instances.plan import Plan
from instances.saving import PathLike

_MEASURES = (
    "km", "earliest", "latest", "leave", "arrive", "wait", "start", "end", "back", "late",
    "kwh", "level_kwh",
)  # fmt: skip
_TIMES = ("earliest", "latest", "leave", "arrive", "start", "end", "back")
_DRIVERS = ("driver", "driver_back")
# No carried column may pass for one of these.
_OCCASIONAL = ("type", "depot", "queue", "cost", "reason", *_DRIVERS)


def save_stops(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write a row for each stop of each MCV, each transfer and each skipped SEV, as CSV or xlsx.

    The cars that were left out of the instance come last, each with its reason.
    A workbook also gets sheets for the fleet, the plugs and each driver, if those are limited.
    A plan that fails the check raises `InputError`. Where there is no plan, there are no rows.
    """
    checked = review(instance, plan)
    checked.require_valid()
    clocks = [f"{time}_clock" for time in _TIMES] if instance.start_time else []
    headings = ["mcv", "stop", "kind", "id", "station", *instance.depot.axes, *_MEASURES, "place"]
    headings += [*clocks, "instance", *fleet_columns(instance)]
    left_out: list[dict[str, Any]] = [
        dict(car) | {"kind": "left out", "instance": instance.title}
        for car in (checked.plan.left_out if checked.plan.found else ())
    ]
    headings += ["reason"] if left_out else []
    carried = list(
        dict.fromkeys(h for details in checked.details.values() for h in details.columns)
    )
    rows = (
        [*map(row.get, headings), *map(row.get("carried", {}).get, carried)]
        for row in chain(stop_records(checked), left_out)
    )
    taken = {*headings, *_OCCASIONAL}
    marked = [f"{name} (carried)" if name.lower() in taken else name for name in carried]
    write_table(path, headings + marked, rows, _further_sheets(checked))


def fleet_columns(instance: Instance) -> list[str]:
    """They come last, and only with their rules, so that the other columns stay in their places."""
    drivers = instance.parameters.drivers is not None
    queues = drivers or any(station.plugs is not None for station in instance.stations)
    skips = any(instance.skip_cost(sev) is not None for sev in instance.planned)
    columns = ["type", "depot"] * bool(instance.mcv_types)
    return columns + ["queue"] * queues + ["cost"] * (queues or skips) + [*_DRIVERS] * drivers


def _further_sheets(checked: Review) -> dict[str, Sheet]:
    plan, clock = checked.plan, checked.instance.start_time
    sheets: dict[str, Sheet] = {}
    if plan.fleet:
        rows = [(use.type, use.depot, use.used, use.count) for use in plan.fleet]
        sheets["fleet"] = ("type", "depot", "used", "count"), rows
    if plan.plug_use:
        headings = ["station", "plugs", "from", "to", "charging", "queueing"]
        sheets["plugs"] = (
            headings + ["from_clock", "to_clock"] * bool(clock),
            [
                (load.station, load.plugs, step.minute, after.minute, step.charging, step.queueing)
                + ((show_time(step.minute, clock), show_time(after.minute, clock)) if clock else ())
                for load in station_loads(checked)
                for step, after in pairwise(load.steps)
            ],
        )
    for driver, drives in drives_by_driver(checked).items():
        records = [_drive_record(checked, drive) for drive in drives]
        sheets[f"driver {driver}"] = list(records[0]), [list(row.values()) for row in records]
    return sheets


def _drive_record(checked: Review, drive: Drive) -> dict[str, Any]:
    instance, record = checked.instance, drive._asdict()
    ends = [instance.sev_number[drive.sev], instance.station_number[drive.station]]
    for end, place in zip(("from", "to"), ends[:: -1 if drive.way == "back" else 1], strict=True):
        position = checked.position(place)
        record |= {f"{end}_{axis}": getattr(position, axis) for axis in instance.depot.axes}
        if any(details.columns for details in checked.details.values()):
            record[f"{end}_details"] = ", ".join(checked.carried(place).values())
    return _rounded(record, instance.start_time)


def stop_records(checked: Review) -> Iterator[dict[str, Any]]:
    instance = checked.instance
    for stops in checked.routes.values():
        for number, stop in enumerate(stops):
            record = dict(stop) | {
                "stop": number,
                "place": stop.place or None,
                "depot": stops[0].id,
            }
            if window := stop_window(instance, stop):
                record["earliest"], record["latest"] = window
            yield _finished(checked, record, place_number(instance, stop))
    for trip in checked.plan.trips:
        record = dict(trip) | {"kind": "transfer", "id": trip.sev, "wait": trip.start - trip.arrive}
        yield _finished(checked, record | {"queue": trip.wait}, instance.sev_number[trip.sev])
    for skip in checked.plan.skips:
        record = {"kind": "skipped", "id": skip.sev, "cost": skip.cost}
        yield _finished(checked, record, instance.sev_number[skip.sev])


def _rounded(record: dict[str, Any], clock: str | None) -> dict[str, Any]:
    """With each time on the clock too, if there is one."""
    for name in (*_MEASURES, "queue", "cost"):
        if (value := record.get(name)) is not None:
            record[name] = round(value, 4) + 0.0
            if name in _TIMES and clock:
                record[f"{name}_clock"] = show_time(value, clock)
    return record


def _finished(checked: Review, record: dict[str, Any], place: int) -> dict[str, Any]:
    instance = checked.instance
    record = _rounded(record, instance.start_time)
    position = {axis: getattr(checked.position(place), axis) for axis in instance.depot.axes}
    return record | position | {"instance": instance.title, "carried": checked.carried(place)}
