"""How hard each kind of search should work, learnt from those before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formulation.routes.pricing.labeller import TIME_STEPS
from instances.distances import Bools

LABELS_PER_SEV = 120  # that a quick search aims for
_CAREFUL_SHARE = 0.1  # of an exact search's work, that a careful one aims for
_REST = 10  # exact searches, after a narrowing that failed or was idle
_FINEST = 0.05  # the least coarseness of a quick search, but 0


@dataclass
class Effort:
    """For one type of MCV, with its battery or without."""

    exact_work: int = 0  # of the last exact search
    halfway: int = TIME_STEPS // 2  # where its two directions meet
    quick: float = 0.0  # the coarseness of quick heuristic searches
    careful: float = -0.2  # and of careful ones
    completion_helps: bool = True  # in heuristic searches
    rest: int = 0  # exact searches to go before the next is narrowed

    def narrows(self) -> bool:
        """Whether to prune the next exact search by searches without the battery."""
        self.rest = self.rest - 1 if self.rest else _REST
        return self.rest == _REST

    def after_narrowing(self, arcs_kept: Bools, idle_share: float) -> None:
        if arcs_kept.sum() <= idle_share * len(arcs_kept):
            self.rest = 0

    def after_quick(self, labels_per_sev: float, last_step: float) -> None:
        if self.exact_work == 0:
            self.halfway = TIME_STEPS if last_step < TIME_STEPS / 4 else TIME_STEPS // 2
        excess = labels_per_sev / LABELS_PER_SEV
        if not 0.5 < excess < 1.5:
            coarseness = min(max(self.quick, _FINEST) * excess, 1.0)
            self.quick = coarseness if coarseness > _FINEST else 0.0

    def after_careful(self, work: int) -> None:
        excess = (work + 1) / (_CAREFUL_SHARE * self.exact_work + 1)
        self.careful = float(np.clip(self.careful + 0.1 * np.log(excess).clip(-1, 3), -0.9, 1))

    def after_exact(self, narrowing: int, backward: int, forward: int, last_step: float) -> None:
        """The halfway point moves to balance the work of the two directions."""
        self.exact_work = narrowing + backward + forward
        if backward and last_step < self.halfway / 2:
            self.halfway = TIME_STEPS  # it is not time that ends routes, so halving it is no use
        elif backward:
            shift = np.clip(10 * np.log(backward / (1 + forward)), -20, 20)
            self.halfway = int(np.clip(self.halfway + shift, 0, TIME_STEPS))
