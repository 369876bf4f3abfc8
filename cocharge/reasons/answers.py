"""What `why` found: the extra cost of each alternative, proved or as an interval."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cocharge.reasons.difference import Diff, diff
from cocharge.reasons.display import Part, Shown, Table, data_frame, money, more_or_less
from cocharge.reasons.questions import Question
from cocharge.reports.review import review
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Plan
from instances.plan.text import headline_text

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("extra_cost", "proved", "at_least", "at_most")
SEV_COLUMNS = ("sev", "mode", "other_mode", *_FIGURES)
LIMIT_COLUMNS = ("limit", "id", "value", "other_value", *_FIGURES)


@dataclass(frozen=True, repr=False)
class Alternative(Shown):
    """How much dearer the best plan becomes with one change. That lies within the two limits."""

    question: Question
    extra_cost: float  # between the best plans known; inf if there is none, NaN if none is known
    at_least: float
    at_most: float
    reason: str | None  # why there is no such plan
    _instance: Instance
    _base: Plan
    _found: Plan | None

    @property
    def proved(self) -> bool:
        return self.at_least == self.at_most

    @cached_property
    def diff(self) -> Diff | None:
        """From the plan to the best that is known with this change, if there is one."""
        if self._found is None:
            return None
        rules = self.question.rules(self._instance)
        return diff(self._instance, self._base, self._found.bare(), after_instance=rules)

    @property
    def plan(self) -> Plan | None:
        return None if self.diff is None else self.diff.after

    @property
    def figure(self) -> str:
        """The extra cost, or its interval rounded outwards."""
        if self.proved:
            return "no plan" if self.extra_cost == math.inf else money(self.extra_cost)
        low = f"{math.floor(self.at_least * 100) / 100:.2f}"
        if self.at_most == math.inf:
            return f"{low} or more"
        return f"{low} to {math.ceil(self.at_most * 100) / 100:.2f}"

    def consequences(self, then: str = "then") -> list[str]:
        own = self.question.id if self.question.what == "mode" else None
        return [] if self.diff is None else self.diff.consequences(own, then)

    def parts(self) -> Iterator[Part]:
        if self.extra_cost == math.inf:
            yield [f"{self.question} leaves no plan: {self.reason}."]
        elif self.diff is None:
            yield [f"{self.question}: no plan was found in time. The extra cost is {self.figure}."]
        else:
            claim = f"{self.question} costs {more_or_less(self.extra_cost)}"
            if not self.proved:
                claim += f" in the best plans found (the true extra cost is {self.figure})"
            follows = "; ".join(self.consequences())
            yield [f"{claim}, and {follows}." if follows else f"{claim}."]
            yield from self.diff.details()

    def to_dict(self) -> dict[str, Any]:
        asked = self.question
        if asked.what == "mode":
            row = dict(zip(SEV_COLUMNS, (asked.id, asked.now, asked.other), strict=False))
        else:
            values = asked.what, asked.id, asked.now, asked.other
            row = dict(zip(LIMIT_COLUMNS, values, strict=False))
        return row | {name: getattr(self, name) for name in _FIGURES}

    def __repr__(self) -> str:
        return f"<Alternative {self.question}: {self.figure}>"


@dataclass(frozen=True, repr=False)
class Why(Shown):
    """The best `plan` found, and its alternatives. There are none if there is no plan."""

    instance: Instance
    plan: Plan
    sevs: tuple[Alternative, ...] = ()
    limits: tuple[Alternative, ...] = ()
    _as_stories: bool = False

    def sev(self, sev: str, mode: str | None = None) -> Alternative:
        """The story of one SEV in another mode, which by default is the next best."""
        own = [each for each in self.sevs if each.question.id == str(sev)]
        if not (own := [each for each in own if mode in (None, each.question.other)]):
            wanted = "another mode" if mode is None else f"the other mode {mode!r}"
            raise InputError(f"there is no answer for SEV {str(sev)!r} in {wanted}")
        return min(own, key=lambda each: (each.at_most, each.at_least))

    def sevs_table(self) -> pd.DataFrame:
        """A row for each SEV and each mode that it did not get."""
        return data_frame(SEV_COLUMNS, [each.to_dict() for each in self.sevs])

    def limits_table(self) -> pd.DataFrame:
        """A row for one more and one fewer of the MCVs, the drivers and each station's plugs."""
        return data_frame(LIMIT_COLUMNS, [each.to_dict() for each in self.limits])

    def parts(self) -> Iterator[Part]:
        if not self.plan.found:
            yield headline_text(self.plan).splitlines()
            return
        yield [f"{self.instance.title}. {review(self.instance, self.plan).summary}."]
        if self._as_stories:
            for each in self.sevs:
                yield from each.parts()
            return
        for headings, alternatives in (
            (("SEV", "mode", "other mode"), self.sevs),
            (("limit", "is", "if it were"), self.limits),
        ):
            if alternatives:
                rows = [*map(_row, alternatives)]
                yield Table((*headings, "extra cost", "what follows"), rows, numbers=[3])
        if all(each.proved for each in (*self.sevs, *self.limits)):
            yield ["Every figure is proved."]
        else:
            yield ["A single figure is proved. A range holds the true one; more time narrows it."]

    def to_dict(self) -> dict[str, Any]:
        return {
            "plan": self.plan.to_dict(),
            "sevs": [each.to_dict() for each in self.sevs],
            "limits": [each.to_dict() for each in self.limits],
        }

    def __repr__(self) -> str:
        every = (*self.sevs, *self.limits)
        proved = sum(each.proved for each in every)
        return f"<Why {self.instance.title}: {proved} of {len(every)} alternatives proved>"


def _row(answer: Alternative) -> list[str]:
    asked = answer.question
    name = str(asked.id) if asked.what == "mode" else asked.subject
    if answer.proved:
        follows = answer.reason or "; ".join(answer.consequences(then="now"))
    else:
        follows = "" if math.isnan(answer.extra_cost) else f"{money(answer.extra_cost)} as found"
    return [name, str(asked.now), str(asked.other), answer.figure, follows]
