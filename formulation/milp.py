"""The method `milp`: build the Pyomo model of a whole problem, and solve it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulation.arcs.data import (
    MAX_ARCS,
    can_strengthen,
    model_data,
    require_buildable,
    total_arcs,
)
from formulation.arcs.model import build_model
from formulation.arcs.nodes import most_energy_kwh, needs_copies, why_recharging_may_help
from formulation.first_plan import first_plan
from formulation.solvers.driver import (
    NO_PLAN_YET,
    RefusedForSize,
    solve_built,
    with_bound,
    with_claims,
)
from instances.errors import InternalError
from instances.limits import MAX_MAGNITUDE
from instances.notes import note
from instances.plan import Plan, proves_optimal
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import ROUNDING, FleetType, Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning


class _OutOfTime(Exception):
    pass


class _Size(NamedTuple):
    """What a model has beyond the rules. All sizes have the same optimum."""

    name: str
    time_buckets: bool = False
    cuts: bool = False
    fewest_bookings: bool = False


@in_solver_currency
def solve_milp(problem: Problem, run: Run, solver: str = "highs", strengthen: bool = True) -> Plan:
    """Build and solve the model of a whole problem. The result is no worse than `run.start`."""
    strengthen = strengthen and can_strengthen(problem)
    require_small_enough(problem, strengthen, run.tuning)
    stages, sizes = (
        _fleets(problem, strengthen, run.tuning),
        _sizes(problem, strengthen, run.tuning),
    )
    best, bound = run.start or first_plan(problem, run.mcvs), -math.inf

    def keep(plan: Plan) -> None:
        nonlocal best
        assert plan.cost is not None
        fits = all(r.load_kwh <= problem.type_of(r).start_kwh + 1e-6 for r in plan.routes)
        if fits and (best is None or best.cost is None or plan.cost <= best.cost + 1e-9):
            best = plan
            run.board.offer_plan(plan.cost, lambda: plan)

    def checkpoint() -> None:
        if run.should_stop():
            raise _OutOfTime

    def solve_for(types: Sequence[FleetType]) -> Plan:
        """By the strongest model that the solver accepts."""
        while True:
            size = sizes[0]
            data = model_data(
                problem,
                mcvs=run.mcvs,
                strengthen=strengthen,
                every_slot_up_to=0 if size.fewest_bookings else run.tuning.every_slot_bookings,
                types=types,
                most_late_min=_most_late_min(problem, best) if strengthen else math.inf,
                checkpoint=checkpoint,
            )
            data = replace(data, strengthen=size.cuts, time_buckets=size.time_buckets)
            model = build_model(data, checkpoint)
            checkpoint()
            try:
                return solve_built(model, replace(run, start=best), solver, on_plan=keep)
            except RefusedForSize:
                if len(sizes) == 1:
                    raise
                del sizes[0]
                note(f"the model is too large for {solver}'s licence; trying it {sizes[0].name}")

    if best is not None:
        keep(best)
    for types in stages:
        if total_arcs(problem, types) > MAX_ARCS:
            break
        try:
            result = solve_for(types)
        except _OutOfTime:
            break
        except RefusedForSize:
            if types is stages[0] or best is None:
                raise
            note(f"the model with recharging is too large for {solver}'s licence, and is left out")
            break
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


def require_small_enough(problem: Problem, strengthen: bool, tuning: Tuning) -> None:
    require_buildable(problem, _fleets(problem, strengthen, tuning)[0])


def _fleets(problem: Problem, strengthen: bool, tuning: Tuning) -> list[tuple[FleetType, ...]]:
    """The fleets to solve for in turn: a relaxed one first, where that is likely to be exact."""
    relaxed = tuple(_with_unlimited_battery(problem, kind, tuning) for kind in problem.types)
    return [relaxed, problem.types] if strengthen and relaxed != problem.types else [problem.types]


def _sizes(problem: Problem, strengthen: bool, tuning: Tuning) -> list[_Size]:
    """The models to offer a solver whose licence may limit their size, strongest first."""
    sizes = [_Size("without time buckets", cuts=strengthen)]
    is_soft = problem.parameters.windows == "soft"
    if strengthen and is_soft and problem.may_route.sum() >= tuning.bucket_sevs:
        sizes.insert(0, _Size("in full", time_buckets=True, cuts=True))
    if any(map(problem.is_booked, problem.stations)):
        sizes.append(_Size("with fewer bookings", cuts=strengthen, fewest_bookings=True))
    if strengthen:
        sizes.append(_Size("without cuts", fewest_bookings=True))
    return sizes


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


def _with_unlimited_battery(problem: Problem, kind: FleetType, tuning: Tuning) -> FleetType:
    """A relaxation that needs no copies, where it is one and is likely to be exact; else `kind`.

    It is one if only the battery's size could make recharging help. Its bound then holds, and its
    optimum is the true one if each route fits the real battery.
    """
    if not needs_copies(problem, kind) or why_recharging_may_help(problem, kind, 0.0):
        return kind
    if kind.start_kwh < tuning.large_battery_sevs * problem.need[problem.may_route].mean():
        return kind
    enough = min(most_energy_kwh(problem, kind), MAX_MAGNITUDE)
    return replace(kind, battery_kwh=enough, start_kwh=enough)
