"""One type's relaxed routes under given prices: the least reduced cost, and many good routes."""

from __future__ import annotations

import numpy as np

from formulation.routes.cheap_bound.shares import lowest_price
from formulation.routes.clock import check_time
from formulation.routes.master.columns import Routes
from formulation.routes.spots import Spots
from formulation.routes.time_grid.grid import Grid
from formulation.routes.time_grid.kernels import joining, sweep
from formulation.routes.time_grid.kernels.layout import (
    DEAR,
    MOST_PRIZES,
    NONE,
    Arcs,
    Float32s,
    Rates,
    Stay,
    Sweep,
)
from formulation.routes.time_grid.kernels.stays import list_stays
from instances.distances import Floats, Ints
from instances.solving.problem import Problem
from instances.solving.records import Structs, zeros
from instances.solving.run import Run

_FIRST_ARCS = 40  # into each spot, the quickest
_BEST_ARCS = 20  # into each spot, and as many out of it
_PARTS = 5  # of the shift; each spot gets a route in each
_MOST_STOPS = 10_000_000  # in one round's routes


class GridPricer:
    """Routes are sought on a few arcs for each spot. Only `least`, which tries all, is a proof."""

    def __init__(self, problem: Problem, number: int, spots: Spots, run: Run) -> None:
        self.number, self._problem, self._spots, self._run = number, problem, spots, run
        self._kind = kind = problem.types[number]
        self._grid = grid = Grid(problem, kind, spots.of_sev, run.tuning)
        self._energy = lowest_price(problem) * problem.need
        self._cost_per_km = kind.cost_per_km + lowest_price(problem) * kind.kwh_per_km
        self._scratch = np.zeros((3, max(problem.size, grid.last_step + 1)), dtype=np.int64)
        self._chosen = np.zeros((2, 0), dtype=np.int64)  # the arcs that `least` last found best
        self._use_arcs(*spots.nearest(_FIRST_ARCS))

    def least(self, prices: Floats) -> float:
        """No route of the type costs less than this and its SEVs' prices. It renews the arcs."""
        stays = self._stays(prices)
        forward = self._sweep(stays, every_leg=True)
        # A route whose SEVs all have no prize has no stay here, and costs at least its MCV.
        value = min(0, sweep.come_home(forward, *self._depot_legs(homeward=True)))
        self._renew_arcs(forward, self._sweep(stays, mirrored=True))
        return self._kind.cost + self._unit * value

    def routes(self, prices: Floats, under: float) -> Routes:
        """The best through each spot, where they cost less than `under` and their SEVs' prices."""
        stays, depot, width = self._stays(prices), self._problem.size, self._grid.most_sevs + 2
        forward, backward = self._sweep(stays), self._sweep(stays, mirrored=True)
        limit = int(np.clip((under - self._kind.cost) / self._unit, -DEAR, MOST_PRIZES))
        values, best = (np.full((self._spots.count, _PARTS), fill) for fill in (limit, NONE))
        joining.best_stays(forward, backward, values, best)
        # A route is the best through several spots, and is known again by its value.
        values, once = np.unique(values[best != NONE], return_index=True)
        through = best[best != NONE][once[: _MOST_STOPS // width]]
        stops = np.full((len(through), width), depot, dtype=np.int32)
        joining.trace(self._sevs, forward, backward, through, stops, self._scratch)
        stops = stops[:, : 2 + (stops != depot).any(axis=0).sum()]
        cost = self._unit * values[: len(through)] + np.append(prices, 0.0)[stops].sum(axis=1)
        return Routes(depot, stops, self._kind.cost + cost, np.full(len(stops), self.number))

    def _stays(self, prices: Floats) -> Structs[Stay]:
        self._sevs, self._unit = self._grid.with_prizes(prices - self._energy)
        crowds, steps = self._grid.crowds, self._grid.last_step + 1
        # Each later end of a stay admits an SEV or makes room for one. Unused pages cost nothing.
        stays, count = zeros(Stay, steps * int(np.minimum(2 * crowds, steps).sum())), 0
        for spot in np.flatnonzero(crowds).tolist():
            check_time(self._run)
            count = list_stays(self._sevs, spot, stays, count, self._scratch)
        return stays[:count]

    def _sweep(
        self, stays: Structs[Stay], mirrored: bool = False, every_leg: bool = False
    ) -> Sweep:
        spots, grid, steps = self._spots, self._grid, self._grid.last_step + 1
        arrived, free, last_stay = np.empty((3, spots.count, steps), dtype=np.int32)
        opens, closes = np.empty((2, spots.count), dtype=np.int64)
        rates = Rates(spots.minutes_per_length * grid.steps_per_min, self._cost_per_km / self._unit)
        by_block, first = zeros(Stay, len(stays)), np.zeros(grid.most_stays + 2, dtype=np.int64)
        tables = Sweep(
            arrived, free, last_stay, by_block, opens, closes, self._arcs[mirrored], rates
        )
        sweep.set_out(tables, *self._depot_legs(homeward=mirrored))
        sweep.sort_stays(tables, stays, mirrored, grid.block, first)
        for number, start in enumerate(range(0, steps, grid.block)):
            check_time(self._run)
            stop = min(steps, start + grid.block)
            sweep.drive(tables, start, stop)
            if every_leg:
                sweep.drive_every_leg(tables, spots.km, spots.duration, start, stop)
            sweep.make_stays(tables, first[number], first[number + 1])
        return tables

    def _depot_legs(self, homeward: bool) -> tuple[Float32s, Float32s]:
        spots = self._spots
        depot = spots.count + (self._kind.depot if homeward else self._kind.start)
        every = np.arange(spots.count)
        legs = (depot, every) if homeward else (every, depot)
        return spots.km[legs], spots.duration[legs]

    def _renew_arcs(self, forward: Sweep, backward: Sweep) -> None:
        """Take the legs of the best routes. Those of last time stay, or prices would swing back."""
        spots, count = self._spots, self._spots.count
        ranks = np.full((2, count, _BEST_ARCS, 2), (MOST_PRIZES, NONE))
        for head in range(count):
            check_time(self._run)
            legs = spots.km[head, :count], spots.duration[head, :count]
            joining.rank_legs(forward, head, backward.free[head, ::-1].copy(), *legs, ranks)
        out, spot, _ = found = np.nonzero(ranks[..., 1] != NONE)
        other = ranks[..., 1][found]
        before, self._chosen = self._chosen, np.where(out, (other, spot), (spot, other))
        heads, tails = np.hstack([before, self._chosen])
        self._use_arcs(*np.divmod(np.unique(heads * count + tails), count))

    def _use_arcs(self, heads: Ints, tails: Ints) -> None:
        self._arcs = [_arcs(self._spots, heads, tails, mirrored) for mirrored in (False, True)]


def _arcs(spots: Spots, heads: Ints, tails: Ints, mirrored: bool) -> Arcs:
    into, out_of = (tails, heads) if mirrored else (heads, tails)
    order = np.argsort(into, kind="stable")
    first, legs = np.searchsorted(into[order], np.arange(spots.count + 1)), (heads, tails)
    return Arcs(first, out_of[order], spots.km[legs][order], spots.duration[legs][order])
