"""The second half of a move: put the SEVs that `ruin` took out back into the plan, one by one.

Their order is drawn at random from several rules. Each takes the cheapest of a place on a route, a
booking, and its *fallback*: being skipped, or a transfer that needs no booking. After each SEV,
the move is given up if it can no longer be accepted.
"""

import math

from heuristics.routing.kernels.bookings import book, cheapest_booking
from heuristics.routing.kernels.fleet import available, empty_route
from heuristics.routing.kernels.insertion import AT_ANY_COST, insert
from heuristics.routing.kernels.layout import MOBILE, NONE, OFF_ROUTE, Case, Scratch, State
from heuristics.routing.kernels.moves import penalised_change
from heuristics.routing.kernels.pricing import settle
from heuristics.routing.kernels.randomness import below, uniform
from heuristics.routing.kernels.routes import node_at, put, refresh, set_kind
from instances.solving.compiled import as_int, inlined, spliced

BLIND = 0.5  # the share of moves that place SEVs without regard to the early penalty
EAGER = 0.1  # the share that route an SEV even where its transfer is cheaper
BOOKING_BLINK = 0.05  # the chance of missing a station
RANDOM_STRING = 0.25  # the share that start with a string placed at random, in the smallest cases
RANDOM_UP_TO = 10  # SEVs; beyond, that share falls with the square of their number


@inlined
def _shuffle_or_sort(case: Case, state: State) -> None:
    """Order the SEVs to place, by a rule drawn at random."""
    tally, moved, order = state.tally, state.moved, state.order
    rule, depot = below(tally, 12), case.mcvs[0].depot
    for k in range(tally.moved):
        sev = moved[k]
        node = state.nodes[sev]
        key = uniform(tally)
        if rule < 2:
            key = 1e-6 * key - state.sevs[sev].fallback - state.sevs[sev].absence
        elif rule < 4:
            key = 1e-6 * key - case.least[depot, node.location].km
        elif rule < 5:
            key = 1e-6 * key + case.least[depot, node.location].km
        elif rule < 6:
            key += node.latest - node.earliest
        elif rule < 7:
            key += node.earliest
        elif rule < 8:
            key -= node.latest
        while k > 0 and order[k - 1] > key:
            order[k], moved[k] = order[k - 1], moved[k - 1]
            k -= 1
        order[k], moved[k] = key, sev


@inlined
def _insert_at_random(case: Case, scratch: Scratch, state: State) -> int:
    """Put the first few SEVs on one route as a string, anywhere. Returns how many had their turn.

    Greedy insertion never finds SEVs that are worth a visit only together, or that only
    lead to each other.
    """
    rules, tally = case.rules, state.tally
    draw, kind = below(tally, tally.touched + 1), below(tally, len(case.mcvs))
    if draw < tally.touched and state.routes[state.touched[draw]].size > 0:
        index = as_int(state.touched[draw])
    elif tally.routes < rules.slots and available(case, state, kind, 0.0):
        index = empty_route(case, state)
        set_kind(case, state, index, kind)
    else:
        return 0
    after = node_at(rules, state, index, below(tally, state.routes[index].size + 1))
    count = 1 + below(tally, tally.moved)
    for k in range(count):
        sev = as_int(state.moved[k])
        if not state.sevs[sev].routable:
            count = k
            break
        put(state, sev, after)
        after = sev
    if count > 0:
        refresh(case, scratch, state, index)
    return count


@inlined
def _waiting_at_spot(state: State, turn: int) -> int:
    """How many of the SEVs whose turn comes later are at the same spot."""
    spot, at_spot = state.nodes[state.moved[turn]].spot, 0
    for k in range(turn + 1, state.tally.moved):
        at_spot += state.nodes[state.moved[k]].spot == spot
    return at_spot


@spliced
def recreate(case: Case, scratch: Scratch, state: State, allowance: float) -> bool:
    """Place the SEVs taken out. Returns whether the plan gets worse by less than `allowance`."""
    rules, tally = case.rules, state.tally
    _shuffle_or_sort(case, state)
    tally.salt = below(tally, 1024)
    may_be_undone = allowance < math.inf  # a bad result would be undone
    # A half-built route has gaps that later SEVs will fill, so some moves overlook the waiting.
    early_per_min = 0.0 if may_be_undone and uniform(tally) < BLIND else rules.early_per_min
    # The first SEV of a spot may cost more than its transfer, and the whole spot less.
    eagerness = 4.0 if may_be_undone and uniform(tally) < EAGER else 1.0
    blink, placed = BOOKING_BLINK if may_be_undone else 0.0, as_int(0)
    crowd = max(1.0, rules.sevs / RANDOM_UP_TO)
    if may_be_undone and uniform(tally) * crowd * crowd < RANDOM_STRING:
        placed = _insert_at_random(case, scratch, state)
    left = allowance - penalised_change(case, state, placed)
    for k in range(placed, tally.moved):
        if not left > 0:
            return False
        index = as_int(state.moved[k])
        node, sev = state.nodes[index], state.sevs[index]
        row, cell, cost, toll = cheapest_booking(case, state, sev, blink)
        stranded = sev.required and cell == NONE
        ceiling = eagerness * (cost + toll) - rules.lowest_price * node.need
        if stranded or tally.routes < rules.fewest_routes or state.controls.mode == MOBILE:
            ceiling = AT_ANY_COST
        if sev.routable and (ceiling == AT_ANY_COST or state.controls.mode != OFF_ROUTE):
            draws_crowds = len(case.mcvs) > 1 and state.controls.sharing != 0
            tally.at_spot = _waiting_at_spot(state, k) if draws_crowds else 0
            insert(case, scratch, state, index, early_per_min, ceiling, left)
        if node.route == NONE and cell != NONE:
            book(state, sev, row, cell, cost)
        left = allowance - penalised_change(case, state, k + 1)
    return left > 0 and tally.moved > 0 and settle(case, scratch, state, allowance)
