"""Give an instance the distances and times of the fastest routes on a map."""

from __future__ import annotations

from typing import Any

import numpy as np

from instances.distances import Bools, Floats, Ints
from instances.errors import InputError
from instances.instance import Instance, Sev, Station
from instances.progress import progress_on_screen
from instances.readers.messages import naming, note, some
from instances.readers.roads.coverage import FAR_KM, Places
from instances.readers.roads.osm.extract import Extract, read_extract
from instances.readers.roads.osm.road_map import OFF_ROAD_KMH, RoadMap
from instances.readers.roads.osm.snapping import Snaps, snap
from instances.saving import PathLike


def on_roads(instance: Instance, path: PathLike, traffic: float, drop_unservable: bool) -> Instance:
    if not instance.is_geographic:
        has = "only x and y" if instance.depot.axes else "no positions"
        raise InputError(f"has {has}, and --roads needs each place's lat and lon")
    places = Places.of(instance)
    places.require_within_limit()
    with naming(path):
        kept = places.worth_keeping(np.zeros(len(places), bool))
        return _routed(_only(instance, places, kept), path, traffic, drop_unservable)


def _routed(instance: Instance, path: PathLike, traffic: float, drop_unservable: bool) -> Instance:
    places = Places.of(instance)
    spots, spot = _distinct(instance.coordinates)

    with progress_on_screen() as progress:
        progress.stage("reading the map")
        extract = read_extract(path)
        progress.stage("putting the places on the roads")
        placing = snap(extract, spots)
    box, snaps = _box(extract), placing.leaving
    _require_overlap(box, spots, snaps)
    far = {
        int(k): _why_far(box, spots[spot[k]], snaps.gap_km[spot[k]])
        for k in np.flatnonzero(snaps.segment[spot] < 0)
    }
    kept = places.without_far(far, drop_unservable)
    outcome = "none that leads to the depot and back is nearer, and the straight way counts"
    places.note_moved(snaps.gap_km[spot], f"{outcome} at {OFF_ROAD_KMH} km/h")
    is_private = (snaps.segment >= 0) & placing.last_resort[snaps.segment]
    if names := [places.names[k] for k in np.flatnonzero(is_private[spot] & places.needed)]:
        note(f"reached by a private road or gate: {some(names)}")
    with progress_on_screen() as progress:
        streets = RoadMap(extract, spots, placing, progress)
    km, minutes = streets.matrices()
    places.remarks.append(f"Distances and times are from a map {streets.credit}.")
    rows = np.ix_(spot[kept], spot[kept])
    return _only(instance, places, kept).replace(
        distance_km=_rounded_up(km, 3)[rows],
        travel_min=_rounded_up(minutes * traffic, 2)[rows],
        streets=streets,
    )


def _only(instance: Instance, places: Places, kept: Bools) -> Instance:
    return instance.replace(
        stations=places.among(kept, Station),
        sevs=places.among(kept, Sev),
        description=places.described(instance.description),
    )


def _rounded_up(values: Floats, decimals: int) -> Floats:
    """Short in a saved file. Upwards, so that no detour gains by it and only one spot is at 0."""
    return (
        np.where(values > 0, np.maximum(1, np.ceil(values * 10**decimals - 1e-6)), 0) / 10**decimals
    )


def _distinct(positions: Floats) -> tuple[Floats, Ints]:
    """The positions that differ, with the depot's first, and which of them each place has."""
    numbers: dict[tuple[float, ...], int] = {}
    spot = [numbers.setdefault(tuple(row), len(numbers)) for row in positions.tolist()]
    return np.array(list(numbers)), np.array(spot)


def _box(extract: Extract) -> Floats:
    used = extract.positions[np.concatenate([extract.tail, extract.head])]
    return np.array([used.min(axis=0), used.max(axis=0)])


def _inside(box: Floats, positions: Floats) -> Any:
    return ((positions >= box[0]) & (positions <= box[1])).all(axis=-1)


def _why_far(box: Floats, position: Floats, gap_km: float) -> str:
    where = "is" if _inside(box, position) else "is off the map,"
    return f"{where} {gap_km:,.2f} km from the nearest road that leads to the depot and back"


def _require_overlap(box: Floats, spots: Floats, snaps: Snaps) -> None:
    if (snaps.segment >= 0).any():
        return
    if np.isinf(snaps.gap_km).all():
        raise InputError("has no road on which a car can drive both there and back")
    if _inside(box, spots).any():
        return
    (low, high), swapped = box, _inside(box, spots[:, ::-1]).any()
    raise InputError(
        f"is a map of somewhere else: it covers lat {low[0]:.3f} to {high[0]:.3f} and lon "
        f"{low[1]:.3f} to {high[1]:.3f}, but the depot is at {spots[0, 0]:.3f}, {spots[0, 1]:.3f}, "
        f"and no place is within {1000 * FAR_KM:.0f} m of its roads"
        + "; the places' lat and lon seem to be swapped"
        * bool(swapped)
    )
