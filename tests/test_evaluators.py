"""The reference for a route against the checker, and every fast evaluator against the reference."""

import math
from random import Random

import numpy as np
import pytest

from formulation.routes.pricing import symmetry
from formulation.routes.pricing.kernels.layout import EXACT
from formulation.routes.pricing.one_route import cheapest_route
from formulation.routes.pricing.pricer import Pricer
from formulation.timetable import with_least_energy
from heuristics.routing.case import build_scratch
from heuristics.routing.individual import Individual, TypedRoute, to_tour
from heuristics.routing.kernels.layout import NONE
from heuristics.routing.kernels.pricing import label_route
from heuristics.routing.kernels.relaxed_labels import best_relaxed_label, suits_relaxed_labels
from heuristics.routing.kernels.steps import look_ahead
from heuristics.routing.timetable import make_plan
from heuristics.routing.working_plan import WorkingPlan
from instances.checker import check
from instances.plan import Plan
from instances.solving.compiled import _plain
from instances.solving.problem import ROUNDING, Problem
from instances.solving.route import RechargeAt, route_cost
from instances.solving.run import Run
from tests.heuristics.support import whole_case
from tests.support import on_a_line, random_fleet_instance

SEEDS = range(100)
ABOUT_THE_PLAN = {"unserved", "type-count", "fleet-limit"}
NO_RECHARGES = {"recharge": "none", "mcv_battery_kwh": 150, "max_parallel": 2}


def same(cost):
    return pytest.approx(cost, rel=1e-7, abs=1e-5)


def drawn(seed, sevs=6, **parameters):
    """A problem over all rules, and some typed orders: by window, by spot, or shuffled."""
    instance = random_fleet_instance(seed, sevs, soc_threshold=0.4, **parameters)
    problem = Problem(instance.with_modes({sev.id: "mobile" for sev in instance.sevs}))
    random, routes = Random(seed), []
    kinds = [number for number, kind in enumerate(problem.types) if kind.count != 0]
    for _ in range(12 if kinds else 0):
        order = random.sample(range(problem.size), random.randint(1, 5))
        key = random.choice([problem.earliest, problem.location, np.zeros(problem.size)])
        routes.append(TypedRoute(random.choice(kinds), sorted(order, key=key.__getitem__)))
    return problem, routes


def direct_cost(problem, route):
    """By the reference, with no recharge stop; inf where that cannot be driven."""
    kind, ids = problem.types[route.kind], [problem.sevs[sev].id for sev in route.sevs]
    timed, in_time = with_least_energy(problem, ids, 0.0, kind)
    fits = timed.load_kwh <= kind.battery_kwh + ROUNDING
    return route_cost(problem, timed) if in_time and fits else math.inf


def faults_and_cost(problem, timed):
    verdict = check(problem.instance, Plan(routes=[timed]))
    return {violation.rule for violation in verdict.violations} - ABOUT_THE_PLAN, verdict.cost


def checked_cost(problem, timed):
    """By the reference, for a route that the checker must accept at that cost."""
    cost = route_cost(problem, timed)
    assert faults_and_cost(problem, timed) == (set(), same(cost))
    return cost


def labelled_cost(problem, case, scratch, route):
    """What GASA's labels claim, which must be what the reference makes of their stops."""
    scratch.steps["node"][: len(route.sevs)] = route.sevs
    last = label_route(case, scratch, route.kind, len(route.sevs))
    if last == NONE:
        return math.inf
    cost = problem.types[route.kind].cost + scratch.labels["total"][last]
    if cost < direct_cost(problem, route) - 1e-6:
        assert cost == same(checked_cost(problem, written(problem, route)))
    return cost


def written(problem, route):
    # Anyone may be skipped here, so that one route is a whole plan.
    return make_plan(Problem(problem.instance.with_parameters(skip_cost=1)), [route]).routes[0]


def test_the_reference_agrees_with_the_checker():
    verdicts = []
    for seed in SEEDS:
        (problem, routes), random = drawn(seed, recharge="anywhere"), Random(seed)
        for route in routes:
            stops = [problem.sevs[sev].id for sev in route.sevs]
            for point in random.choices(problem.point_ids, k=random.randint(0, 2)):
                stops.insert(
                    random.randint(0, len(stops)), RechargeAt(point, random.randint(0, 40))
                )
            timed, in_time = with_least_energy(problem, stops, 30.0, problem.types[route.kind])
            faults, cost = faults_and_cost(problem, timed)
            assert in_time == (faults <= {"battery-overfull"}), seed
            assert not in_time or route_cost(problem, timed) == same(cost), seed
            verdicts.append(in_time)
    assert 100 < sum(verdicts) < len(verdicts) - 100


