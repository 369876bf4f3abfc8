"""Both heuristics where charges differ in length, and where transfers compete for drivers.

`support.checked` holds every plan of these tests to the checker.
"""

import math

import numpy as np
import pytest

from heuristics.gasa.annealer import Annealer
from heuristics.gasa.decomposition import divide
from heuristics.routing.limits import Limits
from instances.solving import bookings
from instances.solving.problem import Problem
from instances.solving.tuning import Tuning
from tests.brute_force import optimum
from tests.heuristics.support import both_methods, gasa, whole_case
from tests.support import EXPECTED, case, case_names, random_driven_instance, tiered

SMALL_PARTS = Tuning(largest_part=12, rough_part=7)


@pytest.mark.parametrize("name", case_names("transfers/", max_sevs=7))
def test_gasa_reaches_the_listed_result(name):
    plan, listed = gasa(case(name), iterations=10), EXPECTED[name]["cost"]
    assert plan.cost == (pytest.approx(float(listed), abs=1e-3) if listed else None)


@both_methods
@pytest.mark.parametrize("first_seed", tiered(range(0, 150, 25), quick=1))
def test_plans_pass_the_checker_at_the_cost_claimed(method, first_seed):
    plans = [
        method(random_driven_instance(seed, 3 + seed % 11, 1 + seed % 3), seed=seed)
        for seed in range(first_seed, first_seed + 25)
    ]
    assert sum(bool(plan.transfers) for plan in plans) >= 3


@pytest.mark.parametrize("seed", tiered(range(60), quick=8))
def test_gasa_books_as_well_as_enumeration(seed):
    instance = random_driven_instance(seed, 4, 1 + seed % 2, recharge="none", skip_cost=150)
    plan = gasa(instance, iterations=5)
    assert (plan.cost if plan.found else math.inf) == pytest.approx(optimum(instance), abs=1e-4)


@pytest.mark.parametrize("mcvs", tiered([0, None], quick=1))
def test_plans_made_in_parts_obey_every_rule(mcvs):
    instances = (random_driven_instance(seed, 30, 3, skip_cost=300) for seed in range(20))
    plans = [gasa(each, mcvs=mcvs, iterations=2, tuning=SMALL_PARTS) for each in instances]
    assert sum(len(plan.transfers) > 3 for plan in plans) >= 3


def without_mcvs(**parameters):
    return case("transfers/drivers-100.json").with_parameters(max_mcvs=0, **parameters)


def test_parts_share_out_every_driver_and_keep_their_own(random):
    instance = without_mcvs()
    problem, annealer = Problem(instance), Annealer(whole_case(instance))
    annealer.begin(None, random)
    limits, plan = Limits.of(problem), annealer.current()
    parts = divide(problem, np.arange(100), plan, limits, 3, random)
    held = np.array([limits.grid.held(part.plan.cells, part.sevs) for part in parts])
    shares = np.array([part.limits.capacity for part in parts])
    assert (held <= shares).all()
    assert np.array_equal(shares.sum(axis=0), limits.capacity)
    assert held.sum(axis=0)[limits.grid.starts.station == bookings.DRIVERS].max() == 3


@pytest.mark.parametrize("drivers", [3, None])
def test_a_thinned_grid_still_gives_a_valid_plan(drivers, monkeypatch):
    monkeypatch.setattr(bookings, "MAX_STARTS", 200)
    instance = without_mcvs(slot_min=1, drivers=drivers)
    instance = instance.replace(sevs=instance.sevs[:30])
    assert Problem(instance).bookings.starts.thinned_to
    assert len(gasa(instance).transfers) > 10


def test_a_start_with_drivers_is_improved_in_parts():
    instance = without_mcvs()
    start = gasa(instance, iterations=0, tuning=SMALL_PARTS)
    assert gasa(instance, start=start, seed=1, iterations=4, tuning=SMALL_PARTS).cost < start.cost
