"""The master's columns for transfers to stations with plugs, and the rows that they compete in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulation.routes.master.rows import BookingLimit, RowSet
from instances.distances import Bools, Floats, Ints
from instances.solving.bookings import Booked
from instances.solving.problem import Problem
from instances.solving.starts import STRIDE
from instances.solving.tuning import Tuning

_PER_SEV = 4  # in one round of that
MAX_TERMS = 12_000_000  # a column has one for each cell in which it holds a plug
MAX_ROW_CELLS = 2_000_000  # summed over the rows for plugs


def fit_the_master(problem: Problem, tuning: Tuning) -> bool:
    """Whether the columns hold every booking that a proof needs, and are few enough."""
    starts = problem.bookings.starts
    if starts.thinned_to or starts.counts.sum() > tuning.most_bookings:
        return False
    return bool(starts.terms <= MAX_TERMS and starts.held.sum() <= MAX_ROW_CELLS)


class BookingCounts(NamedTuple):
    """How many bookings start from a station's first cell up to some later one."""

    first: Ints
    last: Ints
    started: Floats
    is_total: Bools  # `last` is the station's last cell


class BookingColumns:
    """One for each SEV and each cell of `Starts` in which it may book."""

    def __init__(self, problem: Problem, few: int = 0) -> None:
        self._size, self._bookings = problem.size, problem.bookings
        self._starts = problem.bookings.starts
        row, self.cell = self._starts.by_row()
        self.sev = self._bookings.sev[row]
        self.cost = self._bookings.cost_at(row, self._starts.slot[self.cell])
        self.proven: Bools = np.full(len(self), len(self) <= few)  # worth starting an LP with
        # Many slots tie. If all SEVs took the first, each round would fill only one more.
        self._tie_break = 1e-6 * np.random.default_rng(0).random(len(self))

    def __len__(self) -> int:
        return len(self.cost)

    def plug_rows(self) -> list[BookingLimit]:
        """Bookings that start within `held_slots` of each other all hold a plug at one moment."""
        starts, cells = self._starts, np.arange(len(self._starts))
        # The bookings that hold a plug in a cell are those from `since` up to it.
        since = np.searchsorted(starts.held_until, cells, side="right")
        is_widest = (since <= cells) & (np.diff(since, append=len(cells)) > 0)
        begun = np.bincount(starts.first, minlength=len(cells)).cumsum()
        over = np.bincount(starts.last + 1, minlength=len(cells) + 1).cumsum()
        plugs = self._bookings.plugs[starts.station]
        return [
            BookingLimit(range(since[cell], cell + 1), upper=int(plugs[cell]))
            for cell in np.flatnonzero(is_widest & (begun - over[since] > plugs)).tolist()
        ]

    def matrix(self, chosen: Ints, rows: RowSet) -> sparse.csc_array:
        """Their columns: a row for each SEV, one for the fleet, then `rows`."""
        entries = np.ones(len(chosen)), self.sev[chosen], np.arange(len(chosen) + 1)
        covering = sparse.csc_array(entries, shape=(self._size + 1, len(chosen)))
        return sparse.vstack([covering, rows.booking_coefficients(self.cell[chosen])], "csc")

    def priced(self, rows: RowSet, duals: Floats) -> Floats:
        """Each one's cost with the duals of `rows` taken off, which charges it for its plug."""
        return self.cost - rows.booking_prices(duals, self.cell) if len(self) else self.cost

    def best(self, reduced: Floats, among: Bools) -> Ints:
        """For each SEV, the few of least reduced cost."""
        found = np.flatnonzero(among)
        found = found[np.lexsort(((reduced + self._tie_break)[found], self.sev[found]))]
        sevs = self.sev[found]
        return found[np.arange(len(found)) - np.searchsorted(sevs, sevs) < _PER_SEV]

    def counts(self, chosen: Ints, flow: Floats) -> BookingCounts:
        """Each count ends just before a cell in which more start, or with its station."""
        station = self._starts.station
        started = np.bincount(self.cell[chosen], flow, len(station))
        is_total = np.diff(station, append=-1) != 0
        last = np.flatnonzero(is_total | (np.roll(started, -1) > 0))
        first, before = np.searchsorted(station, station[last]), np.append(0.0, started.cumsum())
        return BookingCounts(first, last, before[last + 1] - before[first], is_total[last])

    def booked(self, chosen: Ints) -> Booked:
        moments = self._starts.moment[self.cell[chosen]].tolist()
        return {
            sev: divmod(moment, STRIDE)
            for sev, moment in zip(self.sev[chosen].tolist(), moments, strict=True)
        }
