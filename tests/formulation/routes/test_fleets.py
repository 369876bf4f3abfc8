"""The rules of real fleets, against the brute force, however the search starts and proceeds."""

import math
from dataclasses import replace
from functools import cache

import pytest

from formulation.routes.cheap_bound import cheap_bound
from formulation.routes.exact import root_bound
from instances.generator import generate
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.brute_force import optimum
from tests.formulation.routes.support import (
    TUNINGS,
    CutShort,
    assert_proves,
    just_above,
    solved,
    with_shared_windows,
)
from tests.support import random_fleet_instance, tiered


@cache
def by_brute_force(seed):
    instance = random_fleet_instance(seed, sevs=5, recharge="none")
    instance = with_shared_windows(instance, seed) if seed % 3 == 0 else instance
    mcvs = [None, None, None, None, 0, 1, 2][seed % 7]
    return instance, mcvs, optimum(instance, 0, mcvs)


@pytest.mark.parametrize("seed", tiered(range(45), quick=5))
def test_it_agrees_with_the_brute_force(seed):
    instance, mcvs, best = by_brute_force(seed)
    if best == math.inf:
        assert solved(instance, Run(mcvs=mcvs)).status == "infeasible"
        return
    assert cheap_bound(Problem(instance), mcvs) <= best + 1e-6
    assert root_bound(Problem(instance), Run(mcvs=mcvs)) <= best + 1e-6
    assert_proves(instance, best, Run(mcvs=mcvs))
    for polls in (3, 10, 20, 35):
        plan = solved(instance, CutShort(mcvs=mcvs, polls=polls))
        assert plan.status != "infeasible"
        assert plan.lower_bound <= best + 1e-6


@pytest.mark.parametrize("seed", tiered(range(16), quick=6))
def test_with_recharges_it_is_no_dearer_than_the_brute_force(seed):
    instance = random_fleet_instance(seed, sevs=3, stations=1, mcv_battery_kwh=60)
    plan, best = solved(instance), optimum(instance, stops_per_leg=1)
    assert plan.status in ("optimal", "infeasible")
    assert (plan.cost if plan.found else math.inf) <= best + 1e-5


def city(seed, sevs=14):
    """Two types at two depots, power, one plug at each station, and a price for skipping."""
    rules = {"charge_kw": 120, "service_min": 5, "queue_cost_per_h": 9, "recharge": "none"}
    instance = generate(sevs, seed=seed, area_km=22, parameters=rules | {"skip_cost": 95})
    return instance.replace(
        depots=[{"id": "north", "x": 4, "y": 18}],
        stations=[station.replace(plugs=1) for station in instance.stations],
        mcv_types=[
            {"id": "van", "count": 2, "depot": "north", "mcv_battery_kwh": 170, "mcv_cost": 110},
            {"id": "truck", "earliest": 40, "mcv_cost": 230, "max_parallel": 2},
        ],
    )


@pytest.mark.parametrize("seed", [3])
@pytest.mark.slow
def test_every_way_through_the_tree_ends_at_one_optimum(seed):
    instance = city(seed)
    best = solved(instance)
    assert best.status == "optimal"
    assert any(transfer.start is not None for transfer in best.transfers)
    for tuning in (replace(each, few_bookings=0) for each in TUNINGS.values()):
        assert_proves(instance, best.cost, Run(tuning=tuning))
        assert_proves(instance, best.cost, Run(start=just_above(best), tuning=tuning))


@pytest.mark.parametrize("seed", range(12))
def test_it_branches_on_bookings_where_no_mcv_may_go(seed):
    rules = {"scheme": "fixed", "skip_cost": 130, "queue_cost_per_h": 20, "max_mcvs": 0}
    instance = generate(8, seed=seed, area_km=20, stations=2, parameters=rules)
    instance = instance.replace(stations=[site.replace(plugs=1) for site in instance.stations])
    tuning = Tuning(few_bookings=3000 * (seed % 2), fixing_gap=-math.inf)
    assert_proves(instance, optimum(instance, 0), Run(tuning=tuning))
