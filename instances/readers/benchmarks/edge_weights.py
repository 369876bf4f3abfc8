"""A benchmark's distances, rounded exactly as its file says."""

from collections.abc import Callable, Sequence

import numpy as np

from instances.distances import Floats
from instances.errors import SCREENFUL, InputError
from instances.limits import MAX_MAGNITUDE
from instances.readers.tables.numerals import float_or_nan

# Which cells each TSPLIB layout lists, row by row. The matrix of a triangle is symmetric.
_LOWER, _UPPER = np.tril_indices, np.triu_indices
LAYOUTS: dict[str, Callable[[int], tuple[np.ndarray, ...]]] = {
    "FULL_MATRIX": lambda n: np.divmod(np.arange(n * n), n),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda n: _LOWER(n, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda n: _UPPER(n, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), _LOWER),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), _UPPER),
}


def rounded_km(points: Sequence[tuple[float | None, ...]], rounding: str, scale: float) -> Floats:
    """Straight lines in steps of 1 / `scale`: `truncated`, `rounded` or `rounded up`."""
    x, y = np.array(points, dtype=np.float64).T
    steps = scale * np.hypot(x[:, None] - x, y[:, None] - y)
    # Decimal coordinates are not exact in binary, so an exact 5 may come out a little short.
    error = 8 * np.finfo(np.float64).eps * scale * max(np.abs(x).max(), np.abs(y).max())
    if rounding == "rounded up":
        return np.ceil(steps - error).clip(0) / scale
    return np.floor(steps + error + (0.5 if rounding == "rounded" else 0.0)) / scale


def explicit_km(lines: Sequence[tuple[int, list[str]]], layout: str, size: int) -> Floats:
    """From numbered lines of words. No route uses the diagonal, so whatever it holds becomes 0."""
    words = [word for _, own in lines for word in own]
    rows, columns = LAYOUTS[layout](size)
    if len(words) != len(rows):
        raise InputError(
            f"EDGE_WEIGHT_SECTION: has {len(words)} values, but {layout} needs {len(rows)}"
        )
    weights = np.where(rows == columns, 0.0, np.fromiter(map(float_or_nan, words), np.float64))
    if (wrong := np.flatnonzero(~((weights >= 0) & (weights <= MAX_MAGNITUDE)))).size:
        ends = np.cumsum([len(own) for _, own in lines])
        raise InputError(
            f"line {lines[np.searchsorted(ends, k, side='right')][0]}, edge weight: "
            f"should be a number from 0 to {MAX_MAGNITUDE:g}, got {words[k]!r:.60}"
            for k in wrong[:SCREENFUL]
        )
    km = np.zeros((size, size))
    km[columns, rows] = weights
    km[rows, columns] = weights
    return km
