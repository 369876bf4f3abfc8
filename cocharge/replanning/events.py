"""What the user says has happened."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pydantic import Field

from instances.clock import show_time
from instances.errors import InputError, suggestion
from instances.instance import Instance, Sev
from instances.places import Details
from instances.readers import load
from instances.readers.tables.columns.times import DAY, parse_clock, parse_start
from instances.record import Amount, Id, Record

LEG_SOURCES = ("roads", "distances", "travel_times")
LEG_OPTIONS = (*LEG_SOURCES, "traffic", "travel_time_unit")


class Events(Record):
    """With `now` alone, the night has gone as planned. The keys are the MCVs' names."""

    now: Amount
    late: dict[str, Amount] = Field(default_factory=dict)
    charge: dict[str, Amount] = Field(default_factory=dict)
    position: dict[str, Any] = Field(default_factory=dict)
    out_of_service: tuple[str, ...] = ()
    closed: tuple[Id, ...] = ()
    cars: tuple[Sev, ...] | None = None  # a fresh export
    details: tuple[Details, ...] = ()  # which came with it


def require_known(option: str, noun: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) if known else "there are none"
            raise InputError(f"{option}: unknown {noun} {name!r}; {hint}")


def minute_of(instance: Instance, now: float | str) -> float:
    """From a minute of the cycle, or a clock time."""
    rules, start = instance.parameters, instance.start_time
    try:
        minute = float(now)
    except (TypeError, ValueError):
        if (clock := parse_clock(str(now))) is None:
            raise InputError(
                f"now: should be a clock time such as 00:30, or a minute, got {now!r:.60}"
            ) from None
        if start is None:
            raise InputError("now: the instance has no clock; give a minute, or --start") from None
        minute = (clock - parse_start(start)[0]) % DAY
        if minute < rules.now_min and minute + DAY <= rules.horizon_min:
            minute += DAY
    if not rules.now_min <= minute <= rules.horizon_min:
        first, last = (show_time(at, start) for at in (rules.now_min, rules.horizon_min))
        raise InputError(f"now: should be from {first} to {last}, which the plan covers, got {now}")
    return minute


def read_cars(instance: Instance, source: Any, reading: Mapping[str, Any]) -> Instance:
    """A fresh export, on the instance's clock and by its parameters."""
    if not isinstance(source, Instance):
        options = {key: value for key, value in reading.items() if key not in LEG_OPTIONS}
        options["start"] = options.get("start") or instance.start_time
        if instance.depot.axes:
            options["depot"] = instance.depot
        else:  # only a matrix lets a table do without positions
            options["distances"] = reading.get("distances")

        def concerns_cars(record: logging.LogRecord) -> bool:
            return "there are no stations" not in record.getMessage()

        (logger := logging.getLogger("cocharge")).addFilter(concerns_cars)
        try:
            source = load(source, parameters=instance.parameters, **options)
        finally:
            logger.removeFilter(concerns_cars)
    if source.depot.axes != instance.depot.axes:
        raise InputError("cars: their positions are not of the same kind as the instance's")
    return source
