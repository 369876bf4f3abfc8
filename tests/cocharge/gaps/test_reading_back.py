"""Our own .sol files and stop lists, of today and of a release, give the plan that was saved."""

import csv
import io
import json
from pathlib import Path
from random import Random

import pytest
from click.testing import CliRunner

import cocharge
from cocharge import InputError, load, load_plan, load_solution, plan_from_routes
from cocharge.cli import cli
from instances.spelling import csv_text, spelt, unspelt
from tests.support import on_a_line

FILES = Path(__file__).with_name("solutions")
RELEASE = FILES / "release-7324aff"
FORMS = ["sol", "csv", "xlsx"]
ALIKE = [
    "NA", "nan", "-", "#REF!", "=a", "'=a", "''=a", '="a"', "a", " a", "a ", "a\xa0", "7", "7.0",
    "\x01", r"\x01", r"\x5cx01", "a\nb", "a\rb", "a\r\nb", r"a\x0ab", "x\nStatus: unknown", " ",
    "F1", "[depot]", "depot", "_x005F_", "_", "\uffff", 'a" ,b', "id", "-1", "\uff1d1",
]  # fmt: skip


def read_back(instance, plan, path):
    if path.suffix == ".sol":
        cocharge.save_solution(plan, path)
    else:
        cocharge.save_stops(instance, plan, path)
    return load_solution(instance, path)


def assert_same(plan, saved):
    def visits(route):
        return [getattr(visit, "sev", None) or (visit.recharge,) for visit in route.visits]

    assert plan.status == "feasible", plan.reason
    assert plan.cost == pytest.approx(saved.cost, rel=1e-6)
    assert (plan.transfers, plan.skipped) == (saved.transfers, saved.skipped)
    assert [(r.type, visits(r)) for r in plan.routes] == [(r.type, visits(r)) for r in saved.routes]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("role", ["route", "transfer", "skipped"])
def test_every_id_comes_back(tmp_path, form, role):
    ids = [sev.id for sev in load(FILES / "odd-ids.json").sevs] + ALIKE
    stations = [(2, {"id": label, "plugs": 3}) for label in ("F1", "NA", "=S", " \n", "'=S")]
    instance = on_a_line(
        [(1, {"id": label}) for label in ids], stations,
        horizon_min=5000, skip_cost=9, mcv_battery_kwh=5000,
    ).replace(mcv_types=[{"id": "null"}, {"id": "@ \r"}])  # fmt: skip
    if role == "route":
        recharges = [{"recharge": fields["id"], "kwh": 40} for _, fields in stations]
        visits = [stop for k, label in enumerate(ids[:5]) for stop in (label, recharges[k])]
        routes = [{"type": "null", "load_kwh": 50, "visits": [*visits, ids[5]]}]
        plan = plan_from_routes(instance, [*routes, {"type": "@ \r", "visits": ids[6:]}])
        assert len(plan.routes[0].visits) == 11
    elif role == "transfer":
        to = {label: stations[k % 5][1]["id"] for k, label in enumerate(ids)}
        plan = plan_from_routes(instance, [], to)
    else:
        plan = plan_from_routes(instance, [], skipped=ids)
    assert_same(read_back(instance, plan, tmp_path / f"a.{form}"), plan)


@pytest.mark.parametrize("form", FORMS)
def test_a_recharge_is_told_from_an_sev_that_is_named_like_it(tmp_path, form):
    instance = on_a_line([(9, {"id": "[F1]"}), (9, {"id": "F1"})], [(5, {})], station_price=0.1)
    plan = plan_from_routes(instance, [["[F1]", {"recharge": "F1"}, "F1"]])
    assert len(plan.routes[0].visits) == 3
    assert_same(read_back(instance, plan, tmp_path / f"a.{form}"), plan)


@pytest.mark.parametrize("form", FORMS)
def test_bookings_and_amounts_come_back_even_where_better_ones_exist(tmp_path, form):
    instance = on_a_line(
        [(9, {})] * 4, [(5, {"plugs": 1})], station_price=0.1, queue_cost_per_h=6, slot_min=10 / 3
    )
    visits, to = ["1", {"recharge": "F1", "kwh": 20}, "2"], {"3": "F1", "4": "F1"}
    best = plan_from_routes(instance, [visits], to)
    route = {"load_kwh": 70, "visits": visits}
    plan = plan_from_routes(instance, [route], to, bookings={"3": 100 / 3})
    assert [move.start for move in plan.transfers] == pytest.approx([100 / 3, 280 / 3])
    assert plan.routes[0].load_kwh == 70
    assert plan.cost > best.cost + 1
    assert_same(read_back(instance, plan, tmp_path / f"a.{form}"), plan)


