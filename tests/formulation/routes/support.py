"""Checked solves, and settings that force the search down each of its ways."""

import math
from dataclasses import dataclass, field, replace
from itertools import count
from random import Random

import pytest

from cocharge.solving.schedule import run_stages
from formulation.routes.exact import solve_exact
from instances.checker import check
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning

# Always bidirectional, and with no dives, so that the tree itself must find the optimum.
THOROUGH = Tuning(dives=False, one_way_work=-1, idle_narrowing=1)
_FIXING = replace(THOROUGH, fixing_gap=math.inf)
TUNINGS = {
    "branching alone": replace(THOROUGH, fixing_gap=-math.inf, cuts_per_round=0),
    "cuts and fixing": replace(_FIXING, enumeration_labels=1, triple_rounds=0),
    "enumeration, then HiGHS": replace(_FIXING, mip_routes=math.inf),
    "enumeration, then pairs": replace(_FIXING, mip_routes=0, least_enumerated_gain=9),
    "as if pricing were slow": replace(_FIXING, slow_from_work=-1, careful_from_work=-1),
    "ascent first": replace(THOROUGH, ascent_from_sevs=0),
}


def with_shared_windows(instance, seed):
    """Most SEVs get one window, so that those at a spot can swap places."""
    random = Random(seed)
    earliest, latest = random.choice([(0, None), (30, 120), (60, 90)])
    shared = [sev.replace(earliest=earliest, latest=latest) for sev in instance.sevs]
    pairs = zip(shared, instance.sevs, strict=True)
    return instance.replace(sevs=[new if random.random() < 0.8 else old for new, old in pairs])


def just_above(best):
    """A start with no routes to lend, and a cutoff that only the optimum is under."""
    return best.replace(routes=(), cost=best.cost * (1 + 1e-4) or 1e-3)


@dataclass(frozen=True)
class CutShort(Run):
    """A run that ends the n-th time that it is asked."""

    polls: int = 0
    asked: count = field(default_factory=count)

    def should_stop(self):
        return next(self.asked) >= self.polls


def with_no_search(problem, run):
    """All the stages of `auto`, with a GASA that finds nothing."""
    return run_stages(problem, run, lambda *_: Plan(status="unknown"))


def solved(instance, run=None, solver=solve_exact):
    run = run or Run()
    plan = solver(Problem(instance), run)
    if plan.found:
        verdict = check(instance, plan)
        assert verdict.ok, verdict
        assert plan.cost == pytest.approx(verdict.cost, rel=1e-12, abs=1e-6)
        assert run.mcvs in (None, len(plan.routes))
    if plan.status != "infeasible":
        assert plan.bound_source
        assert run.board.lower_bound == pytest.approx(plan.lower_bound)
    return plan


def assert_proves(instance, optimum, run=None, solver=solve_exact):
    plan = solved(instance, run, solver)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(optimum, rel=1e-6, abs=1e-4)
    assert plan.lower_bound <= optimum + 1e-4
