"""Choose a route's recharge stops quickly, without choosing how much to take on at each.

Each kWh takes the same g minutes to recharge, so a few numbers say what a partial route can do for
any choice of amounts (Desaulniers et al. 2016). It can leave a visit with x kWh, for x up to
`most`, if it starts that visit at max(`start`, `net_start` + g x). Those numbers are a *relaxed
label*. It is a third the size of a full label, and a stop makes one of them where it would make
several full ones.

With hard windows and one price, a relaxed label has the true cost of its stops. Otherwise its cost
is a lower bound: it assumes a full battery at every cheap point, and counts an SEV as late only for
recharging the energy that is used up to there. `pricing` then has the full labels choose the
amounts.
"""

import math

from heuristics.routing.kernels.layout import (
    ROUNDING,
    Case,
    Leg,
    Mcv,
    Node,
    Point,
    RelaxedLabel,
    Rules,
    Scratch,
    Step,
)
from heuristics.routing.kernels.steps import choose_stops
from instances.solving.compiled import as_int, inlined, inner, spliced
from instances.solving.records import Structs

FRONT = 16  # labels kept at each visit


@inlined
def _first_kwh(case: Case, scratch: Scratch, mcv: Mcv) -> float:
    """What the route takes with no detour."""
    step = scratch.steps[0]
    first_leg = mcv.kwh_per_km * case.legs[mcv.start, step.location].km
    return first_leg + case.nodes[step.node].need + step.kwh_left


@inlined
def suits_relaxed_labels(case: Case, scratch: Scratch, kind: int) -> bool:
    """Whether a plain route must recharge, in a case too large to try every point."""
    rules, mcv = case.rules, case.mcvs[kind]
    overflows = _first_kwh(case, scratch, mcv) > mcv.load + 1e3 * ROUNDING
    return overflows and not (rules.every_point or rules.always_label)


@inlined
def _dominates(rules: Rules, one: RelaxedLabel, other: RelaxedLabel) -> bool:
    cost = one.extra + rules.premium * max(0.0, other.cheap - one.cheap)
    sooner = (one.end <= other.end) & (one.net_end <= other.net_end)
    joins_sooner = (one.start <= other.start) & (one.net_start <= other.net_start)
    as_open = (other.place == 0) | (joins_sooner & (one.place > 0) & (one.place <= other.place))
    return sooner & as_open & (one.most >= other.most) & (cost <= other.extra)


@inner
def _keep(rules: Rules, relaxed: Structs[RelaxedLabel], first: int, end: int) -> int:
    """Add the last label of the array to a front, which is in order of cost. Returns its new end.

    A full front loses its dearest. So a label is never lost to a dearer one, and a ceiling has no
    effect on the labels below it.
    """
    new, place = relaxed[-1], first
    while place < end and relaxed[place].extra <= new.extra:
        if _dominates(rules, relaxed[place], new):
            return end
        place += 1
    kept = place
    for i in range(place, end):
        if not _dominates(rules, new, relaxed[i]):
            relaxed[kept] = relaxed[i]
            kept += 1
    kept = min(kept, first + FRONT - 1)
    for i in range(kept, place, -1):
        relaxed[i] = relaxed[i - 1]
    if place <= kept:
        relaxed[place] = relaxed[-1]
    return kept + 1


@inlined
def _arrive(
    rules: Rules,
    old: RelaxedLabel,
    new: RelaxedLabel,
    start: float,
    net_start: float,
    kwh: float,
    earliest: float,
) -> None:
    """Begin a visit that is reached at `start` and `net_start`, and takes `kwh` with its drive."""
    new.most, new.cheap = old.most - kwh, max(0.0, old.cheap - kwh)
    new.extra = old.extra + rules.premium * max(0.0, kwh - old.cheap)
    new.net_start = net_start + rules.minutes_per_kwh * kwh
    new.start = max(start, new.net_start, earliest)
    new.net_start = max(new.net_start, new.start - rules.minutes_per_kwh * new.most)
    new.parent, new.stops = old.parent, old.stops


