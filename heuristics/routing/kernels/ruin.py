"""The first half of a move: take some related SEVs out of the plan.

It picks one SEV at random, the *seed*. Near that it removes strings of consecutive SEVs as in SISR
(Christiaens and Vanden Berghe 2020), or all the SEVs of a few spots, or a whole route. Some
transferred SEVs are taken too, so that modes can change. It may also swap two routes' tails
(2-opt*), cancel some bookings, or change a route's type.
"""

import math

from heuristics.routing.kernels.bookings import is_full, ways
from heuristics.routing.kernels.fleet import available, refit
from heuristics.routing.kernels.layout import NONE, Array, Case, Scratch, Sev, State
from heuristics.routing.kernels.moves import take_out
from heuristics.routing.kernels.randomness import below, uniform
from heuristics.routing.kernels.routes import arrival, link, node_at, refresh, set_kind, touch
from instances.solving.compiled import as_int, inlined, spliced

REMOVED = 8  # SEVs that a move takes off their routes, on average
LONGEST_STRING = 12.0
STRINGS = 3.2  # however long they are, a move may take from so many routes
TRANSFERS = 6  # the most transferred SEVs that it reconsiders
NEARBY = 30  # among how many neighbours it looks for them

# The share of moves of each kind.
OPENS = 0.02
CLOSES = 0.01
SPOT_REMOVAL = 0.15
SPLIT_STRING = 0.4
TWO_OPT_STAR = 0.5
CANCELS = 0.3  # where stations take bookings
RETYPES = 0.1  # where there are several types: one route gets another, at random
REFITS = 0.3  # each ruined route gets the cheapest for what is left of it
KEEPS_CREDIT = 0.7  # of those, the share in which what that saves may be spent again


@inlined
def _remove_string(case: Case, state: State, sev: int, longest: float) -> int:
    """Remove a string through `sev`, at times sparing its middle. Returns the node before it."""
    nodes, tally, sevs = state.nodes, state.tally, case.rules.sevs
    size = state.routes[nodes[sev].route].size
    length = min(size, 1 + int(uniform(tally) * min(size, longest)))
    spared = 0
    if 1 < length < size and uniform(tally) < SPLIT_STRING:
        spared = 1 + below(tally, size - length)
    first, last, span = sev, sev, 1
    for _ in range(below(tally, length + spared)):
        if nodes[first].previous < sevs:
            first, span = as_int(nodes[first].previous), span + 1
    for _ in range(length + spared - span):
        if nodes[last].next < sevs:
            last = as_int(nodes[last].next)
        else:
            first = as_int(nodes[first].previous)
    before, spare_from = as_int(nodes[first].previous), 1 + below(tally, length - 1)
    for k in range(length + spared):
        following = as_int(nodes[first].next)
        if not spare_from <= k < spare_from + spared:
            take_out(case.rules, state, first)
        first = following
    return before


@inlined
def _swap_tails(case: Case, state: State, one: int, other: int) -> bool:
    """2-opt*: let two routes exchange all that follows these nodes, if the times allow it."""
    rules, nodes = case.rules, state.nodes
    for first, second in ((one, other), (other, one)):
        origin, target = nodes[first], nodes[nodes[second].next]
        minutes = case.least[origin.location, target.location].minutes
        if arrival(case.mcvs[origin.kind], origin, target, minutes) > target.soft_limit:
            return False
    one_next, other_next = nodes[one].next, nodes[other].next
    link(nodes, one, other_next)
    link(nodes, other, one_next)
    # Each route keeps its own depot at the tail.
    one_tail = rules.sevs + rules.slots + nodes[one].route
    other_tail = rules.sevs + rules.slots + nodes[other].route
    one_last, other_last = nodes[other_tail].previous, nodes[one_tail].previous
    link(nodes, one_last, one_tail)
    link(nodes, other_last, other_tail)
    return True


