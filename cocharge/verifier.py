"""Verify a lower bound on the cost of every plan for an instance of cocharge.

    python -I -S verifier.py instance.json certificate.json [SECONDS]

The last word printed is the bound. A refusal exits with status 2. This file needs only the standard
library, and believes nothing in the certificate: a wrong one gives a low bound, or a refusal.

The argument has four steps, each beside its code.

1. `Case` rounds the instance to integers, always so that plans get easier and cheaper. All that
   follows is exact arithmetic on that easier instance.
2. `bound_of_tree` splits the plans by whole counts, at most k or at least k + 1, so none is lost.
3. `bound_of_prices` puts the certificate's prices on the SEVs and on limits that all plans of a
   part keep. Any prices give a bound (Lagrangian duality), with the cheapest route at those prices.
4. `cheapest_route` finds a number that no route is under, by labelling.

The SEVs to charge are numbered 0..n-1 as the instance lists them, and n stands for a route's depot.
"""

import heapq
import json
import math
import sys
import time
from bisect import bisect_left, insort
from collections import defaultdict
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from operator import add, itemgetter
from typing import Any, NamedTuple

FORMAT = "cocharge-certificate/1"
MAX_BYTES, MAX_PLACES, MAX_LABELS, SECONDS = 2**26, 1_200, 2_000_000, 600.0
KWH, MINUTE, NEVER = 2**32, 2**64, 2**400  # in the integers' units
SLACK = 1e-6  # minutes or kWh by which a limit is eased, which covers the rounding of any float

DEFAULTS: dict[str, Any] = {
    "horizon_min": 300, "soc_threshold": 0.4, "speed_kmh": 30, "sev_battery_kwh": 50,
    "sev_kwh_per_km": 0.2, "mcv_battery_kwh": 800, "mcv_kwh_per_km": 0.2, "mcv_cost": 100,
    "mcv_cost_per_km": 0, "max_mcvs": None, "max_parallel": 5, "service_min": 20,
    "recharge": "anywhere", "recharge_min_per_kwh": 0.25, "depot_price": 0.5, "station_price": 1,
    "transfer_cost": 10, "transfer_cost_per_km": 0.8, "transfer_charge_min": 60,
    "transfer_return": True, "windows": "soft", "early_cost_per_h": 300, "late_cost_per_h": 300,
    "scheme": "cooperative", "target_soc": 1, "charge_kw": None, "slot_min": 15,
    "queue_cost_per_h": 0, "skip_cost": None, "leave_by_closing": False, "drivers": None,
    "driver_access_min": 15,
}  # fmt: skip
CHOICES: dict[str, tuple[Any, ...]] = {
    "recharge": ("anywhere", "stations", "depot", "none"), "windows": ("soft", "hard"),
    "scheme": ("cooperative", "mobile", "fixed"), "mode": ("mobile", "fixed", "skipped"),
    "transfer_return": (True, False), "leave_by_closing": (True, False),
}  # fmt: skip
INSTANCE = "format parameters depot stations sevs depots mcv_types distance_km travel_min"
INSTANCE += " name description synthetic start_time left_out details"  # which are no rules
PLACE, WINDOW = "id lat lon x y", " earliest latest"
MCV = "id count depot mcv_battery_kwh mcv_kwh_per_km mcv_cost mcv_cost_per_km max_parallel"


class Refusal(Exception):
    """Why no bound can be given."""


def require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise Refusal(otherwise)


def known(item: Any, keys: str, what: str) -> dict[str, Any]:
    """An object without its nulls. An unknown key might be a rule that makes plans cheaper."""
    require(isinstance(item, dict), f"{what} should be an object")
    for key in item:
        require(key in keys.split(), f"{what} has the key {key!r:.40}, which is not known here")
    return {key: value for key, value in item.items() if value is not None}


def record(item: Any, keys: str, what: str) -> dict[str, Any]:
    """The same, where each value is a name, one of a few choices, or a number in range."""
    for key, value in (fields := known(item, keys, what)).items():
        if key in ("id", "depot"):
            fields[key] = str(value)
        elif key in CHOICES:
            require(value in CHOICES[key], f"{what}: {key} cannot be {value!r:.40}")
        else:
            least = -1e9 if key in PLACE.split() else 0
            is_fit = type(value) in (int, float) and least <= value <= 1e9
            require(is_fit, f"{what}: {key} cannot be {value!r:.40}")
    return fields


