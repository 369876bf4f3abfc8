"""`solve`: from an instance to a checked plan."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cocharge.solving.binding import with_diagnosis
from cocharge.solving.certifying import save_certificate
from cocharge.solving.finishing import finish, tidied_plan
from cocharge.solving.margin import on_real_data, stretched
from cocharge.solving.methods import (
    HEURISTICS,
    METHODS,
    Settings,
    checked_settings,
    prepare,
)
from cocharge.solving.options import Listener, RunOptions
from cocharge.solving.standing import Solver
from cocharge.solving.supervisor import Supervised
from cocharge.solving.upper_choice import obvious_answer, pinned_problem
from formulation.routes import cheap_bound
from instances.checker import check
from instances.errors import InputError, suggestion
from instances.instance import Instance
from instances.notes import note
from instances.plan import Plan
from instances.saving import PathLike, require_writable
from instances.solving.problem import Problem
from instances.solving.run import Run

FINISHING_SECONDS_PER_SEV = 2e-4  # kept back from the time limit, to tidy and check the plan
FIRST_PLAN_SECONDS_PER_SEV = 5e-4  # a first plan is waited for so long, however short the limit


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `plan` is the checked result so far; `table` has any gaps so far."""

    def __init__(self, plan: Plan, table: Any = None) -> None:
        super().__init__(plan)
        self.plan, self.table = plan, table


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    iterations: int | None = None,
    gap: float = 0.0,
    modes: Any = None,
    mcvs: int | None = None,
    start: Plan | None = None,
    solver: str = "highs",
    strengthen: bool = True,
    settings: Settings = None,
    progress: Listener | None = None,
    diagnose: bool = True,
    certificate: PathLike | None = None,
    margin: float = 0.0,
) -> Plan:
    """Find a plan of least cost, and as good a lower bound as the method can prove.

    Args:
        method: `auto` (GASA, then the exact method), `milp`, `exact`, `gasa` or `gasa-paper`.
        time_limit: Seconds, not counting a first compile. The default is 60, or no limit where
            a heuristic is given `iterations`.
        iterations: Stop GASA after this many generations. One seed and one number of threads
            then always give one plan.
        gap: Stop once (cost − bound) / cost is at most this.
        modes: Solve the lower level for these modes: a mapping from SEV id to `mobile`,
            `fixed` or `skipped`, a plan, or a file of either. SEVs that are not named stay free.
        mcvs: Use exactly this many MCVs, each serving at least one SEV.
        start: A valid plan to start from. The result is never worse.
        solver: Another Pyomo solver for the MILP. It makes `auto` mean `milp`.
        strengthen: False leaves the MILP as the paper has it. It makes `auto` mean `milp`.
        settings: `GasaSettings` or `PaperSettings`, or a mapping of their fields.
        progress: Called with a `Progress` whenever the cost or the bound improves, from the
            solver's thread.
        diagnose: With no plan, spend some of the time left on a conflict and on what binds.
        certificate: Save a certificate of a bound in this file, for `verify`. Making it may take
            as long again as the time limit.
        margin: Plan as if drives and charges took longer, and drives more energy, by this share.
            The result is priced on the real data, for which it has no bound.

    Raises:
        InputError: An argument cannot be used. An infeasible instance is a status, not an error.
        Interrupted: On Ctrl-C, with the best plan so far.
    """
    require_instance(instance)
    options = RunOptions(
        time_limit=time_limit, seed=seed, threads=threads, iterations=iterations, gap=gap,
        mcvs=mcvs, margin=margin,
    )  # fmt: skip
    real, margin = instance, options.margin
    instance = stretched(real, margin) if margin else real
    method = _chosen_method(method, options, milp_options=solver != "highs" or not strengthen)
    settings = checked_settings(method, settings)
    require_writable([certificate])
    problem, given = pinned_problem(instance, modes)
    start = None if start is None else _checked_start(problem, start, mcvs, margin)

    answer = obvious_answer(instance, problem, given, mcvs)
    chosen, interrupted = None, False

    if answer is None:
        preparing = Supervised(
            lambda: prepare(method, problem, settings, solver, strengthen), threading.Event()
        )
        chosen, interrupted = preparing.result, preparing.interrupted

    run = options.begin(progress, by_count=iterations is not None and method in HEURISTICS)
    reserve = min(FINISHING_SECONDS_PER_SEV * problem.size, run.seconds_left / 2)
    run = replace(run, start=start, deadline=run.deadline - reserve)
    if start is not None and start.cost is not None:
        run.board.offer_plan(start.cost, lambda: start)
    if answer is None:
        _offer_fallbacks(problem, run)
    if chosen is not None and not interrupted:
        due = max(run.deadline, time.monotonic() + FIRST_PLAN_SECONDS_PER_SEV * problem.size)
        solving = _on_the_clock(lambda: _bound_and_solve(chosen, problem, run), run, due)
        answer, interrupted = solving.result, solving.interrupted
        if solving.ran_out_of_memory and run.board.cost is None:
            raise MemoryError

    finishing = Supervised(lambda: finish(problem, run, answer))
    interrupted |= finishing.interrupted
    assert finishing.result is not None
    plan = finishing.result.replace(
        method=finishing.result.method or method,
        fixed_modes=tuple(given.items()),
    )
    if diagnose and not plan.found and not interrupted:
        plan, interrupted = _diagnosed(problem, run, chosen, plan)
    if margin:
        plan = on_real_data(real, plan, margin)
    if certificate is not None and not interrupted:
        try:
            interrupted = save_certificate(real, plan, certificate, time_limit, gap)
        except InputError as error:  # as on a full disk, which must not cost the plan
            note(f"the certificate is not saved: {error}")
    plan = plan.replace(interrupted=interrupted)
    if interrupted:
        raise Interrupted(plan)
    return plan


