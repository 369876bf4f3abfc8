"""The options that save a plan as a page, pictures, a stop list or GeoJSON."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

import click

from cocharge.cli.destinations import require_format, save

if TYPE_CHECKING:
    from instances.instance import Instance
    from instances.plan import Plan

_HELP = {
    "report": "Save a report that works offline (.html).",
    "map": "Save a map of the plan (.png, .svg or .pdf).",
    "timeline": "Save the MCVs' timelines (.png, .svg or .pdf).",
    "stops": "Save the stops and transfers as a table (.csv or .xlsx).",
    "geojson": "Save the places and routes as GeoJSON; needs lat and lon.",
}


@dataclass(frozen=True)
class Outputs:
    """Where each output goes, or None where it was not asked for."""

    report: str | None = None
    map: str | None = None
    timeline: str | None = None
    stops: str | None = None
    geojson: str | None = None

    @property
    def paths(self) -> list[str]:
        paths = (getattr(self, field.name) for field in fields(self))
        return [path for path in paths if path is not None]

    def validate(self, instance: Instance) -> None:
        """Refuse, before any solving, an output that could not be made of this instance."""
        from cocharge.reports import formats

        for path, suffixes in (
            (self.report, formats.PAGES),
            (self.map, formats.PICTURES),
            (self.timeline, formats.PICTURES),
            (self.stops, formats.TABLES),
        ):
            require_format(path, suffixes)
        if self.geojson is not None:
            formats.require_geographic(instance, self.geojson)

    def write(self, instance: Instance, plan: Plan, keep: bool = False) -> None:
        """With `keep`, a file that is already there stays."""
        if self.stops is not None:
            from cocharge.reports.stops import save_stops

            save(self.stops, partial(save_stops, instance, plan), ".csv", keep)
        if self.geojson is not None:
            from cocharge.reports.geojson import save_geojson

            save(self.geojson, partial(save_geojson, instance, plan), ".geojson", keep)
        if self.report is not None:
            from cocharge.reports.page import save_report

            save(self.report, partial(save_report, instance, plan), ".html", keep)
        if self.map is not None:
            from cocharge.reports.map_figure import plot_map

            save(self.map, lambda to: plot_map(instance, plan, path=to), ".svg", keep)
        if self.timeline is not None:
            from cocharge.reports.timeline_figure import plot_timeline

            save(self.timeline, lambda to: plot_timeline(instance, plan, path=to), ".svg", keep)


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which gets them as the one argument `outputs`."""

    @wraps(command)
    def with_outputs(*args: Any, **options: Any) -> Any:
        outputs = Outputs(**{name: options.pop(f"{name}_output") for name in _HELP})
        return command(*args, outputs=outputs, **options)

    for name, text in reversed(_HELP.items()):
        click.option(f"--{name}", f"{name}_output", metavar="FILE", help=text)(with_outputs)
    return with_outputs
