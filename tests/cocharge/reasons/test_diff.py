"""`diff`, in words, as data and as a picture."""

import json

import pytest
from click.testing import CliRunner

from cocharge import InputError, Plan, diff, generate, plan_from_routes, plot_diff
from cocharge.cli import cli
from tests.support import on_a_line

TOWN = on_a_line([(k, {}) for k in (5, 10, 15, 20, 25)], [(7, {}), (24, {})], skip_cost=300)
BEFORE = plan_from_routes(TOWN, [["1", "2"], ["3", "4"]], {"5": "F2"})
AFTER = plan_from_routes(TOWN, [["4", "3", "2"]], {"5": "F1"}, skipped=["1"])


def test_an_mcv_is_followed_through_a_change_of_number():
    swapped = diff(TOWN, BEFORE, BEFORE.replace(routes=BEFORE.routes[::-1]))
    assert (swapped.sevs, swapped.costs) == ((), ())
    assert [each.mcv_after for each in swapped.mcvs] == [2, 1]
    assert "Nothing differs" in str(swapped)


def test_each_sev_has_its_kind_of_change():
    table = diff(TOWN, BEFORE, AFTER).sevs_table().set_index("sev")
    kinds = {"1": "mode", "2": "mcv", "3": "time", "4": "time", "5": "station"}
    assert table.change.to_dict() == kinds
    assert (table.mcv_before["2"], table.mcv_after["2"]) == (1, 2)


def test_each_driver_is_told_what_changed():
    difference = diff(TOWN, BEFORE, AFTER)
    assert difference.mcv(1).changes == ["no longer goes out"]
    second = difference.mcv(2)
    assert (second.gained, second.lost, second.mcv_after) == (["2"], [], 1)
    assert "0-3-4-0 becomes 0-4-3-2-0" in str(second)
    assert {"serves its SEVs in another order", "starts 4 at 20.0, 20.0 min sooner"} < {
        *second.changes
    }
    assert diff(TOWN, AFTER, BEFORE).mcv(2).changes == ["now goes out"]
    assert len(difference.mcvs_table()) == 2
    with pytest.raises(InputError, match="have 2 MCVs"):
        difference.mcv(3)


def test_a_new_recharge_is_a_change_even_if_no_sev_moves():
    by_way_of = plan_from_routes(TOWN, [["1", "2", {"recharge": "F1"}], ["3", "4"]], {"5": "F2"})
    route = by_way_of.routes[0]
    topped_up = route.replace(
        visits=[*route.visits[:2], {"recharge": "F1", "start": 60, "kwh": 10}]
    )
    difference = diff(TOWN, BEFORE, BEFORE.replace(routes=[topped_up, BEFORE.routes[1]]))
    assert difference.sevs == ()
    assert "recharges 10.0 kWh at F1 from 60.0" in difference.mcv(1).changes


def test_routes_of_two_types_are_two_vehicles():
    mixed = TOWN.replace(mcv_types=[{"id": "van"}, {"id": "truck"}])
    van, truck = (plan_from_routes(mixed, [{"type": t, "visits": ["1"]}]) for t in ("van", "truck"))
    changes = [each.changes for each in diff(mixed, van, truck).mcvs]
    assert changes == [["no longer goes out"], ["now goes out"]]


def test_the_parts_of_the_cost_add_up():
    difference = diff(TOWN, BEFORE, AFTER)
    moved = difference.costs_table().set_index("component").change
    assert (moved["mcvs"], moved["skipped"]) == (-100, 300)
    assert moved.sum() == pytest.approx(AFTER.cost - BEFORE.cost)
    assert "SEV 1 is now left uncharged; 1 MCV goes out, not 2" in str(difference)


def test_the_second_plan_may_be_for_other_sevs():
    fewer = TOWN.with_sevs("1234")
    difference = diff(TOWN, BEFORE, BEFORE.bare().replace(transfers=[]), after_instance=fewer)
    assert [(each.sev, each.after.mode) for each in difference.sevs] == [("5", None)]
    assert plot_diff(difference).axes


def test_a_plan_that_is_none_or_fails_the_check_is_refused():
    with pytest.raises(InputError, match=r"the second plan fails the check.*'5' is not served"):
        diff(TOWN, BEFORE, BEFORE.replace(transfers=[]))
    with pytest.raises(InputError, match="the first plan: there is none"):
        diff(TOWN, Plan(status="infeasible"), BEFORE)


def test_ids_stay_text_in_a_notebook_and_on_a_terminal():
    name = "<b>$x$\x1b"
    town = on_a_line([(5, {"id": name})], [(7, {})])
    difference = diff(town, plan_from_routes(town, []), plan_from_routes(town, [[name]]))
    assert "<b>" not in difference._repr_html_()
    assert "&lt;b&gt;" in difference._repr_html_()
    assert "\x1b" not in str(difference)


@pytest.mark.slow
def test_a_picture_of_a_large_or_an_empty_difference(tmp_path):
    city = generate(150, area_km=8)
    ids = [sev.id for sev in city.planned]
    alone, transferred = plan_from_routes(city, [[k] for k in ids]), plan_from_routes(city, [])
    titles = [axes.get_title("left") for axes in plot_diff(diff(city, alone, transferred)).axes]
    assert "(24 of 150 SEVs)" in titles[2]
    same = plot_diff(diff(TOWN, BEFORE, BEFORE), path=tmp_path / "same.png")
    assert same.axes[2].get_title("left") == "No SEV changed"


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in {"town": TOWN, "a": BEFORE, "b": AFTER, "bad": Plan(routes=[])}.items():
        content.save(f"{name}.json")
    result = CliRunner().invoke(cli, "diff town.json a.json b.json --mcv 1 --picture d.svg --json")
    reply = json.loads(result.stdout)
    assert reply["text"] == "MCV 1: 0-1-2-0\n  no longer goes out\n"
    assert reply["cost_after"] == pytest.approx(AFTER.cost)
    assert "SEVs left uncharged" in (tmp_path / "d.svg").read_text()
    failed = CliRunner().invoke(cli, "diff town.json a.json bad.json")
    assert failed.exit_code == 1
    assert "bad.json: This plan fails the check" in failed.stdout
