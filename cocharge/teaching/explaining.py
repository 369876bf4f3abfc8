"""`explain`: what the MILP of one instance looks like, and what each constraint is for."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from cocharge.teaching.explanation import Explanation
from cocharge.teaching.modelling import build_model
from cocharge.teaching.running import best_plan, checked_seconds, route_lp, within
from formulation.arcs.constraints import Model
from formulation.arcs.data import routing_blocks
from formulation.arcs.formulas import formula
from formulation.arcs.inspection import (
    family_sizes,
    formula_rows,
    node_rows,
    why_copies,
)
from formulation.arcs.solution import warm_start
from formulation.solvers.driver import lp_bound, solve_built
from instances.checker import check
from instances.instance import Instance
from instances.plan import Plan
from instances.solving.run import Run


def explain(
    instance: Instance,
    *,
    constraint: int | None = None,
    without: Collection[int] = (),
    strengthen: bool = True,
    time_limit: float | None = None,
) -> Explanation:
    """List the virtual nodes, the model's size by family, and the LP bounds beside the optimum.

    Args:
        constraint: Instead, give the rows of this one of (10)–(26), with their slack.
        without: Instead, solve with these left out, and have the checker say what broke.
        strengthen: False shows the model without our cuts and tightening.
        time_limit: Seconds for all the solving together.
    """
    seconds = checked_seconds(time_limit)
    without = tuple(sorted(set(without)))
    if constraint is not None:
        formula(constraint)
    model = build_model(instance, strengthen=strengthen, without=without)
    plan = best_plan(instance, seconds / 2)
    result = Explanation(
        plan=plan,
        nodes=tuple(node_rows(model)),
        why_copies=why_copies(model),
        sizes=tuple(family_sizes(model)),
        constraint=constraint,
        without=without,
    )
    if without:
        relaxed = within(seconds / 2, lambda run: solve_built(model, _from(run, plan)))
        relaxed = relaxed or Plan(status="unknown")
        broken = check(instance, relaxed) if relaxed.found else None
        result = replace(result, relaxed=relaxed, broken=broken)
    elif constraint is not None and plan.found:
        _load_plan(model, plan, seconds / 2)
    if constraint is not None:
        return replace(result, rows=tuple(formula_rows(model, constraint)))
    return result if without else _with_bounds(result, instance, seconds / 6)


def _from(run: Run, plan: Plan) -> Run:
    return replace(run, start=plan if plan.found else None)


def _load_plan(model: Model, plan: Plan, seconds: float) -> None:
    """Put the plan's choices and times in the model, and let an LP fill in the rest."""
    choices = warm_start(model, plan)
    if not choices:  # it takes a detour that the model leaves out as useless
        return
    start = {net.type.id: block.start for block, net in routing_blocks(model)}
    choices += [(start[s.type][s.id], s.start) for s in plan.stops if s.kind == "service"]
    bounds = [variable.bounds for variable, _ in choices]
    for variable, value in choices:
        variable.bounds = value, value
    within(seconds, lambda run: solve_built(model, run))
    for (variable, _), before in zip(choices, bounds, strict=True):
        variable.bounds = before


def _with_bounds(result: Explanation, instance: Instance, seconds: float) -> Explanation:
    plain, strong = (build_model(instance, strengthen=choice) for choice in (False, True))
    return replace(
        result,
        plain_lp_bound=within(seconds, lambda run: lp_bound(plain, run)),
        lp_bound=within(seconds, lambda run: lp_bound(strong, run)),
        route_bound=route_lp(strong.built_from.problem, seconds)[0],
    )
