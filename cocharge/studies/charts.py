"""The studies' charts. Wherever a cost is not proved, the band down to its bound is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cocharge.reports.figures import house_style, new_figure
from cocharge.reports.style import GREY, INK, route_colour, route_dashes
from cocharge.studies.evidence import Bracket, Saving
from cocharge.studies.job import show_value
from instances.plan import OPTIMALITY_TOLERANCE
from instances.plan.text import printable

Curves = Mapping[str, Sequence[Bracket]]  # by name, with a bracket for each point on the x axis
Levels = Mapping[float, Sequence[Saving]]  # the cities at each level of one factor

MOST_PANELS = 24
_MOST_NAMED_CURVES = 18
_GAP_LABEL = "gap to the best cost (%)"
_MARKERS = "os^Dv"
_SCHEME_COLOURS = {"cooperative": 1, "fixed": 2, "mobile": 3}


def scheme_bars(title: str, brackets: Mapping[str, Bracket]) -> Figure:
    """The paper's Figure 4."""
    with house_style():
        figure = new_figure(6.4, 4.4, title, "Cost of charging by scheme")
        axes = figure.add_subplot()
        for x, (scheme, bracket) in enumerate(brackets.items()):
            colour, top, text = route_colour(_SCHEME_COLOURS[scheme]), 0.0, str(bracket)
            if bracket.best is not None:
                top, text = bracket.high, text.replace(" (", "\n(")
                axes.bar(x, bracket.low, width=0.6, color=colour)
            if bracket.best is not None and not bracket.proved:
                gap = bracket.high - bracket.low
                axes.bar(x, gap, 0.6, bracket.low, fc="white", ec=colour, hatch="////", lw=0.6)
            axes.annotate(text, (x, top), (0, 4), textcoords="offset points", ha="center")
        axes.set_xticks(range(len(brackets)), list(brackets), color=INK)
        axes.set(xlim=(-0.6, len(brackets) - 0.4), ylabel="cost")
        axes.set_ylim(0, 1.15 * max([b.high for b in brackets.values() if b.best], default=0) or 1)
        axes.grid(axis="y")
        if any(bracket.best and not bracket.proved for bracket in brackets.values()):
            key = Patch(fc="white", ec=GREY, hatch="////", label="gap: the optimum lies in here")
            figure.legend(handles=[key], loc="outside lower center")
    return figure