@inlined
def _remove_spot(case: Case, state: State, sev: int) -> None:
    """Remove the SEV and those beside it on its route that share its spot."""
    nodes, spot = state.nodes, state.nodes[sev].spot
    while nodes[nodes[sev].previous].spot == spot:
        sev = as_int(nodes[sev].previous)
    while nodes[sev].spot == spot:
        following = as_int(nodes[sev].next)
        take_out(case.rules, state, sev)
        sev = following


@inlined
def _remove_around(case: Case, state: State, seed: int, transfers: int) -> tuple[int, int]:
    """Take out strings or spots near the seed, and up to so many transferred SEVs.

    Returns the nodes before the gaps that the last two strings leave, or NONE.
    """
    nodes, tally = state.nodes, state.tally
    typical = max(1.0, (case.rules.sevs - tally.unrouted) / max(1, tally.saved_routes))
    longest = min(typical, max(4.0, min(LONGEST_STRING, 0.55 * typical)))
    by_spot = uniform(tally) < SPOT_REMOVAL
    if by_spot:
        removals = 2 + below(tally, REMOVED)
    else:
        removals = 1 + int(uniform(tally) * max(STRINGS, 4 * REMOVED / (1 + longest) - 1))
    one = other = as_int(NONE)
    for k in range(case.related.shape[1]):
        sev = as_int(case.related[seed, k])
        if nodes[sev].route == NONE:
            if transfers > 0 and not state.sevs[sev].moving:
                take_out(case.rules, state, sev)
                transfers -= 1
        elif removals > 0 and by_spot:
            _remove_spot(case, state, sev)
            removals -= 1
        elif removals > 0 and not state.routes[nodes[sev].route].touched:
            one, other = _remove_string(case, state, sev, longest), one
            removals -= 1
        if removals == 0 and (transfers == 0 or tally.unrouted == 0 or k >= NEARBY):
            break
    return one, other


@inlined
def _take_transfers(case: Case, state: State, count: int) -> None:
    """Take out some transferred SEVs, wherever they are."""
    tally = state.tally
    first = below(tally, tally.unrouted)
    for k in range(min(count, tally.unrouted)):
        sev = as_int(state.unrouted[(first + k) % tally.unrouted])
        if not state.sevs[sev].moving:
            take_out(case.rules, state, sev)


@inlined
def _has_wanted_driver(state: State, rival: Sev, wanted: tuple[int, int, int, int]) -> bool:
    """Whether its booking holds a driver in a slot of these ways in which none is free."""
    held = ways(state, state.bookings[rival.booking], as_int(rival.cell))
    for ours in range(0, 4, 2):
        for theirs in range(0, 4, 2):
            begins, ends = max(wanted[ours], held[theirs]), min(wanted[ours + 1], held[theirs + 1])
            if is_full(state, begins, ends):
                return True
    return False


@inlined
def _remove_rivals(case: Case, state: State, sev: int) -> None:
    """Take out SEVs that stand in the way of a booking that this SEV might have.

    They are booked around it at its station, or hold a driver that it lacks, at any station.
    """
    tally, wants = state.tally, state.sevs[sev]
    if wants.first_booking == wants.end_booking:
        return
    rank = int(uniform(tally) * uniform(tally) * (wants.end_booking - wants.first_booking))
    booking = case.bookings[wants.first_booking + rank]
    if booking.first_cell > booking.last_cell:
        return
    cell = booking.first_cell + below(tally, booking.last_cell - booking.first_cell + 1)
    reach, left = booking.held_slots * (1 + below(tally, 3)), 1 + below(tally, TRANSFERS)
    first, wanted = below(tally, tally.unrouted), ways(state, booking, as_int(cell))
    for k in range(first - tally.unrouted, first):
        rival = as_int(state.unrouted[k + tally.unrouted if k < 0 else k])
        theirs = state.sevs[rival].cell
        if theirs != NONE and (
            abs(case.moment[theirs] - case.moment[cell]) < reach
            or (booking.is_driven and _has_wanted_driver(state, state.sevs[rival], wanted))
        ):
            take_out(case.rules, state, rival)
            left -= 1
            if left == 0:
                break


