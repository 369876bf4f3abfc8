"""What every solver is handed, and what it hands back."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.solving.tuning import Tuning

Floats = NDArray[np.float64]

PROOF_GAP = 1e-7  # the usual default of 1e-4 would call a plan optimal too soon
# An arc at 0.999999 would relax its big-M row by more than the gap that we promise.
INTEGER_TOLERANCE = 1e-8


class Matrix(NamedTuple):
    """Minimise cost·x + offset, with the rows in compressed sparse column form."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    row_lower: Floats
    row_upper: Floats
    column_starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    values: Floats


class Job(NamedTuple):
    matrix: Matrix
    seconds: float = np.inf
    gap: float = 0.0
    seed: int = 0
    threads: int = 1
    start: tuple[tuple[int, float], ...] = ()  # (column, value)
    tuning: Tuning = Tuning()


class Outcome(NamedTuple):
    """What is known so far. `bound` is proved, and is inf where the model is infeasible."""

    solution: Floats | None = None
    bound: float = -np.inf


Report = Callable[[Outcome], None]
ShouldStop = Callable[[], bool]


class SolverFailure(Exception):
    """A solver's refusal or crash, in its own words."""

    @property
    def is_for_size(self) -> bool:
        """Whether a licence limits the model's size, as Gurobi, CPLEX and Xpress each put it."""
        words = "size-limited licen|problem size limits exceeded|too many rows and columns"
        return re.search(words, str(self), re.IGNORECASE) is not None
