"""Compiled searches for the sets of SEVs whose subset-row cuts an LP solution breaks.

`visits` is [SEV, route], over the routes in use.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from formulation.routes.pricing.kernels.layout import NONE, Int32s
from instances.distances import Floats, Ints
from instances.solving.compiled import entry

LEAST_EXCESS = 0.02
_MOST_STEPS = 15


@entry
def find_triples(
    together: Floats, visits: NDArray[np.int8], flow: Floats, triples: Ints, excess: Floats
) -> int:
    """List sets of three SEVs where the routes that visit two or more add up to over 1.

    `together` is the flow on routes with both of two SEVs.
    """
    found, size = 0, len(together)
    for i in range(size):
        for j in range(i + 1, size):
            if not 1e-6 < together[i, j] < 1 - 1e-6:
                continue
            for k in range(i + 1, size):
                if k == j or (k < j and together[i, k] > 1e-6):
                    continue
                if together[i, j] + together[i, k] + together[j, k] < 1 + LEAST_EXCESS:
                    continue
                used = 0.0
                for route in range(len(flow)):
                    count = visits[i, route] + visits[j, route] + visits[k, route]
                    used += flow[route] * (count >> 1)
                if used > 1 + LEAST_EXCESS:
                    triples[found, 0], triples[found, 1], triples[found, 2] = i, j, k
                    excess[found] = used - 1
                    found += 1
                    if found == len(excess):
                        return found
    return found


@entry
def improve_sets(
    visits: NDArray[np.int8],
    stops: Int32s,
    flow: Floats,
    weights: Ints,
    floors: Ints,
    sets: Ints,
    used: Floats,
    sums: Ints,
    gain: Floats,
) -> None:
    """Local search: each place in a set, in turn, goes to the SEV that adds most to `used`.

    The sets come with their last places NONE. `floors` is each sum of weights over the divisor.
    `sums`, by route, and `gain`, by SEV, are room to work in.
    """
    depot, size = len(visits), len(weights)
    for number in range(len(sets)):
        members = sets[number]
        for route in range(len(flow)):
            sums[route] = 0
            for place in range(3):
                sums[route] += weights[place] * visits[members[place], route]
        unchanged = 0
        for turn in range(3, 3 + _MOST_STEPS):
            place = turn % size
            weight, old = weights[place], members[place]
            for sev in range(depot):
                gain[sev] = 0.0
            for route in range(len(flow)):
                if old != NONE:
                    sums[route] -= weight * visits[old, route]
                if floors[sums[route] + weight] > floors[sums[route]]:
                    for stop in range(1, stops.shape[1]):
                        if stops[route, stop] == depot:
                            break
                        gain[stops[route, stop]] += flow[route]
            best, most = old, -1.0 if old == NONE else gain[old] + 1e-9
            for member in members:
                if member != NONE:
                    gain[member] = -1.0
            for sev in range(depot):
                if gain[sev] > most:
                    best, most = sev, gain[sev]
            members[place], used[number] = best, 0.0
            for route in range(len(flow)):
                sums[route] += weight * visits[best, route]
                used[number] += flow[route] * floors[sums[route]]
            unchanged = unchanged + 1 if best == old else 0
            if unchanged == size - 1:
                break
