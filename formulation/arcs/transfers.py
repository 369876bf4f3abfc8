"""The data of the Pyomo model for SEVs that are on no route: transfers, bookings and skipping."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.solving.problem import NO_WAY, ROUNDING, Problem
from instances.solving.transfers import slot_ranges
from instances.solving.tuning import Tuning

# A booking has a term for each slot in which it holds a plug and another may start.
MAX_BOOKINGS, MAX_PLUG_TERMS = 500_000, 5_000_000  # to keep within memory
TERMS_PER_BOOKING = 10  # so many terms make a model as large as one more booking does


class Transfers:
    """SEVs and stations go by id. `without` holds the numbers of formulas to leave out.

    With more bookings than `every_slot_up_to`, only those that an optimal plan may need are kept.
    """

    def __init__(
        self,
        problem: Problem,
        without: Collection[int] = (),
        every_slot_up_to: int = Tuning.every_slot_bookings,
    ) -> None:
        self.problem, self.rules, self.without = problem, problem.parameters, frozenset(without)
        self.sevs = [sev.id for sev in problem.sevs]
        self.skip_cost = {
            self.sevs[k]: float(problem.skip_cost[k]) for k in np.flatnonzero(problem.may_skip)
        }
        self.cost: dict[tuple[str, str], float] = {}  # (5)–(7), of each allowed (SEV, station)
        self.charge_min: dict[tuple[str, str], float] = {}  # D
        # Where the transfer is a booking. `cost` is that of the first slot.
        self.slots: dict[tuple[str, str], Sequence[int]] = {}
        self.stations: dict[str, list[str]] = {k: [] for k in self.sevs}
        self.plugs: dict[str, int] = {}
        self._minutes: dict[tuple[str, str], Any] = {}  # there and back
        for station in problem.stations.tolist():
            self._add_station(station)
        bookings = sum(map(len, self.slots.values()))
        terms = sum(len(slots) * self.held_slots(*pair) for pair, slots in self.slots.items())
        if self.without & {14, 15}:  # what a plan may need is known only under those rules
            _require_few(bookings, terms)
        elif max(bookings, terms / TERMS_PER_BOOKING) > every_slot_up_to:
            self._keep_useful_bookings()

    def within_range(self, k: int, used_kwh: float) -> bool:
        """(14) An SEV can be transferred only to a station that its charge will reach."""
        return 14 in self.without or used_kwh <= self.problem.charge[k] + ROUNDING

    def in_time(self, start: float, last_start: float, done: float) -> bool:
        """(15) A transfer starts charging within the station's hours, and ends by the horizon."""
        return 15 in self.without or (
            start <= last_start + ROUNDING and done <= self.rules.horizon_min + ROUNDING
        )

    def held_slots(self, k: str, f: str) -> int:
        """For how many slots the booking holds its plug."""
        return len(self._slots_over(0.0, self.charge_min[k, f]))

    def driver_slots(self, k: str, f: str, slot: int) -> set[int]:
        """Those that the way there overlaps, [L − A, L + t), and the way back if there is one."""
        problem, access, start = (
            self.problem,
            self.rules.driver_access_min,
            slot * self.rules.slot_min,
        )
        sev = problem.number[k]
        if (k, f) not in self._minutes:
            ends = problem.place[sev], problem.point_location(f)
            self._minutes[k, f] = problem.legs(ends, ends[::-1])[1].tolist()
        there, back = self._minutes[k, f]
        leaves = max(problem.leaves_from[sev], min(problem.latest[sev], start - there))  # L
        slots = set(self._slots_over(leaves - access, leaves + there))
        if self.rules.transfer_return:
            charged = start + self.charge_min[k, f]
            slots.update(self._slots_over(charged - access, charged + back))
        return slots

    def _slots_over(self, begin: float, end: float) -> range:
        slot_min, begin, end = self.rules.slot_min, begin + ROUNDING, end - ROUNDING
        if end + ROUNDING <= begin:
            return range(0)
        return range(max(0, math.floor(begin / slot_min)), math.ceil(end / slot_min))

    def _add_station(self, station: int) -> None:
        problem = self.problem
        name, plugs = problem.point_id(station), problem.plugs(station)
        used, start, last_start, charge_min, done, cost = options = problem.transfer_options(
            station
        )
        sevs = [
            k
            for k in range(problem.size)
            if self.within_range(k, used[k])
            and self.in_time(start[k], last_start[k], done[k])
            and done[k] < NO_WAY / 2
            and self._is_open_to(k, station)
        ]
        for k in sevs:
            self.cost[self.sevs[k], name] = float(cost[k])
            self.charge_min[self.sevs[k], name] = float(charge_min[k])
            self.stations[self.sevs[k]].append(name)
        if plugs:
            self.plugs[name] = plugs
        if problem.is_booked(station):
            first, last = slot_ranges(problem, station, options, np.array(sevs, dtype=np.int64))
            for k, a, b in zip(sevs, first.tolist(), last.tolist(), strict=True):
                self.slots[self.sevs[k], name] = range(a, b + 1)

    def _keep_useful_bookings(self) -> None:
        bookings, starts = self.problem.bookings, self.problem.bookings.starts
        _require_few(int(starts.counts.sum()), bookings.terms, bool(starts.thinned_to))
        slot, useful = starts.slot.tolist(), {}
        rows = bookings.sev, bookings.station, starts.first, starts.last
        for k, station, first, last in zip(*(column.tolist() for column in rows), strict=True):
            useful[self.sevs[k], self.problem.point_id(station)] = slot[first : last + 1]
        for k, f in list(self.slots):
            if (k, f) in useful:
                self.slots[k, f] = useful[k, f]
            else:
                del self.slots[k, f], self.cost[k, f]
        for k, names in self.stations.items():
            names[:] = [f for f in names if (k, f) in self.cost]

    def _is_open_to(self, k: int, station: int) -> bool:
        """A mobile SEV may keep its variable where (10) and u_k = 1 are enough to hold it at 0."""
        if self.problem.is_under_way[k]:
            return bool(self.problem.booked_station[k] == station)
        mode = self.problem.sevs[k].mode or self.rules.scheme
        if mode == "mobile":
            return not self.problem.is_booked(station) and not self.problem.may_skip[k]
        return mode != "skipped" and 0 not in (self.problem.plugs(station), self.rules.drivers)


def _require_few(bookings: int, terms: int, more: bool = False) -> None:
    if more or bookings > MAX_BOOKINGS or terms > MAX_PLUG_TERMS:
        raise InputError(
            f"the MILP would have {'over ' if more else ''}{bookings:,} bookings, with {terms:,} "
            "terms in the rows for plugs, too many to keep within memory; raise slot_min, or use "
            "the method auto, exact or gasa"
        )
