"""The MILP against enumeration, on tiny random instances across all the parameters."""

import math
from itertools import product

import pytest

from cocharge import Plan, solve
from formulation.first_plan import first_plan
from formulation.milp import _most_late_min, solve_milp
from instances.checker import check
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from instances.solving.unservable import unservable
from tests.brute_force import optimum
from tests.support import random_fleet_instance, random_instance, tiered

# Sizes at which enumeration can try every useful run of recharges.
FAMILIES = {
    "no recharging": {"sevs": 4, "recharge": "none"},
    "depot": {"sevs": 3, "recharge": "depot"},
    "two stations": {"sevs": 2, "recharge": "stations", "mcv_battery_kwh": 62},
    "two prices": {"sevs": 2, "stations": 1, "recharge": "anywhere", "mcv_battery_kwh": 62},
}
FLEET_FAMILIES = {
    "no recharging": {"sevs": 4, "recharge": "none"},
    "queues": {"sevs": 4, "recharge": "none", "scheme": "fixed", "rules": ("plugs", "skipping")},
    "groups": {"sevs": 4, "recharge": "none", "scheme": "mobile", "rules": ("service", "types")},
    "depots": {"sevs": 2, "recharge": "depot", "mcv_battery_kwh": 55},
    "two stations": {"sevs": 2, "recharge": "stations", "mcv_battery_kwh": 62},
    "two prices": {"sevs": 2, "stations": 1, "recharge": "anywhere", "mcv_battery_kwh": 62},
    "shortcuts": {"sevs": 2, "stations": 1, "recharge": "stations", "mcv_battery_kwh": 800},
}


def assert_the_milp_equals_brute_force(instance, mcvs=None, stops_per_leg=3):
    best = optimum(instance, stops_per_leg, mcvs)
    for strengthen in (True, False):
        plan = solve_milp(Problem(instance), Run(mcvs=mcvs), strengthen=strengthen)
        if best == math.inf:
            assert plan.status == "infeasible"
            continue
        verdict = check(instance, plan)
        assert verdict.ok, verdict
        assert plan.status == "optimal"
        assert [plan.cost, verdict.cost] == pytest.approx([best, best], rel=1e-6, abs=1e-6)
        assert unservable(instance) == {}
    if (first := first_plan(Problem(instance), mcvs)) is not None:
        verdict = check(instance, first)
        assert (verdict.ok, verdict.cost) == (True, pytest.approx(first.cost))


@pytest.mark.parametrize("seed", tiered(range(15), quick=2))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_milp_equals_brute_force(family, seed):
    instance = random_instance(seed + 100 * len(family), **FAMILIES[family])
    assert_the_milp_equals_brute_force(instance)


@pytest.mark.parametrize("seed", tiered(range(8), quick=1))
@pytest.mark.parametrize("family", FLEET_FAMILIES)
def test_the_milp_equals_brute_force_for_real_fleets(family, seed):
    instance = random_fleet_instance(seed + 100 * len(family), **FLEET_FAMILIES[family])
    mcvs = (None, None, None, None, 1, None, 2, 0)[seed % 8]
    assert_the_milp_equals_brute_force(instance, mcvs, 2 if family == "two prices" else 3)


@pytest.mark.parametrize("seed", tiered(range(8), quick=2))
@pytest.mark.parametrize("family", ["no recharging", "groups", "depots"])
def test_time_buckets_and_the_limit_on_lateness_cut_off_no_best_plan(monkeypatch, family, seed):
    drawn = FLEET_FAMILIES[family] | {"windows": "soft", "scheme": "mobile", "max_mcvs": 1}
    instance = random_fleet_instance(seed, **drawn)
    best = optimum(instance)
    # A start would hide a lost optimum, so only a cost just above the optimum is made known.
    known = Plan(cost=best + 0.01) if best < math.inf else None
    limit = _most_late_min(Problem(instance), known)
    monkeypatch.setattr("formulation.milp._most_late_min", lambda *_: limit)
    monkeypatch.setattr("formulation.milp.first_plan", lambda *_: None)
    plan = solve_milp(Problem(instance), Run(tuning=Tuning(bucket_sevs=0)))
    assert plan.status == ("optimal" if best < math.inf else "infeasible")
    assert (plan.cost if plan.found else math.inf) == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_lower_level_over_all_upper_choices_is_the_joint_optimum(seed):
    instance = random_instance(seed, sevs=3, scheme="cooperative", recharge="depot", max_mcvs=None)
    rules, ids = instance.parameters, [sev.id for sev in instance.planned]
    costs = []
    for choice in product(["mobile", "fixed"], repeat=len(ids)):
        modes = dict(zip(ids, choice, strict=True))
        for mcvs in range(len(ids) + 1):
            plan = solve(instance, method="milp", modes=modes, mcvs=mcvs)
            assert plan.status in ("optimal", "infeasible")
            if plan.found:
                assert (plan.modes, len(plan.routes)) == (modes, mcvs)
                upper = rules.mcv_cost * mcvs + rules.transfer_cost * choice.count("fixed")
                assert plan.cost == pytest.approx(plan.lower_level_cost + upper)
                costs.append(plan.cost)
    assert len(costs) > 1
    assert min(costs) == pytest.approx(solve(instance, method="milp").cost)
