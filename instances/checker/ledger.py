"""What a replay collects, and the few quantities that all of its parts need."""

import math
from collections import defaultdict
from dataclasses import dataclass

from instances.instance import Instance, ResolvedType, Sev
from instances.plan import Route

SLACK = 1e-4  # in minutes or kWh, for each inequality
ROUNDING = 1e-9  # where a rule decides what is open to a plan, rather than judging one


@dataclass(frozen=True)
class Violation:
    """`rule` is a short, stable name; `message` says who broke it, and by how much."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class Ledger:
    """The costs and the violations so far."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.rules = instance.parameters
        self.sevs = {sev.id: sev for sev in instance.sevs}
        self.stations = {station.id: station for station in instance.stations}
        self.costs: dict[str, float] = defaultdict(float)
        self.violations: list[Violation] = []

    def broken(self, rule: str, message: str) -> None:
        self.violations.append(Violation(rule, message))

    def drive(self, who: str, places: list[int]) -> list[tuple[float, float]]:
        """The km and the minutes of each leg. One with no way is a violation, and counts as 0."""
        origins, targets = places[:-1], places[1:]
        km = self.instance.km(origins, targets)
        if self.instance.travel_min is None:
            minutes = 60 * km / self.rules.speed_kmh
        else:
            minutes = self.instance.minutes(origins, targets)
        legs = list(zip(km.tolist(), minutes.tolist(), strict=True))
        for k, leg in enumerate(legs):
            if math.isinf(leg[0]):
                ends = " to ".join(map(self.instance.place_name, places[k : k + 2]))
                self.broken("no-way", f"{who} drives from {ends}, with no direct way")
                legs[k] = 0.0, 0.0
        return legs

    def need(self, sev: Sev) -> float:
        """(4)"""
        return self.instance.battery_kwh(sev) * max(0.0, self.rules.target_soc - sev.soc)

    def type_of(self, route: Route) -> ResolvedType:
        fleet = self.instance.fleet
        return next((kind for kind in fleet if kind.id == route.type), fleet[0])
