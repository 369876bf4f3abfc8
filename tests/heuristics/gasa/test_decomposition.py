"""Parts that are searched apart add up to one valid plan."""

import numpy as np
import pytest

from heuristics.gasa.annealer import Annealer
from heuristics.gasa.decomposition import divide, join
from heuristics.routing.limits import Limits
from instances.generator import generate
from instances.solving.problem import Problem
from instances.solving.tuning import Tuning
from tests.heuristics.support import gasa, individual, whole_case
from tests.support import case, random_fleet_instance, tiered

SMALL_PARTS = Tuning(largest_part=12, rough_part=7)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_parts_share_out_every_sev_route_and_mcv(count, random):
    problem, plan = Problem(generate(200)), individual(np.arange(150).reshape(-1, 5))
    parts = divide(problem, np.arange(200), plan, Limits.of(problem, 41), count, random)
    assert sorted(sev for part in parts for sev in part.sevs) == list(range(200))
    assert sorted(join(parts, [part.plan for part in parts]).routes) == plan.routes
    assert sum(part.limits.most_routes for part in parts) == 41
    assert [len(part.sevs) for part in parts] == pytest.approx([200 / count] * count, abs=10)


def test_parts_share_out_every_type_and_plug_and_keep_their_own(random):
    instance = case("fleet/operator-100.json")
    problem, annealer = Problem(instance), Annealer(whole_case(instance))
    annealer.begin(None, random, budget=300)
    limits, plan = Limits.of(problem), annealer.current()
    parts = divide(problem, np.arange(100), plan, limits, 3, random)
    assert np.array_equal(sum(part.limits.counts for part in parts), [5, 2])
    assert np.array_equal(sum(part.limits.capacity for part in parts), limits.capacity)
    assert np.array_equal(join(parts, [part.plan for part in parts]).cells, plan.cells)
    assert (plan.cells >= 0).any()
    for part in parts:
        used = np.bincount([route.kind for route in part.plan.routes], minlength=2)
        assert (used <= part.limits.counts).all()
        assert (limits.grid.held(part.plan.cells, part.sevs) <= part.limits.capacity).all()


@pytest.mark.parametrize("mcvs", tiered([None, 0, 4], quick=1))
def test_plans_made_in_parts_obey_every_rule(mcvs):
    instances = (random_fleet_instance(seed, 30, 3, skip_cost=300) for seed in range(20))
    plans = [gasa(each, mcvs=mcvs, iterations=2, tuning=SMALL_PARTS) for each in instances]
    assert sum(plan.found for plan in plans) >= 8


def test_a_start_with_types_and_bookings_is_improved_in_parts():
    instance = case("fleet/operator-100.json")
    start = gasa(instance, tuning=SMALL_PARTS)
    assert gasa(instance, start=start, seed=1, iterations=4, tuning=SMALL_PARTS).cost < start.cost
