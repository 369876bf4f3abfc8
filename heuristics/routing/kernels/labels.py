"""Find the cheapest timetable for a fixed order of SEVs, by dynamic programming along the route.

Three things are left to choose: who charges in parallel, where the MCV recharges, and how much. A
*label* is one way to get as far as some visit, and `supply` defines it. At each SEV only a *front*
of labels is kept: those that no other dominates. A front has a limited size, so the result is
always feasible and truly priced, but is not proved to be the best.

A label with `place` 0 is a *source*: the depot or a recharge stop, where energy is bought. Reaching
it settles the amounts before it, so its `bought` is what the source before it sold, and its
`borrowed` is what came from that one's reserve. docs/worked-route.md has an example.
"""

import math

from heuristics.routing.kernels.layout import NONE, ROUNDING, Case, Label, Leg, Mcv, Scratch
from heuristics.routing.kernels.steps import choose_stops, is_short_cut
from heuristics.routing.kernels.supply import (
    cost_after,
    covers,
    dominates,
    drive,
    from_source,
    kwh_in,
    net_start_of,
    open_source,
    summarise,
    supply_within,
    time_after,
    visit,
)
from instances.solving.compiled import as_int, inlined, inner, spliced


@inner
def _serve(
    case: Case, scratch: Scratch, mcv: Mcv, parent: int, k: int, leg: Leg, place: int
) -> None:
    """Extend a label to a place in the group at step `k`, and keep it if it is on the front."""
    rules, labels, step, new = case.rules, scratch.labels, scratch.steps[k], scratch.tally.labels
    node = case.nodes[step.node]
    scratch.tally.effort += 1
    labels[new] = labels[parent]
    label = labels[new]
    label.parent, label.node, label.place = parent, step.node, place
    label.deficit += node.need
    if place == 1:
        drive(mcv, label, leg)
    if not visit(label, node.earliest, step.limit, step.service):
        return
    if net_start_of(rules, label) > step.net_limit + ROUNDING:
        return
    if rules.late_per_min > 0:
        label.cost += rules.late_per_min * max(0.0, label.time - node.latest)
        label.late_from = label.wait + max(0.0, node.latest - label.time)
        label.soft_slack = min(label.soft_slack, label.late_from)
    summarise(rules, labels, label, step)
    if label.value + step.cost_left >= scratch.tally.ceiling:
        return

    front = scratch.fronts[k & 1]  # its length, then its labels
    for i in range(1, front[0] + 1):
        if dominates(rules, mcv, labels[front[i]], label, step.run_left):
            return
    kept, worst = 0, 1
    for i in range(1, front[0] + 1):
        if not dominates(rules, mcv, label, labels[front[i]], step.run_left):
            kept += 1
            front[kept] = front[i]
            if labels[front[kept]].value > labels[front[worst]].value:
                worst = kept
    if kept + 1 < len(front):
        kept += 1
        front[kept] = new
    elif label.value < labels[front[worst]].value or label.most > labels[front[worst]].most:
        front[worst] = new
    front[0] = kept
    scratch.tally.labels += 1


@spliced
def _settle(case: Case, scratch: Scratch, mcv: Mcv, arrived: Label, index: int) -> None:
    """Add a source at a point, for each sensible way to settle the source before it.

    Those are: the least that gets here, the most that waiting leaves time for, the most that adds
    no lateness, without and with the reserve, and the most of all. At equal prices, what would
    delay this stop is as well bought here. Where lateness may be cheaper than the new reserve, each
    is added with and without it.
    """
    rules, labels, point = case.rules, scratch.labels, case.points[index]
    least, on_time = max(0.0, arrived.deficit), supply_within(arrived, arrived.soft_slack)
    dearer = arrived.price > point.price
    alike = arrived.price == point.price and not rules.every_point
    slack = min(arrived.hard_slack, arrived.wait if alike else math.inf)
    most = supply_within(arrived, slack)
    unaided = min(on_time, kwh_in(arrived, min(slack, arrived.soft_slack)))
    waited = 0.0 if dearer else min(unaided, kwh_in(arrived, arrived.wait))
    choices = least, waited, unaided, min(on_time, most), most
    last = -1.0
    for choice in range(0 if rules.every_point else 1, len(choices)):
        kwh = max(least, choices[choice])
        if kwh <= last + ROUNDING:
            continue
        last = kwh
        label = labels[scratch.tally.labels]
        scratch.tally.labels += 1
        cost = cost_after(rules, labels, arrived, kwh)
        open_source(
            rules, mcv, label, time_after(arrived, kwh), cost, kwh - arrived.deficit, point.price
        )
        label.parent, label.point = arrived.parent, index
        label.bought = from_source(arrived, kwh)
        label.borrowed = kwh - label.bought
        if dearer:
            undelayed = kwh_in(arrived, min(arrived.wait, arrived.soft_slack)) - label.bought
            label.reserve = max(0.0, min(arrived.headroom - kwh, undelayed))
            label.reserve_price = arrived.price
        left = min(arrived.headroom - kwh, arrived.reserve - label.borrowed)
        if left > label.reserve + ROUNDING and arrived.reserve_price > point.price:
            label.reserve, label.reserve_price, label.inherited = left, arrived.reserve_price, 1
        lateness = rules.late_per_min * rules.minutes_per_kwh  # of a kWh, for each SEV that waits
        if label.reserve > ROUNDING and 0 < lateness < label.reserve_price - point.price:
            labels[scratch.tally.labels] = label
            labels[scratch.tally.labels].reserve = 0.0
            scratch.tally.labels += 1


