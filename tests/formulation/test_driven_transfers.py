"""A station's power and price, leaving by closing, and drivers: in the MILP, the exact method,
its bounds and the verifier, each against the listed optima and against brute force."""

import math
from dataclasses import replace
from random import Random

import pytest

import cocharge
from benchmarks.certificates import altered, certificate_of
from cocharge import verifier
from formulation.routes import time_grid, trips
from formulation.routes.cheap_bound import cheap_bound
from formulation.routes.master.duals import Fleet
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.brute_force import optimum
from tests.formulation.routes.support import TUNINGS, assert_proves, solved
from tests.support import EXPECTED, case, case_names, on_a_line, random_driven_instance, tiered


@pytest.mark.parametrize("name", tiered(case_names("transfers/", 10)[::-1], 2))
def test_the_listed_results_are_proved_and_verified(name):
    instance, row = case(name), EXPECTED[name]
    cost = float(row["cost"] or math.inf)
    for plan in (solved(instance), cocharge.solve(instance, method="milp")):
        assert (plan.status, plan.cost or math.inf) == (
            row["status"],
            pytest.approx(cost, abs=1e-3),
        )
    bound = cocharge.verify(instance, certificate_of(instance, plan, 600)).bound
    assert bound == pytest.approx(cost, abs=1e-3)


def drawn(seed):
    scheme = "fixed" if seed % 2 else "cooperative"
    return random_driven_instance(seed, sevs=4, recharge="none", scheme=scheme)


@pytest.mark.parametrize("seed", tiered(range(60), 4))
def test_every_method_and_bound_agrees_with_brute_force(seed):
    instance, random = drawn(seed), Random(seed)
    best, problem = optimum(instance, 0), Problem(instance)
    plan = cocharge.solve(instance, method="milp")
    assert (plan.cost if plan.found else math.inf) == pytest.approx(best, rel=2e-6, abs=1e-6)
    honest = certificate_of(instance, plan, 600)
    assert cocharge.verify(instance, honest).bound <= best
    for _ in range(10):
        try:
            assert verifier.verified_bound(instance.to_dict(), altered(honest, random)) <= best
        except verifier.Refusal:
            continue
    if best == math.inf:
        assert plan.status == solved(instance).status == "infeasible"
        return
    for tuning in TUNINGS.values():
        assert_proves(instance, best, Run(tuning=replace(tuning, few_bookings=seed % 3 * 1000)))
    fleet, limit = Fleet.of(problem, Run()), best * (1 + 1e-9) + 1e-9
    assert cheap_bound(problem) <= limit
    if problem.size:
        assert trips.trip_bound(problem, fleet, 2 * best + 1, Run()) <= limit
        assert time_grid.grid_bound(problem, fleet, 1.2 * best + 1, Run()) <= limit


@pytest.mark.parametrize("seed", tiered(range(8), 1))
def test_it_branches_on_who_has_which_booking(seed):
    """With no MCV and no pool for HiGHS to finish, only branches can make the bookings whole."""
    rules = {"scheme": "fixed", "skip_cost": 130, "queue_cost_per_h": 20, "max_mcvs": 0}
    city = cocharge.generate(8, seed=seed, area_km=15, stations=2, parameters=rules)
    stations = [
        s.replace(plugs=1, charge_kw=kw) for s, kw in zip(city.stations, (22, 50), strict=True)
    ]
    instance = city.replace(stations=stations).with_parameters(drivers=[None, 1, 2][seed % 3])
    best = cocharge.solve(instance, method="milp", time_limit=600)
    assert best.status == "optimal"
    assert_proves(instance, best.cost, Run(tuning=TUNINGS["branching alone"]))
    again = cocharge.plan_from_routes(
        instance, [], transfers=[t.sev for t in best.transfers], skipped=best.skipped
    )
    assert again.cost == pytest.approx(best.cost)


def test_scarce_drivers_raise_the_cheap_bound():
    cars = [(10, {}) for _ in range(12)]
    free = on_a_line(cars, [(0, {})], max_mcvs=0, skip_cost=500)
    scarce = free.with_parameters(drivers=1)
    best = solved(scarce).cost
    assert 2 * cheap_bound(Problem(free)) < cheap_bound(Problem(scarce)) <= best


def test_a_model_has_no_row_for_a_rule_that_is_not_in_use():
    instance = cocharge.load("night-shift")
    assert not hasattr(cocharge.build_model(instance), "drivers_suffice")
    assert len(cocharge.build_model(instance.with_parameters(drivers=2)).drivers_suffice) > 0


def test_drivers_on_too_fine_a_grid_are_refused_by_its_name():
    instance = cocharge.load("night-shift").with_parameters(drivers=2, slot_min=0.01)
    with pytest.raises(cocharge.InputError, match="raise slot_min"):
        cocharge.solve(instance)