@inlined
def _retype(case: Case, state: State, index: int) -> None:
    """Give a route another type at random, perhaps in exchange with a route that has it."""
    tally, old = state.tally, as_int(state.routes[index].kind)
    kind = (old + 1 + below(tally, len(case.mcvs) - 1)) % len(case.mcvs)
    if available(case, state, kind, case.mcvs[old].cost) and uniform(tally) < 0.7:
        set_kind(case, state, index, kind)
        return
    skip = below(tally, state.used[kind])
    for other in range(case.rules.slots if state.used[kind] else 0):
        if state.routes[other].size > 0 and state.routes[other].kind == kind:
            if skip == 0:
                touch(state, other)
                set_kind(case, state, other, old)
                set_kind(case, state, index, kind)
                return
            skip -= 1


@inlined
def _repair(case: Case, scratch: Scratch, state: State, index: int) -> None:
    """Refresh a route, and until it is feasible take out its first SEVs, its last, or any.

    A ruin can break a route by a change of type, or where a leg is longer than a way round.
    """
    route, side = state.routes[index], NONE
    while True:
        refresh(case, scratch, state, index)
        if route.cost < math.inf:
            return
        side = below(state.tally, 3) if side == NONE else side
        place = below(state.tally, route.size) if side == 2 else side * (route.size - 1)
        take_out(case.rules, state, node_at(case.rules, state, index, place + 1))


@spliced
def ruin(case: Case, scratch: Scratch, state: State, focus: Array) -> bool:
    """Start a move at an SEV of `focus`. Returns False if that leaves some route infeasible."""
    rules, nodes, tally = case.rules, state.nodes, state.tally
    seed = as_int(focus[below(tally, len(focus))])
    draw, kind = uniform(tally), below(tally, len(case.mcvs))
    opens, closes = draw < OPENS, draw > 1 - CLOSES
    tally.credit = tally.fleet_cost + opens * case.mcvs[kind].cost  # an emptied route is paid for
    # With the whole fleet out, a route can open only in place of another.
    full = tally.routes == rules.slots or not available(case, state, kind, 0.0)
    if (closes or (opens and full)) and nodes[seed].route != NONE:
        head = nodes[rules.sevs + nodes[seed].route]
        tally.credit -= closes * case.mcvs[head.kind].cost
        while head.next < rules.sevs:
            take_out(rules, state, as_int(head.next))
    elif tally.unrouted > 0 and (opens or uniform(tally) < (0.5 if tally.missing else 0.1)):
        seed = as_int(state.unrouted[below(tally, tally.unrouted)])
    one, other = _remove_around(case, state, seed, 1 + below(tally, TRANSFERS))
    if opens:
        _take_transfers(case, state, 1 + below(tally, 3 * TRANSFERS))
    if len(case.bookings) > 0 and uniform(tally) < CANCELS:
        for _ in range(1 + below(tally, 3)):
            _remove_rivals(case, state, seed)
            seed = as_int(state.moved[below(tally, tally.moved)])

    mixed = len(case.mcvs) > 1 and tally.touched > 0
    draw = uniform(tally) if mixed else 0.5
    if draw < RETYPES:
        _retype(case, state, as_int(state.touched[0]))
    for k in range(tally.touched):
        _repair(case, scratch, state, as_int(state.touched[k]))
    gaps = other != NONE and nodes[one].route != NONE and nodes[other].route != NONE
    if gaps and uniform(tally) < TWO_OPT_STAR and _swap_tails(case, state, one, other):
        for end in (one, other):
            refresh(case, scratch, state, as_int(nodes[end].route))
    for k in range(tally.touched):
        route = state.routes[state.touched[k]]
        if mixed and route.size > 0 and (draw > 1 - REFITS or route.cost == math.inf):
            refit(case, scratch, state, as_int(state.touched[k]))
        if route.cost == math.inf:
            return False
    if draw > 1 - REFITS * (1 - KEEPS_CREDIT):
        tally.credit = tally.fleet_cost
    return True
