import csv
import math
from functools import cache

import pytest

from formulation.milp import solve_milp
from formulation.routes import cheap_bound
from formulation.routes.exact import compile_kernels, root_bound, solve_exact
from formulation.routes.master import subset_rows
from formulation.routes.master.duals import Fleet
from formulation.routes.master.restricted import LpFailure, Master
from formulation.routes.pricing.kernels import completion, cuts, labelling, tracing
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.search import tree
from instances.checker import check
from instances.errors import InternalError
from instances.generator import generate
from instances.instance import Instance
from instances.readers import load
from instances.solving.compiled import KERNELS
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.formulation.routes.support import (
    TUNINGS,
    CutShort,
    assert_proves,
    solved,
    with_no_search,
)
from tests.support import EXPECTED, case, case_names, public, random_instance, tiered


@cache
def by_milp(seed):
    instance, mcvs = random_instance(seed, sevs=4), [None, None, None, 1, 2][seed % 5]
    return instance, mcvs, solve_milp(Problem(instance), Run(mcvs=mcvs))


@pytest.mark.parametrize(
    "name",
    [*case_names("rules"), *case_names("fleet", 10), *case_names("small"), "full/city-41-c.json"],
)
def test_it_proves_the_reference_cases(name):
    if EXPECTED[name]["status"] == "infeasible":
        assert solved(case(name)).status == "infeasible"
    else:
        assert_proves(case(name), float(EXPECTED[name]["cost"]))


@pytest.mark.parametrize("seed", tiered(range(80), quick=8))
def test_it_agrees_with_the_milp(seed):
    instance, mcvs, reference = by_milp(seed)
    if reference.status == "infeasible":
        assert solved(instance, Run(mcvs=mcvs)).status == "infeasible"
        return
    assert_proves(instance, reference.cost, Run(mcvs=mcvs))
    assert cheap_bound.cheap_bound(Problem(instance), mcvs) <= reference.cost + 1e-6
    assert root_bound(Problem(instance), Run(mcvs=mcvs)) <= reference.cost + 1e-6


@pytest.mark.parametrize("seed", tiered(range(30), quick=8))
def test_a_run_cut_short_claims_nothing_false(seed):
    instance, mcvs, reference = by_milp(seed)
    for polls in (0, 3, 8, 12, 17, 25, 40):
        plan = solved(instance, CutShort(mcvs=mcvs, polls=polls))
        if reference.found:
            assert plan.status != "infeasible"
            assert plan.lower_bound <= reference.cost + 1e-6
        else:
            assert not plan.found


def test_bounds_rise_towards_the_optimum_wherever_a_search_is_cut():
    name = "full/city-41-e.json"
    plans = [solved(case(name), CutShort(polls=polls)) for polls in (0, 60, 110, 150, 450)]
    bounds = [plan.lower_bound for plan in plans]
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[2] < bounds[-1] <= float(EXPECTED[name]["cost"]) + 1e-4
    assert plans[0].bound_source == cheap_bound.SOURCE
    assert "route formulation" in plans[-1].bound_source


@pytest.mark.parametrize(
    ("seed", "parameters"),
    tiered(
        [
            (6, {}),
            (6, {"scheme": "mobile", "windows": "hard"}),
            (10, {"mcv_battery_kwh": 150, "recharge": "none"}),
        ],
        quick=1,
    ),
)
def test_every_way_through_the_tree_ends_at_one_optimum(seed, parameters):
    instance = generate(22, seed=seed).with_parameters(**parameters)
    optimum = solved(instance).cost
    assert root_bound(Problem(instance), Run()) < optimum - 0.1
    for tuning in TUNINGS.values():
        assert_proves(instance, optimum, Run(tuning=tuning))


def line(sevs, **parameters):
    cars = [{"id": str(k), "y": 0, "soc": 0.2} | sev for k, sev in enumerate(sevs)]
    return Instance(depot={"x": 0, "y": 0}, sevs=cars, parameters=parameters)


def test_a_crowd_with_no_service_time_does_not_circle():
    assert_proves(line([{"x": 5}] * 10, service_min=0), 100 + 0.5 * (10 * 40 + 0.2 * 10))


def test_a_group_waits_for_its_end_to_start_the_count_again():
    windows = [(20, 20), (20, 20), (40, 40), (40, 40)]
    sevs = [{"x": 5, "earliest": first, "latest": last} for first, last in windows]
    assert_proves(line(sevs, max_parallel=2, windows="hard"), 100 + 0.5 * (160 + 2))
    sevs[1] |= {"earliest": 21, "latest": 21}  # now the chain is unbroken, and too long
    assert_proves(line(sevs, max_parallel=2, windows="hard"), 200 + 0.5 * (160 + 4))


def test_the_only_way_home_in_time_may_be_through_another_sev():
    km = [[0, 5, 5], [500, 0, 5], [5, 500, 0]]
    instance = line([{"x": 1}, {"x": 2}]).replace(distance_km=km)
    assert_proves(instance, 100 + 0.5 * (80 + 0.2 * 15))


def test_it_stops_at_the_gap_asked_for():
    instance = case("full/city-41-e.json")
    start = solved(instance).replace(status="feasible", lower_bound=None)
    plan = solved(instance, Run(gap=0.03, start=start))
    assert plan.status == "feasible"
    assert 0 < plan.gap <= 0.03
    assert plan.lower_bound <= start.cost


def test_a_start_is_kept_when_the_run_is_stopped_and_improved_when_not():
    name = "small/nanjing-9-cooperative.json"
    start = solved(case(name), Run(mcvs=3)).replace(status="feasible", lower_bound=None)
    stopped = Run(start=start)
    stopped.stop.set()
    plan = solved(case(name), stopped)
    assert (plan.status, plan.routes) == ("feasible", start.routes)
    assert_proves(case(name), float(EXPECTED[name]["cost"]), Run(start=start))