def whole(value: Any, least: int = 0, most: int = 2**62) -> int:
    require(type(value) is int and least <= value <= most, f"{value!r:.40} is out of range")
    return value


def down(value: float, unit: int) -> int:
    """A measure, in whole units and a little low, since the float may itself be a little high."""
    return NEVER if value == math.inf else max(0, int(value * (1 - 1e-9) * unit) - 1)


def up(limit: float, unit: int) -> int:
    return int((limit + SLACK) * unit)


def can_price(types: int, nodes: int, points: int) -> bool:
    return types * nodes**2 * max(50, points) <= 50 * MAX_PLACES**2


class Case:
    """Step 1. Any timetable of the true instance can be driven in this one, for no more money."""

    def __init__(self, instance: Any, modes: dict[str, str], is_free: bool, seconds: float) -> None:
        self.end = time.monotonic() + seconds
        self.file = file = known(instance, INSTANCE, "the instance")
        require(file.get("format") == "cocharge-instance/1", "the instance has another format")
        rules = DEFAULTS | record(file.get("parameters", {}), " ".join(DEFAULTS), "parameters")
        self.rules, self.horizon = rules, rules["horizon_min"]
        require(rules["target_soc"] >= rules["soc_threshold"], "target_soc is below the threshold")

        def listed(name: str, keys: str, **defaults: Any) -> list[dict[str, Any]]:
            return [defaults | record(item, keys, name) for item in file.get(name, [])]

        night = {"earliest": 0, "latest": self.horizon}
        self.stations = listed("stations", PLACE + WINDOW + " plugs charge_kw price", **night)
        keys = PLACE + WINDOW + " soc battery_kwh mode service_min skip_cost"
        cars = listed("sevs", keys, **night, battery_kwh=rules["sev_battery_kwh"])
        depot = record(file["depot"], PLACE, "the depot") | {"id": "depot"}
        depots = [depot, *listed("depots", PLACE)]
        self.places = [depot, *self.stations, *cars, *depots[1:]]
        for row, place in enumerate(self.places):
            place["row"] = row  # of the matrices
        self.sevs = [car for car in cars if car["soc"] < rules["soc_threshold"]]
        self.need = [k["battery_kwh"] * (rules["target_soc"] - k["soc"]) for k in self.sevs]
        shared = rules | night | {"depot": "depot", "count": len(self.sevs)}
        self.types = listed("mcv_types", MCV + WINDOW + " service_min charge_kw", **shared)
        self.types = self.types or [shared]
        for kind in self.types:
            (kind["home"],) = [depot for depot in depots if depot["id"] == kind["depot"]]

        # The unit of money is far below the highest price. With `is_free`, every price is 0.
        priced = (rules, *self.types, *self.stations, *self.sevs)
        top = max(v or 0 for r in priced for k, v in r.items() if "cost" in k or "price" in k)
        self.unit, self.is_free = Fraction(2) ** (math.frexp(top)[1] - 144), is_free
        may = {"anywhere": "sd", "stations": "s", "depot": "d", "none": ""}[rules["recharge"]]
        g = rules["recharge_min_per_kwh"]  # a plug that is slower than this is no use to an MCV
        fast = [p for p in self.stations if "charge_kw" not in p or p["charge_kw"] * g > 59.999]
        self.points = [(p, rules["station_price"]) for p in fast if "s" in may]
        self.points += [(p, rules["depot_price"]) for p in depots if "d" in may]
        prices = [rules["depot_price"], *(price for _, price in self.points)]
        self.lowest, self.highest = min(prices), max(prices)
        self.mcv_cost = min(self.money(kind["mcv_cost"]) for kind in self.types)
        require(len(self.places) * len(self.stations) <= MAX_PLACES**2, "the instance is too large")
        self.ways = [self.ways_to_charge(k, modes.get(s["id"])) for k, s in enumerate(self.sevs)]

    def keep_time(self) -> None:
        require(time.monotonic() < self.end, "the time limit has passed")

    def money(self, amount: float) -> int:
        """A cost, rounded down."""
        return 0 if self.is_free else math.floor(Fraction(amount * (1 - 1e-9)) / self.unit)

    def leg(self, a: dict[str, Any], b: dict[str, Any]) -> tuple[float, float]:
        """The km and the minutes, both infinite where there is no direct way."""
        if "distance_km" in self.file:
            km = self.file["distance_km"][a["row"]][b["row"]]
        elif "x" in a:
            km = math.hypot(a["x"] - b["x"], a["y"] - b["y"])
        else:
            lat, other, lon = map(math.radians, (a["lat"], b["lat"], a["lon"] - b["lon"]))
            h = math.sin((lat - other) / 2) ** 2
            h += math.cos(lat) * math.cos(other) * math.sin(lon / 2) ** 2
            km = 2 * 6371.0088 * math.asin(min(1.0, math.sqrt(h)))
        minutes = None if km is None else 60 * km / self.rules["speed_kmh"]
        if "travel_min" in self.file:
            minutes = self.file["travel_min"][a["row"]][b["row"]]
        if km is None or minutes is None:
            return math.inf, math.inf
        require(0 <= km < 1e15 and 0 <= minutes < 1e20, "a distance or a time is out of range")
        return km, minutes

    def ways_to_charge(self, k: int, given: str | None) -> "Ways":
        """What the rules, and the mode that is `given` if any, leave open to one SEV."""
        rules, sev, slot = self.rules, self.sevs[k], self.rules["slot_min"]
        alone, bookings, surely_can = NEVER, [], False
        for f, station in enumerate(self.stations):
            km, minutes = self.leg(sev, station)
            km_back, back = self.leg(station, sev) if rules["transfer_return"] else (0, 0)
            if km + km_back == math.inf or 0 in (station.get("plugs"), rules["drivers"]):
                continue
            ready = max(sev["earliest"] + minutes, station["earliest"])
            kwh, charge = self.need[k] + rules["sev_kwh_per_km"] * km, rules["transfer_charge_min"]
            charge = 60 * kwh / station["charge_kw"] if "charge_kw" in station else charge
            last = station["latest"] - charge * rules["leave_by_closing"]
            start = sure_start = ready
            last = min(last, self.horizon - charge - back)
            if is_booked := "plugs" in station or rules["drivers"] is not None:
                start, sure_start = (slot * math.ceil((ready + s) / slot) for s in (-SLACK, SLACK))
            spare_kwh = sev["battery_kwh"] * sev["soc"] - rules["sev_kwh_per_km"] * km
            surely_can |= min(spare_kwh, last - sure_start) > SLACK
            if min(spare_kwh, last - start) < -SLACK:
                continue
            cost = rules["transfer_cost"] + rules["transfer_cost_per_km"] * (km + km_back)
            cost += station.get("price", rules["station_price"]) * kwh
            if is_booked:
                slots = round(start / slot), int((last + SLACK) / slot)
                bookings.append((f, *slots, ready, cost, minutes, charge, back))
            else:
                alone = min(alone, self.money(cost))
        mode = sev.get("mode", rules["scheme"])
        is_barred = sev.get("mode") in ("fixed", "skipped") or (mode == "fixed" and surely_can)
        if mode in ("mobile", "skipped") or given in ("mobile", "skipped"):
            alone, bookings = NEVER, []
        skip_cost = sev.get("skip_cost", rules["skip_cost"])
        if skip_cost is not None and given in (None, "skipped"):
            alone = min(alone, self.money(skip_cost))
        return Ways(not is_barred and given in (None, "mobile"), alone, bookings)

    def off_the_routes(self, k: int, tolls: Any = (), plugs: Any = (), drivers: Any = ()) -> int:
        """The least that SEV k pays, with tolls on some starts, and on each slot that it holds."""
        least, rules, sev = self.ways[k].alone, self.rules, self.sevs[k]
        slot, access = rules["slot_min"], rules["driver_access_min"]
        for f, first, last, ready, cost, there, charge, back in self.ways[k].bookings:
            held = math.ceil((charge - SLACK) / slot)
            here = [(a, b, p) for at, whose, a, b, p in tolls if at == f and whose in (None, k)]
            here += [(m - held + 1, m, p) for at, m, p in plugs if at == f]
            # But for the drivers, a later slot is no cheaper unless a toll has just begun or ended.
            changes = {m for a, b, _ in here for m in (a, b + 1) if first <= m <= last}
            for m in range(first, max(first, last) + 1) if drivers else {first} | changes:
                self.keep_time()
                leaves = max(sev["earliest"], min(sev["latest"], m * slot - there))
                ways = [(leaves, there), (m * slot + charge, back)][: 1 + rules["transfer_return"]]
                ways = [(at - access + SLACK, at + drive - SLACK) for at, drive in ways]
                toll = sum(p for a, b, p in here if a <= m <= b)
                for n, p in drivers:
                    toll += p * any(max(a, n * slot) < min(b, (n + 1) * slot) for a, b in ways)
                wait = max(0.0, m * slot - ready - SLACK)
                least = min(least, self.money(cost + rules["queue_cost_per_h"] * wait / 60) + toll)
        return least

    @cached_property
    def floor(self) -> int:
        """What all SEVs cost at the least, MCVs aside."""
        pairs = zip(self.ways, self.need, strict=True)
        energy = [self.money(self.lowest * kwh) if ways.by_mcv else NEVER for ways, kwh in pairs]
        return sum(min(least, self.off_the_routes(k)) for k, least in enumerate(energy))

    @cached_property
    def graphs(self) -> list["Graph"]:
        nodes = len(self.sevs) + len(self.points)
        require(can_price(len(self.types), nodes, len(self.points)), "the instance is too large")
        return [Graph(self, kind) for kind in self.types]


