"""Run HiGHS on a matrix, to a true proof, with a time limit that holds.

On a large model HiGHS can overrun by many seconds, so that is solved in a child process.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import highspy
import numpy as np

from formulation.solvers.child import Channel, run_in_child
from formulation.solvers.job import (
    INTEGER_TOLERANCE,
    PROOF_GAP,
    Floats,
    Job,
    Matrix,
    Outcome,
    Report,
    ShouldStop,
    SolverFailure,
)

# Small cases need few nodes, and would spend most of their time on sub-MIPs, restarts and cuts.
SMALL_MODEL_OPTIONS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}


def run_highs(job: Job, report: Report, should_stop: ShouldStop) -> Outcome:
    """Solve, passing each better solution or bound to `report` on the way."""
    if len(job.matrix.values) < job.tuning.large_nonzeros:
        return _run_here(job, report, should_stop)
    try:
        return run_in_child(partial(_run_as_child, job), job.seconds, report, should_stop)
    except SolverFailure as error:
        raise MemoryError(f"HiGHS most likely ran out of memory: {error}") from None


def write_mps(matrix: Matrix, path: str) -> None:
    """Write a free-format MPS file, whose columns are named c0, c1, ..."""
    if _loaded(matrix, 1).writeModel(path) == highspy.HighsStatus.kError:
        raise SolverFailure(f"cannot write the model to {path}")


def _run_as_child(job: Job, channel: Channel) -> Outcome:
    return _run_here(
        job._replace(seconds=channel.seconds_left), channel.report, channel.should_stop
    )


def _loaded(matrix: Matrix, threads: int) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.passModel(
        len(matrix.cost), len(matrix.row_lower), len(matrix.values),
        int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), matrix.offset,
        matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper,
        matrix.column_starts, matrix.rows, matrix.values, matrix.integer.astype(np.int32),
    )  # fmt: skip
    return highs


def _run(highs: Any) -> Any:
    """HiGHS refuses a number of threads other than that of the pool it already has."""
    if highs.run() == highspy.HighsStatus.kError:
        highs.setOptionValue("threads", 0)
        highs.run()
    return highs.getModelStatus()


def _run_here(job: Job, report: Report, should_stop: ShouldStop) -> Outcome:
    highs = _loaded(job.matrix, job.threads)
    highs.setOptionValue("time_limit", float(job.seconds))
    highs.setOptionValue("mip_rel_gap", max(PROOF_GAP, job.gap))
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", INTEGER_TOLERANCE)
    highs.setOptionValue("random_seed", job.seed % 2**31)
    if len(job.matrix.values) < job.tuning.large_nonzeros:
        for option in SMALL_MODEL_OPTIONS.items():
            highs.setOptionValue(*option)
    if job.start:
        columns, values = zip(*job.start, strict=True)
        highs.setSolution(len(columns), np.array(columns, np.int32), np.array(values, float))
    known = Outcome()

    def on_solution(event: Any) -> None:
        nonlocal known
        known = known._replace(solution=np.array(event.data_out.mip_solution))
        report(known)

    def on_poll(event: Any) -> None:
        nonlocal known
        if should_stop():
            event.interrupt()
        bound = event.data_out.mip_dual_bound
        if known.bound + 1e-4 * abs(bound) < bound < np.inf:
            known = known._replace(bound=bound)
            report(Outcome(bound=bound))

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_poll)
    status, states = _run(highs), highspy.HighsModelStatus
    if status == states.kInfeasible:
        return Outcome(bound=np.inf)
    if status not in (states.kOptimal, states.kTimeLimit, states.kInterrupt):
        return Outcome(known.solution)
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    solution = np.array(highs.getSolution().col_value) if found else None
    if not job.matrix.integer.any():
        return Outcome(
            solution, info.objective_function_value if status == states.kOptimal else -np.inf
        )
    bound = info.mip_dual_bound if info.mip_dual_bound < np.inf else known.bound
    exact = None if solution is None else polished(job, solution)
    return Outcome(solution if exact is None else exact, bound)


def polished(job: Job, solution: Floats) -> Floats | None:
    """The best times and amounts for the solution's integer choices, free of big-M leaks.

    None if those choices were feasible only thanks to a leak.
    """
    matrix, whole = job.matrix, np.round(solution)
    fixed = matrix._replace(
        lower=np.where(matrix.integer, whole, matrix.lower),
        upper=np.where(matrix.integer, whole, matrix.upper),
        integer=np.zeros_like(matrix.integer),
    )
    highs = _loaded(fixed, job.threads)
    if _run(highs) == highspy.HighsModelStatus.kOptimal:
        return np.array(highs.getSolution().col_value)
    return None
