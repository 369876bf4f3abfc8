"""Join a forward sweep to a backward one, to find the best route through each stay and each leg.

The forward table has the cost of getting to a spot by some step, and the backward one the cost of
getting home from there. Their sum gives many good routes from one pair of sweeps, and ranks the
legs so that later sweeps need try only a few. This only helps to find good duals. No bound rests on
it.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.time_grid.kernels.layout import (
    DEAR,
    NONE,
    Float32s,
    Int32s,
    Sevs,
    Stay,
    Sweep,
    rounded,
)
from formulation.routes.time_grid.kernels.stays import serve
from formulation.routes.time_grid.kernels.sweep import span
from instances.distances import Ints
from instances.solving.compiled import entry, inlined


@entry
def best_stays(forward: Sweep, backward: Sweep, value: Ints, best: Ints) -> None:
    """[spot, part of the shift]: lower `value` to that of the best route, and note its stay."""
    steps = forward.free.shape[1]
    for k in range(len(forward.stays)):
        stay = forward.stays[k]
        spot, part = stay.spot, stay.begin * value.shape[1] // steps
        rest = backward.arrived[spot, steps - 1 - stay.end]
        whole = forward.arrived[spot, stay.begin] - stay.prize + rest
        if whole < value[spot, part]:
            value[spot, part], best[spot, part] = whole, k


@entry
def trace(
    sevs: Sevs, forward: Sweep, backward: Sweep, through: Ints, stops: Int32s, scratch: Ints
) -> None:
    """Write the SEVs of the best route through each of these stays, in no order, from column 1."""
    for route in range(len(through)):
        stay, count = forward.stays[through[route]], 1
        count = _add(sevs, stay, False, stops[route], count, scratch)
        for sweep, mirrored in ((forward, False), (backward, True)):
            k = _stay_before(sweep, stay.spot, span(stay, mirrored, sevs.last_step)[0])
            while k != NONE:
                count = _add(sevs, sweep.stays[k], mirrored, stops[route], count, scratch)
                k = _stay_before(sweep, sweep.stays[k].spot, sweep.stays[k].begin)


@inlined
def _stay_before(sweep: Sweep, spot: int, step: int) -> int:
    """NONE if the best arrival is from the depot."""
    arcs = sweep.arcs
    for k in range(arcs.first[spot], arcs.first[spot + 1]):
        tail, (cost, steps) = arcs.tail[k], rounded(sweep.rates, arcs.km[k], arcs.duration[k])
        if steps <= step and sweep.free[tail, step - steps] + cost == sweep.arrived[spot, step]:
            return sweep.last_stay[tail, step - steps]
    return NONE


@inlined
def _add(sevs: Sevs, stay: Stay, mirrored: bool, stops: Int32s, count: int, scratch: Ints) -> int:
    begin, end = span(stay, mirrored, sevs.last_step)
    served = serve(sevs, stay.spot, begin, end, scratch)[0]
    for k in range(served):
        stops[count + k] = scratch[0, k]
    return count + served


@entry
def rank_legs(
    forward: Sweep, head: int, to_go: Int32s, km: Float32s, duration: Float32s, ranks: Ints
) -> None:
    """Rank each leg into `head` by its best route, among those into its head and out of its tail.

    `ranks` is [into or out of, spot, rank, value or other end]. `to_go` is by step of arrival.
    """
    stop = forward.closes[head] + 1
    for tail in range(len(km)):
        cost, steps = rounded(forward.rates, km[tail], duration[tail])
        start = max(forward.opens[head], forward.opens[tail] + steps)
        if start < stop:
            before, after = forward.free[tail, start - steps : stop - steps], to_go[start:stop]
            least = np.int32(DEAR)
            for k in range(len(before)):
                least = min(least, np.int32(before[k] + after[k]))
            _rank(ranks[0, head], int(least) + cost, tail)
            _rank(ranks[1, tail], int(least) + cost, head)


@inlined
def _rank(ranks: Ints, value: int, other: int) -> None:
    at = len(ranks) - 1
    if value < ranks[at, 0]:
        while at and value < ranks[at - 1, 0]:
            ranks[at, 0], ranks[at, 1] = ranks[at - 1, 0], ranks[at - 1, 1]
            at -= 1
        ranks[at, 0], ranks[at, 1] = value, other
