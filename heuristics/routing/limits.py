"""What the routes and bookings of one search compete for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from heuristics.routing.booking_grid import BookingGrid
from heuristics.routing.kernels.layout import Array
from instances.distances import Ints
from instances.solving.problem import Problem


@dataclass(frozen=True)
class Limits:
    """Those of a whole problem, or the share that one part of it gets."""

    most_routes: int
    exactly: bool  # a plan must have that many
    counts: Ints  # the most routes of each type
    grid: BookingGrid
    capacity: Array  # the drivers or plugs in each cell

    @staticmethod
    def of(problem: Problem, mcvs: int | None = None) -> Limits:
        """With exactly `mcvs` routes if that is given, which the fleet must allow."""
        most, grid = problem.most_mcvs if mcvs is None else mcvs, BookingGrid(problem)
        counts = [problem.size if kind.count is None else kind.count for kind in problem.types]
        counts = [min(count, problem.size) for count in counts]
        return Limits(most, mcvs is not None, np.array(counts), grid, grid.capacity)

    @property
    def fewest_routes(self) -> int:
        return self.most_routes if self.exactly else 0
