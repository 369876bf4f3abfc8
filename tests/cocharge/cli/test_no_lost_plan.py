"""Signals, closed streams, a lack of memory and "-" cost neither a plan nor a verdict."""

import csv
import json
import os
import signal
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

import cocharge
from cocharge import Plan, check, load_plan
from cocharge.cli import cli
from cocharge.solving.supervisor import is_out_of_memory
from cocharge.studies import comparison
from tests.support import on_a_line, tiered

SMALL = on_a_line([(1, {}), (9, {})], [(2, {})], scheme="mobile")
SOLVING = import_module("cocharge.solving.solve")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and descriptors")

# The command line, with a solver that reports a plan and then runs the given statement.
PROGRAM = """
import os, signal, sys, time
import cocharge, cocharge.cli
solving = __import__("importlib").import_module("cocharge.solving.solve")
statement = sys.argv.pop(1)
def solver(problem, run):
    plan = cocharge.plan_from_routes(problem.instance, [["1"], ["2"]])
    if plan.found:
        run.board.offer_plan(plan.cost, plan.bare)
    exec(statement)
    return cocharge.Plan(status="unknown")
solving.prepare, solving.compile_for = lambda *_: solver, lambda *_: None
cocharge.cli.main()
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SMALL.save("case.json")


def run(command):
    return CliRunner().invoke(cli, command.split(), catch_exceptions=False)


def program(statement, command, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run([sys.executable, "-c", PROGRAM, statement, *command.split()], **options)


@posix
@pytest.mark.parametrize(
    ("name", "command", "saved"),
    tiered(
        [
            ("SIGTERM", "solve case.json --out p.json", "p.json"),
            ("SIGHUP", "solve case.json --out p.json", "p.json"),
            ("SIGTERM", "compare case.json --plans p", "p-fixed.json p-mobile.json"),
            ("SIGHUP", "gap case.json --seeds 1 --out gap.csv", "gap.csv"),
        ],
        quick=2,
    ),
)
def test_a_signal_even_if_sent_twice_saves_what_there_is(name, command, saved):
    kill = f"os.kill(os.getpid(), signal.{name}); time.sleep(0.2); "
    number = getattr(signal, name)
    ended = program(
        2 * kill + "run.stop.wait()",
        command,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    assert ended.returncode == 128 + number, ended.stderr
    assert {path.name for path in Path().iterdir()} == {"case.json", *saved.split()}
    if saved.endswith(".json"):
        assert check(SMALL, load_plan(saved.split()[-1])).ok


@posix
def test_under_nohup_a_hangup_changes_nothing():
    ended = program(
        "os.kill(os.getpid(), signal.SIGHUP); time.sleep(0.3)",
        "solve case.json",
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    )
    assert ended.returncode == 0


@posix
@pytest.mark.parametrize("how", ["closed", "no reader"])
@pytest.mark.slow
def test_closed_streams_cost_no_file_and_no_verdict(how):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": writer, "stderr": writer}
    if how == "closed":
        streams["preexec_fn"] = lambda: os.closerange(0, 3)
    solved = program("print('chatter')", "solve case.json --out p.sol --stops s.csv", **streams)
    codes = [
        program("", f"check case.json {rest}", **streams).returncode
        for rest in ("p.sol", "s.csv --set max_mcvs=1", "missing.sol")
    ]
    os.close(writer)
    assert [solved.returncode, *codes] == [0, 0, 1, 2]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_stdout_is_an_error_that_costs_no_file():
    with open("/dev/full", "w") as full:
        ended = program("", "solve case.json --out - --stops s.csv", stdout=full)
    assert (ended.returncode, Path("s.csv").exists()) == (2, True)
    assert "stdout: cannot be written" in ended.stderr


@pytest.mark.parametrize(
    ("statement", "options", "code", "message"),
    [
        ("bytearray(2**60)", "", 0, "note: the solver ran out of memory"),
        ("bytearray(2**60)", "--set max_mcvs=1", 2, "error: out of memory"),
        ("solving.finish = lambda *_: bytearray(2**60)", "", 2, "error: out of memory"),
        ("1 / 0", "", 3, "ZeroDivisionError"),
    ],
)
def test_a_lack_of_memory_keeps_the_plan_and_no_failure_exits_1(statement, options, code, message):
    ended = program(statement, f"solve case.json --out p.json {options}")
    assert (ended.returncode, "Traceback" in ended.stderr) == (code, code == 3)
    assert message in ended.stderr
    assert code or load_plan("p.json").found


def test_a_lack_of_memory_is_known_in_its_disguises():
    wrapped = ImportError("SciPy is broken")
    wrapped.__cause__ = ImportError("_flapack.so: failed to map segment from shared object")
    errors = [wrapped, RuntimeError("can't start new thread"), OSError(12, "")]
    errors.append(RuntimeError("Resource temporarily unavailable"))
    assert all(map(is_out_of_memory, errors))
    assert not is_out_of_memory(ImportError("no module named numba"))


@pytest.mark.parametrize(
    "command",
    ["solve case.json --out p-fixed.json --stops t.csv", "compare case.json --plans p --out t.csv"],
)
def test_an_interrupted_run_with_no_plan_overwrites_nothing(command, monkeypatch):
    def interrupted(*_, **__):
        raise cocharge.Interrupted(Plan(status="unknown", interrupted=True))

    assert run(f"{command} --method milp").exit_code == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(SOLVING, "solve", interrupted)
    monkeypatch.setattr(comparison, "solve", interrupted)
    result = run(command)
    assert (result.exit_code, result.stderr.count("is left as it was")) == (130, 2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_hyphen_is_stdout_and_what_is_for_people_makes_way():
    solved = run("solve case.json --method milp --out -")
    assert (json.loads(solved.stdout)["status"], "optimal" in solved.stderr) == ("optimal", True)
    Path("p.json").write_text(solved.stdout)
    for command, heading in [
        ("report case.json p.json --stops -", "mcv"),
        ("compare case.json --method milp --out -", "scheme"),
        ("gap case.json p.json --out -", "gap"),
    ]:
        headings, *rows = csv.reader(run(command).stdout.splitlines())
        assert heading in headings
        assert {len(row) for row in rows} == {len(headings)}
    assert run("report case.json p.json --out -").stdout.rstrip().endswith("</html>")
    assert run("export case.json --out -").stdout.rstrip().endswith("end")
    assert "two outputs" in run("solve case.json --out - --stops -").stderr
    assert "is a folder" in run("sweep case.json --out -").stderr
    assert {path.name for path in Path().iterdir()} == {"case.json", "p.json"}