@inlined
def _recharge(
    rules: Rules, mcv: Mcv, old: RelaxedLabel, new: RelaxedLabel, leg: Leg, point: Point
) -> bool:
    """Go to a recharge point, if the label can."""
    start, net_start = old.end + leg.minutes, old.net_end + leg.minutes
    _arrive(rules, old, new, start, net_start, mcv.kwh_per_km * leg.km, point.opens)
    reached = new.most >= -ROUNDING and new.start <= point.closes + ROUNDING
    new.end, new.net_end, new.most, new.place = new.start, new.net_start, mcv.battery, 0
    new.cheap = mcv.battery if point.price <= rules.lowest_price else new.cheap
    return reached


@inlined
def _serve(
    rules: Rules,
    mcv: Mcv,
    old: RelaxedLabel,
    new: RelaxedLabel,
    leg: Leg,
    node: Node,
    step: Step,
    joins: bool,
) -> bool:
    """Serve an SEV, or come home, if the label can and the rest may still be feasible."""
    start = old.start if joins else old.end + leg.minutes
    net_start = old.net_start if joins else old.net_end + leg.minutes
    kwh, per_kwh = mcv.kwh_per_km * leg.km + node.need, rules.minutes_per_kwh
    _arrive(rules, old, new, start, net_start, kwh, node.earliest)
    limit = step.limit + ROUNDING
    if max(-ROUNDING - new.most, new.start - limit, new.net_start - step.net_limit - ROUNDING) > 0:
        return False
    new.net_end = max(old.net_end + per_kwh * kwh, new.net_start + step.service)
    new.end = max(old.end, new.net_end, new.start + step.service)
    place = old.place * joins + 1
    new.place = place * ((step.run_left > 0) & (place < mcv.max_parallel))
    new.extra += rules.late_per_min * max(0.0, new.start - node.latest)
    if new.net_start + per_kwh * new.most > limit:
        new.most = (limit - new.net_start) / per_kwh
    if _lasts(rules, new, step):  # more energy is of no use, and would only hinder dominance
        new.most = step.kwh_left
    return True


@inlined
def _lasts(rules: Rules, label: RelaxedLabel, step: Step) -> bool:
    """Whether it can finish from this step with no stop, and none would be cheaper."""
    kwh = min(label.most, label.cheap) if rules.premium > 0 else label.most
    return kwh >= step.kwh_left - ROUNDING


@inlined
def _is_done(rules: Rules, mcv: Mcv, label: RelaxedLabel, step: Step) -> bool:
    """Whether it lasts, and no later stop could save time, as its energy has delayed nothing."""
    undelayed = label.net_end + rules.minutes_per_kwh * step.kwh_left <= label.end + ROUNDING
    return _lasts(rules, label, step) and (undelayed or _is_rigid(rules, mcv))


@inlined
def _is_rigid(rules: Rules, mcv: Mcv) -> bool:
    """Whether a visit that starts by its `limit` leaves the rest feasible, and no dearer."""
    return rules.late_per_min == 0 and mcv.max_parallel == 1


