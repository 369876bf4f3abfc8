"""Drivers, and stations' power and prices, in plans, sheets, reasons and studies."""

import csv
import re
from itertools import pairwise

import pytest
from openpyxl import load_workbook

import cocharge
from cocharge.reports.drives import drives_by_driver
from cocharge.reports.review import review
from cocharge.reports.timeline_layout import transfer_row
from cocharge.studies.variation import checked_value, overridden, varied
from tests.instances.test_driven_transfers import SOLVED, cars, listed_plan, transfers
from tests.support import case

TWO = "transfers/two-drivers-free-windows.json"


def replayed(name):
    return review(case(name), listed_plan(name))


def test_a_plan_says_how_many_drivers_it_needs(tmp_path):
    limited, free = replayed(TWO).plan, review(cars(3), transfers(None, None, None)).plan
    assert "drivers   2 at the peak, of 2" in str(limited)
    assert "drivers   3 at the peak\n" in str(free)
    assert set(limited.transfers_table().driver) == {1, 2}
    assert "driver" not in {*free.transfers_table(), *free.to_dict()["trips"][0]}
    for plan in (limited, free):
        plan.save(tmp_path / "plan.json")
        assert cocharge.load_plan(tmp_path / "plan.json") == plan


@pytest.mark.parametrize("name", [name for name in SOLVED if case(name).parameters.drivers])
def test_each_drive_has_one_driver_who_has_the_time_to_get_there(name):
    checked = replayed(name)
    rules, sheets = checked.instance.parameters, drives_by_driver(checked)
    assert len(sheets) == checked.plan.drivers_needed <= rules.drivers
    drives = [drive for own in sheets.values() for drive in own]
    assert len(drives) == len(checked.trips) * (1 + rules.transfer_return)
    assert sum(d.km for d in drives) == pytest.approx(sum(trip.km for trip in checked.trips))
    for own in sheets.values():
        for before, after in pairwise(own):
            access = 0 if before.sev == after.sev else rules.driver_access_min
            assert before.arrive + access <= after.leave + 1e-6


def test_the_two_ways_may_have_different_drivers():
    sheets = drives_by_driver(review(cars(2, drivers=2), transfers(15, 75)))
    ways = {n: [(drive.sev, drive.way) for drive in own] for n, own in sheets.items()}
    assert ways == {1: [("1", "there"), ("2", "there"), ("2", "back")], 2: [("1", "back")]}


def test_each_driver_has_a_sheet_in_the_report_and_the_workbook(tmp_path):
    instance, plan = cars(2, drivers=2).replace(start_time="22:00"), transfers(15, 75)
    cocharge.save_report(instance, plan, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert 'id="drivers-needed">2 of 2<' in page
    (sheet,) = re.findall(r'id="driver-2".*?</details>', page, re.S)
    assert re.findall(r'data-name="(?:leave|arrive)"[^>]*>([^<]*)', sheet) == ["23:15", "23:25"]
    cocharge.save_stops(instance, plan, tmp_path / "stops.xlsx")
    row = dict(zip(*load_workbook(tmp_path / "stops.xlsx")["driver 2"].values, strict=True))
    assert [row[key] for key in ("sev", "way", "from_x", "to_x", "leave")] == [
        "1",
        "back",
        20,
        10,
        75,
    ]
    cocharge.save_stops(instance, plan, tmp_path / "stops.csv")
    rows = csv.DictReader((tmp_path / "stops.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["driver"], row["driver_back"]) for row in rows] == [("1", "2"), ("1", "1")]


def test_a_timeline_has_the_queue_where_the_sev_waits_and_its_own_charging_time():
    checked = review(cars(1, {"plugs": 1, "charge_kw": 21}, {"latest": 20}), transfers(60))
    assert sorted(transfer_row(checked, checked.trips[0]).bars, key=lambda bar: bar.start) == [
        ("queue", 0, 20), ("drive", 20, 30), ("queue", 30, 60), ("service", 60, 180),
        ("drive", 180, 190),
    ]  # fmt: skip


@pytest.mark.parametrize("name", ["plan.sol", "stops.csv", "stops.xlsx"])
def test_bookings_at_stations_without_plugs_are_read_back(tmp_path, name):
    instance, plan = cars(2, drivers=1), transfers(45, 150)
    if name == "plan.sol":
        cocharge.save_solution(plan, tmp_path / name)
    else:
        cocharge.save_stops(instance, plan, tmp_path / name)
    assert cocharge.load_solution(instance, tmp_path / name).transfers == plan.transfers


def test_the_drivers_are_named_as_what_binds():
    plan = cocharge.solve(cars(2, drivers=1, scheme="fixed", horizon_min=105))
    assert plan.status == "infeasible"
    assert "what binds: the number of drivers, drivers=1" in plan.reason


def test_why_prices_a_driver():
    instance = cars(2, drivers=1, scheme="fixed", queue_cost_per_h=60)
    answers = {
        each.question.other: each
        for each in cocharge.why(instance, time_limit=20).limits
        if each.question.what == "drivers"
    }
    assert (answers[2].proved, answers[2].extra_cost) == (True, pytest.approx(-30))
    by_mcv = cocharge.solve(instance.with_parameters(drivers=0)).cost
    assert answers[0].extra_cost == pytest.approx(by_mcv - cocharge.solve(instance).cost)


def test_a_sweep_varies_power_price_and_drivers():
    texts = {"F1.charge_kw": "50", "station.charge_kw": "11", "F2.price": "none", "price": "0.3"}
    values = {name: checked_value(name, text) for name, text in (texts | {"drivers": "3"}).items()}
    changed = varied(case("transfers/drivers-plugs-and-power.json"), values)
    assert [(s.charge_kw, s.price) for s in changed.stations] == [(50, 0.3), (11, None)]
    assert (changed.parameters.drivers, changed.parameters.charge_kw) == (3, None)
    (remark,) = overridden(changed, ["transfer_charge_min", "station_price"])
    assert "vary station.charge_kw" in remark
