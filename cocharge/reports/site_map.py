"""A bare map of an instance's places, on which other figures draw."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cocharge.reports.canvas import Canvas
from cocharge.reports.style import FAINT, GREY, INK, shortened
from instances.distances import Floats
from instances.instance import Instance
from instances.plan.text import printable

MOST_LABELS = 60
BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}  # for text over lines


def label(text: str, length: int = 12) -> str:
    return shortened(printable(text), length)


def key(name: str, marker: str = "", colour: str = INK, **look: Any) -> Line2D:
    """An entry of a legend: a marker, or without one, a line."""
    look = {"linestyle": "" if marker else "-", "markersize": 8} | look
    return Line2D([], [], label=name, marker=marker, color=colour, **look)


class SiteMap:
    """`at` has a point for each place. SEVs that share a spot stand in a ring round it."""

    def __init__(self, instance: Instance, ring: float = 30.0, apart: float = 0.0) -> None:
        """Up to 15 SEVs, spots that are closer than `apart` pixels are moved away to that."""
        self.instance, self.canvas = instance, Canvas(instance)
        self.is_crowded = len(instance.planned) > MOST_LABELS
        self.at = self.canvas.pixels.copy()
        self.sevs = [instance.sev_number[sev.id] for sev in instance.planned]
        is_small = len(self.sevs) <= 15 and len(instance.stations) <= 15
        self._ring = ring if is_small else 3.0 if self.is_crowded else 0.55 * ring
        spots, points = defaultdict(list), set(instance.point_number.values())
        for place in (*sorted(points), *self.sevs):
            spots[tuple(self.at[place].round(3))].append(place)
        centres = np.array(list(spots))
        is_shared = np.array([bool(set(places[1:]) - points) for places in spots.values()])
        if apart and is_small:
            centres = _spread(centres, apart / 2 + self._ring * is_shared)
        self._shared = centres[is_shared]
        self._outward = np.zeros_like(self.at)
        for centre, places, has_ring in zip(centres, spots.values(), is_shared, strict=True):
            self.at[places] = centre
            if has_ring:
                sevs = [place for place in places if place not in points]
                turn = np.pi * (1 + 2 * np.arange(len(sevs)) / len(sevs))
                self._outward[sevs] = np.column_stack([np.cos(turn), np.sin(turn)])
        self.at += self._ring * self._outward

    def frame(self, axes: Axes) -> list[Line2D]:
        """Draw all but the SEVs themselves. Returns entries for a legend."""
        instance, canvas = self.instance, self.canvas
        framed = self.at[[*instance.point_number.values(), *self.sevs]]
        middle, half = (framed.min(0) + framed.max(0)) / 2, np.ptp(framed, axis=0) / 2 + 70
        half = np.maximum(half, 0.6 * half.max())
        (left, top), (right, bottom) = middle - half, middle + half
        axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
        if canvas.sketched:
            axes.set_xlabel("A sketch: positions are estimated from distances")
        else:
            km, pixels = canvas.scale_bar
            axes.plot([right - 20 - pixels, right - 20], [bottom - 16] * 2, color=GREY, linewidth=2)
            axes.text(right - 20, bottom - 24, f"{km:g} km", size=8, color=GREY, ha="right")
        circle = self._ring * np.exp(1j * np.linspace(0, 2 * np.pi, 40))
        for x, y in () if self.is_crowded else self._shared:
            axes.fill(x + circle.real, y + circle.imag, color=FAINT, alpha=0.4, lw=0, zorder=0)
        for points, shape in ((instance.depot_number, "s"), (instance.station_number, "^")):
            at = self.at[list(points.values())]
            axes.scatter(
                at[:, 0], at[:, 1], s=90, c=INK, marker=shape, edgecolors="white", zorder=4
            )
            for name, point in zip(points, at, strict=True) if len(at) <= MOST_LABELS else ():
                axes.annotate(
                    label(name), point, xytext=(0, -14), textcoords="offset points", ha="center",
                    size=8, weight="bold", zorder=6, bbox=BACKING,
                )  # fmt: skip
        keys = [key("depot", "s"), key("station", "^")][: 1 + bool(instance.stations)]
        shows_spots = len(self._shared) and not self.is_crowded
        return [*keys, key("one spot", "o", FAINT, markersize=12)] if shows_spots else keys

    def name_sevs(self, axes: Axes) -> None:
        """Each id goes on the side away from the centre of its spot, or else of the map."""
        for sev, place in zip(self.instance.planned, self.sevs, strict=True):
            if not self.is_crowded:
                away = self._outward[place]
                away = away if away.any() else self.at[place] - self.at[self.sevs].mean(0) - [0, 1]
                name = label(sev.id)
                offset = away / (np.hypot(*away) or 1) * [9 + 3 * len(name), -12]
                axes.annotate(
                    name, self.at[place], xytext=tuple(offset), textcoords="offset points",
                    ha="center", va="center", size=8.5, zorder=4.5, bbox=BACKING,
                )  # fmt: skip


def _spread(centres: Floats, radii: Floats) -> Floats:
    """Push circles of these radii apart, a little at a time."""
    for _ in range(50):
        between = centres[:, None] - centres
        distance = np.linalg.norm(between, axis=2)
        overlap = np.maximum(0, radii[:, None] + radii - distance)
        centres = centres + (between * (overlap / (4 * distance + 1e-9))[..., None]).sum(axis=1)
    return centres
