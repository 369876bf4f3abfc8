"""Sets held as the bits of a word."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from formulation.routes.pricing.kernels.layout import step
from instances.distances import Floats

ONE = np.uint64(1)


@step
def lowest(bits: np.uint64) -> int:
    return int(np.int64(trailing_zeros(bits)))


@step
def highest(bits: np.uint64) -> int:
    return 63 - int(np.int64(leading_zeros(bits)))


@step
def total(values: Floats, word: int, bits: np.uint64) -> float:
    """The sum of the values that one word of a long mask selects."""
    result = 0.0
    while bits:
        result += values[64 * word + lowest(bits)]
        bits &= bits - ONE
    return result
