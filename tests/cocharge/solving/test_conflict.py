"""With no plan, the SEVs that cannot all be served."""

import math
from itertools import combinations

import pytest

from cocharge import load, load_plan, solve
from cocharge.reports.review import review
from cocharge.solving.trials import Trials
from tests.brute_force import optimum
from tests.support import on_a_line, random_fleet_instance, tiered

TIGHT = load("nanjing-9").with_parameters(windows="hard", scheme="mobile", max_mcvs=2)


@pytest.fixture(autouse=True)
def _patient(tune):
    tune(trial_seconds=60)


def test_a_minimal_conflict_is_named_beside_the_limit_and_saved(tmp_path):
    plan = solve(TIGHT)
    assert (set(plan.conflict), plan.conflict_is_minimal) == ({"3", "5", "41"}, True)
    assert "cannot all be served; leave out any one" in plan.reason
    assert "what binds: the fleet limit" in plan.reason
    assert "(minimal)" in str(plan)
    assert solve(TIGHT.with_sevs(plan.conflict)).status == "infeasible"
    assert all(solve(TIGHT.with_sevs(pair)).found for pair in combinations(plan.conflict, 2))
    plan.save(tmp_path / "none.json")
    assert load_plan(tmp_path / "none.json") == plan
    assert review(TIGHT.with_parameters(max_mcvs=3), plan).plan.conflict == ()


def test_the_key_is_left_out_where_there_is_no_conflict():
    assert "conflict" not in solve(on_a_line([(5, {})])).to_dict()
    assert "conflict" not in solve(TIGHT, diagnose=False).to_dict()


def test_an_unservable_sev_is_a_conflict_by_itself():
    plan = solve(on_a_line([(5, {}), (500, {}), (600, {})]))
    assert (plan.conflict, plan.conflict_is_minimal) == (("2",), True)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_an_sev_that_is_reached_only_by_way_of_another_is_not_blamed_alone(method):
    # 2 lies beyond 1, and one MCV cannot serve both 2 and 3 in time.
    km = [[0, 10, None, 10], [10, 0, 10, 20], [20, 10, 0, 30], [10, 20, 30, 0]]
    cars = [(0, {}), (0, {"latest": 45}), (0, {"latest": 45})]
    instance = on_a_line(cars, windows="hard", max_mcvs=1, recharge="none").replace(distance_km=km)
    assert solve(instance.with_sevs(["2"])).status == "infeasible"
    plan = solve(instance, method=method)
    assert (plan.conflict, plan.conflict_is_minimal) == (("2", "3"), True)


def test_a_given_number_of_mcvs_does_not_shrink_the_conflict_to_too_few_sevs():
    apart = [(40, {"latest": 45}), (-40, {"latest": 45}), (20, {"latest": 20}), (1, {})]
    plan = solve(on_a_line(apart, windows="hard"), mcvs=2)
    assert (plan.conflict, plan.conflict_is_minimal) == (("1", "2", "3"), True)


def test_no_sev_is_blamed_for_an_mcv_too_many():
    late = [{"id": "van", "count": 1}, {"id": "late", "earliest": 200}]
    instance = on_a_line([(5, {"latest": 90})] * 2, windows="hard").replace(mcv_types=late)
    plan = solve(instance, mcvs=2)
    assert (plan.status, plan.conflict) == ("infeasible", ())


def test_a_trial_that_proves_nothing_drops_nobody(monkeypatch):
    monkeypatch.setattr(Trials, "has_plan", lambda *_: None)
    plan = solve(TIGHT)
    assert (len(plan.conflict), plan.conflict_is_minimal) == (9, False)
    assert "may not be minimal" in plan.reason


@pytest.mark.parametrize("seed", tiered(range(40), quick=4))
def test_brute_force_agrees_on_each_conflict(seed):
    rules = ("service", "types", "plugs", "times", "nulls")
    instance = random_fleet_instance(
        seed, stations=1, rules=rules, recharge="none", windows="hard", max_mcvs=2
    )
    mcvs = (None, 1, None, 2)[seed % 4]

    def can_serve(required):
        sevs = [s if s.id in required else s.replace(skip_cost=0) for s in instance.sevs]
        return optimum(instance.replace(sevs=sevs), mcvs=mcvs) < math.inf

    plan = solve(instance, mcvs=mcvs)
    assert plan.found == can_serve(instance.sev_number)
    if not plan.found:
        assert not can_serve(plan.conflict)
        assert plan.conflict_is_minimal or mcvs
    if plan.conflict_is_minimal:
        assert all(can_serve(set(plan.conflict) - {sev}) for sev in plan.conflict)
