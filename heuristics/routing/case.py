"""Turn a problem, or a part of one, into the arrays that the kernels read."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from heuristics.routing.booking_grid import BookingGrid
from heuristics.routing.kernels.layout import (
    NONE,
    CachedCost,
    Case,
    Label,
    Legs,
    Mcv,
    Node,
    Point,
    RelaxedLabel,
    Rules,
    Scratch,
    Sev,
    Step,
    Tally,
)
from heuristics.routing.kernels.relaxed_labels import FRONT
from heuristics.routing.legs import direct_legs, spots, with_short_cuts
from heuristics.routing.limits import Limits
from heuristics.routing.neighbours import neighbours
from instances.distances import Floats, Ints
from instances.solving.problem import NO_WAY, Problem
from instances.solving.records import Structs, blank, zeros

TINY = 10  # up to so many SEVs, the labels try every recharge point on every arc
MOST_STOPS = 12  # recharge points that are tried on one arc


def build_case(
    problem: Problem, sevs: Ints, limits: Limits, *, with_neighbours: bool = True
) -> Case:
    """The case of these SEVs alone. Its SEV k is the problem's `sevs[k]`."""
    fixed, size = len(problem.opens), len(sevs)
    used, location = np.unique(problem.location[sevs], return_inverse=True)
    legs = direct_legs(problem, problem.location_place[np.concatenate([np.arange(fixed), used])])
    least = with_short_cuts(problem, legs)
    points = _points(problem)

    rules = _rules(problem, points)
    rules.sevs, rules.slots = size, min(size, limits.most_routes)
    rules.fewest_routes, rules.short_cuts = limits.fewest_routes, least is not legs
    rules.booking_cost = limits.grid.mean_cost
    mcvs = _mcvs(problem, limits, rules)
    rules.dearest_mcv = mcvs["cost"][mcvs["count"] > 0].max(initial=0)
    nodes = _nodes(problem, sevs, fixed + location, rules.slots)
    service = np.zeros((len(mcvs), len(nodes)))
    service[:, :size] = [kind.service_min[sevs] for kind in problem.types]
    spots_are_exact = True
    if mcvs["max_parallel"].max() > 1:
        nodes["spot"][:size], spots_are_exact = spots(problem, legs, fixed + location)
    rules.always_label = rules.lowest_price < rules.depot_price or not spots_are_exact
    rules.missing_cost = _missing_cost(problem, sevs, rules, mcvs, least["km"], limits.grid)
    cars = _sevs(problem, sevs, limits.grid, rules.missing_cost)
    _, spot, crowd = np.unique(nodes["spot"][:size], return_inverse=True, return_counts=True)
    cars["shareable"] = (crowd[spot] > 1) * service[:, :size].max(axis=0)

    lists = [np.zeros((size, 0), np.int32)] * 3
    if with_neighbours:
        lists = neighbours(nodes[:size], cars, service[:, :size].mean(axis=0), least["minutes"])
    nearest_points = np.argsort(legs["km"][:, problem.recharge_points], kind="stable")
    return Case(
        rules,
        nodes,
        cars,
        mcvs,
        service,
        service.min(axis=0),
        cast(Legs, legs),
        cast(Legs, least),
        cast(Legs, np.ascontiguousarray(least.T) if problem.instance.has_matrix else least),
        limits.grid.bookings,
        limits.capacity,
        limits.grid.starts.moment,
        limits.grid.held_until,
        points,
        np.ascontiguousarray(nearest_points, np.int32),
        *lists,
    )


def build_scratch(case: Case, *, cache_bits: int = 16) -> Scratch:
    return Scratch(
        tally=blank(Tally),
        steps=zeros(Step, case.rules.sevs + 1),
        labels=zeros(Label, case.rules.most_labels),
        relaxed=zeros(RelaxedLabel, FRONT * (case.rules.sevs + 2 + MOST_STOPS) + 1),
        fronts=np.zeros((2, 1 + case.rules.front), np.int32),
        stops=np.zeros(MOST_STOPS, np.int32),
        extended=np.zeros(MOST_STOPS, np.int32),
        cache=zeros(CachedCost, 2**cache_bits),
    )


def _points(problem: Problem) -> Structs[Point]:
    where = problem.recharge_points
    points = zeros(Point, len(where))
    points["location"], points["price"] = where, problem.price[where]
    points["opens"], points["closes"] = problem.opens[where], problem.closes[where]
    horizon = problem.parameters.horizon_min
    points["always_open"] = (points["opens"] <= 0) & (points["closes"] >= horizon)
    return points


