"""The master's columns for booked transfers, and the rows that they compete in.

A column is an SEV, a station and a slot. It has its own cost, and holds its own ranges of cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulation.routes.master.rows import BookingLimit, Capacity, RowSet
from instances.distances import Bools, Floats, Ints
from instances.solving.bookings import Booked
from instances.solving.problem import Problem
from instances.solving.starts import STRIDE, progressions
from instances.solving.tuning import Tuning

_PER_SEV = 4  # that enter an LP in one round of pricing
MAX_TERMS = 12_000_000  # a column has one for each cell that it holds
ANY_SEV = -1


def fit_the_master(problem: Problem, tuning: Tuning) -> bool:
    """Whether the columns hold every booking that a proof needs, and are few enough."""
    starts = problem.bookings.starts
    if starts.thinned_to or starts.counts.sum() > tuning.most_bookings:
        return False
    return problem.bookings.terms <= MAX_TERMS


class BookingCounts(NamedTuple):
    """How many bookings start from a station's first cell up to some later one."""

    first: Ints
    last: Ints
    started: Floats
    is_total: Bools  # `last` is the last cell in which any can start
    sev: Ints  # whose are counted, or ANY_SEV

    def limit(self, k: int) -> BookingLimit:
        sev = None if self.sev[k] == ANY_SEV else int(self.sev[k])
        return BookingLimit(range(self.first[k], self.last[k] + 1), sev=sev)


class BookingColumns:
    """One for each SEV and each cell of `Starts` in which it may book."""

    def __init__(self, problem: Problem, few: int = 0) -> None:
        self._size, self._bookings = problem.size, problem.bookings
        self._starts = problem.bookings.starts
        self._row, self.cell = self._starts.by_row()
        self.sev = self._bookings.sev[self._row]
        self.cost = self._bookings.cost_at(self._row, self._starts.slot[self.cell])
        self._begins, self._ends = self._bookings.cells_held(self._row, self.cell)  # [hold, column]
        self.proven: Bools = np.full(len(self), len(self) <= few)  # worth starting an LP with
        # Many slots tie. If all SEVs took the first, each round would fill only one more.
        self._tie_break = 1e-6 * np.random.default_rng(0).random(len(self))

    def __len__(self) -> int:
        return len(self.cost)

    def capacity_rows(self) -> list[Capacity]:
        """For each cell that could be overbooked, unless all that hold it also hold the next."""
        cells, is_held = len(self._starts), self._begins < self._ends
        is_widest = np.bincount(self._ends[is_held] - 1, minlength=cells) > 0
        # Each row of the bookings can hold a cell only between its first begin and its last end.
        firsts = np.flatnonzero(np.diff(self._row, prepend=-1))
        lasts = np.flatnonzero(np.diff(self._row, append=-1))
        begun = np.bincount(self._begins[:, firsts].ravel(), minlength=cells + 1)
        rivals = (begun - np.bincount(self._ends[:, lasts].ravel(), minlength=cells + 1)).cumsum()
        capacity = self._bookings.capacity[self._starts.station]
        needed = np.flatnonzero(is_widest & (rivals[:cells] > capacity))
        return [Capacity(cell, int(capacity[cell])) for cell in needed.tolist()]

    def matrix(self, chosen: Ints, rows: RowSet) -> sparse.csc_array:
        """Their columns: a row for each SEV, one for the fleet, then `rows`."""
        entries = np.ones(len(chosen)), self.sev[chosen], np.arange(len(chosen) + 1)
        covering = sparse.csc_array(entries, shape=(self._size + 1, len(chosen)))
        return sparse.vstack([covering, self.coefficients(chosen, rows)], "csc")

    def coefficients(self, chosen: Ints, rows: RowSet) -> sparse.csc_array:
        """[row, booking]"""
        cells, numbers = rows.capacities
        first, end = (
            np.searchsorted(cells, a[:, chosen].ravel()) for a in (self._begins, self._ends)
        )
        hold, place = progressions(first, end - first)
        at_row, at_column = [numbers[place]], [hold % max(1, len(chosen))]
        for number, limit in rows.booking_limits:
            at_column.append(np.flatnonzero(self._counted(limit, chosen)))
            at_row.append(np.full(len(at_column[-1]), number))
        where = np.concatenate(at_row), np.concatenate(at_column)
        return sparse.csc_array((np.ones(len(where[0])), where), (len(rows.rows), len(chosen)))

    def _counted(self, limit: BookingLimit, chosen: Ints | slice) -> Bools:
        cell = self.cell[chosen]
        counted = (cell >= limit.slots.start) & (cell < limit.slots.stop)
        return counted if limit.sev is None else counted & (self.sev[chosen] == limit.sev)

    def priced(self, rows: RowSet, duals: Floats) -> Floats:
        """Each one's cost with the duals of `rows` taken off, which charges for what it holds."""
        if len(self) == 0:
            return self.cost
        cells, numbers = rows.capacities
        before = np.bincount(cells + 1, duals[numbers], len(self._starts) + 1).cumsum()
        priced = self.cost - (before[self._ends] - before[self._begins]).sum(axis=0)
        for number, limit in rows.booking_limits:
            if duals[number]:
                priced[self._counted(limit, slice(None))] -= duals[number]
        return priced

    def best(self, reduced: Floats, among: Bools) -> Ints:
        """For each SEV, the few of least reduced cost."""
        found = np.flatnonzero(among)
        found = found[np.lexsort(((reduced + self._tie_break)[found], self.sev[found]))]
        sevs = self.sev[found]
        return found[np.arange(len(found)) - np.searchsorted(sevs, sevs) < _PER_SEV]

    def counts(self, chosen: Ints, flow: Floats) -> BookingCounts:
        """Each count ends just before a cell in which more start, or with its station.

        Where bookings are alike and these are whole, who has which is an assignment problem, whose
        LP has a whole optimum. Otherwise each SEV's own bookings are counted too.
        """
        station = self._starts.station
        started = np.bincount(self.cell[chosen], flow, len(station))
        is_total = np.diff(station, append=-1) != 0
        last = np.flatnonzero(is_total | (np.roll(started, -1) > 0))
        first, before = np.searchsorted(station, station[last]), np.append(0.0, started.cumsum())
        totals = before[last + 1] - before[first]
        counts = BookingCounts(first, last, totals, is_total[last], np.full(len(last), ANY_SEV))
        if self._bookings.are_alike:
            return counts
        own = self._own_counts(chosen[flow > 0], flow[flow > 0])
        return BookingCounts._make(np.append(*both) for both in zip(counts, own, strict=True))

    def _own_counts(self, chosen: Ints, flow: Floats) -> BookingCounts:
        order = np.argsort(chosen)
        chosen, so_far = chosen[order], np.append(0.0, flow[order].cumsum())
        row = self._row[chosen]
        started = so_far[1:] - so_far[np.searchsorted(row, row)]
        is_total = np.diff(row, append=-1) != 0
        last = np.where(is_total, self._starts.last[row], self.cell[chosen])
        return BookingCounts(self._starts.first[row], last, started, is_total, self.sev[chosen])

    def booked(self, chosen: Ints) -> Booked:
        moments = self._starts.moment[self.cell[chosen]].tolist()
        return {
            sev: divmod(moment, STRIDE)
            for sev, moment in zip(self.sev[chosen].tolist(), moments, strict=True)
        }