@pytest.mark.parametrize("parameters", [NO_RECHARGES, {}], ids=["no recharges", "any"])
def test_gasas_relaxation_and_labels_agree_with_the_reference(parameters):
    relaxed = labelled = 0
    for seed in SEEDS:
        problem, routes = drawn(seed, **parameters)
        case = whole_case(problem.instance)
        scratch, working = build_scratch(case, cache_bits=0), WorkingPlan(case)
        for route in routes:
            cost, direct = labelled_cost(problem, case, scratch, route), direct_cost(problem, route)
            assert cost == same(min(cost, direct) if len(problem.recharge_points) else direct), seed

            working.load(Individual(to_tour([route]), 0.0, 0), np.random.default_rng(0))
            assert working.current().routes == ([route] if cost < math.inf else []), seed
            if cost < math.inf:
                own = working._state.routes[0]
                bound = problem.types[route.kind].cost + own["bound"]
                assert bound == same(min(bound, cost) if own["labelled"] else direct), seed
                assert own["labelled"] or cost == same(direct), seed
                relaxed, labelled = relaxed + (not own["labelled"]), labelled + own["labelled"]
    assert relaxed > 50
    assert labelled > 0


def test_gasas_relaxation_is_a_bound_where_a_recharge_point_is_a_short_cut():
    minutes = [[0, 5, 5, 5], [5, 0, 5, 5], [5, 5, 0, 60], [5, 5, 60, 0]]
    sevs = [(4, {"latest": 10}), (6, {"earliest": 90})]
    working = WorkingPlan(whole_case(on_a_line(sevs, [(5, {})]).replace(travel_min=minutes)))
    working.load(Individual(to_tour([TypedRoute(0, [0, 1])]), 0.0, 0), np.random.default_rng(0))
    assert working._state.routes[0]["bound"] <= working._state.routes[0]["cost"] + 1e-6

    # By the short cut, 50 idle minutes would make a second MCV seem cheaper.
    for first, second in ((0, 1), (1, 0)):
        working.load(
            Individual(to_tour([TypedRoute(0, [first])]), 0.0, 0), np.random.default_rng(0)
        )
        working.insert(np.array([second], np.int32))
        assert working.current().routes == [TypedRoute(0, [0, 1])]


def relaxed_cost(case, scratch, route):
    """None where relaxed labels are not used. Python cannot call their compiled form."""
    scratch.steps["node"][: len(route.sevs)] = route.sevs
    on_route, size = (case, scratch, route.kind), len(route.sevs)
    if _plain(look_ahead)(*on_route, size) and _plain(suits_relaxed_labels)(*on_route):
        with np.errstate(all="ignore"):
            cost, _ = _plain(best_relaxed_label)(*on_route, size, math.inf)
        return case.mcvs["cost"][route.kind] + cost
    return None


@pytest.mark.parametrize("windows", ["hard", "soft"])
def test_relaxed_labels_bound_the_reference_and_meet_it_with_hard_windows_and_one_price(windows):
    vans = {"recharge": "anywhere", "mcv_battery_kwh": 60, "horizon_min": 400, "depot_price": 0.5}
    vans |= {"windows": windows, "station_price": 0.5 if windows == "hard" else 1.0}
    driven = 0
    for seed in SEEDS:
        problem, routes = drawn(seed, sevs=12, **vans)  # 10 or fewer get no relaxed labels
        case = whole_case(problem.instance)
        scratch = build_scratch(case, cache_bits=0)
        for route in routes:
            cost = labelled_cost(problem, case, scratch, route)
            if (relaxed := relaxed_cost(case, scratch, route)) is not None:
                assert relaxed == same(cost if windows == "hard" else min(relaxed, cost)), seed
                driven += cost < math.inf
    assert driven > 15


@pytest.mark.parametrize("parameters", [NO_RECHARGES, {}], ids=["no recharges", "any"])
def test_the_exact_methods_labels_agree_with_the_reference(parameters, monkeypatch):
    monkeypatch.setattr(symmetry, "HOLDS_UNDER", frozenset())  # so that every order is searched
    driven = 0
    for seed in SEEDS:
        problem, routes = drawn(seed, **parameters)
        pricer, case = Pricer(problem, Run()), whole_case(problem.instance)
        scratch = build_scratch(case, cache_bits=0)
        for route in routes:
            subproblem, order = pricer.subproblems[route.kind], tuple(route.sevs)
            ways = subproblem.ways(order, EXACT, math.inf, 1)
            bound = ways[0].bound if ways else math.inf
            if len(problem.recharge_points) == 0:
                assert bound == same(direct_cost(problem, route)), seed
            else:
                timed, _ = cheapest_route(subproblem, order, Run())
                cost = math.inf if timed is None else checked_cost(problem, timed)
                assert bound <= cost + 1e-5, seed
                assert cost <= labelled_cost(problem, case, scratch, route) + 1e-5, seed
            driven += bound < math.inf
    assert driven > 100
