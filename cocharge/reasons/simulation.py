"""How fragile a plan is: replay it over many nights on which drives and charges vary.

Each quantity is an array with a value for each night. It starts from the checker's timetable, and
only what differs from that is priced, so a night that goes as planned has the plan's own cost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from cocharge.reports.review import review
from instances.checker.ledger import SLACK
from instances.distances import Floats
from instances.errors import InputError
from instances.instance import Instance, ResolvedType, Station
from instances.plan import Plan, Stop, Trip
from instances.plan.text import printable, text_table
from instances.record import Amount, Count, Record

TROUBLES = {
    "shift": "overrun a shift",
    "booking": "miss a booking",
    "battery": "run a battery flat",
    "window": "miss a window",
}
_MOST_SHOWN = 10
_Share = Annotated[Amount, Field(le=2)]


class _Variation(Record):
    nights: Annotated[Count, Field(ge=1, le=100_000)]
    seed: Annotated[int, Field(ge=0, lt=2**32)]
    slower: _Share
    spread: _Share
    more_energy: _Share
    energy_spread: _Share | None
    grace_min: Amount


class WeakStop(NamedTuple):
    """One trouble at one stop."""

    who: str  # such as "MCV 2" or "SEV 5"
    stop: str
    trouble: str  # a key of `TROUBLES`
    share: float  # of the nights
    by: float  # the mean on those nights: kWh for a battery, and otherwise minutes


@dataclass(frozen=True, eq=False)
class Simulation:
    """`shares` has the share of nights with each trouble, and `costs` each night's cost."""

    instance: str
    planned_cost: float
    costs: Floats
    shares: dict[str, float]
    weakest: tuple[WeakStop, ...]  # all that ever fail, the likeliest first

    @property
    def cost(self) -> dict[str, float]:
        """The mean, and the 5th, 50th and 95th percentiles."""
        low, median, high = np.percentile(self.costs, [5, 50, 95]).tolist()
        return {"mean": float(self.costs.mean()), "p5": low, "median": median, "p95": high}

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance, "nights": len(self.costs), "shares": self.shares,
            "planned_cost": self.planned_cost, "cost": self.cost,
            "weakest": [stop._asdict() for stop in self.weakest],
        }  # fmt: skip

    def __str__(self) -> str:
        shares = [(TROUBLES[name], f"{share:.1%}") for name, share in self.shares.items()]
        costs = [f"{cost:.2f}" for cost in (self.planned_cost, *self.cost.values())]
        sections = [
            f"{printable(self.instance)}: {len(self.costs):,} simulated nights",
            text_table(("nights that", "share"), shares),
            text_table(("", "planned", "mean", "5%", "median", "95%"), [("cost", *costs)]),
        ]
        if rows := [
            (
                who,
                stop,
                trouble,
                f"{share:.1%}",
                f"{by:.1f} {'kWh' if trouble == 'battery' else 'min'}",
            )
            for who, stop, trouble, share, by in self.weakest[:_MOST_SHOWN]
        ]:
            headings = ("who", "at", "trouble", "nights", "mean miss")
            sections.append("Weakest stops\n" + text_table(headings, rows, left=3))
        return "\n\n".join(sections)

    __repr__ = __str__


def simulate(
    instance: Instance,
    plan: Plan,
    *,
    nights: int = 1000,
    seed: int = 0,
    slower: float = 0.0,
    spread: float = 0.15,
    more_energy: float = 0.0,
    energy_spread: float | None = None,
    grace_min: float = 5.0,
) -> Simulation:
    """Replay a valid plan over seeded nights, and carry each delay forward.

    Args:
        slower: The share by which drives and charges take longer on average.
        spread: The standard deviation of each one's time, as a share of its mean.
        more_energy: Like `slower`, for the energy of each drive.
        energy_spread: Like `spread`, for that energy; by default a third of `spread`.
        grace_min: A booking is missed if charging starts more than this after it.
    """
    variation = _Variation(
        nights=nights, seed=seed, slower=slower, spread=spread, more_energy=more_energy,
        energy_spread=energy_spread, grace_min=grace_min,
    )  # fmt: skip
    checked = review(instance, plan)
    checked.require_valid()
    if (cost := checked.plan.cost) is None:
        raise InputError(f"there is no plan to simulate; its status is {plan.status}")
    replay = _Nights(instance, variation, cost)
    for mcv, stops in checked.routes.items():
        replay.route(stops, checked.mcv_type(mcv))
    for trip in sorted(checked.plan.trips, key=lambda trip: trip.start):
        replay.transfer(trip)
    shares = {name: float(hit.mean()) for name, hit in replay.troubled.items()}
    weakest = tuple(sorted(replay.weak, key=lambda stop: -stop.share))
    return Simulation(instance.title, cost, replay.costs, shares, weakest)