@inner
def _stop(
    case: Case, scratch: Scratch, mcv: Mcv, parent: int, index: int, leg: Leg, passing: bool
) -> bool:
    """Drive to a recharge point, and settle the last source there.

    If `passing`, the MCV may also drive through and settle nothing. In tiny cases it may also draw
    on the reserve to get here sooner. Returns whether the point is reached with no added lateness.
    """
    labels, point = scratch.labels, case.points[index]
    scratch.tally.effort += 1
    labels[-1] = labels[parent]
    arrived = labels[-1]
    arrived.parent, arrived.place = parent, 1
    drive(mcv, arrived, leg)
    if not visit(arrived, point.opens, point.closes, 0.0):
        return False
    on_time = max(0.0, arrived.deficit) <= supply_within(arrived, arrived.soft_slack) + ROUNDING
    if passing:
        arrived.node, arrived.point = NONE, index
        labels[scratch.tally.labels] = labels[-1]
        scratch.tally.labels += 1
    may_hurry = case.rules.every_point and arrived.reserve > 0 and arrived.wait < arrived.soft_slack
    for _ in range(2 if may_hurry else 1):
        _settle(case, scratch, mcv, arrived, index)
        arrived.soft_slack = min(arrived.soft_slack, arrived.wait)
    return on_time


@inlined
def _is_roundabout(case: Case, scratch: Scratch, via: int, origin: int, target: int) -> bool:
    """Whether a label only drives through its point, and the leg that skips it is no worse."""
    label = scratch.labels[via]
    if label.place == 0:
        return False
    parent = scratch.labels[label.parent]
    if parent.node == NONE and parent.parent != NONE:
        origin = as_int(case.points[parent.point].location)
    through = case.points[label.point].location
    first, second = case.legs[origin, through], case.legs[through, target]
    direct = case.legs[origin, target]
    return first.km + second.km >= direct.km and first.minutes + second.minutes >= direct.minutes


@inner
def _drop_covered(scratch: Scratch, first: int, new: int) -> None:
    """Drop each label from `new` on that another from `first` on covers. Chains multiply them."""
    labels, kept = scratch.labels, new
    for candidate in range(new, scratch.tally.labels):
        label, other = labels[candidate], first
        while other < kept and not (
            labels[other].point == label.point and covers(labels[other], label)
        ):
            other += 1
        if other == kept:
            labels[kept] = labels[candidate]
            kept += 1
    scratch.tally.labels = kept


