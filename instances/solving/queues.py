"""Quick bookings for SEVs that compete for plugs or drivers, by list scheduling.

Nothing here has an entry for each slot, so a fine grid costs no more than a coarse one.
"""

from __future__ import annotations

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from instances.distances import Floats
from instances.solving.bookings import DRIVERS, Bookings, Drives

Choice = dict[int, int]  # from each row of `Bookings` that is taken to its slot


class Occupancy:
    """How much of one resource is held, kept only for the slots at which that changes."""

    def __init__(self) -> None:
        self._from_slot, self._held = [0], [0]

    def first_free(self, slot: int, held_slots: int, capacity: int) -> int:
        """The first slot from this one on at which some is free for `held_slots`."""
        changes = self._from_slot
        for k in range(bisect_right(changes, slot) - 1, len(changes) if held_slots else 0):
            if changes[k] >= slot + held_slots:
                break
            if self._held[k] >= capacity:
                slot = changes[k + 1]
        return slot

    def hold(self, slot: int, held_slots: int, count: int = 1) -> None:
        for k in range(self._change_at(slot), self._change_at(slot + held_slots)):
            self._held[k] += count

    def _change_at(self, slot: int) -> int:
        k = bisect_right(self._from_slot, slot)
        if self._from_slot[k - 1] == slot:
            return k - 1
        self._from_slot.insert(k, slot)
        self._held.insert(k, self._held[k - 1])
        return k


class Queues:
    """The bookings made so far, beginning with those that are `given`."""

    def __init__(self, bookings: Bookings, given: Mapping[int, int]) -> None:
        self.bookings = bookings
        self.taken: Choice = {}
        self._of: dict[int, Occupancy] = defaultdict(Occupancy)  # by resource
        for row, slot in given.items():
            self.book(row, slot)

    def book(self, row: int, slot: int) -> None:
        self.taken[row] = slot
        self._hold(row, slot, 1)

    def cancel(self, row: int) -> None:
        self._hold(row, self.taken.pop(row), -1)

    def soonest(self, row: int, not_before: int = 0) -> int:
        """The first slot at which all that the row needs is free, or else one past its last."""
        bookings, drives = self.bookings, self._drives(row)
        station, held = int(bookings.station[row]), int(bookings.held_slots[row])
        plugs, drivers = (max(1, int(bookings.capacity[k])) for k in (station, DRIVERS))
        slot = max(not_before, int(bookings.first_slot[row]))
        while True:
            slot = self._of[station].first_free(slot, held, plugs)
            if drives is None or slot > bookings.last_slot[row]:
                return slot
            if all(
                self._of[DRIVERS].first_free(a, b - a, drivers) == a for a, b in drives.slots(slot)
            ):
                return slot
            slot += 1

    def _drives(self, row: int) -> Drives | None:
        drives = self.bookings.drives
        return None if drives is None else Drives(*(int(field[row]) for field in drives))

    def _hold(self, row: int, slot: int, count: int) -> None:
        self._of[int(self.bookings.station[row])].hold(
            slot, int(self.bookings.held_slots[row]), count
        )
        for begins, ends in () if (drives := self._drives(row)) is None else drives.slots(slot):
            self._of[DRIVERS].hold(begins, ends - begins, count)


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

    Where bookings are alike, no plug idles while an SEV waits. If none is given and none is too
    late, and thus left out, the station's k-th start is then as early as in any timetable.
    """
    queues, arrivals = Queues(bookings, given), defaultdict(list)
    for row in sorted(set(rows) - given.keys(), key=lambda row: -bookings.first_slot[row]):
        arrivals[bookings.station[row]].append(row)
    for coming in arrivals.values():
        waiting: list[tuple[int, int]] = []
        now = 0
        while coming or waiting:
            next_row = waiting[0][1] if waiting else coming[-1]
            now = max(now, int(bookings.first_slot[next_row]))
            now = queues.soonest(next_row, now) if bookings.are_alike else now
            while coming and bookings.first_slot[coming[-1]] <= now:
                row = coming.pop()
                heapq.heappush(waiting, (bookings.last_slot[row], row))
            last, row = heapq.heappop(waiting)
            if (slot := queues.soonest(row, now)) <= last:
                queues.book(row, slot)
    return queues.taken


def moved_up(bookings: Bookings, given: Choice, taken: Choice) -> Choice:
    """The same queues with no idle wait: no booking could start sooner while the others stay."""
    queues, has_moved = Queues(bookings, taken | given), True
    while has_moved:
        has_moved = False
        for row in sorted(taken.keys() - given.keys(), key=queues.taken.__getitem__):
            slot = queues.taken[row]
            queues.cancel(row)
            sooner = queues.soonest(row)
            queues.book(row, min(slot, sooner) if sooner <= bookings.last_slot[row] else slot)
            # Among bookings that are alike, one that moves up makes no room for those before it.
            has_moved |= queues.taken[row] < slot and not bookings.are_alike
    return queues.taken
