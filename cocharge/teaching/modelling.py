"""The Pyomo model in the user's hands: build it, change it, solve it, export it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException

from cocharge.solving.finishing import described, finish
from cocharge.solving.options import Listener, RunOptions
from cocharge.solving.solve import Interrupted, require_instance
from cocharge.solving.supervisor import Supervised
from cocharge.solving.upper_choice import barred_modes, pinned_problem
from formulation.arcs import model as pyomo_model
from formulation.arcs.constraints import Model
from formulation.arcs.data import model_data
from formulation.solvers.driver import solve_built
from formulation.solvers.export import write_model
from formulation.solvers.standard_form import StandardForm
from instances.checker import check, with_replay
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Plan
from instances.saving import PathLike
from instances.solving.problem import Problem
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
    return model


def export_model(model: Model, path: PathLike) -> None:
    """Write a model as an .lp or .mps file, by the path's suffix."""
    _require_model(model)
    write_model(model, path)


def solve_model(
    model: Model,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    seed: int = 0,
    threads: int = 1,
    gap: float = 0.0,
    progress: Listener | None = None,
) -> Plan:
    """Solve a model from `build_model`, changed or not, and leave the solution in its variables.

    A changed model proves nothing about the rules. So its plan is at most `feasible` and has no
    bound, `reason` says whether it is optimal for the model, and its times are the solver's.
    A solution that breaks the rules raises `InputError`, which names the violations.
    """
    _require_model(model)
    options = RunOptions(
        time_limit=time_limit, seed=seed, threads=threads, gap=gap, mcvs=model.fixed_mcvs
    )
    problem, unchanged = model.built_from.problem, _is_unchanged(model)
    run = options.begin(progress)
    solving = Supervised(lambda: solve_built(model, run, solver), run.stop, run.deadline)
    plan = (finish if unchanged else _finish_changed)(problem, run, solving.result)
    plan = plan.replace(
        method="milp", fixed_modes=model.fixed_modes, interrupted=solving.interrupted
    )
    if plan.interrupted:
        raise Interrupted(plan)
    return plan


def _require_model(model: Any) -> None:
    if not hasattr(model, "fixed_modes"):
        raise InputError(f"expected a model from build_model(), got {model!r:.60}")


def _is_unchanged(model: Model) -> bool:
    if model.built_from.without:
        return False
    try:
        fresh = pyomo_model.build_model(model.built_from)
        return StandardForm(model).same_as(StandardForm(fresh))
    except (InfeasibleConstraintException, InputError):
        return False


def _finish_changed(problem: Problem, run: Run, answer: Plan | None) -> Plan:
    answer = answer or run.board.best_plan() or Plan(status="unknown")
    if answer.status == "infeasible":
        plan = Plan(status="unknown", reason="the model, as changed, has no solution")
    elif not answer.found:
        plan = Plan(status="unknown", reason="the run ended before a plan was found")
    elif not (verdict := check(problem.instance, answer)).ok:
        raise InputError(map(str, verdict.violations), "the solution of the changed model")
    else:
        claim = "optimal" if answer.status == "optimal" else "not proved optimal"
        plan = answer.bare().replace(reason=f"{claim} for the model as changed")
        plan = with_replay(problem.instance, plan, verdict)
    # The history's bounds are the changed model's, so they are left out too.
    board = Scoreboard(clock=run.board.clock)
    return described(problem, replace(run, board=board), plan)
