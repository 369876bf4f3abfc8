"""What every given matrix goes through: small faults are mended, and wrong kinds are refused."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from instances.distances import Bools, Floats, Ints
from instances.doubts import doubt, one_of
from instances.errors import InputError
from instances.limits import MAX_MAGNITUDE
from instances.readers.messages import note, raise_cells, some
from instances.readers.options import KM_PER
from instances.readers.roads.coverage import FAR_KM, Places

_SAMPLE = 200  # places whose legs stand for all in a typical ratio
_CLOSE_KM = 0.1


class Measure(NamedTuple):
    """Distances or times."""

    noun: str
    option: str
    unit_keyword: str  # of `load`
    base_unit: str
    per: dict[str, float]  # base units in each unit
    noise: float  # a router's rounding, in base units


DISTANCES = Measure("distances", "--distances", "distance_unit", "km", KM_PER, 0.001)
TIMES = Measure(
    "times", "--travel-times", "travel_time_unit", "minutes",
    {"minutes": 1.0, "seconds": 1 / 60, "hours": 60.0}, 1 / 60,
)  # fmt: skip


def other_measure(measure: Measure) -> Measure:
    return TIMES if measure is DISTANCES else DISTANCES


@dataclass
class Given:
    """A matrix in km or minutes over some of the places, with inf for no way."""

    measure: Measure
    values: Floats
    numbers: Ints  # the place of each row and column, rising
    source: str
    unit: str | None  # as the file or the user stated it
    far: dict[int, str] = field(default_factory=dict)  # why a router found no road near a place

    def over(self, kept: Bools) -> Floats:
        """The matrix of the places that are kept, with no way to those that it does not cover."""
        full = np.full((int(kept.sum()),) * 2, np.inf)
        mine = kept[self.numbers]
        rows = (np.cumsum(kept) - 1)[self.numbers[mine]]
        full[np.ix_(rows, rows)] = self.values[np.ix_(mine, mine)]
        np.fill_diagonal(full, 0)
        return full

    def legs(self, cells: Bools, places: Places, most: int = 3) -> str:
        """Some of the cells, for a message."""
        found = self.numbers[np.argwhere(cells)]
        named = [f"from {places.names[a]} to {places.names[b]}" for a, b in found[:most]]
        return ", ".join(named) + f" and {len(found) - most:,} more" * (len(found) > most)


def check(given: Given, places: Places) -> None:
    """Mends the matrix in place, with a note for each kind of change."""
    _mend_diagonal(given, places)
    _mend_negatives(given, places)
    _refuse_false_zeros(given, places)
    _question_the_unit(given, places)
    holes = np.isinf(given.values)
    if len(holes) > 1 and holes.sum() == holes.size - len(holes):
        raise InputError(f"holds no {given.measure.noun}: every cell is empty")
    if holes.any():
        note(f"empty cells mean that there is no way: {given.legs(holes, places)}")


def _mend_diagonal(given: Given, places: Places) -> None:
    """A router may drive round the block to get from a place to itself."""
    diagonal = given.values.diagonal()
    wrong = (diagonal > 0) & np.isfinite(diagonal)
    if len(wrong) > 2 and (wrong & (given.values == 0).any(axis=1)).mean() > 0.5:
        raise InputError(
            "has its zeros beside the diagonal, so its rows and columns do not match their places"
        )
    if wrong.any():
        names = some([places.names[k] for k in given.numbers[wrong]], 3)
        note(f"the way from a place to itself is taken as 0, for {names}")
    np.fill_diagonal(given.values, 0)


def _mend_negatives(given: Given, places: Places) -> None:
    """Between close places a router may give a little under 0. But -1 may stand for no way."""
    values, measure = given.values, given.measure
    rows, columns = np.nonzero((values < 0) | (np.isfinite(values) & (values > MAX_MAGNITUDE)))
    odd = values[rows, columns]
    close = places.straight_km(given.numbers[rows], given.numbers[columns]) <= _CLOSE_KM
    wrong = (odd > 0) | (odd <= -measure.noise * np.where(close, 20, 0.999))
    faults = (
        f"from {places.names[given.numbers[i]]} to {places.names[given.numbers[j]]}: should be "
        f"from 0 to {MAX_MAGNITUDE:g} {measure.base_unit}, or empty for no way, "
        f"got {values[i, j]:g}"
        for i, j in zip(rows[wrong], columns[wrong], strict=True)
    )
    raise_cells(faults, int(wrong.sum()))
    if len(odd):
        note(f"a little under 0, and taken as 0: {given.legs(values < 0, places)}")
        values[rows, columns] = 0


def _refuse_false_zeros(given: Given, places: Places) -> None:
    """A router puts places that are off its map on one point of its edge."""
    zero = given.values == 0
    np.fill_diagonal(zero, False)
    rows, columns = np.nonzero(zero)
    apart = np.zeros_like(zero)
    straight = places.straight_km(given.numbers[rows], given.numbers[columns])
    apart[rows, columns] = straight > 2 * FAR_KM
    all_zero = len(rows) > 0 and not np.isfinite(given.values[given.values > 0]).any()
    if all_zero and (len(zero) > 2 if places.points is None else straight.max() > 2 * _CLOSE_KM):
        raise InputError(
            f"all its {given.measure.noun} are 0, though the places lie apart; the usual cause is "
            "latitude and longitude swapped in the router's request"
        )
    if (both_ways := np.triu(apart & apart.T)).any():
        raise InputError(
            f"has 0 both ways between places that lie over {2 * FAR_KM:g} km apart: "
            f"{given.legs(both_ways, places)}; leave a cell empty where there is no way, and check "
            "that the router's map covers the places"
        )
    if apart.any():  # which may be meant: a free way home makes the routes open
        note(
            f"has 0 between places that lie over {2 * FAR_KM:g} km apart: "
            f"{given.legs(apart, places)}; an empty cell would mean no way"
        )


def _question_the_unit(given: Given, places: Places) -> None:
    """Routing services answer in metres, miles or seconds, and the numbers do not say which."""
    measure, values = given.measure, given.values[:_SAMPLE, :_SAMPLE]
    numbers = given.numbers[:_SAMPLE]
    straight = places.straight_km(numbers[:, None], numbers[None, :])
    usable = (straight > 0) & np.isfinite(values)
    ratio = float(np.median(values[usable] / straight[usable])) if usable.any() else None
    if ratio is not None and measure is DISTANCES:
        found, likely = f"the distances are typically {ratio:.3g} times the straight line", "m"
        is_wrong, is_odd = ratio > 20, not 0.95 <= ratio <= (2 if given.unit is None else 20)
    elif ratio:
        found = f"the times typically mean {60 / ratio:.3g} km/h along the straight line"
        likely = "seconds" if ratio > 1 else "hours"
        is_wrong = is_odd = not 3 <= 60 / ratio <= 150
    else:
        found = f"the {measure.noun} are large for {measure.base_unit}"
        likely, most = ("m", 1000) if measure is DISTANCES else ("seconds", 300)
        is_odd = False
        is_wrong = places.points is None and bool(np.median(values[np.isfinite(values)]) > most)
    option, other = f"--{measure.unit_keyword.replace('_', '-')}", other_measure(measure)
    or_else = f"or {other.option} if they are {other.noun}"
    if is_wrong and given.unit is None:
        answers = one_of(measure.unit_keyword, **dict.fromkeys([likely, *measure.per], ""))
        doubt(given.source, f"{found}; give {option} {likely} if that fits, {or_else}", answers)
    elif is_odd:
        unit = given.unit or measure.base_unit
        note(f"{found}; if they are not in {unit}, give {option}, {or_else}")
