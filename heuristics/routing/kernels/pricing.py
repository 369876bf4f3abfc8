"""Work out a route's cost no more exactly than the move needs. (No duals are involved here.)

Pricing a route by labels takes far longer than the rest of a move. So the search gives up as soon
as the route is known to cost more than the move can afford, its `ceiling`, and caches whatever it
has learnt. A cost is known to one of four degrees:

- AT_LEAST: pricing gave up at the ceiling, which is remembered as a lower bound.
- ESTIMATED: the bound from `routes.refresh`, plus a share of what labels last added to it.
- FOUND: pricing found this cost under the ceiling. It may still change, since relaxed labels can be
  too low, and a ceiling affects which labels fit on a front.
- FINAL: the cost of the very labels that will write the timetable. Only this can get a move kept.

A *lazy* move inserts all its SEVs on estimates, and runs the labels only at its end.
"""

import math

import numpy as np

from heuristics.routing.kernels.labels import best_label
from heuristics.routing.kernels.layout import (
    AT_LEAST,
    FINAL,
    FOUND,
    NONE,
    CachedCost,
    Case,
    Scratch,
    State,
)
from heuristics.routing.kernels.moves import penalised_change
from heuristics.routing.kernels.relaxed_labels import best_relaxed_label, suits_relaxed_labels
from heuristics.routing.kernels.steps import look_ahead
from heuristics.routing.kernels.supply import net_start_of
from instances.solving.compiled import as_int, entry, inlined, inner
from instances.solving.references import by_reference

SAME_COST = 1e-6


@inner
def label_steps(
    case: Case,
    scratch: Scratch,
    kind: int,
    size: int,
    ceiling: float,
    final: bool,
    result: CachedCost,
) -> int:
    """Price the route in `steps`. Returns its last label, or NONE if there is none to show.

    Where relaxed labels have chosen stops, the full labels first try only those. If they match the
    relaxed cost, no other stops can be cheaper. If not, they look for a better way, and come back
    if there is none.
    """
    rules, stops_chosen, last = case.rules, False, as_int(NONE)
    result.cost, result.net_start = math.inf, 0.0
    if look_ahead(case, scratch, kind, size) and suits_relaxed_labels(case, scratch, kind):
        result.cost, result.net_start = best_relaxed_label(case, scratch, kind, size, ceiling)
        if result.cost == math.inf or not final:
            return last
        stops_chosen = True
    least, ceiling = result.cost, math.inf if final else ceiling
    for attempt in range(3):
        last = best_label(case, scratch, kind, size, ceiling, stops_chosen and attempt != 1)
        result.cost = math.inf if last == NONE else scratch.labels[last].total
        if result.cost <= least + SAME_COST or (attempt == 1 and result.cost < math.inf):
            break
        ceiling = result.cost - SAME_COST
    if last != NONE:
        result.net_start = net_start_of(rules, scratch.labels[last])
    return last


@entry
def label_route(case: Case, scratch: Scratch, kind: int, size: int) -> int:
    """The last label of the route in `steps`, at its FINAL cost."""
    case, scratch = by_reference(case), by_reference(scratch)
    final = kind >= 0  # always; a literal would have `label_steps` compiled twice
    return label_steps(case, scratch, kind, size, math.inf, final, scratch.cache[0])


@inner
def price(case: Case, scratch: Scratch, state: State, index: int, ceiling: float) -> None:
    """Label a route. If it costs `ceiling` or more, it may be left at infinity."""
    route, size = state.routes[index], as_int(state.routes[index].size)
    wanted = FINAL if ceiling == math.inf else FOUND
    if route.known >= wanted:
        return
    if route.bound >= ceiling:
        route.cost = math.inf
        return
    key, at = np.uint64(size + (as_int(route.kind) << 32)), as_int(case.rules.sevs + index)
    for k in range(size):
        scratch.steps[k].node = at = as_int(state.nodes[at].next)
        key = (key + np.uint64(at + 1)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    cached = scratch.cache[key & np.uint64(len(scratch.cache) - 1)]
    too_dear = cached.known == AT_LEAST and cached.cost >= ceiling
    if cached.key != key or not (cached.known >= wanted or too_dear):
        above = route.cost + SAME_COST if route.known == FOUND else ceiling
        label_steps(case, scratch, as_int(route.kind), size, above, wanted == FINAL, cached)
        cached.key, cached.known = key, wanted
        if cached.cost == math.inf and wanted == FOUND:
            cached.cost, cached.known = ceiling, AT_LEAST
    route.cost, route.known = math.inf if cached.known == AT_LEAST else cached.cost, cached.known
    route.lost = max(0.0, cached.net_start - state.nodes[state.nodes[at].next].net_start)


@inlined
def price_unless_lazy(
    case: Case, scratch: Scratch, state: State, index: int, ceiling: float
) -> None:
    if state.routes[index].known < FOUND and not state.tally.lazy:
        price(case, scratch, state, index, ceiling)


@inlined
def settle(case: Case, scratch: Scratch, state: State, allowance: float) -> bool:
    """Give a finished move its final cost. False once that is sure to reach `allowance`."""
    tally = state.tally
    left = allowance - penalised_change(case, state, as_int(tally.moved))
    for k in range(2 * tally.touched):
        index = as_int(state.touched[k if k < tally.touched else k - tally.touched])
        route = state.routes[index]
        if route.known != FINAL:
            before = route.cost
            price(case, scratch, state, index, before + left if k < tally.touched else math.inf)
            left -= route.cost - before
            if not left > 0:
                return False
    return True
