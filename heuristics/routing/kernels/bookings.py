"""Book and cancel transfers that compete for a station's plugs, or for drivers.

Time is cut into slots. Only slots in which some booking may need to start are kept. Each is a
*cell* of one array that runs through the drivers and all stations, and counts what is still free.
A booking takes a plug in a range of its station's cells, and a driver in a range for each way.
"""

import math

from heuristics.routing.kernels.layout import NONE, Booking, Case, Sev, State
from heuristics.routing.kernels.randomness import below, uniform
from instances.solving.compiled import as_int, inlined, inner

LATE_BLINKS = 2.0  # times as often as a station is overlooked, its first slots are
MOST_TRIES = 32  # slots of one station whose tolls an SEV compares
TOLLS_PER_MOVE = 16  # that are updated
TOLL_STEP = 0.003  # the share by which a toll then changes,
TOLL_FLOOR = 0.2  # once this share of a booking's cost is added, so that it can rise from 0
HIGHEST_TOLL = 0.1  # as a share of the charge for leaving an SEV unserved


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
def _toll(state: State, booking: Booking, cell: int) -> float:
    """On all that a booking holds. It fades with the search's other penalties."""
    out_begins, out_ends, back_begins, back_ends = ways(state, booking, cell)
    toll = 0.0
    for held in range(cell, _plug_until(state, booking, cell)):
        toll += state.toll[held]
    for held in range(out_begins, out_ends):
        toll += state.toll[held]
    for held in range(back_begins, back_ends):
        toll += state.toll[held]
    return toll * state.controls.strength


@inner
def _hold(state: State, sev: Sev, count: int) -> None:
    """Take so much of all that the SEV's booking needs. A negative number gives it back."""
    booking, cell = state.bookings[sev.booking], as_int(sev.cell)
    _take(state, cell, _plug_until(state, booking, cell), count)
    if len(state.toll):
        state.tally.tolls += count * _toll(state, booking, cell)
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
def cheapest_booking(
    case: Case, state: State, sev: Sev, blink: float
) -> tuple[int, int, float, float]:
    """The row, cell, cost and toll of the SEV's best free booking, or NONE and its fallback.

    A station's first free slot is its cheapest, but for tolls. With plugs alone, however long each
    charge, that slot is enough: if the SEVs take it in the order of their starts in the best
    schedule, none starts later than there. But two SEVs may each have to wait for the other's
    driver, so with drivers the first slots are at times overlooked. So is any slot that is found,
    with the chance `blink`.
    """
    best_row, best, least = as_int(NONE), as_int(NONE), sev.fallback
    best_toll = math.inf if sev.required else 0.0  # no toll makes it go unserved
    for row in range(sev.first_booking, sev.end_booking):
        booking = case.bookings[row]
        if booking.cost >= least + best_toll:
            break
        cell, last = as_int(booking.first_cell), as_int(booking.last_cell)
        if booking.is_driven and uniform(state.tally) < LATE_BLINKS * blink:
            cell += below(state.tally, last - cell + 1)
        while True:
            cell = _first_free(state, booking, cell, last)
            cost = math.inf if cell == NONE else _cost(case, booking, cell)
            if cost >= least + best_toll:
                break
            toll = _toll(state, booking, cell) if case.rules.has_tolls else 0.0
            if cost + toll < least + best_toll and uniform(state.tally) >= blink:
                best_row, best, least, best_toll = as_int(row), cell, cost, toll
            if toll == 0:
                break
            cell += 1 + (last - booking.first_cell) // MOST_TRIES
    return best_row, best, least, best_toll


@inlined
def book_if_free(case: Case, state: State, sev: Sev, cell: int) -> None:
    """Give the SEV the booking at this cell, if it may have it and all that it needs is free."""
    for row in range(sev.first_booking, sev.end_booking):
        booking = case.bookings[row]
        allowed = booking.first_cell <= cell <= booking.last_cell
        if allowed and _first_free(state, booking, cell, cell) != NONE:
            book(state, sev, as_int(row), cell, _cost(case, booking, cell))


@inlined
def update_tolls(case: Case, state: State) -> None:
    """Raise the tolls of some cells that are full, and lower those of some that are not.

    No single move shows that a long booking keeps out two short ones. So the search charges a
    *toll* for each cell held, which follows demand as a Lagrangian multiplier does. Scarce drivers
    and plugs then go to the SEVs that gain most for the time that they hold them.
    """
    rules, toll = case.rules, state.toll
    for _ in range(min(len(toll), TOLLS_PER_MOVE)):
        cell = below(state.tally, len(toll))
        step = TOLL_STEP * (toll[cell] + TOLL_FLOOR * rules.booking_cost)
        if state.free[cell] > 0:
            toll[cell] = max(0.0, toll[cell] - step)
        elif case.capacity[cell] > 0:
            raised = toll[cell] + step * state.controls.strength
            toll[cell] = min(raised, HIGHEST_TOLL * rules.missing_cost)
