"""One type's trips: what each costs and uses, and the best under given prices."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from formulation.routes.cheap_bound.shares import lowest_price
from formulation.routes.spots import TOLERANCE, servable
from formulation.routes.trips.kernels.walks import NONE, SERVED, Moves, Walk, find_walks
from formulation.routes.trips.stays import Stays
from instances.distances import Floats, Ints
from instances.solving.problem import FleetType, Problem
from instances.solving.records import zeros
from instances.solving.tuning import Tuning

STEPS = 400  # to a battery. Each stay and each leg is rounded down to whole steps


class Trip(NamedTuple):
    """It has no `ends` if it is one stay on dear energy."""

    sevs: list[int]
    ends: tuple[int, ...]  # from and to, as places in `TripPricer.ends`
    cost: float
    minutes: float  # of driving and serving
    kwh: float


class Prices(NamedTuple):
    """What a trip earns by each SEV, and what it pays."""

    sevs: Floats
    per_min: float
    per_kwh: float
    leaving: Floats  # by end
    reaching: Floats


class TripPricer:
    """`km` and `minutes` are the shortest ways among the spots, and then the problem's points."""

    def __init__(
        self,
        problem: Problem,
        kind: FleetType,
        spot: Ints,
        km: Floats,
        minutes: Floats,
        tuning: Tuning,
    ) -> None:
        self.kind, self._price, points = kind, lowest_price(problem), problem.recharge_points
        premiums = problem.price[points] - self._price
        self._premium = float(premiums.min(initial=np.inf, where=premiums > 0))
        own = list(dict.fromkeys([kind.start, kind.depot]))
        self.ends = np.append(own, np.setdiff1d(points[premiums == 0], own))
        self._stays = stays = Stays(problem, kind, servable(problem, kind), spot, tuning.stay_sevs)

        nodes = np.append(stays.spot, len(km) - len(problem.point_ids) + self.ends)
        km, minutes = km[np.ix_(nodes, nodes)], minutes[np.ix_(nodes, nodes)]
        self._in_shift = minutes <= kind.latest - kind.earliest + TOLERANCE
        self._km, self._minutes = km * self._in_shift, minutes * self._in_shift

        self._step_kwh = (kind.battery_kwh + TOLERANCE) / STEPS
        excess = stays.largest_group_kwh if self._premium < np.inf else 0.0
        self._steps = STEPS + 2 + int(excess / self._step_kwh)
        self._leg_steps = np.where(
            self._in_shift, self._in_steps(kind.kwh_per_km * self._km), self._steps
        )
        self._walks: Any = zeros(Walk, 4 * (self._steps + 1) * len(stays.spot))

    def _in_steps(self, kwh: Floats) -> Ints:
        return (kwh / self._step_kwh).clip(max=self._steps).astype(np.int64)

    def empty_trips(self) -> Iterator[Trip]:
        spots = len(self._stays.spot)
        for ends in permutations(range(spots, spots + len(self.ends)), 2):
            if self._in_shift[ends]:
                yield self._trip(list(ends), [], 0.0)

    def best(self, prices: Prices, under: float) -> tuple[float, list[Trip]]:
        """The least reduced cost of a trip that serves, and some of those `under` that much."""
        stays, kind, spots = self._stays, self.kind, len(self._stays.spot)
        per_kwh = self._price + prices.per_kwh
        legs = (kind.cost_per_km + per_kwh * kind.kwh_per_km) * self._km
        legs += prices.per_min * self._minutes
        legs[spots:] += prices.leaving[:, None]
        legs[:, spots:] += prices.reaching
        values = per_kwh * stays.kwh + prices.per_min * stays.minutes - stays.serves @ prices.sevs
        moves = Moves(legs, self._leg_steps, stays.first, values, self._in_steps(stays.kwh))
        find_walks(moves, self._steps, self._walks)

        table = self._walks["value"].reshape(self._steps + 1, 2, spots, 2)
        step, last, rank = np.nonzero(table[:-1, SERVED] < np.inf)
        steps = step[:, None] + self._leg_steps[last, spots:]
        dear = self._surcharge(steps)
        closed = table[step, SERVED, last, rank, None] + legs[last, spots:] + dear
        closed[steps >= self._steps] = np.inf
        end, least = closed.argmin(axis=1), closed.min(axis=1)
        order = np.argsort(least)[: np.count_nonzero(least < under)]
        walks = np.ravel_multi_index((step, SERVED, last, rank), table.shape)
        trips = [
            self._traced(walks[k], spots + end[k], dear[k, end[k]])
            for k in order[np.unique(last[order], return_index=True)[1]]
        ]
        on_dear = values + self._premium * stays.kwh
        for stay in np.argsort(on_dear)[: min(spots, np.count_nonzero(on_dear < under))]:
            trips.append(self._trip([], [stay], self._premium * stays.kwh[stay]))
        return float(min(least.min(initial=0.0), on_dear.min())), trips

    def _surcharge(self, steps: Ints) -> Floats:
        premium = self._premium if self._premium < np.inf else 0.0
        return premium * self._step_kwh * (steps - STEPS).clip(0)

    def _traced(self, walk: int, end: int, surcharge: float) -> Trip:
        nodes, stays, walks = [end], [], self._walks
        while walk != NONE:
            stays.append(walks["through"][walk])
            nodes.append(walk // 2 % len(self._stays.spot))
            arrival = walks["parent"][walk]
            walk = walks["parent"][arrival]
        return self._trip([walks["through"][arrival], *nodes[::-1]], stays, surcharge)

    def _trip(self, nodes: list[int], stays: list[int], surcharge: float) -> Trip:
        own, kind, legs = self._stays, self.kind, (nodes[:-1], nodes[1:])
        km = self._km[legs].sum()
        kwh = own.kwh[stays].sum() + kind.kwh_per_km * km
        return Trip(
            sevs=[sev for stay in stays for sev in own.sevs[stay]],
            ends=tuple(node - len(own.spot) for node in nodes[:1] + nodes[-1:]),
            cost=kind.cost_per_km * km + self._price * kwh + surcharge,
            minutes=self._minutes[legs].sum() + own.minutes[stays].sum(),
            kwh=kwh,
        )
