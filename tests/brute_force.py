"""The optimum of a tiny instance by enumeration, written from the rules and nothing else."""

import math
from collections import Counter
from functools import cache
from itertools import count, pairwise, permutations, product
from types import SimpleNamespace

import numpy as np
from scipy.optimize import linprog


def optimum(instance, stops_per_leg=3, mcvs=None):
    """The least cost, or inf, over plans with at most `stops_per_leg` recharges in a row.

    With `mcvs`, there are exactly so many routes.
    """
    rules, kinds = instance.parameters, mcv_kinds(instance)
    route = cache(lambda k, members: route_cost(instance, kinds[k], members, stops_per_leg))
    off_routes = cache(lambda sevs: _off_routes_cost(instance, sevs))

    def cheapest(left, aside, sent):
        """`aside` are on no route, and `sent` counts the routes of each kind."""
        if not left:
            return off_routes(aside) if mcvs in (None, sum(sent)) else math.inf
        first, rest = left[0], left[1:]
        best = cheapest(rest, (*aside, first), sent)
        if sum(sent) in (rules.max_mcvs, mcvs):
            return best
        for chosen in product([False, True], repeat=len(rest)):
            members = (first, *(sev for sev, taken in zip(rest, chosen, strict=True) if taken))
            if not all(_may_go_by_mcv(instance, sev) for sev in members):
                continue
            others = tuple(sev for sev in rest if sev not in members)
            for k, kind in enumerate(kinds):
                if sent[k] != kind.count and (cost := route(k, members)) < best:
                    more = tuple(n + (j == k) for j, n in enumerate(sent))
                    best = min(best, cost + cheapest(others, aside, more))
        return best

    cheapest = cache(cheapest)
    return cheapest(instance.planned, (), (0,) * len(kinds))


def mcv_kinds(instance):
    """Each type's own values, over the parameters."""
    rules = instance.parameters
    defaults = dict(rules) | {"count": None, "depot": "depot", "earliest": 0, "latest": math.inf}
    defaults |= {"start_depot": None, "start_kwh": None}
    listed = [kind.model_dump(exclude_none=True) for kind in instance.mcv_types]
    return [SimpleNamespace(**defaults | own) for own in listed or [{}]]


def route_cost(instance, kind, members, stops_per_leg):
    """The least cost of one MCV of this kind for these SEVs, in any order."""
    rules, home, best = instance.parameters, instance.depot_number[kind.depot], math.inf
    origin = instance.depot_number[kind.start_depot or kind.depot]
    depots = [0, *(instance.depot_number[d.id] for d in instance.depots if d.recharge)]
    points = depots * (rules.recharge in ("anywhere", "depot"))
    points += [
        instance.station_number[station.id]
        for station in instance.stations
        if rules.recharge in ("anywhere", "stations")
        if station.charge_kw is None or station.charge_kw * rules.recharge_min_per_kwh >= 60 - 1e-9
    ]
    detours = [
        way
        for length in range(stops_per_leg + 1)
        for way in product(points, repeat=length)
        if all(a != b for a, b in pairwise(way))
    ]
    legs = _legs(instance)
    for order in permutations(members):
        numbers = [instance.sev_number[sev.id] for sev in order]
        for ways in product(detours, repeat=len(order) + 1):
            path = [p for way, k in zip(ways, [*numbers, home], strict=True) for p in (*way, k)]
            # Only an MCV that cannot leave full gains by recharging where it stands.
            if (path[0] != origin or kind.start_kwh is not None) and path[-2] != home:
                best = min(best, _path_cost(instance, legs, kind, [origin, *path], best))
    return best


def _legs(instance):
    """The km and the minutes of each pair of places. Both are inf where either has a null."""
    size = len(instance.places)
    unbooked = [sev.replace(booked=None) for sev in instance.sevs]
    km = instance.replace(travel_min=None, sevs=unbooked).km(*np.indices((size, size)))
    given = instance.travel_min
    minutes = 60 * km / instance.parameters.speed_kmh if given is None else np.array(given)
    no_way = np.isinf(km) | np.isinf(minutes)
    return SimpleNamespace(
        km=np.where(no_way, math.inf, km).tolist(),
        minutes=np.where(no_way, math.inf, minutes).tolist(),
    )


