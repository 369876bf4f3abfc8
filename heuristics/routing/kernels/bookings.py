"""Book and cancel plugs, for SEVs that are transferred to a station where they may have to queue.

Time at a station is cut into slots. Only slots in which some booking may need to start are kept.
Each is a *cell* of one array that runs through all stations, and counts the plugs still free. A
booking takes one plug in each cell from its own up to `held_until`.
"""

from heuristics.routing.kernels.layout import NONE, Booking, Case, Sev, State
from heuristics.routing.kernels.randomness import uniform
from instances.solving.compiled import as_int, inlined


@inlined
def _hold(state: State, cell: int, plugs: int) -> None:
    """Take so many plugs for a booking, if there is one. A negative number gives them back."""
    if cell != NONE:
        for held in range(cell, state.held_until[cell]):
            state.free_plugs[held] -= plugs


@inlined
def book(state: State, sev: Sev, cell: int, cost: float) -> None:
    """Change an SEV's booking. NONE cancels it."""
    _hold(state, as_int(sev.cell), as_int(-1))
    _hold(state, cell, as_int(1))
    sev.cell, sev.cost = cell, cost


@inlined
def _first_free(state: State, cell: int, last: int) -> int:
    """The first cell up to `last` from which a plug is free for a whole charge, or NONE."""
    held = state.held_until[cell] - 1 if cell <= last else NONE
    while held >= cell:
        if state.free_plugs[held] > 0:
            held -= 1
        elif held >= last:
            return NONE
        else:
            cell, held = held + 1, state.held_until[held + 1] - 1
    return cell if cell <= last else NONE


@inlined
def _cost(case: Case, booking: Booking, cell: int) -> float:
    return booking.cost + case.rules.slot_cost * (case.moment[cell] - booking.first_moment)


@inlined
def cheapest_booking(case: Case, state: State, sev: Sev, blink: float) -> tuple[int, float]:
    """The cell and cost of the SEV's best free booking, or NONE and its fallback's cost.

    A station's first free slot is its cheapest, and some order of the SEVs, each taking that one,
    gives the best schedule there. Each station is overlooked with the chance `blink`.
    """
    best, least = as_int(NONE), sev.fallback
    for row in range(sev.first_booking, sev.end_booking):
        booking = case.bookings[row]
        if booking.cost >= least:
            break
        cell = _first_free(state, as_int(booking.first_cell), as_int(booking.last_cell))
        cost = least if cell == NONE else _cost(case, booking, cell)
        if cost < least and uniform(state.tally) >= blink:
            best, least = cell, cost
    return best, least


@inlined
def book_if_free(case: Case, state: State, sev: Sev, cell: int) -> None:
    """Give the SEV the booking at this cell, if it may have it and a plug is free."""
    for row in range(sev.first_booking, sev.end_booking):
        booking = case.bookings[row]
        allowed = booking.first_cell <= cell <= booking.last_cell
        if allowed and _first_free(state, cell, cell) != NONE:
            book(state, sev, cell, _cost(case, booking, cell))
