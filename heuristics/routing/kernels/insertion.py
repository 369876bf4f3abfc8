"""Cheapest insertion of one SEV, the step that the search spends most of its time on.

Each candidate place gets a quick estimate from the forward time slack. On most routes that is
exact. Where the route needs labels or another type, the SEV is put in and the route priced, and if
the estimate was too low the next best place is tried. Now and then a place is overlooked on
purpose, which varies the result: the *blinks* of SISR (Christiaens and Vanden Berghe 2020).
"""

import math

import numpy as np

from heuristics.routing.kernels.fleet import (
    available,
    best_other_kind,
    beyond_credit,
    empty_route,
    refit,
)
from heuristics.routing.kernels.layout import NONE, ROUNDING, Case, Leg, Mcv, Node, Scratch, State
from heuristics.routing.kernels.places import list_places
from heuristics.routing.kernels.pricing import price_unless_lazy
from heuristics.routing.kernels.randomness import uniform
from heuristics.routing.kernels.routes import (
    idle,
    joins,
    link,
    overlap,
    put,
    refresh,
    set_kind,
    time_penalty,
)
from heuristics.routing.kernels.supply import net_gap
from instances.solving.compiled import as_int, inlined, inner, spliced
from instances.solving.records import Structs

TRIES = 4  # places priced for one SEV, where the quick estimate proves too low
BLINK = 0.01  # the chance of missing a place
AT_ANY_COST = 1e300
TIES = 1e-8  # estimates get a random addition below this, so that no two are equal


@inlined
def _knock_on_lateness(mcv: Mcv, state: State, node: Node, start: float, end: float) -> float:
    """The minutes of lateness added along a route if `node` is reached at `start`.

    A service before it, in the same group, may last until `end`.
    """
    minutes = 0.0
    while (start > node.soft_limit or end > node.end) and node.next != NONE:
        minutes += max(0.0, start - max(node.latest, node.start))
        start = max(start, node.earliest)
        end = max(end, start + node.service)
        following = state.nodes[node.next]
        if not joins(mcv, node, following):
            start, end = end + node.minutes, 0.0
        node = following
    return minutes


@inlined
def _estimate(
    case: Case,
    state: State,
    nodes: Structs[Node],
    node: Node,
    legs_in: Structs[Leg],
    legs_out: Structs[Leg],
    mcv: Mcv,
    service: float,
    after: int,
    early_per_min: float,
    ceiling: float,
) -> float:
    """What it adds to put an SEV next after a node, besides the energy that the SEV needs.

    This is exact unless the route needs labels or another type. It gives up at `ceiling`.
    The caller looks up the SEV's rows of the legs, as this is the search's innermost loop.
    """
    rules, origin = case.rules, nodes[np.uint32(after)]
    target = nodes[np.uint32(origin.next)]
    follows, leads = joins(mcv, origin, node), joins(mcv, node, target)
    leg_in = legs_in[np.uint32(origin.location)]
    leg_out = legs_out[np.uint32(target.location)]
    start = max(origin.start if follows else origin.end + leg_in.minutes, node.earliest)
    end = max(origin.end, start + service)
    reached = start if leads else end + leg_out.minutes
    detour = leg_in.km + leg_out.km - origin.km
    idling = idle(case, origin, origin.service, leg_in.minutes, node) - origin.idle
    idling += idle(case, node, service, leg_out.minutes, target)
    cost = mcv.least_per_km * detour + early_per_min * idling
    minutes = leg_in.minutes + leg_out.minutes - origin.minutes
    if state.controls.sharing > 0:
        behind = (follows & origin.has_room) * (origin.end - start)
        ahead = (leads & target.has_room) * min(target.service, end - max(start, target.earliest))
        gained, lost = min(service, max(0.0, behind, ahead)), overlap(origin, target)
        minutes -= state.controls.sharing * (gained if follows | leads else -lost)
    cost += state.controls.per_min * minutes
    cost += rules.late_per_min * max(0.0, start - node.latest)
    # One test for all four, since a mispredicted branch costs more than the arithmetic.
    overdue = max(start - node.deadline, reached - target.limit, end - target.end_limit) - ROUNDING
    least_late = rules.late_per_min * max(0.0, reached - target.soft_limit)
    if max(overdue, cost + least_late - ceiling) >= 0:
        return math.inf
    route = state.routes[origin.route]
    overflow = route.kwh + node.need + mcv.kwh_per_km * detour - max(route.kwh, mcv.load)
    late = _knock_on_lateness(mcv, state, target, reached, end) if rules.late_per_min > 0 else 0.0
    if overflow > ROUNDING:
        extra = rules.overflow_price * overflow
        net_start = max(
            origin.net_start + net_gap(rules, mcv, follows, origin.service, leg_in, node.need),
            start + rules.minutes_per_kwh * (node.need - mcv.battery),
        )
        onward = net_start + net_gap(rules, mcv, leads, service, leg_out, target.need)
        due = max(node.latest, start) if rules.late_per_min > 0 else node.deadline
        delay = max(net_start - due, onward - target.net_limit)
        if delay > late + ROUNDING:
            extra += rules.late_per_min * (delay - late) if rules.late_per_min > 0 else math.inf
        if len(case.mcvs) > 1 and route.size > 0:
            other, added = best_other_kind(case, state, as_int(origin.route), detour, node.need)
            if other != NONE:
                dearer = case.mcvs[other].cost - mcv.cost
                extra = min(extra, added - dearer + beyond_credit(state.tally, dearer))
        cost += extra
    return cost + rules.late_per_min * late


