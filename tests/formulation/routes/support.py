"""Checked solves, and settings that force the search down each of its ways."""

import math
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from random import Random

import pytest

from formulation.routes.exact import solve_exact
from formulation.routes.pricing import effort, subproblem
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.search import tree
from instances.checker import check
from instances.solving.problem import Problem
from instances.solving.run import Run

SETTINGS = {
    "branching alone": {"_FIXING_GAP": -math.inf, "_CUTS_PER_ROUND": 0},
    "cuts and fixing": {"_FIXING_GAP": math.inf, "_ENUMERATION_LABELS": 1, "_TRIPLE_ROUNDS": 0},
    "enumeration, then HiGHS": {"_FIXING_GAP": math.inf, "_MIP_ROUTES": math.inf},
    "enumeration, then pairs": {
        "_FIXING_GAP": math.inf,
        "_MIP_ROUTES": 0,
        "_LEAST_ENUMERATED_GAIN": 9,
    },
    "as if pricing were slow": {"is_slow": True, "exact_work": 10**9, "_FIXING_GAP": math.inf},
    "ascent first": {"_ASCENT_FROM_SEVS": 0},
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


@contextmanager
def tuned(monkeypatch, settings):
    """Always bidirectional, and with no dives, so that the tree itself must find the optimum."""
    with monkeypatch.context() as patch:
        patch.setattr(tree, "dive", lambda *_: None)
        patch.setattr(subproblem, "_ONE_WAY_WORK", -1)
        patch.setattr(effort, "_IDLE_NARROWING", 1)
        for name, value in settings.items():
            patch.setattr(Pricer if hasattr(Pricer, name) else tree, name, value)
        yield patch


@dataclass(frozen=True)
class CutShort(Run):
    """A run that ends the n-th time that it is asked."""

    polls: int = 0
    asked: count = field(default_factory=count)

    def should_stop(self):
        return next(self.asked) >= self.polls


def solved(instance, run=None):
    run = run or Run()
    plan = solve_exact(Problem(instance), run)
    if plan.found:
        verdict = check(instance, plan)
        assert verdict.ok, verdict
        assert plan.cost == pytest.approx(verdict.cost, rel=1e-12, abs=1e-6)
        assert run.mcvs in (None, len(plan.routes))
    if plan.status != "infeasible":
        assert plan.bound_source
        assert run.board.lower_bound == pytest.approx(plan.lower_bound)
    return plan


def assert_proves(instance, optimum, run=None):
    plan = solved(instance, run)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(optimum, rel=1e-6, abs=1e-4)
    assert plan.lower_bound <= optimum + 1e-4
