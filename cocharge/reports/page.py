"""The report: one HTML file that needs nothing else. The templates hold the markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

from cocharge.reports import lines, timeline_layout
from cocharge.reports.drives import drives_by_driver
from cocharge.reports.finding import car_index
from cocharge.reports.map_layout import MapLayout
from cocharge.reports.markers import MARKER_NAMES
from cocharge.reports.packing import Packer
from cocharge.reports.plugs import station_loads
from cocharge.reports.review import review
from cocharge.reports.street_map import COPYRIGHT_PAGE
from cocharge.reports.style import round_step, ticks, time_ticks
from cocharge.reports.templating import environment
from cocharge.reports.ways import place_number
from instances.clock import show_time
from instances.instance import Instance
from instances.parameters import Parameters
from instances.plan import Plan, Progress
from instances.plan.text import COMPONENT_NAMES, route_notation
from instances.saving import PathLike, write_text

_OPEN_ROUTES = 8  # with more routes than this, each one's details start folded
LARGE_SEVS = 1500  # with more than this, the page draws in outline, and packs its details away


def save_report(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Check the plan, and write it as a web page that works offline.

    A plan that fails the check is still drawn, under a list of its violations.
    """
    checked = review(instance, plan)
    low, high = timeline_layout.time_span(checked)
    page = environment("cocharge.reports").get_template("report.html")
    large = len(instance.sevs) > LARGE_SEVS
    layout = MapLayout(checked)
    html = page.render(
        review=checked,
        instance=instance,
        plan=checked.plan,
        map=layout,
        cars=list(car_index(layout)),
        timeline=timeline_layout,
        time_axis=Axis(low, high, 128, 884, time_ticks(low, high, instance.start_time)),
        history=_history(checked.plan),
        has_shifts=any(
            timeline_layout.stop_window(instance, r[0]) for r in checked.routes.values()
        ),
        loads=station_loads(checked),
        drives=drives_by_driver(checked),
        large=large,
        packer=Packer(large),
        folded=large or len(checked.routes) > _OPEN_ROUTES,
        lines=lines,
        copyright_page=COPYRIGHT_PAGE,
        defaults=Parameters(),
        version=version("cocharge"),
        clock=partial(show_time, start_time=instance.start_time),
        value_axis=value_axis,
        polyline=polyline,
        route_notation=route_notation,
        place_number=place_number,
        component_names=COMPONENT_NAMES,
        marker_names=MARKER_NAMES,
    )
    write_text(path, html)


@dataclass(frozen=True)
class Axis:
    """Maps values from `low` to `high` onto pixels from `first` to `last`, and stops there."""

    low: float
    high: float
    first: float
    last: float
    ticks: Sequence[tuple[float, str]]

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return self.first + min(max(share, 0.0), 1.0) * (self.last - self.first)


def value_axis(low: float, high: float, first: float, last: float, steps: int = 5) -> Axis:
    high = max(high, low + (1e-6 * abs(low) or 1e-3))
    marks = ticks(low, high, round_step((high - low) / steps))
    return Axis(low, high, first, last, [(at, f"{round(at, 9):,.10g}") for at in marks])


def polyline(points: Iterable[Sequence[float]], x: Axis, y: Axis) -> str:
    """The `points` attribute of an SVG line."""
    return " ".join(f"{x(a):.2f},{y(b):.2f}" for a, b in points)


@dataclass(frozen=True)
class _History:
    x: Axis
    y: Axis
    cost: list[tuple[float, float]]
    lower_bound: list[tuple[float, float]]


def _history(plan: Plan) -> _History | None:
    end = max([plan.seconds or 0.0, *(point.seconds for point in plan.history)])
    cost, bound = (_steps(plan.history, name, end) for name in ("cost", "lower_bound"))
    if not cost and not bound:
        return None
    # A poor first plan or bound would flatten the rest, so the chart stays near the final ones.
    finals = [line[-1][1] for line in (cost, bound) if line]
    values = [value for _, value in cost + bound]
    low, high = max(min(values), 0.5 * min(finals)), min(max(values), 1.25 * max(finals))
    margin = 0.08 * (high - low) or 0.01 * abs(high) or 1.0
    y = value_axis(low - margin, high + margin, 200, 8)
    return _History(value_axis(0, end, 64, 424), y, cost, bound)


def _steps(history: Sequence[Progress], name: str, end: float) -> list[tuple[float, float]]:
    line: list[tuple[float, float]] = []
    for point in history:
        value = getattr(point, name)
        if value is not None and not (line and value == line[-1][1]):
            line += [(point.seconds, line[-1][1])] if line else []
            line.append((point.seconds, value))
    return [*line, (end, line[-1][1])] if line else []
