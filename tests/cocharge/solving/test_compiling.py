"""What is compiled when, each in a process of its own, and the kernels as plain Python."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import cocharge
from cocharge.cli import cli
from cocharge.solving.compiling import _listening
from cocharge.solving.schedule import run_stages
from heuristics.gasa import solve_gasa
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.support import case

SMALL = """
import cocharge
case = cocharge.load("nanjing-9")
plan = cocharge.solve(case)
assert plan.status == "optimal", plan
assert round(cocharge.explain(case).route_bound, 2) == 443.84
assert "cooperative" in str(cocharge.compare(case))
assert cocharge.plan_gaps(case, {"ours": plan})["gap"][0] < 1e-6
assert cocharge.solve(case, method="milp").status == "optimal"
"""
BOTH_SOLVERS = """
import cocharge
from formulation.routes import exact
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.support import EXPECTED, case

for name in ("rules/recharge-at-depot.json", "fleet/queue-is-paid.json"):
    instance, best = case(name), float(EXPECTED[name]["cost"])
    proved = exact.solve_exact(Problem(instance), Run())
    assert (proved.status, round(proved.cost - best, 3)) == ("optimal", 0), name
    found = cocharge.solve(instance, method="gasa", time_limit=1)
    assert best - 1e-3 <= found.cost < 1.5 * best, name
    small = {"population": 2, "lower_population": 2, "lower_generations": 1}
    assert cocharge.solve(instance, method="gasa-paper", iterations=1, settings=small).found
"""


def python(script, cache, **environment):
    environment = os.environ | environment | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_the_papers_nine_cars_need_no_compile(tmp_path):
    assert "compiling" not in python(SMALL, tmp_path)
    assert not list(tmp_path.rglob("*.nbc"))


def test_both_solvers_run_as_plain_python(tmp_path):
    python(BOTH_SOLVERS, tmp_path, NUMBA_DISABLE_JIT="1")
    assert not list(tmp_path.rglob("*.nbc"))


def test_nothing_is_left_to_compile_after_the_command():
    result = CliRunner().invoke(cli, ["compile"])
    assert (result.exit_code, result.stdout.split()[:3]) == (0, ["the", "compiled", "code"])
    with _listening(on_start=lambda kernel: pytest.fail(f"{kernel} was compiled")):
        tuning = Tuning(grid_from_sevs=0, cubed_sevs_per_second=1)
        for instance in (case("hard/small-van-no-windows-41.json"), cocharge.generate(30)):
            run = Run(iterations=1, tuning=tuning).within(999)
            assert run_stages(Problem(instance), run, solve_gasa).found


def test_the_command_refuses_a_folder_that_would_keep_nothing(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    result = CliRunner().invoke(cli, ["compile"])
    assert (result.exit_code, "is not writable" in result.stderr) == (2, True)
