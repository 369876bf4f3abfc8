"""Details for drivers: the user's own columns, and where a merged car stands."""

import pandas as pd
import pytest

from instances.errors import InputError
from instances.readers import load
from instances.solving.rules import rules_in_use

CARS = pd.DataFrame({
    "id": ["a", "b", "c"], "x": [1, 1.02, 3], "y": 0, "soc": [20, 25, 30],
    "Address": ["1 High St,\nrear", "", "3 Low St"], "Bay": ["007", "n/a", "B"],
    "Status": ["free", "free", "maintenance"], "Level, row": ["2, F", "", ""],
})  # fmt: skip
SITES = pd.DataFrame({
    "id": ["Yard", "North", "a"], "kind": ["depot", "depot", "station"], "x": [0, 5, 2], "y": 1,
    "address": ["Gate 1", "Gate 2", "Market"],
})  # fmt: skip


def carried(instance):
    return {(details.kind, details.id): details.columns for details in instance.details}


@pytest.mark.parametrize("carry", [["Address", "Bay"], "address, bay"])
def test_columns_come_from_every_table_under_one_heading(carry):
    assert carried(load(CARS, stations=SITES, carry=carry)) == {
        ("sev", "a"): {"Address": "1 High St, rear", "Bay": "007"},
        ("station", "a"): {"Address": "Market"},
        ("depot", "depot"): {"Address": "Gate 1"},
        ("depot", "North"): {"Address": "Gate 2"},
    }


def test_a_heading_may_hold_a_comma_or_be_for_one_table():
    instance = load(CARS, stations=SITES, carry=["Level, row", "sev.address"])
    assert carried(instance) == {("sev", "a"): {"Level, row": "2, F", "Address": "1 High St, rear"}}


def test_details_are_saved_but_are_no_part_of_the_problem(tmp_path):
    plain = load(CARS, stations=SITES)
    instance = load(CARS, stations=SITES, carry=["Status", "Bay"])
    assert instance == plain
    assert hash(instance) == hash(plain)
    assert [car.id for car in instance.left_out] == ["c"]
    assert rules_in_use(instance) == rules_in_use(plain)
    assert "details" not in plain.to_dict()
    instance.save(tmp_path / "saved.json")
    assert load(tmp_path / "saved.json").details == instance.details


def test_a_place_that_is_replaced_loses_its_address():
    instance = load(CARS, stations=SITES, carry="Address")
    moved = load(instance, stations=SITES[2:].drop(columns="address"), depot=(9, 9))
    assert set(carried(moved)) == {("sev", "a"), ("depot", "North")}
    assert ("depot", "depot") not in carried(
        load(CARS, stations=SITES, carry="Address", depot=(9, 9))
    )


def test_a_misspelt_heading_is_refused_and_an_idle_option_noted(caplog):
    with pytest.raises(InputError, match=r"--carry: no column is 'Adress'.*'Address'"):
        load(CARS, stations=SITES, carry="Bay,Adress")
    load("nanjing-9", carry="Bay")
    assert "have no effect: carry" in caplog.text


def test_a_merged_car_keeps_its_own_position_through_a_second_merge():
    cars = pd.DataFrame({"id": list("abcde"), "x": [1, 1.02, 0.9, 0.9, 0.9], "y": 0, "soc": 20})
    once = load(cars.assign(Bay="7"), depot=(0, 0), merge_within=30, carry="Bay")
    twice = load(once, merge_within=200)
    assert {sev.x for sev in twice.sevs} == {0.9}
    assert {d.id: d.position.x for d in twice.details if d.position} == {"a": 1, "b": 1.02}
    assert all(details.columns == {"Bay": "7"} for details in twice.details)
