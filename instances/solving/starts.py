"""The few slots in which a booking may need to start, however fine the grid.

An earlier booking never costs more, so some optimal plan has none that could start a slot earlier.
A booking that waits then starts just as another ends, after a slot in which every plug is held.
Going back in that way leads to an SEV that did not wait. So each start is some SEV's first slot
plus a whole number of charges, and for each of those charges, further SEVs hold all the plugs.

That needs charges of one length, and no wait for a driver. Otherwise every slot may be needed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.distances import Ints

STRIDE = 2**40  # more slots than any horizon and charge have together
_CELLS_PER_CHARGE = 60  # on a coarser grid; more would slow the search and gain it little


@dataclass(frozen=True)
class Starts:
    """A *cell* is one such slot of one station. Cells are numbered by station and then by slot.

    The plugs in use rise only as a booking starts, so it is enough to count them in the cells.
    Where drivers are limited, the first cells are theirs, one for each slot from 0 on.
    """

    moment: Ints  # by cell: its resource × STRIDE + its slot
    first: Ints  # by row of the bookings: its first cell
    last: Ints  # and its last
    # Where there were too many, only every so many slots is a cell. That may lose the best plan,
    # and a row may be left with no cell. None if nothing is lost.
    thinned_to: int | None

    def __len__(self) -> int:
        return len(self.moment)

    @cached_property
    def station(self) -> Ints:
        return self.moment // STRIDE

    @cached_property
    def slot(self) -> Ints:
        return self.moment % STRIDE

    @property
    def counts(self) -> Ints:
        """By row, how many cells it may start in."""
        return self.last - self.first + 1

    def by_row(self) -> tuple[Ints, Ints]:
        """Each row with each of its cells."""
        return progressions(self.first, self.counts)


def useful_starts(first: Ints, last: Ints, plugs: Ints, held_slots: int, most: int) -> Starts:
    """For bookings that may start from `first` to `last`, which are moments as in `Starts`."""
    station, charge, thinned_to = first // STRIDE, max(1, held_slots), None
    latest = np.zeros(len(plugs), np.int64)
    np.maximum.at(latest, station, last)
    in_a_row = (np.bincount(station, minlength=len(plugs)) - 1) // plugs.clip(1)
    origins = np.sort(first)
    origins = origins[np.diff(origins, prepend=-1) > 0]  # several times as quick as `np.unique`
    moment = _after_whole_charges(origins, latest, in_a_row, charge, most)
    if moment is None:
        moment, thinned_to = _coarser_grid(origins, latest, charge, most)
    return _numbered(moment, first, last, thinned_to)


def every_start(first: Ints, last: Ints, driver_slots: int, most: int) -> Starts:
    """The same with every slot at each station, or every so many, after the drivers' cells."""
    latest = np.zeros(last.max(initial=0) // STRIDE + 1, np.int64)
    np.maximum.at(latest, first // STRIDE, last)
    moment, step = _coarser_grid(np.sort(first), latest, 1, most)
    moment = np.append(np.arange(driver_slots), moment)
    return _numbered(moment, first, last, step if step > 1 else None)


def _numbered(moment: Ints, first: Ints, last: Ints, thinned_to: int | None) -> Starts:
    # Searching station by station stays within the processor's cache.
    order = np.argsort((first // STRIDE).astype(np.uint16), kind="stable")
    first_cell, last_cell = np.empty_like(first), np.empty_like(last)
    first_cell[order] = np.searchsorted(moment, first[order])
    last_cell[order] = np.searchsorted(moment, last[order], side="right") - 1
    return Starts(moment, first_cell, last_cell, thinned_to)


def _after_whole_charges(
    origins: Ints, latest: Ints, in_a_row: Ints, charge: int, most: int
) -> Ints | None:
    """Each origin plus up to its station's `in_a_row` charges. None if that is over `most`."""
    if len(origins) > most:
        return None
    origins = origins[np.lexsort((origins % charge, origins // STRIDE))]
    at = origins // STRIDE
    counts = 1 + np.minimum(in_a_row[at], (latest[at] - origins) // charge)
    # A series that runs into a later one ends there, so that no cell is counted twice.
    apart, rest = np.divmod(np.diff(origins), charge)
    meets = np.flatnonzero((rest == 0) & (at[1:] == at[:-1]))
    counts[meets] = np.minimum(counts[meets], apart[meets])
    return np.sort(progressions(origins, counts, charge)[1]) if counts.sum() <= most else None


def _coarser_grid(origins: Ints, latest: Ints, charge: int, most: int) -> tuple[Ints, int]:
    """At most about `most` moments, evenly spaced at each station, and the slots between them."""
    earliest = origins[np.diff(origins // STRIDE, prepend=-1) > 0]
    spans = latest[earliest // STRIDE] - earliest
    least = max(int(spans.sum()) // most + 1, charge // _CELLS_PER_CHARGE)
    # Where the step divides a charge, no plug stands idle between two bookings.
    step = next((n for n in range(least, least + min(least, 1000)) if charge % n == 0), least)
    return progressions(earliest, spans // step + 1, step)[1], step


def progressions(first: Ints, counts: Ints, step: int = 1) -> tuple[Ints, Ints]:
    """From each of `first`, so many numbers `step` apart: whose each one is, and the numbers."""
    owner = np.repeat(np.arange(len(first)), counts)
    place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return owner, first[owner] + step * place
