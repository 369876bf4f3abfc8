"""How `auto` and `exact` share their time between GASA and the exact method."""

from __future__ import annotations

from dataclasses import replace

from cocharge.solving.further_search import Solver, searching_further
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.run import Run

# Shares of the time limit, where a large case is bounded first.
_FIRST_PLAN_SHARE, _BOUND_SHARE = 0.03, 0.4
_OVERRUN_SHARE = 0.75  # on a slow machine; a bound that is cut short gains nothing


def compile_for(method: str, problem: Problem, seconds: float) -> None:
    """Compile what only some cases need, so that the others never wait for it."""
    if method in ("auto", "exact"):
        from formulation.routes import time_grid, trips

        if time_grid.pays(problem, seconds):
            time_grid.compile_kernels()
        if trips.pays(problem):
            trips.compile_kernels()


def search_seconds(method: str, sevs: int, seconds: float) -> float:
    """GASA's part of the time: enough to settle on a small case, and most of it on a large one."""
    enough = 0.05 + 0.001 * sevs**2
    share = 0.25 if method == "exact" else min(0.9, 0.3 + sevs / 3000)
    return min(enough, share * seconds)


def search_then_prove(
    search: Solver, prove: Solver, method: str, problem: Problem, run: Run
) -> Plan:
    from formulation.routes import time_grid

    counted, seconds = run.iterations is not None, run.seconds_left
    budget, proving = search_seconds(method, problem.size, seconds), seconds
    # The bound on a grid ends by itself, so it goes first and leaves GASA all the rest.
    bound_first = (
        method == "auto" and not counted and time_grid.pays(problem, _BOUND_SHARE * seconds)
    )
    if bound_first:
        budget, proving = _FIRST_PLAN_SHARE * seconds, _OVERRUN_SHARE * seconds
    found = search(problem, run if counted else run.within(budget))
    if run.should_stop():
        return found.replace(
            method="gasa",
            reason=found.reason or "GASA alone; the run ended before the exact method",
        )

    start = found.replace(reason=None) if found.found else run.start
    run_on, first = replace(run, start=start), search_seconds("exact", problem.size, seconds)
    with searching_further(search, problem, run_on, 2 * first) as further:
        further.takes_turns &= not bound_first
        exactly = replace(run_on, iterations=None, pause=further.take_turn)
        proved = prove(problem, exactly.within(proving))
    for plan in further.plans:
        found = plan if _is_cheaper(plan, found) else found
    if proved.status == "infeasible":
        return proved.replace(method="exact")
    setback = f": {proved.reason}" if proved.reason and proved.status != "optimal" else ""
    bounded = f"GASA found the plan; the exact method stopped short of a proof{setback}"
    if _is_cheaper(proved, found):
        reason = "the exact method found this plan, with GASA run first"
        reason += setback and f", but stopped short of a proof{setback}"
        best = proved.replace(method="exact", reason=reason)
    elif proved.status == "optimal":
        reason = "GASA found the plan, and the exact method proved it optimal"
        best = proved.replace(method="exact", reason=reason)
    elif found.found:
        best = found.replace(method="gasa", reason=bounded)
    else:
        reasons = filter(None, (found.reason, proved.reason))
        best = found.replace(method="gasa", reason="; ".join(reasons) or None)
    best = best.replace(lower_bound=proved.lower_bound, bound_source=proved.bound_source)

    # Where the exact method can do no more, the time that is left goes back to the search.
    within_gap = best.gap is not None and best.gap <= run.gap
    if best.status == "optimal" or within_gap or counted or run.should_stop():
        return best
    # A whole cooling ends cheaper than one that takes up a hasty plan.
    start = best if best.found and not bound_first else run.start
    again = search(problem, replace(run, start=start, seed=run.seed + 1))
    if _is_cheaper(again, best):
        return again.replace(
            method="gasa",
            reason=bounded,
            lower_bound=best.lower_bound,
            bound_source=best.bound_source,
        )
    return best


def _is_cheaper(plan: Plan, other: Plan) -> bool:
    return plan.cost is not None and (other.cost is None or plan.cost < other.cost - 1e-6)
