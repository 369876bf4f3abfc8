"""Random numbers for the kernels, by xorshift64*.

The generator's whole state is one word of a plan's `Tally`. So each thread has its own, and a seed
gives the same moves however the threads are timed.
"""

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
