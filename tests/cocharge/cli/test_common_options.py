"""--config, --save-config, --json and --quiet, and the record of cars that were left out."""

import csv
import json
import sys
import tomllib
import types
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import cocharge
from cocharge.cli import COMMANDS, cli

FLEET = """\
id,x,y,battery,hv_battery,status,from
a,1,2,86,20,free,22:10
b,2,2,91,255,free,
c,3,2,83,30,workshop,
d,4,2,88,90,X9,
far,900,2,88,1,free,
"""
READING = "fleet.csv --depot 0,0 --stations sites.csv --start 22:00 --drop-unservable"
ANSWERS = "--column soc=hv_battery --where sev.hv_battery!=,-1,255"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path / "data")
    Path("fleet.csv").write_text(FLEET)
    Path("sites.csv").write_text("id,x,y\nF,5,5\n")


def run(line):
    return CliRunner().invoke(cli, line, catch_exceptions=False)


def reply(line, code=0):
    result = run(f"{line} --json")
    assert result.exit_code == code, result.stderr
    return json.loads(result.stdout)


def test_doubts_are_answered_once_and_the_job_runs_from_anywhere(monkeypatch):
    Path("../jobs").mkdir()
    line = f"solve {READING} --method milp --out plan.json --save-config ../jobs/night.toml"
    for _ in range(2):
        (doubt,) = (doubt for doubt in reply(line, 2)["doubts"] if doubt["stops"])
        answer = " ".join(doubt["answers"][-1]["arguments"])
        line = f"solve --config ../jobs/night.toml --save-config ../jobs/night.toml {answer}"
    cost = reply(line)["cost"]
    assert tomllib.loads(Path("../jobs/night.toml").read_text()) == {
        "instance": "../data/fleet.csv", "stations": "../data/sites.csv", "depot": "0,0",
        "start": "22:00", "drop-unservable": True, "column": ["soc=hv_battery"],
        "where": ["sev.hv_battery!=,-1,255"],
        "solve": {"method": "milp", "out": "../data/plan.json", "json": True},
    }  # fmt: skip
    Path("plan.json").unlink()
    monkeypatch.chdir("..")
    assert json.loads(run("solve --config jobs/night.toml").stdout)["cost"] == cost
    assert reply("check --config jobs/night.toml data/plan.json")["cost"] == pytest.approx(cost)


def test_a_file_by_hand_means_what_the_command_line_does():
    text = """\
file = "fleet.csv"
stations = "sites.csv"
depot = [0, 0]
start = 22:00:00
drop_unservable = true
time-limit = 5  # for other commands
where = { "sev.hv_battery!" = ["", -1, 255] }
[column]
soc = "hv_battery"
station.plugs = ""
[set]
transfer_return = false
mcv_cost = 5
[convert.set]
max_mcvs = 2
[solve]
out = "plan.json"
"""
    Path("c.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    rules = "--set transfer_return=false --set max_mcvs=2"
    typed = f"convert {READING} {ANSWERS} {rules}"
    assert run("convert --config c.toml").stdout == run(f"{typed} --set mcv_cost=5").stdout != ""
    more = "--set mcv_cost=7 --depot 1,1"
    assert run(f"convert --config c.toml {more}").stdout == run(f"{typed} {more}").stdout

    changed = run(f"convert --config c.toml {more} --save-config c.toml").stdout
    assert run("convert --config c.toml").stdout == changed
    saved = Path("c.toml").read_text()
    assert "time-limit = 5  # for other commands" in saved
    assert tomllib.loads(saved)["solve"] == {"out": "plan.json"}
    rules = reply("solve --config c.toml --method milp")["parameters"]
    assert (rules["max_mcvs"], rules["mcv_cost"]) == (None, 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_limt = 3", "c.toml: time_limt: is no option; did you mean 'time-limit'?"),
        ("mcv_cost = 3", "a parameter goes under [set]"),
        ("[check]\nseed = 3", "check.seed: is no option"),
        ("config = 'c.toml'", "config: is no option"),
        ("seed = 'x'", "c.toml: seed: 'x' is not a valid integer"),
        ("method = 'best'", "c.toml: method: 'best' is not one of"),
        ("stations = ['a', 'b']", "should be one value"),
        ("stations = {a = 1}", "should be a value, not a table"),
        ("seed = ", "c.toml: is not valid TOML"),
        ("out = 'c.toml'", "is an input, and would be overwritten"),
    ],
)
def test_faulty_files(text, cause):
    Path("c.toml").write_text(text)
    assert cause in reply("solve nanjing-9 --config c.toml", 2)["error"]


