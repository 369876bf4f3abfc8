"""An instance before any plan: where its SEVs stand, and when they can be served."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.site_map import MOST_LABELS, SiteMap, key, label
from cocharge.reports.style import FAINT, GREY, INK, ROUTE_COLOURS, time_ticks
from cocharge.solving.solve import require_instance
from instances.instance import Instance
from instances.saving import PathLike
from instances.solving.problem import Problem

_EITHER, _STRANDED = ROUTE_COLOURS[:2]


def plot_instance(instance: Instance, *, path: PathLike | None = None) -> Figure:
    """Draw the SEVs that need charge on a map, beside their windows and the stations' hours."""
    require_instance(instance)
    problem, sites = Problem(instance), SiteMap(instance)
    colours = np.where(np.isfinite(problem.transfer_cost), _EITHER, _STRANDED)
    subtitle = f"SEVs to charge: {problem.size:,}, needing {problem.need.sum():,.0f} kWh"
    with house_style():
        height = np.clip(1.8 + 0.17 * (problem.size + len(instance.stations)), 4.6, 9)
        figure = new_figure(10, height, instance.title, subtitle)
        on_map, windows = figure.subplots(1, 2, width_ratios=(5, 4))
        keys = sites.frame(on_map)
        size = 8 if sites.is_crowded else 60
        on_map.scatter(*sites.at[sites.sevs].T, s=size, c=colours, linewidths=0, zorder=5)
        sites.name_sevs(on_map)
        kinds = {_EITHER: "SEV", _STRANDED: "SEV that cannot be transferred"}
        keys += [key(name, "o", colour) for colour, name in kinds.items() if colour in colours]
        if problem.size:
            _draw_windows(windows, problem, colours)
            keys.append(key("direct drive from the depot", "|", markeredgewidth=2))
        figure.legend(handles=keys, loc="outside lower center", ncols=6, columnspacing=1.2)
    return save_figure(figure, path)


def _draw_windows(axes: Axes, problem: Problem, colours: np.ndarray) -> None:
    instance, horizon = problem.instance, problem.parameters.horizon_min
    order = np.lexsort((problem.latest, problem.earliest))
    is_named = problem.size + len(instance.stations) <= MOST_LABELS
    stations = instance.stations if is_named else ()
    spans = [*zip(problem.earliest[order], problem.latest[order], strict=True)]
    spans += map(instance.window, stations)
    bars = LineCollection(
        [[(first, row), (last, row)] for row, (first, last) in enumerate(spans)],
        colors=[*colours[order], *[FAINT] * len(stations)], alpha=0.8, capstyle="butt",
        linewidths=np.clip(300 / len(spans), 0.3, 11),
    )  # fmt: skip
    axes.add_collection(bars)
    drives = [
        kind.earliest + instance.minutes(instance.depot_number[kind.depot], problem.place[order])
        for kind in instance.fleet
    ]
    rows = np.arange(problem.size)
    axes.scatter(
        np.min(drives, axis=0), rows, marker="|", c=INK, s=110 if is_named else 2, zorder=3
    )
    names = [label(problem.sevs[k].id) for k in order] + [label(s.id) for s in stations]
    axes.set_yticks(range(len(names)) if is_named else [], names if is_named else [], color=INK)
    for row, k in enumerate(order if is_named else ()):
        axes.text(
            1.01, row, f"{problem.need[k]:.0f} kWh", size=8, color=GREY, va="center",
            transform=axes.get_yaxis_transform(),
        )  # fmt: skip
    axes.set_xticks(*zip(*time_ticks(0, horizon, instance.start_time), strict=True))
    axes.set(xlim=(0, horizon), ylim=(len(spans) - 0.4, -0.6))
    axes.set_xlabel("when charging may start" + ("" if instance.start_time else ", in minutes"))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
