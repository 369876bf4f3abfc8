"""What runs prove about an optimum, and so about the difference between two."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from instances.errors import InternalError
from instances.plan import OPTIMALITY_TOLERANCE, Plan, proves_optimal

Order = Literal["cheaper", "dearer", "equal", "undecided"]


@dataclass(frozen=True)
class Bracket:
    """One problem's optimum lies from `low` to `high`. Both are infinite if it has no plan."""

    low: float = 0.0  # no cost is negative
    high: float = math.inf
    best: Plan | None = None

    @classmethod
    def of(cls, plans: Iterable[Plan | None]) -> Bracket:
        """The best bound and the best plan from any runs on the one problem."""
        known = [plan for plan in plans if plan is not None]
        low = max((plan.lower_bound or 0.0 for plan in known), default=0.0)
        if any(plan.status == "infeasible" for plan in known):
            low = math.inf
        if (best := cheapest(known)) is None or best.cost is None:
            return cls(low)
        if _below(best.cost, low):
            raise InternalError(
                f"one run's bound of {low!r} is above another's cost, {best.cost!r}"
            )
        return cls(low, best.cost, best)

    @classmethod
    def best_of(cls, brackets: Collection[Bracket]) -> Bracket:
        """For the least of several problems' optima."""
        best = min(brackets, key=lambda bracket: bracket.high)
        return cls(min(bracket.low for bracket in brackets), best.high, best.best)

    @property
    def infeasible(self) -> bool:
        return math.isinf(self.low)

    @property
    def proved(self) -> bool:
        """Whether the best plan is optimal."""
        return self.best is not None and proves_optimal(self.high, self.low)

    def __str__(self) -> str:
        if self.best is None:
            return "infeasible" if self.infeasible else "no plan found"
        return f"{self.high:,.2f}" + ("" if self.proved else f" (bound {self.low:,.2f})")


def cheapest(plans: Iterable[Plan | None]) -> Plan | None:
    found = (plan for plan in plans if plan is not None and plan.found)
    return min(found, key=lambda plan: plan.cost or 0.0, default=None)


def _below(cost: float, bound: float) -> bool:
    # Twice the tolerance, since each of two optima is known only to within it.
    return cost * (1 + 2 * OPTIMALITY_TOLERANCE) < bound


def order(one: Bracket, other: Bracket) -> Order:
    """How one optimum stands to the other. It is cheaper only if its plan beats their bound."""
    if _below(one.high, other.low):
        return "cheaper"
    if _below(other.high, one.low):
        return "dearer"
    if (one.proved and other.proved) or (one.infeasible and other.infeasible):
        return "equal"
    return "undecided"


@dataclass(frozen=True)
class Saving:
    """Fractions of the other scheme's cost: between the plans found, and between the optima."""

    found: float
    at_least: float
    at_most: float

    @classmethod
    def of(cls, cooperative: Bracket, other: Bracket) -> Saving | None:
        """None unless both have a plan. Cooperation allows every plan of the other scheme."""
        if cooperative.best is None or other.best is None:
            return None
        if other.high == 0:
            return cls(0.0, 0.0, 0.0)
        cheaper = order(cooperative, other) == "cheaper"
        return cls(
            found=1 - cooperative.high / other.high,
            at_least=1 - cooperative.high / other.low if cheaper else 0.0,
            at_most=1 - cooperative.low / other.high,
        )

    @property
    def exact(self) -> bool:
        return self.at_most - self.at_least <= 4 * OPTIMALITY_TOLERANCE

    @property
    def limits(self) -> str:
        """Rounded outwards, so that the range stays true."""
        least, most = math.floor(1000 * self.at_least) / 10, math.ceil(1000 * self.at_most) / 10
        return f"{least:.1f}% to {most:.1f}%"

    def __str__(self) -> str:
        found = f"{round(self.found, 3) + 0.0:.1%}"
        return found if self.exact else f"{found} (between the optima: {self.limits})"
