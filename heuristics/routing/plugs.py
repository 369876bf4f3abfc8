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


class PlugGrid:
    def __init__(self, problem: Problem) -> None:
        self._given = given = problem.bookings
        self.starts = starts = given.starts
        self.bookings = zeros(Booking, len(given))
        self.bookings["cost"] = given.cost
        self.bookings["first_moment"] = given.station * STRIDE + given.first_slot
        self.bookings["first_cell"], self.bookings["last_cell"] = starts.first, starts.last
        self.first_row: Ints = np.searchsorted(given.sev, np.arange(problem.size + 1))  # by SEV
        self.plugs: Array = np.minimum(given.plugs, problem.size).astype(np.int32)[starts.station]
        last_costs = given.cost + given.slot_cost * (given.last_slot - given.first_slot)
        self.dearest = float(last_costs.max(initial=0))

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

    def held(self, cells: Array) -> Array:
        """The plugs that these bookings hold in each cell."""
        cells, changes = cells[cells != NONE], np.zeros(len(self.plugs) + 1, np.int32)
        np.add.at(changes, cells, 1)
        np.add.at(changes, self.starts.held_until[cells], -1)
        return changes[:-1].cumsum(dtype=np.int32)

    def cost(self, sev: int, station: int, slot: int) -> float:
        given, first = self._given, self.first_row[sev]
        row = first + given.station[first : self.first_row[sev + 1]].tolist().index(station)
        return float(given.cost_at(row, slot))
