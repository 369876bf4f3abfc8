"""What a search that is written in Python asks about the route in `steps`.

These kernels take the fields of a `Case` and of a `Scratch`, with the first one, which is a record,
in an array of one. To hand over a bare record takes longer than to price most routes.
"""

import math
from typing import Any

from heuristics.routing.kernels.layout import Array, Case, Leg, Mcv, Scratch
from heuristics.routing.kernels.pricing import label_steps
from heuristics.routing.kernels.steps import look_ahead
from instances.solving.arrays import NO_WAY
from instances.solving.compiled import as_int, entry, inlined
from instances.solving.references import by_reference


@entry
def price_route(of_case: Any, of_scratch: Any, kind: int, size: int, added: Array) -> float:
    """The FINAL cost of `size` steps, with the MCV.

    Unless `added` is empty, it gets what one more step adds at each place among those. If they are
    infeasible by themselves, every place is.
    """
    case = by_reference(Case(of_case[0][0], *of_case[1:]))
    scratch = by_reference(Scratch(of_scratch[0][0], *of_scratch[1:]))
    steps, result, sev = scratch.steps, scratch.cache[0], scratch.steps[size].node
    final, cost = kind >= 0, 0.0  # always final; see `label_route`
    if size > 0:
        label_steps(case, scratch, kind, size, math.inf, final, result)
        cost = case.mcvs[kind].cost + result.cost
    for place in range(len(added) - 1, -1, -1):
        steps[place].node, added[place] = sev, math.inf
        if cost < math.inf:
            label_steps(case, scratch, kind, size + 1, math.inf, final, result)
            added[place] = case.mcvs[kind].cost + result.cost - cost
        if place > 0:
            steps[place].node = steps[place - 1].node
    return cost


@inlined
def _stop_between(case: Case, mcv: Mcv, origin: int, target: int, kwh: float, time: float) -> int:
    """The recharge point with the least driving and violation, for an MCV with `kwh` left."""
    best, least = as_int(0), math.inf
    for index in range(len(case.points)):
        point = case.points[index]
        there = case.least[origin, point.location]
        score = max(there.minutes, point.opens - time) + case.least[point.location, target].minutes
        score += max(0.0, mcv.kwh_per_km * there.km - kwh)
        score += max(0.0, time + there.minutes - point.closes)
        if score < least:
            best, least = index, score
    return best


@inlined
def _driven(case: Case, leg: Leg) -> tuple[float, float, float]:
    """A leg's km, minutes and violation. One with no way counts as a whole horizon too late."""
    return (leg.km, leg.minutes, 0.0) if leg.km < NO_WAY else (0.0, 0.0, case.rules.horizon)


@entry
def force_route(of_case: Any, of_scratch: Any, kind: int, size: int) -> tuple[float, float]:
    """Drive a route whatever it breaks. Returns a rough cost, and the minutes and kWh it is off.

    A visit that misses a hard limit is moved back to it, so that one delay counts once, which is
    known as *time warp*. Energy that is lacking is made up likewise. The MCV stops to recharge
    when it could not otherwise go on from the next SEV to a recharge point. The amounts stay open,
    by the net start of `routes`.
    """
    case = by_reference(Case(of_case[0][0], *of_case[1:]))
    scratch = by_reference(Scratch(of_scratch[0][0], *of_scratch[1:]))
    rules, mcv, per_kwh = case.rules, case.mcvs[kind], case.rules.minutes_per_kwh
    look_ahead(case, scratch, kind, size)
    cost, off, most = mcv.cost + scratch.tally.early, 0.0, mcv.load
    start = end = mcv.earliest
    net_start = net_end = start - per_kwh * most
    origin, place = as_int(mcv.start), as_int(0)
    for k in range(size + 1):
        step = scratch.steps[k]
        node, target, reserve = case.nodes[step.node], as_int(step.location), step.kwh_left
        km, minutes, missing = _driven(case, case.least[origin, target])
        if len(case.points) > 0:
            nearest = case.points[case.nearest_points[target, 0]].location
            reserve = min(reserve, mcv.kwh_per_km * case.least[target, nearest].km)
            point = case.points[_stop_between(case, mcv, origin, target, most, end)]
            there, onward = case.least[origin, point.location], case.least[point.location, target]
            if most < mcv.kwh_per_km * km + node.need + reserve and there.km + onward.km < NO_WAY:
                kwh, cost = mcv.kwh_per_km * there.km, cost + mcv.least_per_km * there.km
                net_end += there.minutes + per_kwh * min(kwh, most)
                end = max(end + there.minutes, net_end, point.opens)
                off += max(0.0, kwh - most) + max(0.0, end - point.closes)
                end = min(end, point.closes)
                net_end = min(end, max(net_end, end - per_kwh * max(0.0, most - kwh)))
                km, minutes, most, place = onward.km, onward.minutes, mcv.battery, as_int(0)
        if 0 < place < mcv.max_parallel and scratch.steps[k - 1].run_left > 0:
            place += 1
        else:
            start, net_start, place = end + minutes, net_end + minutes, as_int(1)
        kwh = mcv.kwh_per_km * km + node.need
        off, kwh = off + missing + max(0.0, kwh - most), min(kwh, most)
        most, net_start = most - kwh, net_start + per_kwh * kwh
        start = max(start, net_start, node.earliest)
        warp = max(0.0, start - (node.deadline if k < size else mcv.latest))
        off, start, end = off + warp, start - warp, end - warp
        net_start = min(start, max(net_start, start - per_kwh * most))
        end = max(end, start + step.service)
        net_end = min(end, max(net_end + per_kwh * kwh, net_start + step.service))
        cost += mcv.least_per_km * km + rules.lowest_price * node.need
        cost += rules.late_per_min * max(0.0, start - node.latest)
        origin = target
    return cost, off
