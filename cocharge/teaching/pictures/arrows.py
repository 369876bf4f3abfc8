"""The arcs of a graph, bent so that the two ways between a pair of nodes stay apart."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from instances.distances import Floats


def draw_arc(
    axes: Axes, tail: Floats, head: Floats, bend: float, width: float, **look: Any
) -> None:
    """`bend` is twice the height of the curve, as a share of its length."""
    look = {"shrinkA": 5, "shrinkB": 6} | look
    arrow = FancyArrowPatch(
        tuple(tail), tuple(head), connectionstyle=f"arc3,rad={bend}", arrowstyle="-|>",
        linewidth=width, mutation_scale=7 + 0.9 * width, capstyle="butt", joinstyle="miter",
        **look,
    )  # fmt: skip
    axes.add_artist(arrow).set_in_layout(False)