def test_a_booking_that_breaks_a_rule_is_not_mended(tmp_path):
    instance, path = on_a_line([(9, {})] * 2, [(5, {"plugs": 1})]), tmp_path / "a.sol"
    for second, rule in (("30", "plugs"), ("100", "booking")):
        path.write_text(
            f"Transfer #1: 1 F1\nBooking #1: 15\nTransfer #2: 2 F1\nBooking #2: {second}"
        )
        assert load_solution(instance, path).reason.startswith(f"{rule}: ")
    for far_off in (-15, 1e9):
        path.write_text(f"Transfer #1: 1 F1\nBooking #1: {far_off}\nTransfer #2: 2 F1")
        assert not load_solution(instance, path).found
    path.write_text("Transfer #1: 1 F1\nBooking #1: soon\n")
    with pytest.raises(InputError, match="line 2: damaged row"):
        load_solution(instance, path)


@pytest.mark.parametrize("name", ["plan.sol", "stops.csv", "stops.xlsx"])
def test_the_files_of_a_release_open(name):
    plan = load_solution(load(RELEASE / "instance.json"), RELEASE / name)
    saved = load_plan(RELEASE / "plan.json")
    if name == "plan.sol":  # it has no bookings, and two of them can be swapped at no cost
        assert [m.replace(start=None) for m in plan.transfers] == [
            m.replace(start=None) for m in saved.transfers
        ]
        saved = saved.replace(transfers=plan.transfers)
    assert_same(plan, saved)


@pytest.mark.parametrize(("name", "read"), [("instance.json", load), ("plan.json", load_plan)])
def test_a_releases_instance_and_plan_open_whole(name, read):
    def within(stored, ours):
        if isinstance(stored, dict):
            return all(key in ours and within(value, ours[key]) for key, value in stored.items())
        if isinstance(stored, list):
            return len(stored) == len(ours) and all(map(within, stored, ours))
        return stored == ours

    assert within(json.loads((RELEASE / name).read_bytes()), read(RELEASE / name).to_dict())


def test_any_text_is_spelt_so_that_it_reads_back_and_is_no_formula():
    random, parts = Random(1), [*"\\x0d5c'=@ \t\r\n_a\x01", "\\x", "_x000D_", "\\u0041", "\ufffe"]
    for _ in range(3000):
        text = "".join(random.choices(parts, k=random.randint(1, 6)))
        (heading,), (cell,) = csv.reader(io.StringIO(csv_text([text], [[text]])))
        assert unspelt(spelt(text)) == unspelt(cell) == text
        assert heading == cell == cell.strip()
        assert cell[0] not in "=@"


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("convert {} --places csv --out t.csv", "t.csv"),
        ("sweep {} --vary plugs=1 --method milp --out s", "s/results.csv"),
    ],
)
def test_no_cell_or_heading_is_a_formula(tmp_path, monkeypatch, command, table):
    monkeypatch.chdir(tmp_path)
    instance = load(FILES / "odd-ids.json").with_sevs(["=SUM(A1:A9)", "@cmd"])
    instance.save("odd.json")
    arguments = command.format("odd.json").split()
    assert CliRunner().invoke(cli, arguments, catch_exceptions=False).exit_code == 0
    with Path(table).open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    assert any(cell.startswith("'=") for cell in cells)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e6])
def test_a_wrong_claim_is_noticed_at_any_scale_of_prices(tmp_path, caplog, scale):
    prices = {"mcv_cost": 100 * scale, "depot_price": 0.5 * scale, "station_price": 0.1 * scale}
    prices |= {"early_cost_per_h": 300 * scale, "late_cost_per_h": 300 * scale}
    instance = on_a_line([(9, {})] * 2, [(5, {})], **prices)
    plan = plan_from_routes(instance, [["1", {"recharge": "F1"}, "2"]])
    assert plan.cost == pytest.approx((100 + 0.5 * 42.6 + 0.1 * 42.6) * scale)
    read_back(instance, plan, tmp_path / "a.sol")
    assert "claims" not in caplog.text
    read_back(instance, plan.replace(cost=plan.cost * 1.01), tmp_path / "a.sol")
    assert "claims" in caplog.text
