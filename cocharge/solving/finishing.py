"""Between a solver and the user: tidy the plan, check it, and settle what may be claimed."""

from __future__ import annotations

from functools import cache
from importlib.metadata import version

from formulation.timetable import tidied
from instances.checker import check, with_replay
from instances.errors import InternalError
from instances.plan import OPTIMALITY_TOLERANCE, Plan, Progress, Transfer, proves_optimal
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.transfers import without_idle_waits


def exceeds(value: float, cost: float, slack: float = 0.0) -> bool:
    """Whether `value` is above `cost` by more than the solvers' own precision, and `slack`."""
    return value - cost > OPTIMALITY_TOLERANCE * abs(cost) + slack


def tidied_plan(problem: Problem, plan: Plan) -> Plan:
    """The plan with dispatchers' timetables, in order of departure, and no idle MCV or plug."""
    routes = [
        tidied(problem, route).replace(type=problem.type_of(route).id)
        for route in plan.routes
        if route.sevs
    ]
    return plan.replace(
        routes=sorted(routes, key=lambda route: route.depart),
        transfers=sorted(_soonest_transfers(problem, plan), key=lambda t: problem.number[t.sev]),
        skipped=sorted(plan.skipped, key=problem.number.__getitem__),
    )


def _soonest_transfers(problem: Problem, plan: Plan) -> list[Transfer]:
    booked, slot_min = (
        without_idle_waits(problem, problem.booked(plan)),
        problem.parameters.slot_min,
    )
    starts = {problem.sevs[sev].id: slot * slot_min for sev, (_, slot) in booked.items()}
    return [
        move if move.start == starts.get(move.sev) else move.replace(start=starts.get(move.sev))
        for move in plan.transfers
    ]


def finish(problem: Problem, run: Run, answer: Plan | None) -> Plan:
    """The checked result of a run. `answer` is None if the solver never came back."""
    plan = _best_known(run, answer)
    if plan.lower_bound is not None and plan.bound_source is not None:
        run.board.offer_bound(plan.lower_bound, plan.bound_source)
    bound, source, currency = run.board.lower_bound, run.board.bound_source, problem.currency
    if plan.found:
        plan = _checked(problem, run, plan)
        assert plan.cost is not None
        if bound is not None and exceeds(bound, plan.cost, currency.negligible):
            raise InternalError(
                f"the bound {bound!r} ({source}) is above a checked plan's cost of {plan.cost!r}"
            )
        # What is left is rounding in the last digits.
        bound = None if bound is None else min(bound, plan.cost)
        is_proved = proves_optimal(plan.cost, bound, currency.negligible)
        plan = plan.replace(status="optimal" if is_proved else "feasible")
    elif plan.status == "infeasible":
        bound = source = None
    return described(problem, run, plan.replace(lower_bound=bound, bound_source=source))


def described(problem: Problem, run: Run, plan: Plan) -> Plan:
    """The plan with a record of how it was made."""
    instance, seconds = problem.stated, run.board.seconds
    last = Progress(seconds=seconds, cost=plan.cost, lower_bound=plan.lower_bound)
    return plan.replace(
        instance=instance.title,
        parameters=instance.parameters,
        start_time=instance.start_time,
        not_needing_charge=[sev.id for sev in instance.sevs if sev.id not in problem.number],
        left_out=instance.left_out,
        seed=run.seed,
        fixed_mcvs=run.mcvs,
        seconds=seconds,
        versions=_versions(),
        history=(*_thinned(run.board.history), last),
    )


def _best_known(run: Run, answer: Plan | None) -> Plan:
    """The solver's answer, or else the best that it reported or was given."""
    if answer is not None and answer.status == "infeasible" and run.board.cost is not None:
        raise InternalError("the instance is called infeasible, although a plan was found")
    if answer is not None and answer.status != "unknown":
        posted = run.board.cost
        if posted is None or answer.cost is None or not exceeds(answer.cost, posted):
            return answer
    if (reported := run.board.best_plan()) is not None:
        return reported.replace(status="feasible", cost=run.board.cost, reason=None)
    reason = "the run ended before a plan was found"
    return Plan(status="unknown", reason=reason) if answer is None else answer


def _checked(problem: Problem, run: Run, claimed: Plan) -> Plan:
    plan = tidied_plan(problem, claimed)
    verdict = check(problem.instance, plan)
    if not verdict.ok:
        raise InternalError(f"the solver's plan is {verdict}")
    # The claim may be too high, since tidying can save money. It may be too low only by the price
    # of the minutes and kWh that a solver's tolerances let through.
    slack = 1e-3 * problem.currency.unit + 1e-6 * problem.currency.dearest.amount
    if claimed.cost is not None and exceeds(verdict.cost, claimed.cost, slack):
        raise InternalError(
            f"the solver claims {claimed.cost!r}, but its plan costs {verdict.cost!r}"
        )
    if run.mcvs is not None and len(plan.routes) != run.mcvs:
        raise InternalError(f"the solver's plan has {len(plan.routes)} MCVs, not {run.mcvs}")
    return with_replay(problem.stated, plan, verdict)


def _thinned(history: list[Progress], most: int = 500) -> list[Progress]:
    """At most about `most` points, evenly picked, with the first and the last."""
    step = len(history) // most + 1
    return history[:-1:step] + history[-1:]


@cache
def _versions() -> tuple[str, ...]:
    return tuple(f"{name} {version(name)}" for name in ("cocharge", "highspy", "pyomo", "numba"))
