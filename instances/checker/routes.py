"""One MCV's route: (11), (12) and (17)–(26), priced by (1)–(3)."""

from itertools import pairwise
from typing import Any

from instances.checker.ledger import ROUNDING, SLACK, Ledger
from instances.instance import Depot, Sev
from instances.plan import Recharge, Route, Service, Stop


def replay_route(ledger: Ledger, number: int, route: Route) -> list[Stop]:
    mcv = _Mcv(ledger, number, route)
    mcv.depart(route.depart, route.load_kwh)
    for visit in route.visits:
        if isinstance(visit, Service):
            mcv.serve(visit)
        else:
            mcv.recharge(visit)
    mcv.come_home()
    for first, second in pairwise(route.sevs):
        mcv.pay_early_penalty(ledger.sevs[first], ledger.sevs[second])
    return mcv.stops


class _Mcv:
    """Follows one MCV from stop to stop."""

    def __init__(self, ledger: Ledger, number: int, route: Route) -> None:
        self.ledger, self.instance, self.rules = ledger, ledger.instance, ledger.rules
        self.number, self.name = number, f"MCV {number}"
        self.type = ledger.type_of(route)
        sevs, points = self.instance.sev_number, self.instance.point_number
        visited = [
            sevs[v.sev] if isinstance(v, Service) else points[v.recharge] for v in route.visits
        ]
        places = [points[self.type.start_depot], *visited, points[self.type.depot]]
        self.legs = ledger.drive(self.name, places)  # leg k starts at stop k
        ends = places[:-1], places[1:]
        self.one_spot = (self.instance.km(*ends) == 0) & (self.instance.km(*ends[::-1]) == 0)
        self.free = route.depart  # F, when everything that it has started has ended
        self.stops: list[Stop] = []

    def record(self, **fields: Any) -> None:
        unset = {"wait": 0, "late": 0, "kwh": 0, "place": 0}
        self.stops.append(Stop(mcv=self.number, type=self.type.id, **unset | fields))

    def depart(self, at: float, load: float) -> None:
        ledger, who = self.ledger, f"{self.name} leaves"
        ledger.costs["mcvs"] += self.type.mcv_cost
        ledger.costs["depot_energy"] += self.rules.depot_price * load
        if at < (now := self.rules.now_min) - SLACK:
            ledger.broken("departure", f"{who} at {at:.4f}, before minute {now:g}")
        elif at < (starts := self.type.earliest) - SLACK:
            ledger.broken("shift", f"{who} at {at:.4f}, but its shift starts at {starts:g}")
        self.check_level(who, load)
        if (most := self.type.start_kwh) + SLACK < load <= self.type.mcv_battery_kwh + SLACK:
            ledger.broken("start-charge", f"{who} with {load:.4f} kWh, but start_kwh is {most:g}")
        self.record(
            kind="depart", id=self.type.start_depot, km=0, arrive=at, start=at, end=at, kwh=load,
            level_kwh=load,
        )  # fmt: skip

    def come_home(self) -> None:
        who = f"{self.name} returns"
        km, at, level = self.drive(who)
        if at > (horizon := self.rules.horizon_min) + SLACK:
            self.ledger.broken("horizon", f"{who} at {at:.4f}, after {horizon:g}")
        elif at > (ends := self.type.latest) + SLACK:
            self.ledger.broken("shift", f"{who} at {at:.4f}, but its shift ends at {ends:g}")
        self.record(
            kind="return", id=self.type.depot, km=km, arrive=at, start=at, end=at, level_kwh=level
        )

    def drive(self, event: str) -> tuple[float, float, float]:
        """The km to the next stop, and the time and the level on reaching it."""
        km, minutes = self.legs[len(self.stops) - 1]
        self.ledger.costs["mcv_distance"] += self.type.mcv_cost_per_km * km
        before = self.stops[-1].level_kwh
        level = before - self.type.mcv_kwh_per_km * km
        if before >= -SLACK > level:
            self.check_level(event, level)
        return km, self.free + minutes, level

    def check_level(self, event: str, kwh: float) -> None:
        if kwh < -SLACK:
            self.ledger.broken("battery-empty", f"{event} with {kwh:.4f} kWh")
        if kwh > (capacity := self.type.mcv_battery_kwh) + SLACK:
            message = f"{event} with {kwh:.4f} kWh, but holds {capacity:g}"
            self.ledger.broken("battery-overfull", message)

    def service_min(self, sev: Sev) -> float:
        """α"""
        fixed = self.type.service_min if sev.service_min is None else sev.service_min
        power = self.type.charge_kw
        return fixed if power is None else fixed + 60 * self.ledger.need(sev) / power

    def serve(self, visit: Service) -> None:
        ledger, last, start = self.ledger, self.stops[-1], visit.start
        sev = ledger.sevs[visit.sev]
        who = f"{self.name} starts SEV {sev.id!r}"
        km, arrive, level = self.drive(f"{self.name} reaches SEV {sev.id!r}")

        place = 1
        if last.kind == "service" and self.one_spot[len(self.stops) - 1]:
            if start < self.free - SLACK:
                place, arrive = last.place + 1, start
            if start < last.start - SLACK:
                ledger.broken("group-order", f"{who} at {start:.4f}, before SEV {last.id!r} starts")
                self.free = start  # so that one fault does not also make the next stop late
        elif start < arrive - SLACK:
            ledger.broken("travel-time", f"{who} at {start:.4f}, but arrives at {arrive:.4f}")
        if place > (most := self.type.max_parallel):
            message = f"{who} as number {place} of a group; max_parallel is {most}"
            ledger.broken("parallel-limit", message)

        opens, closes = self.instance.window(sev)
        if start < opens - SLACK:
            ledger.broken("window-start", f"{who} at {start:.4f}, before {opens:g}")
        if start > closes + SLACK and self.rules.windows == "hard":
            ledger.broken("window-end", f"{who} at {start:.4f}, after {closes:g}")
        late = max(0.0, start - closes)
        ledger.costs["late"] += self.rules.late_cost_per_h / 60 * late

        need, end = ledger.need(sev), start + self.service_min(sev)
        if level >= -SLACK > level - need:
            self.check_level(f"{self.name} leaves SEV {sev.id!r}", level - need)
        self.free = max(self.free, end) if place > 1 else end
        self.record(
            kind="service", id=sev.id, km=km, arrive=arrive, start=start, end=end, late=late,
            wait=max(0.0, start - arrive), kwh=need, level_kwh=level - need, place=place,
        )  # fmt: skip

    def recharge(self, visit: Recharge) -> None:
        ledger, rules, start = self.ledger, self.rules, visit.start
        here = self.instance.point_number[visit.recharge]
        point, at_depot = self.instance.place_name(here), visit.recharge not in ledger.stations
        who = f"{self.name} recharges at {point}"
        km, arrive, level = self.drive(f"{self.name} reaches {point}")

        if rules.recharge not in ("anywhere", "depot" if at_depot else "stations"):
            ledger.broken("recharge-place", f"{who}, but recharge is {rules.recharge}")
        elif isinstance(site := self.instance.places[here], Depot) and not site.recharge:
            ledger.broken("recharge-place", f"{who}, whose recharge is false")
        if visit.kwh < -SLACK:
            ledger.broken("recharge-amount", f"{who} by {visit.kwh:.4f} kWh")
        if start < arrive - SLACK:
            ledger.broken("travel-time", f"{who} at {start:.4f}, but arrives at {arrive:.4f}")
        if not at_depot:
            opens, closes = self.instance.window(ledger.stations[visit.recharge])
            if not opens - SLACK <= start <= closes + SLACK:
                message = f"{who} at {start:.4f}, outside {opens:g}–{closes:g}"
                ledger.broken("station-hours", message)
            kw = ledger.stations[visit.recharge].charge_kw
            if kw is not None and kw * rules.recharge_min_per_kwh < 60 - ROUNDING:
                rate = f"recharge_min_per_kwh is {rules.recharge_min_per_kwh:g}"
                ledger.broken("recharge-power", f"{who}, whose {kw:g} kW are too slow, as {rate}")
        if level + visit.kwh > level >= -SLACK:
            self.check_level(f"{self.name} leaves {point}", level + visit.kwh)

        price = rules.depot_price if at_depot else rules.station_price
        ledger.costs["depot_energy" if at_depot else "station_energy"] += price * visit.kwh
        self.free = start + rules.recharge_min_per_kwh * visit.kwh
        self.record(
            kind="recharge", id=visit.recharge, km=km, arrive=arrive, start=start, end=self.free,
            wait=max(0.0, start - arrive), kwh=visit.kwh, level_kwh=level + visit.kwh,
        )  # fmt: skip

    def pay_early_penalty(self, first: Sev, second: Sev) -> None:
        """(2) The waiting that is left when `first` is served as late as its window allows."""
        idle = second.earliest - self.instance.window(first)[1] - self.service_min(first)
        if idle > 0:
            number = self.instance.sev_number
            idle -= float(self.instance.minutes(number[first.id], number[second.id]))
            self.ledger.costs["early"] += self.rules.early_cost_per_h / 60 * max(0.0, idle)
