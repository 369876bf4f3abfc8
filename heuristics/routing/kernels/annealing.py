"""The main loop: simulated annealing over ruin-and-recreate moves.

A move is accepted by its *penalised cost*: the true cost, plus penalties on the MCVs' time, on SEVs
that have long been on no route, and on scarce plugs and drivers. All fade out before the cooling
ends. The best plan is always judged by the true cost. The worsening that a move may cause, its
`allowance`, is drawn before the move is made, so that a hopeless move can be given up half way.

Plans go in and out as a giant *tour*: the SEVs of each route in order, and after each route the
number −1 − its type.
"""

import math

from heuristics.routing.kernels.bookings import book_if_free, update_tolls
from heuristics.routing.kernels.layout import (
    CHEAPEST,
    NONE,
    ROUNDING,
    Array,
    Case,
    Controls,
    Rules,
    Scratch,
    State,
    Tally,
)
from heuristics.routing.kernels.moves import is_missing, keep, remember_if_best, take_out, undo
from heuristics.routing.kernels.pricing import price
from heuristics.routing.kernels.randomness import uniform
from heuristics.routing.kernels.recreate import recreate
from heuristics.routing.kernels.routes import put, refresh, set_kind
from heuristics.routing.kernels.ruin import ruin
from instances.solving.compiled import as_int, entry, inlined
from instances.solving.references import by_reference

PENALTIES_FADE_FROM, PENALTIES_END_AT = 0.78, 0.92
LAZY_SHARE = 0.9  # of the effort
MOVE_EFFORT = 300  # the rest of a move takes about as long as so many labels
LEAST_TRUST = 0.3  # see `Tally.trust`
PENALTY_GROWTH = 0.003  # how fast the charge on an SEV that is left out grows
PENALTY_DECAY = 0.05 * PENALTY_GROWTH  # and how fast it shrinks once the SEV is on a route


@inlined
def _cool(controls: Controls) -> None:
    """Take one step along the schedule.

    Where MCVs are dear and driving is cheap, a drive matters for the time it takes, which no
    single move shows. So a penalty of `time_value` a minute is added until its `strength` fades,
    and as much may be taken off for each minute that two services share.

    The temperature is counted in km at the price of the moment, and falls from `hot`. To
    change a group, a move gives up whole services of shared time, so those set a floor to it.
    """
    controls.progress += controls.step
    left = (PENALTIES_END_AT - controls.progress) / (PENALTIES_END_AT - PENALTIES_FADE_FROM)
    controls.strength = min(1.0, max(0.0, left))
    controls.per_min = controls.time_value * controls.strength * controls.strength
    per_km = controls.plain_per_km + controls.heat_per_km * controls.strength * controls.strength
    cooled = math.exp(-controls.cooling * controls.progress)
    regrouping = controls.per_min * controls.sharing * controls.hot_minutes * math.sqrt(cooled)
    controls.temperature = max(per_km * controls.hot * cooled, regrouping)


@inlined
def _update_absence_penalties(rules: Rules, state: State) -> None:
    """The longer an SEV stays off the routes, the readier the search is to leave out another.

    So SEVs that are hard to fit get the places, and those left over are easy to fit later.
    """
    for k in range(state.tally.moved):
        sev, route = state.sevs[state.moved[k]], state.saved_nodes[state.moved[k]].route
        if is_missing(sev, route, sev.saved_cell):
            sev.absence += PENALTY_GROWTH * rules.missing_cost
        elif route == NONE and sev.routable and not sev.required:
            sev.absence += PENALTY_GROWTH * (min(sev.saved_cost, rules.dearest_mcv) - sev.absence)
        else:
            sev.absence -= PENALTY_DECAY * sev.absence


@inlined
def _choose_laziness(tally: Tally) -> None:
    """Share the effort between moves that label each insertion, and those that label at the end.

    Lazy moves are many times quicker. The others see what is feasible on a route that is tight.
    """
    effort = MOVE_EFFORT + tally.effort
    tally.lazy_lead += effort * (1 - LAZY_SHARE if tally.lazy else -LAZY_SHARE)
    tally.lazy, tally.effort = tally.lazy_lead < 0, 0
    tally.trust = LEAST_TRUST + (1 - LEAST_TRUST) * uniform(tally)


@entry
def anneal(
    case: Case, scratch: Scratch, state: State, sevs: Array, moves: int, focus: Array
) -> None:
    """Place any `sevs`, which must be on no route, one by one. Then try moves around `focus`."""
    case, scratch, state = by_reference(case), by_reference(scratch), by_reference(state)
    rules, tally, controls = case.rules, state.tally, state.controls
    for k in range(len(sevs) + moves):
        if k < len(sevs):
            take_out(rules, state, as_int(sevs[k]))
            # No single SEV is worth an MCV, so without credit no first route would ever open.
            optional = controls.mode == CHEAPEST and state.sevs[sevs[k]].least < rules.missing_cost
            tally.credit = tally.fleet_cost + optional * rules.dearest_mcv
            allowance, feasible = math.inf, True
            tally.lazy, tally.effort, tally.trust = 0, 0, 0.0
        else:
            _cool(controls)
            update_tolls(case, state)
            allowance = ROUNDING - controls.temperature * math.log(1 - uniform(tally))
            _choose_laziness(tally)
            feasible = ruin(case, scratch, state, focus)
            _update_absence_penalties(rules, state)
        if feasible and recreate(case, scratch, state, allowance):
            keep(rules, state)
            remember_if_best(rules, state)
        else:
            undo(rules, state)


@entry
def load_plan(case: Case, scratch: Scratch, state: State, tour: Array, cells: Array) -> None:
    """Add routes, and then the bookings of SEVs on none of them, to a blank state.

    A route or a booking that is infeasible, or one too many, is left out.
    """
    case, scratch, state = by_reference(case), by_reference(scratch), by_reference(state)
    rules, nodes, tally = case.rules, state.nodes, state.tally
    for k in range(len(tour)):
        index = as_int(tally.saved_routes)
        if index == rules.slots:
            break
        if tour[k] >= 0:
            take_out(rules, state, as_int(tour[k]))
            put(state, as_int(tour[k]), as_int(nodes[rules.sevs + rules.slots + index].previous))
            continue
        kind = as_int(-1 - tour[k])
        set_kind(case, state, index, kind)
        refresh(case, scratch, state, index)
        price(case, scratch, state, index, math.inf)
        if state.routes[index].cost < math.inf and state.used[kind] <= case.mcvs[kind].count:
            keep(rules, state)
        else:
            undo(rules, state)
    for sev in range(len(cells)):
        if cells[sev] != NONE and nodes[sev].route == NONE:
            take_out(rules, state, sev)
            book_if_free(case, state, state.sevs[sev], as_int(cells[sev]))
    keep(rules, state)
    remember_if_best(rules, state)


@entry
def write_tour(successors: Array, kinds: Array, sevs: int, tour: Array) -> int:
    """Write out the routes that `successors` describes. Returns the tour's length."""
    length = 0
    for index in range(len(kinds)):
        at = successors[sevs + index]
        if at < sevs:
            while at < sevs:
                tour[length], at = at, successors[at]
                length += 1
            tour[length] = -1 - kinds[index]
            length += 1
    return length
