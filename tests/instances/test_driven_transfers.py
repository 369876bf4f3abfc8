"""The checker on stations' power and prices, closing times and drivers."""

import math

import pytest

from cocharge import Plan, check, load_plan
from tests import brute_force
from tests.support import CASES, EXPECTED, case, case_names, on_a_line

SOLVED = [name for name in case_names("transfers") if EXPECTED[name]["status"] == "optimal"]


def listed_plan(name):
    return load_plan(CASES / name.replace(".json", ".plan.json"))


def transfers(*starts):
    moves = [{"sev": str(k + 1), "station": "F1", "start": s} for k, s in enumerate(starts)]
    return Plan(transfers=moves)


def broken(instance, plan):
    return {violation.rule for violation in check(instance, plan).violations}


def cars(count=1, station=None, car=None, **parameters):
    """Each is 10 minutes from the station, and takes 42 kWh there."""
    return on_a_line([(10, car or {})] * count, [(20, station or {})], **parameters)


@pytest.mark.parametrize("name", SOLVED)
def test_reference_plans_pass_at_their_listed_cost(name):
    verdict = check(case(name), listed_plan(name))
    assert verdict.violations == ()
    assert verdict.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


def test_the_brute_force_knows_the_drivers():
    short = {"scheme": "fixed", "horizon_min": 105, "queue_cost_per_h": 60}
    together = check(cars(2, drivers=2, **short), transfers(15, 15)).cost
    assert brute_force.optimum(cars(2, drivers=2, **short)) == pytest.approx(together)
    assert brute_force.optimum(cars(2, drivers=1, **short)) == math.inf
    short["horizon_min"] = 120
    assert brute_force.optimum(cars(2, drivers=1, **short)) == pytest.approx(together + 30)


def test_a_station_has_its_own_power_and_price():
    verdict = check(cars(station={"charge_kw": 21, "price": 0.5}), transfers(None))
    assert (verdict.trips[0].start, verdict.trips[0].end) == (10, pytest.approx(130))
    assert verdict.breakdown.transfer_energy == pytest.approx(21)


def test_the_charging_time_counts_for_the_horizon_and_for_plugs():
    assert broken(cars(station={"charge_kw": 21}, horizon_min=140), transfers(None)) == set()
    assert broken(cars(station={"charge_kw": 21}, horizon_min=139), transfers(None)) == {"horizon"}
    instance = cars(2, {"charge_kw": 21, "plugs": 1})
    assert broken(instance, transfers(15, 135)) == set()
    assert broken(instance, transfers(15, 120)) == {"plugs"}


@pytest.mark.parametrize(("closes", "rules"), [(70, set()), (69, {"station-hours"})])
def test_charging_may_have_to_end_by_closing(closes, rules):
    assert broken(cars(station={"latest": closes}), transfers(None)) == set()
    assert broken(cars(station={"latest": closes}, leave_by_closing=True), transfers(None)) == rules


@pytest.mark.parametrize(("kw", "rules"), [(240, set()), (239, {"recharge-power"})])
def test_an_mcv_needs_a_plug_as_fast_as_its_own_rate_and_pays_the_common_price(kw, rules):
    instance = cars(station={"charge_kw": kw, "price": 9}, recharge_min_per_kwh=0.25)
    visits = [{"sev": "1", "start": 10}, {"recharge": "F1", "start": 60, "kwh": 8}]
    plan = Plan(routes=[{"depart": 0, "load_kwh": 50, "visits": visits}])
    assert broken(instance, plan) == rules
    assert check(instance, plan).breakdown.station_energy == 8


@pytest.mark.parametrize(("latest", "leave"), [(None, 50), (20, 20)])
def test_a_booked_sev_leaves_just_in_time_or_as_its_window_ends(latest, leave):
    instance = cars(station={"plugs": 1}, car={"latest": latest}, queue_cost_per_h=60)
    verdict = check(instance, transfers(60))
    assert (verdict.trips[0].leave, verdict.trips[0].arrive) == (leave, leave + 10)
    assert verdict.breakdown.queue == 50


def test_with_drivers_every_transfer_is_booked():
    assert broken(cars(drivers=1), transfers(None)) == {"booking"}
    assert broken(cars(drivers=1), transfers(10)) == {"booking"}
    verdict = check(cars(drivers=1), transfers(15))
    assert (verdict.violations, verdict.notes) == ((), ())


@pytest.mark.parametrize(
    ("starts", "needed"),
    [((15, 45), 1), ((15, 30), 2), ((15, 75), 2), ((15, 120), 1), ((15, 105), 2), ((15, 15), 2)],
)
def test_a_driver_is_held_in_each_slot_of_both_ways(starts, needed):
    assert check(cars(2, drivers=2), transfers(*starts)).drivers_needed == needed
    assert broken(cars(2, drivers=1), transfers(*starts)) == ({"drivers"} if needed > 1 else set())


def test_two_ways_in_one_slot_hold_one_driver():
    verdict = check(cars(drivers=1, transfer_charge_min=5), transfers(15))
    assert verdict.ok
    assert (verdict.trips[0].driver, verdict.trips[0].driver_back) == (1, 1)


def test_no_driver_allows_no_transfer_and_leaves_the_sev_to_mcvs():
    assert broken(cars(drivers=0), transfers(15)) == {"drivers"}
    plan = Plan(routes=[{"depart": 0, "load_kwh": 50, "visits": [{"sev": "1", "start": 10}]}])
    assert broken(cars(drivers=0, scheme="fixed"), plan) == set()
    assert broken(cars(drivers=1, scheme="fixed"), plan) == {"mode"}
    assert broken(cars(station={"charge_kw": 1}, scheme="fixed"), plan) == set()


def test_drivers_are_counted_without_a_limit_too():
    verdict = check(cars(3), transfers(None, None, None))
    assert (verdict.drivers_needed, verdict.trips[0].driver) == (3, None)
