"""The Pyomo model in the user's hands: build it, change it, solve it, export it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException

from cocharge.solving.finishing import described, exceeds, finish
from cocharge.solving.options import Listener, RunOptions
from cocharge.solving.solve import Interrupted, _checked_start, require_instance
from cocharge.solving.supervisor import Supervised
from cocharge.solving.upper_choice import barred_modes, pinned_problem
from cocharge.teaching.families import ModelDisplay, require_model
from formulation.arcs import model as pyomo_model
from formulation.arcs.constraints import Model
from formulation.arcs.data import model_data, routing_blocks
from formulation.arcs.inspection import full_name
from formulation.solvers.admission import least_objective
from formulation.solvers.driver import solve_built, solve_changed
from formulation.solvers.export import write_model
from formulation.solvers.objective import as_cost, currency_of_objective, objective_of
from formulation.solvers.standard_form import StandardForm
from instances.checker import check, with_replay
from instances.errors import InputError
from instances.instance import Instance
from instances.notes import note
from instances.plan import OPTIMALITY_TOLERANCE, Plan
from instances.saving import PathLike
from instances.solving.run import Run, Scoreboard


def build_model(
    instance: Instance,
    *,
    modes: Any = None,
    mcvs: int | None = None,
    strengthen: bool = True,
    without: Collection[int] = (),
    keep_copies: bool = False,
) -> Model:
    """The Pyomo `ConcreteModel` of the paper's (10)–(26).

    Where the instance lists MCV types, each type's routes are on the block `mcv_type[id]`.

    Args:
        modes, mcvs: Fix the upper level's choice, as in `solve`.
        strengthen: False leaves out our cuts and tightening.
        without: Numbers of the paper's constraints to leave out. This also turns off
            `strengthen`, whose cuts would go on enforcing them.
        keep_copies: Keep the copies of recharge points even where recharging cannot help.
            A constraint of your own may make it help.
    """
    require_instance(instance)
    problem, given = pinned_problem(instance, modes)
    if barred := barred_modes(instance, given):
        raise InputError(barred)
    data = model_data(
        problem,
        mcvs=RunOptions(mcvs=mcvs).mcvs,
        strengthen=strengthen,
        without=without,
        keep_copies=keep_copies,
    )
    model = pyomo_model.build_model(data)
    model.fixed_modes = tuple(given.items())
    model._repr_markdown_ = ModelDisplay(model)
    return model


def export_model(model: Model, path: PathLike) -> None:
    """Write a model as an .lp or .mps file, by the path's suffix."""
    require_model(model)
    write_model(model, path)


def solve_model(
    model: Model,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    seed: int = 0,
    threads: int = 1,
    gap: float = 0.0,
    start: Plan | None = None,
    progress: Listener | None = None,
) -> Plan:
    """Solve a model from `build_model`, changed or not, and leave the solution in its variables.

    The plan's `cost` is the checker's. Its `model_cost` is the value of the model's own objective,
    and `model_bound` a proved bound on that: a lower one, unless the objective is maximised.

    A changed model proves nothing about the rules. So its plan is at most `feasible` and has no
    `lower_bound`, `reason` says whether it is optimal for the model, and its times are the
    solver's. A solution that breaks the rules raises `InputError`, which names the violations.

    Args:
        start: A valid plan to start from. If the model admits it, the result is never worse.
    """
    require_model(model)
    options = RunOptions(
        time_limit=time_limit, seed=seed, threads=threads, gap=gap, mcvs=model.fixed_mcvs
    )
    return _solved(model, options, solver, start, progress, must_keep_rules=True)


def model_bound(model: Model, time_limit: float | None = None, start: Plan | None = None) -> Plan:
    """The result of `solve_model`, whose `model_bound` is a lower bound on any `admitted_cost`.

    Where the solution breaks the rules, the status is `unknown`, and there is still a bound.
    """
    _require_minimised(model)
    options = RunOptions(time_limit=time_limit, mcvs=model.fixed_mcvs)
    return _solved(model, options, "highs", start, None, must_keep_rules=False)


def admitted_cost(model: Model, plan: Plan) -> float | None:
    """The plan's cost by the model's objective, or None unless model and checker both accept it.

    Its routes, transfers, bookings, start times and amounts are taken as they are. All other
    variables get the best values that go with those. The model is left as it was.
    """
    _require_minimised(model)
    is_valid = check(model.built_from.problem.instance, plan).ok
    return least_objective(model, plan) if is_valid else None


