"""The methods that `solve` offers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from cocharge.solving.standing import Solver
from heuristics.settings import GasaSettings, PaperSettings
from instances.errors import InputError
from instances.notes import note
from instances.plan import Plan
from instances.record import Record
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning

METHODS = ("auto", "milp", "exact", "gasa", "gasa-paper")
HEURISTICS = ("gasa", "gasa-paper")

Settings = GasaSettings | PaperSettings | Mapping[str, Any] | None


def checked_settings(method: str, settings: Settings) -> Any:
    """The method's own settings object, from one of those or from a mapping."""
    kind = PaperSettings if method == "gasa-paper" else GasaSettings
    if settings is None or settings == {}:
        return kind()
    if method == "milp":
        raise InputError("settings tune the heuristics, and the method milp has none")
    if isinstance(settings, Record) and not isinstance(settings, kind):
        raise InputError(f"the method {method} takes {kind.__name__}")
    try:
        return kind(**dict(settings))
    except InputError as error:
        raise InputError(error.faults, f"settings of {method}") from None


def prepare(method: str, problem: Problem, settings: Any, solver: str, strengthen: bool) -> Solver:
    """Import and compile what the method is sure to need. None of it counts in the time limit."""
    if method == "milp":
        return _prepare_milp(problem, solver, strengthen)
    from cocharge.solving.compiling import GASA
    from heuristics.gasa import solve_gasa

    if method not in HEURISTICS:
        from cocharge.solving.schedule import run_stages

        return partial(run_stages, search=partial(solve_gasa, settings=settings), method=method)
    from heuristics.paper import solve_gasa_paper

    GASA.compile()
    return partial(solve_gasa if method == "gasa" else solve_gasa_paper, settings=settings)


def compile_ahead(method: str, sevs: int) -> None:
    """What a solve of this size is likely to compile, so that many workers need not each do it."""
    tuning = Tuning()
    if method == "milp" and sevs < tuning.milp_start_from_sevs:
        return
    from cocharge.solving.compiling import EXACT, GASA

    if method in ("milp", *HEURISTICS):
        GASA.compile()
    elif sevs > tuning.plain_up_to_sevs:
        if sevs > tuning.alone_up_to_sevs:
            GASA.compile(EXACT)
        EXACT.compile()


def _prepare_milp(problem: Problem, solver: str, strengthen: bool) -> Solver:
    from formulation.milp import require_small_enough, solve_milp
    from formulation.solvers.others import find_solver

    if solver != "highs":
        find_solver(solver)
    milp = partial(solve_milp, solver=solver, strengthen=strengthen)
    try:
        require_small_enough(problem, strengthen, Tuning())
    except InputError as refusal:
        return partial(_plan_without_search, refusal)
    if not strengthen or problem.size < Tuning().milp_start_from_sevs:
        return milp
    compile_ahead("milp", problem.size)
    return partial(_started_by_gasa, milp)


def _plan_without_search(refusal: InputError, _: Problem, run: Run) -> Plan:
    """A model that is too large costs no plan that is known already."""
    if (plan := run.board.best_plan()) is None:
        raise refusal
    note(f"no search was made: {refusal}")
    return plan.replace(reason=f"no search was made: {refusal}")


def _started_by_gasa(milp: Solver, problem: Problem, run: Run) -> Plan:
    """A MILP solver is slow to find good routes by itself, and prunes far more once it has some."""
    from heuristics.gasa import solve_gasa

    brief = replace(run, iterations=run.tuning.milp_start_generations)
    start = solve_gasa(problem, brief.within(run.tuning.search_share * run.seconds_left))
    if start.cost is None:
        return milp(problem, run)
    plan = milp(problem, replace(run, start=start))
    return plan.replace(reason=plan.reason or "the MILP started from a plan by GASA")