class _Nights:
    """All the nights at once. Everybody keeps to the plan's order, and starts nothing early."""

    def __init__(self, instance: Instance, variation: _Variation, cost: float) -> None:
        self.instance, self.rules, self.variation = instance, instance.parameters, variation
        self.random = np.random.default_rng(variation.seed)
        self.sevs = {sev.id: sev for sev in instance.sevs}
        self.stations = {station.id: station for station in instance.stations}
        self.costs = np.full(variation.nights, cost)
        self.troubled = {name: np.zeros(variation.nights, dtype=bool) for name in TROUBLES}
        self.weak: list[WeakStop] = []
        self.plug_free: dict[str, Floats] = {}  # by station: a row for each plug that is used

    def factor(self, more: float, spread: float) -> Floats:
        """Lognormal, with a mean of 1 + `more`."""
        variance = math.log1p(spread**2)
        draws = self.random.lognormal(-variance / 2, math.sqrt(variance), self.variation.nights)
        return (1 + more) * draws

    def minutes(self, planned: Floats | float) -> Floats:
        return planned * self.factor(self.variation.slower, self.variation.spread)

    def kwh(self, planned: float) -> Floats:
        given = self.variation.energy_spread
        spread = self.variation.spread / 3 if given is None else given
        return planned * self.factor(self.variation.more_energy, spread)

    def judge(self, who: str, stop: str, trouble: str, miss: Floats, grace: float = 0.0) -> None:
        if (hit := miss > grace + SLACK).any():
            self.troubled[trouble] |= hit
            share, by = float(hit.mean()), float(miss[hit].mean())
            self.weak.append(WeakStop(who, stop, trouble, share, by))

    def route(self, stops: list[Stop], kind: ResolvedType) -> None:
        rules, who, planned_free = self.rules, f"MCV {stops[0].mcv}", stops[0].end
        start = free = np.full(len(self.costs), planned_free)
        level = np.full(len(self.costs), stops[0].level_kwh)
        for stop in stops[1:]:
            if stop.place <= 1:  # else it joins a group, as soon as the one before it has started
                start = free + self.minutes(stop.arrive - planned_free)
            start = start if stop.kind == "return" else np.maximum(start, stop.start)
            where = {"service": "SEV", "recharge": "recharge at", "return": "return to"}[stop.kind]
            where += f" {stop.id}"
            was_flat = level < -SLACK
            level = level - self.kwh(kind.mcv_kwh_per_km * stop.km)
            level -= stop.kwh if stop.kind == "service" else 0.0
            self.judge(who, where, "battery", np.where(was_flat, 0.0, -level))
            busy: Floats | float = stop.end - stop.start
            if stop.kind == "return":
                self.judge(who, where, "shift", start - kind.latest)
            elif stop.kind == "service":
                late = np.maximum(0.0, start - self.instance.window(self.sevs[stop.id])[1])
                self.costs += rules.late_cost_per_h / 60 * (late - stop.late)
                if stop.late <= SLACK:
                    self.judge(who, where, "window", late)
            else:  # it fills up to the planned level
                bought = np.maximum(0.0, stop.level_kwh - level)
                level, busy = level + bought, rules.recharge_min_per_kwh * bought
                station = self.stations.get(stop.id)
                price = rules.station_price if station else rules.depot_price
                self.costs += price * (bought - stop.kwh)
                if station:
                    self.judge(who, where, "window", start - self.instance.window(station)[1])
            free = np.maximum(free, start + self.minutes(busy))
            planned_free = max(planned_free, stop.end)

    def transfer(self, trip: Trip) -> None:
        instance, rules = self.instance, self.rules
        sev, station = self.sevs[trip.sev], self.stations[trip.station]
        who, where = f"SEV {sev.id}", f"station {station.id}"
        km = float(instance.km(instance.sev_number[sev.id], instance.station_number[station.id]))
        used = self.kwh(rules.sev_kwh_per_km * km)
        self.judge(who, where, "battery", used - instance.battery_kwh(sev) * sev.soc)
        more = used - rules.sev_kwh_per_km * km
        self.costs += (rules.station_price if station.price is None else station.price) * more
        longer = 60 * more / station.charge_kw if station.charge_kw else 0.0
        charging = self.minutes(trip.end - trip.start + longer)

        arrive = trip.leave + self.minutes(trip.arrive - trip.leave)
        start = np.maximum(arrive, trip.start)
        if station.plugs is not None:
            start, there = self.plug_in(station, start, charging), start
            self.costs += rules.queue_cost_per_h / 60 * (start - there)
        if station.plugs is not None or rules.drivers is not None:
            self.judge(who, where, "booking", start - trip.start, self.variation.grace_min)
        end = start + charging
        if station.latest is not None:
            last = end if rules.leave_by_closing else start
            self.judge(who, where, "window", last - station.latest)
        done = end if trip.back is None else end + self.minutes(trip.back - trip.end)
        self.judge(
            who, f"{where} and back" if trip.back else where, "shift", done - rules.horizon_min
        )

    def plug_in(self, station: Station, ready: Floats, charging: Floats) -> Floats:
        """When charging starts. SEVs take the first free plug, in the order of their bookings."""
        free = self.plug_free.get(station.id, np.empty((0, len(ready))))
        if len(free) < (station.plugs or 0):
            free = self.plug_free[station.id] = np.vstack([free, np.zeros(len(ready))])
        first = free.argmin(axis=0), np.arange(len(ready))
        start = np.maximum(ready, free[first])
        free[first] = start + charging
        return start
