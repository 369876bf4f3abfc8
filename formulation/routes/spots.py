"""The spots at which SEVs stand, and legs between them that are never longer than the true ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from formulation.routes.clock import check_time
from formulation.shortest_ways import shortened
from instances.distances import Ints
from instances.solving.problem import NO_WAY, FleetType, Problem
from instances.solving.run import Run

_ROWS_AT_ONCE = 128
TOLERANCE = 1e-6  # by which a limit may be passed, so that rounding never loses a route


def servable(problem: Problem, kind: FleetType) -> Ints:
    """The SEVs that one type could serve if it had no driving to do."""
    fits = problem.need <= kind.battery_kwh + TOLERANCE
    in_shift = kind.service_min <= kind.latest - kind.earliest + TOLERANCE
    return np.flatnonzero(problem.may_route & fits & in_shift & (kind.count != 0))


class Spots:
    """Matrices are [head, tail], over the spots and then the problem's points.

    They are in single precision, to hold a whole city. A leg is the least between any members of
    its spots, by any way through recharge points.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self._run, points = run, len(problem.point_ids)
        places = np.roll(problem.location_place, -points)
        at_speed, parked = problem.minutes_per_km is not None, len(places) - points
        matrices = np.empty((2 - at_speed, len(places), len(places)), dtype=np.float32)
        touching = []
        for rows in self._chunks(len(places)):
            legs = problem.legs(places, places[rows, None])
            for matrix, lengths in zip(matrices, legs, strict=False):
                matrix[rows] = lengths
            touching.append(sparse.csr_array(legs[0][:, :parked] <= run.tuning.one_spot_km))
        self.count, spot = connected_components(sparse.vstack(touching, "csr")[:parked])
        if self.count == parked:
            spot = np.arange(parked)
        self.of_sev: Ints = spot[problem.location - points].astype(np.int64)
        nodes = np.append(spot, self.count + np.arange(points))
        # Without a matrix, the direct way is the shortest.
        via = self.count + problem.recharge_points[: points * problem.instance.has_matrix]
        least = [self._least(matrix, nodes, via) for matrix in matrices]
        self.km, self.duration = least[0], least[-1]  # one array, where all legs have one speed
        self.minutes_per_length = problem.minutes_per_km or 1.0

    def _chunks(self, count: int) -> Iterator[slice]:
        for row in range(0, count, _ROWS_AT_ONCE):
            check_time(self._run)
            yield slice(row, row + _ROWS_AT_ONCE)

    def _least(self, matrix: NDArray[np.float32], nodes: Ints, via: Ints) -> NDArray[np.float32]:
        if nodes[-1] + 1 < len(nodes):
            order = np.argsort(nodes, kind="stable")
            firsts = np.flatnonzero(np.diff(nodes[order], prepend=-1))
            merged = np.full((len(firsts), len(firsts)), np.inf, dtype=np.float32)
            for rows in self._chunks(len(nodes)):
                by_tail = np.minimum.reduceat(matrix[rows][:, order], firsts, axis=1)
                np.minimum.at(merged, nodes[rows], by_tail)
            matrix = merged
        matrix = shortened(matrix, via, lambda: check_time(self._run))
        matrix *= 1 - (len(via) + 4) * np.finfo(np.float32).eps  # undoes any rounding up
        np.fill_diagonal(matrix, NO_WAY)  # a stay is all that is done at its spot
        return matrix

    def nearest(self, count: int) -> tuple[Ints, Ints]:
        """The heads and tails of the quickest legs into each spot."""
        count, between = min(count, self.count), self.duration[: self.count, : self.count]
        tails = [
            np.argpartition(between[rows], count - 1)[:, :count].copy()
            for rows in self._chunks(self.count)
        ]
        return np.repeat(np.arange(self.count), count), np.concatenate(tails).ravel()
