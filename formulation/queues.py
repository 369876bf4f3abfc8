"""Quick bookings for SEVs that compete for plugs, by list scheduling.

Nothing here has an entry for each slot, so a fine grid costs no more than a coarse one.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from instances.distances import Floats
from instances.solving.bookings import Bookings, Occupancy

Choice = dict[int, int]  # from each row of `Bookings` that is taken to its slot


class Queues:
    """The bookings made so far at each station, beginning with those that are `given`."""

    def __init__(self, bookings: Bookings, given: Mapping[int, int]) -> None:
        self.bookings = bookings
        self.taken: Choice = {}
        self._at: dict[int, Occupancy] = defaultdict(Occupancy)
        for row, slot in given.items():
            self.book(row, slot)

    def book(self, row: int, slot: int) -> None:
        self.taken[row] = slot
        self._at[self.bookings.station[row]].hold(slot, self.bookings.held_slots)

    def soonest(self, row: int, not_before: int = 0) -> int:
        """The first slot from which that row's station has a plug for a whole charge."""
        station, held = self.bookings.station[row], self.bookings.held_slots
        slot = max(not_before, int(self.bookings.first_slot[row]))
        return self._at[station].first_free(slot, held, int(self.bookings.plugs[station]))


def first_come(bookings: Bookings, given: Choice, fallback: Floats) -> tuple[Choice, list[int]]:
    """Each SEV takes its cheapest free plug in turn, those with no `fallback` first.

    Also a row for each of those that found none: the one whose plug comes free the least too late.
    """
    queues, too_late = Queues(bookings, given), []
    sevs, begins, counts = np.unique(bookings.sev, return_index=True, return_counts=True)
    turns = np.lexsort((bookings.first_slot[begins], np.isfinite(fallback[sevs])))
    for k in (k for k in turns if begins[k] not in given):
        best, least, missed = None, fallback[sevs[k]], []
        for row in range(begins[k], begins[k] + counts[k]):
            if bookings.cost[row] >= least:
                break
            if (slot := queues.soonest(row)) > bookings.last_slot[row]:
                missed.append((slot - bookings.last_slot[row], row))
            elif (cost := float(bookings.cost_at(row, slot))) < least:
                best, least = (row, slot), cost
        if best is not None:
            queues.book(*best)
        elif np.isinf(least):
            too_late.append(min(missed)[1])
    return queues.taken, too_late


def most_urgent_first(bookings: Bookings, given: Choice, rows: Iterable[int]) -> Choice:
    """Each plug that comes free goes to the waiting row whose last slot is the soonest.

    No plug idles while an SEV waits. So where none is given and none is too late, and thus left
    out, the station's k-th start is as early as in any timetable, and its queue costs the least.
    """
    queues, arrivals = Queues(bookings, given), defaultdict(list)
    for row in sorted(set(rows) - given.keys(), key=lambda row: -bookings.first_slot[row]):
        arrivals[bookings.station[row]].append(row)
    for coming in arrivals.values():
        waiting: list[tuple[int, int]] = []
        now = 0
        while coming or waiting:
            now = queues.soonest(waiting[0][1] if waiting else coming[-1], now)
            while coming and bookings.first_slot[coming[-1]] <= now:
                row = coming.pop()
                heapq.heappush(waiting, (bookings.last_slot[row], row))
            last, row = heapq.heappop(waiting)
            if now <= last:
                queues.book(row, now)
    return queues.taken


def moved_up(bookings: Bookings, given: Choice, taken: Choice) -> Choice:
    """The same queues with no idle wait. In order of their starts, none has to move later."""
    queues = Queues(bookings, given)
    for row in sorted(taken.keys() - given.keys(), key=taken.__getitem__):
        queues.book(row, min(taken[row], queues.soonest(row)))
    return queues.taken
