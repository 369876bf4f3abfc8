"""Share out the MCVs, plugs and drivers, so that parts searched apart still make a valid plan."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from heuristics.routing.booking_grid import BookingGrid
from heuristics.routing.individual import Individual
from heuristics.routing.kernels.layout import NONE, Array
from heuristics.routing.limits import Limits
from instances.distances import Floats, Ints
from instances.solving.bookings import DRIVERS
from instances.solving.problem import Problem
from instances.solving.starts import progressions

URGENT = 20.0  # how much an SEV counts for a plug if it has no other way to be served


def share_limits(
    problem: Problem,
    limits: Limits,
    groups: Sequence[Ints],
    plans: Sequence[Individual],
    random: Generator,
) -> list[Limits]:
    """Each group of SEVs keeps what its plan uses. The rest is dealt out by need."""
    kinds = len(limits.counts)
    used = np.array([np.bincount(-1 - p.tour[p.tour < 0], minlength=kinds) for p in plans])
    room = np.array([problem.may_route[group].sum() for group in groups]) - used.sum(axis=1)
    spare = _deal(limits.counts - used.sum(axis=0), room[:, None], random.random(kinds))
    usable = np.minimum(room, spare.sum(axis=1))
    spare_routes = np.array([limits.most_routes - used.sum()])
    most = used.sum(axis=1) + _deal(spare_routes, usable[:, None], random.random(1))[:, 0]

    grid, pairs = limits.grid, list(zip(groups, plans, strict=True))
    held = np.array([grid.held(plan.cells, group) for group, plan in pairs])
    if len(limits.capacity):
        resource = grid.starts.station
        demand = np.array([_demand(problem, grid, group, plan) for group, plan in pairs])
        # One offset for a whole resource, so that a part's free slots of it adjoin.
        offset = random.random(len(problem.bookings.capacity))
        held += _deal(limits.capacity - held.sum(axis=0), demand[:, resource], offset[resource])
    return [
        Limits(int(routes), limits.exactly, counts, grid, own)
        for routes, counts, own in zip(most, used + spare, held, strict=True)
    ]


def _deal(amounts: Array, weights: Array, offset: Floats) -> Array:
    """Split each amount into whole shares, in proportion to a column of weights.

    Each share is its exact value rounded up or down, which `offset`, from 0 to 1, decides.
    """
    weights = weights + (weights.sum(axis=0) == 0)
    cumulative = np.cumsum(weights, axis=0)
    ends = np.floor(amounts * cumulative / cumulative[-1] + offset).astype(np.int64)
    ends[-1] = amounts
    return np.diff(np.minimum(ends, amounts), axis=0, prepend=0)


def _demand(problem: Problem, grid: BookingGrid, sevs: Ints, plan: Individual) -> Array:
    """For each resource, how much these SEVs want it. Each one's first choices count most."""
    weight = np.where(np.isinf(problem.fallback_cost[sevs]), URGENT, 1.0)
    weight[plan.tour[plan.tour >= 0]] = weight[np.flatnonzero(plan.cells != NONE)] = 1.0
    first, bookings = grid.first_row[sevs], problem.bookings
    owner, row = progressions(first, grid.first_row[sevs + 1] - first)
    wanted = weight[owner] / (1 + row - first[owner]) ** 2
    demand = np.bincount(bookings.station[row], wanted, len(bookings.capacity))
    demand[DRIVERS] = wanted.sum()
    return demand
