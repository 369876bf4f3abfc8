"""A problem's bookings as the kernels see them, by the cells of `Starts`."""

from __future__ import annotations

import numpy as np

from heuristics.routing.individual import NO_BOOKINGS
from heuristics.routing.kernels.layout import NONE, Array, Booking
from instances.distances import Ints
from instances.solving.bookings import Booked
from instances.solving.problem import Problem
from instances.solving.records import zeros
from instances.solving.starts import STRIDE

_FAR = 2**30  # slots; beyond any that has a driver, yet within 32 bits


class BookingGrid:
    def __init__(self, problem: Problem) -> None:
        self._given = given = problem.bookings
        self.starts = starts = given.starts
        self.bookings = zeros(Booking, len(given))
        self.bookings["cost"] = given.cost
        self.bookings["first_moment"] = given.station * STRIDE + given.first_slot
        self.bookings["first_cell"], self.bookings["last_cell"] = starts.first, starts.last
        self.bookings["held_slots"] = given.held_slots
        # Bookings that are not alike have evenly spaced cells.
        cells = len(starts) if given.are_alike else -(-given.held_slots // (starts.thinned_to or 1))
        self.bookings["held_cells"] = np.minimum(cells, len(starts))
        longest = starts.moment + given.held_slots.max(initial=0)
        self.held_until: Array = np.searchsorted(starts.moment, longest).astype(np.int32)
        if given.drives is not None:
            self.bookings["is_driven"], self.bookings["first_slot"] = True, given.first_slot
            for name, slots in given.drives._asdict().items():
                self.bookings[name] = slots.clip(-_FAR, _FAR)
        self.first_row: Ints = np.searchsorted(given.sev, np.arange(problem.size + 1))  # by SEV
        capacity = np.minimum(given.capacity, problem.size)
        self.capacity: Array = capacity.astype(np.int32)[starts.station]
        last_costs = given.cost + given.slot_cost * (given.last_slot - given.first_slot)
        self.dearest = float(last_costs.max(initial=0))
        self.mean_cost = float(given.cost.sum()) / max(1, len(given))

    def cells(self, booked: Booked, sevs: Ints) -> Array:
        """The cell of each of these SEVs, or NONE."""
        if not len(self.bookings):
            return NO_BOOKINGS
        pairs = (booked.get(sev, (-1, 0)) for sev in sevs.tolist())
        moments = np.array([at * STRIDE + slot for at, slot in pairs], np.int64)
        cells = np.searchsorted(self.starts.moment, moments).clip(max=len(self.starts) - 1)
        return np.where(self.starts.moment[cells] == moments, cells, NONE).astype(np.int32)

    def booked(self, cells: Array, sevs: Ints) -> Booked:
        """The reverse of `cells`."""
        moment = self.starts.moment
        return {
            int(sevs[k]): divmod(int(moment[cells[k]]), STRIDE)
            for k in np.flatnonzero(cells != NONE)
        }

    def held(self, cells: Array, sevs: Ints) -> Array:
        """The drivers or plugs that these SEVs' bookings hold in each cell."""
        booked, changes = np.flatnonzero(cells != NONE), np.zeros(len(self.capacity) + 1, np.int32)
        pairs = zip(sevs[booked], self.starts.station[cells[booked]], strict=True)
        rows = np.array([self._row(sev, station) for sev, station in pairs], np.int64)
        begins, ends = self._given.cells_held(rows, cells[booked])
        np.add.at(changes, begins, 1)
        np.add.at(changes, ends, -1)
        return changes[:-1].cumsum(dtype=np.int32)

    def cost(self, sev: int, station: int, slot: int) -> float:
        return float(self._given.cost_at(self._row(sev, station), slot))

    def _row(self, sev: int, station: int) -> int:
        first, end = self.first_row[sev : sev + 2]
        return int(first + self._given.station[first:end].tolist().index(station))
