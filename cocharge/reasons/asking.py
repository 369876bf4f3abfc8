"""`why`: solve the case again for each alternative, within one time limit."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cocharge.gaps.bare_routes import plan_from_routes
from cocharge.reasons.answers import Alternative, Why
from cocharge.reasons.questions import Question, limit_questions, mode_questions
from cocharge.solving import upper_choice
from cocharge.solving.finishing import exceeds
from cocharge.solving.options import DEFAULT_SECONDS, RunOptions
from cocharge.solving.solve import Interrupted, require_instance, solve
from instances.checker import check, with_replay
from instances.errors import InputError, InternalError
from instances.instance import Instance, Mode
from instances.plan import Plan, Service, proves_optimal
from instances.progress import Progress, progress_on_screen
from instances.solving.problem import Problem

PLAN_SHARE = 1 / 3  # of the time limit, at most, for the plan itself
LEAST_SECONDS = 0.3  # a shorter solve would be all setting up
LEAST_SECONDS_PER_SEV = 1e-3
OVERBOOKING = 2.0  # most solves end early, so each may take this many times its even share


class WhyInterrupted(Interrupted):
    """`why` has the answers so far."""

    def __init__(self, why: Why) -> None:
        super().__init__(why.plan)
        self.why = why


def why(
    instance: Instance,
    *,
    sev: str | Iterable[str] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
) -> Why:
    """Solve a case, and price each other mode of each SEV, and each limit one higher or lower.

    Args:
        sev: Ask only about this SEV, or these, and tell each one's story.
        time_limit: Seconds for all the solves together, 60 by default. What is not proved by then
            is given as an interval.
        start: A valid plan. It is the one that is explained, unless a cheaper one is found.

    Raises:
        Interrupted: On Ctrl-C. Its `why` has the answers so far.
    """
    require_instance(instance)
    options = RunOptions(time_limit=time_limit, seed=seed, threads=threads)
    inquiry = _Inquiry(instance, _planned_ids(instance, sev), options)
    try:
        with progress_on_screen() as progress:
            progress.stage("solving the case")
            inquiry.find_plan(start)
            while inquiry.plan.found and inquiry.ask_open_questions(progress):
                pass
    except KeyboardInterrupt:
        raise WhyInterrupted(inquiry.result()) from None
    return inquiry.result()


def _planned_ids(instance: Instance, sev: Any) -> set[str]:
    is_many = isinstance(sev, Iterable) and not isinstance(sev, str)
    ids = set(map(str, sev if is_many else () if sev is None else [sev]))
    if faults := [
        f"SEV {name!r} is not below the threshold, so it needs no charge"
        if name in instance.sev_number
        else f"SEV {name!r} is not in {instance.name}"
        for name in sorted(ids - {each.id for each in instance.planned})
    ]:
        raise InputError(faults)
    return ids


@dataclass
class _Known:
    """About the best plan under one question."""

    plan: Plan | None = None
    bound: float = 0.0  # inf once it is proved that there is none
    reason: str | None = None  # for that
    seconds: float = 0.0  # that its last solve was allowed


def _obstacle(infeasible: Plan) -> str:
    """Its reason, less the part that only repeats the mode that was asked about."""
    reason = "; ".join((infeasible.reason or "that is proved").splitlines())
    for repeated in ("no transfer, as its mode is mobile; ", "; no MCV, as its mode is fixed"):
        if infeasible.fixed_modes and repeated in reason:
            return reason.replace(repeated, "").split("cannot be served: ")[-1]
    return reason


def _cost(plan: Plan | None) -> float:
    return math.inf if plan is None or plan.cost is None else plan.cost


class _Inquiry:
    """Every plan that is found serves each question that it answers, and the case itself."""

    def __init__(self, instance: Instance, only: set[str], options: RunOptions) -> None:
        self.instance, self.problem, self.only = instance, Problem(instance), only
        self.options = {"seed": options.seed, "threads": options.threads}
        self.seconds_left = options.time_limit or DEFAULT_SECONDS
        self.plan = Plan(status="unknown", reason="the run ended before a plan was found")
        self.pool: list[tuple[Plan, dict[str, Mode]]] = []  # valid for the instance as it is
        self.known: dict[Question, _Known] = defaultdict(_Known)

    def find_plan(self, start: Plan | None) -> None:
        for share in (PLAN_SHARE, 1.0):
            if self.plan.status == "unknown" and self.seconds_left > 0:
                seconds = share * self.seconds_left
                self.plan = _solved(self.instance, time_limit=seconds, start=start, **self.options)
                self.seconds_left -= self.plan.seconds or 0.0
                self._take(self.plan)

    def questions(self) -> list[Question]:
        limits = () if self.only else limit_questions(self.problem, self.plan)
        return [*limits, *mode_questions(self.problem, self.plan, self.only)]

    def ask_open_questions(self, progress: Progress) -> bool:
        """One round. False if none could be given much more time than it has had."""
        waiting = [question for question in self.questions() if not self._is_settled(question)]
        progress.stage(f"pricing {len(waiting)} alternatives", len(waiting))
        least, asked = LEAST_SECONDS + LEAST_SECONDS_PER_SEV * self.problem.size, False
        for done, question in enumerate(waiting):
            share = OVERBOOKING * self.seconds_left / (len(waiting) - done + OVERBOOKING - 1)
            seconds = min(self.seconds_left, max(least, share))
            if seconds > 1.5 * self.known[question].seconds and not self._is_settled(question):
                self._ask(question, seconds)
                asked = True
            progress.advance(1)
        return asked

    def _ask(self, question: Question, seconds: float) -> None:
        began, known = time.monotonic(), self.known[question]
        rules, start = question.rules(self.instance), self._best(question)
        if (nearby := self._with_one_sev_moved(question, seconds)) is not None:
            start = min(start, nearby, key=_cost)
        found = _solved(
            rules,
            time_limit=seconds,
            start=start,
            diagnose=False,
            **question.choice,
            **self.options,
        )
        known.seconds, known.bound = seconds, max(known.bound, found.lower_bound or 0.0)
        if found.status == "infeasible":
            known.bound, known.reason = math.inf, _obstacle(found)
        elif found.found:
            known.plan = found
        self._take(found)
        # What the clock shows beyond both of these was a compile, which does not count.
        self.seconds_left -= min(time.monotonic() - began, max(seconds, found.seconds or 0.0))

    def _with_one_sev_moved(self, question: Question, seconds: float) -> Plan | None:
        """A start, so that even a short solve ends near the plan: the SEV is served by itself."""
        if question.what != "mode" or (sev := question.id) is None:
            return None
        routes, transfers, skipped = (
            [sev] if question.other == mode else [] for mode in ("mobile", "fixed", "skipped")
        )
        alone = self.instance.with_sevs([sev])
        own = plan_from_routes(alone, [routes], transfers, skipped, time_limit=seconds)
        others = [
            route.replace(
                visits=[v for v in route.visits if not isinstance(v, Service) or v.sev != sev]
            )
            for route in self.plan.routes
        ]
        plan = Plan(
            routes=[*(route for route in others if route.sevs), *own.routes],
            transfers=[*(move for move in self.plan.transfers if move.sev != sev), *own.transfers],
            skipped=[*(name for name in self.plan.skipped if name != sev), *own.skipped],
        )
        verdict = check(self.instance, plan)
        return plan.replace(cost=verdict.cost) if verdict.ok else None

    def _take(self, found: Plan) -> None:
        if found.found and (verdict := check(self.instance, found)).ok:
            plan = with_replay(self.instance, found.bare(), verdict)
            self.pool.append((plan, plan.modes))
            if exceeds(_cost(self.plan), verdict.cost, self.problem.currency.negligible):
                bound = self.plan.lower_bound or 0.0
                if exceeds(bound, verdict.cost, self.problem.currency.negligible):
                    raise InternalError(f"the bound {bound!r} is above a plan's {verdict.cost!r}")
                self.plan = plan.replace(
                    status="optimal" if self._proves(bound, verdict.cost) else "feasible",
                    lower_bound=min(bound, verdict.cost),
                    bound_source=self.plan.bound_source,
                    reason="it was found while an alternative was priced",
                )
        if found.interrupted:
            raise KeyboardInterrupt

    def _proves(self, bound: float, cost: float) -> bool:
        return cost < math.inf and proves_optimal(cost, bound, self.problem.currency.negligible)

    def _best(self, question: Question) -> Plan | None:
        pool = self.pool if question.direction(self.instance) else []
        plans = [plan for plan, modes in pool if question.is_met_by(plan, modes)]
        return min([*plans, self.known[question].plan], key=_cost)

    def _bound(self, question: Question) -> float:
        """On the cost of every plan under the question."""
        known, problem = self.known[question], self.problem
        if question.what == "mode" and problem.rules_in_use <= upper_choice.HOLDS_UNDER:
            k = problem.number[question.id or ""]
            if rule := upper_choice.rule_against(problem, k, question.other):
                known.bound, known.reason = math.inf, rule
        inherited = self.plan.lower_bound if question.direction(self.instance) > 0 else None
        return max(known.bound, inherited or 0.0)

    def _is_settled(self, question: Question) -> bool:
        bound = self._bound(question)
        return bound == math.inf or self._proves(bound, _cost(self._best(question)))

    def _answer(self, question: Question) -> Alternative:
        """With both optima between a bound and a plan, their difference lies between these."""
        found, bound, base = self._best(question), self._bound(question), _cost(self.plan)
        cost, direction = _cost(found), question.direction(self.instance)
        bound = cost if self._proves(bound, cost) else bound
        base_bound = base if self.plan.status == "optimal" else self.plan.lower_bound or 0.0

        def extra(other: float, own: float) -> float:
            """Nothing where it is below the precision of a proof, or has an impossible sign."""
            is_real = exceeds(max(other, own), min(other, own), self.problem.currency.negligible)
            return (
                other - own if is_real and (not direction or direction * (other - own) > 0) else 0.0
            )

        best = extra(cost, base) if found is not None or bound == math.inf else math.nan
        return Alternative(
            question, best, extra(bound, base), extra(cost, base_bound),
            self.known[question].reason, self.instance, self.plan, found,
        )  # fmt: skip

    def result(self) -> Why:
        answers = [*map(self._answer, self.questions())] if self.plan.found else []
        sevs = tuple(each for each in answers if each.question.what == "mode")
        limits = tuple(each for each in answers if each.question.what != "mode")
        return Why(self.instance, self.plan, sevs, limits, bool(self.only))


def _solved(instance: Instance, **options: Any) -> Plan:
    try:
        return solve(instance, **options)
    except Interrupted as interruption:
        return interruption.plan
