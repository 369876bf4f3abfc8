"""Two plans side by side, with what they share faded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cocharge.reasons.difference import FATES, Diff
from cocharge.reasons.display import money
from cocharge.reports.canvas import Canvas
from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.markers import Marker, place_labels
from cocharge.reports.style import ALERT, FAINT, GREY, INK, route_colour, shortened, time_ticks
from cocharge.reports.ways import Ways
from instances.plan.text import COMPONENT_NAMES, printable
from instances.saving import PathLike

_LABEL_SCALE = 0.68  # of the canvas's pixels: a map here is smaller than its labels were made for
_MOST_NAMED = 24  # SEVs; past this, the largest changes are shown
_MOST_LABELS = 60
_SHAPES = {"mobile": "o", "fixed": "D", "skipped": "X"}

Line = tuple[int, Any, Any]  # an MCV, or 0 for a transfer, and where its two ends are


def plot_diff(difference: Diff, *, path: PathLike | None = None) -> Figure:
    """Draw both plans, the start times that moved and the costs that moved.

    `path` also saves a PNG, SVG or PDF.
    """
    canvases = [Canvas(checked.instance) for checked in difference.reviews]
    rows = max(min(len(difference.sevs), _MOST_NAMED), len(difference.costs) + 1)
    heights = [6 * max(each.height / each.width for each in canvases), 0.5 + 0.21 * rows]
    with house_style():
        title = difference.reviews[0].instance.title
        figure = new_figure(12, sum(heights) + 1.9, title, difference.summary)
        grid = figure.add_gridspec(2, 1, height_ratios=heights)
        maps, charts = grid[0].subgridspec(1, 2), grid[1].subgridspec(1, 2, width_ratios=(3, 2))
        lines = [_lines(difference, side) for side in (0, 1)]
        for side, canvas in enumerate(canvases):
            axes = figure.add_subplot(maps[side])
            _draw_lines(axes, canvas, lines[side], shared=set(lines[1 - side]))
            _draw_places(axes, canvas, difference, side, lines[side].values())
        _draw_times(figure.add_subplot(charts[0]), difference)
        _draw_costs(figure.add_subplot(charts[1]), difference)
        figure.legend(handles=_legend(difference), loc="outside lower center", ncols=8)
    return save_figure(figure, path)


def _lines(difference: Diff, side: int) -> dict[Line, tuple[int, int]]:
    checked = difference.reviews[side]
    ways, instance = Ways(checked), checked.instance

    def spot(place: int) -> Any:
        return tuple(instance.coordinates[place]) or instance.place_name(place)

    own = {stops[0].mcv: e.mcv for e in difference.mcvs if (stops := (e.before, e.after)[side])}
    legs = [(own[mcv], leg) for mcv, route in ways.routes.items() for leg in route]
    legs += [(0, there) for there, *_ in ways.transfers]
    return {(mcv, spot(a), spot(b)): (a, b) for mcv, (a, b) in legs}


def _draw_lines(
    axes: Axes, canvas: Canvas, lines: dict[Line, tuple[int, int]], shared: set[Line]
) -> None:
    axes.set(xlim=(0, canvas.width), ylim=(canvas.height, 0), xticks=[], yticks=[], aspect=1)
    groups = defaultdict(list)
    for line, ends in lines.items():
        groups[line[0], line not in shared].append(canvas.pixels[list(ends)])
    for (mcv, is_new), segments in groups.items():
        look: dict[str, Any] = {"color": route_colour(mcv), "alpha": 1 if is_new else 0.28}
        width = (2.2 if is_new else 1.1) * (1 if len(lines) < 300 else 0.4)
        style = "-" if mcv else ":"
        axes.add_collection(LineCollection(segments, linewidths=width, linestyles=style, **look))
        for tail, tip in segments if mcv and is_new and len(lines) < 300 else ():
            if np.linalg.norm(tip - tail) > 40:
                head, foot = (tail + share * (tip - tail) for share in (0.6, 0.59))
                axes.annotate("", head, foot, arrowprops={"arrowstyle": "-|>", "lw": 1.5} | look)


def _draw_places(
    axes: Axes, canvas: Canvas, difference: Diff, side: int, lines: Iterable[tuple[int, int]]
) -> None:
    instance, plan = difference.reviews[side].instance, difference.reviews[side].plan
    axes.set_title(f"{('Before', 'After')[side]}: {plan.cost:,.2f}", loc="left", size=10)
    everyone = [instance.sev_number[sev.id] for sev in instance.planned]
    x, y = canvas.pixels[everyone].T
    axes.scatter(x, y, s=14, color=FAINT, zorder=2)
    # By spot, and then by shape and colour: the names that share one marker.
    spots: dict[Any, dict[tuple[str, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    for shape, places in (("s", instance.depot_number), ("^", instance.station_number)):
        for name, place in places.items():
            spots[tuple(canvas.pixels[place])][shape, INK].append(name)
    for each in difference.sevs:
        if (at := (each.before, each.after)[side]).mode:
            spot = spots[tuple(canvas.pixels[instance.sev_number[each.sev]])]
            spot[_SHAPES[at.mode], route_colour(at.mcv or 0)].append(each.sev)
    is_crowded, markers, points = len(spots) > _MOST_LABELS, [], defaultdict(list)
    for (x, y), together in spots.items():
        for k, (look, names) in enumerate(together.items()):
            points[look].append(point := np.array([x + (0 if is_crowded else 15 * k), y]))
            across, down = point * _LABEL_SCALE
            markers.append(Marker("served", across, down, _label(",".join(names)), "", radius=5))
    for (shape, colour), where in points.items():
        size = 12 if is_crowded else 55
        x, y = np.transpose(where)
        axes.scatter(x, y, s=size, c=colour, marker=shape, lw=0, zorder=3)
    if not is_crowded:
        inked = [canvas.pixels[list(ends)] * _LABEL_SCALE for ends in lines]
        place_labels(markers, canvas.width * _LABEL_SCALE, inked)
        for marker in markers:
            x, y = np.add((marker.x, marker.y), marker.label_at) / _LABEL_SCALE
            axes.text(x, y, marker.label, size=8, ha="center", va="center_baseline", zorder=5)


def _label(text: str) -> str:
    return shortened(printable(text), 16)


def _draw_times(axes: Axes, difference: Diff) -> None:
    def shift(each: Any) -> float:
        return abs((each.after.start or 0) - (each.before.start or 0))

    shown = sorted(difference.sevs, key=lambda each: (each.change != "mode", -shift(each)))
    title = "Start of charging: hollow before, filled after"
    if len(shown) > _MOST_NAMED:
        title, shown = f"{title} ({_MOST_NAMED} of {len(shown):,} SEVs)", shown[:_MOST_NAMED]
    horizon = max(each.instance.parameters.horizon_min for each in difference.reviews)
    for row, (_, _, old, new) in enumerate(shown):
        if old.start is not None and new.start is not None:
            axes.plot([old.start, new.start], [row, row], color=FAINT)
        for at, size in ((old, 7.5), (new, 5.5)):
            colour = route_colour(at.mcv or 0)
            if at.mode is not None:  # one that is left uncharged has no time, so it goes last
                axes.plot(
                    horizon if at.start is None else at.start, row, marker=_SHAPES[at.mode],
                    color=colour, mfc="white" if at is old else colour, ms=size, clip_on=False,
                )  # fmt: skip
    axes.set_title(title if shown else "No SEV changed", loc="left", size=10)
    axes.set_yticks(range(len(shown)), [_label(f"SEV {each.sev}") for each in shown])
    clock = difference.after.start_time
    axes.set_xticks(*zip(*time_ticks(0, horizon, clock), strict=True))
    axes.set(xlim=(0, horizon), ylim=(max(1, len(shown)) - 0.4, -0.6))
    axes.set_xlabel("time" if clock else "minute")
    axes.grid(axis="x")


def _draw_costs(axes: Axes, difference: Diff) -> None:
    parts = [*difference.costs, difference.total]
    changes = [part.change for part in parts]
    colours = [ALERT if change > 0 else route_colour(3) for change in changes[:-1]]
    names = [COMPONENT_NAMES.get(part.component, part.component) for part in parts]
    bars = axes.barh(names, changes, 0.65, color=[*colours, INK])
    axes.bar_label(bars, [money(change, "+") for change in changes], padding=3, size=8)
    axes.axvline(0, color=GREY, linewidth=0.8)
    reach = 1.45 * max(map(abs, changes)) or 1.0
    axes.set(xlim=(-reach, reach), ylim=(len(parts) - 0.4, -0.6))
    axes.set_title("Change in cost", loc="left", size=10)


def _legend(difference: Diff) -> list[Line2D]:
    changed = [each.mcv for each in difference.mcvs if each.changes]
    handles = [Line2D([], [], color=route_colour(k), lw=2.2, label=f"MCV {k}") for k in changed]
    modes = {at.mode for each in difference.sevs for at in (each.before, each.after)}
    return [
        *(handles if len(handles) <= 10 else ()),
        Line2D([], [], color=GREY, linestyle=":", lw=2.2, label="transfer"),
        Line2D([], [], color=GREY, alpha=0.28, label="faded: in both plans"),
        *(
            Line2D([], [], color=GREY, linestyle="", marker=shape, label=FATES[mode])
            for mode, shape in _SHAPES.items()
            if mode in modes
        ),
    ]
