"""What each SEV must cost on a route, and what it must use up of its MCV."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from instances.distances import EARTH_RADIUS_KM, Floats, Ints
from instances.solving.problem import Problem
from instances.solving.route import late_per_min
from instances.solving.rules import DRIVEN_TRANSFERS, MATRICES, MID_SHIFT, PAPER, REAL_FLEETS

FAR = 1e9  # km, minutes or money, in place of no way at all
_NEIGHBOURS = 128  # on each side, in the order of the first coordinate
_ROWS_AT_ONCE = 256
_MOST_STRETCH = 4.0  # of a far SEV's minutes; more would leave lateness too cheap a way out

# By resource, with what its argument needs. The last three need the direct way to be the shortest.
HOLDS_UNDER = {
    "time": PAPER
    | REAL_FLEETS
    | DRIVEN_TRANSFERS,  # drives and groups of services follow one another in a shift
    "energy": PAPER
    | REAL_FLEETS
    | DRIVEN_TRANSFERS,  # that, and all but one battery takes g for each kWh
    "out and back": (PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT)
    - MATRICES,  # a route goes from its start to its depot
    "staggered windows": (PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT)
    - MATRICES,  # that, and one price of lateness
    "trips": (PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT)
    - MATRICES,  # a load is at most Q, and is bought at a point
}


class Resource(NamedTuple):
    """A route costs at least its MCV + Σ cost + price × (Σ use − supply), summed over its SEVs.

    That holds up to `most_price`. Where any price will do, no route uses more than the supply.
    """

    cost: Floats  # [type, SEV]
    use: Floats  # [type, SEV]
    supply: Floats  # by type
    most_price: float = np.inf


def lowest_price(problem: Problem) -> float:
    """The least that an MCV can pay for a kWh."""
    return float(problem.price[problem.recharge_points].min(initial=problem.price[0]))


def least_shares(problem: Problem) -> list[Resource]:
    """At best, a spot's SEVs share one drive from the nearest place, and charge in full groups.

    A group lasts as long as its longest service, and so at least the mean.
    """
    instance, location = problem.instance, problem.location
    nearest = _least_into(problem, instance.km)[location]
    if problem.minutes_per_km is None:
        soonest = _least_into(problem, instance.minutes)[location]
    else:
        soonest = nearest * problem.minutes_per_km
    sharing = np.bincount(location)[location]
    # At no distance from another location, an SEV may be in a group with strangers.
    group = np.minimum(np.where(nearest > 0, sharing, np.inf), _by_type(problem, "max_parallel"))
    km, serving = nearest / sharing, _by_type(problem, "service_min") / group
    minutes, kwh = soonest / sharing + serving, problem.need + _by_type(problem, "kwh_per_km") * km
    cost = lowest_price(problem) * kwh + _by_type(problem, "cost_per_km") * km
    shift, battery = _shift(problem).ravel(), _by_type(problem, "start_kwh").ravel()
    holds = {name for name, rules in HOLDS_UNDER.items() if problem.rules_in_use <= rules}
    resources = [Resource(cost, minutes, shift)] if "time" in holds else []
    if "energy" in holds and len(problem.recharge_points):  # all but the first load takes time
        rate = problem.parameters.recharge_min_per_kwh
        resources.append(Resource(cost, minutes + rate * kwh, shift + rate * battery))
    elif "energy" in holds:
        resources.append(Resource(cost, kwh, battery))
    if "out and back" in holds:
        resources += _out_and_back(problem, serving, None)
    if "staggered windows" in holds:
        staggered = _staggered(problem, serving, nearest)
        resources += _out_and_back(problem, staggered, late_per_min(problem))
    if "trips" in holds:
        resources += _trips(problem, cost, serving)
    return resources or [Resource(cost, np.zeros_like(cost), shift)]


def _by_type(problem: Problem, field: str) -> Floats:
    values = [getattr(kind, field) for kind in problem.types]
    return np.array(values, dtype=float).reshape(len(values), -1)


def _shift(problem: Problem) -> Floats:
    return (_by_type(problem, "latest") - _by_type(problem, "earliest")).clip(0)


def _out_and_back(problem: Problem, serving: Floats, late: float | None) -> Iterator[Resource]:
    """A route drives at least from its start to any of its SEVs and home, and serves the rest.

    So an SEV's minutes, as a part of the time that its own round trip leaves, add up to at most 1
    on a route. It pays for that part of the trip. If the minutes hold only for SEVs served on time,
    `late` is the cost of one late minute, and no minute may be charged more.
    """
    ends = problem.location_place[[[kind.start, kind.depot] for kind in problem.types]]
    km, minutes = np.sum(problem.legs(ends[..., None], problem.place), axis=2)
    shift = _shift(problem)
    per_left = 1 / (np.maximum(shift - minutes, shift / _MOST_STRETCH) + 1e-6)
    per_km = _by_type(problem, "cost_per_km") + lowest_price(problem) * _by_type(
        problem, "kwh_per_km"
    )
    driving, stretch = km * per_km * per_left, shift * per_left
    most_price = np.inf if late is None else (late - driving.max()) / max(1.0, stretch.max())
    if most_price >= 0:
        cost = lowest_price(problem) * problem.need + driving * serving
        yield Resource(cost, stretch * serving, shift.ravel(), most_price)


def _staggered(problem: Problem, serving: Floats, nearest: Floats) -> Floats:
    """The minutes at each spot, where windows that lie apart say more than `serving` does.

    Along a chain of disjoint windows, each service adds its length or the gap before it, whichever
    is less. To be late shortens that by no more than the minutes late.
    """
    location, gaps = problem.location, np.zeros(problem.size)
    earliest, latest = problem.earliest.tolist(), problem.latest.tolist()
    due: dict[int, float] = {}  # by location, of the last SEV in its chain
    for sev in np.lexsort((problem.latest, location)).tolist():
        if (gap := earliest[sev] - due.get(location[sev], -np.inf)) > 0:
            gaps[sev], due[location[sev]] = gap, latest[sev]
    shares = serving.copy()
    for own, kind in zip(shares, problem.types, strict=True):
        shortest = np.full(location.max() + 1, np.inf)
        np.minimum.at(shortest, location, kind.service_min)
        chained = np.minimum(gaps, shortest[location])
        better = (np.bincount(location, chained - own)[location] > 1e-9) & (nearest > 0)
        own[better] = chained[better]
    return shares


def _trips(problem: Problem, cost: Floats, serving: Floats) -> Iterator[Resource]:
    """Each battery of cheap energy takes a trip from where it is sold, and time to take on.

    A trip drives at least out from the nearest such point and back to one, and its SEVs share that
    by their kWh (Haimovich and Rinnooy Kan, 1985). Any more kWh on it pay the premium, so the time
    that a kWh is charged may cost no more than that.
    """
    points, rate = problem.recharge_points, problem.parameters.recharge_min_per_kwh
    if len(points) == 0:
        return
    premium = problem.price[points] - lowest_price(problem)
    sources = problem.location_place[np.union1d(points[premium == 0], problem.depots)]
    minutes = np.full(problem.size, np.inf)
    for place in sources:
        minutes = np.minimum(minutes, problem.legs(place, problem.place)[1])
    battery = _by_type(problem, "battery_kwh")
    per_kwh = 2 * minutes / (battery + 1e-6)
    most_price = premium.min(initial=np.inf, where=premium > 0) / (per_kwh.max() + 1e-12)
    use, supply = serving + (rate + per_kwh) * problem.need, _shift(problem) + rate * battery
    yield Resource(cost, use, supply.ravel(), most_price)


def _least_into(problem: Problem, measure: Callable[[Ints, Ints], Any]) -> Floats:
    """For each location, at most the km or minutes to it from any other."""
    instance, places = problem.instance, problem.location_place
    count = len(places)
    least = np.full(count, FAR)
    if instance.has_matrix:
        for first in range(0, count, _ROWS_AT_ONCE):
            rows = np.arange(first, min(count, first + _ROWS_AT_ONCE))
            lengths = measure(places[rows, None], places[None, :])
            lengths[rows - first, rows] = np.inf
            least = np.minimum(least, lengths.min(axis=0))
        return least

    order = np.argsort(instance.coordinates[places, 0])
    places = places[order]
    for step in range(1, min(count, _NEIGHBOURS + 1)):
        km = instance.km(places[step:], places[:-step])
        if step == _NEIGHBOURS:  # all further locations differ by this much on one axis alone
            axis = instance.coordinates[places, 0]
            km = axis[step:] - axis[:-step]
            km = EARTH_RADIUS_KM * np.radians(km) if instance.is_geographic else km
        least[step:] = np.minimum(least[step:], km)
        least[:-step] = np.minimum(least[:-step], km)
    return least[np.argsort(order)]
