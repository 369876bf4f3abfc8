"""Bookings for SEVs that are on no route: the cheapest, and within limits on size and time."""

from functools import partial
from random import Random

import pytest

import cocharge
from cocharge import load, load_solution, plan_from_routes
from formulation import allotment
from tests.support import ROOT, on_a_line, tiered

FILES = ROOT / "tests/cocharge/gaps/solutions"


def queue(seed, scale=1.0, size=7, **parameters):
    random = Random(seed)
    sevs = [
        (random.randint(1, 40), {"earliest": random.randint(0, 60), "soc": 0.3})
        for _ in range(size)
    ]
    stations = [(at, {"plugs": random.randint(1, 2)}) for at in (5, 30)]
    prices = {"transfer_cost": 10, "transfer_cost_per_km": 0.8, "station_price": 1}
    prices |= {"queue_cost_per_h": random.choice([0, 12, 90])}
    prices |= {"skip_cost": 90} if seed % 3 == 0 else {}
    rules = {"horizon_min": random.randint(150, 260), "slot_min": random.choice([4, 7, 15])}
    rules |= {"transfer_charge_min": 40, "max_mcvs": 0} | parameters
    return on_a_line(sevs, stations, **rules, **{k: v * scale for k, v in prices.items()})


@pytest.mark.parametrize("seed", tiered(range(24), quick=10))
def test_the_bookings_cost_what_the_arc_milp_proves(seed, caplog):
    instance = queue(seed)
    best = cocharge.solve(instance, method="milp")
    for scale in (1, 1e-4, 1e6):
        plan = plan_from_routes(queue(seed, scale), [])
        assert plan.cost == (best.cost and pytest.approx(best.cost * scale))
    if best.found:
        to = {move.sev: move.station for move in best.transfers}
        some = {move.sev: move.start for move in best.transfers[::3]}
        for bookings in (None, some):
            plan = plan_from_routes(instance, [], to, best.skipped, bookings=bookings)
            assert plan.cost == pytest.approx(best.cost)
    assert "best found" not in caplog.text


def test_a_plug_is_kept_idle_for_an_sev_that_cannot_wait():
    sevs = [(1, {"earliest": 10}), (40, {"soc": 0.3})]
    instance = on_a_line(sevs, [(1, {"plugs": 1})], horizon_min=160, slot_min=0.01)
    plan = plan_from_routes(instance, [], ["1", "2"])
    assert [move.start for move in plan.transfers] == pytest.approx([99, 39])


@pytest.mark.parametrize(
    ("name", "cost"), [("queues-300", 16240.0049), ("queues-fine-grid", 1860.9890)]
)
def test_long_queues_at_given_stations_need_no_milp(name, cost, monkeypatch):
    monkeypatch.delattr(allotment, "_by_milp")
    plan = load_solution(load(FILES / f"{name}.json"), FILES / f"{name}.sol")
    assert plan.cost == pytest.approx(cost, abs=1e-4)


def test_the_milp_keeps_to_its_size_and_time_and_says_so(monkeypatch, caplog):
    from formulation.solvers import highs

    jobs, run_highs = [], highs.run_highs
    monkeypatch.setattr(highs, "run_highs", lambda *a: jobs.append(a[0]) or run_highs(*a))
    small = partial(allotment.best_allotment, most_columns=100)
    monkeypatch.setattr("cocharge.gaps.bare_routes.best_allotment", small)
    assert plan_from_routes(load(FILES / "queues-fine-grid.json"), [], time_limit=2).found
    (job,) = jobs
    assert job.seconds <= 2
    assert job.matrix.integer.sum() <= 100 + 30
    assert "may not be the cheapest" in caplog.text
