import csv
import json
import os
import select
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

import cocharge
from cocharge import check, load_plan
from cocharge.cli import cli
from tests.support import CASES, case, on_a_line, tiered


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def test_solve_then_check_by_the_instances_parameters():
    solved = run(
        "solve", "nanjing-9", "--method", "milp", "--set", "mcv_cost=90", "--out", "p.json"
    )
    assert (solved.exit_code, solved.stderr) == (0, "")
    assert "423.84" in solved.stdout
    checked = run("check", "nanjing-9", "p.json")
    assert checked.exit_code == 0
    assert "valid, cost 443.8392" in checked.stdout
    assert "mcv_cost=90" in checked.stderr
    failed = run("check", "nanjing-9", "p.json", "--set", "windows=hard")
    assert failed.exit_code == 1
    assert "window-end" in failed.stdout
    assert "other legs" not in checked.stderr + failed.stderr


@pytest.mark.parametrize("scheme", ["mobile", "fixed"])
def test_check_says_when_a_plan_was_made_with_other_legs(scheme):
    straight = cocharge.generate(3, area_km=5, parameters={"scheme": scheme})
    straight.save("straight.json")
    km = [[1.3 * straight.km(a, b) for b in range(6)] for a in range(6)]
    straight.replace(distance_km=km).save("roads.json")
    assert run("solve", "roads.json", "--method", "milp", "--out", "p.json").exit_code == 0
    assert "--roads" in run("check", "straight.json", "p.json").stderr
    assert run("check", "roads.json", "p.json").stderr == ""


def test_the_plan_file_is_written_when_there_is_no_plan(tmp_path):
    result = run("solve", CASES / "rules/too-few-mcvs.json", "--out", "p.json")
    saved = json.loads((tmp_path / "p.json").read_text())
    assert result.exit_code == 1
    assert (saved["status"], saved["cost"], saved["parameters"]["max_mcvs"]) == (
        "infeasible",
        None,
        1,
    )


def test_the_lower_level_for_a_modes_table(tmp_path):
    (tmp_path / "modes.csv").write_text("id,mode\n5,mobile\n40,fixed\n")
    assert (
        run("solve", "nanjing-9", "--modes", "modes.csv", "--mcvs", 3, "--out", "p.json").exit_code
        == 0
    )
    plan = load_plan("p.json")
    assert (plan.modes["5"], plan.modes["40"], len(plan.routes)) == ("mobile", "fixed", 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nanjing-9 --set mcv_cots=1", "mcv_cost"),
        ("solve missing.json", "missing.json"),
        ("solve nanjing-9 --out nowhere/plan.json", "cannot be written"),
        ("solve nanjing-9 --tune population", "name=value"),
        ("solve case.json --out case.json", "is an input"),
        ("check case.json plan.json", "plan.json: transfer 1, sev: unknown SEV 'x'"),
        ("export nanjing-9 --out model.txt", ".lp or .mps"),
        ("explain nanjing-9 --constraint 9", "(10) to (26)"),
        ("gap case.json plan.json --out plan.json", "is an input"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, arguments, message):
    on_a_line([(1, {})], [(2, {})]).save("case.json")
    (tmp_path / "plan.json").write_text(
        '{"routes": [], "transfers": [{"sev": "x", "station": "F1"}]}'
    )
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_ids_are_text_in_the_terminal():
    on_a_line([(1, {"id": "[red]a"}), (2, {"id": "\x1b[2J"})]).save("case.json")
    shown = run("solve", "case.json", "--method", "milp").stdout
    assert "SEV [red]a" in shown
    assert "SEV \\x1b[2J" in shown


def test_gap_measures_plans_and_saves_a_row_for_each(tmp_path):
    (tmp_path / "empty.json").write_text('{"routes": [], "transfers": []}')
    plans = [CASES / "rules/one-plug.plan.json", "empty.json"]
    result = run("gap", CASES / "rules/one-plug.json", *plans, "--out", "gap.csv")
    good, bad = csv.DictReader((tmp_path / "gap.csv").read_text().splitlines())
    assert result.exit_code == 1
    assert "true gap" in result.stdout
    assert [float(good[key]) for key in ("cost", "lower_bound", "gap")] == pytest.approx(
        [301.8098, 301.8098, 0], abs=1e-4
    )
    assert (bad["gap"], "unserved" in bad["error"]) == ("", True)


def test_gap_with_no_plan_runs_both_heuristics():
    result = run("gap", "nanjing-9", "--seeds", 2, "--search-time", 0.2)
    assert result.exit_code == 0
    assert "gasa, seed 1" in result.stdout
    assert "gasa-paper, seed 1" in result.stdout


def test_bound_prints_the_bound_alone():
    assert "lower bound 443.839" in run("bound", "nanjing-9").stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("method", "name"),
    tiered(
        [
            ("exact", "full/city-200.json"),
            ("gasa", "full/city-200.json"),
            ("gasa-paper", "full/city-100.json"),
            ("milp", "small/city-20-soft.json"),
        ],
        quick=1,
    ),
)
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan(method, name):
    terminal, stderr = os.openpty()
    arguments = [CASES / name, "--method", method, "--time-limit", "3600", "--out", "p.json"]
    process = subprocess.Popen(
        [sys.executable, "-m", "cocharge", "solve", *arguments],
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        shown = b""
        while b"%" not in shown:  # a gap appears once there is both a plan and a bound
            assert process.poll() is None, shown
            if select.select([terminal], [], [], 0.1)[0]:
                shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=300)[0].decode()
    finally:
        process.kill()
        os.close(terminal)
        os.close(stderr)
    assert process.returncode == 130
    assert b"best cost" in shown
    assert "feasible (interrupted)" in printed
    assert check(case(name), load_plan("p.json")).ok


def test_a_plan_saved_as_sol_checks_and_serves_as_a_start(tmp_path):
    saved = str(tmp_path / "plan.sol")
    assert CliRunner().invoke(cli, ["solve", "nanjing-9", "--out", saved]).exit_code == 0
    assert (tmp_path / "plan.sol").read_text().startswith("Route #1:")
    assert "443.84" in CliRunner().invoke(cli, ["check", "nanjing-9", saved]).output
    options = ["--method", "gasa-paper", "--iterations", "1", "--start-plan", saved]
    assert "443.84" in CliRunner().invoke(cli, ["solve", "nanjing-9", *options]).output
