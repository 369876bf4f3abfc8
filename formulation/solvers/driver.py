"""Solve a built model with the chosen solver, and claim no more than the run proved."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException

from formulation.arcs.constraints import Model
from formulation.arcs.solution import loaded_value, read_plan, warm_start
from formulation.solvers.highs import run_highs
from formulation.solvers.job import Job, Outcome, SolverFailure
from formulation.solvers.objective import currency_of_objective
from formulation.solvers.others import MatrixSolver, find_solver, run_through_pyomo
from formulation.solvers.standard_form import StandardForm
from instances.errors import InputError
from instances.plan import Plan, proves_optimal
from instances.solving.arrays import ROUNDING
from instances.solving.exchange import in_stated_money, is_normalised, normalised_run
from instances.solving.run import Run

BOUND_SOURCE = "branch and bound on the arc MILP"
NO_PLAN_YET = Plan(status="unknown", reason="the solver stopped before it found a plan")


class RefusedForSize(InputError):
    """The solver's licence does not cover so large a model."""


def solve_built(
    model: Model, run: Run, solver: str = "highs", on_plan: Callable[[Plan], None] | None = None
) -> Plan:
    """Solve a model as it stands, and leave the solution in its variables.

    Plans found on the way go to `on_plan`, in the solvers' currency, or else to the scoreboard.
    """
    if is_normalised(run):
        return solve_scaled(model, run, 1.0, solver, on_plan)
    currency = model.built_from.problem.currency
    plan = solve_scaled(model, normalised_run(run, currency), currency.unit, solver, on_plan)
    return in_stated_money(plan, currency, run.board)


def solve_scaled(
    model: Model,
    run: Run,
    unit: float,
    solver: str = "highs",
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """The same with the objective divided by `unit`, and with the solver's word for the status."""
    plan, bound = _solution(model, run, unit, solver, on_plan)
    if plan.cost is not None:
        return with_claims(plan, plan.cost, bound)
    return plan if bound == math.inf else with_bound(plan, bound)


def solve_changed(model: Model, run: Run, solver: str) -> Plan:
    """The same for any `model.cost`. The cost and the bound are its own, and may be negative."""
    currency = currency_of_objective(model)
    plan, bound = _solution(model, normalised_run(run, currency), currency.unit, solver, None)
    return plan.replace(
        cost=None if plan.cost is None else plan.cost * currency.unit,
        lower_bound=bound * currency.unit - currency.doubt if math.isfinite(bound) else None,
    )


def _solution(
    model: Model, run: Run, unit: float, solver: str, on_plan: Callable[[Plan], None] | None
) -> tuple[Plan, float]:
    """A plan with its objective if there is one, and a proved bound."""
    try:
        found, bound = _run(solver, model, run, unit, on_plan)
    except SolverFailure as error:
        kind = RefusedForSize if error.is_for_size else InputError
        raise kind(f"solver: {solver} failed: {error}") from None
    if bound == math.inf:
        return Plan(status="infeasible", reason="the MILP has no solution"), bound
    if not found:
        return NO_PLAN_YET, bound
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(loaded_value(variable), skip_validation=True)
    return read_plan(model).replace(cost=pyo.value(model.cost) / unit), bound


def lp_bound(model: Model, run: Run) -> float | None:
    """The value of the LP relaxation: inf if it is infeasible, None if time ran out."""
    currency = model.built_from.problem.currency
    with _cost_in(currency.unit, model):
        matrix = StandardForm(model).matrix
    relaxed = matrix._replace(integer=np.zeros_like(matrix.integer))
    bound = run_highs(
        Job(relaxed, run.seconds_left, tuning=run.tuning), lambda _: None, run.should_stop
    ).bound
    return None if bound == -math.inf else currency.safe_bound(bound)


def with_bound(plan: Plan, bound: float) -> Plan:
    if bound == -math.inf:
        return plan.replace(lower_bound=None, bound_source=None)
    return plan.replace(lower_bound=max(0.0, bound), bound_source=BOUND_SOURCE)


def with_claims(plan: Plan, cost: float, bound: float) -> Plan:
    status = "optimal" if proves_optimal(cost, bound, ROUNDING) else "feasible"
    return with_bound(plan.replace(status=status, cost=cost), bound)


@contextmanager
def _cost_in(unit: float, model: Model) -> Iterator[None]:
    objective, stated = model.cost, model.cost.expr
    objective.expr = stated if unit == 1 else stated / unit
    try:
        yield
    finally:
        objective.expr = stated


def _run(
    name: str, model: Model, run: Run, unit: float, on_plan: Callable[[Plan], None] | None
) -> tuple[bool, float]:
    """Whether a solution is now loaded in the model, and a proved bound (inf if infeasible)."""
    with _cost_in(unit, model):
        if (solver := find_solver(name)) is None:
            return run_through_pyomo(name, model, run)
        try:
            form = StandardForm(model)
        except InfeasibleConstraintException:
            return False, math.inf
        except InputError:  # the user's changes have made it something other than a matrix
            if name == "highs":
                raise
            return run_through_pyomo(name, model, run)
    return _run_on_matrix(solver, form, model, run, on_plan)


def _run_on_matrix(
    solver: MatrixSolver,
    form: StandardForm,
    model: Model,
    run: Run,
    on_plan: Callable[[Plan], None] | None,
) -> tuple[bool, float]:
    def report(news: Outcome) -> None:
        if (solution := news.solution) is not None:
            cost = form.objective(solution)
            plan = read_plan(model, form.reader(solution)).replace(cost=cost)
            if on_plan is None:
                run.board.offer_plan(cost, lambda: plan)
            else:
                on_plan(plan)
        if news.bound > 0:
            run.board.offer_bound(news.bound, BOUND_SOURCE)

    start = () if run.start is None else form.by_column(warm_start(model, run.start))
    job = Job(form.matrix, run.seconds_left, run.gap, run.seed, run.threads, start, run.tuning)
    outcome = solver(job, report, run.should_stop)
    report(outcome)
    if outcome.solution is not None:
        form.load(outcome.solution)
    return outcome.solution is not None, outcome.bound
