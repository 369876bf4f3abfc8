"""The method `milp`: build the Pyomo model of a whole problem, and solve it."""

import math
from dataclasses import replace

import numpy as np

from formulation.arcs.data import MAX_ARCS, model_data, require_buildable, total_arcs
from formulation.arcs.model import build_model
from formulation.arcs.nodes import most_energy_kwh, needs_copies, why_recharging_may_help
from formulation.first_plan import first_plan
from formulation.solvers.driver import NO_PLAN_YET, solve_built, with_bound, with_claims
from instances.errors import InternalError
from instances.limits import MAX_MAGNITUDE
from instances.plan import Plan, proves_optimal
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import ROUNDING, FleetType, Problem
from instances.solving.run import Run

LARGE_BATTERY_SEVS = 10  # a battery that fills this many SEVs seldom runs out
BUCKET_SEVS = 11  # fewer are proved before time buckets would repay their size


class _OutOfTime(Exception):
    pass


@in_solver_currency
def solve_milp(problem: Problem, run: Run, solver: str = "highs", strengthen: bool = True) -> Plan:
    """Build and solve the model of a whole problem. The result is no worse than `run.start`."""
    relaxed = tuple(_with_unlimited_battery(problem, kind) for kind in problem.types)
    stages = (
        [relaxed, problem.types] if strengthen and relaxed != problem.types else [problem.types]
    )
    require_buildable(problem, stages[0])
    best, bound = run.start or first_plan(problem, run.mcvs), -math.inf

    def keep(plan: Plan) -> None:
        nonlocal best
        assert plan.cost is not None
        fits = all(r.load_kwh <= problem.type_of(r).battery_kwh + 1e-6 for r in plan.routes)
        if fits and (best is None or best.cost is None or plan.cost <= best.cost + 1e-9):
            best = plan
            run.board.offer_plan(plan.cost, lambda: plan)

    def checkpoint() -> None:
        if run.should_stop():
            raise _OutOfTime

    if best is not None:
        keep(best)
    for types in stages:
        if total_arcs(problem, types) > MAX_ARCS:
            break
        try:
            data = model_data(
                problem,
                mcvs=run.mcvs,
                strengthen=strengthen,
                types=types,
                most_late_min=_most_late_min(problem, best) if strengthen else math.inf,
                checkpoint=checkpoint,
            )
            model = build_model(replace(data, time_buckets=_needs_buckets(problem)), checkpoint)
            checkpoint()
        except _OutOfTime:
            break
        result = solve_built(model, replace(run, start=best), solver, on_plan=keep)
        if result.status == "infeasible":
            if best is not None:
                raise InternalError("the MILP is called infeasible, although a plan exists")
            return result
        if result.found:
            keep(result)
        bound = max(bound, -math.inf if result.lower_bound is None else result.lower_bound)
        if (
            best is not None
            and best.cost is not None
            and proves_optimal(best.cost, bound, ROUNDING)
        ):
            break
    if best is None or best.cost is None:
        return with_bound(NO_PLAN_YET, bound)
    return with_claims(best, best.cost, bound)


def _needs_buckets(problem: Problem) -> bool:
    return problem.parameters.windows == "soft" and bool(problem.may_route.sum() >= BUCKET_SEVS)


def _most_late_min(problem: Problem, known: Plan | None) -> float:
    """No SEV is later than this in any plan that costs no more than `known`.

    Besides its lateness, such a plan pays for an MCV, and for each SEV either its need at the
    lowest price or its cheapest way off the routes.
    """
    rules = problem.parameters
    if known is None or known.cost is None or rules.late_cost_per_h == 0:
        return math.inf
    price = problem.price[[0, *problem.recharge_points]].min()
    least = np.minimum(price * problem.need, problem.off_route_cost).sum()
    least += min(kind.cost for kind in problem.types)
    spare = known.cost * (1 + 1e-6) + 1e-3 - least
    return max(0.0, float(spare)) * 60 / rules.late_cost_per_h


def _with_unlimited_battery(problem: Problem, kind: FleetType) -> FleetType:
    """A relaxation that needs no copies, where it is one and is likely to be exact; else `kind`.

    It is one if only the battery's size could make recharging help. Its bound then holds, and its
    optimum is the true one if each route fits the real battery.
    """
    if not needs_copies(problem, kind) or why_recharging_may_help(problem, kind, 0.0):
        return kind
    if kind.battery_kwh < LARGE_BATTERY_SEVS * problem.need[problem.may_route].mean():
        return kind
    return replace(kind, battery_kwh=min(most_energy_kwh(problem, kind), MAX_MAGNITUDE))