def _need(instance, sev):
    return instance.battery_kwh(sev) * (instance.parameters.target_soc - sev.soc)


def _service_min(instance, kind, sev):
    minutes = kind.service_min if sev.service_min is None else sev.service_min
    return minutes + (60 * _need(instance, sev) / kind.charge_kw if kind.charge_kw else 0)


@cache
def _may_go_by_mcv(instance, sev):
    if sev.booked:
        return False
    if sev.mode:
        return sev.mode == "mobile"
    return instance.parameters.scheme != "fixed" or not _transfers(instance, sev)


@cache
def _transfers(instance, sev):
    """Each allowed transfer taken alone, as its cost, station, start, end and drivers' slots."""
    rules, legs, here, found = instance.parameters, _legs(instance), instance.sev_number[sev.id], []
    earliest = sev.earliest if sev.booked else max(sev.earliest, rules.now_min)
    for station in instance.stations:
        if sev.booked and sev.booked.station != station.id:
            continue
        there = instance.station_number[station.id]
        out, out_min = legs.km[here][there], legs.minutes[here][there]
        back, back_min = legs.km[there][here], legs.minutes[there][here]
        if not rules.transfer_return:
            back = back_min = 0
        if station.plugs == 0 or rules.drivers == 0 or out + back == math.inf:
            continue
        used = rules.sev_kwh_per_km * out
        if used > instance.battery_kwh(sev) * sev.soc + 1e-9:
            continue
        cost = rules.transfer_cost + rules.transfer_cost_per_km * (out + back)
        kwh = _need(instance, sev) + used
        cost += (rules.station_price if station.price is None else station.price) * kwh
        charging = 60 * kwh / station.charge_kw if station.charge_kw else rules.transfer_charge_min
        opens, closes = instance.window(station)
        ready = max(opens, earliest + out_min)
        closes -= charging if rules.leave_by_closing else 0
        last = min(closes, rules.horizon_min - charging - back_min)
        booked = station.plugs is not None or rules.drivers is not None
        for start in count(0, rules.slot_min) if booked else [ready]:
            if start > last + 1e-9:
                break
            if booked and sev.booked and abs(start - sev.booked.start) > 1e-6:
                continue
            if start >= ready - 1e-9:
                leave = max(earliest, min(instance.window(sev)[1], start - out_min))
                slots = _driver_slots(rules, leave, out_min)
                if rules.transfer_return:
                    slots |= _driver_slots(rules, start + charging, back_min)
                queueing = rules.queue_cost_per_h * (start - ready) / 60
                found.append((cost + queueing, station, start, start + charging, slots))
    return sorted(found, key=lambda transfer: transfer[0])


def _driver_slots(rules, leave, minutes):
    """The slots that a drive overlaps, with the time to get to the car."""
    if rules.drivers is None:
        return set()
    begin, end, slot = leave - rules.driver_access_min, leave + minutes, rules.slot_min
    return {
        m
        for m in range(int(end / slot) + 1)
        if min(end, (m + 1) * slot) - max(begin, m * slot) > 1e-9
    }


def _off_routes_cost(instance, sevs):
    """Transfer or skip each of these SEVs, within each station's plugs and the drivers."""
    rules, choices, best = instance.parameters, [], math.inf
    for sev in sevs:
        barred = (sev.mode or rules.scheme) in ("mobile", "skipped")
        skip = rules.skip_cost if sev.skip_cost is None else sev.skip_cost
        if sev.booked:
            barred, skip = False, None
        own = [] if barred else _transfers(instance, sev)
        skipping = [(skip, None, 0, 0, set())] * (skip is not None)
        choices.append(sorted(own + skipping, key=lambda c: c[0]))
    if not all(choices):
        return math.inf

    def fits(taken, station):
        driving = Counter(slot for *_, slots in taken for slot in slots)
        if driving and max(driving.values()) > rules.drivers:
            return False
        charges = [(start, end) for _, at, start, end, _ in taken if at is station]
        held = [sum(start <= t < end - 1e-9 for start, end in charges) for t, _ in charges]
        return station.plugs is None or max(held) <= station.plugs

    def choose(taken, cost):
        nonlocal best
        if len(taken) == len(sevs):
            best = cost
            return
        rest = sum(options[0][0] for options in choices[len(taken) + 1 :])
        for choice in choices[len(taken)]:
            price, station, *_ = choice
            if cost + price + rest >= best - 1e-12:
                break
            if station is None or fits([*taken, choice], station):
                choose([*taken, choice], cost + price)

    choose([], 0.0)
    return best