@spliced
def _by_way_of_stops(
    case: Case,
    scratch: Scratch,
    mcv: Mcv,
    k: int,
    first: int,
    end: int,
    new_end: int,
    to_spend: float,
) -> int:
    """Extend the front before step `k` through recharge points. Returns the new front's end."""
    rules, relaxed, step, new = (
        case.rules,
        scratch.relaxed,
        scratch.steps[k],
        scratch.relaxed[-1],
    )
    before = scratch.steps[max(0, k - 1)]
    origin = before.location if k else mcv.start
    direct, node = case.legs[origin, step.location].km, case.nodes[step.node]
    per_km = mcv.least_per_km + rules.overflow_price * mcv.kwh_per_km
    detour = (to_spend - relaxed[first].extra) / max(per_km, ROUNDING)
    stopped = stopped_end = end + FRONT  # the labels at the points follow the new front
    for i in range(choose_stops(case, scratch, as_int(origin), as_int(step.location), detour)):
        point = case.points[scratch.stops[i]]
        leg, onward = case.legs[origin, point.location], case.legs[point.location, step.location]
        added, here = per_km * max(0.0, leg.km + onward.km - direct), stopped_end
        for j in range(first, end):
            old = relaxed[j]
            if old.extra + added >= to_spend:
                break
            needed = k == 0 or not _is_done(rules, mcv, old, before)
            if needed and _recharge(rules, mcv, old, new, leg, point):
                new.extra, new.parent, new.stops = new.extra + added, j, 1 << i
                stopped_end = _keep(rules, relaxed, here, stopped_end)
        kwh_direct = mcv.kwh_per_km * leg.km
        for j in range(stopped, here):
            old, last = relaxed[j], i - 1
            while not old.stops >> last:
                last -= 1
            via = case.points[scratch.stops[last]]
            if relaxed[old.parent].most >= kwh_direct and via.price >= point.price:
                continue  # it is as well to come straight here
            leg = case.legs[via.location, point.location]
            left_out = case.legs[via.location, step.location].km
            added = per_km * max(0.0, leg.km + onward.km - left_out)
            if old.extra + added < to_spend and _recharge(rules, mcv, old, new, leg, point):
                new.extra, new.stops = new.extra + added, old.stops | 1 << i
                stopped_end = _keep(rules, relaxed, here, stopped_end)
        for j in range(here, stopped_end):
            served = _serve(rules, mcv, relaxed[j], new, onward, node, step, False)
            if served and new.extra < to_spend:
                new_end = _keep(rules, relaxed, end, new_end)
    scratch.tally.effort += stopped_end - stopped
    return new_end


@spliced
def best_relaxed_label(
    case: Case, scratch: Scratch, kind: int, size: int, ceiling: float
) -> tuple[float, float]:
    """The cost, if under `ceiling`, and the last `net_start`. Each step is given its stops."""
    rules, relaxed, steps, mcv = case.rules, scratch.relaxed, scratch.steps, case.mcvs[kind]
    origin, new = as_int(mcv.start), relaxed[-1]
    plain = scratch.tally.early + steps[0].cost_left
    plain += mcv.least_per_km * case.legs[origin, steps[0].location].km
    plain += rules.lowest_price * case.nodes[steps[0].node].need
    plain += rules.overflow_price * (_first_kwh(case, scratch, mcv) - mcv.load)
    old, first, end, to_spend = relaxed[0], as_int(0), as_int(1), ceiling - plain
    old.extra, old.start, old.end = 0.0, mcv.earliest, mcv.earliest
    old.net_start = old.net_end = mcv.earliest - rules.minutes_per_kwh * mcv.load
    old.most, old.cheap, old.place = mcv.load, mcv.load, 0
    for k in range(size + 1):
        step, new_end, needs_stop = steps[k], end, k == 0
        node, leg = case.nodes[step.node], case.legs[origin, step.location]
        for j in range(first, end):
            old = relaxed[j]
            if k > 0 and not _is_done(rules, mcv, old, steps[k - 1]):
                needs_stop = True
            elif k > 0 and _is_rigid(rules, mcv):
                to_spend = min(to_spend, old.extra + ROUNDING)
            may_wait = old.place == 0 or old.place + step.run_left >= mcv.max_parallel
            for joins in range(0 if may_wait else 1, 1 + (old.place > 0)):
                served = _serve(rules, mcv, old, new, leg, node, step, joins > 0)
                if served and new.extra < to_spend:
                    new.parent, new.stops = j, 0
                    new_end = _keep(rules, relaxed, end, new_end)
        if needs_stop:
            new_end = _by_way_of_stops(case, scratch, mcv, k, first, end, new_end, to_spend)
        scratch.tally.effort += end - first
        first, end, origin = end, new_end, as_int(step.location)
        if first == end:
            return math.inf, 0.0
    best = relaxed[first]
    for k in range(size, -1, -1):
        steps[k].stops, first = relaxed[first].stops, as_int(relaxed[first].parent)
    return plain + best.extra, best.net_start
