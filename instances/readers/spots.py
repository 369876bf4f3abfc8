"""Joining SEVs that stand close together into one spot, where they can charge in parallel."""

from typing import Any

import numpy as np

from instances.distances import EARTH_RADIUS_KM, Floats, Ints
from instances.instance import MATRICES, Instance
from instances.places import Details, Place
from instances.readers.messages import note

HINT_METRES = 50
_WITHOUT_TREE = 500  # up to here, all pairs take less time than importing SciPy


def merge_spots(instance: Instance, metres: float) -> Instance:
    """Move SEVs that need charge onto a neighbour. No two in a spot were over `metres` apart."""
    places = np.array([instance.sev_number[sev.id] for sev in instance.planned], dtype=np.int64)
    centre = np.arange(len(instance.places))
    if places.size:
        centre[places] = places[_cluster_centres(instance, places, metres / 1000 + 1e-12)]
    moves = _apart(instance, np.arange(len(centre)), centre)
    if not moves.any():
        note(f"no two spots of SEVs that need charge are within {metres:g} m")
        return instance

    axes, rows = instance.depot.axes, list(instance.sev_number.values())
    sevs = [
        sev.replace(**{axis: getattr(instance.places[to], axis) for axis in axes}) if moved else sev
        for sev, to, moved in zip(instance.sevs, centre[rows], moves[rows], strict=True)
    ]
    joined = np.unique(centre[moves > 0])
    note(
        f"joined {np.isin(centre, joined).sum()} SEVs into {len(joined)} "
        f"spot{'s' * (len(joined) > 1)}; the farthest moved {1000 * moves.max():.0f} m"
    )
    matrices = {
        name: matrix[np.ix_(centre, centre)]
        for name in MATRICES
        if (matrix := getattr(instance, name)) is not None
    }
    details = {(d.kind, d.id): d for d in instance.details}
    for sev in (sev for sev, moved in zip(instance.sevs, sevs, strict=True) if moved != sev):
        known = details.get(("sev", sev.id)) or Details(kind="sev", id=sev.id)
        own = known.position or Place(**{axis: getattr(sev, axis) for axis in axes})
        details["sev", sev.id] = known.replace(position=own)
    return instance.replace(sevs=sevs, details=list(details.values()), **matrices)


def _apart(instance: Instance, one: Any, other: Any) -> Floats:
    if not instance.has_matrix:
        return instance.km(one, other)
    return np.maximum(instance.km(one, other), instance.km(other, one))


def _cluster_centres(instance: Instance, places: Ints, km: float) -> Ints:
    """For each of `places`, the index of the one whose spot it joins.

    A greedy complete-linkage clustering. The SEV with most neighbours starts a spot and takes them
    in, nearest first, as long as each is within `km` of all that are already there. So a line of
    parked cars never chains.
    """
    if instance.distance_km is None:
        points = _flat_points(instance, places)
        tree = _tree(points)
        neighbours = tree.query_ball_point(points, km, return_length=True)
        ties = list(points.T)  # so that the order of the rows does not matter
    else:
        close = _apart(instance, places[:, None], places[None, :]) <= km
        neighbours = close.sum(axis=1)
        ties = [np.array([sev.id for sev in instance.planned])]

    centres = np.where(neighbours > 1, -1, np.arange(len(places)))
    order = np.lexsort([*ties, -neighbours])
    rank = np.argsort(order)
    for seed in order:
        if centres[seed] >= 0:
            continue
        if instance.distance_km is None:
            near = np.array(tree.query_ball_point(points[seed], km))
        else:
            near = np.flatnonzero(close[seed])
        near = near[centres[near] < 0]
        near = near[np.lexsort([rank[near], _apart(instance, places[seed], places[near])])]
        while near.size:
            gaps = _apart(instance, places[near[0]], places[near])
            centres[near[gaps == 0]] = seed
            near = near[(gaps > 0) & (gaps <= km)]
    return centres


def _flat_points(instance: Instance, places: Ints) -> Floats:
    """Points in km whose straight distances are, over short ways, the instance's."""
    points = instance.coordinates[places]
    return in_space(points) if instance.is_geographic else points


def in_space(positions: Floats) -> Floats:
    """Points in km on the globe, so that neither a pole nor the date line is a special case."""
    lat, lon = np.radians(positions).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return EARTH_RADIUS_KM * unit


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points)


def hint_at_merging(instance: Instance) -> None:
    """Say so where SEVs that an MCV might fill together stand just apart."""
    sevs = [sev for sev in instance.planned if sev.mode in (None, "mobile")]
    if max(kind.max_parallel for kind in instance.fleet) < 2 or len(sevs) < 2:
        return
    places = np.array([instance.sev_number[sev.id] for sev in sevs])
    if instance.distance_km is None and len(places) > _WITHOUT_TREE:
        points, spot = np.unique(_flat_points(instance, places), axis=0, return_inverse=True)
        nearest = _tree(points).query(points, k=2)[0][spot.ravel(), 1]
    else:
        gaps = _apart(instance, places[:, None], places[None, :])
        nearest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    if count := int((nearest <= HINT_METRES / 1000).sum()):
        note(
            f"{count} SEVs that need charge stand within {HINT_METRES} m of another, but "
            f"only those at one point charge in parallel; --merge-within {HINT_METRES} joins them"
        )
