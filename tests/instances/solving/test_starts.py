"""The bookings that are left out are never needed. The witness is the MILP with every slot."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from cocharge import InputError, build_model, check, solve, solve_model
from formulation.arcs.data import model_data
from formulation.arcs.model import build_model as milp_model
from instances.solving import bookings
from instances.solving.problem import Problem
from instances.solving.queues import Occupancy
from tests.support import case, on_a_line, tiered


def crowded(seed):
    """Seven SEVs that queue for a few plugs, with closing times and drives back that bind."""
    random = Random(seed)
    pick, between = random.choice, random.randint
    sevs = [(between(-12, 12), {"earliest": between(0, 90)}) for _ in range(7)]
    stations = [
        (between(-8, 8), {"plugs": pick([1, 1, 1, 2, 5]), "latest": pick([100, 130, 190])})
        for _ in range(between(1, 4))
    ]
    return on_a_line(
        sevs, stations, scheme="fixed", max_mcvs=0, horizon_min=pick([190, 240]),
        slot_min=pick([2, 3, 7]), transfer_charge_min=pick([0, 25, 40, 40]),
        queue_cost_per_h=pick([0, 6, 60]), skip_cost=pick([None, 90, 300]),
    )  # fmt: skip


@pytest.mark.parametrize("seed", tiered(range(16), quick=8))
def test_the_useful_bookings_hold_the_optimum(seed, tune):
    instance = crowded(seed)
    every_slot = build_model(instance)
    best = solve_model(every_slot)
    assert best.status in ("optimal", "infeasible")
    tune(every_slot_bookings=0)
    useful = milp_model(model_data(Problem(instance), every_slot_up_to=0))
    assert len(useful.booking) <= len(every_slot.booking)
    for method in ("milp", "exact"):
        plan = solve(instance, method=method, iterations=1 if method == "exact" else None)
        assert (plan.status, plan.cost) == (best.status, pytest.approx(best.cost))


def first_come_must_wait():
    sevs = [(0, {}), (40, {"earliest": 0.37})]  # the second is ready at 40.37, and is far from home
    rules = {"scheme": "fixed", "horizon_min": 160.5, "slot_min": 0.01, "transfer_charge_min": 60}
    return on_a_line(sevs, [(0, {"plugs": 1, "earliest": 1})], **rules)


def test_an_sev_may_wait_for_one_that_comes_later_and_cannot():
    plan = solve(first_come_must_wait())
    assert plan.status == "optimal"
    assert [transfer.start for transfer in plan.transfers] == pytest.approx([100.37, 40.37])


def test_a_finer_grid_adds_no_starts():
    sevs = [(1, {"earliest": minute}) for minute in (0, 7, 19)]
    for slot_min in (1, 0.01):
        problem = Problem(on_a_line(sevs, [(2, {"plugs": 1})], slot_min=slot_min))
        minutes = problem.bookings.starts.slot * slot_min
        assert minutes == pytest.approx([1, 8, 20, 61, 68, 80, 121, 128, 140])


def test_stations_past_those_with_a_plug_for_every_rival_are_left_out():
    problem = Problem(on_a_line([(0, {})] * 3, [(x, {"plugs": 2}) for x in (1, 2, 3, 4)]))
    assert problem.bookings.station.tolist() == [1, 2] * 3


@pytest.mark.parametrize("method", ["auto", "gasa", "gasa-paper"])
def test_thinned_starts_give_a_valid_plan_and_no_proof(method, monkeypatch, caplog):
    monkeypatch.setattr(bookings, "MAX_STARTS", 60)
    instance = case("faults/queues-fine-grid.json").with_parameters(skip_cost=500)
    plan = solve(instance, method=method, iterations=1)
    assert plan.status == "feasible"
    assert check(instance, plan).ok
    assert len(plan.transfers) > 20
    assert plan.lower_bound <= 1850.9
    assert "slot_min" in caplog.text


def test_thinned_starts_never_prove_that_there_is_no_plan(monkeypatch):
    monkeypatch.setattr(bookings, "MAX_STARTS", 1)
    instance = first_come_must_wait()
    plan = solve(instance, iterations=1)
    assert plan.status == "unknown"
    assert "slot_min" in plan.reason
    with pytest.raises(InputError, match="raise slot_min"):
        solve(instance, method="milp")


def test_a_queue_in_order_of_arrival_is_found_and_proved_however_thin_the_starts(monkeypatch):
    instance = on_a_line([(1, {})] * 3, [(2, {"plugs": 1})], scheme="fixed", slot_min=0.01)
    best = solve(instance, method="milp")
    monkeypatch.setattr(bookings, "MAX_STARTS", 1)
    plan = solve(instance, iterations=1)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(best.cost))


@pytest.mark.parametrize("seed", range(10))
def test_occupancy_agrees_with_counting_each_slot(seed):
    random, occupancy, held = Random(seed), Occupancy(), Counter()
    for _ in range(40):
        ready, length = random.randrange(60), random.randrange(8)
        free = next(
            slot
            for slot in range(ready, 1000)
            if all(held[m] < 2 for m in range(slot, slot + length))
        )
        assert occupancy.first_free(ready, length, capacity=2) == free
        occupancy.hold(free, length)
        held.update(range(free, free + length))


@pytest.mark.parametrize(
    ("name", "cost"), [("long-charge", 745.17), ("week", 1494.34), ("queues", 1851.00)]
)
def test_fine_grids_are_solved_with_few_starts(name, cost):
    instance = case(f"faults/{name}-fine-grid.json")
    assert np.sum(Problem(instance).bookings.starts.counts) < 20_000
    plan = solve(instance, iterations=1, time_limit=600)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost, abs=0.005))
    assert solve(instance, method="gasa-paper", iterations=1).cost >= plan.cost - 1e-6
    assert len(build_model(instance.with_parameters(recharge="none")).booking) < 20_000
