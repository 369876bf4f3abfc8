"""The bound by trips, against optima that the other methods prove."""

import math
from itertools import pairwise, product
from random import Random

import numpy as np
import pytest

from cocharge.solving.schedule import run_stages
from formulation.routes import exact, trips
from formulation.routes.cheap_bound import cheap_bound
from formulation.routes.master.duals import Fleet
from formulation.routes.trips.kernels.walks import SERVED, Moves, Walk, find_walks
from heuristics.gasa import solve_gasa
from instances.instance import Instance
from instances.solving.problem import Problem
from instances.solving.records import zeros
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.formulation.routes.support import CutShort, solved
from tests.support import EXPECTED, case, random_fleet_instance, random_instance, tiered


def bound_of(instance, cutoff, run=None):
    problem, run = Problem(instance), run or Run()
    return trips.trip_bound(problem, Fleet.of(problem, run), cutoff, run)


def drawn(seed):
    """Any rules, but mostly with small batteries and no windows, where the bound is tight."""
    random = Random(seed)
    draw = random_instance if seed % 3 == 0 else random_fleet_instance
    instance = draw(seed, sevs=5, mcv_battery_kwh=random.choice([55, 70, 100]))
    if seed % 4:
        free = [sev.replace(earliest=0, latest=None) for sev in instance.sevs]
        instance = instance.replace(sevs=free)
    return instance, random.choice([None] * 4 + [1, 2])


def share_of_the_optimum(seed, tuning):
    instance, mcvs = drawn(seed)
    best = solved(instance, Run(mcvs=mcvs))
    if not best.found or best.cost == 0:
        return math.nan
    bound = bound_of(instance, 2 * best.cost, Run(mcvs=mcvs, tuning=tuning))
    assert bound <= best.cost + 1e-6, seed
    return bound / best.cost


@pytest.mark.parametrize(("most_sevs", "first"), tiered([(8, 0), (1, 40)], quick=1))
def test_it_is_under_the_optimum_and_often_at_it(most_sevs, first):
    tuning = Tuning(stay_sevs=most_sevs)
    shares = np.array([share_of_the_optimum(seed, tuning) for seed in range(first, first + 40)])
    assert (shares > 0.999).sum() >= 5


def test_each_battery_costs_a_drive_to_the_depot_and_its_minutes():
    cars = [{"id": str(k), "x": 10, "y": 0, "soc": 0.2} for k in range(4)]
    rules = {"mcv_battery_kwh": 84, "recharge": "depot", "scheme": "mobile"}
    instance = Instance(depot={"x": 0, "y": 0}, sevs=cars, parameters=rules)
    # Two trips of 60 minutes and 84 kWh, with 21 minutes between them to recharge.
    for horizon, mcvs in [(141, 1), (140, 2)]:
        bound = bound_of(instance.with_parameters(horizon_min=horizon), 1000)
        assert bound == pytest.approx(100 * mcvs + 0.5 * 168, abs=1e-3)


def test_a_walk_never_turns_straight_back():
    random, spots, steps = np.random.default_rng(0), 4, 6
    legs, stay = random.uniform(0, 3, (spots + 1, spots)), random.uniform(-9, -1, spots)
    no_steps, ones = np.zeros(legs.shape, dtype=np.int64), np.ones(spots, dtype=np.int64)
    walks = zeros(Walk, 4 * (steps + 1) * spots)
    find_walks(Moves(legs, no_steps, np.arange(spots + 1), stay, ones), steps, walks)
    found = walks["value"].reshape(steps + 1, 2, spots, 2)[:-1, SERVED].min(axis=(0, 2))
    least = np.full(spots, np.inf)
    for walk in (w for length in range(1, steps) for w in product(range(spots), repeat=length)):
        if all(spot not in walk[k + 1 : k + 3] for k, spot in enumerate(walk)):
            value = sum(legs[a, b] + stay[b] for a, b in pairwise((spots, *walk)))
            least[walk[-1]] = min(least[walk[-1]], value)
    assert found == pytest.approx(least)


def test_it_lifts_the_bound_of_a_small_van_wherever_it_is_cut_short():
    name = "hard/small-van-no-windows-41.json"
    instance, best = case(name), float(EXPECTED[name]["cost"])
    bounds = [bound_of(instance, best, CutShort(polls=polls)) for polls in (0, 50, 60, 10**6)]
    assert bounds == sorted(bounds)
    assert cheap_bound(Problem(instance)) < 0.96 * best < bounds[-1] <= best


def test_the_exact_method_reports_it_where_the_tree_cannot_pass_it(monkeypatch):
    monkeypatch.setattr(exact.Tree, "step", lambda _: pytest.fail("the tree was tried"))
    run = Run(iterations=1, tuning=Tuning(cubed_sevs_per_second=1)).within(999)
    plan = run_stages(Problem(case("hard/small-van-no-windows-41.json")), run, solve_gasa)
    assert plan.bound_source == trips.SOURCE
    assert not trips.is_worth_running(Problem(case("hard/small-van-41.json")))
    assert not trips.is_worth_running(Problem(case("hard/no-windows-41.json")))
