"""A bound for whole cities: the route formulation's Lagrangian bound, priced on a grid of time.

A route is relaxed to a walk from spot to spot that has no battery, pays no early penalty, and may
come back for the same SEVs: a state-space relaxation. Its state is then only a spot and a time, so
a table takes the place of labels. Every true route is such a walk, at no more than its true cost.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cache

from formulation.routes.master.bookings import fit_the_master
from formulation.routes.master.duals import Fleet
from formulation.routes.master.restricted import route_matrix
from formulation.routes.master.rows import RowSet
from formulation.routes.spots import Spots, servable
from formulation.routes.time_grid.ascent import bounds
from formulation.routes.time_grid.grid import block_of
from formulation.routes.time_grid.pricing import GridPricer
from instances.generator import generate
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS
from instances.solving.run import Run
from instances.solving.tuning import Tuning

SOURCE = "Lagrangian bound of routes relaxed to a grid of time"
# It needs every route to be a walk from its start to its depot, with energy at the lowest price or
# more, and the master to have every way off the routes.
HOLDS_UNDER = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT

MAX_LOCATIONS = 12_000  # their legs take 4 bytes a pair
_SEVS_PER_SECOND = 450  # for each type; in less time it would hardly pass the cheap bound
_USUAL_EXCESS = 1.1  # of a large case's optimum over the cheap bound
_MANY_LOCATIONS = 5_000  # past this, trying every leg takes most of the time


def is_worth_running(problem: Problem, seconds: float, tuning: Tuning) -> bool:
    """Whether the case fits on a grid, and the time is long enough to find the bound."""
    work = len(_types(problem, tuning)) * problem.size
    work_per_second = _SEVS_PER_SECOND * min(1, _MANY_LOCATIONS / len(problem.location_place))
    return 0 < work <= work_per_second * seconds


def bound_problem(problem: Problem, run: Run) -> Plan:
    """No plan, but a bound, which is on the scoreboard too."""
    known = run.board.lower_bound or 0.0
    # A city's first plan is far too dear to be the guess.
    guess = min(run.board.cost or math.inf, _USUAL_EXCESS * known)
    relaxed = problem if fit_the_master(problem, run.tuning) else problem.without_queues()
    bound = grid_bound(relaxed, Fleet.of(problem, run), guess, run)
    return Plan(status="unknown", lower_bound=bound, bound_source=SOURCE)


def grid_bound(problem: Problem, fleet: Fleet, estimate: float, run: Run) -> float:
    """The best that is proved in the time, or 0. `estimate` is a guess at the optimum."""
    best = 0.0
    if kinds := _types(problem, run.tuning):
        with suppress(TimeoutError):
            spots = Spots(problem, run)
            pricers = [GridPricer(problem, k, spots, run) for k in kinds]
            for bound in bounds(problem, pricers, fleet, estimate, run.tuning.grid_rounds):
                best = max(best, bound)
                run.board.offer_bound(best, SOURCE)
    return best


def _types(problem: Problem, tuning: Tuning) -> list[int]:
    """Those that can serve some SEV, or none if the case does not fit on a grid."""
    if not problem.rules_in_use <= HOLDS_UNDER:
        return []
    kinds = [k for k, kind in enumerate(problem.types) if len(servable(problem, kind))]
    fits = all(block_of(problem, problem.types[k], tuning) for k in kinds)
    return kinds if fits and len(problem.location_place) <= MAX_LOCATIONS else []


@cache
def compile_kernels() -> None:
    """Compile every kernel, or load it from the cache."""
    problem = Problem(generate(4))
    pricer = GridPricer(problem, 0, Spots(problem, Run()), Run())
    pricer.least(problem.need)
    route_matrix(pricer.routes(problem.need, 0.0), RowSet(problem.size, ()))
