"""`Evaluator` against the checker and the reference, by hand, and with bad input."""

import copy
import math
import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np
import pytest

from cocharge import Evaluator, InputError, check, generate, load, plan_from_routes
from formulation.arcs.nodes import why_recharging_may_help
from formulation.timetable import with_least_energy
from instances.solving.currency import repriced
from instances.solving.problem import ROUNDING, Problem
from instances.solving.route import route_cost
from tests.support import (
    ROOT,
    case,
    on_a_line,
    random_driven_instance,
    random_fleet_instance,
    tiered,
    with_one_huge_price,
)

INF = math.inf


def drawn(seed):
    """Over all rules, every size at which the labels change their ways, and any scale of prices."""
    random = Random(seed)
    instance = random_fleet_instance(seed, random.choice([4, 7, 14, 35, 60]), random.randint(0, 3))
    if seed % 4 == 0:
        return with_one_huge_price(instance, seed), random
    return repriced(instance, random.choice([1e-6, 1, 1, 17_000])), random


def same(cost, problem):
    return pytest.approx(cost, rel=1e-7, abs=1e-10 * problem.currency.dearest.amount)


def some_route(evaluator, random, among):
    order = random.sample(among, random.randint(0, min(6, len(among))))
    keys = [evaluator.earliest, evaluator.km[-1], np.zeros(len(evaluator.ids))]
    return sorted(order, key=random.choice(keys).__getitem__)


@pytest.mark.parametrize("first", tiered(range(0, 400, 40), quick=1))
def test_a_routes_cost_is_the_checkers_and_the_references(first):
    finite = infinite = recharging = 0
    for seed in range(first, first + 40):
        instance, random = drawn(seed)
        instance = instance.with_parameters(skip_cost=0)  # so that one route is a whole plan
        evaluator, problem = Evaluator(instance), Problem(instance)
        for _ in range(10):
            route = some_route(evaluator, random, range(problem.size))
            kind = problem.types[number := random.randrange(len(problem.types))]
            if not route:
                continue
            cost, violation = (
                evaluator.route_cost(route, number),
                evaluator.violation(route, number),
            )
            assert (violation == 0) == (cost < INF), seed
            assert 0 <= violation < 1e6, seed
            assert 0 <= evaluator.penalised_cost(route, 0, number) < INF, seed

            plain, in_time = with_least_energy(problem, [evaluator.ids[k] for k in route], 0, kind)
            allowed = problem.may_route[route].all() and kind.count != 0
            drivable = allowed and in_time and plain.load_kwh <= kind.battery_kwh + ROUNDING
            direct = route_cost(problem, plain) if drivable else INF
            may_help = why_recharging_may_help(problem, kind, plain.load_kwh)
            assert cost == same(min(cost, direct) if may_help else direct, problem), seed

            if evaluator.cost([route], number) < INF:
                plan = evaluator.plan([route], kind.id)
                assert cost == same(route_cost(problem, plan.routes[0]), problem), seed
                assert check(instance, plan).ok, seed
                assert evaluator.cost([route], number) == same(plan.cost, problem), seed
                finite, recharging = finite + 1, recharging + (cost < direct * (1 - 1e-6))
            infinite += cost == INF
    assert min(finite, infinite) > 30
    assert recharging > 5


@pytest.mark.parametrize("first", tiered(range(0, 160, 40), quick=1))
def test_an_insertion_adds_the_difference_of_two_costs(first):
    finite = 0
    for seed in range(first, first + 40):
        instance, random = drawn(seed)
        evaluator, problem = Evaluator(instance), Problem(instance)
        for _ in range(10):
            route = some_route(evaluator, random, range(problem.size))
            kind = random.randrange(len(evaluator.types))
            if route:
                sev = route.pop(random.randrange(len(route)))
                before = evaluator.route_cost(route, kind)
                for place, added in enumerate(evaluator.insertion_costs(route, sev, kind)):
                    after = evaluator.route_cost([*route[:place], sev, *route[place:]], kind)
                    assert before + added == same(after if before < INF else INF, problem), seed
                    finite += added < INF
    assert finite > 50


