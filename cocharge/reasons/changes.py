"""What changed from one plan to another, for each SEV and for each MCV.

A plan numbers its MCVs in order of departure, so one number need not mean the same vehicle in two
plans. Here an MCV keeps its number in the first plan, and a further one gets the next that is free.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cocharge.reasons.display import Part, Shown
from cocharge.reports.review import Review
from instances.clock import show_time
from instances.instance import Mode
from instances.plan import Stop
from instances.plan.text import listed, route_notation

UNSEEN = 0.05  # minutes or kWh: a smaller change does not show in a timetable


class Placement(NamedTuple):
    """What one plan does with an SEV. The mode is None where it does not need a charge there."""

    mode: Mode | None = None
    mcv: int | None = None
    station: str | None = None
    start: float | None = None  # of charging

    def in_words(self, clock: str | None) -> str:
        if self.start is None:
            return "left uncharged" if self.mode else "not in the plan"
        where = f"MCV {self.mcv}" if self.mcv else f"station {self.station}"
        return f"{where} at {show_time(self.start, clock)}"


class SevChange(NamedTuple):
    sev: str
    change: str  # the first that differs of `mode`, `mcv`, `station` and `time`
    before: Placement
    after: Placement

    def to_dict(self) -> dict[str, Any]:
        return {"sev": self.sev, "change": self.change} | {
            f"{name}_{side}": getattr(getattr(self, side), name)
            for name in Placement._fields
            for side in ("before", "after")
        }


@dataclass(frozen=True, repr=False)
class McvChange(Shown):
    """One vehicle's two timetables. One is empty where it does not go out in that plan."""

    mcv: int
    before: Sequence[Stop]
    after: Sequence[Stop]
    start_time: str | None

    @property
    def mcv_after(self) -> int | None:
        """Its number in the second plan."""
        return self.after[0].mcv if self.after else None

    @property
    def gained(self) -> list[str]:
        had = _starts(self.before)
        return [sev for sev in _starts(self.after) if sev not in had]

    @property
    def lost(self) -> list[str]:
        has = _starts(self.after)
        return [sev for sev in _starts(self.before) if sev not in has]

    @property
    def changes(self) -> list[str]:
        """What its driver has to know, in words. Empty if nothing changed."""
        if not (self.before and self.after):
            return ["now goes out" if self.after else "no longer goes out"]
        return list(self._changes())

    def _changes(self) -> Iterator[str]:
        for verb, sevs in (("now serves", self.gained), ("no longer serves", self.lost)):
            if sevs:
                yield f"{verb} {listed(sevs, len(sevs))}"
        old, new = _starts(self.before), _starts(self.after)
        kept = [sev for sev in new if sev in old]
        if kept != [sev for sev in old if sev in new]:
            yield "serves its SEVs in another order"
        if abs(self.before[0].kwh - self.after[0].kwh) >= UNSEEN:
            yield f"loads {self.after[0].kwh:.1f} kWh, not {self.before[0].kwh:.1f}"
        yield from self._moved("leaves", self.before[0].end, self.after[0].end)
        for sev in kept:
            yield from self._moved(f"starts {sev}", old[sev], new[sev])
        if (recharges := self._recharges(self.after)) != self._recharges(self.before):
            yield f"recharges {recharges}" if recharges else "no longer recharges"
        yield from self._moved("is back", self.before[-1].arrive, self.after[-1].arrive)

    def _moved(self, verb: str, old: float, new: float) -> Iterator[str]:
        if abs(new - old) >= UNSEEN:
            shift = f"{abs(new - old):.1f} min {'later' if new > old else 'sooner'}"
            yield f"{verb} at {show_time(new, self.start_time)}, {shift}"

    def _recharges(self, stops: Sequence[Stop]) -> str:
        return ", then ".join(
            f"{stop.kwh:.1f} kWh at {stop.id} from {show_time(stop.start, self.start_time)}"
            for stop in stops
            if stop.kind == "recharge"
        )

    def parts(self) -> Iterator[Part]:
        kind = (self.before or self.after)[0].type
        name = f"MCV {self.mcv}" + (f" ({kind})" if kind else "")
        if self.mcv_after not in (None, self.mcv):
            name += f", number {self.mcv_after} in the second plan"
        routes = dict.fromkeys(route_notation(s) for s in (self.before, self.after) if s)
        changes = self.changes or ["no change"]
        yield [f"{name}: {' becomes '.join(routes)}", *(f"  {line}" for line in changes)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "mcv": self.mcv, "mcv_after": self.mcv_after,
            "route_before": route_notation(self.before), "route_after": route_notation(self.after),
            "gained": self.gained, "lost": self.lost, "changes": self.changes,
        }  # fmt: skip


def _starts(stops: Sequence[Stop]) -> dict[str, float]:
    return {stop.id: stop.start for stop in stops if stop.kind == "service"}


def mcv_changes(before: Review, after: Review) -> list[McvChange]:
    """Routes of one type are paired so that as many SEVs as possible stay with their MCV."""
    from scipy.optimize import linear_sum_assignment

    old, new = list(before.routes.values()), list(after.routes.values())
    was_on = {sev: k for k, stops in enumerate(old) for sev in _starts(stops)}
    # Any pair is better than none, and equal numbers break ties. Both together count for less
    # than one SEV.
    score = (1 + np.eye(len(old), len(new)) / 2) / (2 * len(old) + 1)
    for k, stops in enumerate(new):
        np.add.at(score[:, k], [was_on[sev] for sev in _starts(stops) if sev in was_on], 1)
    old_types, new_types = (np.array([s[0].type or "" for s in each]) for each in (old, new))
    score[old_types.astype(str)[:, None] != new_types.astype(str)] = 0
    pairs = zip(*linear_sum_assignment(score, maximize=True), strict=True)
    partner = {int(a): int(b) for a, b in pairs if score[a, b]}
    timetables = [(stops, new[partner[k]] if k in partner else []) for k, stops in enumerate(old)]
    timetables += [([], new[k]) for k in sorted(set(range(len(new))) - set(partner.values()))]
    clock = after.instance.start_time
    return [McvChange(mcv, *pair, clock) for mcv, pair in enumerate(timetables, start=1)]


def sev_changes(before: Review, after: Review, mcvs: Sequence[McvChange]) -> Iterator[SevChange]:
    was = _placements(before, {each.mcv: each.before for each in mcvs})
    now = _placements(after, {each.mcv: each.after for each in mcvs})
    for sev in {**before.instance.sev_number, **after.instance.sev_number}:
        old, new = was.get(sev, Placement()), now.get(sev, Placement())
        differs = [
            key for key in ("mode", "mcv", "station") if getattr(old, key) != getattr(new, key)
        ]
        if differs or abs((old.start or 0.0) - (new.start or 0.0)) >= UNSEEN:
            yield SevChange(sev, differs[0] if differs else "time", old, new)


def _placements(checked: Review, routes: Mapping[int, Sequence[Stop]]) -> dict[str, Placement]:
    placements = dict.fromkeys(checked.plan.skipped, Placement("skipped"))
    for trip in checked.plan.trips:
        placements[trip.sev] = Placement("fixed", station=trip.station, start=trip.start)
    for mcv, stops in routes.items():
        for sev, start in _starts(stops).items():
            placements[sev] = Placement("mobile", mcv, start=start)
    return placements
