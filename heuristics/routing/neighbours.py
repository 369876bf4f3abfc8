"""Granular neighbourhoods: for each SEV, the few others that a move needs to look at."""

from __future__ import annotations

import numpy as np

from heuristics.routing.kernels.layout import Array, Node, Sev
from instances.distances import Floats
from instances.solving.records import Structs

RELATED = 64  # SEVs around a seed that a ruin may reach
ADJACENT = 8  # predecessors, and successors, beside which an SEV is tried
ADJACENT_IF_HARD = 12  # hard windows rule out most places at once, so more can be afforded

# Closeness is driving time, plus these shares of the minutes by which two windows do not fit.
WAIT_WEIGHT = 0.2
LATE_WEIGHT = 1.0
APART_WEIGHT = 0.25


def neighbours(
    cars: Structs[Node], sevs: Structs[Sev], service: Floats, minutes: Floats
) -> list[Array]:
    """The `related`, `before` and `after` lists of a case."""
    location, earliest, latest = cars["location"], cars["earliest"], cars["latest"]
    drive = minutes[np.ix_(location, location)].astype(np.float32)
    earliest, latest = earliest.astype(np.float32), latest.astype(np.float32)
    gap = drive + service[:, None].astype(np.float32)
    gap[cars["spot"][:, None] == cars["spot"]] = 0
    wait = np.maximum(0, earliest - latest[:, None] - gap)
    late = np.maximum(0, earliest[:, None] + gap - latest)
    follows = drive + WAIT_WEIGHT * wait + LATE_WEIGHT * late
    np.fill_diagonal(follows, np.inf)
    follows[~sevs["routable"]] = follows[:, ~sevs["routable"]] = np.inf
    apart = np.maximum(0, earliest - latest[:, None])
    related = np.minimum(drive, drive.T) + APART_WEIGHT * (apart + apart.T)
    np.fill_diagonal(related, -1)
    # Not the setting `windows`: soft ones that last to the horizon allow no lateness either.
    never_late = (cars["deadline"] <= cars["latest"]).all()
    adjacent = min(ADJACENT_IF_HARD if never_late else ADJACENT, len(cars) - 1)
    return [_least(related, RELATED), _least(follows.T, adjacent), _least(follows, adjacent)]


def _least(scores: Array, count: int) -> Array:
    """The columns of each row's lowest scores, in order."""
    count = min(count, len(scores))
    if count <= 0:
        return np.zeros((len(scores), 0), np.int32)
    chosen = np.sort(np.argpartition(scores, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(scores, chosen, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(chosen, order, axis=1), np.int32)
