"""The saved reply of a router's table service: OSRM, Valhalla, GraphHopper, openrouteservice.

A reply has no ids. Its rows are the places in the instance's order, which its coordinates confirm.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from instances.distances import Floats, Ints, haversine_km
from instances.errors import InputError
from instances.readers.messages import note
from instances.readers.roads.coverage import FAR_KM, Places
from instances.readers.roads.given.checks import DISTANCES, TIMES, Given
from instances.readers.tables.headings import unit_named

LISTING = "'cocharge convert --places' lists them in the order needed"
_SLACK_KM = 0.05


class _Raw(NamedTuple):
    distances: Any
    seconds: Any
    unit: Any
    # Of the rows and of the columns: (lat, lon) on the road, and the km moved to get there.
    edges: list[Floats]


def read_reply(content: Any, places: Places, source: str, unit: str | None) -> dict[str, Given]:
    """`unit` counts only for a reply that shows neither its unit nor its router."""
    if isinstance(content, dict) and content.get("status") == "finished":  # GraphHopper's batch
        content = content.get("solution")
    _refuse_failure(content)
    try:
        raw = _valhalla(content) if "sources_to_targets" in content else _plain(content, unit)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a part has the wrong form"
        raise InputError(f"is not a router's table as its documentation has it: {cause}") from None
    if (unit := unit_named(str(raw.unit))) not in DISTANCES.per:
        raise InputError(f"units: should be m, km or mi, got {raw.unit!r:.60}")
    km, seconds = _square(raw.distances, "distances"), _square(raw.seconds, "durations")
    sizes = {len(part) for part in (km, seconds, *raw.edges) if part is not None}
    if km is None and seconds is None:
        raise InputError("holds neither distances nor durations")
    if len(sizes) > 1:
        raise InputError(f"has lists of different lengths: {' and '.join(map(str, sorted(sizes)))}")
    numbers = _numbers(sizes.pop(), places)

    far: dict[int, str] = {}
    if places.is_geographic and places.points is not None and raw.edges:
        for edge in raw.edges:
            far |= _check_order(edge, numbers, places)
        gaps = np.zeros(len(places))
        gaps[numbers] = haversine_km(places.points[numbers], raw.edges[0][:, :2])
        places.note_moved(gaps, "the router's legs end at the road")
    else:
        note("there are no coordinates by which to check the order of its places")
    if estimated := content.get("fallback_speed_cells"):
        count = len(estimated) if isinstance(estimated, list) else "some"
        note(f"the router found no road for {count} legs, and took the straight line")

    if km is not None and seconds is not None:  # Valhalla gives a distance where there is no way
        km[np.isinf(seconds)] = seconds[np.isinf(km)] = np.inf
    matrices = {}
    for measure, values, own in ((DISTANCES, km, unit), (TIMES, seconds, "seconds")):
        if values is not None:
            values[places.at_one_spot(numbers) & ~np.eye(len(numbers), dtype=bool)] = 0
            values /= 1 / measure.per[own]  # a product with 0.001 would be off in its last digit
            matrices[measure.noun] = Given(measure, values, numbers, source, own, far)
    return matrices


def _refuse_failure(content: Any) -> None:
    content = content if isinstance(content, dict) else {}
    is_table = content.keys() & {"sources_to_targets", "distances", "durations", "times"}
    error = content.get("error") or (not is_table and content.get("message"))
    if error or content.get("code", "Ok") != "Ok":
        error = error or content.get("message") or content["code"]
        said = error.get("message", error) if isinstance(error, dict) else error
        raise InputError(f"is a router's error message: {said!s:.300}")
    if "weights" in content and not is_table:
        raise InputError("holds only weights; ask GraphHopper for out_arrays distances and times")
    if not is_table:
        kind = "a route, and " if content.keys() & {"routes", "trip", "paths"} else ""
        raise InputError(
            f"is {kind}not the table or matrix reply of OSRM, Valhalla, GraphHopper or "
            "openrouteservice; give any other router's as a matrix with ids on both edges"
        )


def _edges(
    content: dict[str, Any], keys: tuple[str, str], read: Callable[[Any], Any]
) -> list[Floats]:
    """A place that the router could not put on a road is null."""
    lists = [content[key] for key in keys if content.get(key)]
    # Older versions of Valhalla wrap each list in another.
    lists = [points[0] if isinstance(points[0], list) else points for points in lists]
    edges = [
        np.array([(None,) * 3 if point is None else read(point) for point in points], float)
        for points in lists
    ]
    if any((np.abs(edge[:, :2]) > 180).any() for edge in edges):
        raise InputError("has coordinates that are not in degrees")
    return edges


def _plain(content: dict[str, Any], unit: str | None) -> _Raw:
    """The others share a layout, and have metres unless openrouteservice echoes another unit."""

    def waypoint(point: dict[str, Any]) -> tuple[Any, ...]:
        lon, lat = point["location"][:2]
        metres = point.get("distance", point.get("snapped_distance"))
        return lat, lon, None if metres is None else metres / 1000

    about = content.get("metadata") or content.get("info")
    if about or "code" in content or unit is None:
        unit = (about or {}).get("query", {}).get("units", "m")
    edges = _edges(content, ("sources", "destinations"), waypoint)
    return _Raw(
        content.get("distances"), content.get("durations", content.get("times")), unit, edges
    )


def _valhalla(content: dict[str, Any]) -> _Raw:
    """A cell for each leg, or two plain matrices where `verbose` was false."""
    table = content["sources_to_targets"]
    if isinstance(table, dict):
        distances, seconds = table.get("distances"), table.get("durations")
    else:
        for i, row in enumerate(table):
            for j, cell in enumerate(row):
                if (cell.get("from_index", i), cell.get("to_index", j)) != (i, j):
                    raise InputError(f"row {i + 1}, cell {j + 1}: its indices are of another leg")
        distances, seconds = (
            [[c[key] for c in row] for row in table] for key in ("distance", "time")
        )
    edges = _edges(
        content, ("sources", "targets"), lambda point: (point["lat"], point["lon"], None)
    )
    return _Raw(distances, seconds, content.get("units", "km"), edges)


def _square(rows: Any, key: str) -> Floats | None:
    if rows is None:
        return None
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{key}: should be a list of rows")
    if widths := {len(row) for row in rows} - {len(rows)}:
        raise InputError(
            f"{key}: has {len(rows)} rows, and one of {min(widths)} cells; ask the router for the "
            "way from every place to every place"
        )
    if not {type(cell) for row in rows for cell in row} <= {int, float, type(None)}:
        raise InputError(f"{key}: each cell should be a number, or null for no way")
    try:
        values = np.array(rows, float)
    except OverflowError:
        raise InputError(f"{key}: holds a number with too many digits") from None
    # What is far out of range is refused later, and must not overflow before.
    return np.where(values < np.inf, np.clip(values, -1e18, 1e18), np.inf)


def _numbers(size: int, places: Places) -> Ints:
    """A reply covers every place, or all but the SEVs that need no charge."""
    needed = np.flatnonzero(places.needed)
    if size not in (len(needed), len(places)):
        every = f", or {len(places)} with the SEVs that need no charge" * (
            len(needed) < len(places)
        )
        raise InputError(f"has {size} places, but the instance has {len(needed)}{every}; {LISTING}")
    return needed if size == len(needed) else np.arange(size)


def _check_order(edge: Floats, numbers: Ints, places: Places) -> dict[int, str]:
    """Refuses a wrong order, and returns the places that are far from a road.

    A router moves each place to its nearest road. So no other point of the reply is nearer to it,
    and it is no farther from its own than the router says that it was moved.
    """
    assert places.points is not None
    ours, theirs, moved = places.points[numbers], edge[:, :2], edge[:, 2]
    gaps = haversine_km(ours, theirs)
    if not (gaps <= FAR_KM).any():
        swapped = (haversine_km(ours[:, ::-1], theirs) < 10 * FAR_KM).any()
        if swapped or not any((haversine_km(point, theirs) <= FAR_KM).any() for point in ours):
            cause = "are" if swapped else "may be"
            raise InputError(
                f"is about somewhere else: none of its points is near a place; latitude and "
                f"longitude {cause} swapped in the request, or the router has another map"
            )
    faults = []
    for k in np.flatnonzero(gaps > _SLACK_KM):
        others = np.nan_to_num(haversine_km(ours[k], theirs), nan=np.inf)
        if gaps[k] > _SLACK_KM + (others.min() if np.isnan(moved[k]) else 1.01 * moved[k]):
            better = f", which is at point {others.argmin() + 1}" * bool(others.min() <= _SLACK_KM)
            faults.append(
                f"point {k + 1} is {gaps[k]:,.2f} km from {places.names[numbers[k]]}{better}"
            )
    if faults:
        raise InputError([f"its places are not the instance's, in its order; {LISTING}", *faults])
    return {
        int(numbers[k]): "has no road near it, says the router"
        if np.isnan(gaps[k])
        else f"is {gaps[k]:,.2f} km from where the router put it on a road"
        for k in np.flatnonzero(~(gaps <= FAR_KM))
    }
