"""The exact method on the route formulation: its entry points."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache

from formulation.routes import cheap_bound, time_grid, trips
from formulation.routes.master.bookings import fit_the_master
from formulation.routes.master.duals import Fleet
from formulation.routes.master.restricted import LpFailure
from formulation.routes.master.separation import violated_cuts
from formulation.routes.search.column_generation import TooHard
from formulation.routes.search.tree import Tree
from instances.errors import InputError, InternalError
from instances.generator import generate
from instances.plan import Plan, proves_optimal
from instances.solving.compiled import announcing_compilation
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import ROUNDING, Problem
from instances.solving.run import Run, Scoreboard

MAX_PRICED_NODES = 2_500  # SEVs and recharge points; pricing holds square matrices for each type
MAX_MILP_SEVS = 15  # past this the arc MILP is no use as a last resort
_TREE_AFTER_GRID = 15  # times as long as the bound on a grid took, which the tree needs to pass it
_WIDE_GAP = 0.05  # left by the grid: a sign that the battery binds, which only the tree prices
_USUAL_EXCESS = 1.1  # of a large case's optimum over the cheap bound
_TRIP_SHARE = 0.5  # of the time, at most
_MANY_REFILLS = 2.0  # batteries for each route, past which pricing in a free order is very slow
_CUBED_SEVS_PER_S = 1_000  # that the root's LP then gets through
_FINE_GRID = "there are too many ways to book a plug; a larger slot_min gives fewer"


@in_solver_currency
def solve_exact(problem: Problem, run: Run) -> Plan:
    """The best plan and bound that the time allows. The result is no worse than `run.start`."""
    fleet = _fleet(problem, run)
    if fleet.fewest > fleet.most:
        return Plan(status="infeasible", reason=f"no plan has exactly {run.mcvs} MCVs")
    plan = Plan(cost=0.0) if problem.size == 0 else run.start
    bound, source = run.board.lower_bound, cheap_bound.SOURCE
    if bound is None or run.board.bound_source != source:
        bound = cheap_bound.cheap_bound(problem, run.mcvs)
    run.board.offer_bound(bound, source)
    tree_pays = _can_price(problem)
    if time_grid.pays(problem, run.seconds_left):
        began, estimate = time.monotonic(), run.board.cost or 1.25 * bound
        relaxed = problem if fit_the_master(problem) else problem.without_queues()
        guess = min(estimate, _USUAL_EXCESS * bound)  # a city's first plan is far too dear
        if (on_grid := time_grid.grid_bound(relaxed, fleet, guess, run)) > bound:
            bound, source = on_grid, time_grid.SOURCE
        if plan is not None and bound > (1 - _WIDE_GAP) * estimate:
            tree_pays &= run.seconds_left > _TREE_AFTER_GRID * (time.monotonic() - began)
    first_bound = bound  # the tree steers by its own progress, which a better one would hide
    if trips.pays(problem):
        cutoff = 2 * bound if plan is None or plan.cost is None else plan.cost
        brief = run.within(_TRIP_SHARE * run.seconds_left)
        if (by_trips := trips.trip_bound(problem, fleet, cutoff, brief)) > bound:
            bound, source = by_trips, trips.SOURCE
            tree_pays &= plan is None or bound < (1 - run.gap) * cutoff
    if not tree_pays:
        return _result(plan, bound, source, run, "" if fit_the_master(problem) else _FINE_GRID)

    tree = None
    with suppress(TimeoutError):
        tree = Tree(problem, fleet, run)
        tree.root.bound = first_bound
        if source == trips.SOURCE and _is_hopeless(tree, run):
            return _result(plan, bound, source, run)
        while tree.step():
            pass
    if tree is None:
        return _result(plan, bound, source, run)
    plan, reached = tree.incumbent.plan, tree.frontier.bound
    if plan is None and reached >= tree.incumbent.ceiling:
        return Plan(status="infeasible", reason="no set of routes and transfers serves every SEV")
    if reached > bound:
        bound, source = reached, tree.source
    failures = "; ".join(tree.failures)
    result = _result(plan, bound, source, run, failures)
    settled = result.status == "optimal" or bound >= tree.incumbent.cutoff
    if settled or run.should_stop() or problem.size > MAX_MILP_SEVS:
        return result
    return _by_milp(problem, result, run, failures)


def root_bound(problem: Problem, run: Run) -> float | None:
    """The value of the route LP, with no cuts or branches.

    It is inf where that LP is infeasible, and None where size or time puts it out of reach.
    """
    fleet = _fleet(problem, run)
    if fleet.fewest > fleet.most:
        return math.inf
    if not _can_price(problem):
        return None if problem.size else 0.0
    with suppress(TimeoutError, TooHard, LpFailure):
        tree = Tree(problem.normalised, fleet, replace(run, start=None, board=Scoreboard()))
        tree.warm_up()
        if tree.start_pricing_battery(tree.root, tree.relax(tree.root)[1].solution, share=0.0):
            tree.relax(tree.root)
        is_feasible = tree.root.bound < tree.incumbent.ceiling
        return problem.currency.safe_bound(tree.root.bound) if is_feasible else math.inf
    return None


@cache
def compile_kernels() -> None:
    """Compile every kernel, or load it from the cache."""
    with announcing_compilation("the exact method"):
        problem = Problem(generate(5))
        tree = Tree(problem, _fleet(problem, Run()), Run())
        solution, duals, *_ = tree.relax(tree.root)[1]
        violated_cuts(solution, most=1)
        duals.reduced_costs(solution.routes)
        prices = tree.pricer.prices(duals, tree.root.arcs, ~tree.root.with_battery)
        tree.pricer.fix_arcs(prices, gap=1.0)


def _is_hopeless(tree: Tree, run: Run) -> bool:
    """Whether the tree would take longer than is left to pass the bound by trips."""
    refills, size = tree.pricer.refills(tree.incumbent.routes), tree.pricer.problem.size
    return bool(refills.max() > _MANY_REFILLS) and size**3 > _CUBED_SEVS_PER_S * run.seconds_left


def _can_price(problem: Problem) -> bool:
    nodes = problem.size + len(problem.recharge_points)
    fits = len(problem.types) * nodes**2 <= MAX_PRICED_NODES**2
    return problem.size > 0 and fits and fit_the_master(problem)


def _fleet(problem: Problem, run: Run) -> Fleet:
    most = problem.most_mcvs
    return Fleet(0, most) if run.mcvs is None else Fleet(run.mcvs, min(most, run.mcvs))


def _by_milp(problem: Problem, known: Plan, run: Run, failures: str) -> Plan:
    """Where the tree ended with a gap, the arc MILP may yet close it."""
    from formulation.milp import solve_milp

    try:
        plan = solve_milp(problem, replace(run, start=known if known.found else None))
    except InputError:  # too large, with all its copies of recharge points
        return known
    if plan.status == "infeasible":
        return plan
    best = max(known, plan, key=lambda result: result.lower_bound or 0.0)
    return _result(plan, best.lower_bound or 0.0, best.bound_source or "", run, failures)


def _result(plan: Plan | None, bound: float, source: str, run: Run, failures: str = "") -> Plan:
    """The plan with its bound. A feasible plan has a reason only if something went wrong."""
    if plan is None or plan.cost is None:
        stopped = "the exact method stopped before it found a plan"
        plan = Plan(status="unknown", reason=f"{stopped}: {failures}" if failures else stopped)
    # A plan from elsewhere may use the checker's slack, and so cost a little under the optimum.
    elif bound > plan.cost * (1 + 1e-5) + 1e-3:
        raise InternalError(f"the bound {bound} ({source}) is above a plan's cost, {plan.cost}")
    else:
        status = "optimal" if proves_optimal(plan.cost, bound, ROUNDING) else "feasible"
        plan = plan.replace(status=status, reason=failures or None)
    run.board.offer_bound(bound, source)
    return plan.replace(lower_bound=bound, bound_source=source)
