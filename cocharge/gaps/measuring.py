"""How far plans are from the optimum, whatever program made them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from cocharge.gaps.standard_suite import best_known
from cocharge.solving.finishing import exceeds, tidied_plan
from cocharge.solving.options import Listener, RunOptions
from cocharge.solving.solve import Interrupted, solve
from instances.checker import Check, check
from instances.errors import InputError, InternalError
from instances.instance import Instance
from instances.notes import note
from instances.plan import Plan
from instances.solving.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

    from formulation.arcs.constraints import Model

COLUMNS = (
    "instance", "plan", "seed", "valid", "cost", "lower_bound", "gap", "proved", "best_cost",
    "seconds", "error", "best_known", "gap_to_best",
)  # fmt: skip
_NUMBERS = (
    "cost", "lower_bound", "gap", "best_cost", "seconds", "best_known", "gap_to_best",
    "cpu_seconds", "primal_integral",
)  # fmt: skip


def plan_gaps(
    instance: Instance | Model,
    plans: Mapping[str, Plan] | Iterable[Plan],
    *,
    time_limit: float | None = None,
    threads: int = 1,
    progress: Listener | None = None,
) -> pd.DataFrame:
    """Check each plan and compare it with the best bound proved in `time_limit` seconds.

    A row has the checker's `cost`, the `lower_bound`, and `gap` = (cost − bound) / cost. Where
    `proved`, the bound is the optimum and the gap is the true one; elsewhere it is a ceiling.
    A plan that fails the check is a row whose `error` says why. Plans' own claims are ignored.
    An instance of the suite has its bound already, so no solver runs without a `time_limit`.
    With a model from `build_model` for the instance, a plan is valid if the model admits it too,
    and the costs and the bound are those of the model's objective.
    """
    options, yardstick = RunOptions(time_limit=time_limit, threads=threads), yardstick_of(instance)
    named = (
        plans.items()
        if isinstance(plans, Mapping)
        else ((f"plan {k + 1}", p) for k, p in enumerate(plans))
    )
    entries = [yardstick.entry(name, plan) for name, plan in named]
    for entry in entries:
        for remark in entry.notes:
            note(f"{entry.name}: {remark}")
    proof = yardstick.prove(entries, options, progress) if yardstick.needs_proof(options) else None
    table = gap_table(yardstick.rows(entries, proof))
    if proof is not None and proof.interrupted:
        raise Interrupted(proof, table)
    return table


class Entry(NamedTuple):
    """One plan to be measured. It has a cost if it is valid, and else an error."""

    name: str
    cost: float | None = None
    error: str | None = None
    exact: Plan | None = None  # retimed without the checker's slack, at its own cost
    notes: tuple[str, ...] = ()

    @property
    def honest_cost(self) -> float | None:
        """A plan may use the checker's slack to shave its cost. Timed exactly, it may not."""
        return self.cost if self.exact is None else self.exact.cost


class Yardstick:
    """What the plans for one instance are measured against."""

    tolerance = 0.0  # by how much more than rounding a bound may pass a cost, as a share of it

    def __init__(self, instance: Instance) -> None:
        self.instance, self.known = instance, best_known(instance)
        self.records: list[str] = []  # in words, any plan that has beaten the best known

    def entry(self, name: str, plan: Any) -> Entry:
        if isinstance(verdict := verdict_on(self.instance, plan), str):
            return Entry(name, error=verdict)
        return Entry(name, verdict.cost, None, timed_exactly(self.instance, plan), verdict.notes)

    def needs_proof(self, options: RunOptions) -> bool:
        return self.known is None or options.time_limit is not None

    def prove(
        self, entries: Iterable[Entry], options: RunOptions, progress: Listener | None
    ) -> Plan:
        """A solver's plan and bound, from the best start. After Ctrl-C it is `interrupted`."""
        starts = filter(None, [self.known, *(entry.exact for entry in entries)])
        start = min(starts, key=lambda plan: plan.cost or 0.0, default=None)
        try:
            return self._solve(start, options, progress)
        except Interrupted as interruption:
            return interruption.plan

    def _solve(self, start: Plan | None, options: RunOptions, progress: Listener | None) -> Plan:
        return solve(self.instance, start=start, progress=progress, **dict(options))

    def rows(self, entries: Sequence[Entry], proof: Plan | None) -> list[dict[str, Any]]:
        sources = [plan for plan in (self.known, proof) if plan is not None]
        bound = max((p.lower_bound for p in sources if p.lower_bound is not None), default=None)
        costs = [*(plan.cost for plan in sources), *(entry.honest_cost for entry in entries)]
        best = min((cost for cost in costs if cost is not None), default=None)
        if (
            best is not None
            and bound is not None
            and exceeds(bound, best, self.tolerance * abs(best))
        ):
            raise InternalError(f"the bound {bound!r} is above a valid plan's cost of {best!r}")
        proved = any(plan.status == "optimal" for plan in sources)
        self._announce_record(entries)
        shared = {
            "instance": self.instance.title,
            "lower_bound": bound,
            "proved": proved
            or (best is not None and bound is not None and not exceeds(best, bound)),
            "best_cost": best,
            "best_known": self.known and self.known.cost,
        }
        return [
            shared
            | {"plan": e.name, "valid": e.cost is not None, "cost": e.cost, "error": e.error}
            | {"gap": gap_to(e.cost, bound), "gap_to_best": gap_to(e.cost, best)}
            for e in entries
        ]

    def _announce_record(self, entries: Iterable[Entry]) -> None:
        timed = [(entry.exact.cost or 0.0, str(entry.name)) for entry in entries if entry.exact]
        if timed and self.known and exceeds(record := self.known.cost or 0.0, min(timed)[0]):
            cost, name = min(timed)
            beaten = f"the best known plan of {self.instance.name}"
            self.records.append(f"{name} beats {beaten}: {cost:.4f} against {record:.4f}")
            note(self.records[-1])


