"""The km and minutes between the nodes of pricing, which all types of MCV share."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from formulation.routes.clock import check_time
from formulation.shortest_ways import shortened
from instances.distances import Bools, Floats, Ints
from instances.solving.problem import Problem
from instances.solving.run import Run


class Legs:
    """Matrices are by location. The `least` ones allow any detour through recharge points.

    With given matrices such a detour may be shorter, quicker, or the only way.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        check_time(run)
        self.problem = problem
        self.least_km, self.least_minutes = problem.km, problem.minutes
        if problem.instance.has_matrix:
            self.least_km, self.least_minutes = (
                shortened(lengths.copy(), problem.recharge_points, lambda: check_time(run))
                for lengths in (problem.km, problem.minutes)
            )
        pairs = np.ix_(problem.location, problem.location)
        touches = (problem.km == 0)[pairs]
        self.one_spot: Bools = touches & touches.T  # [SEV, SEV]
        instant = np.min([kind.service_min for kind in problem.types], axis=0) == 0
        linked = self.one_spot | ((self.least_minutes == 0)[pairs] & instant[:, None])
        # By SEV. A route could circle in no time only among those that share a number.
        self.spot: Ints = connected_components(linked, directed=False)[1].astype(np.int64)
        self.instant: Bools = np.bincount(self.spot, instant)[self.spot] > 0  # some α there is 0

    @cached_property
    def twins(self) -> Ints:
        """By SEV: those with the same legs to and from everywhere share a number."""
        problem, first = self.problem, dict[bytes, int]()
        twins = problem.location.copy()
        if problem.instance.has_matrix:
            for sev in np.flatnonzero(self.one_spot.sum(axis=1) > 1):
                at = problem.location[sev]
                legs = (
                    problem.km[at],
                    problem.km[:, at],
                    problem.minutes[at],
                    problem.minutes[:, at],
                )
                twins[sev] = first.setdefault(np.array(legs).tobytes(), at)
        return twins

    def minutes_home(self, depot: int) -> Floats:
        """By SEV, the quickest way by any others (Dijkstra), as a matrix may have shortcuts."""
        minutes = self.least_minutes
        home, waiting = minutes[:, depot].copy(), np.ones(len(minutes), dtype=bool)
        for _ in range(len(minutes) if self.problem.instance.has_matrix else 0):
            nearest = np.where(waiting, home, np.inf).argmin()
            waiting[nearest] = False
            np.minimum(home, minutes[:, nearest] + home[nearest], out=home)
        return home[self.problem.location]
