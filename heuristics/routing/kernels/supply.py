"""What one label of `labels` means, how it is extended, and when it dominates another.

How much energy to take on at the depot or at a recharge stop (a *source*) depends on what comes
after it. So a label puts that choice off. Its `time` and `cost` are those of buying nothing at its
latest source, and its `deficit` is what it will have to buy there at the least. Buying more takes
time, which first uses up the waiting since the source, then the slack in the windows, and then
makes SEVs late.

Where the source before was dearer, the MCV bought little there, though it may have had time for
more. That unused amount is the *reserve*. It is drawn on if buying at the latest source would make
someone late. docs/worked-route.md has an example of a label, with numbers.
"""

import math

from heuristics.routing.kernels.layout import NONE, ROUNDING, Label, Leg, Mcv, Rules, Step
from instances.solving.compiled import inlined, inner
from instances.solving.records import Structs


@inlined
def net_gap(rules: Rules, mcv: Mcv, together: bool, service: float, leg: Leg, need: float) -> float:
    """How much a node's `net_start` exceeds that of the node before it, at the least."""
    minutes = 0.0 if together else service + leg.minutes
    return minutes + rules.minutes_per_kwh * (mcv.kwh_per_km * leg.km + need)


@inlined
def kwh_in(label: Label, minutes: float) -> float:
    return minutes / label.minutes_per_kwh if label.minutes_per_kwh > 0 else math.inf


@inlined
def supply_within(label: Label, minutes: float) -> float:
    """The most that can be bought if the source may take that long."""
    return min(label.headroom, label.reserve + kwh_in(label, minutes))


@inlined
def net_start_of(rules: Rules, label: Label) -> float:
    """The label's start, less the time to recharge the most that it could then have on board."""
    return label.time - rules.minutes_per_kwh * (supply_within(label, label.wait) - label.deficit)


@inlined
def from_source(label: Label, kwh: float) -> float:
    """The part of a purchase made at the source. The reserve gives what would make someone late."""
    return min(kwh, max(kwh - label.reserve, kwh_in(label, label.soft_slack)))


@inlined
def time_after(label: Label, kwh: float) -> float:
    return label.time + max(0.0, label.minutes_per_kwh * from_source(label, kwh) - label.wait)


@inner
def cost_after(rules: Rules, labels: Structs[Label], label: Label, kwh: float) -> float:
    """The label's cost with a purchase, and with the lateness that this causes on the way."""
    here = from_source(label, kwh)
    cost = label.cost + label.price * here + label.reserve_price * (kwh - here)
    delay = label.minutes_per_kwh * here
    if delay > label.soft_slack + ROUNDING:
        while label.place > 0:
            cost += rules.late_per_min * max(0.0, delay - label.late_from)
            label = labels[label.parent]
    return cost


@inner
def open_source(
    rules: Rules, mcv: Mcv, label: Label, time: float, cost: float, level: float, price: float
) -> None:
    """Make `label` a source that is reached with `level` in the battery."""
    label.time, label.cost, label.price = time, cost, price
    label.end, label.end_wait = time, 0.0
    label.wait, label.soft_slack, label.hard_slack = 0.0, math.inf, math.inf
    label.deficit, label.headroom = -level, mcv.battery - level
    label.minutes_per_kwh = rules.minutes_per_kwh
    label.reserve = label.reserve_price = 0.0
    label.node, label.place, label.inherited = NONE, 0, 0


@inlined
def drive(mcv: Mcv, label: Label, leg: Leg) -> None:
    """Wait for every service to end, and move the label along a leg."""
    label.time, label.wait = label.end + leg.minutes, label.end_wait
    label.deficit += mcv.kwh_per_km * leg.km
    label.cost += mcv.cost_per_km * leg.km


@inlined
def visit(label: Label, earliest: float, limit: float, service: float) -> bool:
    """Start a visit from `earliest` to `limit`, if the label can.

    A recharge of d minutes moves a start to max(time, time − wait + d). The latest of several
    ends has that form too, so `end` and `end_wait` describe a whole parallel group exactly.
    """
    start = max(label.time, earliest)
    unwaited_end = max(label.end - label.end_wait, label.time - label.wait + service)
    label.wait += start - label.time
    label.time, label.end = start, max(label.end, start + service)
    label.end_wait = max(0.0, label.end - unwaited_end)
    label.hard_slack = min(label.hard_slack, label.wait + max(0.0, limit - start))
    label.soft_slack = min(label.soft_slack, label.hard_slack)
    label.late_from = math.inf
    return start <= limit + ROUNDING and can_supply(label)