def _refuse_fractions(model: Model) -> None:
    """The solution of a relaxed model is no plan, and the checker's faults would only mislead."""
    families = [model.mcvs, model.transfer, *(block.drive for block, _ in routing_blocks(model))]
    chosen = [variable for family in families for variable in family.values()]
    if split := [v for v in chosen if v.value and abs(v.value - round(v.value)) > 1e-6]:
        raise InputError(
            f"the solution is fractional, so it is no plan: {full_name(split[0])} is "
            f"{split[0].value:.3g}, and the objective is {objective_of(model)():.2f}. The "
            "variables keep it, and plot_relaxation(model) draws it"
        )


def _require_minimised(model: Any) -> None:
    require_model(model)
    if not objective_of(model).is_minimizing():
        raise InputError("a gap needs an objective that is minimised, and this one is maximised")


def _is_unchanged(model: Model) -> bool:
    objective = objective_of(model)
    is_cost = objective is model.component("cost") and objective.is_minimizing()
    if model.built_from.without or not is_cost:
        return False
    try:
        fresh = pyomo_model.build_model(model.built_from)
        return StandardForm(model).same_as(StandardForm(fresh))
    except (InfeasibleConstraintException, InputError):
        return False


def _solved(
    model: Model,
    options: RunOptions,
    solver: str,
    start: Plan | None,
    progress: Listener | None,
    must_keep_rules: bool,
) -> Plan:
    problem = model.built_from.problem
    if _is_unchanged(model):
        start = None if start is None else _checked_start(problem, start, options.mcvs)
        run = _begun(options, start, progress)
        solving = Supervised(lambda: solve_built(model, run, solver), run.stop, run.deadline)
        plan = finish(problem, run, solving.result)
        plan = plan.replace(model_cost=plan.cost, model_bound=plan.lower_bound)
    else:
        run = _begun(options, None if start is None else _priced_start(model, start), progress)
        with as_cost(model) as sign:
            solving = Supervised(lambda: solve_changed(model, run, solver), run.stop, run.deadline)
        if must_keep_rules and solving.result and solving.result.found and not solving.interrupted:
            _refuse_fractions(model)
        plan = _finish_changed(model, run, solving.result, sign, must_keep_rules)
    plan = plan.replace(
        method="milp", fixed_modes=model.fixed_modes, interrupted=solving.interrupted
    )
    if plan.interrupted:
        raise Interrupted(plan)
    return plan


def _begun(options: RunOptions, start: Plan | None, progress: Listener | None) -> Run:
    run = replace(options.begin(progress), start=start)
    if start is not None and start.cost is not None:
        run.board.offer_plan(start.cost, lambda: start)
    return run


def _priced_start(model: Model, start: Plan) -> Plan:
    """With the changed model's objective for its cost, or with none if it is only a hint."""
    if not (verdict := check(model.built_from.problem.instance, start)).ok:
        raise InputError(map(str, verdict.violations), "the starting plan")
    try:
        cost, reason = least_objective(model, start), "the model does not admit it as it is"
    except InputError as error:  # as for a model that is not linear
        cost, reason = None, str(error)
    if cost is None:
        note(f"the starting plan is only a hint: {reason}")
    return start.bare().replace(cost=cost)


def _finish_changed(
    model: Model, run: Run, answer: Plan | None, sign: int, must_keep_rules: bool
) -> Plan:
    """The answer and the scoreboard have the model's objective, times `sign`."""
    problem, negligible = model.built_from.problem, currency_of_objective(model).negligible
    answer = answer or Plan(status="unknown", lower_bound=run.board.lower_bound)
    cost, bound, best = answer.cost, answer.lower_bound, answer
    posted = run.board.cost
    if posted is not None and (cost is None or exceeds(cost, posted, negligible)):
        cost, best = posted, run.board.best_plan() or answer
    if cost is not None and bound is not None and cost - bound <= negligible:
        # Past rounding, the solver's bound and the solution contradict each other.
        bound = None if exceeds(bound, cost, negligible) else cost
    if cost is None and answer.status == "infeasible":
        plan = Plan(status="unknown", reason="the model, as changed, has no solution")
    elif cost is None:
        plan = Plan(status="unknown", reason="the run ended before a plan was found")
    elif (verdict := check(problem.instance, best)).ok:
        is_proved = bound is not None and cost - bound <= OPTIMALITY_TOLERANCE * abs(cost)
        claim = "optimal" if is_proved else "not proved optimal"
        plan = best.bare().replace(reason=f"{claim} for the model as changed")
        plan = with_replay(problem.instance, plan, verdict)
    else:
        error = InputError(map(str, verdict.violations), "the solution of the changed model")
        if must_keep_rules:
            raise error
        plan, cost = Plan(status="unknown", reason=str(error)), None
    plan = plan.replace(model_cost=cost and sign * cost, model_bound=bound and sign * bound)
    # The history's costs and bounds are the changed model's, so they are left out.
    board = Scoreboard(clock=run.board.clock)
    return described(problem, replace(run, board=board), plan)
