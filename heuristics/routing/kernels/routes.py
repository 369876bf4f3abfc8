"""Change a route, which is a linked list, and bring its times and its cost up to date.

`refresh` makes a forward pass for the earliest starts and a backward pass for the latest, so that
an insertion can be judged in constant time. It times a relaxation, in which the MCV may recharge
anywhere with no detour. For most routes that is the true timetable, and for the rest a bound.

The time for recharging is followed by a second clock. A visit's *net start* is its start less g ×
the kWh on board after it, where g is the minutes to recharge one kWh. Recharging adds as much to
the one term as to the other, so the net start does not depend on where or how much the MCV
recharges. To leave a visit with x kWh, the MCV cannot start it before its net start + g x.
"""

import math

import numpy as np

from heuristics.routing.kernels.layout import (
    ESTIMATED,
    FINAL,
    ROUNDING,
    Case,
    Controls,
    Mcv,
    Node,
    Route,
    Rules,
    Scratch,
    State,
    Step,
)
from heuristics.routing.kernels.steps import is_short_cut
from heuristics.routing.kernels.supply import net_gap
from instances.solving.compiled import as_int, inlined, inner
from instances.solving.records import Structs

CAUTION = 1.3  # times the minutes that a route is expected to lose, which insertions leave free


@inlined
def joins(mcv: Mcv, origin: Node, target: Node) -> bool:
    """Whether one SEV may start while the one before it still charges (23)."""
    return (origin.spot == target.spot) & (mcv.max_parallel > 1)


@inlined
def arrival(mcv: Mcv, origin: Node, target: Node, minutes: float) -> float:
    """When `target` could start next after `origin`, (21) and (23), if no group were full."""
    return origin.start if joins(mcv, origin, target) else origin.end + minutes


@inlined
def idle(case: Case, origin: Node, service: float, minutes: float, target: Node) -> float:
    """The minutes on an arc that the early penalty (2) charges for.

    `minutes` are the least for the drive, but (2) goes by the direct leg and not by a short cut.
    """
    if case.rules.short_cuts:
        minutes = case.legs[origin.location, target.location].minutes
    return max(0.0, target.earliest - origin.latest - service - minutes)


@inlined
def overlap(origin: Node, target: Node) -> float:
    """The minutes of a service that run alongside those before it."""
    return min(target.service, max(0.0, origin.end - target.start))


@inlined
def time_penalty(controls: Controls, route: Route) -> float:
    """The search's penalty on a route's use of its MCV's time."""
    return controls.per_min * (route.minutes - controls.sharing * route.shared)


@inlined
def link(nodes: Structs[Node], first: int, second: int) -> None:
    nodes[first].next, nodes[second].previous = second, first


@inlined
def touch(state: State, route: int) -> None:
    """Note that the move changes this route."""
    if not state.routes[route].touched:
        state.routes[route].touched = 1
        state.touched[state.tally.touched] = route
        state.tally.touched += 1


@inlined
def put(state: State, sev: int, after: int) -> None:
    """Link an SEV in after a node. The route needs a refresh."""
    touch(state, as_int(state.nodes[after].route))
    link(state.nodes, sev, state.nodes[after].next)
    link(state.nodes, after, sev)
    state.nodes[sev].route = state.nodes[after].route


@inlined
def node_at(rules: Rules, state: State, index: int, place: int) -> int:
    """The node at a place on a route, where 0 is its head."""
    at = as_int(rules.sevs + index)
    for _ in range(place):
        at = as_int(state.nodes[at].next)
    return at


@inlined
def _count(case: Case, state: State, kind: int, change: int) -> None:
    state.used[kind] += change
    state.tally.routes += change
    state.tally.fleet_cost += change * case.mcvs[kind].cost


@inlined
def set_kind(case: Case, state: State, index: int, kind: int) -> None:
    """Give a route a type, with its depot and shift. One that has SEVs needs a refresh."""
    rules, route, mcv = case.rules, state.routes[index], case.mcvs[kind]
    if route.size > 0 and route.kind != kind:
        _count(case, state, as_int(route.kind), as_int(-1))
        _count(case, state, kind, as_int(1))
    head, tail = state.nodes[rules.sevs + index], state.nodes[rules.sevs + rules.slots + index]
    route.kind = head.kind = kind
    head.location, tail.location = mcv.start, mcv.depot
    head.start = head.end = mcv.earliest
    head.net_start = mcv.earliest - rules.minutes_per_kwh * mcv.load
    tail.deadline = tail.limit = tail.soft_limit = tail.end_limit = tail.net_limit = mcv.latest


