"""A route that ends elsewhere than it starts, in each output and each table that is read."""

import csv
import json

import pytest

import cocharge
from instances.checker import with_replay
from tests.support import CASES, case

CITY = cocharge.Instance(
    depot={"lat": 48.7, "lon": 9.1},
    depots=[{"id": "kerb", "lat": 48.72, "lon": 9.1, "recharge": False}],
    mcv_types=[{"id": "van", "start_depot": "kerb", "start_kwh": 50}],
    sevs=[{"id": "1", "lat": 48.72, "lon": 9.12, "soc": 0.2}],
)
PLAN = cocharge.Plan(routes=[{"depart": 0, "load_kwh": 45, "visits": [{"sev": "1", "start": 9}]}])


def test_each_output_names_both_ends(tmp_path):
    printed = str(with_replay(CITY, PLAN, cocharge.check(CITY, PLAN)))
    assert "MCV1 (van, from kerb to the depot): kerb-1-0" in printed

    cocharge.save_report(CITY, PLAN, tmp_path / "plan.html")
    assert "from depot kerb to the depot" in (tmp_path / "plan.html").read_text(encoding="utf-8")

    cocharge.save_stops(CITY, PLAN, tmp_path / "plan.csv")
    rows = csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["id"], row["depot"]) for row in rows] == [
        (k, "depot") for k in ("kerb", "1", "depot")
    ]

    cocharge.save_geojson(CITY, PLAN, tmp_path / "plan.geojson")
    home, kerb, _, route = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert (home["properties"]["mcvs"], kerb["properties"]["mcvs"]) == (0, 1)
    assert (route["properties"]["start_depot"], route["properties"]["depot"]) == ("kerb", "depot")
    assert route["geometry"]["coordinates"] == [[9.1, 48.72], [9.12, 48.72], [9.1, 48.7]]


@pytest.mark.parametrize(
    "name", ["starts-low-and-recharges", "all-at-half-past-midnight", "already-booked"]
)
def test_a_sol_file_and_a_stop_list_are_read_back(name, tmp_path):
    instance = case(f"mid-shift/{name}.json")
    plan = cocharge.load_plan(CASES / "mid-shift" / f"{name}.plan.json")
    cocharge.save_solution(plan, tmp_path / "plan.sol")
    cocharge.save_stops(instance, plan, tmp_path / "plan.csv")
    for file in ("plan.sol", "plan.csv"):
        again = cocharge.load_solution(instance, tmp_path / file)
        assert again.cost == pytest.approx(cocharge.check(instance, plan).cost), again.reason


def test_an_order_of_visits_need_not_name_a_car_that_is_under_way():
    instance = case("mid-shift/already-booked.json").with_parameters(scheme="mobile")
    plan = cocharge.plan_from_routes(instance.with_sevs(["1", "2"]), [["2"]], transfers=[])
    assert plan.found
    assert [(move.sev, move.station, move.start) for move in plan.transfers] == [("1", "F1", 210)]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("id,Start depot,Depot,Start (kWh)\nvan,KERB,0,35.5", ("kerb", "depot", 35.5)),
        ("id,start_depot,end_depot,start_kwh\nvan,,kerb,", ("kerb", "kerb", 800)),
        ("id,start depot,count\nvan,kerb,1", ("kerb", "kerb", 800)),
    ],
)
def test_the_table_of_types_takes_a_start(table, expected, tmp_path):
    (tmp_path / "types.csv").write_text(table)
    (kind,) = cocharge.load(CITY, mcv_types=tmp_path / "types.csv").fleet
    assert (kind.start_depot, kind.depot, kind.start_kwh) == expected
