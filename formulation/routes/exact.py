"""Branch, price and cut on the route formulation: its entry points."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache

from formulation.routes import cheap_bound
from formulation.routes.lp import LpFailure
from formulation.routes.master.bookings import fit_the_master
from formulation.routes.master.duals import Fleet
from formulation.routes.master.restricted import Solution
from formulation.routes.master.separation import violated_cuts
from formulation.routes.search.column_generation import TooHard
from formulation.routes.search.tree import Tree
from instances.errors import InternalError
from instances.generator import generate
from instances.plan import Plan, proves_optimal
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import ROUNDING, Problem
from instances.solving.rules import DRIVEN_TRANSFERS, PAPER, REAL_FLEETS, unknown_to
from instances.solving.run import Run, Scoreboard

# The tree needs pricing to miss no route and to overprice none, the master to have every way off
# the routes, and `cost_ceiling` to cover every cost. Arc fixing and `most_routes` follow from that.
# symmetry.py, detours.py and enumeration.py need more, and have lists of their own.
HOLDS_UNDER = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS

_FINE_GRID = "there are too many ways to book a plug; a larger slot_min gives fewer"


@in_solver_currency
def solve_exact(problem: Problem, run: Run) -> Plan:
    """The best plan and bound that the time allows. The result is no worse than `run.start`."""
    fleet = Fleet.of(problem, run)
    if fleet.fewest > fleet.most:
        return Plan(status="infeasible", reason=f"no plan has exactly {run.mcvs} MCVs")
    plan = Plan(cost=0.0) if problem.size == 0 else run.start
    bound, source = first_bound(problem, run)
    if unknown := problem.rules_in_use - HOLDS_UNDER:
        return _result(plan, bound, source, run, unknown_to("pricing", unknown))
    if not can_price(problem, run):
        return _result(
            plan, bound, source, run, "" if fit_the_master(problem, run.tuning) else _FINE_GRID
        )

    tree = None
    with suppress(TimeoutError):
        tree = Tree(problem, fleet, run)
        # The tree steers by its own progress, which a better bound from elsewhere would hide.
        is_cheap = source == cheap_bound.SOURCE
        tree.root.bound = bound if is_cheap else cheap_bound.cheap_bound(problem, run.mcvs)
        while tree.step():
            pass
    if tree is None:
        return _result(plan, bound, source, run)
    plan, reached = tree.incumbent.plan, tree.frontier.bound
    if plan is None and reached >= tree.incumbent.ceiling:
        return Plan(status="infeasible", reason="no set of routes and transfers serves every SEV")
    if reached > bound:
        bound, source = reached, tree.source
    return _result(plan, bound, source, run, "; ".join(tree.failures))


def first_bound(problem: Problem, run: Run) -> tuple[float, str]:
    """The scoreboard's bound and its source. If it has none yet, it gets the cheap one."""
    board = run.board
    if board.lower_bound is None:
        board.offer_bound(cheap_bound.cheap_bound(problem, run.mcvs), cheap_bound.SOURCE)
    return board.lower_bound or 0.0, board.bound_source or cheap_bound.SOURCE


def root_bound(problem: Problem, run: Run) -> float | None:
    """The value of the route LP, with no cuts or branches.

    It is inf where that LP is infeasible, and None where size or time puts it out of reach.
    """
    return root_lp(problem, run)[0]


def root_lp(problem: Problem, run: Run) -> tuple[float | None, Solution | None]:
    """`root_bound`, and the routes and their flows in that LP's solution, if it has one."""
    fleet = Fleet.of(problem, run)
    if fleet.fewest > fleet.most:
        return math.inf, None
    if not can_price(problem, run):
        return None if problem.size else 0.0, None
    with suppress(TimeoutError, TooHard, LpFailure):
        tree = Tree(problem.normalised, fleet, replace(run, start=None, board=Scoreboard()))
        tree.warm_up()
        solution = tree.relax(tree.root)[1].solution
        if tree.start_pricing_battery(tree.root, solution, share=0.0):
            solution = tree.relax(tree.root)[1].solution
        if tree.root.bound >= tree.incumbent.ceiling:
            return math.inf, None
        return problem.currency.safe_bound(tree.root.bound), solution
    return None, None


@cache
def compile_kernels() -> None:
    """Compile every kernel, or load it from the cache."""
    problem = Problem(generate(5))
    tree = Tree(problem, Fleet.of(problem, Run()), Run())
    solution, duals, *_ = tree.relax(tree.root)[1]
    violated_cuts(solution, most=1)
    duals.reduced_costs(solution.routes)
    prices = tree.pricer.prices(duals, tree.root.arcs, ~tree.root.with_battery)
    tree.pricer.fix_arcs(prices, gap=1.0)


def can_price(problem: Problem, run: Run) -> bool:
    nodes = problem.size + len(problem.recharge_points)
    fits = len(problem.types) * nodes**2 <= run.tuning.most_priced_nodes**2
    knows_the_rules = problem.rules_in_use <= HOLDS_UNDER
    return problem.size > 0 and knows_the_rules and fits and fit_the_master(problem, run.tuning)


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
