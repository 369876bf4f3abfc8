"""One route's timetable, against the checker and against linear programs."""

import math
from itertools import permutations

import pytest

from cocharge import Plan, check, load_plan
from cocharge.solving.finishing import tidied_plan
from formulation.timetable import best_route, tidied
from instances.solving.problem import Problem
from instances.solving.route import RechargeAt, timed_route
from tests.brute_force import mcv_kinds, route_cost
from tests.support import (
    CASES,
    EXPECTED,
    case,
    case_names,
    on_a_line,
    random_fleet_instance,
    tiered,
)

NOT_THE_ROUTES_FAULT = {"unserved", "mode", "type-count", "fleet-limit"}


def cost_of(instance, route):
    if route is None:
        return math.inf
    verdict = check(instance, Plan(routes=[route]))
    assert {violation.rule for violation in verdict.violations} <= NOT_THE_ROUTES_FAULT, verdict
    return verdict.cost


def assert_best_order_is_the_brute_force_route(instance, stops_per_leg):
    problem = Problem(instance)
    for kind, plain in zip(problem.types, mcv_kinds(instance), strict=True):
        orders = permutations(sev.id for sev in instance.planned)
        routes = [best_route(problem, order, kind=kind) for order in orders]
        costs = [cost_of(instance, route and tidied(problem, route)) for route in routes]
        best = route_cost(instance, plain, instance.planned, stops_per_leg)
        assert min(costs) == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", tiered(range(40), quick=10))
def test_the_best_timetable_equals_a_linear_program(seed):
    instance = random_fleet_instance(
        seed, sevs=4, recharge="none", soc_threshold=0.4, mcv_battery_kwh=800
    )
    assert_best_order_is_the_brute_force_route(instance, stops_per_leg=0)


@pytest.mark.parametrize("seed", tiered(range(12), quick=2))
def test_the_best_recharges_equal_brute_force(seed):
    instance = random_fleet_instance(
        seed, sevs=2, stations=1, recharge="anywhere", soc_threshold=0.4, mcv_battery_kwh=55
    )
    assert_best_order_is_the_brute_force_route(instance, stops_per_leg=2)


@pytest.mark.parametrize("name", [n for n in case_names("fleet", 10) if EXPECTED[n]["cost"]])
def test_tidying_keeps_an_optimal_plan_valid_and_optimal(name):
    known = load_plan(CASES / name.replace(".json", ".plan.json"))
    verdict = check(case(name), tidied_plan(Problem(case(name)), known))
    assert verdict.ok, verdict
    assert verdict.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


def test_an_mcv_moves_on_when_the_longest_service_of_a_group_ends():
    sevs = [(10, {"service_min": 60}), (10, {"service_min": 5}), (15, {"earliest": 100})]
    route, in_time = timed_route(Problem(on_a_line(sevs)), ["1", "2", "3"], 200)
    assert in_time
    assert [route.depart, *(visit.start for visit in route.visits)] == [25, 35, 35, 100]


@pytest.mark.parametrize(("direct_min", "kept"), [(10, False), (11, True), (None, True)])
def test_an_idle_recharge_stays_only_on_a_quicker_way(direct_min, kept):
    minutes = [[0, 5, direct_min], [5, 0, 5], [10, 5, 0]]
    problem = Problem(on_a_line([(10, {})], [(5, {})]).replace(travel_min=minutes))
    route = tidied(problem, timed_route(problem, [RechargeAt("F1"), "1"], 44)[0])
    assert len(route.visits) == 1 + kept
