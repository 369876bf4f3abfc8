"""Sets as the bits of a 64-bit word, for a label's ng-memory and its state in the cuts."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe import numbers

from instances.distances import Floats
from instances.solving.compiled import either, inlined

ONE = np.uint64(1)

trailing_zeros = either(numbers.trailing_zeros, lambda n: (int(n) & -int(n)).bit_length() - 1)
leading_zeros = either(numbers.leading_zeros, lambda n: 64 - int(n).bit_length())


@inlined
def lowest(bits: np.uint64) -> int:
    return int(np.int64(trailing_zeros(bits)))


@inlined
def highest(bits: np.uint64) -> int:
    return 63 - int(np.int64(leading_zeros(bits)))


@inlined
def total(values: Floats, word: int, bits: np.uint64) -> float:
    """The sum of the values that one word of a long mask selects."""
    result = 0.0
    while bits:
        result += values[64 * word + lowest(bits)]
        bits &= bits - ONE
    return result