class Ways(NamedTuple):
    by_mcv: bool
    alone: int  # the cheaper of skipping and a transfer that needs no booking
    bookings: list[Any]  # station, first and last slot, r, cost; minutes there, charging and back


class Graph:
    """One type of MCV. Its nodes are the SEVs, its depot, and then the recharge points."""

    def __init__(self, case: Case, kind: dict[str, Any]) -> None:
        rules, sevs, self.n, self.keep_time = case.rules, case.sevs, len(case.sevs), case.keep_time
        n, end, is_soft = self.n, min(kind["latest"], case.horizon), rules["windows"] == "soft"
        places = [*sevs, kind["home"], *(point for point, _ in case.points)]
        legs = [[case.leg(a, b) for b in places] for a in places]
        power, others = kind["charge_kw"] or math.inf, [0] * (len(places) - n)
        service = [sev.get("service_min", kind["service_min"]) for sev in sevs]
        service = [minutes + 60 * case.need[k] / power for k, minutes in enumerate(service)]
        self.start, self.parallel = down(kind["earliest"], MINUTE), kind["max_parallel"]
        self.service = [down(minutes, MINUTE) for minutes in service] + others
        self.need = [down(kwh, KWH) for kwh in case.need] + others
        self.earliest = [down(place.get("earliest", 0), MINUTE) for place in places]
        self.due = [up(place.get("latest", end), MINUTE) for place in places]
        self.late = case.money(rules["late_cost_per_h"] / 60) // MINUTE if is_soft else 0
        self.capacity = up(kind["mcv_battery_kwh"], KWH)
        self.kwh_per_km = down(kind["mcv_kwh_per_km"], KWH)
        self.rate = down(rules["recharge_min_per_kwh"], MINUTE // KWH)  # g
        # All energy is costed at the lowest price as it is used. The rest is a premium.
        self.per_km = case.money(kind["mcv_cost_per_km"] + case.lowest * kind["mcv_kwh_per_km"])
        self.premium = case.money(case.highest - case.lowest) // KWH
        self.shares_lateness = self.late * self.rate >= self.premium
        self.late_per_kwh = self.late * self.rate - self.premium * self.shares_lateness
        prices = [rules["depot_price"], *(price for _, price in case.points)]
        self.is_cheap = [False] * n + [price == case.lowest for price in prices]
        self.mates = [  # at one spot, itself included
            [j for j in range(n) if legs[i][j][0] + legs[j][i][0] < 1e-9] for i in range(n)
        ]

        self.km = [[down(leg[0], KWH) for leg in row] for row in legs]
        self.minutes = [[down(leg[1], MINUTE) for leg in row] for row in legs]
        self.least_km, self.least_minutes = map(self.through_points, (self.km, self.minutes))
        home, before = [row[n] for row in self.minutes], None  # the quickest way, by any others
        while home != before:
            self.keep_time()
            before, home = home, [min(row[n], *map(add, row, home)) for row in self.minutes]
        self.last_free = [up(end, MINUTE) - way * (k != n) for k, way in enumerate(home)]
        self.deadline = [
            min(free - self.service[k], NEVER if is_soft and k < n else self.due[k])
            for k, free in enumerate(self.last_free)
        ]

        # What it costs for j to be the next SEV after i, whatever lies between them.
        self.pairs: dict[tuple[int, int], int] = {}
        nodes = [k for k in range(n) if case.ways[k].by_mcv and self.need[k] <= self.capacity]
        for i in nodes:
            self.pairs[i, n] = 0
            self.pairs[n, i] = case.money(kind["mcv_cost"] + case.lowest * case.need[i])
            for j in (j for j in nodes if j != i):
                idle = sevs[j]["earliest"] - sevs[i]["latest"] - service[i] - legs[i][j][1] - SLACK
                early = rules["early_cost_per_h"] / 60 * max(0.0, idle)
                self.pairs[i, j] = case.money(early + case.lowest * case.need[j])

    def through_points(self, table: list[list[int]]) -> list[list[int]]:
        """The shortest ways that pass nothing but recharge points (Floyd and Warshall)."""
        for p in range(self.n + 1, len(table)):
            table = [[*map(min, row, (row[p] + on for on in table[p]))] for row in table]
        return table

    def steps(self, pairs: dict[tuple[int, int], int], last: int, at: int, battery: bool) -> Any:
        """From a node, after the SEV `last`: each next node, its cost, its minutes and its kWh.

        To join a running group takes -1 minutes. Without the battery, no stop is made to recharge,
        but each leg is as short and as quick as any such stops could make it.
        """
        km, minutes = (self.km, self.minutes) if battery else (self.least_km, self.least_minutes)
        for j in range(len(km) if battery else self.n + 1):
            if j != at and km[at][j] < NEVER and (j > self.n or (last, j) in pairs):
                cost = pairs.get((last, j), 0)
                if at < self.n and j in self.mates[at] and self.parallel > 1:
                    yield j, cost, -1, self.need[j]
                kwh = self.need[j] + self.kwh_per_km * km[at][j] // KWH
                yield j, cost + self.per_km * km[at][j] // KWH, minutes[at][j], kwh


def with_energy(graph: Graph, before: Any, j: int, kwh: int, ready: int) -> Any:
    """A label's start at j, its delay, what it pays there, and its battery. None if it runs out.

    The amounts recharged are left open. Take a real route that the label stands for. It is at least
    δ ≥ 0 minutes behind the label, both in its latest start and in being free, and has x kWh left.
    It has paid S ≥ 0 more for dear kWh and lateness. The battery (a, A, c, C, P) says that

        x ≤ A and g x ≤ a + δ:  each minute behind may have gone into the last recharge;
        z ≤ C and g z ≤ c + δ:  the same for z ≥ x − S₁ / premium, the kWh that owe no premium;
        x − S₂ / (g p_l − premium) ≤ P:  any more made an SEV since the last recharge late.

    Here S = S₁ + S₂. The price of each late minute is shared out so that both can pay for the kWh
    of that minute. Where it is less than the premium on them, S₂ gets it all, and divides by g p_l.
    """
    (a, most, c, cheap, punctual), g, deadline = before, graph.rate, graph.deadline[j]
    delay = max(0, g * kwh - a)  # as x ≥ 0, δ is at least this
    start = max(ready + delay, graph.earliest[j])
    if most < kwh or start > deadline:
        return None
    most, cheap, punctual, gain = most - kwh, cheap - kwh, punctual - kwh, start - ready - g * kwh
    a, c = a + gain, c + gain
    if g:  # δ ends at the deadline, and raises S past the due time
        slack, free = deadline - start, max(0, min(deadline, graph.due[j]) - start)
        most, punctual = min(most, (a + slack) // g + 1), min(punctual, (a + free) // g + 1)
        cheap = min(cheap, (c + (free if graph.shares_lateness else slack)) // g + 1)
    # As x ≥ 0, a negative C or P has surely been paid for. That much moves from S to the label.
    dear, late = max(0, -cheap), max(0, -punctual)
    cheap, punctual = cheap + dear, punctual + late
    a, c = min(a, g * most), min(c + g * dear, g * cheap)
    if j > graph.n:
        most = punctual = graph.capacity
        cheap = graph.capacity if graph.is_cheap[j] else cheap
    paid = graph.premium * dear + graph.late_per_kwh * late
    return start, delay, paid, (a, most, c, cheap, punctual)


def cheapest_route(graph: Graph, pairs: Any, memory: Any, cuts: Any, battery: bool) -> int:
    """Step 4. No route costs less than this, with `pairs` for the costs of its SEVs. It is ≤ 0.

    A label stands for real partial routes that end at its node, after its last SEV. It has cost no
    more, starts no later, is free no later, is no further down its group, and remembers only SEVs
    that they have served. Each step keeps that true. So a label may go once another stands for all
    that it does. Without the `battery`, any energy is had at once, and at the lowest price.
    """
    n, g, premium, (keeps, forgets) = graph.n, graph.rate, graph.premium, memory
    steps = cache(lambda last, at: list(graph.steps(pairs, last, at, battery)))
    # Each cut is a bit, which is set while a route has served an odd number of its three SEVs.
    counts = [sum(1 << b for b, cut in enumerate(cuts) if j in cut[0]) for j in range(n)]
    holds = [sum(1 << b for b, cut in enumerate(cuts) if j in cut[1]) for j in range(n)]

    @lru_cache(2**20)
    def price(bits: int) -> int:
        return bits and price(bits & bits - 1) + cuts[(bits & -bits).bit_length() - 1][2]

    def is_dominated(label: Any) -> bool:
        cost, start, free, place, served, odd, own, last, at, _ = label
        for remembered, rivals in buckets[last, at].items():
            for rival in () if remembered & ~served else rivals:
                if (spare := cost - rival[0]) < 0:
                    break
                if rival[2] > free or rival[1] > start or rival[3] > place:
                    continue
                a, most, c, cheap, punctual = rival[6]
                lead = min(start - rival[1], free - rival[2])
                if most < own[1] or a + lead < own[0] or rival is label:
                    continue
                # Its saving must cover each cut that it may pay first, and any kWh that it lacks.
                spare -= price(rival[5] & ~odd) + graph.late_per_kwh * max(0, own[4] - punctual)
                kwh, minutes = max(0, own[3] - cheap), own[2] - c - lead
                if spare >= premium * kwh and spare * g >= premium * minutes:
                    return True
        return False

    full, cheap = graph.capacity, graph.capacity * graph.is_cheap[n]
    first = g * full, full, g * cheap, cheap, full
    queue = [(0, 0, (0, graph.start, graph.start, 1, 0, 0, first, n, n, 0))]
    buckets: Any = defaultdict(lambda: defaultdict(list))  # by place and memory, cheapest first
    least = made = 0
    while queue:
        label = heapq.heappop(queue)[2]
        cost, start, free, place, served, odd, energy, last, at, length = label
        if is_dominated(label):
            buckets[last, at][served].remove(label)
            continue
        graph.keep_time()
        require(made < MAX_LABELS and length < 4 * n + 64, "the routes are too many to price")
        for j, extra, minutes, kwh in steps(last, at):
            ready, position = (start, place + 1) if minutes < 0 else (free + minutes, 1)
            if minutes < 0 and len(graph.mates[j]) <= graph.parallel:
                position = 1  # to ignore a limit is always safe, and this one cannot bind
            begins, delay, after = max(ready, graph.earliest[j]), 0, energy
            if served >> j & 1 or begins > graph.deadline[j] or position > graph.parallel:
                continue
            if battery:
                if (result := with_energy(graph, energy, j, kwh, ready)) is None:
                    continue
                begins, delay, paid, after = result
                extra += paid
            total, ends = cost + extra, max(free + delay, begins + graph.service[j])
            if j == n:
                least = min(least, total)
                continue
            kept, held, sev = served, odd, last
            if j < n:
                kept = served & keeps[j][bisect_left(forgets[j], ends)] | 1 << j
                held &= holds[j]
                total += graph.late * max(0, begins - graph.due[j]) + price(held & counts[j])
                held, sev = held ^ counts[j], j
            new = total, begins, ends, position, kept, held, after, sev, j, length + (j < n)
            if ends <= graph.last_free[j] and not is_dominated(new):
                insort(buckets[sev, j][kept], new, key=itemgetter(0))
                heapq.heappush(queue, (ends, made := made + 1, new))
    return least


def memory_of(graph: Graph, remembered: list[list[int]], prizes: list[int]) -> Any:
    """For each SEV: those that a label there goes on remembering, and the times that cut the list.

    To forget a visit only admits more routes (the ng-routes of Baldacci et al., 2011), so any rule
    is safe. Here an SEV is forgotten once its lateness would cost more than it is worth.
    """
    worth = [max(0, prize) // graph.late if graph.late else 0 for prize in prizes]
    last = graph.due if graph.late else graph.deadline
    keeps, forgets = [], []
    for j, others in enumerate(remembered):
        near = graph.mates[j] if len(graph.mates[j]) <= graph.parallel else []
        until = {k: last[k] + worth[k] - graph.least_minutes[j][k] for k in others}
        until |= {k: NEVER for k in graph.mates[j] if k in until or k in near}
        order = sorted(until, key=until.__getitem__)
        forgets.append([until[k] for k in order])
        keeps.append([sum(1 << k for k in order[gone:]) for gone in range(len(order) + 1)])
    return keeps, forgets


class Part(NamedTuple):
    """The plans that have from `fewest` to `most` MCVs, and keep to some limits on other counts."""

    fewest: int
    most: int
    limits: tuple[tuple[Any, int, int], ...]  # sign × count ≤ sign × value, as (count, sign, value)


def bound_of_prices(case: Case, part: Part, proof: Any, memory: Any) -> int:
    """Step 3. Pay each SEV's price for serving it, and charge a price ≥ 0 for using up each limit.

    A plan serves each SEV once and keeps each limit. So it costs at least the SEVs' prices, less
    the limits' worth, plus what its routes and transfers cost at those prices.
    """
    n, keys = len(case.sevs), "sevs route splits types plugs drivers cuts battery"
    proof = {"drivers": []} | known(proof, keys, "a proof")

    def price(value: Any, least: float = 0) -> int:
        require(type(value) in (int, float) and least <= value < 1e30, "a price is out of range")
        return math.floor(Fraction(value) / case.unit)

    def sevs(numbers: Any, most: int = n - 1) -> set[int]:
        return {whole(k, 0, most) for k in numbers}

    prizes, each = [price(p, -1e30) for p in proof["sevs"]], price(proof["route"], -1e30)
    require(len(prizes) == n == len(memory), "the prices are not one for each SEV")
    lists = [(proof["types"] + proof["plugs"] + proof["drivers"], 10_000), (proof["cuts"], 500)]
    lists += [(own, 64) for own in memory]
    require(all(len(items) <= most for items, most in lists), "a proof has too long a list")
    limits = [(*row, price(p)) for row, p in zip(part.limits, proof["splits"], strict=False)]
    for t, p in proof["types"]:
        count = {"from": [n], "to": range(n), "type": whole(t)}
        limits.append((count, 1, math.floor(case.types[t]["count"]), price(p)))
    plugs = [(whole(f), whole(m), price(p)) for f, m, p in proof["plugs"]]  # held as slot m starts
    drivers = [(whole(m), price(p)) for m, p in proof["drivers"]]  # held at any time in slot m
    # Of three SEVs, at most one route serves two. It counts for that only if it stays within the
    # cut's memory in between, which can only lower the count (Pecin et al., 2017).
    cuts = [(sevs(three), sevs(three) | sevs(kept), price(p)) for three, kept, p in proof["cuts"]]
    require(all(len(cut[0]) == 3 for cut in cuts), "a cut is not on three SEVs")
    base = -sum(cut[2] for cut in cuts) - sum(sign * value * p for _, sign, value, p in limits)
    base -= sum(whole(case.stations[f]["plugs"]) * p for f, _, p in plugs)
    base -= sum(whole(case.rules["drivers"]) * p for _, p in drivers)
    tolls = [
        (count["station"], count.get("sev"), whole(count["first"]), whole(count["last"]), sign * p)
        for count, sign, _, p in limits
        if "station" in count
    ]
    base += sum(min(p, case.off_the_routes(k, tolls, plugs, drivers)) for k, p in enumerate(prizes))

    least = 0
    for t, graph in enumerate(case.graphs if part.most else []):
        earns = [*prizes, each]  # a route earns `each` on its way home
        pairs = {(i, j): cost - earns[j] for (i, j), cost in graph.pairs.items()}
        for count, sign, value, p in limits:
            case.keep_time()
            if "station" not in count and whole(count.get("type", t)) == t:
                tails, heads = sevs(count["from"], n), sevs(count["to"])
                for arc in [(i, j) for i in tails for j in heads if (i, j) in pairs]:
                    pairs[arc] += sign * p
                    if sign == 1 and value == 0:
                        del pairs[arc]
        if case.types[t]["count"]:
            over = [p - case.money(case.lowest * q) for p, q in zip(prizes, case.need, strict=True)]
            own = memory_of(graph, [sorted(sevs(others)) for others in memory], over)
            least = min(least, cheapest_route(graph, pairs, own, cuts, t in proof["battery"]))
    # With K routes, a plan also costs at least the floor and K MCVs.
    fleets = range(part.fewest, part.most + 1)
    return min(max(base + k * (each + least), case.floor + k * case.mcv_cost) for k in fleets)


def bound_of_tree(case: Case, part: Part, node: Any, memory: Any) -> int:
    """Step 2. A count is a whole number in every plan, so the two halves of a split cover all.

    It counts the MCVs; or the bookings that start at a station in some slots, of one SEV or of all;
    or how often an SEV of one set follows a node of another, on the routes of one type or of all.
    """
    node = known(node, "proof count at below above", "a node")
    case.keep_time()
    if part.fewest > part.most or case.floor >= NEVER:
        return NEVER
    bound = case.floor + part.fewest * case.mcv_cost
    if "proof" in node:
        bound = max(bound, bound_of_prices(case, part, node["proof"], memory))
    if "count" not in node:
        return bound
    count, at = node["count"], whole(node["at"])
    if count == "mcvs":
        below = part._replace(most=min(part.most, at))
        above = part._replace(fewest=max(part.fewest, at + 1))
    else:
        count = known(count, "from to type station sev first last", "a count")
        below = part._replace(limits=(*part.limits, (count, 1, at)))
        above = part._replace(limits=(*part.limits, (count, -1, at + 1)))
    halves = (below, node["below"]), (above, node["above"])
    return max(bound, min(bound_of_tree(case, *half, memory) for half in halves))


def verified_bound(instance: Any, certificate: Any, seconds: float = SECONDS) -> float:
    """No plan with the certificate's `modes` and `mcvs`, if it has any, costs less than this."""
    try:
        keys = "format instance sevs modes mcvs infeasible memory tree"
        claim = known(certificate, keys, "the certificate")
        require(claim.get("format") == FORMAT, f"the certificate's format should be {FORMAT}")
        modes = claim.get("modes", {})
        require(set(modes.values()) <= set(CHOICES["mode"]), "a mode is not known")
        # At prices of 0 every plan costs 0, so a bound above that shows that there is none.
        case = Case(instance, modes, claim.get("infeasible") is True, seconds)
        require(claim["sevs"] == [sev["id"] for sev in case.sevs], "it is for other SEVs")
        most = [sum(ways.by_mcv for ways in case.ways), sum(k["count"] for k in case.types)]
        most += [m for m in (case.rules["max_mcvs"], claim.get("mcvs")) if m is not None]
        part = Part(whole(claim.get("mcvs", 0)), math.floor(min(most)), ())
        bound = bound_of_tree(case, part, claim["tree"], claim["memory"])
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # such as a missing key, or a list where a number should be
        raise Refusal(f"a file is damaged: {type(error).__name__} {error!s:.80}") from None
    if bound >= NEVER or (case.is_free and bound > 0):
        return math.inf
    exact = bound * case.unit
    digits = Context(prec=12, rounding=ROUND_FLOOR).divide(*exact.as_integer_ratio())
    return float(digits) if Fraction(float(digits)) <= exact else math.nextafter(float(digits), 0)


def scope(certificate: Any) -> str:
    """The plans that the bound is about, in words."""
    limits = [f"exactly {certificate['mcvs']} MCVs"] if certificate.get("mcvs") is not None else []
    if certificate.get("modes"):
        limits.append(f"the modes that the certificate gives to {len(certificate['modes'])} SEVs")
    return f"only the plans with {' and '.join(limits)}" if limits else "every plan"


def read(path: str) -> Any:
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
        require(len(content) <= MAX_BYTES, f"{path} has over {MAX_BYTES:,} bytes")
        return json.loads(content)
    except (OSError, ValueError, RecursionError) as error:
        raise Refusal(f"cannot read {path}: {error}") from None


if __name__ == "__main__":
    try:
        require(len(sys.argv) in (3, 4), "usage: verifier.py INSTANCE CERTIFICATE [SECONDS]")
        files = read(sys.argv[1]), read(sys.argv[2])
        result = verified_bound(*files, *map(float, sys.argv[3:]))
        print(f"verified lower bound on {scope(files[1])}: {result!r}")
    except (Refusal, MemoryError, ValueError) as refusal:
        print(f"refused: {refusal or 'out of memory'}", file=sys.stderr)
        sys.exit(2)
