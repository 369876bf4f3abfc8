"""Price trips by a table of the cheapest walk to each spot, for each amount of energy used.

Energy is counted in whole *steps*. A walk takes turns to drive to a spot and to make a *stay*
there, which serves some of its SEVs. Its value is its reduced cost.

As in the q-routes of Christofides, Mingozzi and Toth (1981), a walk may come back to a spot, though
not straight from the next one. So each cell of the table has two walks: the best, and the best that
came from another spot.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from instances.distances import Floats, Ints
from instances.solving.compiled import entry, inlined
from instances.solving.records import Int32, Struct, Structs

NONE = -1
ARRIVED, SERVED = range(2)


class Walk(Struct):
    value: float
    before: Int32  # the spot that it came from, or NONE
    parent: Int32  # the walk that it extends, or NONE
    through: Int32  # the stay that it has just made, or the end that it has just left


class Moves(NamedTuple):
    """Nodes are the spots, and then the ends of trips."""

    leg_value: Floats  # [node, spot]
    leg_steps: Ints  # [node, spot]
    first_stay: Ints  # by spot, and one more; a spot's stays come in order of their steps
    stay_value: Floats
    stay_steps: Ints  # at least 1


@entry
def find_walks(moves: Moves, steps: int, walks: Structs[Walk]) -> None:
    """Fill in [step, ARRIVED or SERVED, spot, rank], with inf where fewer steps do as well.

    One more step's cells are room for the best walks so far.
    """
    spots = len(moves.first_stay) - 1
    for k in range(len(walks)):
        walks[k].value, walks[k].before = np.inf, NONE
    for end in range(spots, len(moves.leg_value)):
        for spot in range(spots):
            if moves.leg_steps[end, spot] < steps:
                cell = _cell(moves.leg_steps[end, spot], ARRIVED, spot, spots)
                _offer(walks, cell, moves.leg_value[end, spot], NONE, NONE, end)
    for step in range(steps):
        for phase in range(SERVED, ARRIVED - 1, -1):  # a leg may take no step
            for spot in range(spots):
                cell, so_far = _cell(step, phase, spot, spots), _cell(steps, phase, spot, spots)
                for k in range(cell, cell + 2):
                    if not _offer(walks, so_far, walks[k].value, walks[k].before, NONE, NONE):
                        walks[k].value = np.inf
                    elif phase == SERVED:
                        _drive(moves, walks, k, spot, step, steps)
                    else:
                        _stay(moves, walks, k, spot, step, steps)


@inlined
def _cell(step: int, phase: int, spot: int, spots: int) -> int:
    return 2 * ((2 * step + phase) * spots + spot)


@inlined
def _drive(moves: Moves, walks: Structs[Walk], k: int, spot: int, step: int, steps: int) -> None:
    spots = len(moves.first_stay) - 1
    for head in range(spots):
        reached = step + moves.leg_steps[spot, head]
        if reached < steps and head != spot and head != walks[k].before:
            value = walks[k].value + moves.leg_value[spot, head]
            _offer(walks, _cell(reached, ARRIVED, head, spots), value, spot, k, NONE)


@inlined
def _stay(moves: Moves, walks: Structs[Walk], k: int, spot: int, step: int, steps: int) -> None:
    """A trip is no worse without a stay that gains nothing."""
    spots, lowest = len(moves.first_stay) - 1, 0.0
    for stay in range(moves.first_stay[spot], moves.first_stay[spot + 1]):
        reached = step + moves.stay_steps[stay]
        if reached < steps and moves.stay_value[stay] < lowest:
            lowest, cell = moves.stay_value[stay], _cell(reached, SERVED, spot, spots)
            _offer(walks, cell, walks[k].value + lowest, walks[k].before, k, stay)


@inlined
def _offer(
    walks: Structs[Walk], cell: int, value: float, before: int, parent: int, through: int
) -> bool:
    """False if the cell's walks can do all that this one can."""
    best, same = walks[cell], walks[cell].before == before
    if value >= walks[cell + 1].value or (same and value >= best.value):
        return False
    if value < best.value and not same:
        walks[cell + 1] = best
    walk = walks[cell + (value >= best.value)]
    walk.value, walk.before, walk.parent, walk.through = value, before, parent, through
    return True