class ModelYardstick(Yardstick):
    """A model, changed or not: its own rules, its own objective and its own bound."""

    tolerance = 1e-3  # a plan keeps the checker's slack, since retiming it might break a new rule

    def __init__(self, model: Model) -> None:
        super().__init__(model.built_from.problem.stated)
        self.model, self.known = model, None

    def entry(self, name: str, plan: Any) -> Entry:
        from cocharge.teaching.modelling import admitted_cost

        if isinstance(verdict := verdict_on(self.instance, plan), str):
            return Entry(name, error=verdict)
        if (cost := admitted_cost(self.model, plan)) is None:
            return Entry(name, error="it keeps the rules, but the model does not admit it")
        return Entry(name, cost, None, plan.bare().replace(cost=cost), verdict.notes)

    def _solve(self, start: Plan | None, options: RunOptions, progress: Listener | None) -> Plan:
        from cocharge.teaching.modelling import model_bound

        return model_bound(self.model, options.time_limit, start)

    def rows(self, entries: Sequence[Entry], proof: Plan | None) -> list[dict[str, Any]]:
        proof = proof and proof.replace(cost=proof.model_cost, lower_bound=proof.model_bound)
        return super().rows(entries, proof)


def is_model(thing: Any) -> bool:
    return hasattr(thing, "built_from")


def yardstick_of(problem: Instance | Model) -> Yardstick:
    return ModelYardstick(problem) if is_model(problem) else Yardstick(problem)


def gap_to(cost: float | None, reference: float | None) -> float | None:
    """Never below 0, where only the checker's slack or rounding could put it."""
    if cost is None or reference is None:
        return None
    if cost <= reference:
        return 0.0
    return (cost - reference) / abs(cost) if cost else math.inf  # a model's may be 0, or negative


def verdict_on(instance: Instance, plan: Any) -> Check | str:
    """The checker's verdict on a valid plan. For anything else, what is wrong with it."""
    if not isinstance(plan, Plan):
        return f"expected a Plan, got {plan!r:.60}"
    try:
        verdict = check(instance, plan)
    except InputError as error:
        return "; ".join(error.faults)
    if not (verdict.ok or plan.found or plan.routes or plan.transfers or plan.skipped):
        return f"no plan: its status is {plan.status}"
    return verdict if verdict.ok else "; ".join(map(str, verdict.violations))


def timed_exactly(instance: Instance, plan: Plan) -> Plan | None:
    """The plan and its cost without the checker's slack, or None if it is not valid both ways."""
    if isinstance(verdict_on(instance, plan), str):
        return None
    retimed = tidied_plan(Problem(instance), plan.bare())
    return retimed.replace(cost=again.cost) if (again := check(instance, retimed)).ok else None


def gap_table(rows: list[dict[str, Any]], columns: Sequence[str] = COLUMNS) -> pd.DataFrame:
    import pandas as pd

    numbers = {name: "float64" for name in _NUMBERS if name in columns}
    return pd.DataFrame(rows, columns=list(columns)).astype(numbers | {"seed": "Int64"})
