"""Other programs' solutions, from the file to the checked plan."""

import json
from pathlib import Path
from random import Random

import pandas as pd
import pytest
from click.testing import CliRunner

from cocharge import InputError, Plan, check, load, load_plan, plan_from_routes, save_stops
from cocharge.cli import cli
from cocharge.gaps.solutions import load_solution
from instances.readers.solutions import read_solution
from instances.readers.solutions.sol_files import save_solution
from tests.instances.readers.samples import STANDARDS
from tests.support import CASES, EXPECTED, case, case_names, on_a_line, public

FILES = Path(__file__).with_name("solutions")
TINY = FILES / "tiny.vrp"

FORMS = {
    "vrplib": "Route #1: 3 4\nRoute #2: 1 2 5\nCost 68.5\n",
    "with a header": "Instance name : tiny\nSolution\nRoute 1 : 3 4\nRoute 2 : 1 2 5\n",
    "with the depot": "Route #1: 0 3 4 0\nRoute #2:\nRoute #3: 0 -> 1 -> 2 -> 5 -> 0\nTime: 3\n",
    "lists": "[[3, 4], [1, 2, 5]]",
    "named lists": '{"routes": {"a": [0, 3.0, 4, 0], "b": ["1", "2", "5"]}, "cost": 68.5}',
    "objects": '{"routes": [{"stops": [{"id": 3}, {"id": 4}]}, {"visits": [1, 2, 5]}]}',
    "records": json.dumps([{"route": r, "sev": k} for r, k in zip("aabbb", "34125", strict=True)]),
    "VROOM": json.dumps(
        {
            "code": 0,
            "unassigned": [],
            "routes": [
                {"steps": [{"type": "job", "job": 3}, {"type": "break", "id": 1}, {"id": 4}]},
                {"steps": [{"type": "job", "id": 90, "description": k} for k in "125"]},
            ],
        }
    ),
    "E-VRPTW verifier": "# for tiny, seed 1\n# 3 s\n68.500\nD0, 3, 4, D0\n\nD0, 1, 2, 5, D0\n",
    "E-VRPTW verifier, with spaces": "68.500\nD0 3 4 D0\nD0 1 2 5 D0\n",
    "a row for each stop": "vehicle;customer\nA;3\nB;1\nA;4\nB;2\nB;5\n",
    "numbered stops": "Route,Stop,SEV\n1,10,4\n１,9,3\n2.0,3,5\n2,1,1\n2,2,2\n",
    "a cell for each route": 'route,stops\n1,0-3-4-0\n2,"1, 2, 5"\n',
    "no header": "3,4\n1,2,5\n",
    "no header, with spaces": "3 4\n1 2 5\n",
}
FAULTS = {
    "Route #1: 3 9\n": "line 1: the instance has no SEV or station '9'",
    "Route #1: 3, 4, -1\n": "line 1: the instance has no SEV or station '-1'",
    "Route #1: 3\n4 5\n": "line 2: damaged row",
    "Route #1: 3\nRoute #2 4 5\n": "line 2: damaged row",
    "Route #1: 3\nRoute #1: 4\n": "line 2: Route 1 is given twice",
    "Route #1: 3\nTransfer #1: 4 F9\n": "line 2: the instance has no station 'F9'",
    '{"routes": [[3, null]]}': "route 1: expected an id, got None",
    '{"routes": [{"load": 3}]}': "route 1: should be a list of stops",
    '{"routes": [{"visits": [{"sev": "3", "start": 5}]}]}': "depart",
    '{"code": 3, "error": "Unfound route(s)"}': "is a solver's error message: Unfound route",
    "9\n3,4\n": "is not a plan, a .sol file or a table of routes",
    "route,sev,order\n1,3,1\n1,4,1\n": "row 3, order: 1 is also that of row 2",
    "route,sev\n1,3\n,4\n": "row 3: names no route",
    "route,sev\n1,3\n#REF!,4\n": "row 3: names no route",
    "route,sev\n1,\n": "has no stops: the column 'sev' is empty",
    "route,stops\n1,3,4\n": "row 2: has more cells than the header",
    "id,x,y\n1,2,3\n": "is not a plan, a .sol file or a table of routes",
}


@pytest.fixture(scope="module")
def tiny():
    return load(TINY)


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "solution.txt").write_text(text, encoding="utf-8")
        return tmp_path / "solution.txt"

    return write


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("name", ["tiny.sol", "routes-only.json"])
def test_check_and_gap_find_the_timetable(name):
    checked, measured = run("check", TINY, FILES / name), run("gap", TINY, FILES / name)
    assert (checked.exit_code, measured.exit_code) == (0, 0)
    assert "valid, cost 68.5000" in checked.output
    assert " 0.00%" in measured.output


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_routes(tiny, written, form):
    plan = load_solution(tiny, written(FORMS[form]))
    assert [route.sevs for route in plan.routes] == [("3", "4"), ("1", "2", "5")]
    assert (plan.status, plan.cost) == ("feasible", pytest.approx(68.5))


def test_the_files_of_vroom_and_of_the_evrptw_verifier():
    folder = STANDARDS / "vroom-solution-refused"
    checked = run("check", folder / "cars.csv", folder / "solution.json", "--depot", "48.40,9.99")
    assert "valid, cost 140.2439" in checked.output
    folder = STANDARDS / "evrptw-solution-refused"
    assert "valid, cost 111.6228" in run("check", folder / "tiny.txt", folder / "tiny.sol").output
    assert read_solution(load(folder / "tiny.txt"), folder / "tiny.sol").cost == 111.623


def test_a_dataframe_is_a_table(tiny):
    frame = pd.DataFrame({"mcv": [1, 1, 2, 2, 2], "sev": [3.0, 4.0, 1.0, 2.0, 5.0]})
    assert load_solution(tiny, frame).cost == pytest.approx(68.5)