@spliced
def _detour(
    case: Case, scratch: Scratch, mcv: Mcv, parent: int, k: int, origin: int, stops: int
) -> None:
    """Extend a label to step `k` through one recharge stop, or several in a row."""
    rules, labels, tally = case.rules, scratch.labels, scratch.tally
    first, target = as_int(tally.labels), scratch.steps[k].location
    step = scratch.steps[k]
    to_spend = tally.ceiling - labels[parent].value - step.cost_left
    to_spend -= rules.lowest_price * case.nodes[step.node].need
    thorough = rules.any_legs > 0 and rules.every_point > 0
    passing = thorough or is_short_cut(case, origin, target)
    for i in range(stops * (1 + rules.every_point + thorough)):  # the best way may double back
        index, earlier = as_int(scratch.stops[i % stops]), as_int(tally.labels)
        if earlier - first > rules.stop_labels:
            break
        point = case.points[index]
        km = case.least[origin, point.location].km + case.least[point.location, target].km
        if mcv.least_per_km * km >= to_spend:
            continue
        leg = case.legs[origin, point.location]
        direct = i < stops and _stop(case, scratch, mcv, parent, index, leg, passing)
        untried = first if i < stops else as_int(scratch.extended[i % stops])
        scratch.extended[i % stops] = earlier
        for via in range(untried, earlier):
            useful = not direct or labels[via].price < point.price or rules.every_point
            useful = useful and not _is_roundabout(case, scratch, via, origin, point.location)
            if useful and labels[via].point != index and tally.labels - first <= rules.stop_labels:
                leg = case.legs[case.points[labels[via].point].location, point.location]
                _stop(case, scratch, mcv, via, index, leg, passing)
        if rules.every_point:
            _drop_covered(scratch, first, earlier)
    end = as_int(tally.labels)
    for via in range(first, end):
        leg = case.legs[case.points[labels[via].point].location, target]
        _serve(case, scratch, mcv, via, k, leg, as_int(1))
    if tally.labels == end:
        tally.labels = first  # nothing came of them


@inlined
def _only_chosen(scratch: Scratch, stops: int, bits: int) -> int:
    """Cut the list of stops down to those whose bits are set. Returns how many are left."""
    kept = 0
    for i in range(stops):
        scratch.stops[kept] = scratch.stops[i]
        kept += (bits >> i) & 1
    return kept


@inner
def best_label(
    case: Case, scratch: Scratch, kind: int, size: int, ceiling: float, stops_chosen: bool
) -> int:
    """The cheapest last label for the first `size` steps, or NONE. Its `total` is the cost.

    It gives up on any label that cannot end below `ceiling`. If `stops_chosen`, it tries only
    the stops that the relaxed labels chose.
    """
    rules, labels, fronts, tally = case.rules, scratch.labels, scratch.fronts, scratch.tally
    mcv, early = case.mcvs[kind], tally.early
    open_source(rules, mcv, labels[0], mcv.earliest, early, 0.0, rules.depot_price)
    labels[0].minutes_per_kwh, labels[0].parent = 0.0, NONE  # the first load takes no time
    labels[0].headroom = mcv.load
    labels[0].value, tally.ceiling = early, ceiling
    tally.labels, fronts[1, 0], fronts[1, 1] = 1, 1, 0
    origin = as_int(mcv.start)
    for k in range(size + 1):
        step, front = scratch.steps[k], fronts[1 - (k & 1)]
        leg = case.legs[origin, step.location]
        kwh_left = step.kwh_left + case.nodes[step.node].need + mcv.kwh_per_km * leg.km
        parallel = k > 0 and scratch.steps[k - 1].run_left > 0
        short_cut = is_short_cut(case, origin, step.location)
        tempting = short_cut or rules.lowest_price < rules.depot_price
        fronts[k & 1, 0], stops = 0, 0 if stops_chosen and step.stops == 0 else NONE
        for i in range(1, front[0] + 1):
            parent = as_int(front[i])
            label = labels[parent]
            if tally.labels + 3 * rules.stop_labels > len(labels):
                return NONE
            if parallel and label.place < mcv.max_parallel:
                _serve(case, scratch, mcv, parent, k, leg, label.place + 1)
            if not parallel or label.place + step.run_left >= mcv.max_parallel:
                _serve(case, scratch, mcv, parent, k, leg, as_int(1))
            lasts = label.deficit + kwh_left <= supply_within(label, label.soft_slack) + ROUNDING
            if stops != 0 and (tempting or not lasts or label.price > rules.depot_price):
                if stops == NONE:
                    stops = choose_stops(case, scratch, origin, as_int(step.location), math.inf)
                    stops = _only_chosen(scratch, stops, step.stops) if stops_chosen else stops
                _detour(case, scratch, mcv, parent, k, origin, stops)
        if fronts[k & 1, 0] == 0:
            return NONE
        origin = as_int(step.location)

    front = fronts[size & 1]
    best = front[1]
    for i in range(2, front[0] + 1):
        if labels[front[i]].total < labels[best].total:
            best = front[i]
    home = labels[best]
    home.bought = from_source(home, max(0.0, home.deficit))
    home.borrowed = max(0.0, home.deficit) - home.bought
    return best
