"""List the stays worth making at a spot, each with an upper bound on the prizes that it earns.

A stay is the time that an MCV spends at one spot, from one step to another. Who charges when is not
worked out. An SEV counts if its service fits in the stay, starting no sooner than its window, and
its prize is cut by the lateness that it has when the stay begins. The stay's length limits how many
SEVs can be served, so it earns at most that many of the best prizes.
"""

from __future__ import annotations

from formulation.routes.time_grid.kernels.layout import Sevs, Stay
from instances.distances import Ints
from instances.solving.compiled import entry, inlined
from instances.solving.records import Structs


@entry
def list_stays(sevs: Sevs, spot: int, stays: Structs[Stay], count: int, scratch: Ints) -> int:
    """Add the spot's stays, but for those that a shorter one matches. Returns the new count.

    One that earns nothing is of use only as a shortcut.
    """
    best_by_end, shortest = scratch[2], sevs.least_steps[sevs.first[spot]]
    best_by_end[: sevs.last_step + 1] = -1
    opens, closes = _worth_beginning(sevs, spot)
    for begin in range(min(closes, sevs.last_step - shortest), opens - 1, -1):
        end, best = begin + shortest, -1 if sevs.shortcuts else 0
        while end <= sevs.last_step:
            _, prize, next_end = serve(sevs, spot, begin, end, scratch)
            if prize > max(best, best_by_end[end]):
                stay = stays[count]
                stay.spot, stay.begin, stay.end, stay.prize = spot, begin, end, prize
                best_by_end[end], count = prize, count + 1
            end, best = next_end, max(best, prize)
    return count


@inlined
def _worth_beginning(sevs: Sevs, spot: int) -> tuple[int, int]:
    """From the first window's start, until lateness has eaten up every prize."""
    opens, closes = sevs.last_step, 0
    for k in range(sevs.first[spot], sevs.first[spot + 1]):
        opens = min(opens, sevs.earliest[k])
        closes = max(closes, sevs.due[k] + sevs.prize[k] // max(1, sevs.late_per_step))
    return opens, sevs.last_step if sevs.shortcuts or sevs.late_per_step == 0 else closes


@inlined
def serve(sevs: Sevs, spot: int, begin: int, end: int, scratch: Ints) -> tuple[int, int, int]:
    """How many SEVs the stay serves, their prizes, and the next end that could earn more.

    The SEVs are left in `scratch[0]`.
    """
    first, count, next_end = sevs.first[spot], 0, sevs.last_step + 1
    for k in range(first, sevs.first[spot + 1]):
        prize = sevs.prize[k] - sevs.late_per_step * max(0, begin - sevs.due[k])
        done = max(begin, sevs.earliest[k]) + sevs.service[k]
        if prize > 0 and done > end:
            next_end = min(next_end, done)
        elif prize > 0:
            at = count
            while at and scratch[1, at - 1] < prize:
                scratch[0, at], scratch[1, at] = scratch[0, at - 1], scratch[1, at - 1]
                at -= 1
            scratch[0, at], scratch[1, at], count = sevs.number[k], prize, count + 1
    while count and begin + sevs.least_steps[first + count - 1] > end:
        count -= 1
        next_end = min(next_end, begin + sevs.least_steps[first + count])
    total = 0
    for k in range(count):
        total += scratch[1, k]
    return count, total, next_end
