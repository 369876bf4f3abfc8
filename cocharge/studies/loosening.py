"""Which steps of a sweep only loosen a limit, so that the tighter plan is a start for the looser.

A mistake here could not give a false result, since every start is checked.
"""

import math
from collections.abc import Mapping
from typing import Any

from cocharge.studies.grid import Axis, Grid

Position = tuple[int, ...]

_NONE_IS_NO_LIMIT = ("max_mcvs", "count", "plugs", "drivers", "latest")
_MORE_IS_LOOSER = (*_NONE_IS_NO_LIMIT, "max_parallel", "mcv_battery_kwh", "horizon_min")
_WORDS = {
    "windows": {"hard": 0, "soft": 1},
    "scheme": {"fixed": 0, "mobile": 0, "cooperative": 1},
    "recharge": {"none": 0, "depot": 1, "stations": 1, "anywhere": 2},
}
_NEAREST = 3  # tighter values to look back at; more than one, since a run may fail


def tighter_positions(grid: Grid) -> dict[Position, list[Position]]:
    """For each position, those that differ along one axis, and only by tighter limits."""
    tighter = [_tighter_points(axis) for axis in grid.axes]
    return {
        position: [
            (*position[:k], other, *position[k + 1 :])
            for k, point in enumerate(position)
            for other in tighter[k][point]
        ]
        for position in grid.positions()
    }


def _tighter_points(axis: Axis) -> list[list[int]]:
    steps = axis.steps
    if not any(_looseness(name, step[name]) is not None for step in steps for name in step):
        return [[] for _ in steps]
    below = [[k for k, other in enumerate(steps) if _loosens(other, step)] for step in steps]
    return [sorted(points, key=lambda k: -len(below[k]))[:_NEAREST] for points in below]


def _loosens(before: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    changed = (name for name in after if before[name] != after[name])
    pairs = [(_looseness(name, before[name]), _looseness(name, after[name])) for name in changed]
    return bool(pairs) and all(a is not None and b is not None and a < b for a, b in pairs)


def _looseness(name: str, value: Any) -> float | None:
    """None for what is no limit, such as a price."""
    field = name.rpartition(".")[2]
    if value is None:
        return math.inf if field in _NONE_IS_NO_LIMIT else None
    if field == "earliest":
        return -value
    return value if field in _MORE_IS_LOOSER else _WORDS.get(field, {}).get(value)