@inlined
def can_supply(label: Label) -> bool:
    return label.deficit <= supply_within(label, label.hard_slack) + ROUNDING


@inlined
def summarise(rules: Rules, labels: Structs[Label], label: Label, step: Step) -> None:
    """Work out what `dominates` compares, for the least purchase that gets the label here."""
    least = max(0.0, label.deficit)
    label.ready = time_after(label, least)
    delay = label.minutes_per_kwh * from_source(label, least)
    label.done = label.end + max(0.0, delay - label.end_wait)
    label.total = cost_after(rules, labels, label, least)
    label.surplus = min(step.kwh_left, least - label.deficit)
    label.value = label.total - rules.lowest_price * label.surplus
    # The energy that it can leave with: at no delay, with no more lateness (`unaided` by the
    # reserve, or not), and at all.
    useful = math.inf if step.stops_may_help else step.kwh_left
    undelayed = supply_within(label, min(label.end_wait, label.soft_slack))
    label.undelayed = min(useful, max(least, undelayed) - label.deficit)
    label.unaided = max(least, min(label.headroom, kwh_in(label, label.soft_slack))) - label.deficit
    label.on_time = min(useful, max(least, supply_within(label, label.soft_slack)) - label.deficit)
    label.most = min(useful, supply_within(label, label.hard_slack) - label.deficit)


@inlined
def covers(one: Label, other: Label) -> bool:
    """Whether `one` can do all that `other` can, where both are at the same point of one detour.

    Both must be sources, or both only drive through. A source makes up what it lacks on the spot.
    A reserve is drawn on even where lateness is cheaper, so it is no substitute for having none.
    """
    lacks = max(0.0, one.deficit - other.deficit)
    ready = one.time + one.minutes_per_kwh * lacks
    return (
        (one.place, one.price) == (other.place, other.price)
        and one.minutes_per_kwh == other.minutes_per_kwh
        and (one.place == 0 or lacks <= ROUNDING)
        and one.cost + one.price * lacks <= other.cost + ROUNDING
        and max(ready - other.time, ready - one.wait - other.time + other.wait) <= ROUNDING
        and one.headroom - one.deficit >= other.headroom - other.deficit - ROUNDING
        and one.soft_slack >= other.soft_slack - ROUNDING
        and one.hard_slack >= other.hard_slack - ROUNDING
        and one.reserve >= other.reserve - ROUNDING
        and (
            one.reserve <= ROUNDING
            or (other.reserve > ROUNDING and one.reserve_price <= other.reserve_price)
        )
    )


@inlined
def _value_with(rules: Rules, label: Label, kwh: float) -> float:
    """The label's value if it leaves with so much energy."""
    borrowed = min(label.reserve, max(0.0, kwh - label.unaided))
    bought = max(0.0, kwh - label.surplus) - borrowed
    return (
        label.value
        + (label.price - rules.lowest_price) * bought
        + (label.reserve_price - rules.lowest_price) * borrowed
    )


@inlined
def dominates(rules: Rules, mcv: Mcv, one: Label, other: Label, run_left: int) -> bool:
    """Whether `one` is as cheap and as early as `other`, whatever energy they leave with.

    The start of this visit, and its place in the group, matter only to SEVs that may join it.
    """
    recharging = rules.minutes_per_kwh * max(0.0, other.undelayed - one.undelayed)
    unaided = min(other.unaided, other.most)
    return (
        one.value <= other.value + ROUNDING
        and one.done + recharging <= other.done + ROUNDING
        and (run_left == 0 or one.ready + recharging <= other.ready + ROUNDING)
        and one.on_time >= other.on_time - ROUNDING
        and one.most >= other.most - ROUNDING
        and (one.place <= other.place or one.place + run_left <= mcv.max_parallel)
        and _value_with(rules, one, other.surplus) <= other.value + ROUNDING
        and _value_with(rules, one, unaided) <= _value_with(rules, other, unaided) + ROUNDING
        and _value_with(rules, one, other.most) <= _value_with(rules, other, other.most) + ROUNDING
    )