@pytest.mark.parametrize("seed", tiered(range(12), quick=2))
def test_bookings_are_valid_and_a_time_limit_only_improves_them(seed):
    instance = generate(14, seed=seed, area_km=12, stations=2)
    instance = instance.replace(stations=[s.replace(plugs=1 + seed % 2) for s in instance.stations])
    instance = repriced(
        instance.with_parameters(queue_cost_per_h=9, skip_cost=90),
        100.0**seed / 1e9 if seed < 7 else 1,
    )
    evaluator = Evaluator(instance)
    cost, plan = evaluator.rest_cost(range(14)), evaluator.plan([])
    assert cost > evaluator.off_route_cost.sum()
    assert plan.breakdown.queue > 0
    assert (evaluator.cost([]), check(instance, plan).cost) == pytest.approx((cost, cost))
    best = evaluator.plan([], time_limit=30).cost
    assert best <= plan.cost
    assert best == pytest.approx(plan_from_routes(instance, []).cost, rel=1e-6)


@pytest.mark.parametrize("first", tiered(range(0, 160, 40), quick=1))
def test_bookings_with_drivers_and_power_cost_what_the_checker_says(first):
    booked = 0
    for seed in range(first, first + 40):
        instance = random_driven_instance(seed, 4 + seed % 12, 1 + seed % 3, skip_cost=300)
        evaluator = Evaluator(instance)
        route = some_route(evaluator, Random(seed), range(len(evaluator.ids)))[:2]
        for routes in ([], [route]):
            if (cost := evaluator.cost(routes, 0)) < INF:
                plan = evaluator.plan(routes, 0)
                assert check(instance, plan).cost == pytest.approx(cost), seed
                booked += sum(transfer.start is not None for transfer in plan.transfers)
    assert booked > 40


def test_the_most_urgent_sev_books_first_where_first_come_would_strand_it():
    sevs = [(10, {}), (10, {"earliest": 5}), (70, {"soc": 0.39, "earliest": 0})]
    instance = on_a_line(sevs, [(10, {"plugs": 1})], scheme="fixed", horizon_min=190)
    evaluator = Evaluator(instance)
    assert evaluator.rest_cost([0, 1, 2]) == pytest.approx(plan_from_routes(instance, []).cost)
    assert (
        Evaluator(instance.with_parameters(horizon_min=180 - 1e-3, transfer_return=False)).cost([])
        == INF
    )


def test_the_arrays_are_the_instances_and_cannot_be_changed():
    sevs = [(3, {"soc": 0.9}), (10, {"earliest": 5, "latest": 40}), (-5, {"service_min": 7})]
    evaluator = Evaluator(on_a_line(sevs, [(12, {})], speed_kmh=30))
    assert (evaluator.ids, evaluator.points) == (("2", "3"), ("depot", "F1"))
    assert evaluator.km[0].tolist() == [0, 15, 10, 2]
    assert evaluator.minutes[evaluator.depots[0]].tolist() == [20, 10, 0, 24]
    assert (evaluator.need_kwh[0], evaluator.earliest[0], evaluator.latest[0]) == (40, 5, 40)
    assert evaluator.service_min.tolist() == [[20, 7]]
    assert evaluator.off_route_cost[0] == pytest.approx(10 + 0.8 * 4 + 40.4)
    assert evaluator.route_cost([0]) == pytest.approx(100 + 0.5 * 44)
    arrays = [value for value in vars(evaluator).values() if isinstance(value, np.ndarray)]
    assert len(arrays) == 10
    assert not any(array.flags.writeable for array in arrays)


@pytest.mark.parametrize(
    ("sevs", "parameters", "violation"),
    [
        ([(10, {"latest": 4}), (20, {"latest": 34})], {"windows": "hard"}, 6),
        ([(10, {}), (20, {})], {"horizon_min": 75}, 5),
        ([(10, {}), (20, {})], {"mcv_battery_kwh": 70, "recharge": "none"}, 18),
        # Home to recharge between the two: 100 minutes, and 92 − 50 kWh at 0.25 a minute.
        ([(10, {}), (20, {})], {"mcv_battery_kwh": 50, "horizon_min": 105}, 5.5),
        ([(10, {"latest": 10})] * 2, {"windows": "hard", "max_parallel": 1}, 20),
        ([(10, {}), (20, {"mode": "fixed"})], {}, 300),
    ],
)
def test_the_violation_is_in_minutes_and_kwh(sevs, parameters, violation):
    evaluator = Evaluator(on_a_line(sevs, **parameters))
    assert evaluator.route_cost([0, 1]) == INF
    assert evaluator.violation([0, 1]) == pytest.approx(violation)
    rough = evaluator.penalised_cost([0, 1], 0)
    assert 140 < rough < 150
    assert evaluator.penalised_cost([0, 1], 3) == pytest.approx(rough + 3 * violation)
    assert evaluator.plan([[0, 1]]).status == "unknown"