def _path_cost(instance, legs, kind, path, to_beat):
    """The least cost of one MCV along these place numbers, over every choice of parallel groups."""
    rules, places = instance.parameters, instance.places
    is_sev = [hasattr(places[place], "soc") for place in path]
    km = [legs.km[a][b] for a, b in pairwise(path)]
    minutes = [legs.minutes[a][b] for a, b in pairwise(path)]
    if (
        max(kind.earliest, rules.now_min) + sum(minutes)
        > min(kind.latest, rules.horizon_min) + 1e-6
    ):
        return math.inf
    fixed = kind.mcv_cost + kind.mcv_cost_per_km * sum(km)
    served = [place for place, sev in zip(path, is_sev, strict=True) if sev]
    for a, b in pairwise(served):
        ready = instance.window(places[a])[1] + _service_min(instance, kind, places[a])
        idle = places[b].earliest - ready - legs.minutes[a][b]
        fixed += rules.early_cost_per_h / 60 * max(0, idle)
    energy = kind.mcv_kwh_per_km * sum(km) + sum(_need(instance, places[k]) for k in served)
    if fixed + min(rules.depot_price, rules.station_price) * energy >= to_beat:
        return math.inf
    if energy > kind.mcv_battery_kwh * (is_sev.count(False) - 1) + 1e-6:
        return math.inf

    choices = [
        (False, True)
        if is_sev[k] and is_sev[k + 1] and km[k] == legs.km[path[k + 1]][path[k]] == 0
        else (False,)
        for k in range(len(km))
    ]
    costs = [
        _timetable_cost(instance, kind, path, is_sev, km, minutes, joins)
        for joins in product(*choices)
        if "1" * kind.max_parallel not in "".join(str(int(join)) for join in joins)
    ]
    return fixed + min(costs)


def _timetable_cost(instance, kind, path, is_sev, km, minutes, joins):
    """An LP over each stop's start, energy bought and lateness."""
    rules, n = instance.parameters, len(path)
    start, bought, late = np.split(np.eye(3 * n), 3)
    cost, rows, limits = np.zeros(3 * n), [], []
    shift = (max(kind.earliest, rules.now_min), min(kind.latest, rules.horizon_min))
    bounds = [shift] * n + [(0, 0)] * n + [(0, None)] * n

    def at_most(row, limit):
        rows.append(row)
        limits.append(limit)

    used, group = 0.0, []
    for k, place in enumerate(path):
        site, is_depot = instance.places[place], place in instance.depot_number.values()
        opens, closes = (0, rules.horizon_min) if is_depot else instance.window(site)
        at_most(-start[k], -opens)
        at_most(start[k] - late[k] * (is_sev[k] and rules.windows == "soft"), closes)
        cost += rules.late_cost_per_h / 60 * late[k]
        if k == n - 1:
            break
        if is_sev[k]:
            used += _need(instance, site)
            group.append((k, _service_min(instance, kind, site)))
        else:
            bounds[n + k] = (0, None if k else kind.start_kwh)
            cost += (rules.depot_price if is_depot else rules.station_price) * bought[k]
            at_most(bought[: k + 1].sum(axis=0), kind.mcv_battery_kwh + used)
        used += kind.mcv_kwh_per_km * km[k]
        at_most(-bought[: k + 1].sum(axis=0), -used)
        recharging = rules.recharge_min_per_kwh * bought[k] * (k > 0)
        at_most(start[k] + recharging - start[k + 1], -minutes[k])
        if not joins[k]:  # every service that was started has to end
            for member, serving in group:
                at_most(start[member] - start[k + 1], -serving - minutes[k])
            group = []
    result = linprog(cost, np.array(rows), limits, bounds=bounds)
    return result.fun if result.success else math.inf
