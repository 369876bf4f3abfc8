"""The options of every command that takes an instance."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from instances.errors import InputError

if TYPE_CHECKING:
    from instances.instance import Instance

Command = Callable[..., Any]

# Each is keyed by the name that its value gets: a keyword of `load`, or a field below.
_PARAMETER_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "settings": ("--set", {
        "metavar": "NAME=VALUE", "multiple": True, "help": "Change a parameter. Repeatable.",
    }),
    "params": ("--params", {
        "metavar": "FILE", "help": "Parameters in JSON or TOML, or an instance's or a plan's.",
    }),
}  # fmt: skip
_READING_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "stations": ("--stations", {
        "metavar": "FILE", "help": "A table of stations. Id 0, or id or kind depot, marks a depot.",
    }),
    "depot": ("--depot", {"metavar": "LAT,LON", "help": "Where the depot is (or X,Y in km)."}),
    "mcv_types": ("--mcv-types", {
        "metavar": "FILE", "help": "A table of MCV types: counts, depots, shifts and sizes.",
    }),
    "where": ("--where", {
        "metavar": "COLUMN=VALUE", "multiple": True,
        "help": "Keep only such SEVs or stations; != leaves them out. Repeatable.",
    }),
    "columns": ("--column", {
        "metavar": "FIELD=HEADING", "multiple": True, "help": "Name a table's column. Repeatable.",
    }),
    "carry": ("--carry", {
        "metavar": "HEADING", "multiple": True,
        "help": "Show this column, such as an address, on sheets and stop lists. Repeatable.",
    }),
    "start": ("--start", {"metavar": "HH:MM", "help": "The clock time at which the cycle starts."}),
    "merge_within": ("--merge-within", {
        "metavar": "METRES", "type": float, "help": "Join SEVs this close into one spot.",
    }),
    "roads": ("--roads", {
        "metavar": "FILE", "help": "Drive on the roads of an OpenStreetMap extract.",
    }),
    "distances": ("--distances", {
        "metavar": "FILE", "help": "A matrix with ids on both edges, or a router's saved reply.",
    }),
    "travel_times": ("--travel-times", {
        "metavar": "FILE", "help": "Driving times: a matrix with ids on both edges.",
    }),
    "traffic": ("--traffic", {
        "metavar": "FACTOR", "type": float, "help": "Multiply driving times, such as by 1.3.",
    }),
    "drop_unservable": ("--drop-unservable", {
        "is_flag": True, "help": "Leave out, and list, the SEVs that nothing can serve.",
    }),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "Of files that are not Unicode."}),
    "sheet": ("--sheet", {"metavar": "NAME", "help": "The workbook's sheet of SEVs."}),
    "stations_sheet": ("--stations-sheet", {
        "metavar": "NAME", "help": "The workbook's sheet of stations.",
    }),
    "mcv_types_sheet": ("--mcv-types-sheet", {
        "metavar": "NAME", "help": "The workbook's sheet of MCV types.",
    }),
    "decimal": ("--decimal", {
        "type": click.Choice(["point", "comma", ".", ","]), "metavar": "[point|comma]",
        "help": "The tables' decimal mark.",
    }),
    "date_order": ("--date-order", {
        "type": click.Choice(["dmy", "mdy"]), "help": "How to read a date such as 01/02/2025.",
    }),
    "charge_unit": ("--charge-unit", {
        "type": click.Choice(["fraction", "percent"]), "help": "Whether full is 1 or 100.",
    }),
    "time_unit": ("--time-unit", {
        "type": click.Choice(["minutes", "hours", "excel", "clock"]),
        "help": "Of times that are numbers.",
    }),
    "distance_unit": ("--distance-unit", {
        "type": click.Choice(["km", "m", "mi"]), "help": "Of --distances, or else of x and y.",
    }),
    "travel_time_unit": ("--travel-time-unit", {
        "type": click.Choice(["minutes", "seconds", "hours"]), "help": "Of --travel-times.",
    }),
}  # fmt: skip


class InputOption(click.Option):
    """It means the same to every command, so a saved configuration has it at the top."""


@dataclass(frozen=True)
class InstanceInputs:
    """The input options as typed. `reading` holds those that go straight to `load`."""

    settings: tuple[str, ...] = ()
    params: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)

    def parameters(self) -> dict[str, Any]:
        """The values from --params, and then from --set."""
        from instances.readers import load_parameters, parse_settings

        from_file = load_parameters(self.params, encoding=self.reading.get("encoding"))
        return from_file | parse_settings(self.settings)

    def load(self, file: str) -> Instance:
        from instances.readers import load

        options = dict(self.reading)
        options["columns"] = _columns(options.get("columns", ()))
        return load(file, parameters=self.parameters(), **options)

    def paths(self, file: str | None = None) -> list[Path]:
        """Every file that `load(file)` reads, so that no output overwrites one."""
        from instances.cases import locate

        files = [
            key for key, (_, option) in _READING_OPTIONS.items() if option.get("metavar") == "FILE"
        ]
        named = (file, self.params, *map(self.reading.get, files))
        paths = [locate(name) for name in named if name is not None]
        for feed in filter(None, (file, self.reading.get("stations"))):
            from instances.readers.feeds.gbfs_files import feed_files

            paths += feed_files(locate(feed))
        return list(dict.fromkeys(paths))


def _columns(pairs: Iterable[str]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        name, equals, heading = pair.partition("=")
        if not equals:
            raise InputError(f"{pair!r} should be field=heading, such as soc=Level", "--column")
        columns[name.strip()] = heading
    return columns


def _adding(options: dict[str, tuple[str, dict[str, Any]]], command: Command) -> Command:
    @wraps(command)
    def gather(*args: Any, **values: Any) -> Any:
        given = {name: values.pop(name) for name in options}
        inputs = InstanceInputs(given.pop("settings"), given.pop("params"), given)
        return command(*args, inputs=inputs, **values)

    decorated: Command = gather
    for name, (flag, details) in reversed(options.items()):
        decorated = click.option(flag, name, cls=InputOption, **details)(decorated)
    return decorated


def instance_options(command: Command) -> Command:
    """Add every input option to a command, which gets them as `inputs: InstanceInputs`."""
    return _adding(_PARAMETER_OPTIONS | _READING_OPTIONS, command)


def parameter_options(command: Command) -> Command:
    """Like `instance_options`, but only --set and --params."""
    return _adding(_PARAMETER_OPTIONS, command)
