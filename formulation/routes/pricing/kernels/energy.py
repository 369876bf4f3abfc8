"""What driving, serving and recharging do to a label's battery, and what the energy costs.

An MCV may recharge any amount, and the best amount depends on the rest of the route. So a label
leaves the amounts open, after Desaulniers et al. (2016). Each kWh is costed at the lowest price
when it is used. Two surcharges are added once no choice of amounts can avoid them: the *premium* of
dear energy over cheap, and the lateness that recharging causes. Below, g is the minutes to recharge
one kWh and p_l the price of a late minute. docs/worked-route.md has an example.

To tell when that is, a label keeps three *accounts* of kWh. Each is an upper bound on what any
timetable of the partial route can have on board. So if one falls below zero the shortfall is
certain, and to charge for it never makes a route dearer than it truly is.

1. Feasibility: `level`, `max_level`. To start x minutes after `time` buys x / g more kWh at the
   last recharge, up to what the battery and the deadlines since then allow. So the MCV has at most
   min(max_level, level + x / g), and can have that much. A shortfall in `level` delays the start,
   and one in `max_level` ends the label. It delays `free` by as much, since each minute spent
   recharging is then a minute later for the whole group. This alone is exact for hard windows,
   one price and equal service times. With unequal ones, it takes a wait to join a group as free
   time to recharge, though that may delay the end of a longer service.

2. Price: `cheap`, `max_cheap`. The same two numbers for cheap kWh bought, plus dear kWh already
   charged for, minus kWh used. That is never more than is on board, so it fits the battery, and it
   grows only at cheap points, at g minutes a kWh. The battery is never below empty, so a shortfall
   must have been bought dear. The premium is charged on it, and the account goes back to zero, so
   that it is charged once.

3. Lateness: `punctual`. The most on board if no SEV served since the last recharge starts after
   both its due time and the start already paid for. Each kWh beyond it delays one of those SEVs by
   g minutes, so a shortfall is charged g × p_l a kWh, and this account too goes back to zero.

One late minute could both buy more energy and swap dear energy for cheap, and must be paid once.
Let a timetable buy D dear kWh, and L kWh in minutes of further lateness. If premium ≤ g × p_l, 2
counts time only up to the due times, so its shortfalls add up to at most D + L. Those of 3 add up
to at most L, and pay only g × p_l − premium. The sum is at most the true premium × D + g × p_l × L.
With a higher premium, 2 takes all time up to the deadlines as free, and 3 pays in full.

Backwards, the accounts are of the battery's empty room. Going back in time that is all of it at the
depot, falls with use and rises with a recharge, so 1 and 2 hold as they stand. There, 3 is `level`
over again for the timetable without lateness: room beyond `punctual` moves `ideal` by g a kWh.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels.layout import (
    TIE,
    TOLERANCE,
    Battery,
    Graph,
    Label,
)
from instances.solving.compiled import inlined


@inlined
def _drawn_out(battery: Battery, level: float, max_level: float, minutes: float) -> float:
    if battery.minutes_per_kwh == 0:
        return max_level
    return min(max_level, level + max(0.0, minutes) / battery.minutes_per_kwh)


@inlined
def _level_at(battery: Battery, label: Label, time: float) -> float:
    return _drawn_out(battery, label.level, label.max_level, time - label.time)


@inlined
def _cheap_at(battery: Battery, label: Label, time: float) -> float:
    return _drawn_out(battery, label.cheap, label.max_cheap, time - label.time)


@inlined
def arrive(graph: Graph, battery: Battery, label: Label, km: float) -> bool:
    """Pay for the drive and the label's node, and start as soon as the energy for both allows."""
    node = label.node
    kwh = battery.kwh_per_km * km + battery.need[node]
    label.level -= kwh
    label.max_level -= kwh
    label.punctual -= kwh
    label.cheap -= kwh
    label.max_cheap -= kwh
    if label.max_level < -TOLERANCE:
        return False

    delay = battery.minutes_per_kwh * max(0.0, -label.level)
    start = max(graph.earliest[node], label.time + delay)
    label.free += delay
    idle_until = max(start, graph.first_free[node] - graph.service[node])  # later only backwards
    label.level = max(0.0, _level_at(battery, label, idle_until))
    label.cheap = _cheap_at(battery, label, idle_until)
    label.time = start
    label.max_level = _level_at(battery, label, graph.deadline[node])
    label.max_cheap = _cheap_at(battery, label, battery.cheap_until[node])

    dear = max(0.0, -label.max_cheap)
    delaying = 0.0 if graph.backward else max(0.0, -label.punctual)
    extra = battery.premium * dear + battery.late_per_kwh * delaying
    label.reduced_cost += extra
    label.cost += extra
    label.cheap += dear
    label.max_cheap += dear
    if not graph.backward:
        label.punctual = min(label.punctual + delaying, _level_at(battery, label, graph.due[node]))
    return True


