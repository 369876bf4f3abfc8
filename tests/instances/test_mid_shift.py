"""Starting in mid-shift: what an instance refuses, and what the checker holds a plan to."""

import math

import pytest

from instances.checker import check
from instances.errors import InputError
from instances.plan import Plan
from instances.readers import load_plan
from tests import brute_force
from tests.support import CASES, EXPECTED, case, case_names, on_a_line, random_midshift_instance


def reference(name):
    name = f"mid-shift/{name}.json"
    return case(name), load_plan(CASES / name.replace(".json", ".plan.json"))


def broken(instance, plan):
    return {violation.rule for violation in check(instance, plan).violations}


def booked(start=15, station=(), cars=1, car=(), **parameters):
    """Cars that are ready at minute 10, at a station with one plug."""
    fields = {"booked": {"station": "F1", "start": start}} | dict(car)
    return on_a_line([(0, fields)] * cars, [(10, {"plugs": 1} | dict(station))], **parameters)


def transfer(station="F1", start=None):
    return Plan(routes=[], transfers=[{"sev": "1", "station": station, "start": start}])


@pytest.mark.parametrize("name", case_names("mid-shift"))
def test_reference_plans_replay_at_their_cost(name):
    verdict = check(*reference(name.removeprefix("mid-shift/").removesuffix(".json")))
    assert verdict.ok, verdict
    assert verdict.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


@pytest.mark.parametrize("name", case_names("mid-shift", max_sevs=1))
def test_brute_force_finds_the_listed_cost(name):
    assert brute_force.optimum(case(name)) == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


def test_a_route_runs_from_its_start_with_what_it_holds_and_not_before_now():
    instance = on_a_line([(10, {})], now_min=30).replace(
        depots=[{"id": "kerb", "x": 14, "y": 0, "recharge": False}],
        mcv_types=[{"id": "van", "start_depot": "kerb", "start_kwh": 45}],
    )

    def plan(depart=30, load=45, first=()):
        visits = [*first, {"sev": "1", "start": 40}]
        return Plan(routes=[{"depart": depart, "load_kwh": load, "visits": visits}], transfers=[])

    verdict = check(instance, plan())
    assert verdict.ok
    assert [(stop.id, stop.km) for stop in verdict.stops] == [("kerb", 0), ("1", 4), ("depot", 10)]
    assert broken(instance, plan(depart=29)) == {"departure"}
    assert broken(instance, plan(load=46)) == {"start-charge"}
    at_the_kerb = [{"recharge": "kerb", "start": 30, "kwh": 4}]
    assert broken(instance, plan(first=at_the_kerb)) == {"recharge-place"}


def test_a_transfer_leaves_now_unless_it_is_under_way():
    free = on_a_line([(0, {})], [(10, {})], now_min=100)
    assert check(free, transfer()).trips[0].leave == 100
    verdict = check(booked(start=12, station={"plugs": None}, now_min=100), transfer())
    assert verdict.ok
    assert (verdict.trips[0].leave, verdict.trips[0].start) == (0, 10)


def test_a_car_that_can_no_longer_be_transferred_is_open_to_mcvs():
    instance = on_a_line([(0, {})], [(10, {"latest": 60})], scheme="fixed")
    route = {"depart": 100, "load_kwh": 40, "visits": [{"sev": "1", "start": 100}]}
    plan = Plan(routes=[route], transfers=[])
    assert broken(instance, plan) == {"mode"}
    assert not broken(instance.with_parameters(now_min=51), plan)


def test_a_booking_is_the_only_option():
    instance = booked(scheme="mobile", skip_cost=0, now_min=100)
    instance = instance.replace(stations=[*instance.stations, {"id": "F2", "x": 1, "y": 0}])
    route = {"depart": 100, "load_kwh": 40, "visits": [{"sev": "1", "start": 100}]}
    assert not broken(instance, transfer(start=15))
    assert not broken(instance.with_modes({"1": "skipped"}).with_sevs(["1"]), transfer(start=15))
    for plan in (
        transfer(start=30),
        transfer("F2"),
        Plan(routes=[route], transfers=[]),
        Plan(routes=[], transfers=[], skipped=["1"]),
    ):
        assert broken(instance, plan) == {"booked"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"car": {"booked": {"station": "F9", "start": 15}}}, "unknown station 'F9'"),
        ({"car": {"soc": 0.5}}, "not below the threshold"),
        ({"car": {"soc": 0.01}}, "the drive takes 2.0000 kWh"),
        ({"station": {"plugs": 0}}, "0 plugs"),
        ({"drivers": 0}, "drivers is 0"),
        ({"start": 0}, "ready only at 10"),
        ({"start": 9, "station": {"plugs": None}}, "ready only at 10"),
        ({"start": 20}, "not a multiple"),
        ({"station": {"latest": 12}}, "starts at 15, and the station closes"),
        ({"station": {"latest": 70}, "leave_by_closing": True}, "charges until 75"),
        ({"start": 240}, "ends at 310"),
        ({"cars": 2}, "2 SEVs are booked to charge at minute 15"),
        ({"cars": 2, "station": {"plugs": 2}, "drivers": 1}, "booked SEVs hold 2"),
    ],
)
def test_a_forbidden_booking_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        booked(**changes)


def test_a_booking_needs_a_way_back():
    with pytest.raises(InputError, match="no direct way back"):
        booked().replace(distance_km=[[0, 10, 0], [10, 0, math.inf], [0, 10, 0]])


@pytest.mark.parametrize(
    ("kind", "cause"),
    [({"start_depot": "kreb"}, "start_depot: unknown depot"), ({"start_kwh": 801}, "holds 800")],
)
def test_an_impossible_start_is_refused(kind, cause):
    with pytest.raises(InputError, match=cause):
        on_a_line([(1, {})]).replace(mcv_types=[{"id": "van"} | kind])


def test_the_checker_and_brute_force_allow_the_bookings_that_an_instance_accepts():
    kept = 0
    for seed in range(30):
        instance = random_midshift_instance(seed)
        cars = [sev for sev in instance.sevs if sev.booked]
        instance = instance.with_sevs(sev.id for sev in cars)
        moves = [{"sev": sev.id} | dict(sev.booked) for sev in cars]
        verdict = check(instance, Plan(routes=[], transfers=moves))
        assert verdict.ok, verdict
        assert brute_force.optimum(instance) == pytest.approx(verdict.cost)
        kept += len(cars)
    assert kept >= 10
