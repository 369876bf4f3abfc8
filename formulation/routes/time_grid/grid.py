"""One type's SEVs on its grid of time steps."""

from __future__ import annotations

import numpy as np

from formulation.routes.spots import TOLERANCE, servable
from formulation.routes.time_grid.kernels.layout import DEAR, MOST_PRIZES, Sevs
from instances.distances import Floats, Ints
from instances.solving.problem import FleetType, Problem
from instances.solving.route import late_per_min
from instances.solving.tuning import Tuning

_MOST_CELLS = 5e6  # SEVs × steps, which the memory and the time of a sweep grow with
_MOST_CROWDING = 3e8  # Σ (SEVs at a spot)² × steps, which listing the stays grows with


def block_of(problem: Problem, kind: FleetType, tuning: Tuning) -> int:
    """The steps to the shortest service, or 0 where no grid that is fine enough can be afforded."""
    crowding = (np.bincount(problem.location) ** 2).sum()
    steps = min(tuning.grid_steps, _MOST_CELLS / problem.size, _MOST_CROWDING / crowding)
    shortest = kind.service_min[servable(problem, kind)].min()
    block = int(steps * shortest / (max(0.0, kind.latest - kind.earliest) + TOLERANCE))
    return block if block >= tuning.grid_least_block else 0


class Grid:
    def __init__(self, problem: Problem, kind: FleetType, spot: Ints, tuning: Tuning) -> None:
        self._problem, self._kind, self.block = problem, kind, block_of(problem, kind, tuning)
        sevs = servable(problem, kind)
        self._sevs = sevs = sevs[np.lexsort((kind.service_min[sevs], spot[sevs]))]
        self._spot = spot[sevs]
        self._first = np.searchsorted(self._spot, np.arange(spot.max() + 2))
        self.crowds = np.diff(self._first)
        # A hair more, so that the shortest service is rounded to the whole block.
        self.steps_per_min = (1 + 1e-12) * self.block / kind.service_min[sevs].min()
        self.last_step = int((kind.latest - kind.earliest + TOLERANCE) * self.steps_per_min)
        self.most_stays = self.last_step // self.block + 1  # on one route
        self.most_sevs = self.most_stays * min(kind.max_parallel, int(self.crowds.max()))
        self._earliest = self._steps(problem.earliest[sevs] - kind.earliest).clip(0)
        self._due = self._steps(problem.latest[sevs] - kind.earliest) + 1
        self._service = self._steps(kind.service_min[sevs])
        self._least_steps = self._in_groups(self._service)

    def _steps(self, minutes: Floats) -> Ints:
        return np.floor(minutes * self.steps_per_min).clip(-2, self.last_step + 1).astype(np.int64)

    def _in_groups(self, service: Ints) -> Ints:
        """The least time for the first 1, 2, ... of each spot, whose services come in rising order.

        Groups do not overlap, and each lasts as long as its longest service. So at best the
        longest H are together, then the next H, and so on.
        """
        total, most = service.copy(), min(self._kind.max_parallel, len(service))
        for k in np.flatnonzero(np.arange(len(total)) - self._first[self._spot] >= most):
            total[k] += total[k - most]
        return total

    def with_prizes(self, prizes: Floats) -> tuple[Sevs, float]:
        """The SEVs as the kernels take them, and the money in one unit of cost."""
        problem, prizes = self._problem, prizes[self._sevs].clip(0)
        unit = max(1.0, self.most_stays * np.bincount(self._spot, prizes).max()) / MOST_PRIZES
        late, order = late_per_min(problem), np.lexsort((-prizes, self._spot))
        return Sevs(
            first=self._first,
            number=self._sevs[order],
            earliest=self._earliest[order],
            due=self._due[order],
            service=self._service[order],
            prize=np.ceil(prizes[order] / unit).astype(np.int64),
            least_steps=self._least_steps,
            late_per_step=int(min(DEAR, late / self.steps_per_min / unit)),
            last_step=self.last_step,
            shortcuts=problem.instance.has_matrix,
        ), unit
