"""The transfers that compete for a station's plugs, or for drivers.

A booking holds *resources* over ranges of slots: a plug while it charges, and a driver on each way.
The drivers are resource 0, and a station's plugs are the resource with its location's number.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from instances.distances import Floats, Ints
from instances.errors import InputError
from instances.limits import MAX_DRIVER_SLOTS, MAX_STARTS, MAX_STARTS_TIMES_SEVS
from instances.notes import note
from instances.solving.starts import STRIDE, Starts, every_start, useful_starts

Booked = Mapping[int, tuple[int, int]]  # SEV to its station's location and its slot

DRIVERS = 0


class Drives(NamedTuple):
    """When a booking of slot m takes a driver, in slots. Each is a number, or one for each row."""

    out_lead: Any  # the way there begins so many before m, and ends at m,
    out_begins_by: Any  # unless the SEV has to leave sooner, as its window ends
    out_ends_by: Any
    back_begins: Any  # so many after m
    back_ends: Any

    def slots(self, m: Any, least: Any = min, most: Any = max) -> list[tuple[Any, Any]]:
        """The first slot of each way and the one after its last. No slot is in both."""
        out_ends = least(m, self.out_ends_by)
        out_begins = least(out_ends, most(0, least(m - self.out_lead, self.out_begins_by)))
        back_begins = most(out_ends, m + self.back_begins)
        return [(out_begins, out_ends), (back_begins, most(back_begins, m + self.back_ends))]


@dataclass(frozen=True)
class Bookings:
    """A row for each SEV and station, by SEV and then by cost. Slot m starts at m × `slot_min`."""

    sev: Ints
    station: Ints  # a location
    first_slot: Ints
    last_slot: Ints  # a later one is not allowed, or is never needed
    cost: Floats  # of the transfer, if it starts in `first_slot`
    slot_cost: float  # for each slot later
    held_slots: Ints  # a booking of slot m holds a plug in slots m to m + held_slots − 1
    drives: Drives | None  # None where the drivers are not limited
    capacity: Ints  # by resource; 0 where nothing is booked

    def __len__(self) -> int:
        return len(self.sev)

    def only(self, rows: Any) -> Bookings:
        columns = ("sev", "station", "first_slot", "last_slot", "cost", "held_slots")
        drives = None if self.drives is None else Drives(*(field[rows] for field in self.drives))
        return replace(self, drives=drives, **{name: getattr(self, name)[rows] for name in columns})

    @cached_property
    def are_alike(self) -> bool:
        """Whether each holds only a plug, all for equally long, as several short cuts need."""
        return self.drives is None and bool((self.held_slots == self.held_slots[:1]).all())

    def holds(self, row: Ints, slot: Ints) -> tuple[Ints, Ints]:
        """[hold, booking]: the moment at which each begins, and that at which it has ended."""
        plug = self.station[row] * STRIDE + slot
        holds = [(plug, plug + self.held_slots[row])]
        if self.drives is not None:
            drives = Drives(*(field[row] for field in self.drives))
            holds += drives.slots(slot, np.minimum, np.maximum)
        begins, ends = zip(*holds, strict=True)
        return np.array(begins), np.array(ends)

    def cells_held(self, row: Ints, cell: Ints) -> tuple[Ints, Ints]:
        """The same as ranges of the cells of `starts`, for bookings that start in these cells."""
        begins, ends = self.holds(row, self.starts.slot[cell])
        moment = self.starts.moment
        return np.searchsorted(moment, begins), np.searchsorted(moment, ends)

    @cached_property
    def terms(self) -> int:
        """About how many cells are held, summed over every way to book: the size of a model."""
        row = np.flatnonzero(self.starts.counts > 0)
        begins, ends = self.cells_held(row, self.starts.first[row])
        return int((ends - begins).sum(axis=0) @ self.starts.counts[row])

    @cached_property
    def starts(self) -> Starts:
        sevs = 1 + np.count_nonzero(np.diff(self.sev))
        starts = self.starts_within(min(MAX_STARTS, MAX_STARTS_TIMES_SEVS // int(sevs)))
        if starts.thinned_to:
            note(
                f"there are too many ways to book a plug, so only one slot in {starts.thinned_to:,}"
                " is tried; a larger slot_min avoids that"
            )
        return starts

    def starts_within(self, most: int) -> Starts:
        first, last = (self.station * STRIDE + slot for slot in (self.first_slot, self.last_slot))
        if self.are_alike:
            held_slots = int(self.held_slots.max(initial=0))
            return useful_starts(first, last, self.capacity, held_slots, most)
        ends = self.holds(np.arange(len(self)), self.last_slot)[1]
        if (driver_slots := int(ends[1:].max(initial=0))) > MAX_DRIVER_SLOTS:
            raise InputError(
                f"the drivers would be counted in {driver_slots:,} slots, and the limit is "
                f"{MAX_DRIVER_SLOTS:,}; raise slot_min"
            )
        return every_start(first, last, driver_slots, most)

    def cost_at(self, row: Ints | int, slot: Ints | int) -> Floats:
        return self.cost[row] + self.slot_cost * (slot - self.first_slot[row])


def longest_wait(rivals: Ints, plugs: Ints | int, held_slots: Ints | int) -> Ints:
    """In slots. Some optimal plan has no longer wait, as an earlier booking never costs more.

    A start is blocked by a full slot among those that it needs. If no charge at the station holds
    more than `held_slots`, starts that lie 2 × held_slots − 1 apart are blocked by different SEVs,
    `plugs` of them for each. This does not hold where an SEV may also have to wait for a driver.
    """
    return np.maximum(0, 2 * held_slots - 1) * (rivals // plugs)
