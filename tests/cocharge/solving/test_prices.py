"""Proofs hold in any currency, and claim less where the prices are too far apart."""

from random import Random

import pytest

import cocharge
from cocharge import McvType, Sev, Station
from formulation.routes.exact import solve_exact
from instances.parameters import PRICES, Parameters
from instances.solving.currency import repriced
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.brute_force import optimum
from tests.support import case, on_a_line, random_fleet_instance, tiered, with_one_huge_price

UNAIDED = {
    "exact": lambda instance: solve_exact(Problem(instance), Run()),
    "milp": lambda instance: cocharge.solve(instance, method="milp"),
    "model": lambda instance: cocharge.solve_model(cocharge.build_model(instance)),
}


def test_every_price_is_listed():
    fields = [name for kind in (Parameters, Station, Sev, McvType) for name in kind.model_fields]
    named = {name for name in fields if "cost" in name or "price" in name}
    assert named == set(PRICES)


@pytest.mark.parametrize("method", UNAIDED)
@pytest.mark.parametrize("seed", tiered(range(12), quick=2))
def test_scaling_all_prices_scales_the_cost_and_the_bound_and_keeps_the_status(seed, method):
    size = {"sevs": 7} if method == "exact" else {"sevs": 4, "recharge": "none"}
    instance = random_fleet_instance(seed, windows="hard", **size)
    plain = UNAIDED[method](instance)
    assert plain.status in ("optimal", "infeasible")
    for factor in (1e-4, 10 ** Random(seed).uniform(-4, 6), 1e6):
        scaled = UNAIDED[method](repriced(instance, factor))
        assert scaled.status == plain.status
        if plain.found:
            assert scaled.cost / factor == pytest.approx(plain.cost, rel=1e-6)
            assert scaled.lower_bound / factor == pytest.approx(plain.lower_bound, rel=1e-6)


@pytest.mark.parametrize("method", tiered(["gasa", "gasa-paper"], quick=1))
@pytest.mark.parametrize("factor", tiered([2.0**-28, 2.0**20], quick=1))
def test_a_heuristic_searches_alike_in_any_currency(method, factor):
    instance = cocharge.load("night-shift")
    plain, scaled = (
        cocharge.solve(each, method=method, iterations=1)
        for each in (instance, repriced(instance, factor))
    )
    assert (scaled.cost, scaled.lower_bound) == (factor * plain.cost, factor * plain.lower_bound)


@pytest.mark.parametrize(
    ("name", "cost"),
    [("small-8b-x1e6", 358_228_800), ("cheap-stations-20-hard-x1e5", 67_865_557)],
)
def test_large_prices_with_no_start(name, cost):
    plan = UNAIDED["exact"](case(f"faults/{name}.json"))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost, abs=1))


@pytest.mark.slow
def test_large_prices_with_a_poor_start():
    seen = []
    instance = case("faults/small-van-20-hard-x1e5.json")
    plan = cocharge.solve(instance, iterations=1, progress=seen.append)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(59_439_345.94, abs=0.01))
    assert seen[-1].cost == pytest.approx(plan.cost)
    assert max(point.lower_bound or 0 for point in seen) <= plan.cost


@pytest.mark.parametrize("seed", tiered(range(7), quick=2))
def test_a_tiny_price_beside_a_huge_one_gives_a_plan_and_a_true_bound(seed):
    plan = cocharge.solve(case("faults/tiny-beside-huge.json"), method="milp", seed=seed)
    assert plan.cost == pytest.approx(0.005)
    assert plan.lower_bound <= plan.cost


@pytest.mark.parametrize("method", UNAIDED)
@pytest.mark.parametrize("seed", tiered(range(16)))
def test_no_bound_passes_the_optimum_beside_one_huge_price(seed, method):
    instance = with_one_huge_price(random_fleet_instance(seed, sevs=3, recharge="none"), seed)
    best, plan = optimum(instance, 0), UNAIDED[method](instance)
    if plan.status == "infeasible":
        assert best == float("inf")
    else:
        assert plan.lower_bound <= best * (1 + 1e-9)
        assert plan.status != "optimal" or plan.cost == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_prices_too_far_apart_are_named_and_nothing_is_called_optimal(method):
    instance = on_a_line([(1, {}), (5, {})], skip_cost=1e9, mcv_cost_per_km=1, mcv_cost=1)
    instance = instance.replace(sevs=[*instance.sevs, {"id": "3", "x": 0, "y": 4, "soc": 0.2}])
    usual = cocharge.solve(instance.with_parameters(skip_cost=1e4), method=method)
    plan = cocharge.solve(instance, method=method)
    assert (usual.status, plan.status) == ("optimal", "feasible")
    assert plan.cost == pytest.approx(usual.cost)
    assert 0.999 * plan.cost < plan.lower_bound < plan.cost
    assert "too far apart" in plan.reason
    assert "skip_cost is 1e+09" in plan.reason


def test_a_model_keeps_its_objective_in_the_users_money():
    model = cocharge.build_model(repriced(cocharge.load("nanjing-9"), 1e5))
    assert cocharge.solve_model(model).cost == pytest.approx(443.84e5, rel=1e-4)
    assert model.cost() == pytest.approx(443.84e5, rel=1e-4)