def _diagnosed(problem: Problem, run: Run, solver: Solver | None, plan: Plan) -> tuple[Plan, bool]:
    """The result with what binds, and whether Ctrl-C cut the search for that short."""
    run = replace(run, deadline=run.deadline + run.board.clock.stopped_seconds)
    deadline = max(run.deadline, time.monotonic())
    asking = _on_the_clock(lambda: with_diagnosis(problem, run, solver, plan), run, deadline)
    return asking.result or plan, asking.interrupted


def _on_the_clock(work: Callable[[], Plan], run: Run, deadline: float) -> Supervised[Plan]:
    clock = run.board.clock
    before = clock.stopped_seconds
    return Supervised(work, run.stop, deadline, lambda: clock.stopped_seconds - before)


def require_instance(instance: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, got {instance!r:.60}; read it with load() first")


def _offer_fallbacks(problem: Problem, run: Run) -> None:
    """Where no SEV needs an MCV or a booking, there is a plan before any search begins."""
    if not run.mcvs and math.isfinite(cost := float(problem.fallback_cost.sum())):
        run.board.offer_plan(cost, lambda: problem.plan((), cost=cost))


def _bound_and_solve(solver: Solver, problem: Problem, run: Run) -> Plan:
    # Its own margin for rounding is relative, so it holds however far apart the prices are.
    bound = problem.currency.unit * cheap_bound.cheap_bound(problem.normalised, run.mcvs)
    run.board.offer_bound(bound, cheap_bound.SOURCE)
    return solver(problem, run)


def _chosen_method(method: str, options: RunOptions, milp_options: bool) -> str:
    if method not in METHODS:
        raise InputError(f"method: unknown name {method!r}; {suggestion(str(method), METHODS)}")
    if milp_options and method not in ("auto", "milp"):
        raise InputError(
            f"the solver and the strengthening belong to the method milp, not {method}"
        )
    method = "milp" if milp_options else method
    if method == "milp" and options.iterations is not None:
        raise InputError("iterations counts GASA's generations, and the method milp has none")
    return method


def _checked_start(problem: Problem, start: Plan, mcvs: int | None, margin: float = 0.0) -> Plan:
    """The bare routes and transfers of a starting plan, at their true cost."""
    if not (verdict := check(problem.instance, start)).ok:
        which = "the starting plan, with the margin" if margin else "the starting plan"
        raise InputError(map(str, verdict.violations), which)
    # Tidying takes out what the checker's slack let through, so that no bound can exceed it.
    plan = tidied_plan(problem, start.bare())
    if not (verdict := check(problem.instance, plan)).ok:
        raise InputError(map(str, verdict.violations), "the starting plan, timed exactly")
    if mcvs is not None and len(plan.routes) != mcvs:
        raise InputError(f"has {len(plan.routes)} MCVs, not {mcvs}", "the starting plan")
    return plan.replace(cost=verdict.cost)
