"""Route-based decomposition: divide a plan into parts that lie apart, and join their results."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from heuristics.gasa.sharing import share_limits
from heuristics.routing.individual import NO_BOOKINGS, Individual, to_tour
from heuristics.routing.kernels.layout import NONE
from heuristics.routing.limits import Limits
from instances.distances import Floats, Ints
from instances.solving.problem import NO_WAY, Problem


@dataclass(frozen=True)
class Part:
    """Whole routes and unrouted SEVs. Within the part, SEV k stands for `sevs[k]`."""

    sevs: Ints
    plan: Individual  # its routes and bookings; the cost is not known
    limits: Limits  # what it uses, and a share of what is spare


def divide(
    problem: Problem, sevs: Ints, plan: Individual, limits: Limits, count: int, random: Generator
) -> list[Part]:
    """Up to `count` parts of about equal size, which share `sevs` and all that is limited."""
    routes, places = plan.routes, problem.place[sevs]
    unrouted = np.delete(np.arange(len(sevs)), plan.tour[plan.tour >= 0])
    units = [*(route.sevs for route in routes), *([sev] for sev in unrouted.tolist())]
    unit_of = np.empty(len(sevs), np.int64)
    unit_of[np.concatenate(units)] = np.repeat(np.arange(len(units)), [len(u) for u in units])

    def position(some: Ints) -> Floats:
        measure = _along_a_line if routes and random.random() < 0.5 else _around_the_depot
        return measure(problem, places[some], random)

    groups, plans = _bisect(position, unit_of, np.arange(len(sevs)), count), []
    for group in groups:
        own = [routes[u].among(group) for u in np.unique(unit_of[group]) if u < len(routes)]
        fleet_cost = sum(problem.types[route.kind].cost for route in own)
        cells = plan.cells[group] if len(plan.cells) else NO_BOOKINGS
        plans.append(Individual(to_tour(own), math.inf, 0, fleet_cost, cells))
    shares = share_limits(problem, limits, [sevs[group] for group in groups], plans, random)
    return list(map(Part, groups, plans, shares))


def join(parts: Sequence[Part], results: Sequence[Individual]) -> Individual:
    routes, cells = [], NO_BOOKINGS
    if any(len(result.cells) for result in results):
        cells = np.full(sum(len(part.sevs) for part in parts), NONE, np.int32)
    for part, result in zip(parts, results, strict=True):
        routes += [route.renumbered(part.sevs) for route in result.routes]
        cells[part.sevs[: len(result.cells)]] = result.cells
    return Individual(
        to_tour(routes),
        sum(result.cost for result in results),
        sum(result.missing for result in results),
        sum(result.fleet_cost for result in results),
        cells,
    )


def _bisect(
    position: Callable[[Ints], Floats], unit_of: Ints, sevs: Ints, count: int
) -> list[Ints]:
    """Order the routes and lone SEVs by their mean position, cut in two, and repeat."""
    if count == 1 or len(sevs) == 0:
        return [sevs] if len(sevs) else []
    _, unit, sizes = np.unique(unit_of[sevs], return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(unit, position(sevs)) / sizes, kind="stable")
    first = np.zeros(len(sizes), bool)
    first[order] = np.cumsum(sizes[order]) <= len(sevs) * (count // 2) / count
    return [
        *_bisect(position, unit_of, sevs[first[unit]], count // 2),
        *_bisect(position, unit_of, sevs[~first[unit]], count - count // 2),
    ]


# Both ways to measure a position need only distances, as a case may have no coordinates.


def _km(problem: Problem, origin: int, places: Ints) -> Floats:
    """Where there is no way, it is taken to be as far as the farthest."""
    km, _ = problem.legs(origin, places)
    return np.minimum(km, km.max(where=km < NO_WAY, initial=0))


def _around_the_depot(problem: Problem, places: Ints, random: Generator) -> Floats:
    """The angle at the depot. It cuts wedges, in which an MCV can work on its way out and back."""
    radius = _km(problem, 0, places) + 1e-9

    def cosine(k: int) -> Floats:
        apart = _km(problem, places[k], places)
        return (radius**2 + radius[k] ** 2 - apart**2) / (2 * radius * radius[k])

    outer = np.flatnonzero(radius >= np.median(radius))
    edge = outer[cosine(random.choice(outer))[outer].argmin()]
    return np.arccos(np.clip(cosine(edge), -1, 1))


def _along_a_line(problem: Problem, places: Ints, random: Generator) -> Floats:
    """The position between two far-apart SEVs, drawn at random so that the cuts keep moving."""
    from_one = _km(problem, random.choice(places), places)
    other = places[random.choice(np.flatnonzero(from_one >= np.median(from_one)))]
    return from_one**2 - _km(problem, other, places) ** 2
