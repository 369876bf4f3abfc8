"""Prepare one route for labelling. A *step* is one of its visits, and the last is the way home.

A backward pass notes at each step the latest feasible start, and the least energy and cost still to
come. With those, a label that cannot finish, or not cheaply enough, is dropped at once. This file
also picks the few recharge points that are worth trying between two visits.
"""

import math

from heuristics.routing.kernels.layout import ROUNDING, Array, Case, Point, Scratch
from heuristics.routing.kernels.supply import net_gap
from instances.solving.compiled import inlined, inner


@inlined
def is_short_cut(case: Case, origin: int, target: int) -> bool:
    """Whether the way between two locations is shorter or quicker through a recharge point."""
    if not case.rules.short_cuts:
        return False
    least, direct = case.least[origin, target], case.legs[origin, target]
    return least.km < direct.km - ROUNDING or least.minutes < direct.minutes - ROUNDING


@inlined
def look_ahead(case: Case, scratch: Scratch, kind: int, size: int) -> bool:
    """Fill in the steps from the last back to the first, and the tally's `early`.

    Returns whether the route is *plain*: no stop on it can help unless the battery calls for it.
    """
    rules, steps, mcv = case.rules, scratch.steps, case.mcvs[kind]
    home = steps[size]
    home.node, home.location, home.kwh_left, home.run_left = rules.sevs, mcv.depot, 0.0, 0
    home.limit = home.net_limit = end_limit = mcv.latest
    home.cost_left = 0.0
    home.service, home.stops_may_help = 0.0, rules.lowest_price < rules.depot_price
    idle = 0.0
    for k in range(size - 1, -1, -1):
        step, later = steps[k], steps[k + 1]
        node, following = case.nodes[step.node], case.nodes[later.node]
        here, there = node.location, later.location
        leg, least = case.legs[here, there], case.least[here, there]
        step.location, step.service = here, case.service[kind, step.node]
        may_join = k + 1 < size and mcv.max_parallel > 1
        if may_join and leg.km == 0 and case.legs[there, here].km == 0:
            step.run_left = later.run_left + 1
        else:
            step.run_left, end_limit = 0, later.limit - least.minutes
        if step.run_left >= mcv.max_parallel:
            end_limit = min(end_limit, steps[k + mcv.max_parallel].limit)
        step.limit = min(node.deadline, later.limit, end_limit - step.service)
        gap = net_gap(rules, mcv, step.run_left > 0, step.service, least, following.need)
        step.net_limit = min(step.limit, later.net_limit - gap)
        onward = mcv.least_per_km * least.km + rules.lowest_price * following.need
        step.cost_left = later.cost_left + onward
        step.kwh_left = later.kwh_left + following.need + mcv.kwh_per_km * least.km
        step.stops_may_help = later.stops_may_help or is_short_cut(case, here, there)
        idle += max(0.0, following.earliest - node.latest - step.service - leg.minutes)
    scratch.tally.early = rules.early_per_min * idle
    return not (steps[0].stops_may_help or is_short_cut(case, mcv.start, steps[0].location))


@inlined
def _is_quicker(case: Case, stops: Array, point: Point, origin: int, target: int) -> bool:
    """Whether a point is quicker to reach, or to leave, than each of the stops."""
    there, onward = case.legs[origin, point.location], case.legs[point.location, target]
    for index in stops:
        other = case.points[index].location
        quick_there = case.legs[origin, other].minutes <= there.minutes
        if quick_there and case.legs[other, target].minutes <= onward.minutes:
            return False
    return True


@inner
def choose_stops(case: Case, scratch: Scratch, origin: int, target: int, detour: float) -> int:
    """List the points between two locations that no other beats on price and on both legs.

    They come by distance from the origin. The list may end where they add more km than `detour`.
    """
    rules, count, nearest, nearest_cheap = case.rules, 0, math.inf, math.inf
    metric, direct = not (rules.any_legs or rules.every_point), case.legs[origin, target].km
    for rank in range(len(case.points)):
        index = case.nearest_points[origin, rank]
        point = case.points[index]
        beyond = case.legs[origin, point.location].km - direct  # the onward leg is no shorter
        if metric and beyond > min(
            detour / 2, nearest_cheap if rules.overflow_price == 0 else nearest
        ):
            break
        onward = case.legs[point.location, target].km
        cheap = point.price <= rules.lowest_price
        if (
            rules.every_point
            or onward < (nearest_cheap if cheap else nearest)
            or (rules.any_legs and _is_quicker(case, scratch.stops[:count], point, origin, target))
        ):
            scratch.stops[count] = index
            count += 1
            if point.always_open:
                nearest = min(nearest, onward)
                nearest_cheap = min(nearest_cheap, onward) if cheap else nearest_cheap
            if count == len(scratch.stops):
                break
    return count