@pytest.mark.parametrize(
    "options",
    [
        "--save-config sites.csv",
        "--save-config rules.toml",
        "--out c.toml --save-config c.toml",
        "--set nonsense=1 --save-config c.toml",
        "--save-config absent/c.toml",
    ],
)
def test_saving_harms_no_file_and_keeps_no_bad_option(options):
    Path("rules.toml").write_text("mcv_cost = 5\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(f"convert nanjing-9 {options}").exit_code == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("solve city.json --method milp --no-strengthen", "routes"),
        ("check city.json plan.json", "valid"),
        ("bound city.json", "is_optimum"),
        ("gap city.json plan.json plan.json", "rows"),
        ("report city.json plan.json --stops stops.csv", "files"),
        ("convert nanjing-9", "content"),
        ("generate 3 --stations 1", "content"),
        ("export city.json --out model.lp", "variables"),
        ("explain city.json --without 14 --without 15", "relaxed"),
        ("compare city.json --method milp", "rows"),
        ("sweep city.json --vary mcv_cost=1,2 --method milp --jobs 1 --out study", "rows"),
    ],
)
def test_each_command_saves_its_options_and_answers_in_json(line, key):
    city = cocharge.generate(3, area_km=10)
    city.save("city.json")
    cocharge.solve(city, method="milp").save("plan.json")
    first = reply(f"{line} --save-config c.toml")
    assert (bool(first[key]), first["error"]) == (True, None)
    again = run(f"{line.split()[0]} --config c.toml --quiet --save-config d.toml")
    assert (json.loads(again.stdout).keys(), again.stderr) == (first.keys(), "")
    saved = [tomllib.loads(Path(name).read_text()) for name in ("c.toml", "d.toml")]
    assert saved[1][line.split()[0]].pop("quiet")
    assert saved[0] == saved[1]


def test_a_new_command_gets_them_all(monkeypatch):
    @click.command()
    @click.option("--name", metavar="FILE")
    def command(name):
        click.echo("working", err=True)
        click.echo(name)

    monkeypatch.setitem(sys.modules, "cocharge.cli.new", types.SimpleNamespace(command=command))
    monkeypatch.setattr("cocharge.cli.COMMANDS", (*COMMANDS, "new"))
    assert run("new --name x --save-config ../c.toml").stdout == "x\n"
    result = run("new --config ../c.toml --json -q")
    assert (Path(json.loads(result.stdout)["text"].strip()), result.stderr) == (
        Path("../data/x"),
        "",
    )


def test_json_after_a_failure():
    assert "No such option" in reply("solve nanjing-9 --nonsense", 2)["error"]
    assert reply("solve absent.csv", 2)["error"] == "absent.csv: no such file"
    Path("plan.json").write_text('{"routes": [], "transfers": []}')
    verdict = reply("check nanjing-9 plan.json", 1)
    assert (verdict["valid"], verdict["violations"][0]["rule"]) == (False, "unserved")
    proof = reply(f"bound {READING.removesuffix('--drop-unservable')} {ANSWERS}", 1)
    assert (proof["infeasible"], proof["lower_bound"]) == (True, None)


def test_quiet_keeps_results_errors_and_doubts():
    loud, quiet = (run(f"convert {READING} {ANSWERS} {flag}") for flag in ("", "--quiet"))
    assert quiet.stdout == loud.stdout
    assert quiet.stderr.count("note:") == 1 < loud.stderr.count("note:")
    assert "'X9' (1)" in quiet.stderr
    assert run(f"convert {READING} {ANSWERS} -q --where sev.status=free").stderr == ""
    assert "no such file" in run("convert absent.csv -q").stderr


def test_cars_that_were_left_out_reach_the_plan_and_the_stop_list():
    run(f"convert {READING} {ANSWERS} --out case.json")
    printed = run("solve case.json --method milp --out plan.json --stops s.csv --report r.html")
    reasons = {car.id: car.reason for car in cocharge.load_plan("plan.json").left_out}
    assert reasons["b"] == "by --where: hv_battery is 255"
    assert reasons["c"] == "out of service: status is workshop"
    assert (len(reasons), reasons["far"][:10]) == (3, "unservable")
    rows = csv.DictReader(Path("s.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row["id"]: row["reason"] for row in rows if row["kind"] == "left out"} == reasons
    assert reasons["c"] in printed.stdout
    assert reasons["c"] in Path("r.html").read_text(encoding="utf-8")
    assert reply("check case.json s.csv")["valid"]
    case = cocharge.load("case.json")
    assert case == case.replace(left_out=())
