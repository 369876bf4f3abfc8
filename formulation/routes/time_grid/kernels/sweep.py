"""The dynamic programme: the cheapest way to be at each spot by each time step.

A *sweep* fills two tables in order of time: `arrived`, after a drive, and `free`, after a stay. On
data that is mirrored in time, the same code works back from the end of the shift.

Steps are taken in *blocks*, and no stay is shorter than a block. So when a block is reached, every
stay that ends in it is already known, and a leg can be driven for all the block's steps at once, in
vector instructions.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.time_grid.kernels.layout import (
    DEAR,
    NONE,
    Float32s,
    Stay,
    Sweep,
    rounded,
)
from instances.distances import Ints
from instances.solving.compiled import entry, inlined
from instances.solving.records import Structs


@entry
def set_out(sweep: Sweep, km: Float32s, duration: Float32s) -> None:
    """Clear the tables, but for these legs from the depot."""
    for spot in range(len(km)):
        cost, steps = rounded(sweep.rates, km[spot], duration[spot])
        for step in range(sweep.free.shape[1]):
            sweep.arrived[spot, step] = cost if step >= steps else DEAR
            sweep.free[spot, step], sweep.last_stay[spot, step] = DEAR, NONE
        sweep.opens[spot], sweep.closes[spot] = DEAR, NONE


@entry
def sort_stays(sweep: Sweep, stays: Structs[Stay], mirrored: bool, block: int, first: Ints) -> None:
    """A counting sort. `first` comes as zeros, and is left with the first stay of each block."""
    last_step = sweep.free.shape[1] - 1
    for k in range(len(stays)):
        spot, (begin, _) = stays[k].spot, span(stays[k], mirrored, last_step)
        first[begin // block + 2] += 1
        sweep.opens[spot] = min(sweep.opens[spot], begin)
        sweep.closes[spot] = max(sweep.closes[spot], begin)
    for k in range(1, len(first)):
        first[k] += first[k - 1]
    for k in range(len(stays)):
        begin, end = span(stays[k], mirrored, last_step)
        stay = sweep.stays[first[begin // block + 1]]
        stay.spot, stay.begin, stay.end, stay.prize = stays[k].spot, begin, end, stays[k].prize
        first[begin // block + 1] += 1


@inlined
def span(stay: Stay, mirrored: bool, last_step: int) -> tuple[int, int]:
    if mirrored:
        return last_step - stay.end, last_step - stay.begin
    return int(stay.begin), int(stay.end)


@entry
def drive(sweep: Sweep, start: int, stop: int) -> None:
    """The arrivals in a block, by the sweep's own arcs."""
    for spot in range(len(sweep.free)):
        free, last_stay = sweep.free[spot], sweep.last_stay[spot]
        for step in range(max(1, start), stop):
            if free[step - 1] <= free[step]:
                free[step], last_stay[step] = free[step - 1], last_stay[step - 1]
    arcs = sweep.arcs
    for head in range(len(sweep.free)):
        if sweep.opens[head] < stop and start <= sweep.closes[head]:
            for k in range(arcs.first[head], arcs.first[head + 1]):
                _relax(sweep, arcs.tail[k], head, arcs.km[k], arcs.duration[k], start, stop)


@entry
def drive_every_leg(sweep: Sweep, km: Float32s, duration: Float32s, start: int, stop: int) -> None:
    """After `drive`, whose arrivals let most legs be passed over at a glance."""
    for head in range(len(sweep.free)):
        if sweep.opens[head] < stop and start <= sweep.closes[head]:
            for tail in range(len(sweep.free)):
                _relax(sweep, tail, head, km[head, tail], duration[head, tail], start, stop)


@inlined
def _relax(
    sweep: Sweep, tail: int, head: int, km: float, duration: float, start: int, stop: int
) -> None:
    cost, steps = rounded(sweep.rates, km, duration)
    start = max(start, sweep.opens[tail] + steps)
    # Neither table rises with time, so a leg whose best cannot beat the worst is of no use.
    if start < stop and sweep.free[tail, stop - 1 - steps] + cost < sweep.arrived[head, start]:
        arrived = sweep.arrived[head, start:stop]
        free = sweep.free[tail, start - steps : stop - steps]
        for k in range(len(arrived)):
            arrived[k] = min(arrived[k], np.int32(free[k] + cost))


@entry
def make_stays(sweep: Sweep, first: int, stop: int) -> None:
    for k in range(first, stop):
        stay = sweep.stays[k]
        value = sweep.arrived[stay.spot, stay.begin] - stay.prize
        if value < sweep.free[stay.spot, stay.end]:
            sweep.free[stay.spot, stay.end], sweep.last_stay[stay.spot, stay.end] = value, k


@entry
def come_home(sweep: Sweep, km: Float32s, duration: Float32s) -> int:
    """The least value of a whole route, given the legs to the depot."""
    least, last_step = DEAR, sweep.free.shape[1] - 1
    for spot in range(len(km)):
        cost, steps = rounded(sweep.rates, km[spot], duration[spot])
        if steps <= last_step:
            least = min(least, sweep.free[spot, last_step - steps] + cost)
    return least