@inlined
def _set_limits(
    rules: Rules, mcv: Mcv, nodes: Structs[Node], steps: Structs[Step], tail: int, size: int
) -> None:
    """The backward pass: how late each SEV may start, and its group end."""
    node = nodes[tail]
    soft_limit = limit = soft_end_limit = end_limit = node.deadline
    net_limit = node.net_limit
    for k in range(size - 1, -1, -1):
        following, node = node, nodes[np.uint32(steps[k].node)]
        together = joins(mcv, node, following)
        end_limit = end_limit if together else limit - node.minutes
        soft_end_limit = soft_end_limit if together else soft_limit - node.minutes
        limit = min(node.deadline, limit, end_limit - node.service)
        soft_limit = min(max(node.latest, node.start), soft_limit, soft_end_limit - node.service)
        node.limit, node.soft_limit, node.end_limit = limit, soft_limit, end_limit
        due = (
            max(node.latest, node.start, node.net_start)
            if rules.late_per_min > 0
            else node.deadline
        )
        net_limit = node.net_limit = min(due, net_limit - steps[k + 1].net_gap)


@inlined
def _share_plugs(mcv: Mcv, nodes: Structs[Node], steps: Structs[Step], size: int) -> float:
    """Set `has_room` along a timed route. Returns the minutes that its services share."""
    shared, first = 0.0, 0
    for k in range(size):
        node, following = nodes[steps[k].node], nodes[steps[k + 1].node]
        shared += overlap(node, following)
        if not joins(mcv, node, following):
            for member in range(first, k + 1):
                nodes[steps[member].node].has_room = (k + 1 - first) % mcv.max_parallel > 0
            first = k + 1
    return shared


@inner
def refresh(case: Case, scratch: Scratch, state: State, index: int) -> None:
    """Time a route after a change, and bound its cost. An infeasible one may cost infinity.

    The relaxation starts everyone as early as it can, and recharges anywhere with no detour. Where
    no group fills up and one load lasts, that is the best timetable. Other routes need labels.

    Of H + 1 SEVs in a row, the last starts after the first has ended, as one of them opens a group.
    The net start is at most the start, and at least the start less a full recharge.
    """
    rules, nodes, route, steps = case.rules, state.nodes, state.routes[index], scratch.steps
    node, tail = nodes[rules.sevs + index], rules.sevs + rules.slots + index
    kind = as_int(route.kind)
    mcv, start, end, net_start = case.mcvs[kind], node.start, node.end, node.net_start
    km = minutes = kwh = idling = late = overdue = 0.0
    size = run = place = as_int(0)
    labelled, full_recharge = rules.always_label > 0, rules.minutes_per_kwh * mcv.battery
    while True:
        at = np.uint32(node.next)
        following = nodes[at]
        # An MCV with no route costs nothing, wherever it stands.
        target = node.location if at == tail and size == 0 else following.location
        leg = case.least[np.uint32(node.location), np.uint32(target)]
        labelled |= is_short_cut(case, node.location, following.location)
        node.km, node.minutes = leg.km, leg.minutes
        node.idle = idle(case, node, node.service, leg.minutes, following)
        together = joins(mcv, node, following)
        start = max(start if together else end + leg.minutes, following.earliest)
        place, run = place * (together & (start < end)) + 1, run * together + 1
        labelled |= place > mcv.max_parallel
        if run > mcv.max_parallel:
            start = max(start, nodes[steps[size - mcv.max_parallel].node].end)
        following.service = case.service[np.uint32(kind), at]
        end = max(end, start + following.service)
        gap = net_gap(rules, mcv, together, node.service, leg, following.need)
        net_start = max(
            net_start + gap, start - full_recharge + rules.minutes_per_kwh * following.need
        )
        following.start, following.end, following.net_start = start, end, net_start
        following.route, following.kind = index, kind
        km, minutes, kwh = km + leg.km, minutes + leg.minutes, kwh + following.need
        idling, late = idling + node.idle, late + max(0.0, max(start, net_start) - following.latest)
        overdue = max(overdue, max(start, net_start) - following.deadline)
        node, steps[size].node, steps[size].net_gap = following, at, gap
        if at == tail:
            break
        size += 1
    saved = state.saved_routes[index]
    trust = state.tally.trust * (saved.kind == kind)
    node.net_limit = node.deadline - CAUTION * trust * saved.lost  # only estimates read it
    _set_limits(rules, mcv, nodes, steps, tail, size)

    if (size > 0) != (route.size > 0):
        _count(case, state, kind, as_int(1 if size > 0 else -1))
    route.size, route.km, route.kwh = size, km, kwh + mcv.kwh_per_km * km
    route.minutes, route.idle = minutes, idling
    if state.controls.sharing > 0:
        route.shared = _share_plugs(mcv, nodes, steps, size)
    bound = mcv.cost_per_km * km + rules.lowest_price * route.kwh
    bound += rules.early_per_min * idling + rules.late_per_min * late
    if route.kwh > mcv.load + ROUNDING:
        bound, labelled = bound + rules.overflow_price * (route.kwh - mcv.load), True
    route.cost = route.bound = math.inf if size > 0 and overdue > ROUNDING else bound
    route.labelled, route.known, route.lost = labelled and size > 0, FINAL, 0.0
    if route.labelled and route.cost < math.inf:
        route.cost += trust * (saved.cost - saved.bound)
        route.known = ESTIMATED
