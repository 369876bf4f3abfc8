"""Search for a plan on which a student's model and the rules disagree.

Each inequality that only one of the two models has is a lead: a MILP finds the solution of the
other model that breaks it most. That alone proves nothing, since two right models may keep their
levels and places differently. So only the solution's *plan* counts. It is a counterexample if the
student's model allows it and the checker does not, or the other way round.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from cocharge.teaching.program import Inequality, Program, Values, name_of
from formulation.arcs.constraints import Model
from formulation.arcs.inspection import constraint_row, full_name, short
from formulation.arcs.solution import read_plan
from formulation.solvers.admission import plan_values
from instances.checker import Check, check, with_replay
from instances.plan import Plan
from instances.solving.run import Run

_BROKEN_BY = 0.01  # well above the slack of the checker and of HiGHS
_REWARD = 1e4  # for a visit: far more than the minutes or kWh by which a row can be broken
# A wrong row often shows only when a plan is at its limits. These weights, by family of variables,
# take the times and the amounts of given routes there.
_STRAINS = (
    {"start": 1.0, "load_kwh": 2.0, "recharge_kwh": 1.0},
    {"start": -1.0, "load_kwh": 1.0, "recharge_kwh": 2.0},
    {"start": 0.01, "load_kwh": -1.0, "recharge_kwh": -1.0},
)
# And these choose routes that are at their limits: long ones, with large groups.
_CROWDING = {"mobile": -_REWARD, "parallel": -1.0, "mcvs": _REWARD / 10}


@dataclass(frozen=True)
class Counterexample:
    verdict: Literal["too loose", "too tight"]
    plan: Plan
    reason: str
    evidence: tuple[str, ...]  # the checker's words, or the student's row that fails


Judge = Callable[[Values], Counterexample | None]


class Search:
    """`finished` stays true as long as every lead was followed to its end."""

    def __init__(self, ours: Program, theirs: Program, whole: Model, run: Run) -> None:
        """`whole` is the model with nothing left out, which knows when a recharge would spill."""
        self.ours, self.theirs, self.whole, self.run = ours, theirs, whole, run
        self._seconds_per_lead = run.seconds_left / 10
        self.instance = ours.model.built_from.problem.instance
        self.finished = True

    def counterexample(self, best: Plan) -> Counterexample | None:
        """`best` is tried first, since a student knows that plan."""
        return (
            (self._cut_off(best) if best.found else None)
            or self._follow_leads(self.theirs, self.ours, self._wrongly_allowed)
            or self._follow_leads(self.ours, self.theirs, self._wrongly_forbidden)
        )

    def _follow_leads(self, inside: Program, other: Program, judge: Judge) -> Counterexample | None:
        shared = set(inside.inequalities())
        leads = [row for row in other.inequalities() if row not in shared]
        tried: set[frozenset[object]] = set()
        aims = [(self._against(row, inside), _broken(row, _BROKEN_BY)) for row in leads]
        crowded = [({**_by_family(inside, _CROWDING), **_grouping(inside)}, None)] if leads else []
        for aim, also in (*aims, *crowded):
            if (values := self._solve(inside, aim, also=also, gap=1e-3)) is None:
                continue
            if found := judge(values):
                return self._cheaper(inside, also, values, judge) or found
            for strained in self._strained(inside, values, tried):
                if found := judge(strained):
                    return found
        return None

    def _against(self, row: Inequality, inside: Program) -> Values:
        """Break the row as far as possible, at nodes that an MCV does visit."""
        nodes = {index for (_, index), _ in row.terms if isinstance(index, str)}
        visits = {n: -_REWARD for n in inside.names if n[0] == "drive" and n[1][0] in nodes}
        if any(family in ("parallel", "place") for (family, _), _ in row.terms):
            visits |= {n: visits.get(n, 0.0) + x for n, x in _grouping(inside).items()}
        return visits | {name: visits.get(name, 0.0) - weight for name, weight in row.terms}

    def _strained(
        self, inside: Program, values: Values, tried: set[frozenset[object]]
    ) -> Iterator[Values]:
        choices = {n: round(x) for n, x in values.items() if n[0] in ("drive", "transfer")}
        if (key := frozenset(choices.items())) not in tried:
            tried.add(key)
            for strain in _STRAINS:
                if strained := self._solve(inside, _by_family(inside, strain), choices):
                    yield strained

    def _cheaper(
        self, inside: Program, also: Inequality | None, values: Values, judge: Judge
    ) -> Counterexample | None:
        """A plan that was sought only to break a row can be absurd. One that costs less is not."""
        if also is None:
            return None
        reached = sum(weight * values.get(name, 0.0) for name, weight in also.terms)
        clearly = also._replace(limit=max(also.limit - 5, (also.limit + reached) / 2))
        cheap = self._solve(inside, inside.cost, also=clearly, gap=0.25)
        return judge(cheap) if cheap else None

    def _solve(
        self,
        program: Program,
        aim: Values,
        pinned: Values | None = None,
        also: Inequality | None = None,
        gap: float = 0.0,
    ) -> Values | None:
        values, bound = None, -math.inf
        if not self.run.should_stop():
            run = replace(self.run.within(self._seconds_per_lead), gap=gap)
            values, bound = program.minimise(aim, run, pinned, also)
        self.finished &= values is not None or bound == math.inf
        return values

    def _wrongly_allowed(self, values: Values) -> Counterexample | None:
        plan = _plan(self.theirs.model, values)
        verdict, cost = check(self.instance, plan), self.theirs.cost_of(values)
        if verdict.ok and self._exceeds(verdict.cost, cost):
            reason = f"your model prices this plan at {cost:.2f}, but it costs {verdict.cost:.2f}"
            return Counterexample("too loose", self._timed(plan, verdict), reason, ())
        if verdict.ok or self._only_spills(values):
            return None
        reason = "your rows allow this plan, and the checker rejects it"
        words = tuple(map(str, verdict.violations))
        return Counterexample("too loose", self._timed(plan, verdict), reason, words)

    def _only_spills(self, values: Values) -> bool:
        """(17) and (18) let a level be too low, so even a right (19) may buy more than fits."""
        net = self.whole.network
        visited = {i for i, j in net.arcs if i in net.copies and values["drive", (i, j)] > 0.5}
        believed = (values["level", i] + values["recharge_kwh", i] for i in visited)
        knows = max(believed, default=0.0) >= net.capacity + _BROKEN_BY / 2
        return not knows and check(self.instance, _plan(self.whole, values)).ok

    def _wrongly_forbidden(self, values: Values) -> Counterexample | None:
        return self._cut_off(_plan(self.whole, values))

    def _cut_off(self, plan: Plan) -> Counterexample | None:
        verdict = check(self.instance, plan)
        pinned = {name_of(v): value for v, value in plan_values(self.ours.model, plan)}
        if not verdict.ok or not pinned:
            return None
        values, bound = self.theirs.minimise(self.theirs.cost, self.run, pinned)
        self.finished &= bound > -math.inf
        if bound == math.inf:
            reason = "the checker accepts this plan, and your rows cut it off"
        elif values and self._exceeds(self.theirs.unit * bound, verdict.cost):
            cost = self.theirs.cost_of(values)
            reason = f"this valid plan costs {verdict.cost:.2f}, but your rows make it {cost:.2f}"
        else:
            return None
        if (complete := self._solve(self.ours, self.ours.cost, pinned)) is None:
            return None
        evidence = self._failing_row(complete, pinned)
        return Counterexample("too tight", self._timed(plan, verdict), reason, evidence)

    def _failing_row(self, values: Values, pinned: Values) -> tuple[str, ...]:
        """The row that fails most at our solution, if possible among those that the plan fixes."""
        model, failing = self.theirs.model.clone(), []
        for variable in model.component_data_objects(pyo.Var):
            if not variable.fixed:
                variable.set_value(values.get(name_of(variable)), skip_validation=True)
        for row in model.component_data_objects(pyo.Constraint, active=True):
            if pyo.value(row.body, exception=False) is not None and row.slack() < -1e-4:
                used = list(identify_variables(row.body))
                failing.append(
                    (any(name_of(v) not in pinned for v in used), row.slack(), row, used)
                )
        if not failing:
            return ()
        *_, row, used = min(failing, key=lambda entry: entry[:2])
        name, text, _ = constraint_row(row)
        at = ", ".join(f"{full_name(v)} = {short(round(v.value, 2) + 0.0)}" for v in used)
        return f"{name}: {text}", f"fails at {at}"

    def _exceeds(self, cost: float, other: float) -> bool:
        return cost > other + 1e-3 * self.ours.unit + 1e-5 * abs(other)

    def _timed(self, plan: Plan, verdict: Check) -> Plan:
        plan = with_replay(self.instance, plan.bare(), verdict)
        return plan if verdict.ok else plan.replace(status="unknown", reason="it breaks the rules")


def _plan(model: Model, values: Values) -> Plan:
    return read_plan(model, lambda variable: values.get(name_of(variable), 0.0))


def _broken(row: Inequality, by: float) -> Inequality:
    return Inequality(tuple((name, -weight) for name, weight in row.terms), -row.limit - by)


def _by_family(program: Program, weights: dict[str, float]) -> Values:
    return {name: weights[name[0]] for name in program.names if name[0] in weights}


def _grouping(program: Program) -> Values:
    """A reward for serving the SEVs of one spot in a row."""
    return {("drive", arc): -_REWARD for family, arc in program.names if family == "parallel"}
