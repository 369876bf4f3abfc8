"""The data of the Pyomo model for SEVs that are on no route: transfers, bookings and skipping."""

from __future__ import annotations

from collections.abc import Collection, Sequence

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
        # Where the station has plugs. `cost` is that of the first slot.
        self.slots: dict[tuple[str, str], Sequence[int]] = {}
        self.stations: dict[str, list[str]] = {k: [] for k in self.sevs}
        self.plugs: dict[str, int] = {}
        for station in problem.stations.tolist():
            self._add_station(station)
        bookings = sum(map(len, self.slots.values()))
        terms = bookings * problem.held_slots
        if self.without & {14, 15}:  # what a plan may need is known only under those rules
            _require_few(bookings, terms)
        elif max(bookings, terms / TERMS_PER_BOOKING) > every_slot_up_to:
            self._keep_useful_bookings()

    def within_range(self, k: int, used_kwh: float) -> bool:
        """(14) An SEV can be transferred only to a station that its charge will reach."""
        return 14 in self.without or used_kwh <= self.problem.charge[k] + ROUNDING

    def in_time(self, station: int, start: float, done: float) -> bool:
        """(15) A transfer starts charging before the station closes, and ends by the horizon."""
        return 15 in self.without or (
            start <= self.problem.closes[station] + ROUNDING
            and done <= self.rules.horizon_min + ROUNDING
        )

    def _add_station(self, station: int) -> None:
        problem = self.problem
        name, plugs = problem.point_id(station), problem.plugs(station)
        used, start, done, cost = options = problem.transfer_options(station)
        sevs = [
            k
            for k in range(problem.size)
            if self.within_range(k, used[k])
            and self.in_time(station, start[k], done[k])
            and done[k] < NO_WAY / 2
            and self._is_open_to(k, plugs)
        ]
        for k in sevs:
            self.cost[self.sevs[k], name] = float(cost[k])
            self.stations[self.sevs[k]].append(name)
        if plugs:
            self.plugs[name] = plugs
            first, last = slot_ranges(problem, station, options, np.array(sevs, dtype=np.int64))
            for k, a, b in zip(sevs, first.tolist(), last.tolist(), strict=True):
                self.slots[self.sevs[k], name] = range(a, b + 1)

    def _keep_useful_bookings(self) -> None:
        bookings, starts = self.problem.bookings, self.problem.bookings.starts
        _require_few(int(starts.counts.sum()), starts.terms, bool(starts.thinned_to))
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

    def _is_open_to(self, k: int, plugs: int | None) -> bool:
        """A mobile SEV may keep its variable where (10) and u_k = 1 are enough to hold it at 0."""
        mode = self.problem.sevs[k].mode or self.rules.scheme
        if mode == "mobile":
            return plugs is None and not self.problem.may_skip[k]
        return mode != "skipped" and plugs != 0


def _require_few(bookings: int, terms: int, more: bool = False) -> None:
    if more or bookings > MAX_BOOKINGS or terms > MAX_PLUG_TERMS:
        raise InputError(
            f"the MILP would have {'over ' if more else ''}{bookings:,} bookings, with {terms:,} "
            "terms in the rows for plugs, too many to keep within memory; raise slot_min, or use "
            "the method auto, exact or gasa"
        )
