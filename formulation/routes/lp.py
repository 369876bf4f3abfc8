"""What the small LPs of this method share: each is built straight in HiGHS, and solved often."""

import highspy
import numpy as np
from scipy import sparse

from instances.distances import Floats

PRIMAL, DUAL = 4, 1  # HiGHS's simplex strategies: after new columns, and after new rows or limits


class LpFailure(Exception):
    """HiGHS could not solve a master, as can happen when costs differ by many powers of ten."""


def new_lp() -> highspy.Highs:
    """Silent, and with no presolve, which would take longer than it saves."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    return highs


def add_columns(
    highs: highspy.Highs, cost: Floats, matrix: sparse.csc_array, upper: float = np.inf
) -> None:
    count = len(cost)
    highs.addCols(
        count, cost, np.zeros(count), np.full(count, upper),
        matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
    )  # fmt: skip
