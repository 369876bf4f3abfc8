"""Run a solver in its own currency, while its caller sees only the instance's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec

from instances.plan import Plan, proves_optimal
from instances.solving.currency import Currency
from instances.solving.problem import Problem
from instances.solving.run import Run, Scoreboard

Options = ParamSpec("Options")


def in_solver_currency(
    solver: Callable[Concatenate[Problem, Run, Options], Plan],
) -> Callable[Concatenate[Problem, Run, Options], Plan]:
    """Every solver's entry point has this. Where one calls another, only the outermost converts."""

    @wraps(solver)
    def converting(
        problem: Problem, run: Run, /, *args: Options.args, **options: Options.kwargs
    ) -> Plan:
        if is_normalised(run):
            return solver(problem, run, *args, **options)
        plan = solver(problem.normalised, normalised_run(run, problem.currency), *args, **options)
        return in_stated_money(plan, problem.currency, run.board)

    return converting


def is_normalised(run: Run) -> bool:
    return isinstance(run.board, _Exchange)


def normalised_run(run: Run, currency: Currency) -> Run:
    start = None if run.start is None else _costed(run.start, 1 / currency.unit)
    return replace(run, start=start, board=_Exchange(run.board, currency))


def in_stated_money(plan: Plan, currency: Currency, board: Scoreboard) -> Plan:
    """A solver's result in the instance's money, claiming no more than is safe."""
    plan = _costed(plan, currency.unit)
    if plan.lower_bound is None:
        return plan
    bound, source = currency.safe_bound(plan.lower_bound), plan.bound_source
    if board.lower_bound is not None and board.lower_bound > bound:
        bound, source = board.lower_bound, board.bound_source
    plan = plan.replace(lower_bound=bound, bound_source=source)
    if plan.cost is None:
        return plan
    if proves_optimal(plan.cost, bound, currency.negligible):
        return plan.replace(status="optimal")
    return plan.replace(status="feasible", reason=currency.why_unproved(plan.cost) or plan.reason)


def _costed(plan: Plan, factor: float) -> Plan:
    return plan if plan.cost is None or factor == 1 else plan.replace(cost=plan.cost * factor)


class _Exchange(Scoreboard):
    """The caller's scoreboard, as a solver sees it. Bounds stay here as the solver stated them."""

    def __init__(self, board: Scoreboard, currency: Currency) -> None:
        super().__init__(clock=board.clock)
        self._board, self._currency = board, currency
        if board.lower_bound is not None and board.bound_source is not None:
            super().offer_bound(board.lower_bound / currency.unit, board.bound_source)

    @property
    def cost(self) -> float | None:
        return None if (cost := self._board.cost) is None else cost / self._currency.unit

    def offer_plan(self, cost: float, make_plan: Callable[[], Plan]) -> None:
        unit = self._currency.unit
        self._board.offer_plan(cost * unit, lambda: _costed(make_plan(), unit))

    def offer_bound(self, bound: float, source: str) -> None:
        super().offer_bound(bound, source)
        self._board.offer_bound(self._currency.safe_bound(bound), source)

    def best_plan(self) -> Plan | None:
        plan = self._board.best_plan()
        return None if plan is None else _costed(plan, 1 / self._currency.unit)
