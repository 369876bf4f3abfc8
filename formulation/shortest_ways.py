"""The shortest ways between all pairs of places (Floyd and Warshall)."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_AT_ONCE = 128  # keeps temporary arrays small for a whole city


def shortened(
    lengths: NDArray[Any], via: Iterable[int], checkpoint: Callable[[], None] = lambda: None
) -> NDArray[Any]:
    """`lengths` itself, lowered in place to the shortest ways that pass nothing but `via`."""
    for point in via:
        for first in range(0, len(lengths), _ROWS_AT_ONCE):
            checkpoint()
            rows = lengths[first : first + _ROWS_AT_ONCE]
            np.minimum(rows, rows[:, point, None] + lengths[point], out=rows)
    return lengths
