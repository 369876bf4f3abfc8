"""List the places at which an SEV is worth inserting. A place is the node that it would follow.

On routes that the move has not touched, only places beside the SEV's nearest neighbours are tried,
as in a granular search. Most places then fail on the time windows alone.

They fail in no pattern that a processor could predict, so the code avoids branches. Places are
first marked as NONE and dropped in a second pass, because a write to an address that is still being
worked out can hold up all the reads after it.
"""

import numpy as np

from heuristics.routing.kernels.layout import NONE, ROUNDING, Array, Case, State
from instances.solving.compiled import as_int, inlined

FOREVER = 1e300


@inlined
def _or_none(at: int, keep: bool) -> int:
    return at | (keep - 1)


@inlined
def _drop_marked(places: Array, count: int) -> int:
    kept = 0
    for k in range(count):
        at = places[np.uint32(kept)] = places[np.uint32(k)]
        kept += at != NONE
    return kept


@inlined
def _beside_neighbours(case: Case, state: State, sev: int) -> int:
    """List those next to the SEV's neighbours, on routes that the move has not touched."""
    nodes, before, behind = state.nodes, case.before[sev], case.after[sev]

    def untouched(neighbour: int) -> bool:
        slot = nodes[np.uint32(neighbour)].route
        return (slot != NONE) & (state.routes[np.uint32(max(0, slot))].touched == 0)

    for k in range(len(before)):
        state.places[2 * k] = _or_none(before[k], untouched(before[k]))
        ahead_of = nodes[np.uint32(behind[k])].previous
        state.places[2 * k + 1] = _or_none(ahead_of, untouched(behind[k]))
    return _drop_marked(state.places, 2 * len(before))


@inlined
def list_places(case: Case, state: State, sev: int, early_per_min: float, ceiling: float) -> int:
    """Write to `state.places` those where the windows may cost less than `ceiling`, and count them.

    It looks all along the routes that the move has touched, since they have room, and elsewhere
    only beside the SEV's neighbours, if the case lists any.
    """
    rules, nodes, routes, places = case.rules, state.nodes, state.routes, state.places
    node, service = nodes[sev], case.quickest[sev]

    def if_it_fits(at: int) -> int:
        origin = nodes[np.uint32(at)]
        target = nodes[np.uint32(origin.next)]
        start = max(origin.start if origin.spot == node.spot else origin.end, node.earliest)
        reached = start + min(service, FOREVER * abs(target.spot - node.spot))
        late = max(0.0, start - node.latest) + max(0.0, reached - target.soft_limit)
        least = rules.late_per_min * late - early_per_min * origin.idle
        overdue = max(start - node.deadline, reached - target.limit) - ROUNDING
        return _or_none(at, max(overdue, least - ceiling) < 0)

    count, everywhere = _beside_neighbours(case, state, sev), case.before.shape[1] == 0
    for k in range(count):
        places[np.uint32(k)] = if_it_fits(places[np.uint32(k)])
    for k in range(rules.slots if everywhere else state.tally.touched):
        index = k if everywhere else state.touched[k]
        at, last_start = as_int(rules.sevs + index), node.deadline + ROUNDING
        if rules.late_per_min > 0:
            most_late = (ceiling + early_per_min * routes[index].idle) / rules.late_per_min
            last_start = min(last_start, node.latest + most_late)
        for _ in range(routes[index].size + (routes[index].size > 0)):
            if nodes[np.uint32(at)].start > last_start:
                break
            places[np.uint32(count)] = if_it_fits(at)
            count, at = count + 1, as_int(nodes[np.uint32(at)].next)
    return _drop_marked(places, count)
