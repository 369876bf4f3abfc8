"""`diff`: how two plans differ, in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from cocharge.reasons.changes import McvChange, Placement, mcv_changes, sev_changes
from cocharge.reasons.display import Part, Shown, Table, data_frame, money, more_or_less
from cocharge.reports.review import Review, counted, review
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Breakdown, Plan
from instances.plan.text import COMPONENT_NAMES, listed

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-9  # of a plan's cost
FATES = {
    "mobile": "served by MCV",
    "fixed": "transferred",
    "skipped": "left uncharged",
    None: "not in the plan",
}


class CostChange(NamedTuple):
    component: str
    before: float
    after: float
    change: float


class Diff(Shown):
    """`sevs` has the SEVs that changed, `mcvs` every MCV, and `costs` the parts that moved."""

    def __init__(self, before: Review, after: Review) -> None:
        self.reviews = before, after
        self.before, self.after = before.plan, after.plan
        self.mcvs = tuple(mcv_changes(before, after))
        self.sevs = tuple(sev_changes(before, after, self.mcvs))
        old, new = (plan.breakdown or Breakdown() for plan in (self.before, self.after))

        def moved(name: str) -> CostChange:
            was, now = getattr(old, name), getattr(new, name)
            is_rounding = abs(now - was) <= _ROUNDING * max(old.total, new.total)
            return CostChange(name, was, now, 0.0 if is_rounding else now - was)

        self.total = moved("total")
        self.costs = tuple(part for part in map(moved, Breakdown.model_fields) if part.change)

    def mcv(self, number: int) -> McvChange:
        """What changed for the MCV that has this number in the first plan, or for a further one."""
        if number not in range(1, len(self.mcvs) + 1):
            fleet = counted(len(self.mcvs), "MCV")
            raise InputError(f"mcv: the two plans have {fleet}, numbered from 1, got {number!r}")
        return self.mcvs[int(number) - 1]

    @property
    def summary(self) -> str:
        _, before, after, change = self.total
        return f"The second plan costs {more_or_less(change)}: {after:.2f} against {before:.2f}"

    def consequences(self, but: str | None = None, then: str = "then") -> list[str]:
        """The changes to the upper level's choice, as clauses. `but` is an SEV to leave out."""
        clauses = []
        for mode, fate in FATES.items():
            changed = (each for each in self.sevs if each.change == "mode" and each.sev != but)
            if sevs := [each.sev for each in changed if each.after.mode == mode]:
                who = f"SEV {sevs[0]} is" if len(sevs) == 1 else f"SEVs {listed(sevs, 8)} are"
                clauses.append(f"{who} {then} {fate}")
        if (was := len(self.before.routes)) != (now := len(self.after.routes)):
            clauses.append(f"{counted(now, 'MCV')} {'goes' if now == 1 else 'go'} out, not {was}")
        return clauses

    def parts(self) -> Iterator[Part]:
        title = f"{self.reviews[0].instance.title}. {self.summary}."
        if not (self.sevs or self.costs or any(each.changes for each in self.mcvs)):
            yield [title, "Nothing differs."]
            return
        clauses = self.consequences(then="now")
        yield [title, f"{'; '.join(clauses)}."] if clauses else [title]
        yield from self.details()

    def details(self) -> Iterator[Part]:
        clock = self.after.start_time
        if self.sevs:
            rows = [
                (sev, change.replace("mcv", "MCV"), old.in_words(clock), new.in_words(clock))
                for sev, change, old, new in self.sevs
            ]
            yield Table(("SEV", "changes", "before", "after"), rows)
        for each in self.mcvs:
            yield from each.parts() if each.changes else ()
        costs = [
            (COMPONENT_NAMES.get(name, name), f"{old:.2f}", f"{new:.2f}", money(change, "+"))
            for name, old, new, change in (*self.costs, self.total)
        ]
        yield Table(("component", "before", "after", "change"), costs, numbers=(1, 2, 3))

    def sevs_table(self) -> pd.DataFrame:
        """A row for each SEV that changed."""
        sides = [f"{name}_{side}" for name in Placement._fields for side in ("before", "after")]
        return data_frame(["sev", "change", *sides], [each.to_dict() for each in self.sevs])

    def mcvs_table(self) -> pd.DataFrame:
        """A row for each MCV that goes out in either plan."""
        columns = ("mcv", "mcv_after", "route_before", "route_after", "gained", "lost", "changes")
        return data_frame(columns, [each.to_dict() for each in self.mcvs])

    def costs_table(self) -> pd.DataFrame:
        """A row for each component of the cost that moved."""
        return data_frame(CostChange._fields, [part._asdict() for part in self.costs])

    def to_dict(self) -> dict[str, Any]:
        return {
            "cost_before": self.total.before,
            "cost_after": self.total.after,
            "sevs": [each.to_dict() for each in self.sevs],
            "mcvs": [each.to_dict() for each in self.mcvs],
            "costs": [part._asdict() for part in self.costs],
        }

    def __repr__(self) -> str:
        return f"<Diff {money(self.total.change, '+')}: {counted(len(self.sevs), 'SEV')} changed>"


def diff(
    instance: Instance, before: Plan, after: Plan, *, after_instance: Instance | None = None
) -> Diff:
    """Who changed mode, route or time between two plans, and which parts of the cost moved.

    Both are replayed by the checker, and one that fails raises `InputError`. `after_instance` is
    for a second plan that was made under other rules, or for other SEVs.
    """
    reviews = review(instance, before), review(after_instance or instance, after)
    for name, checked in zip(("the first plan", "the second plan"), reviews, strict=True):
        if checked.violations:
            raise InputError(map(str, checked.violations), f"{name} fails the check")
        if not checked.plan.found:
            raise InputError(f"there is none, as its status is {checked.plan.status}", name)
    return Diff(*reviews)
