"""What `replan` returns: the plan for the rest, the whole night's cost, and the drivers' news."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from cocharge.reasons.changes import McvChange
from cocharge.reasons.difference import Diff
from cocharge.reasons.display import Part, Shown, Table, more_or_less
from cocharge.replanning.vans import is_out, names_of, replayed
from cocharge.reports.review import counted
from instances.clock import show_time
from instances.instance import Instance
from instances.plan import Plan, Route
from instances.plan.text import route_notation


class NightCost(NamedTuple):
    spent: float  # before the cut, less the energy that is still on board
    rest: float  # the cost of the plan for the rest
    homeward: float  # the drives of the MCVs that get no more SEVs
    early: float  # the penalty between each MCV's last SEV before the cut and its first after

    @property
    def total(self) -> float:
        return sum(self)

    @property
    def to_come(self) -> float:
        return self.total - self.spent


@dataclass(frozen=True, repr=False)
class Replan(Shown):
    """With no plan for the rest, `cost` and `diff` are None, and `plan.reason` says why."""

    instance: Instance  # the rest of the night
    plan: Plan
    done: tuple[str, ...]  # the SEVs that are charged, or being charged by an MCV
    planned_cost: float  # of the whole night, by the old plan
    cost: NightCost | None = None
    repaired_cost: NightCost | None = None  # None if the old plan could not be repaired
    kept: bool = False  # `plan` is the old one, repaired
    spares: dict[str, str] = field(default_factory=dict)  # the type of each MCV that is newly sent
    stranded: tuple[str, ...] = ()  # MCVs with no more SEVs, for which no way home was found
    diff: Diff | None = None  # from the rest of the old plan, had all gone well

    @cached_property
    def names(self) -> list[str]:
        """The MCV of each of the plan's routes."""
        return names_of(self.instance, self.plan)

    @cached_property
    def drivers(self) -> dict[str, list[str]]:
        """By MCV, what its driver has to know. The list is empty if nothing changes."""
        if self.diff is None or self.plan.night is None:
            return {}
        kinds, news = {kind.id: kind for kind in self.instance.mcv_types}, {}
        for change in self.diff.mcvs:
            name = (change.before or change.after)[0].type or ""
            news[name] = _news(change, is_out(kinds[name]), self.spares.get(name))
        for route in self.plan.night.homeward:
            news.setdefault(route.type or "", []).append(self._way_home(route))
        for name in self.stranded:
            news.setdefault(name, []).append("gets no more SEVs, and has no way home: send help")
        for name in (name for name in news if len(news[name]) == 1):
            if kinds[name].count == 0:
                news[name].append("is out of service")
            elif name not in self.names and kinds[name].start_depot in (None, kinds[name].depot):
                news[name].append("ends its night at the depot")
        return dict(sorted(news.items(), key=lambda item: (len(item[0]), item[0])))

    def _way_home(self, route: Route) -> str:
        ledger, stops = replayed(self.instance, route)
        clock = self.instance.start_time
        recharges = "".join(f", recharges {s.kwh:.1f} kWh at {s.id}" for s in stops[1:-1])
        back = f"is back at {show_time(stops[-1].arrive, clock)}"
        back += ", after its shift" if ledger.violations else ""
        leaves = f"leaves {stops[0].id} at {show_time(stops[0].end, clock)}"
        return f"drives home: {leaves}{recharges} and {back}"

    @property
    def summary(self) -> str:
        if self.cost is None:
            return f"There is no plan for the rest: {self.plan.status}."
        if self.kept:
            return "The old plan stands, repaired where it had to be."
        if self.repaired_cost is None:
            return "The old plan could not be repaired, so this is a new one."
        change = more_or_less(self.cost.total - self.repaired_cost.total)
        return f"A new plan replaces the repaired one, and costs {change}."

    def parts(self) -> Iterator[Part]:
        clock = self.instance.start_time
        now = show_time(self.instance.parameters.now_min, clock)
        state = f"{counted(len(self.done), 'SEV')} done, {len(self.instance.planned)} to go"
        yield [f"{self.instance.title} at {now}: {state}.", self.summary]
        if self.cost is None or self.diff is None or self.plan.night is None:
            return
        for name, lines in self.drivers.items():
            yield (
                [f"{name}:", *(f"  {line}" for line in lines)] if lines else [f"{name}: no change"]
            )
        moves = [
            (sev, *("by MCV" if side.mcv else side.in_words(clock) for side in sides))
            for sev, _, *sides in self.diff.sevs
            if not all(side.mcv for side in sides)
        ]
        if moves:
            yield Table(("SEV", "before", "after"), moves)
        since = self.plan.night.since
        whole = f"the night from {show_time(since, clock)}" if since else "the whole night"
        labels = (
            f"until {now}",
            "the plan for the rest",
            "drives home",
            "early penalty at the cut",
        )
        rows = [*zip(labels, self.cost, strict=True), (whole, self.cost.total)]
        rows.append(("by the old plan", self.planned_cost))
        yield Table(("cost of", "amount"), [(k, f"{cost:.2f}") for k, cost in rows], numbers=(1,))

    def to_dict(self) -> dict[str, Any]:
        return {
            "now_min": self.instance.parameters.now_min,
            "kept": self.kept,
            "night_cost": self.cost and self.cost._asdict() | {"total": self.cost.total},
            "planned_cost": self.planned_cost,
            "done": self.done,
            "names": self.names,
            "drivers": self.drivers,
            "stranded": self.stranded,
        }

    def __repr__(self) -> str:
        return f"<Replan: {self.summary}>"


def _news(change: McvChange, is_on_the_road: bool, spare: str | None) -> list[str]:
    if not change.after:
        return [f"no longer serves {', '.join(change.lost)}"]
    first = change.after[0]
    leaves = f"leaves at {show_time(first.end, change.start_time)}"
    if not change.before:
        lines = [f"is sent out, of the type {spare}"] if spare else []
        lines += [leaves] if is_on_the_road else [f"loads {first.kwh:.1f} kWh, and {leaves}"]
    elif is_on_the_road:  # it loads nothing, and the two plans may start it from different places
        lines = [line for line in change.changes if not line.startswith(("loads ", "leaves "))]
        lines = [leaves, *lines] if lines else []
    else:
        lines = change.changes
    return [f"drives {route_notation(change.after)}", *lines] if lines else []
