"""The bookkeeping of one move: take SEVs out, measure the change in cost, then keep or undo it.

A move changes the plan in place, and lists the routes and SEVs that it touches. A second copy of
the plan stays as it was. To keep or undo the move is to copy just those routes and SEVs one way or
the other, so the work does not grow with the size of the case.
"""

from heuristics.routing.kernels.bookings import book
from heuristics.routing.kernels.layout import NONE, Case, Node, Route, Rules, Sev, State
from heuristics.routing.kernels.routes import link, time_penalty, touch
from instances.solving.compiled import as_int, inlined, inner
from instances.solving.records import Structs


@inlined
def take_out(rules: Rules, state: State, index: int) -> None:
    """Add an SEV to those that the move has to place. Its route, if any, needs a refresh."""
    node, sev = state.nodes[index], state.sevs[index]
    if node.route != NONE:
        touch(state, as_int(node.route))
        link(state.nodes, node.previous, node.next)
        node.route = NONE
    elif sev.cell != NONE:
        book(state, sev, as_int(NONE), as_int(NONE), sev.fallback)
    sev.moving = True
    state.moved[state.tally.moved] = index
    state.tally.moved += 1


@inlined
def is_missing(sev: Sev, route: int, cell: int) -> bool:
    return sev.required & (route == NONE) & (cell == NONE)


@inlined
def _absence_penalty(state: State, sev: Sev, cell: int) -> float:
    """It fades with the time penalty, but not for an SEV that is missing."""
    return sev.absence * ((cell == NONE) if sev.required else state.controls.strength)


@inlined
def penalised_change(case: Case, state: State, placed: int) -> float:
    """How much worse the move makes the plan, by its cost plus the search's own penalties.

    While only the first `placed` SEVs have had their turn, this is the least it can come to: the
    rest add nothing but their energy, share all the time they can, and may fill every gap that the
    early penalty charges for.
    """
    rules, tally, controls = case.rules, state.tally, state.controls
    unfinished = placed < tally.moved
    short = 0 if unfinished else max(0, rules.fewest_routes - tally.routes)
    change = tally.fleet_cost - tally.saved_fleet_cost + tally.tolls
    change += rules.missing_cost * (short - max(0, rules.fewest_routes - tally.saved_routes))
    for k in range(tally.touched):
        new, old = state.routes[state.touched[k]], state.saved_routes[state.touched[k]]
        change += new.cost - old.cost + time_penalty(controls, new) - time_penalty(controls, old)
        change -= unfinished * rules.early_per_min * new.idle
    for k in range(tally.moved):
        index = state.moved[k]
        node, sev = state.nodes[index], state.sevs[index]
        if k >= placed:
            routed = (
                rules.lowest_price * node.need - controls.per_min * controls.sharing * sev.shareable
            )
            change += min(sev.least, routed) if sev.routable else sev.least
        elif node.route == NONE:
            change += sev.cost + _absence_penalty(state, sev, sev.cell)
        if state.saved_nodes[index].route == NONE:
            change -= sev.saved_cost + _absence_penalty(state, sev, sev.saved_cell)
    return change


@inlined
def _copy_move(
    state: State,
    sevs: int,
    nodes: Structs[Node],
    routes: Structs[Route],
    to_nodes: Structs[Node],
    to_routes: Structs[Route],
) -> None:
    for k in range(state.tally.moved):
        state.sevs[state.moved[k]].moving = False
        to_nodes[state.moved[k]] = nodes[state.moved[k]]
    for k in range(state.tally.touched):
        index = state.touched[k]
        routes[index].touched = 0
        to_routes[index] = routes[index]
        at = as_int(sevs + index)
        while at != NONE:
            to_nodes[at] = nodes[at]
            at = nodes[at].next
    state.tally.touched = state.tally.moved = 0
    state.tally.tolls = 0.0


@inlined
def undo(rules: Rules, state: State) -> None:
    tally = state.tally
    tally.routes, tally.fleet_cost = tally.saved_routes, tally.saved_fleet_cost
    for k in range(tally.touched):
        new, old = state.routes[state.touched[k]], state.saved_routes[state.touched[k]]
        state.used[new.kind] -= new.size > 0
        state.used[old.kind] += old.size > 0
    for k in range(tally.moved):
        sev = state.sevs[state.moved[k]]
        if sev.cell != sev.saved_cell:
            book(state, sev, as_int(sev.saved_booking), as_int(sev.saved_cell), sev.saved_cost)
    _copy_move(state, rules.sevs, state.saved_nodes, state.saved_routes, state.nodes, state.routes)


@inlined
def _keep_sev(state: State, index: int) -> None:
    """Bring the totals, and the list of unrouted SEVs, up to date with one SEV's new place."""
    tally, sev = state.tally, state.sevs[index]
    route, saved_route = state.nodes[index].route, state.saved_nodes[index].route
    missing = is_missing(sev, route, sev.cell)
    was_missing = is_missing(sev, saved_route, sev.saved_cell)
    tally.missing += int(missing) - int(was_missing)
    now = sev.cost if route == NONE and not missing else 0.0
    tally.cost += now - (sev.saved_cost if saved_route == NONE and not was_missing else 0.0)
    sev.saved_booking, sev.saved_cell, sev.saved_cost = sev.booking, sev.cell, sev.cost
    change = int(route == NONE) - int(saved_route == NONE)
    if change > 0:
        state.unrouted[tally.unrouted], state.unrouted_at[index] = index, tally.unrouted
    elif change < 0:
        last, position = state.unrouted[tally.unrouted - 1], state.unrouted_at[index]
        state.unrouted[position], state.unrouted_at[last] = last, position
    tally.unrouted += change


@inner
def keep(rules: Rules, state: State) -> None:
    """Make the move part of the plan."""
    tally = state.tally
    tally.cost += tally.fleet_cost - tally.saved_fleet_cost
    tally.saved_routes, tally.saved_fleet_cost = tally.routes, tally.fleet_cost
    for k in range(tally.touched):
        index = state.touched[k]
        tally.cost += state.routes[index].cost - state.saved_routes[index].cost
        if not state.is_changed[index]:
            state.is_changed[index], state.changed[tally.changed] = True, index
            tally.changed += 1
    for k in range(tally.moved):
        _keep_sev(state, state.moved[k])
    _copy_move(state, rules.sevs, state.nodes, state.routes, state.saved_nodes, state.saved_routes)


@inner
def remember_if_best(rules: Rules, state: State) -> None:
    """Copy only the routes that have changed since the last best plan."""
    tally = state.tally
    missing = tally.missing + max(0, rules.fewest_routes - tally.routes)
    if missing > tally.best_missing:
        return
    if missing == tally.best_missing and tally.cost > tally.best_cost - 1e-7:
        return
    tally.best_missing, tally.best_cost = missing, tally.cost
    for k in range(tally.changed):
        index = state.changed[k]
        state.is_changed[index], state.best_kinds[index] = False, state.routes[index].kind
        at = as_int(rules.sevs + index)
        while at != NONE:
            state.best_next[at] = state.nodes[at].next
            at = state.nodes[at].next
    tally.changed = 0
    for index in range(rules.sevs if len(state.free) else 0):
        state.best_cells[index] = state.sevs[index].cell
