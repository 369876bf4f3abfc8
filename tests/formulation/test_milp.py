import csv
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from cocharge import InputError, build_model, generate, load, solve, solve_model
from formulation.arcs.data import model_data
from formulation.arcs.model import build_model as milp_model
from formulation.arcs.solution import warm_start
from formulation.solvers.driver import lp_bound
from formulation.solvers.standard_form import StandardForm
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.brute_force import optimum
from tests.support import EXPECTED, case, case_names, on_a_line, public, random_instance, tiered

SCHNEIDER_5 = "c101 c103 c206 c208 r104 r105 r202 r203 rc105 rc108 rc204 rc208"


def milp(instance, **options):
    return solve(instance, method="milp", time_limit=600, **options)


@pytest.mark.parametrize(
    "name", tiered(case_names("rules") + case_names("small", max_sevs=10), quick=10)
)
def test_reference_cases(name):
    plan = milp(case(name))
    assert plan.status == EXPECTED[name]["status"]
    if plan.found:
        assert plan.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)
        # HiGHS's default gap would leave this a hundred times wider.
        assert plan.gap <= 1e-6


@pytest.mark.parametrize("name", tiered([f"{name}C5" for name in SCHNEIDER_5.split()], quick=2))
def test_schneider_least_distances(name):
    with public("schneider/expected.csv").open() as table:
        published = {row["instance"]: float(row["least_distance"]) for row in csv.DictReader(table)}
    plan = milp(load(public(f"schneider/{name}.txt")))
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(published[name], abs=0.011)


@pytest.mark.parametrize("strengthen", [True, False])
def test_no_subtour_forms_at_zero_distance_and_zero_service_time(strengthen):
    instance = on_a_line([(10, {"battery_kwh": 0})] * 3, service_min=0, scheme="mobile")
    assert milp(instance, strengthen=strengthen).cost == pytest.approx(100 + 0.5 * 4)


def test_a_group_need_not_go_in_order_of_earliest_time():
    # SEV 1 opens first, but only by going last can it bridge the wait for SEV 3.
    windows = [{"earliest": 10, "latest": 200}, {"earliest": 20, "latest": 20}]
    instance = on_a_line([(10, windows[0]), (10, windows[1]), (20, {"earliest": 60, "latest": 60})])
    plan = milp(instance)
    assert [route.sevs for route in plan.routes] == [("2", "1", "3")]
    in_order = build_model(instance)
    in_order.drive["2", "1"].fix(0)
    in_order.drive["3", "1"].fix(0)
    assert solve_model(in_order).cost > plan.cost + 1


def test_a_stop_can_be_a_shortcut_where_the_triangle_inequality_fails():
    far = 500
    km = [[0, 1, far, far], [far, 0, 1, far], [far, far, 0, 1], [1, far, far, 0]]
    instance = on_a_line([(2, {}), (3, {})], [(1, {})], scheme="mobile").replace(distance_km=km)
    plan = milp(instance)
    assert plan.status == "optimal"
    assert "0-[F1]-1-2-0" in str(plan)


def test_there_are_copies_enough_to_visit_a_station_twice_between_two_sevs():
    big = {"battery_kwh": 62, "soc": 0}
    instance = on_a_line(
        [(30, big)] * 2,
        [(10, {})],
        mcv_battery_kwh=70,
        max_mcvs=1,
        station_price=5,
        horizon_min=400,
    )
    plan = milp(instance)
    stops = [stop.id for stop in plan.stops if stop.kind == "recharge"]
    assert stops == ["F1", "F1", "depot", "F1", "F1"]
    assert plan.cost == pytest.approx(optimum(instance))
    assert plan.cost < optimum(instance, stops_per_leg=2)


def test_copies_are_left_out_only_where_recharging_cannot_help():
    nanjing = load("nanjing-9")
    assert len(build_model(nanjing).copies) == 0
    assert len(build_model(nanjing, keep_copies=True).copies) > 0
    assert len(build_model(nanjing.with_parameters(station_price=0.4)).copies) > 0
    assert len(build_model(nanjing.with_parameters(mcv_battery_kwh=200)).copies) > 0


