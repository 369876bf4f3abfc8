"""A lower bound that needs no search, for cases of any size.

An SEV costs at least its transfer or its skipping, or else its energy and the drive to it. It also
uses up a share of one MCV's time and battery, or one of the bookings that the plugs have room for.
For each number of MCVs, any prices on those give a Lagrangian bound: every SEV takes its cheapest
way at the prices, and the MCVs are those that are cheapest after selling their supply.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formulation.routes.cheap_bound.shares import FAR, Resource, least_shares
from instances.distances import Floats, Ints
from instances.solving.bookings import DRIVERS, Bookings
from instances.solving.problem import Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS
from instances.solving.starts import STRIDE

SOURCE = "each SEV's least share of energy and MCV time"
# It needs an SEV to cost at least `off_route_cost`, or on a route its energy at the lowest price
# and the drive to it. Each resource has a list of its own, in shares.py.
HOLDS_UNDER = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
BOOKINGS_HOLD_UNDER = (
    PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
)  # each booking holds its plug for at least `held_slots`

_PRICES = 48  # tried for an MCV's time or energy; a quarter as many for a booking
_SAFETY = 1 - 1e-9  # rounding must never lift a bound past the optimum


def cheap_bound(problem: Problem, mcvs: int | None = None) -> float:
    """No plan (with exactly `mcvs` routes, if given) costs less than this."""
    if problem.size == 0 or not problem.rules_in_use <= HOLDS_UNDER:
        return 0.0
    most = problem.most_mcvs
    counts = np.array([most if k.count is None else min(most, k.count) for k in problem.types])
    resources = least_shares(problem)
    for resource in resources:
        resource.cost[counts == 0] = resource.cost[:, ~problem.may_route] = np.inf
    costs = np.array([kind.cost for kind in problem.types])

    def cheapest_fleets(each: Floats) -> Floats:
        """By number of MCVs, the least sum of a value that each type has."""
        order = np.argsort(each)
        return np.append(0.0, np.repeat(each[order], counts[order])[:most].cumsum())

    bounds, possible = np.zeros(most + 1), np.ones(most + 1, dtype=bool)
    forced = np.isinf(problem.off_route_cost)
    for _, use, supply, most_price in resources:
        if most_price == np.inf:
            possible &= use.min(axis=0)[forced].sum() <= -cheapest_fleets(-supply - 1e-6)
    for off_route, plugs_worth in _off_route_prices(problem, resources[0].cost.min(axis=0)):
        bounds[0] = max(bounds[0], off_route.sum() - plugs_worth)
        for resource in resources:
            routed, use, supply, _ = resource
            for price in _prices(off_route, costs, resource):
                sevs = np.minimum(off_route, (routed + price * use).min(axis=0)).sum()
                fleets = cheapest_fleets(costs - price * (supply + 1e-6))
                np.maximum(bounds, _SAFETY * sevs - plugs_worth + fleets, out=bounds)
    possible &= np.isfinite(bounds) & (True if mcvs is None else np.arange(most + 1) == mcvs)
    # Where no fleet is possible there is no plan, and any number is a bound.
    return _SAFETY * float(bounds[possible].min()) if possible.any() else 0.0


def _prices(off_route: Floats, costs: Floats, resource: Resource) -> Floats:
    """0, and prices at which an MCV pays for itself or an SEV stops gaining from one."""
    saving, most = off_route - np.minimum(resource.cost, FAR), min(FAR, resource.most_price)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_mcv, by_sev = costs / resource.supply, saving / resource.use
    prices = np.concatenate([[0.0], _spread(by_mcv, _PRICES), _spread(by_sev, _PRICES)])
    return np.unique(np.append(prices.clip(max=most), most if most < FAR else 0.0))


def _off_route_prices(problem: Problem, routed: Floats) -> Iterator[tuple[Floats, float]]:
    """For some prices of a resource: each SEV's least cost off the routes, and its whole worth."""
    bookings = problem.bookings
    yield problem.off_route_cost, 0.0
    if len(bookings) == 0 or not problem.rules_in_use <= BOOKINGS_HOLD_UNDER:
        return
    other = np.append(problem.fallback_cost, routed).reshape(2, -1)[:, bookings.sev]
    cheapest = np.flatnonzero(np.diff(bookings.sev, prepend=-1))  # each SEV's first row
    for use, supply in _uses(bookings):
        with np.errstate(divide="ignore", invalid="ignore"):
            at_par = ((other - bookings.cost) / use)[:, cheapest]
        for price in _spread(at_par, _PRICES // 4):
            least = problem.fallback_cost.copy()
            booked = np.minimum.reduceat(bookings.cost + price * use, cheapest)
            np.minimum.at(least, bookings.sev[cheapest], booked)
            yield least, price * supply


def _uses(bookings: Bookings) -> Iterator[tuple[Floats | Ints, float]]:
    """For the plugs and then the drivers: the least that each row takes, and the supply."""
    first, last = np.full(len(bookings.capacity), STRIDE), np.full(len(bookings.capacity), -1)
    np.minimum.at(first, bookings.station, bookings.first_slot)
    if bookings.are_alike and (held := bookings.held_slots[0]):
        np.maximum.at(last, bookings.station, bookings.last_slot)
        in_a_row = ((last - first) // held + 1).clip(0)  # charges on one plug
        yield np.ones(len(bookings)), float(bookings.capacity @ in_a_row.astype(float))
    elif not bookings.are_alike:
        np.maximum.at(last, bookings.station, bookings.last_slot + bookings.held_slots)
        yield bookings.held_slots, float(bookings.capacity @ (last - first).clip(0).astype(float))
    if (drives := bookings.drives) is not None:
        # From the booked slot on, the way back has one length. The way there takes a slot before.
        back = (drives.back_ends - drives.back_begins.clip(min=0)).clip(0)
        ends = bookings.holds(np.arange(len(bookings)), bookings.last_slot)[1]
        there = (drives.out_ends_by > 0) & (bookings.first_slot > 0)
        yield back + there, float(bookings.capacity[DRIVERS] * ends[1:].max())


def _spread(prices: Floats, count: int) -> Floats:
    """At most about `count` of those that are positive and finite, evenly by rank."""
    prices = np.unique(prices[(prices > 0) & (prices < FAR)])
    return prices[:: -(len(prices) // count + 1)]
