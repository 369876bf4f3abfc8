"""The transfers that compete for a station's plugs."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.distances import Floats, Ints
from instances.limits import MAX_STARTS, MAX_STARTS_TIMES_SEVS
from instances.notes import note
from instances.solving.starts import STRIDE, Starts, useful_starts

Booked = Mapping[int, tuple[int, int]]  # SEV to its station's location and its slot


@dataclass(frozen=True)
class Bookings:
    """A row for each SEV and station, by SEV and then by cost. Slot m starts at m × `slot_min`."""

    sev: Ints
    station: Ints  # a location
    first_slot: Ints
    last_slot: Ints  # a later one is not allowed, or is never needed
    cost: Floats  # of the transfer, if it starts in `first_slot`
    slot_cost: float  # for each slot later
    held_slots: int  # a booking of slot m holds a plug in slots m to m + held_slots − 1
    plugs: Ints  # by location, for depots and stations; 0 where nothing is booked

    def __len__(self) -> int:
        return len(self.sev)

    @cached_property
    def starts(self) -> Starts:
        sevs = 1 + np.count_nonzero(np.diff(self.sev))
        most = min(MAX_STARTS, MAX_STARTS_TIMES_SEVS // int(sevs))
        first, last = (self.station * STRIDE + slot for slot in (self.first_slot, self.last_slot))
        starts = useful_starts(first, last, self.plugs, self.held_slots, most)
        if starts.thinned_to:
            note(
                f"there are too many ways to book a plug, so only one slot in {starts.thinned_to:,}"
                " is tried; a larger slot_min avoids that"
            )
        return starts

    def cost_at(self, row: Ints | int, slot: Ints | int) -> Floats:
        return self.cost[row] + self.slot_cost * (slot - self.first_slot[row])


def slots_until(minutes: float, slot_min: float) -> int:
    """The first slot that starts at or after `minutes`, allowing for rounding."""
    return max(0, math.ceil((minutes - 1e-9) / slot_min))


def longest_wait(rivals: Ints, plugs: Ints | int, held_slots: int) -> Ints:
    """In slots. Some optimal plan has no longer wait, as an earlier booking never costs more.

    A start is blocked by a full slot among the `held_slots` that it needs. Starts that lie
    2 × held_slots − 1 apart are blocked by different SEVs, `plugs` of them for each.
    """
    return max(0, 2 * held_slots - 1) * (rivals // plugs)


class Occupancy:
    """The plugs held at one station, kept only for the slots at which their number changes."""

    def __init__(self) -> None:
        self._from_slot, self._held = [0], [0]

    def first_free(self, slot: int, held_slots: int, plugs: int) -> int:
        """The first slot from this one on at which a plug is free for `held_slots`."""
        changes = self._from_slot
        for k in range(bisect_right(changes, slot) - 1, len(changes) if held_slots else 0):
            if changes[k] >= slot + held_slots:
                break
            if self._held[k] >= plugs:
                slot = changes[k + 1]
        return slot

    def hold(self, slot: int, held_slots: int) -> None:
        for k in range(self._change_at(slot), self._change_at(slot + held_slots)):
            self._held[k] += 1

    def _change_at(self, slot: int) -> int:
        k = bisect_right(self._from_slot, slot)
        if self._from_slot[k - 1] == slot:
            return k - 1
        self._from_slot.insert(k, slot)
        self._held.insert(k, self._held[k - 1])
        return k


def without_idle_waits(
    booked: Booked, first_slot: Mapping[int, int], plugs: Ints, held_slots: int
) -> dict[int, tuple[int, int]]:
    """The same queues, with each SEV in the first slot that has a plug for it.

    Taken in order of their starts, none has to move later: those before it only moved earlier.
    """
    held: dict[int, Occupancy] = defaultdict(Occupancy)
    moved = {}
    for sev, (station, slot) in sorted(booked.items(), key=lambda item: (item[1], item[0])):
        free = held[station].first_free(first_slot[sev], held_slots, max(1, int(plugs[station])))
        start = min(slot, free)
        held[station].hold(start, held_slots)
        moved[sev] = station, start
    return moved
