"""The few slots in which a booking may need to start, however fine the grid.

An earlier booking never costs more, so some optimal plan has none that could start a slot earlier.
A booking that waits then starts just as another ends, after a slot in which every plug is held.
Going back in that way leads to an SEV that did not wait. So each start is some SEV's first slot
plus a whole number of charges, and for each of those charges, further SEVs hold all the plugs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from instances.distances import Ints

STRIDE = 2**40  # more slots than any horizon and charge have together


@dataclass(frozen=True)
class Starts:
    """A *cell* is one such slot of one station. Cells are numbered by station and then by slot.

    The plugs in use rise only as a booking starts, so it is enough to count them in the cells.
    """

    moment: Ints  # by cell: its station × STRIDE + its slot
    held_until: Ints  # by cell: the first in which a booking from it no longer holds its plug
    first: Ints  # by row of the bookings: its first cell
    last: Ints  # and its last
    # Where there were too many, only every so many slots is a cell. That may lose the best plan,
    # and a row may be left with no cell. None if nothing is lost.
    thinned_to: int | None

    def __len__(self) -> int:
        return len(self.moment)

    @property
    def station(self) -> Ints:
        return self.moment // STRIDE

    @property
    def slot(self) -> Ints:
        return self.moment % STRIDE

    @property
    def counts(self) -> Ints:
        """By row, how many cells it may start in."""
        return self.last - self.first + 1

    @property
    def held(self) -> Ints:
        """By cell, in how many cells a booking from it holds its plug."""
        return self.held_until - np.arange(len(self))

    @property
    def terms(self) -> int:
        """The cells held, summed over every way to book: what a model's rows for plugs contain."""
        before = np.append(0, self.held.cumsum())
        return int((before[self.last + 1] - before[self.first]).sum())

    def by_row(self) -> tuple[Ints, Ints]:
        """Each row with each of its cells."""
        return progressions(self.first, self.counts)


def useful_starts(first: Ints, last: Ints, plugs: Ints, held_slots: int, most: int) -> Starts:
    """For bookings that may start from `first` to `last`, which are moments as in `Starts`."""
    station, charge, thinned_to = first // STRIDE, max(1, held_slots), None
    latest = np.zeros(len(plugs), np.int64)
    np.maximum.at(latest, station, last)
    rivals = np.bincount(station, minlength=len(plugs)) - 1

    origins = np.unique(first)
    at = origins // STRIDE
    order = np.lexsort((origins % charge, at))
    origins, at = origins[order], at[order]
    counts = 1 + np.minimum(rivals[at] // plugs[at], (latest[at] - origins) // charge)
    # A series that runs into a later one ends there, so that no cell is counted twice.
    apart, rest = np.divmod(np.diff(origins), charge)
    meets = np.flatnonzero((rest == 0) & (at[1:] == at[:-1]))
    counts[meets] = np.minimum(counts[meets], apart[meets])
    if counts.sum() <= most:
        moment = np.sort(progressions(origins, counts, charge)[1])
    else:
        moment, thinned_to = _coarser_grid(origins, latest, charge, most)
    return Starts(
        moment,
        np.searchsorted(moment, moment + held_slots),
        np.searchsorted(moment, first),
        np.searchsorted(moment, last, side="right") - 1,
        thinned_to,
    )


def _coarser_grid(origins: Ints, latest: Ints, charge: int, most: int) -> tuple[Ints, int]:
    """About `most` moments, evenly spaced at each station, and the slots between them."""
    origins = np.sort(origins)
    at, index = np.unique(origins // STRIDE, return_index=True)
    spans = latest[at] - origins[index]
    least = int(spans.sum()) // most + 1
    # Where the step divides a charge, no plug stands idle between two bookings.
    step = next((n for n in range(least, least + min(least, 1000)) if charge % n == 0), least)
    return progressions(origins[index], spans // step + 1, step)[1], step


def progressions(first: Ints, counts: Ints, step: int = 1) -> tuple[Ints, Ints]:
    """From each of `first`, so many numbers `step` apart: whose each one is, and the numbers."""
    owner = np.repeat(np.arange(len(first)), counts)
    place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return owner, first[owner] + step * place
