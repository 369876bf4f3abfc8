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

    what: Literal["mode", "mcvs", "max_mcvs", "count", "plugs"]  # `mcvs` is how many go out
    id: str | None  # of the SEV, the MCV type or the station
    other: Any
    now: Any = field(compare=False)  # a better plan changes this, but not the answer

    def rules(self, instance: Instance) -> Instance:
        """The instance with its limit changed."""
        if self.what == "max_mcvs":
            return instance.with_parameters(max_mcvs=self.other)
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
        # Under that scheme, a station's first plug bars the SEVs that reach it from MCVs.
        is_first_plug = self.what == "plugs" and 0 in (self.now, self.other)
        if is_first_plug and instance.parameters.scheme == "fixed":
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
        }
        return sum(used[self.what]) <= self.other

    @property
    def subject(self) -> str:
        return {
            "mode": f"SEV {self.id}",
            "mcvs": "MCVs sent out",
            "max_mcvs": "max_mcvs",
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
        *(("count", kind.id, kind.count) for kind in instance.mcv_types),
        *(("plugs", station.id, station.plugs) for station in instance.stations),
    ]
    for what, name, now in limits:
        for other in () if now is None else (now - 1, now + 1):
            if other >= 0 and (what != "mcvs" or other <= problem.most_mcvs):
                yield Question(what, name, other, now)
