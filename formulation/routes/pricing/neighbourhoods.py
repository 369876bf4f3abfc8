"""The ng-sets (Baldacci et al., 2011): which earlier visits a label remembers at each SEV.

A route may come back to an SEV once it has passed one that does not remember it. The sets start
small, and grow to break the cycles that the master uses.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formulation.routes.clock import check_time
from formulation.routes.master.columns import Order, Routes
from formulation.routes.pricing.graphs import WHOLE_SPOT
from formulation.routes.pricing.kernels.layout import NONE, Memory
from formulation.routes.pricing.legs import Legs
from instances.distances import Bools, Floats
from instances.solving.run import Run

_BITS = 64
_FIRST_SIZE, _FEW_SEVS = 8, 30  # with few SEVs it is half, as growing the sets is then cheap
_GROWN_SIZE = 24


class Neighbourhoods:
    def __init__(self, legs: Legs, run: Run) -> None:
        problem, spot, size = legs.problem, legs.spot, legs.problem.size
        self._members = np.full((size + 1, _BITS), NONE, dtype=np.int32)
        self._bit = np.full((size, size), NONE, dtype=np.int8)
        self._sizes = np.zeros(size, dtype=int)
        self._keys = np.random.default_rng(0).integers(2**64, size=size, dtype=np.uint64)
        # Without a service time only memory stops a label from circling its spot for ever.
        crowd = np.bincount(spot)[spot].clip(max=np.where(legs.instant, _BITS, WHOLE_SPOT))
        first_size = _FIRST_SIZE // 2 if size < _FEW_SEVS else _FIRST_SIZE
        for sev, at in enumerate(problem.location):
            check_time(run)
            km = (legs.least_km[at] + legs.least_km[:, at])[problem.location] * (spot != spot[sev])
            apart = np.abs(problem.earliest - problem.earliest[sev])
            nearest = np.lexsort((apart, km, spot != spot[sev], np.arange(size) != sev))
            for other in nearest[: max(first_size, crowd[sev])]:
                self._remember(sev, other)

    def _remember(self, at: int, sev: int) -> None:
        if self._bit[sev, at] == NONE:
            self._bit[sev, at] = self._sizes[at]
            self._members[at, self._sizes[at]] = sev
            self._sizes[at] += 1

    def sets(self) -> list[list[int]]:
        return [own[:size].tolist() for own, size in zip(self._members, self._sizes, strict=False)]

    def memory(self, expiry: Floats) -> Memory:
        return Memory(self._members, self._bit, expiry, self._keys)

    def grow(self, routes: Routes) -> bool:
        """Forbid the routes' cycles, where the sets have room. True if any is new."""
        before = self._sizes.sum()
        for order in routes[~routes.repeat_free()].orders():
            for sev, between in _cycles(order):
                lacking = [at for at in between if self._bit[sev, at] == NONE]
                if (self._sizes[lacking] < _GROWN_SIZE).all():
                    for at in lacking:
                        self._remember(at, sev)
        return self._sizes.sum() > before

    def allow(self, routes: Routes) -> Bools:
        allowed = routes.repeat_free()
        allowed[~allowed] = [
            all((self._bit[sev, list(between)] == NONE).any() for sev, between in _cycles(order))
            for order in routes[~allowed].orders()
        ]
        return allowed


def _cycles(order: Order) -> Iterator[tuple[int, Order]]:
    """Each SEV that is served again, with those served in between."""
    seen: dict[int, int] = {}
    for position, sev in enumerate(order):
        if sev in seen:
            yield sev, order[seen[sev] + 1 : position]
        seen[sev] = position
