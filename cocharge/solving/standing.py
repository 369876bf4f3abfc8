"""Where a run of several stages stands: its best plan, who found it, and what is proved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from instances.plan import Plan, proves_optimal, relative_gap
from instances.solving.problem import ROUNDING, Problem
from instances.solving.run import Run

Solver = Callable[[Problem, Run], Plan]
Result = TypeVar("Result")


class Standing:
    """The bound is the scoreboard's, as every stage posts its own there."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.plan = problem, run, run.start
        self._finder: str | None = None  # None for the starting plan
        self._infeasible: Plan | None = None
        self._reasons: dict[str, str | None] = {}  # by method, from its latest result

    def next_run(self) -> Run:
        """For a stage that goes on from the best plan."""
        return replace(self.run, start=self.plan, iterations=None)

    def uncounted(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """Do some work with the clock stopped."""
        clock = self.run.board.clock
        before = clock.stopped_seconds
        with clock.stopped():
            result = work(*arguments)
        self.run = replace(self.run, deadline=self.run.deadline + clock.stopped_seconds - before)
        return result

    def take(self, result: Plan, method: str) -> None:
        self._reasons[method] = result.reason
        if result.status == "infeasible":
            self._infeasible = result
        elif result.cost is not None and (self.cost is None or result.cost < self.cost - 1e-6):
            self.plan, self._finder = result.bare().replace(cost=result.cost), method

    @property
    def cost(self) -> float | None:
        return None if self.plan is None else self.plan.cost

    @property
    def gap(self) -> float:
        """1 while there is no plan."""
        gap = relative_gap(self.cost, self.run.board.lower_bound or 0.0)
        return 1.0 if gap is None else gap

    @property
    def is_optimal(self) -> bool:
        bound = self.run.board.lower_bound
        return self.cost is not None and proves_optimal(self.cost, bound, ROUNDING)

    def is_settled(self) -> bool:
        if self._infeasible is not None or self.is_optimal or self.gap <= self.run.gap:
            return True
        # However short the limit, a search gets the chance to make a first plan.
        return self.run.should_stop() and ("gasa" in self._reasons or self.run.stop.is_set())

    def result(self) -> Plan:
        if self._infeasible is not None:
            return self._infeasible.replace(method="exact")
        board = self.run.board
        if self.plan is None:
            reason = "; ".join(filter(None, self._reasons.values()))
            plan = Plan(status="unknown", method="gasa", reason=reason or None)
        else:
            is_exact = self.is_optimal or self._finder == "exact"
            plan = self.plan.replace(method="exact" if is_exact else "gasa", reason=self._story())
        return plan.replace(lower_bound=board.lower_bound, bound_source=board.bound_source)

    def _story(self) -> str:
        if "exact" not in self._reasons:
            return "GASA alone; the run ended before the exact method"
        setback = f": {why}" if (why := self._reasons["exact"]) else ""
        ending = "proved it optimal" if self.is_optimal else f"stopped short of a proof{setback}"
        if self._finder == "exact":
            return f"the exact method found the plan, and {ending}"
        found = "GASA found the plan" if self._finder else "the starting plan was not beaten"
        return f"{found}, and the exact method {ending}"
