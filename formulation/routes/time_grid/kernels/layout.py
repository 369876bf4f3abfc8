"""The data that the grid's kernels work on, for one type of MCV.

Time is counted in whole *steps* from the start of the shift, and money in whole *units*. Times and
costs are rounded down, prizes are rounded up, and all that follows is arithmetic on integers. So
rounding can only make a route look cheaper, and the bound stays true.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.distances import Ints
from instances.solving.compiled import inlined
from instances.solving.records import Int32, Struct, Structs

Int32s = NDArray[np.int32]
Float32s = NDArray[np.float32]

DEAR = 2**29  # the most that a leg or a table holds; three such still add up within 32 bits
MOST_PRIZES = 2**27  # on one route
NONE = -1


class Sevs(NamedTuple):
    """Those that the type can serve, by spot and then by falling prize."""

    first: Ints  # by spot, and one more
    number: Ints  # in the problem
    earliest: Ints
    due: Ints  # no start up to this step is charged as late
    service: Ints
    prize: Ints  # its price, less its energy
    least_steps: Ints  # at `first[spot] + k`: the least time that any k + 1 SEVs there take
    late_per_step: int
    last_step: int
    shortcuts: bool  # whether a detour by way of a spot may be shorter than the direct leg


class Stay(Struct):
    """All that an MCV does at one spot before it serves at another."""

    spot: Int32
    begin: Int32  # it is there by this step
    end: Int32  # and free to leave at this one
    prize: Int32


class Rates(NamedTuple):
    steps_per_length: float  # of `Spots.duration`
    units_per_km: float


class Arcs(NamedTuple):
    """Some of the legs into each spot."""

    first: Ints  # by spot, and one more
    tail: Ints
    km: Float32s
    duration: Float32s


class Sweep(NamedTuple):
    """Each table is [spot, step]: the least cost, less prizes, since the depot. Waiting is free."""

    arrived: Int32s
    free: Int32s  # after a stay there
    last_stay: Int32s  # the one that gives `free`
    stays: Structs[Stay]  # by the block of steps in which they begin
    opens: Ints  # by spot: no stay begins before this step
    closes: Ints  # or after this one
    arcs: Arcs
    rates: Rates


@inlined
def rounded(rates: Rates, km: float, duration: float) -> tuple[int, int]:
    """A leg's cost and steps."""
    cost, steps = km * rates.units_per_km, duration * rates.steps_per_length
    return int(min(cost, DEAR)), int(min(steps, DEAR))