def test_a_better_plan_from_another_thread_becomes_the_incumbent():
    instance, run = case("small/nanjing-9-cooperative.json"), Run()
    best, problem = solved(instance), Problem(instance)
    search = tree.Tree(problem, Fleet.of(problem, run), run)
    run.board.offer_plan(best.cost, lambda: best)
    search.step()
    assert search.incumbent.plan is best


@pytest.mark.parametrize("name", ["traps/slow-proof.json", "hard/small-van-20.json"])
def test_it_proves_cases_whose_recharges_labels_underprice(name):
    assert_proves(case(name), float(EXPECTED[name]["cost"]))


def test_a_known_cost_limits_the_number_of_routes():
    instance = line([{"x": 10}] * 4, mcv_cost=0, mcv_cost_per_km=1, depot_price=0, scheme="mobile")
    pricer = Pricer(Problem(instance), Run())
    assert [pricer.most_routes(cost) for cost in (19, 21, 59, 61, 1000)] == [0, 1, 2, 3, 4]


def test_a_bound_above_a_plan_is_an_internal_error():
    instance = case("rules/one-plug.json")
    with pytest.raises(InternalError, match="above a plan's cost"):
        solve_exact(Problem(instance), Run(start=solved(instance).replace(cost=1.0)))


def test_more_mcvs_than_sevs_is_infeasible():
    assert solved(line([{"x": 1}]), Run(mcvs=2)).status == "infeasible"
    assert root_bound(Problem(line([{"x": 1}])), Run(mcvs=2)) == math.inf


def test_a_case_too_large_to_price_gets_the_cheap_bound():
    tuning = Tuning(most_priced_nodes=10)
    plan = solved(generate(12), Run(tuning=tuning))
    assert (plan.status, plan.bound_source) == ("unknown", cheap_bound.SOURCE)
    assert root_bound(Problem(generate(12)), Run(tuning=tuning)) is None


def test_pricing_that_runs_out_of_memory_proves_nothing_and_the_milp_takes_over():
    name, tuning = "rules/late-is-paid.json", Tuning(most_labels=10)
    plan = solved(case(name), Run(tuning=tuning))
    assert plan.bound_source == cheap_bound.SOURCE
    assert "pricing reached its limit on labels" in plan.reason
    assert_proves(case(name), float(EXPECTED[name]["cost"]), Run(tuning=tuning), with_no_search)


def test_a_failure_of_the_lp_solver_is_named_in_the_reason(monkeypatch):
    def fail(*_):
        raise LpFailure("HiGHS failed on a master LP")

    instance = case("small/nanjing-9-cooperative.json")
    start = solved(instance, Run(mcvs=3)).replace(status="feasible", lower_bound=None)
    assert solved(instance, CutShort(start=start)).reason is None
    monkeypatch.setattr(Master, "solve", fail)
    for run, status in [(Run(), "unknown"), (Run(start=start), "feasible")]:
        plan = solved(instance, run)
        assert plan.status == status
        assert "HiGHS failed on a master LP, so a node was left" in plan.reason


@pytest.mark.parametrize("name", ["full/city-41-a.json", "full/city-41-d.json"])
def test_the_root_bound_is_near_the_listed_one(name):
    bound = root_bound(Problem(case(name)), Run())
    assert bound == pytest.approx(float(EXPECTED[name]["root_bound"]), rel=0.005)
    assert root_bound(Problem(case(name)), CutShort(polls=60)) is None


@pytest.mark.slow
@pytest.mark.parametrize("mcvs", [None, 12])
def test_the_ascent_comes_close_to_the_lp_from_below(mcvs):
    problem = Problem(case("full/city-100.json"))
    lp = root_bound(problem, Run(mcvs=mcvs))
    run = Run(tuning=Tuning(ascent_from_sevs=0, ascent_rounds=60))
    search = tree.Tree(problem, Fleet.of(problem, Run(mcvs=mcvs)), run)
    search.warm_up()
    assert 0.995 * lp < search.root.bound <= lp * (1 + 1e-4)
    if mcvs is None:
        assert check(problem.instance, search.incumbent.plan).ok


def test_nothing_is_compiled_after_compile_kernels():
    compile_kernels()
    solved(case("rules/recharge-twice.json"))
    solved(case("small/city-20-soft.json"))
    entries = [labelling.advance, tracing.trace, tracing.pick_varied, completion.fill_tables]
    entries += [subset_rows.find_triples, subset_rows.improve_sets]
    entries += [cuts.count_cuts, cuts.take_duals_off]
    kernels = [k for k in KERNELS if k.py_func in [entry.__wrapped__ for entry in entries]]
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 8


def published(folder, name, column):
    with public(f"{folder}/expected.csv").open() as table:
        return next(float(row[column]) for row in csv.DictReader(table) if row["instance"] == name)


@pytest.mark.parametrize("name", ["c101C5", "rc108C5", "r102C10", "c106C15"])
def test_it_proves_published_schneider_distances(name):
    plan = solved(load(public(f"schneider/{name}.txt")))
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(published("schneider", name, "least_distance"), abs=0.01)


@pytest.mark.parametrize("name", ["C101", "R105", "RC101", "R201"])
def test_it_proves_published_solomon_distances(name):
    instance = load(public(f"solomon/{name}.txt"))
    first = instance.with_sevs(sev.id for sev in instance.sevs[:25])
    assert_proves(first, published("solomon", name, "first_25"))