def _rules(problem: Problem, points: Structs[Point]) -> Rules:
    given, rules = problem.parameters, blank(Rules)
    rules.horizon, rules.minutes_per_kwh = given.horizon_min, given.recharge_min_per_kwh
    rules.early_per_min = given.early_cost_per_h / 60
    rules.late_per_min = given.late_cost_per_h / 60 if given.windows == "soft" else 0
    en_route = points["price"].min(initial=math.inf)
    rules.depot_price = given.depot_price
    rules.lowest_price = min(given.depot_price, en_route)
    rules.overflow_price = en_route - rules.lowest_price
    rules.premium = np.ptp(points["price"]) if len(points) else 0.0
    rules.slot_cost, rules.has_tolls = problem.bookings.slot_cost, not problem.bookings.are_alike
    # These go by the whole problem, so that a route has one price in whichever part it lies.
    rules.any_legs = problem.instance.has_matrix
    rules.every_point = problem.size <= TINY
    rules.front = 64 if problem.size <= 5 else 24 if problem.size <= 30 else 8
    thorough = rules.any_legs and rules.every_point
    rules.stop_labels = 240 if thorough else 60
    rules.most_labels = (200_000 if thorough else 20_000) + 8 * problem.size
    return rules


def _mcvs(problem: Problem, limits: Limits, rules: Rules) -> Structs[Mcv]:
    mcvs = zeros(Mcv, len(problem.types))
    for k, kind in enumerate(problem.types):
        mcv = mcvs[k]
        mcv.cost, mcv.cost_per_km = kind.cost, kind.cost_per_km
        mcv.battery, mcv.kwh_per_km = kind.battery_kwh, kind.kwh_per_km
        mcv.least_per_km = kind.cost_per_km + rules.lowest_price * kind.kwh_per_km
        mcv.earliest, mcv.latest, mcv.depot = kind.earliest, kind.latest, kind.depot
        mcv.start, mcv.load = kind.start, kind.start_kwh
        mcv.max_parallel = min(kind.max_parallel, problem.size) if kind.service_min.any() else 1
    mcvs["count"] = limits.counts
    return mcvs


def _nodes(problem: Problem, sevs: Ints, location: Ints, slots: int) -> Structs[Node]:
    """The SEVs, on no route, and then the two ends of each empty route."""
    given, size = problem.parameters, len(sevs)
    nodes = zeros(Node, size + 2 * max(1, slots))
    nodes["previous"] = nodes["next"] = nodes["route"] = NONE
    nodes["spot"] = -1 - np.arange(len(nodes))
    nodes["latest"], nodes["deadline"] = math.inf, given.horizon_min

    cars, heads, tails = nodes[:size], nodes[size : size + slots], nodes[size + slots :][:slots]
    cars["location"], cars["need"] = location, problem.need[sevs]
    cars["earliest"], cars["latest"] = problem.earliest[sevs], problem.latest[sevs]
    if given.windows == "hard":
        cars["deadline"] = np.minimum(cars["latest"], given.horizon_min)
    heads["route"] = tails["route"] = np.arange(slots)
    heads["next"], tails["previous"] = size + slots + np.arange(slots), size + np.arange(slots)
    return nodes


def _sevs(problem: Problem, sevs: Ints, grid: BookingGrid, missing_cost: float) -> Structs[Sev]:
    cars, fallback = zeros(Sev, len(sevs)), problem.fallback_cost[sevs]
    cars["required"], cars["routable"] = np.isinf(fallback), problem.may_route[sevs]
    cars["fallback"] = cars["cost"] = cars["saved_cost"] = np.minimum(fallback, missing_cost)
    cars["least"] = np.minimum(problem.off_route_cost[sevs], missing_cost)
    cars["cell"] = cars["saved_cell"] = NONE
    cars["first_booking"], cars["end_booking"] = grid.first_row[sevs], grid.first_row[sevs + 1]
    return cars


def _missing_cost(
    problem: Problem, sevs: Ints, rules: Rules, mcvs: Structs[Mcv], km: Floats, grid: BookingGrid
) -> float:
    """What the search charges for an SEV left unserved: more than any way to serve it alone."""
    ways = km[mcvs["start"]], km[:, mcvs["depot"]]
    trip = sum(way.max(where=way < NO_WAY, initial=0) for way in ways)
    kwh = problem.need[sevs].max(initial=0) + mcvs["kwh_per_km"].max() * trip
    alone = rules.dearest_mcv + mcvs["cost_per_km"].max() * trip + problem.price.max() * kwh
    fallback = problem.fallback_cost[sevs]
    off_route = fallback[np.isfinite(fallback)].max(initial=grid.dearest)
    penalties = (rules.early_per_min + rules.late_per_min) * rules.horizon
    return float(1 + 2 * (alone + off_route) + penalties)