@pytest.mark.parametrize("text", FAULTS)
def test_a_fault_is_named_with_its_place(tiny, written, text):
    with pytest.raises(InputError, match=FAULTS[text]) as raised:
        load_solution(tiny, written(text))
    assert raised.value.source.endswith("solution.txt")


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_is_refused_or_judged_but_never_crashes(tiny, written, form):
    random = Random(form)
    for _ in range(25):
        at, text = random.randrange(len(FORMS[form])), FORMS[form]
        text = text[:at] + random.choice(["", "0", '"', "[", ",", "\n", "-", ":"]) + text[at + 1 :]
        try:
            plan = load_solution(tiny, written(text))
        except InputError:
            continue
        assert plan.found == check(tiny, plan).ok


def test_a_route_that_cannot_be_driven_is_named_with_the_rule(written):
    result = run("check", TINY, written("Route #1: 3\nRoute #2: 1 2 5 4\n"))
    assert result.exit_code == 1
    assert "battery-overfull: MCV 2 leaves with 40.0000 kWh, but holds 30" in result.output


def test_an_sev_that_is_left_out_is_unserved(tiny, written):
    assert (
        load_solution(tiny, written("[[3, 4], [1, 2]]")).reason == "unserved: SEV '5' is not served"
    )


@pytest.mark.parametrize(
    ("claim", "remark"), [(685, "its cost of 685 is 10 times ours"), (60, "claims a cost of 60,")]
)
def test_a_cost_that_differs_gets_a_note(tiny, written, caplog, claim, remark):
    load_solution(tiny, written(f"Route #1: 3 4\nRoute #2: 1 2 5\nCost: {claim}"))
    assert remark in caplog.text


def test_a_plan_file_keeps_its_own_times():
    path = CASES / "rules/late-is-paid.plan.json"
    assert load_solution(case("rules/late-is-paid.json"), path) == load_plan(path)


@pytest.mark.parametrize("suffix", ["sol", "csv"])
@pytest.mark.parametrize(
    "name",
    [n for n in case_names("fleet", 10) if EXPECTED[n]["cost"]]
    + ["rules/recharge-twice.json", "rules/recharge-at-station.json"],
)
def test_our_own_files_come_back_at_the_same_cost(tmp_path, name, suffix):
    known, path = load_plan(CASES / name.replace(".json", ".plan.json")), tmp_path / f"a.{suffix}"
    if suffix == "sol":
        save_solution(known, path)
    else:
        save_stops(case(name), known, path)
    plan = load_solution(case(name), path)
    assert plan.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)
    assert plan.modes == known.modes
    assert [route.type for route in plan.routes] == [route.type for route in known.routes]


def test_awkward_ids_survive_a_sol_file(tmp_path):
    ids = ["car one", "it's", "F1", "0", "a-b", "苏A\\1"]
    instance = on_a_line([(9, {"id": label}) for label in ids], [(5, {})], station_price=0.1)
    plan = plan_from_routes(instance, [["0", {"recharge": "F1"}, "F1", *ids[:2], "a-b"]])
    save_solution(plan, tmp_path / "a.sol")
    assert load_solution(instance, tmp_path / "a.sol") == plan


def test_a_sol_file_says_when_there_is_no_plan(tiny, tmp_path):
    save_solution(Plan(status="infeasible"), tmp_path / "a.sol")
    assert load_solution(tiny, tmp_path / "a.sol") == Plan(status="infeasible")


def test_the_vrplib_package_reads_what_we_write(tiny, tmp_path):
    save_solution(load_solution(tiny, FILES / "tiny.sol"), tmp_path / "a.sol")
    theirs = pytest.importorskip("vrplib").read_solution(tmp_path / "a.sol")
    assert (theirs["routes"], theirs["cost"]) == ([[3, 4], [1, 2, 5]], 68.5)


@pytest.mark.parametrize("name", ["C1_10_1", "R1_10_1", "RC2_10_1"])
def test_hombergers_best_known_solutions_check_at_their_published_costs(name):
    instance, path = load(public(f"homberger/{name}.vrp")), public(f"homberger/{name}.sol")
    verdict = check(instance, load_solution(instance, path))
    assert verdict.ok
    assert verdict.cost == pytest.approx(float(path.read_text().split()[-1]), abs=1e-6)


def test_an_order_that_cannot_be_driven_is_shown_with_its_quickest_timetable():
    instance = load(FILES / "just-too-late.json").with_parameters(horizon_min=139)
    plan = load_solution(instance, FILES / "just-too-late.routes.json")
    assert plan.reason == "horizon: MCV 1 returns at 140.0000, after 139"


@pytest.mark.parametrize(("latest", "back"), [(100, 205), (35, 225)])
def test_the_quickest_timetable_recharges_during_a_wait_but_misses_no_window_for_it(latest, back):
    # The load fills SEV 1, and the others need 10 + 10 + 30 kWh, at a minute for each.
    sevs = [{"battery_kwh": 50}, {"latest": latest}, {"earliest": 200}, {"battery_kwh": 30}]
    instance = on_a_line(
        [(5, {"soc": 0, "battery_kwh": 10} | fields) for fields in sevs], [(5, {})],
        mcv_battery_kwh=50, mcv_kwh_per_km=0, recharge_min_per_kwh=1, service_min=0,
        horizon_min=204, windows="hard",
    )  # fmt: skip
    stop = {"recharge": "F1"}
    plan = plan_from_routes(instance, [["1", stop, "2", "3", stop, "4"]])
    assert f"horizon: MCV 1 returns at {back}.0000, after 204" in plan.reason
    assert "SEV '2'" not in plan.reason
