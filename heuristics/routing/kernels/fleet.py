"""Choose the type of MCV for a route. In the code, a type's number is its `kind`.

A type is available while its count lasts and the fixed costs of all MCVs stay within the budget
that the caller has set. Greedy insertion would never open a route, as no one SEV is worth a whole
MCV. So a move may be given *credit*: fixed costs that insertion overlooks. They still count when
the finished move is judged.
"""

import math

from heuristics.routing.kernels.layout import NONE, ROUNDING, Case, Scratch, State, Tally
from heuristics.routing.kernels.pricing import price_unless_lazy
from heuristics.routing.kernels.routes import refresh, set_kind
from instances.solving.compiled import as_int, inlined, inner


@inlined
def available(case: Case, state: State, kind: int, freed: float) -> bool:
    """Whether the count and the budget allow one more of a type, once `freed` is saved."""
    mcv = case.mcvs[kind]
    affordable = state.tally.fleet_cost - freed + mcv.cost <= state.controls.budget
    return state.used[kind] < mcv.count and affordable


@inlined
def beyond_credit(tally: Tally, extra: float) -> float:
    """How much of a rise in the fleet's cost the move has to count."""
    owed = tally.fleet_cost - tally.credit
    return max(0.0, owed + extra) - max(0.0, owed)


@inlined
def empty_route(case: Case, state: State) -> int:
    """The slot of a route with no SEVs. There must be one."""
    tally = state.tally
    while state.routes[tally.empty_slot].size > 0:
        tally.empty_slot = (tally.empty_slot + 1) % case.rules.slots
    return as_int(tally.empty_slot)


@inner
def best_other_kind(
    case: Case, state: State, index: int, more_km: float, more_kwh: float
) -> tuple[int, float]:
    """The other type that is estimated to drive a route cheapest, and what changing to it adds.

    The route is taken to be `more_km` longer, with `more_kwh` for its SEVs. Recharging on its
    present type is not set against the result. NONE if no other type seems to fit.
    """
    rules, nodes, route = case.rules, state.nodes, state.routes[index]
    old, head = case.mcvs[route.kind], nodes[rules.sevs + index]
    first, last = nodes[head.next], nodes[nodes[rules.sevs + rules.slots + index].previous]
    need, km = route.kwh - old.kwh_per_km * route.km + more_kwh, route.km + more_km
    best, least = as_int(NONE), math.inf
    for kind in range(len(case.mcvs)):
        mcv = case.mcvs[kind]
        too_small = need > mcv.load + ROUNDING and len(case.points) == 0
        if too_small or kind == route.kind or not available(case, state, kind, old.cost):
            continue
        out, back = case.least[mcv.start, first.location], case.least[last.location, mcv.depot]
        new_km = km - head.km - last.km + out.km + back.km
        cost = mcv.cost - old.cost + mcv.least_per_km * new_km - old.least_per_km * km
        overflow = need + mcv.kwh_per_km * new_km - mcv.load
        if overflow > ROUNDING:
            cost += rules.overflow_price * overflow
        overdue = max(
            mcv.earliest + out.minutes - first.limit, last.end + back.minutes - mcv.latest
        )
        if overdue <= ROUNDING and cost < least:
            best, least = kind, cost
    return best, least


@inner
def refit(case: Case, scratch: Scratch, state: State, index: int) -> None:
    """Change a route to the best other type, if that makes it cheaper."""
    route = state.routes[index]
    kind, added = best_other_kind(case, state, index, 0.0, 0.0)
    if kind == NONE or (added >= 0 and not route.labelled):
        return
    price_unless_lazy(case, scratch, state, index, math.inf)
    old, before = as_int(route.kind), route.cost + state.tally.fleet_cost
    for tried in (kind, old):
        set_kind(case, state, index, tried)
        refresh(case, scratch, state, index)
        price_unless_lazy(case, scratch, state, index, math.inf)
        if route.cost + state.tally.fleet_cost < before:
            break
