"""Book and cancel transfers that compete for a station's plugs, or for drivers.

Time is cut into slots. Only slots in which some booking may need to start are kept. Each is a
*cell* of one array that runs through the drivers and all stations, and counts what is still free.
A booking takes a plug in a range of its station's cells, and a driver in a range for each way.
"""

from heuristics.routing.kernels.layout import NONE, Booking, Case, Sev, State
from heuristics.routing.kernels.randomness import below, uniform
from instances.solving.compiled import as_int, inlined, inner

LATE_BLINKS = 3.0  # times as often as a station is overlooked, its first free slots are


@inlined
def _plug_until(state: State, booking: Booking, cell: int) -> int:
    return min(cell + booking.held_cells, as_int(state.held_until[cell]))


@inlined
def ways(state: State, booking: Booking, cell: int) -> tuple[int, int, int, int]:
    """`Drives.slots`: the drivers' cells in which each way begins, and in which it has ended."""
    slot = booking.first_slot + state.moment[cell] - booking.first_moment
    out_ends = min(slot, booking.out_ends_by)
    out_begins = min(out_ends, max(0, min(slot - booking.out_lead, booking.out_begins_by)))
    back_begins = max(out_ends, slot + booking.back_begins)
    return out_begins, out_ends, back_begins, max(back_begins, slot + booking.back_ends)


@inlined
def _take(state: State, begins: int, ends: int, count: int) -> None:
    for cell in range(begins, ends):
        state.free[cell] -= count


@inner
def _hold(state: State, sev: Sev, count: int) -> None:
    """Take so much of all that the SEV's booking needs. A negative number gives it back."""
    booking, cell = state.bookings[sev.booking], as_int(sev.cell)
    _take(state, cell, _plug_until(state, booking, cell), count)
    if booking.is_driven:
        out_begins, out_ends, back_begins, back_ends = ways(state, booking, cell)
        _take(state, out_begins, out_ends, count)
        _take(state, back_begins, back_ends, count)


@inlined
def book(state: State, sev: Sev, row: int, cell: int, cost: float) -> None:
    """Change an SEV's booking. The cell NONE cancels it."""
    if sev.cell != NONE:
        _hold(state, sev, as_int(-1))
    sev.booking, sev.cell, sev.cost = row, cell, cost
    if cell != NONE:
        _hold(state, sev, as_int(1))


@inlined
def is_full(state: State, begins: int, ends: int) -> bool:
    """Whether nothing is free in one of these cells."""
    while begins < ends and state.free[begins] > 0:
        begins += 1
    return begins < ends


@inlined
def _lacks_driver(state: State, booking: Booking, cell: int) -> bool:
    out_begins, out_ends, back_begins, back_ends = ways(state, booking, cell)
    return is_full(state, out_begins, out_ends) or is_full(state, back_begins, back_ends)


@inlined
def _first_free(state: State, booking: Booking, cell: int, last: int) -> int:
    """The first cell up to `last` from which all that the booking needs is free, or NONE."""
    while cell <= last:
        held = _plug_until(state, booking, cell) - 1
        while held >= cell and state.free[held] > 0:
            held -= 1
        if held < cell and not (booking.is_driven and _lacks_driver(state, booking, cell)):
            return cell
        cell = max(cell, held) + 1
    return NONE


@inlined
def _cost(case: Case, booking: Booking, cell: int) -> float:
    return booking.cost + case.rules.slot_cost * (case.moment[cell] - booking.first_moment)


@inlined
def cheapest_booking(case: Case, state: State, sev: Sev, blink: float) -> tuple[int, int, float]:
    """The row, cell and cost of the SEV's best free booking, or NONE and its fallback's cost.

    Each station is overlooked with the chance `blink`, and its first free slot is its cheapest.
    With plugs alone, however long each charge, that slot is enough: if the SEVs take it in the
    order of their starts in the best schedule, none starts later than there. But two SEVs may each
    have to wait for the other's driver, so with drivers the first slots are at times overlooked.
    """
    best_row, best, least = as_int(NONE), as_int(NONE), sev.fallback
    for row in range(sev.first_booking, sev.end_booking):
        booking = case.bookings[row]
        if booking.cost >= least:
            break
        cell, last = as_int(booking.first_cell), as_int(booking.last_cell)
        if booking.is_driven and uniform(state.tally) < LATE_BLINKS * blink:
            cell += below(state.tally, last - cell + 1)
        cell = _first_free(state, booking, cell, last)
        cost = least if cell == NONE else _cost(case, booking, cell)
        if cost < least and uniform(state.tally) >= blink:
            best_row, best, least = as_int(row), cell, cost
    return best_row, best, least


@inlined
def book_if_free(case: Case, state: State, sev: Sev, cell: int) -> None:
    """Give the SEV the booking at this cell, if it may have it and all that it needs is free."""
    for row in range(sev.first_booking, sev.end_booking):
        booking = case.bookings[row]
        allowed = booking.first_cell <= cell <= booking.last_cell
        if allowed and _first_free(state, booking, cell, cell) != NONE:
            book(state, sev, as_int(row), cell, _cost(case, booking, cell))
