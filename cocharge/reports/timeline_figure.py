"""The timeline as a Matplotlib figure."""

from collections import defaultdict
from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.plugs import StationLoad, station_loads
from cocharge.reports.review import Review, review
from cocharge.reports.style import (
    ALERT,
    FAINT,
    GREY,
    INK,
    QUEUE,
    WAIT,
    WINDOW,
    route_colour,
    time_ticks,
)
from cocharge.reports.timeline_layout import (
    ACTIVITY_NAMES,
    BAR_SHAPES,
    Activity,
    Row,
    route_row,
    stop_rows,
    time_span,
    transfer_row,
)
from instances.instance import Instance
from instances.plan import Plan
from instances.saving import PathLike

_MOST_ROWS = 90
_ROW_INCHES = 0.19
_SKIPPED = -1  # in place of an MCV's number
_MOST_STATIONS = 12
_STATION_INCHES = 0.62
_LOOKS: dict[Activity, dict[str, Any]] = {
    "window": {"facecolor": WINDOW, "edgecolor": WINDOW},
    "drive": {"facecolor": GREY, "edgecolor": "none"},
    "wait": {"facecolor": WAIT, "edgecolor": GREY},
    "queue": {"facecolor": QUEUE, "edgecolor": GREY},
    "service": {"edgecolor": "white"},  # in its route's colour
    "recharge": {"facecolor": "white", "edgecolor": INK, "hatch": "/////"},
    "late": {"facecolor": INK, "edgecolor": "none"},
}
_PLUG_LIMIT: dict[str, Any] = {"color": INK, "linewidth": 1, "linestyle": (0, (4, 3))}


def plot_timeline(
    instance: Instance, plan: Plan, *, mcv: int | None = None, path: PathLike | None = None
) -> Figure:
    """Draw each stop with its window, and the driving, waiting and lateness before it.

    A plan with too many stops for that gets one row for each MCV. `mcv` draws the stops of one
    route alone, counting from 1. Otherwise, the busiest stations that have plugs follow beneath.
    `path` also saves a PNG, SVG or PDF.
    """
    checked = review(instance, plan)
    checked.require_mcv(mcv)
    rows, by_stop = _rows(checked, mcv)
    subtitle = checked.summary
    if mcv is None and checked.plan.trips and not by_stop:
        subtitle += " (not drawn)"
    loads = _busiest_stations(checked) if mcv is None else []
    with house_style():
        heights = [_ROW_INCHES * min(max(len(rows), 5), _MOST_ROWS)] + [_STATION_INCHES] * len(
            loads
        )
        figure = new_figure(10, 1.6 + sum(heights) + 0.1 * len(loads), instance.title, subtitle)
        panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        axes, *beneath = panels[:, 0]
        drawn = _draw_bars(axes, rows)
        _frame(axes, checked, rows)
        panels[-1, 0].set_xlabel("time" if instance.start_time else "minute")
        if by_stop:
            _name_routes(axes, checked, rows)
        for panel, load in zip(beneath, loads, strict=True):
            _draw_plugs(panel, load, f"station {checked.short(load.station, 14)}")
        if "queue" not in drawn and any(load.queue_min for load in loads):
            drawn.append("queue")
        handles = [_legend_entry(activity, rows[0].mcv) for activity in drawn]
        handles += [Line2D([], [], label="plugs", **_PLUG_LIMIT)] * bool(loads)
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6))
    return save_figure(figure, path)


def _legend_entry(activity: Activity, first_mcv: int) -> Line2D | Patch:
    name, look = ACTIVITY_NAMES[activity], _LOOKS[activity]
    if activity == "service":
        look = look | {"facecolor": route_colour(first_mcv)}
    if activity in ("drive", "late"):
        width = 72 * _ROW_INCHES * BAR_SHAPES[activity][1]
        return Line2D([], [], label=name, color=look["facecolor"], linewidth=width)
    return Patch(label=name, linewidth=0.5, **look)


def _rows(checked: Review, mcv: int | None) -> tuple[list[Row], bool]:
    if mcv is not None:
        return stop_rows(checked, checked.routes[mcv]), True
    rows = [row for stops in checked.routes.values() for row in stop_rows(checked, stops)]
    rows += [transfer_row(checked, trip) for trip in checked.trips]
    rows += [Row(f"SEV {checked.short(sev, 14)}", _SKIPPED, []) for sev in checked.plan.skipped]
    if len(rows) <= _MOST_ROWS or not checked.routes:
        return rows, True
    return [route_row(checked, number) for number in checked.routes], False


def _draw_bars(axes: Axes, rows: list[Row]) -> list[Activity]:
    boxes, colours = defaultdict(list), []
    for number, row in enumerate(rows):
        for activity, start, end in row.bars:
            top, height = BAR_SHAPES[activity]
            y0, y1 = number + top, number + top + height
            boxes[activity].append([(start, y0), (end, y0), (end, y1), (start, y1)])
            if activity == "service":
                colours.append(route_colour(row.mcv))
    drawn = [activity for activity in _LOOKS if activity in boxes]
    for activity in drawn:
        look = dict(_LOOKS[activity])
        if activity == "service":
            look["facecolor"] = colours
        axes.add_collection(PolyCollection(boxes[activity], linewidth=0.5, snap=False, **look))
    return drawn


def _frame(axes: Axes, checked: Review, rows: list[Row]) -> None:
    low, high = time_span(checked)
    clock = checked.instance.start_time
    minutes, labels = zip(*time_ticks(low, high, clock), strict=True)
    axes.set_xticks(minutes, labels)
    axes.set(xlim=(low, high), ylim=(max(len(rows), 1), 0))
    named = range(0, len(rows), 1 + len(rows) // (_MOST_ROWS + 1))
    axes.set_yticks([k + 0.5 for k in named], [rows[k].label for k in named], size=8, color=INK)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _name_routes(axes: Axes, checked: Review, rows: list[Row]) -> None:
    top = 0
    for mcv, own in groupby(rows, lambda row: row.mcv):
        axes.axhline(top, color=FAINT, linewidth=0.8)
        name = {0: "transfers", _SKIPPED: "left uncharged"}.get(mcv) or checked.mcv_name(mcv, 14)
        axes.text(
            1.008, top + 0.5, name, va="center", weight="bold",
            color=ALERT if mcv == _SKIPPED else route_colour(mcv),
            transform=axes.get_yaxis_transform(),
        )  # fmt: skip
        top += len(list(own))


def _busiest_stations(checked: Review) -> list[StationLoad]:
    loads = [load for load in station_loads(checked) if load.plugs is not None and load.transfers]
    return sorted(loads, key=lambda load: -load.transfers)[:_MOST_STATIONS]


def _draw_plugs(axes: Axes, load: StationLoad, name: str) -> None:
    for with_queue, colour in ((True, QUEUE), (False, GREY)):
        outline = [load.outline(with_queue)] if load.steps else []
        axes.add_collection(PolyCollection(outline, facecolor=colour, linewidth=0))
    axes.axhline(load.plugs or 0, **_PLUG_LIMIT)
    axes.set(
        ylim=(0, 1.15 * load.top), yticks=sorted({0, load.plugs or 0, load.top}), ylabel="SEVs"
    )
    axes.grid(axis="x")
    axes.text(1.008, 0.5, name, va="center", weight="bold", color=GREY, transform=axes.transAxes)