def test_too_many_mcvs_cost_infinity_and_the_plan_says_why():
    types = [{"id": "van", "count": 1}, {"id": "truck", "mcv_cost": 150}]
    evaluator = Evaluator(on_a_line([(10, {}), (-10, {})]).replace(mcv_types=types))
    assert evaluator.cost([[0], [], [1]], ["van", "van", 1]) == pytest.approx(122 + 172)
    assert evaluator.cost([[0], [1]], "van") == evaluator.cost([[0]], "van") == INF
    assert "type-count" in evaluator.plan([[0], [1]], "van").reason
    with pytest.raises(InputError, match="type: is missing; choose from van, truck"):
        evaluator.route_cost([0])
    with pytest.raises(InputError, match="did you mean 'truck'"):
        evaluator.route_cost([0], type="truk")


@pytest.mark.parametrize(
    ("sevs", "message"),
    [
        ([0, 3, 0], "SEV 0 is given more than once"),
        ([1] * 1000, "more than once"),
        *(([0, sev], "unknown SEV") for sev in (9, -1, 2**70, 1.5, math.nan, "1", None, [1])),
        (np.array([[0, 1]]), "unknown SEV"),
        ("12", "unknown SEV"),
        (3, "expected a list"),
    ],
)
def test_bad_sevs_are_refused_everywhere(sevs, message):
    evaluator = Evaluator(load("nanjing-9"))
    calls = [evaluator.route_cost, evaluator.violation, evaluator.rest_cost]
    calls += [lambda r: evaluator.insertion_costs(r, 8), lambda r: evaluator.penalised_cost(r, 1)]
    for call in [*calls, lambda r: evaluator.cost([r]), lambda r: evaluator.plan([r])]:
        with pytest.raises(InputError, match=message):
            call(sevs)


def test_other_bad_arguments_are_refused():
    evaluator = Evaluator(load("nanjing-9"))
    for call, message in [
        (lambda: evaluator.insertion_costs([0, 1], 1), "more than once"),
        (lambda: evaluator.insertion_costs([0, 1], 9), "unknown SEV 9"),
        (lambda: evaluator.cost([[0, 1], [1]]), "more than once"),
        (lambda: evaluator.cost([[0]], [None, None]), "2 for 1 routes"),
        (lambda: evaluator.route_cost([0], "van"), "the instance lists none"),
        (lambda: evaluator.route_cost([0], 1), "unknown MCV type"),
        (lambda: evaluator.route_cost([0], -1), "unknown MCV type"),
        (lambda: evaluator.route_cost([0], []), "unknown MCV type"),
        (lambda: evaluator.penalised_cost([0], math.nan), "penalty"),
        (lambda: evaluator.plan([], time_limit=-1), "time_limit"),
        (lambda: Evaluator("nanjing-9"), "expected an Instance"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_no_sevs_and_no_mcvs():
    nobody = Evaluator(on_a_line([(5, {"soc": 0.9})]))
    assert (nobody.route_cost([]), nobody.cost([]), nobody.plan([[]]).cost) == (0, 0, 0)
    grounded = Evaluator(load("nanjing-9").with_parameters(max_mcvs=0))
    assert (grounded.route_cost([0]), grounded.insertion_costs([], 0).tolist()) == (INF, [INF])


def test_threads_copies_and_any_kind_of_list_get_the_same_costs():
    evaluator, random = Evaluator(case("hard/small-van-41.json")), Random(0)
    routes = [some_route(evaluator, random, range(41)) for _ in range(300)]
    costs = [evaluator.route_cost(route) for route in routes]
    assert 30 < np.isfinite(costs).sum() < 300
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(evaluator.route_cost, map(np.array, routes))) == costs
    for other in (copy.deepcopy(evaluator), pickle.loads(pickle.dumps(evaluator))):
        assert [other.route_cost(iter(route)) for route in routes] == costs


def test_the_worked_example_gets_within_two_percent():
    stop = pytest.importorskip("alns.stop", reason="install the `test` extra").MaxIterations
    path, instance = ROOT / "docs" / "alns_example.py", load("nanjing-41")
    plan = runpy.run_path(str(path))["search"](instance, 0, stop(6000), iterations=6000)
    assert check(instance, plan).ok
    assert plan.cost < 1.02 * 1453.26
    assert len(path.read_text().splitlines()) < 100
