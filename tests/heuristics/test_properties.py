"""On random instances across all parameters, plans are valid and priced as claimed.

`support.checked` holds every plan of these tests to the checker.
"""

import math

import pytest

from formulation.milp import solve_milp
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.brute_force import optimum
from tests.heuristics.support import both_methods, gasa, gasa_paper
from tests.support import random_fleet_instance, random_instance, tiered


@both_methods
@pytest.mark.parametrize("first_seed", tiered(range(0, 200, 25), quick=1))
def test_plans_pass_the_checker_at_the_cost_claimed(method, first_seed):
    plans = [
        method(random_instance(seed, sevs=3 + seed % 11, stations=seed % 4), seed=seed)
        for seed in range(first_seed, first_seed + 25)
    ]
    assert sum(plan.found for plan in plans) >= 8


@both_methods
@pytest.mark.parametrize("mcvs", tiered([0, 1, 2, 3], quick=2))
def test_a_fixed_fleet_is_kept_exactly(method, mcvs):
    plans = [method(random_instance(seed, sevs=5), mcvs=mcvs) for seed in range(30)]
    assert {len(plan.routes) for plan in plans if plan.found} == {mcvs}


@pytest.mark.parametrize("seed", tiered(range(40), quick=10))
def test_no_plan_is_below_the_optimum_and_gasa_reaches_it(seed):
    instance = random_instance(seed, sevs=3 + seed % 2, stations=1 + seed % 2)
    mcvs = 2 if seed % 5 == 0 else None
    proof = solve_milp(Problem(instance), Run(mcvs=mcvs))
    tuned, paper = gasa(instance, mcvs=mcvs, iterations=2), gasa_paper(instance, mcvs=mcvs)
    if proof.status == "infeasible":
        assert not tuned.found
        assert not paper.found
        return
    assert proof.lower_bound - 1e-4 <= tuned.cost <= proof.cost + 1e-4
    assert not paper.found or paper.cost >= proof.lower_bound - 1e-4


@both_methods
@pytest.mark.parametrize("first_seed", tiered(range(0, 150, 25), quick=1))
def test_plans_for_real_fleets_pass_the_checker_at_the_cost_claimed(method, first_seed):
    plans = [
        method(random_fleet_instance(seed, sevs=3 + seed % 11, stations=seed % 4), seed=seed)
        for seed in range(first_seed, first_seed + 25)
    ]
    assert sum(plan.found for plan in plans) >= 8


@both_methods
@pytest.mark.parametrize("mcvs", tiered([3, 1, 0], quick=1))
def test_a_fixed_fleet_counts_all_types_together(method, mcvs):
    plans = [method(random_fleet_instance(seed, sevs=5), mcvs=mcvs) for seed in range(30)]
    assert {len(plan.routes) for plan in plans if plan.found} == {mcvs}


@pytest.mark.parametrize("seed", tiered(range(60), quick=8))
def test_gasa_is_as_cheap_as_enumeration_under_the_rules_of_real_fleets(seed):
    """Enumeration tries one recharge stop a leg, so it is exact only where there are none."""
    overrides = {"recharge": "none"} if seed % 3 else {}
    instance = random_fleet_instance(seed, 4 if overrides else 2, 1 + seed % 2, **overrides)
    mcvs = 2 if seed % 7 == 0 else None
    least = optimum(instance, stops_per_leg=1, mcvs=mcvs)
    tuned, paper = (
        plan.cost if plan.found else math.inf
        for plan in (gasa(instance, mcvs=mcvs, iterations=3), gasa_paper(instance, mcvs=mcvs))
    )
    assert tuned <= least + 1e-4
    assert not overrides or min(tuned, paper) >= least - 1e-4
