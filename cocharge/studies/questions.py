"""Questions that the paper leaves open: few plugs, few drivers, and a mix of MCV sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cocharge.reports.plugs import most_at_once
from cocharge.reports.review import counted
from cocharge.studies import paper
from cocharge.studies.evidence import Bracket, Saving, order
from instances.instance import Instance
from instances.parameters import Parameters
from instances.plan import Plan


class Limit(NamedTuple):
    """Something that transfers may have to wait for."""

    name: str  # as a study varies it
    experiment: str
    levels: tuple[int | None, ...]  # the first is no limit
    noun: str
    where: str
    free: str  # the words for having no limit


# Our own choices, since the paper has neither limit.
PLUGS = Limit("plugs", "queues", (None, 8, 4, 2, 1), "plug", " at each station", "without queues")
DRIVERS = Limit("drivers", "drivers", (None, 16, 8, 4, 2, 1), "driver", "", "without a limit")
LIMITS = (PLUGS, DRIVERS)
QUEUE_COST_PER_H = 12.0


def _queue_cost(rules: Parameters) -> float:
    return rules.queue_cost_per_h or QUEUE_COST_PER_H


def queue_steps(base: Instance, limit: Limit) -> dict[str, list[dict[str, Any]]]:
    """The values for each level of the limit, under each reading of the prices."""
    rules = base.parameters
    readings: dict[str, dict[str, float]] = {"the instance's prices": {}}
    if rules.depot_price != rules.station_price:
        # Cheap energy at the depot can keep every SEV from the stations, and so from the queues.
        readings["the station price for all energy"] = {"depot_price": rules.station_price}
    waiting = {"queue_cost_per_h": _queue_cost(rules)} if limit is PLUGS else {}
    return {
        reading: [prices | {limit.name: n} | (waiting if n else {}) for n in limit.levels]
        for reading, prices in readings.items()
        if base.stations
    }


@dataclass(frozen=True)
class Queues:
    """By the reading of the prices and by scheme, a bracket for each of the limit's levels."""

    curves: Mapping[str, Mapping[str, Sequence[Bracket]]]
    rules: Parameters = field(default_factory=Parameters)
    limit: Limit = PLUGS

    def findings(self) -> Iterator[str]:
        if self.curves and self.limit is DRIVERS:
            yield (
                f"Drivers are booked on a grid of {self.rules.slot_min:g} minutes, and need "
                f"{self.rules.driver_access_min:g} minutes to get to each car."
            )
        elif self.curves:
            yield (
                f"Plugs are booked on a grid of {self.rules.slot_min:g} minutes. An hour's wait "
                f"costs {_queue_cost(self.rules):g}, even if it is only for the grid."
            )
        for reading, schemes in self.curves.items():
            for scheme, (free, *limited) in schemes.items():
                effect = _effect(self.limit, free, limited)
                yield f"At {reading}, the {scheme} scheme {effect}."


def _effect(limit: Limit, free: Bracket, limited: Sequence[Bracket]) -> str:
    if free.best is None:
        return f"{_change(free, free)} {limit.free}"
    peak = most_at_once(free.best.trips)
    crowd = f"up to {counted(peak, 'SEV')} charging at one station" if peak else "no transfer"
    if limit is DRIVERS and free.best.trips:
        crowd = f"{counted(free.best.drivers_needed or 0, 'driver')} at the peak"
    levels: dict[str, list[str]] = {}
    for level, bracket in zip(limit.levels[1:], limited, strict=True):
        levels.setdefault(_change(free, bracket), []).append(str(level))
    effects = (
        f"{change} with {_either(counts)} {limit.noun}{'s' * (counts != ['1'])}"
        for change, counts in levels.items()
    )
    return f"costs {free} {limit.free}, with {crowd}. It {'; '.join(effects)}{limit.where}"


def _change(free: Bracket, limited: Bracket) -> str:
    if limited.best is None:
        return "is infeasible" if limited.infeasible else "has no plan found"
    verdict = order(limited, free)
    if verdict in ("equal", "undecided"):
        return "costs the same" if verdict == "equal" else "differs by less than the gaps"
    # The fixed scheme can get cheaper: an SEV that no booking suits is free to go by MCV.
    way = "more" if verdict == "dearer" else "less"
    if free.proved and limited.proved:
        return f"costs {abs(limited.high - free.high):,.2f} {way}"
    least = max(limited.low - free.high, free.low - limited.high)
    return f"costs at least {math.floor(100 * least) / 100:,.2f} {way}"


def _either(words: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def size_name(battery_kwh: float) -> str:
    return f"{battery_kwh:g} kWh"


def mixed_fleet(base: Instance) -> Instance:
    """Any number of each of Table 5's sizes, in place of the instance's own types."""
    steps = paper.BATTERY.axis.steps
    return base.replace(mcv_types=[{"id": size_name(s["mcv_battery_kwh"])} | s for s in steps])


def in_mixed_fleet(plan: Plan | None) -> Plan | None:
    """A plan for one size, with its routes given that size's type."""
    if plan is None or plan.parameters is None:
        return None
    size = size_name(plan.parameters.mcv_battery_kwh)
    return plan.replace(routes=[route.replace(type=size) for route in plan.routes])


@dataclass(frozen=True)
class Mix:
    """Each size alone, by its name, and all of them together."""

    alone: Mapping[str, Bracket]
    mixed: Bracket

    @property
    def fleet(self) -> str:
        uses = self.mixed.best.fleet if self.mixed.best else ()
        return ", ".join(f"{use.used} × {use.type}" for use in uses if use.used) or "no MCV"

    def findings(self) -> Iterator[str]:
        if self.mixed.best is None:
            yield f"A mix of Table 5's sizes: {self.mixed}."
            return
        yield f"A mix of Table 5's sizes costs {self.mixed}, with {self.fleet}."
        if loads := [route.load_kwh for route in self.mixed.best.routes]:
            yield f"The fullest MCV of the mix sets out with {max(loads):,.0f} kWh."
        name = min(self.alone, key=lambda size: self.alone[size].high)
        usual = size_name(paper.BATTERY_KWH)
        rivals = {
            f"the best single size, {name},": Bracket.best_of(self.alone.values()),
            f"the paper's {usual}": self.alone[usual],
        }
        for words, rival in rivals.items():
            if (saving := Saving.of(self.mixed, rival)) is not None:
                verdicts = {"cheaper": f"it saves {saving}", "equal": "it saves nothing"}
                verdict = verdicts.get(order(self.mixed, rival), f"the gaps allow {saving.limits}")
                yield f"Against {words} at {rival}, {verdict}."
