"""The questions that `why` asks: what if an SEV had another mode, or a limit were one off?"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from instances.instance import Instance, Mode
from instances.plan import Plan
from instances.solving.problem import Problem


@dataclass(frozen=True)
class Question:
    """What if `what` were `other`, and not what it is `now`?"""

    # `mcvs` is how many go out.
    what: Literal["mode", "mcvs", "max_mcvs", "count", "plugs", "drivers"]
    id: str | None  # of the SEV, the MCV type or the station
    other: Any
    now: Any = field(compare=False)  # a better plan changes this, but not the answer

    def rules(self, instance: Instance) -> Instance:
        """The instance with its limit changed."""
        if self.what in ("max_mcvs", "drivers"):
            return instance.with_parameters(**{self.what: self.other})
        if self.what in ("mode", "mcvs"):
            return instance
        part = "stations" if self.what == "plugs" else "mcv_types"
        change = {self.what: self.other}
        items = [it.replace(**change) if it.id == self.id else it for it in getattr(instance, part)]
        return instance.replace(**{part: items})

    @property
    def choice(self) -> dict[str, Any]:
        """The upper level's, as `solve` takes it."""
        if self.what == "mode":
            return {"modes": {self.id: self.other}}
        return {"mcvs": self.other} if self.what == "mcvs" else {}

    def direction(self, instance: Instance) -> int:
        """1 if it only forbids plans, -1 if it only allows more, and 0 if it may do both."""
        if self.what in ("mode", "mcvs"):
            return 1
        # Under that scheme, the first plug or driver bars the SEVs that could use it from MCVs.
        is_first = self.what in ("plugs", "drivers") and 0 in (self.now, self.other)
        if is_first and instance.parameters.scheme == "fixed":
            return 0
        return 1 if self.other < self.now else -1

    def is_met_by(self, plan: Plan, modes: Mapping[str, Mode]) -> bool:
        """For a checked plan of the instance as it is, and a question that has a direction."""
        if self.what == "mode":
            return modes[self.id or ""] == self.other
        if self.what == "mcvs":
            return len(plan.routes) == self.other
        used = {
            "max_mcvs": [len(plan.routes)],
            "count": [use.used for use in plan.fleet if use.type == self.id],
            "plugs": [use.peak for use in plan.plug_use if use.station == self.id],
            # Even a transfer that drives nowhere is barred where there is no driver.
            "drivers": [max(plan.drivers_needed or 0, min(1, len(plan.transfers)))],
        }
        return sum(used[self.what]) <= self.other

    @property
    def subject(self) -> str:
        return {
            "mode": f"SEV {self.id}",
            "mcvs": "MCVs sent out",
            "max_mcvs": "max_mcvs",
            "drivers": "drivers",
            "count": f"count of type {self.id}",
            "plugs": f"plugs at {self.id}",
        }[self.what]

    def __str__(self) -> str:
        return {
            "mobile": f"Serving SEV {self.id} by MCV",
            "fixed": f"Transferring SEV {self.id}",
            "skipped": f"Leaving SEV {self.id} uncharged",
        }.get(self.other, f"Changing {self.subject} from {self.now} to {self.other}")


def mode_questions(problem: Problem, plan: Plan, only: Collection[str]) -> Iterator[Question]:
    """Skipping is a mode only for an SEV that has a price for it."""
    modes = plan.modes
    for sev, may_skip in zip(problem.sevs, problem.may_skip, strict=True):
        for mode in ("mobile", "fixed", "skipped") if may_skip else ("mobile", "fixed"):
            if mode != modes[sev.id] and (not only or sev.id in only):
                yield Question("mode", sev.id, mode, modes[sev.id])


def limit_questions(problem: Problem, plan: Plan) -> Iterator[Question]:
    instance = problem.instance
    limits: list[tuple[Any, str | None, int | None]] = [
        ("mcvs", None, len(plan.routes)),
        ("max_mcvs", None, instance.parameters.max_mcvs),
        ("drivers", None, instance.parameters.drivers),
        *(("count", kind.id, kind.count) for kind in instance.mcv_types),
        *(("plugs", station.id, station.plugs) for station in instance.stations),
    ]
    for what, name, now in limits:
        for other in () if now is None else (now - 1, now + 1):
            if other >= 0 and (what != "mcvs" or other <= problem.most_mcvs):
                yield Question(what, name, other, now)
