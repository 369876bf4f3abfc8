"""The bound on a grid of time: never above the truth, under any rule, and yet close to it."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations
from random import Random

import numpy as np
import pytest

import cocharge
from cocharge.solving.schedule import Schedule, run_stages
from formulation.routes import exact, spots, time_grid
from formulation.routes.cheap_bound import cheap_bound
from formulation.routes.master.duals import Fleet
from formulation.routes.time_grid.pricing import GridPricer
from heuristics.gasa import solve_gasa
from instances.generator import generate
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.brute_force import mcv_kinds, route_cost
from tests.formulation.routes.support import CutShort, solved, with_no_search, with_shared_windows
from tests.support import on_a_line, random_fleet_instance, tiered

GRAINS = [
    Tuning(grid_steps=steps, grid_least_block=1, one_spot_km=km, grid_rounds=24)
    for steps, km in [(2000, 0.0), (90, 0.0), (400, 5.0)]
]


def drawn(seed, sevs, **rules):
    """A case over all rules, but for services that take no time, which no grid can hold."""
    instance = random_fleet_instance(seed, sevs, **rules)
    instance = with_shared_windows(instance, seed) if seed % 3 == 0 else instance

    def timed(item):
        return item.replace(service_min=7) if item.service_min == 0 else item

    return instance.replace(
        parameters=timed(instance.parameters),
        sevs=list(map(timed, instance.sevs)),
        mcv_types=list(map(timed, instance.mcv_types)),
    )


def bound(problem, estimate, run=None):
    run = run or Run()
    fleet = Fleet(0, problem.most_mcvs) if run.mcvs is None else Fleet(run.mcvs, run.mcvs)
    return time_grid.grid_bound(problem, fleet, estimate, run)


def least(instance, prices):
    problem = Problem(instance)
    pricer = GridPricer(problem, 0, spots.Spots(problem, Run()), Run())
    return pricer.least(np.array(prices, dtype=float))


@pytest.mark.parametrize("seed", tiered(range(40), quick=8))
def test_no_route_of_the_brute_force_is_cheaper_at_any_prices(seed):
    instance = drawn(seed, 4, recharge="none", scheme="mobile")
    problem, random = Problem(instance), np.random.default_rng(seed)
    for number, kind in enumerate(mcv_kinds(instance)):
        sevs = spots.servable(problem, problem.types[number]).tolist()
        sets = [list(some) for k in range(len(sevs)) for some in combinations(sevs, k + 1)]
        costs = [route_cost(instance, kind, [problem.sevs[k] for k in some], 0) for some in sets]
        for grain in GRAINS if sevs else ():
            run = Run(tuning=grain)
            pricer = GridPricer(problem, number, spots.Spots(problem, run), run)
            for prices in random.uniform(-20, 150, (8, problem.size)):
                true = min(c - prices[some].sum() for c, some in zip(costs, sets, strict=True))
                assert pricer.least(prices) <= true + 1e-9


@cache
def with_optimum(seed):
    instance, mcvs = drawn(seed, 5), Random(seed).choice([None, None, None, 0, 1, 2, 3])
    return Problem(instance), mcvs, solved(instance, Run(mcvs=mcvs)).cost


@pytest.mark.parametrize("grain", tiered(GRAINS, quick=1))
def test_it_is_under_the_optimum_and_often_near_it(grain):
    near = 0
    for problem, mcvs, best in map(with_optimum, range(40)):
        if best is not None:
            found = bound(problem, best, Run(mcvs=mcvs, tuning=grain))
            assert found <= best + 1e-6, problem.instance.name
            near += found > 0.9 * best
    assert near >= 8


def test_a_group_takes_its_longest_service_and_no_more_than_its_plugs():
    """80 minutes are left at the spot: enough for 60 with 50 and then 20, but not for all four."""
    sevs = [(10, {"service_min": minutes}) for minutes in (20, 30, 50, 60)]
    rules = {"horizon_min": 100, "max_parallel": 2, "depot_price": 0}
    assert least(on_a_line(sevs, **rules), [50] * 4) == pytest.approx(100 - 150, abs=1e-3)


@pytest.mark.parametrize(("windows", "value"), [("soft", 100 - 150 + 50), ("hard", 100)])
def test_lateness_is_paid_or_barred(windows, value):
    instance = on_a_line([(30, {"latest": 20})], windows=windows, depot_price=0)
    assert value - 2 <= least(instance, [150]) <= value


@pytest.mark.parametrize("by_way_of", ["a station", "an SEV"])
def test_a_spot_with_no_direct_way_is_reached_by_a_detour(by_way_of):
    instance = on_a_line([(5, {}), (9, {})], [(5, {})], depot_price=0, horizon_min=60)
    km = instance.km(*np.indices((4, 4)))
    km[0, 3] = km[2 if by_way_of == "a station" else 1, 3] = math.inf
    assert least(instance.replace(distance_km=km), [0, 150]) == pytest.approx(-50, abs=1e-3)


@cache
def city():
    problem = Problem(generate(60, seed=1, area_km=20))
    return problem, exact.root_bound(problem, Run())


def test_it_comes_close_to_the_route_lp():
    problem, lp = city()
    assert 0.97 * lp < bound(problem, 1.05 * lp, Run(tuning=Tuning(grid_steps=600))) <= lp


def test_a_run_cut_short_keeps_what_it_has_proved():
    problem, lp = city()
    runs = [CutShort(polls=polls) for polls in (0, 30, 300, 3000)]
    bounds = [bound(problem, lp, run) for run in runs]
    assert 0 == bounds[0] == bounds[1] < bounds[2] < bounds[3] <= lp
    assert runs[-1].board.lower_bound == bounds[-1]


def test_a_service_that_takes_no_time_gets_no_grid():
    problem = Problem(generate(900, parameters={"service_min": 0}))
    assert not time_grid.is_worth_running(problem, math.inf, Tuning())
    assert bound(problem, 1e5) == 0


GRID_ALONE = Tuning(grid_from_sevs=0, most_priced_nodes=0)


def test_it_runs_only_on_large_cases_with_time_enough():
    assert time_grid.is_worth_running(Problem(generate(900)), 60, Tuning())
    assert not time_grid.is_worth_running(Problem(generate(900)), 0.5, Tuning())
    assert not Schedule(Problem(generate(200)), Run().within(60), solve_gasa, "auto").needs_grid()


def test_plugs_are_priced_unless_the_bookings_are_too_many():
    instance = generate(30, area_km=20, parameters={"mcv_cost": 600})
    instance = instance.replace(stations=[site.replace(plugs=1) for site in instance.stations])
    plan = cocharge.solve(instance, method="gasa", iterations=2)
    priced = solved(instance, Run(start=plan, tuning=GRID_ALONE), with_no_search)
    assert priced.bound_source == time_grid.SOURCE
    too_many = replace(GRID_ALONE, most_bookings=0)
    unpriced = solved(instance, Run(start=plan, tuning=too_many), with_no_search)
    assert unpriced.lower_bound < priced.lower_bound <= plan.cost


def test_auto_reports_it_where_labelling_is_out_of_reach():
    problem, lp = city()
    plan = run_stages(problem, Run(iterations=1, tuning=GRID_ALONE), solve_gasa)
    assert plan.bound_source == time_grid.SOURCE
    assert cheap_bound(problem) < plan.lower_bound <= lp