@inlined
def start_ideally(graph: Graph, battery: Battery, label: Label, soonest: float) -> None:
    """Backwards: move `ideal` on to `soonest`, or further if `punctual` has fallen short."""
    if not battery.limited or battery.late_per_kwh == 0:
        label.ideal, label.punctual = max(label.ideal, soonest), label.max_level
        return
    minutes_per_kwh = battery.late_per_kwh / graph.late_per_min
    ideal = max(soonest, label.ideal - minutes_per_kwh * min(0.0, label.punctual))
    label.punctual = min(label.max_level, label.punctual + (ideal - label.ideal) / minutes_per_kwh)
    label.ideal = ideal


@inlined
def plug_in(graph: Graph, battery: Battery, label: Label) -> None:
    label.max_level = battery.capacity
    if not graph.backward:
        label.punctual = battery.capacity
    if battery.is_cheap[label.node]:
        label.max_cheap = battery.capacity


@inlined
def _head_start(a: Label, b: Label) -> float:
    return min(b.time - a.time, b.free - a.free)


@inlined
def holds_as_much(battery: Battery, a: Label, b: Label) -> bool:
    """Whether `a` can have on board all that `b` can, at any time that both can start."""
    level = _drawn_out(battery, a.level, a.max_level, _head_start(a, b))
    other = _drawn_out(battery, b.level, b.max_level, -_head_start(a, b))
    return a.max_level >= b.max_level - TIE and level >= other - TIE


@inlined
def future_surcharge(battery: Battery, a: Label, b: Label, late: float) -> float:
    """The most that `a` may later pay and `b` not, where `late` is what its `ideal` may cost."""
    cheap = _drawn_out(battery, a.cheap, a.max_cheap, _head_start(a, b))
    other = _drawn_out(battery, b.cheap, b.max_cheap, -_head_start(a, b))
    dear = max(0.0, b.max_cheap - a.max_cheap, other - cheap)
    late += battery.late_per_kwh * max(0.0, b.punctual - a.punctual)
    return battery.premium * dear + max(0.0, late)


@inlined
def joint_surcharge(
    battery: Battery, label: Label, rest: Label, spare_min: float, late: float
) -> float:
    """What two halves of a route must pay beyond their own costs, or inf if they do not fit.

    What is on board after their common SEV, that SEV's need and the room before it add up to Q.
    Either half may use the spare minutes to draw out its recharge. `late` is the cost of the
    minutes by which the forward half misses `ideal`, and is negative if it is early. A kWh that
    makes it later still is shared between the accounts as it is anywhere else.
    """
    whole = battery.capacity - battery.need[label.node] - 4 * TOLERANCE
    level, most = label.level + rest.level, label.max_level + rest.max_level
    if _drawn_out(battery, level, most, spare_min) < whole:
        return np.inf
    late += battery.late_per_kwh * max(0.0, whole - label.level - rest.punctual)
    level, most = label.cheap + rest.cheap, label.max_cheap + rest.max_cheap
    dear = max(0.0, whole - _drawn_out(battery, level, most, spare_min))
    return battery.premium * dear + max(0.0, late)
