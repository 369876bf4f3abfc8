"""A bound for small batteries and free windows, where whole routes are too many to price.

Cut each route at its depot and wherever else it can buy energy at the lowest price. The pieces are
*trips*. The relaxation ignores windows, and lets a type's MCVs share out its trips in any way that
their shifts allow in total. What is left is the time that driving, serving and recharging take.

A trip sets out with Q at most, and pays the premium on any more. While that excess is as much as a
parallel group takes, the group is moved to a trip of its own, on dear energy and with no driving.
Legs are the shortest ways, so that makes nothing longer, and nor does serving each spot only once.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from contextlib import suppress
from functools import cache
from statistics import fmean

import numpy as np

from formulation.routes.clock import check_time
from formulation.routes.lp import LpFailure
from formulation.routes.master.duals import Fleet
from formulation.routes.spots import Spots, servable
from formulation.routes.trips.master import TripMaster
from formulation.routes.trips.pricing import STEPS, TripPricer
from formulation.shortest_ways import shortened
from instances.distances import Floats
from instances.generator import generate
from instances.plan import Plan
from instances.solving.problem import ROUNDING, FleetType, Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS
from instances.solving.run import Run

SOURCE = "routes relaxed to trips between recharges, with whole numbers of MCVs"
# It needs routes to go from their type's start to its depot, and an SEV on none to cost at least
# `off_route_cost`.
HOLDS_UNDER = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT

FROM_SEVS, MAX_SEVS = 30, 400
_SMALL_BATTERY = 12  # SEVs that it fills at most
_PENALTY = 100  # cutoffs, for each SEV that the LP cannot serve


def is_worth_running(problem: Problem) -> bool:
    """Whether most windows are wide, and some type's battery is small and can be refilled."""
    if not FROM_SEVS <= problem.size <= MAX_SEVS or len(problem.recharge_points) == 0:
        return False
    is_free = np.median(problem.latest - problem.earliest) >= problem.parameters.horizon_min / 2
    small = _SMALL_BATTERY * problem.need.mean()
    return bool(is_free) and any(kind.battery_kwh < small for kind in _types(problem))


def refills(problem: Problem, plan: Plan) -> float:
    """How many batteries a route gives to SEVs, on average, for the type where that is most."""
    batteries = defaultdict(list)
    for route in plan.routes:
        kind, sevs = problem.type_of(route), [problem.number[sev] for sev in route.sevs]
        batteries[kind.id].append(problem.need[sevs].sum() / (kind.battery_kwh + ROUNDING))
    return max(map(fmean, batteries.values()), default=0.0)


def bound_problem(problem: Problem, run: Run) -> Plan:
    """No plan, but a bound, which is on the scoreboard too."""
    cutoff = run.board.cost or 2 * (run.board.lower_bound or 0.0)
    bound = trip_bound(problem, Fleet.of(problem, run), cutoff, run)
    return Plan(status="unknown", lower_bound=bound, bound_source=SOURCE)


def trip_bound(problem: Problem, fleet: Fleet, cutoff: float, run: Run) -> float:
    """The best that is proved in the time, or 0. It branches on the counts, up to `cutoff`."""
    kinds, bound = _types(problem), 0.0
    if not kinds:
        return bound
    limits = [fleet.most if kind.count is None else kind.count for kind in kinds]
    most = [fleet.most, *limits, int(np.isfinite(problem.off_route_cost).sum())]
    # Each is a bound, the least counts and the greatest.
    nodes = [(bound, [fleet.fewest] + [0] * (len(most) - 1), most)]
    with suppress(TimeoutError, LpFailure):
        master = TripMaster(problem, _pricers(problem, run), _PENALTY * cutoff, run)
        while bound < cutoff and nodes[0][1]:
            _, fewest, most = heapq.heappop(nodes)
            value, counts = master.relax(np.array(fewest, float), np.array(most, float), cutoff)
            value, fractional = max(bound, value), np.abs(counts - counts.round()) > 1e-4
            if fractional.any():
                k = int(fractional.argmax())
                under = [*most[:k], math.floor(counts[k]), *most[k + 1 :]]
                over = [*fewest[:k], math.ceil(counts[k]), *fewest[k + 1 :]]
                heapq.heappush(nodes, (value, fewest, under))
                heapq.heappush(nodes, (value, over, most))
            else:
                heapq.heappush(nodes, (value, [], []))  # once this is the lowest, the search ends
            bound = min(cutoff, nodes[0][0])
            run.board.offer_bound(bound, SOURCE)
    return bound


def _pricers(problem: Problem, run: Run) -> list[TripPricer]:
    spots = Spots(problem, run)
    km, duration = (_shortest(legs.T.astype(float), run) for legs in (spots.km, spots.duration))
    minutes = spots.minutes_per_length * duration
    return [
        TripPricer(problem, kind, spots.of_sev, km, minutes, run.tuning) for kind in _types(problem)
    ]


def _shortest(lengths: Floats, run: Run) -> Floats:
    """By any way at all."""
    np.fill_diagonal(lengths, 0.0)
    return shortened(lengths, range(len(lengths)), lambda: check_time(run))


def _types(problem: Problem) -> list[FleetType]:
    """Those that can serve some SEV, or none if some SEV needs less than a step of energy."""
    if not problem.rules_in_use <= HOLDS_UNDER:
        return []
    kinds = [kind for kind in problem.types if len(servable(problem, kind))]
    fits = all(STEPS * problem.need.min() > 1.01 * kind.battery_kwh + 1e-3 for kind in kinds)
    return kinds if fits else []


@cache
def compile_kernels() -> None:
    """Compile the kernel, or load it from the cache."""
    trip_bound(Problem(generate(4)), Fleet(0, 4), 1.0, Run())