@inlined
def _opening_cost(case: Case, state: State, kind: int) -> float:
    if state.tally.routes < case.rules.fewest_routes:
        return 0.0
    return beyond_credit(state.tally, case.mcvs[kind].cost)


@inlined
def _expected_sharing(state: State, mcv: Mcv, service: float) -> float:
    """The time penalty saved if the rest of its spot follows. That draws crowds to many plugs."""
    shared = service * min(state.tally.at_spot, mcv.max_parallel - 1)
    return state.controls.per_min * state.controls.sharing * shared


@inner
def _cheapest_place(
    case: Case, state: State, sev: int, early_per_min: float, floor: float, ceiling: float
) -> tuple[int, float]:
    """The node after which the SEV is estimated to cost least, between two limits, or NONE.

    Now and then it misses a place. If the best is on an empty route, that keeps the best type.
    """
    rules, nodes, tally, node = case.rules, state.nodes, state.tally, state.nodes[sev]
    legs_in, legs_out = case.least_to[node.location], case.least[node.location]
    best, mcvs, services, mixed = NONE, case.mcvs, case.service, len(case.mcvs) > 1

    def consider(after: int, best: int, ceiling: float, extra: float) -> tuple[int, float]:
        kind = np.uint32(nodes[np.uint32(after)].kind if mixed else 0)
        mcv, service = mcvs[kind], services[kind, np.uint32(sev)]
        extra -= _expected_sharing(state, mcv, service) if mixed else 0.0
        cost = extra + _estimate(
            case,
            state,
            nodes,
            node,
            legs_in,
            legs_out,
            mcv,
            service,
            after,
            early_per_min,
            ceiling - extra,
        )
        if cost < ceiling:
            salted = (after + 77 * nodes[after].kind) * 40503 + tally.salt
            cost += TIES / 1024 * (salted & 1023)
            blinks = uniform(tally) < BLINK and ceiling < AT_ANY_COST
            if floor < cost < ceiling and not blinks:
                return after, cost
        return best, ceiling

    for k in range(list_places(case, state, sev, early_per_min, ceiling)):
        best, ceiling = consider(as_int(state.places[k]), best, ceiling, 0.0)
    if tally.routes < rules.slots:
        index, best_kind = empty_route(case, state), as_int(NONE)
        for kind in range(len(case.mcvs)):
            opening, to_beat = _opening_cost(case, state, kind), ceiling
            if opening < ceiling and available(case, state, kind, 0.0):
                set_kind(case, state, index, kind)
                best, ceiling = consider(rules.sevs + index, best, ceiling, opening)
                best_kind = kind if ceiling < to_beat else best_kind
        if best_kind != NONE:
            set_kind(case, state, index, best_kind)
    return best, ceiling


@spliced
def insert(
    case: Case,
    scratch: Scratch,
    state: State,
    sev: int,
    early_per_min: float,
    ceiling: float,
    affordable: float,
) -> None:
    """Insert the SEV where it adds least, if that is under `ceiling`.

    The labels give up where the route's cost, less its early penalty, rises by `affordable`.
    Only if that is infinite is each price FINAL.
    """
    rules, node, tally = case.rules, state.nodes[sev], state.tally
    best, best_kind, floor = as_int(NONE), as_int(NONE), -math.inf
    # A dearer place would end the move, unless it is dear for waiting that later SEVs can fill.
    hopeless = affordable if early_per_min == 0 else math.inf
    for attempt in range(TRIES):
        after, floor = _cheapest_place(
            case, state, sev, early_per_min, floor, min(ceiling, hopeless)
        )
        if after == NONE:
            break
        index = as_int(state.nodes[after].route)
        price_unless_lazy(case, scratch, state, index, max(affordable, AT_ANY_COST))
        route, fleet_cost = state.routes[index], tally.fleet_cost
        kind, opens, cost, known = as_int(route.kind), route.size == 0, route.cost, route.known
        if cost == math.inf:
            break
        added = _opening_cost(case, state, kind) if opens else 0.0
        added -= cost + time_penalty(state.controls, route) + rules.lowest_price * node.need
        most = cost + affordable + rules.lowest_price * node.need - rules.early_per_min * route.idle
        put(state, sev, after)
        refresh(case, scratch, state, index)
        if len(case.mcvs) > 1 and not opens and route.kwh > case.mcvs[kind].load + ROUNDING:
            refit(case, scratch, state, index)
            added -= beyond_credit(tally, fleet_cost - tally.fleet_cost)
        added += time_penalty(state.controls, route)
        added -= _expected_sharing(state, case.mcvs[kind], case.service[kind, sev])
        most = min(most + rules.early_per_min * route.idle, ceiling - added)
        price_unless_lazy(case, scratch, state, index, most if affordable < math.inf else math.inf)
        added += route.cost
        exact = not route.labelled and route.kind == kind and route.cost < math.inf
        if exact or added <= floor + 1e-6:
            return
        if added < ceiling:
            best, best_kind, ceiling = after, as_int(route.kind), added
        link(state.nodes, node.previous, node.next)
        node.route = NONE
        set_kind(case, state, index, kind)
        refresh(case, scratch, state, index)
        route.cost, route.known = cost, known
        floor += TIES * (attempt > 0)  # places that tie, as in one group, tend to fail alike
    if best != NONE:
        index = as_int(state.nodes[best].route)
        put(state, sev, best)
        set_kind(case, state, index, best_kind)
        refresh(case, scratch, state, index)
        price_unless_lazy(case, scratch, state, index, max(affordable, AT_ANY_COST))