@pytest.mark.parametrize("capacity", [420, 150])
def test_an_unlimited_battery_is_believed_only_where_the_routes_fit(tune, capacity):
    tune(large_battery_sevs=0)
    instance = on_a_line(
        [(10, {})] * 2 + [(20, {})] * 2, mcv_battery_kwh=capacity, horizon_min=2000
    )
    plan = milp(instance)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(optimum(instance, stops_per_leg=1))


def test_a_huge_battery_does_not_leak_through_its_big_m():
    instance = random_instance(90694, stations=1, mcv_battery_kwh=1e9)
    plan = milp(instance, mcvs=1)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(solve(instance, mcvs=1).cost)


def test_a_run_with_no_time_still_has_a_plan():
    assert solve(case("full/city-41-a.json"), method="milp", time_limit=1e-3).status == "feasible"


def test_strengthening_raises_the_lp_bound_but_not_past_the_optimum():
    instance = case("small/city-10-soft.json")
    plain, strong = (lp_bound(build_model(instance, strengthen=s), Run()) for s in (False, True))
    assert plain + 10 < strong <= 413.3698


@pytest.mark.slow
def test_time_buckets_raise_it_further():
    data = model_data(Problem(generate(15, seed=0, area_km=20)))
    models = (milp_model(replace(data, time_buckets=choice)) for choice in (False, True))
    flow, buckets = (lp_bound(model, Run()) for model in models)
    assert flow + 25 < buckets <= 521.215


@pytest.mark.parametrize("name", ["rules/recharge-twice.json", "rules/parallel-chain.json"])
def test_a_warm_start_describes_the_plan_exactly(name):
    plan, model = milp(case(name)), build_model(case(name))
    for variable, value in warm_start(model, plan):
        variable.fix(value)
    variables = model.component_data_objects(pyo.Var)
    assert [v.name for v in variables if v.is_integer() and not v.fixed] == []
    assert lp_bound(model, Run()) == pytest.approx(plan.cost)


@pytest.mark.slow
@pytest.mark.parametrize("strengthen", [True, False])
def test_an_idle_horizon_does_not_grow_the_big_ms(strengthen):
    trap = case("traps/long-horizon.json")
    matrix = StandardForm(build_model(trap, strengthen=strengthen)).matrix
    assert abs(matrix.values).max() < 2000 < trap.parameters.horizon_min
    plan = milp(trap, strengthen=strengthen)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(97.4695, abs=1e-4))


def test_a_plan_that_needs_a_long_horizon_keeps_it():
    sevs = [(900, {"earliest": 5000, "latest": 5000}), (-900, {"earliest": 5000, "latest": 5001})]
    instance = on_a_line(sevs, horizon_min=1e8, max_mcvs=1, mcv_battery_kwh=1e9, recharge="none")
    assert milp(instance).cost == pytest.approx(optimum(instance))


def test_a_run_cut_short_keeps_its_start_and_a_true_bound():
    instance = case("small/city-20-soft.json")
    start = solve(instance, method="gasa", iterations=2)
    plan = solve(instance, method="milp", time_limit=0.5, start=start)
    assert plan.status == "feasible"
    assert plan.cost <= start.cost + 1e-9
    assert 0 < plan.lower_bound < 722.205


def test_a_large_model_is_solved_in_a_child_process(tune):
    tune(large_nonzeros=0)
    assert milp(load("nanjing-9")).cost == pytest.approx(443.8392, abs=1e-4)


def test_another_pyomo_solver_gives_the_same_answers():
    plan = solve(load("nanjing-9"), solver="appsi_highs")
    assert (plan.method, plan.status, round(plan.cost, 2)) == ("milp", "optimal", 443.84)
    # Pyomo raises here unless loading the solution is deferred.
    assert solve(case("rules/too-few-mcvs.json"), solver="appsi_highs").status == "infeasible"


def test_a_missing_solver_is_bad_input():
    with pytest.raises(InputError, match="cannot find 'no_such_solver'"):
        solve(load("nanjing-9"), solver="no_such_solver")


def test_a_model_that_would_exhaust_memory_is_refused():
    with pytest.raises(InputError, match="the limit is 500,000"):
        milp(generate(1000))
