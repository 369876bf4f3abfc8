"""Who survives a generation: the cheapest individuals that differ enough from each other."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from heuristics.gasa.fleet import side_of
from heuristics.routing.individual import Individual
from heuristics.routing.kernels.layout import Array

# Places kept for individuals with a cheaper (-1) or dearer (+1) fleet than the best, by rank.
NICHES = {1: -1, 3: +1, 5: -1, 9: -1, 11: +1, 13: -1}


def survivors(
    candidates: Sequence[Individual], size: int, sevs: int, spacing: float, *, by_fleet: bool
) -> list[Individual]:
    """Up to `size` of the candidates, the best first.

    Each is at a broken-pairs distance of at least `spacing` from those before it, or else as far
    as any is. Another size of fleet takes longer to come good, so `by_fleet` keeps niches.
    """
    ranked = sorted(candidates, key=lambda individual: individual.rank)
    successors = np.array([_successors(individual, sevs) for individual in ranked])
    side = np.array([side_of(one, ranked[0]) for one in ranked])
    chosen, apart = [0], np.ones(len(ranked))
    while len(chosen) < size:
        apart = np.minimum(apart, (successors != successors[chosen[-1]]).mean(axis=1))
        if not apart.any():
            break
        far_enough = apart >= max(spacing, 0.5 / sevs)
        in_niche = far_enough & (side == NICHES.get(len(chosen)))
        if by_fleet and in_niche.any():
            far_enough = in_niche
        chosen.append(int(far_enough.argmax() if far_enough.any() else apart.argmax()))
    return [ranked[k] for k in chosen]


def _successors(individual: Individual, sevs: int) -> Array:
    """The SEV after each one, or else a number for its route's type, or its booking if any."""
    successors, tour = np.full(sevs, sevs), individual.tour
    successors[: len(individual.cells)] += 1 + individual.cells
    served = np.flatnonzero(tour >= 0)
    successors[tour[served]] = tour[served + 1]
    return successors
