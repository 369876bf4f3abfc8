"""A small seeded random generator (xorshift64*), whose state is one word of the tally."""

import numpy as np

from heuristics.routing.kernels.layout import Tally
from instances.solving.compiled import inlined


@inlined
def uniform(tally: Tally) -> float:
    """From 0 up to, but not including, 1."""
    word = tally.random
    word ^= word >> np.uint64(12)
    word ^= word << np.uint64(25)
    word ^= word >> np.uint64(27)
    tally.random = word
    return float(np.int64((word * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11))) * 2.0**-53


@inlined
def below(tally: Tally, count: int) -> int:
    return int(uniform(tally) * count)