def cost_curves(
    title: str, names: Sequence[str], points: Sequence[Sequence[Any]], panels: Mapping[str, Curves]
) -> Figure:
    """Cost against the values of `names`, which vary in step. A lone panel has no heading."""
    shown = list(panels.items())[:MOST_PANELS]
    subtitle = "Best cost found. A band reaches down to the lower bound, where there is a gap"
    if len(shown) < len(panels):
        title += f", the first {len(shown)}"
    columns = min(len(shown), 2 if len(shown) <= 4 else 3)
    rows = -(-len(shown) // columns)
    with house_style():
        figure = new_figure(max(7.6, 4.3 * columns), 1.5 + 3 * rows, title, subtitle)
        for number, (heading, curves) in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_curves(axes, _x_axis(axes, names, points), curves)
            if len(panels) > 1:
                axes.set_title(printable(heading), size=10)
        if 1 < len(curves) <= _MOST_NAMED_CURVES:
            across = max(1, min(len(curves), 80 // (6 + max(map(len, curves)))))
            lines = axes.get_legend_handles_labels()
            figure.legend(*lines, loc="outside lower center", ncols=across)
    return figure


def _x_axis(axes: Axes, names: Sequence[str], points: Sequence[Sequence[Any]]) -> list[float]:
    """Numbers are placed by their value, and anything else in the order given."""
    x = [point[0] for point in points]
    if len(set(x)) < len(x) or any(type(value) not in (int, float) for value in x):
        x = list(range(len(points)))
    margin = 0.09 * (max(x) - min(x)) or 1
    axes.set(xlim=(min(x) - margin, max(x) + margin), xlabel="\n".join(names), ylabel="cost")
    ticked = slice(None, None, 1 + len(x) // 13)
    axes.set_xticks(x[ticked], ["\n".join(map(show_value, point)) for point in points[ticked]])
    axes.grid()
    return x


def _draw_curves(axes: Axes, x: Sequence[float], curves: Curves) -> None:
    by_x = np.argsort(x)
    for number, (name, brackets) in enumerate(curves.items(), start=1):
        colour, dashes = route_colour(number), route_dashes(number)
        ends = [(b.low, b.high) if b.best else (np.nan, np.nan) for b in brackets]
        at, (low, high) = np.array(x)[by_x], np.array(ends)[by_x].T
        axes.fill_between(at, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.vlines(at, low, high, color=colour, alpha=0.5)  # a lone point has no band
        axes.plot(
            at, high, color=colour, label=name, linestyle=(0, dashes) if dashes else "-",
            # Hollow markers of different shapes still show where curves coincide.
            marker=_MARKERS[(number - 1) % len(_MARKERS)], markersize=8, markerfacecolor="none",
        )  # fmt: skip
        for place, bracket in zip(x, brackets, strict=True):
            if bracket.best is None:
                axes.annotate(
                    "infeasible" if bracket.infeasible else "no plan", (place, 1),
                    (0, -10 * number), ("data", "axes fraction"), "offset points",
                    color=colour, size=7.5, ha="center", in_layout=False,
                )  # fmt: skip
    # Rounding in the last digits must not fill the chart when the cost is flat.
    bottom, top = axes.get_ylim()
    spare = max(0.0, 0.02 * abs(top) - (top - bottom)) / 2
    axes.set_ylim(bottom - spare, top + spare)


def saving_strips(title: str, by_rival: Mapping[str, Mapping[str, Levels]]) -> Figure:
    """A dot for each city's saving, with a row for each rival scheme and a column a factor."""
    subtitle = "What cooperation saves. A dot is a city, and its whisker is what the gaps allow"
    with house_style():
        figure = new_figure(10.5, 1.2 + 2.4 * len(by_rival), title, subtitle)
        columns = max(map(len, by_rival.values()))
        panels = figure.subplots(len(by_rival), columns, sharey="row", squeeze=False)
        for row, (scheme, factors) in zip(panels, by_rival.items(), strict=True):
            row[0].set_ylabel(f"saving against {scheme} (%)")
            for axes, (factor, levels) in zip(row, factors.items(), strict=True):
                _draw_strip(axes, levels, route_colour(_SCHEME_COLOURS[scheme]))
                axes.set_xlabel(factor)
    return figure


def _draw_strip(axes: Axes, levels: Levels, colour: str) -> None:
    for x, savings in enumerate(levels.values()):
        at = x + np.linspace(-0.3, 0.3, len(savings) + 2)[1:-1]
        found, least, most = 100 * np.array([astuple(s) for s in savings]).reshape(-1, 3).T
        axes.vlines(at, least, most, color=colour, alpha=0.5, linewidth=1)
        axes.plot(at, found, "o", color=colour, markersize=4)
    axes.set_xticks(range(len(levels)), [show_value(level) for level in levels])
    axes.set_xlim(-0.55, len(levels) - 0.45)
    axes.grid(axis="y")


def convergence(
    runs: Mapping[str, Sequence[Sequence[tuple[float, float]]]], limit: float
) -> Figure:
    """Each competitor's runs are lists of (second, gap from then on)."""
    subtitle = "Mean over instances and seeds. A run counts as 100% until it has a plan"
    end = max([limit, *(steps[-1][0] for own in runs.values() for steps in own)])
    at = np.geomspace(limit / 1000, 1.05 * end, 600)
    with house_style():
        figure = new_figure(7, 4.6, "Convergence", subtitle)
        axes = figure.add_subplot(xscale="log", xlabel="seconds", ylabel=_GAP_LABEL)
        for number, (name, own) in enumerate(runs.items(), start=1):
            steps = (np.array(each).T for each in own)
            gaps = [gap[np.searchsorted(since, at, "right") - 1] for since, gap in steps]
            _draw_steps(axes, at, 100 * np.mean(gaps, axis=0), name, number)
        axes.axvline(limit, color=GREY, linewidth=0.8, linestyle=":")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        axes.set(xlim=(at[0], at[-1]), ylim=(-0.01, 130))
        _finish_steps(figure, axes)
    return figure


def performance_profile(gaps: Mapping[str, Sequence[float]]) -> Figure:
    """After Dolan and Moré, on cost. A run without a plan has an infinite gap."""
    subtitle = "The share of runs that end within a gap. Higher is better"
    with house_style():
        figure = new_figure(7, 4.6, "Performance profile", subtitle)
        axes = figure.add_subplot(xlabel=_GAP_LABEL, ylabel="runs (%)")
        for number, (name, own) in enumerate(gaps.items(), start=1):
            ends = 100 * np.sort(own)
            at = np.array([0, *ends[np.isfinite(ends)], 100])
            within = np.searchsorted(ends, at + 100 * OPTIMALITY_TOLERANCE, "right")
            _draw_steps(axes, at, 100 * within / len(own), name, number)
        axes.set_xscale("symlog", linthresh=0.1, linscale=0.5)
        axes.set(xlim=(0, 100), ylim=(-2, 102))
        _finish_steps(figure, axes)
    return figure


def _draw_steps(axes: Axes, x: Any, y: Any, name: str, number: int) -> None:
    """Dashes keep curves apart where they coincide, and in black and white."""
    dashes = ("-", "--", "-.", ":")[(number - 1) % 4]
    axes.step(x, y, dashes, where="post", color=route_colour(number), label=printable(name))


def _finish_steps(figure: Figure, axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid()
    if curves := [line for line in axes.lines if line.get_drawstyle() == "steps-post"]:
        figure.legend(handles=curves, loc="outside lower center", ncols=min(len(curves), 4))
