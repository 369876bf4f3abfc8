"""What an MCV can do at one spot when windows are ignored: serve any set of its SEVs."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy import sparse

from instances.distances import Ints
from instances.solving.problem import FleetType, Problem


class Stays:
    """They are listed by part, and then by rising kWh."""

    def __init__(
        self, problem: Problem, kind: FleetType, sevs: Ints, spot: Ints, part_sevs: int
    ) -> None:
        service, most = kind.service_min, min(kind.max_parallel, problem.size)
        self.sevs: list[list[int]] = []
        first, spots, minutes = [0], [], []
        self.largest_group_kwh = 0.0
        for number in np.unique(spot[sevs]):
            crowd = sorted(sevs[spot[sevs] == number].tolist(), key=lambda sev: -service[sev])
            group = np.sort(problem.need[crowd])[-most:].sum()
            self.largest_group_kwh = max(self.largest_group_kwh, group)
            for start in range(0, len(crowd), part_sevs):
                part = crowd[start : start + part_sevs]
                sets = [list(own) for k in range(len(part)) for own in combinations(part, k + 1)]
                sets.sort(key=lambda own: problem.need[own].sum())
                # A group lasts as long as its longest service, so at best the longest H are
                # together, then the next H. With other parts to join, all groups may be full.
                minutes += [
                    service[own[::most]].sum() if part == crowd else service[own].sum() / most
                    for own in sets
                ]
                self.sevs += sets
                first.append(len(self.sevs))
                spots.append(number)
        self.first, self.spot, self.minutes = np.array(first), np.array(spots), np.array(minutes)
        starts = np.cumsum([0, *map(len, self.sevs)])
        self.serves = sparse.csr_array(  # [stay, SEV]
            (np.ones(starts[-1]), np.concatenate(self.sevs), starts), (len(minutes), problem.size)
        )
        self.kwh = self.serves @ problem.need
