"""The master's rows beyond covering and the fleet: counts, capacities, branches and cuts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from formulation.routes.master.columns import Routes
from formulation.routes.pricing.kernels.cuts import count_cuts
from formulation.routes.pricing.kernels.layout import Cuts
from instances.distances import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class FlowLimit:
    """The routes take from `lower` to `upper` arcs from `tails` to `heads`. One side is open."""

    tails: Bools
    heads: Bools  # never the depot
    lower: float = -np.inf
    upper: float = np.inf
    kind: int | None = None  # only routes of this MCV type count

    @classmethod
    def on_count(cls, depot: int, kind: int, most: float = np.inf) -> FlowLimit:
        """On the number of MCVs of one type, which is their flow out of the depot."""
        leaving = np.arange(depot + 1) == depot
        return cls(leaving, ~leaving, upper=most, kind=kind)

    @property
    def ignores_order(self) -> bool:
        """Whether it counts all arcs into some SEVs, or all arcs out of the depot."""
        if self.tails.all():
            return True
        everyone = bool((self.tails | self.heads).all())
        return everyone and (self.heads.sum() == 1 or self.tails.sum() == self.tails[-1] == 1)

    def coefficients(self, routes: Routes) -> Ints:
        arcs = (self.tails[routes.stops[:, :-1]] & self.heads[routes.stops[:, 1:]]).sum(axis=1)
        return arcs if self.kind is None else arcs * (routes.kind == self.kind)


@dataclass(frozen=True)
class BookingLimit:
    """From `lower` to `upper` bookings start in these slots, numbered as cells of `Starts`."""

    slots: range
    lower: float = -np.inf
    upper: float = np.inf
    sev: int | None = None  # only its bookings count


@dataclass(frozen=True)
class Capacity:
    """At most `upper` bookings hold this cell of `Starts`: a station's plugs, or the drivers."""

    cell: int
    upper: float
    lower = -np.inf


@dataclass(frozen=True)
class SubsetRow:
    """A Chvátal–Gomory cut on a few SEVs' rows (Jepsen et al., 2008; Petersen et al., 2008).

    A route counts the weights of its visits over `divisor`, rounded down, and all routes together
    count no more than all the weights do. With three SEVs, weights of 1 and a divisor of 2: at most
    one route serves two of them. Visits add up only while the route stays within `memory` (Pecin
    et al., 2017). That keeps the cut valid, and lets labels forget it.
    """

    weights: frozenset[tuple[int, int]]  # SEVs, each with a weight under the divisor
    divisor: int  # 2, 3 or 4
    memory: frozenset[int]
    lower = -np.inf

    @cached_property
    def upper(self) -> float:
        return sum(weight for _, weight in self.weights) // self.divisor


Row = FlowLimit | BookingLimit | Capacity | SubsetRow


class RowSet:
    """Some rows, ready to give the coefficients of any routes."""

    def __init__(self, depot: int, rows: Sequence[Row]) -> None:
        self.rows = tuple(rows)
        self.cuts = [row for row in rows if isinstance(row, SubsetRow)]
        self.is_cut = np.array([isinstance(row, SubsetRow) for row in rows], dtype=bool)
        self.lower = np.array([row.lower for row in rows])
        self.upper = np.array([row.upper for row in rows])
        self.flows = [(k, row) for k, row in enumerate(rows) if isinstance(row, FlowLimit)]
        self.booking_limits = [(k, r) for k, r in enumerate(rows) if isinstance(r, BookingLimit)]
        self._depot = depot

    @cached_property
    def capacities(self) -> tuple[Ints, Ints]:
        """The cells that have a row, in order, and the numbers of those rows."""
        found = sorted((r.cell, k) for k, r in enumerate(self.rows) if isinstance(r, Capacity))
        cells, numbers = np.array(found, dtype=np.int64).reshape(-1, 2).T
        return cells, numbers

    @cached_property
    def _cut_bits(self) -> tuple[Bools, Bools]:
        """[cut, SEV, its weight's low bit, high bit and memory], and which cuts are in thirds."""
        bits = np.zeros((len(self.cuts), self._depot + 1, 3), dtype=bool)
        for own, cut in zip(bits, self.cuts, strict=True):
            own[list(cut.memory), 2] = True
            for sev, weight in cut.weights:
                own[sev, 1::-1] = divmod(weight * (4 // cut.divisor), 2)  # halves become quarters
        return bits, np.array([cut.divisor == 3 for cut in self.cuts], dtype=bool)

    def cut_masks(self, chosen: Ints, penalties: Floats) -> Cuts:
        """Some of `cuts`, in that order."""
        words = -(-len(chosen) // 64)

        def packed(bits: Bools) -> NDArray[np.uint64]:
            padded = np.zeros((*bits.shape[1:], 64 * words), dtype=bool)
            padded[..., : len(chosen)] = np.moveaxis(bits[chosen], 0, -1)
            return np.packbits(padded, axis=-1, bitorder="little").view("<u8")

        bits, thirds = map(packed, self._cut_bits)
        weights = bits[:, :2].transpose(0, 2, 1).copy().reshape(self._depot + 1, 2 * words)
        return Cuts(words, weights, bits[:, 2].copy(), thirds, penalties)

    @cached_property
    def _masks(self) -> Cuts:
        return self.cut_masks(np.arange(len(self.cuts)), np.zeros(0))

    @property
    def sides(self) -> Floats:
        return np.where(np.isfinite(self.lower), self.lower, self.upper)

    def entries(self, routes: Routes) -> tuple[Ints, Ints, NDArray[np.int16]]:
        """The route, the row and the value of each coefficient that is not 0, by route."""
        table = np.zeros((len(routes), len(self.cuts)), dtype=np.int16)
        count_cuts(self._masks, np.ascontiguousarray(routes.stops), table)
        flows = [row.coefficients(routes).astype(np.int16) for _, row in self.flows]
        table = np.column_stack([table, *flows])
        numbers = np.append(np.flatnonzero(self.is_cut), [k for k, _ in self.flows]).astype(int)
        route, column = np.nonzero(table)
        return route, numbers[column], table[route, column]

    def coefficients(self, routes: Routes) -> sparse.csc_array:
        """[row, route]"""
        route, row, values = self.entries(routes)
        starts = np.searchsorted(route, np.arange(len(routes) + 1))
        return sparse.csc_array((values, row, starts), shape=(len(self.rows), len(routes)))
