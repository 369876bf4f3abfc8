import json
import math
import os
import shlex
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import cocharge
from cocharge.gaps import measuring
from cocharge.studies import attempt
from cocharge.studies.fingerprint import fingerprint
from cocharge.studies.summaries import gap_steps, primal_integral, signed_rank_test
from tests.cocharge.studies.helpers import ended, rows, run, start, wait_for

pytestmark = pytest.mark.usefixtures("in_empty_folder")

CITY = cocharge.generate(3, area_km=10).with_parameters(scheme="mobile")
POOR = cocharge.plan_from_routes(CITY, [["1"], ["2"], ["3"]])
BEST = cocharge.plan_from_routes(CITY, [["2", "1", "3"]])
POOR_GAP = 1 - BEST.cost / POOR.cost
INVALID = POOR.replace(routes=POOR.routes[1:])


def alone(instance, seed):
    return cocharge.plan_from_routes(instance, [[sev.id] for sev in instance.planned])


def bench(competitors, instances=CITY, **options):
    return cocharge.benchmark(instances, competitors, **({"out": "out", "seeds": 1} | options))


def program(name, body):
    head = "import json, os, sys, time\ninstance, solution, seed, limit = sys.argv[1:]\n"
    head += "ids = [sev['id'] for sev in json.load(open(instance))['sevs']]\n"
    head += "def write(routes):\n    with open(solution, 'w') as file: json.dump(routes, file)\n"
    Path(f"{name}.py").write_text(head + body)
    return (
        f"{shlex.quote(sys.executable)} -S {name}.py " + "{instance} {solution} {seed} {time_limit}"
    )


@pytest.fixture
def no_plots(monkeypatch):
    for name in ("plot_convergence", "plot_profile"):
        monkeypatch.setattr(cocharge.Benchmark, name, lambda *_: None)


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(attempt, "GRACE_SECONDS", 0.0)


def test_a_benchmark_has_the_figures_of_a_results_section(solved):
    best, poor = BEST, POOR
    field = {"exact": "milp", "so_so": lambda _, seed: [best, poor, None][seed]}
    result = bench(field, {"town": CITY, None: cocharge.load("paper-10")}, seeds=3)
    table = result.summary_table().set_index(["family", "sevs", "competitor"])
    assert list(table.index) == [
        (*group, name) for group in (("paper", 10), ("town", 3)) for name in field
    ]
    gaps = ["failed", "best_gap", "mean_gap", "worst_gap"]
    assert list(table.loc["town", 3, "so_so"][gaps]) == pytest.approx(
        [1, 0, (POOR_GAP + 1) / 3, 1], abs=1e-6
    )
    assert list(table.loc["paper", 10, "so_so"][gaps]) == [3, 1, 1, 1]
    assert list(result.summary_table(by=[])["instances"]) == [2, 2]
    test = result.paired_test("so_so").iloc[0]
    assert (test["against"], test["wins"], test["losses"], test["p_value"]) == ("exact", 0, 2, 0.5)
    assert [t.labels["instance"] for t in result.trials if t.labels["seed"] is None] == [CITY.title]
    assert cocharge.load_study("out").trials == result.trials
    assert len(rows("out/gaps.csv")) == 12
    assert r"town & 3 & so\_so & 1 & 1 & 0.00\%" in Path("out/table.tex").read_text()
    assert Path("out/convergence.png").read_bytes().startswith(b"\x89PNG")
    curve = result.plot_profile().axes[0].lines[1].get_ydata()
    assert (curve[0], curve[-1]) == pytest.approx((100 / 6, 200 / 6))
    with pytest.raises(cocharge.InputError, match="did you mean 'so_so'"):
        result.paired_test("soso")


@pytest.mark.slow
def test_an_instance_without_a_plan_is_left_out_of_the_statistics(solved):
    result = bench([alone, "milp"], CITY.with_parameters(max_mcvs=0))
    assert list(result.gaps_table()["valid"]) == [False, False]
    assert result.summary_table().empty
    assert result.paired_test()["p_value"][0] == 1


def test_the_statistics_by_hand():
    points = [(1, None), (2, 200), (6, 125), (7, 125), (11, 100)]
    steps = gap_steps([cocharge.Progress(seconds=s, cost=cost) for s, cost in points], 100)
    assert primal_integral(steps, 10) == pytest.approx((2 * 1 + 4 * 0.5 + 4 * 0.2) / 10)
    test = signed_rank_test(pd.Series([0.0] * 7), pd.Series([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 1e-9]))
    assert (test["wins"], test["ties"], test["p_value"]) == (6, 1, pytest.approx(2 / 64))
    half = 2.446912 * math.sqrt(0.28 / 6 / 7)
    assert (test["gap_low"], test["gap_high"]) == pytest.approx((-0.3 - half, -0.3 + half))
    assert signed_rank_test(pd.Series([0.1]), pd.Series([0.1]))["p_value"] == 1


def test_tables_escape_names_and_show_gaps_in_per_cent():
    table = pd.DataFrame({"name": ["a|b_&"], "mean_gap": [0.1234], "low": [-2.0], "high": [None]})
    assert r"a|b\_\& & 12.34\% & $-$2.00 &  \\" in cocharge.format_table(table, "latex")
    assert r"| a\|b\_& |     12.34% | -2.00 |" in cocharge.format_table(table, "markdown")
    assert "a|b_&,0.1234,-2" in cocharge.format_table(table, "csv")


def test_a_function_keeps_what_it_reported_in_time(no_grace):
    def crashes(instance, seed, report):
        for plan in (POOR, INVALID, BEST, POOR):
            report(plan)
        sys.exit("oh")

    def overruns(instance, seed, time_limit, report):
        report(POOR)
        time.sleep(1.2 * time_limit)
        report(BEST)

    def spoils(instance, seed, report):
        report(POOR)
        return INVALID

    def only_reports(instance, seed, report):
        report(BEST)

    field = [crashes, overruns, spoils, only_reports]
    table = cocharge.heuristic_gaps(CITY, field, seeds=1, search_time=0.2)
    assert list(table["gap"]) == pytest.approx([0, POOR_GAP, POOR_GAP, 0], abs=1e-6)
    assert list(table["error"][:2]) == ["SystemExit: oh", "overran its time limit of 0.2 s"]
    assert "unserved" in table["error"][2]
    assert pd.isna(table["error"][3])
    assert table["cpu_seconds"][1] < 0.2 < table["seconds"][1]


def test_a_released_call_runs_here_untimed_with_its_own_defaults(no_grace):
    lock, calls = threading.Lock(), []

    def old(instance, seed, time_limit=7, report=False):
        with lock:
            calls.append((seed, time_limit, report))
        return POOR

    def slow(instance, seed):
        time.sleep(0.03)
        return POOR

    assert list(cocharge.heuristic_gaps(CITY, {0.5: old}, seeds=[-1, 2**40])["plan"]) == [0.5] * 2
    assert calls == [(-1, 7, False), (2**40, 7, False)]
    assert cocharge.heuristic_gaps(CITY, slow, seeds=1, search_time=0.01)["valid"].all()
    with pytest.raises(cocharge.InputError, match="cannot be sent to a worker"):
        bench(old)


def test_ctrl_c_leaves_the_rows_so_far():
    calls = []

    def stops(instance, seed):
        calls.append(seed)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return alone(instance, seed)

    with pytest.raises(cocharge.Interrupted) as stopped:
        cocharge.heuristic_gaps([CITY, CITY.with_sevs(["1"])], stops, seeds=2)
    assert list(stopped.value.table["gap"].notna()) == [True, True, False]
    assert stopped.value.table["instance"].nunique() == 2


@pytest.mark.slow
def test_programs_report_crash_overrun_and_write_nonsense(solved, no_plots):
    poor, best = "write([[id] for id in ids])\n", [list(route.sevs) for route in BEST.routes]
    field = {
        "improves": f"{poor}time.sleep(0.3)\nwrite({best})",
        "crashes": "sys.exit(f'seed {seed} in {limit} s')",
        "hangs": f"{poor}open('pid', 'w').write(str(os.getpid()))\ntime.sleep(600)",
        "babbles": "write([['99']])",
        "silent": "",
    }
    result = bench({name: program(name, body) for name, body in field.items()}, time_limit=0.4)
    improves, crashes, hangs, babbles, silent, _ = result.trials
    assert [point.cost for point in improves.plan.history] == pytest.approx([POOR.cost, BEST.cost])
    assert (crashes.plan, crashes.error) == (None, "exit code 1: seed 0 in 0.4 s")
    assert (hangs.plan.cost, hangs.error[:7]) == (pytest.approx(POOR.cost), "overran")
    assert not psutil.pid_exists(int(Path("pid").read_text()))
    assert "'99'" in babbles.error
    assert silent.error == "it gave no plan"


def test_only_a_new_or_edited_competitor_runs_again(solved, no_plots):
    def returning(plan):
        return lambda instance, seed: plan

    command = program("mine", "write([[id] for id in ids])")
    first = bench({"function": returning(POOR), "program": command})
    assert bench({"function": returning(POOR), "program": command}).trials == first.trials
    assert len(solved) == 3
    program("mine", "write([[id] for id in reversed(ids)])")
    assert bench({"function": returning(BEST), "program": command}).gaps_table()["gap"][0] < 1e-6
    assert [job.guest.name for job in solved[3:]] == ["function", "program"]


SOURCE = """
import dataclasses, functools, random
RATE = 1
@dataclasses.dataclass
class State:
    size: int = 2
    def step(self): return {"a", "b", 3}
@functools.cache
def helper(n): return helper(n - 1) if n in {"x", "y", "z"} else 4
def search(instance, seed, width=5): return [State(), RATE, random, [helper(k) for k in (6,)]]
"""


def described(source):
    exec(source, scope := {"__name__": "__main__"})
    return fingerprint(scope["search"])


def test_a_fingerprint_follows_all_that_a_function_uses_but_not_its_comments():
    assert described("# a comment\nunused = 0\n" + SOURCE) == described(SOURCE)
    edits = {described(SOURCE.replace(digit, "9")) for digit in "023456"}
    assert len(edits | {described(SOURCE.replace("RATE = 1", "RATE = 9"))}) == 7


@pytest.mark.slow
def test_a_fingerprint_is_the_same_in_another_session():
    script = f"{SOURCE}from {fingerprint.__module__} import fingerprint\nprint(fingerprint(search))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == (
        described(SOURCE) + "\n"
    )


@pytest.mark.slow
def test_a_function_that_takes_its_worker_down_is_a_row(no_plots):
    poor = POOR

    def dies(instance, seed, report):
        report(poor)
        os._exit(9)

    def spins(instance, seed, report):
        report(poor)
        sum(range(10**14))  # which holds the GIL

    def compiles(instance, seed, time_limit):
        import numba

        began = time.monotonic()
        if not kept:
            kept.append(numba.njit("i8(i8)")(lambda x: x))
        return poor if time.monotonic() - began < time_limit / 20 else None

    kept = []
    died, spun, compiled, _ = bench([dies, spins, compiles], time_limit=0.3, jobs=1).trials
    assert died.error == "the worker process died with exit code 9"
    assert (spun.error, compiled.error) == ("overran its time limit of 0.3 s", None)
    assert spun.cpu_seconds > 0
    assert [trial.plan.cost for trial in (died, spun, compiled)] == [poor.cost] * 3


@pytest.mark.slow
def test_a_killed_benchmark_takes_its_programs_along():
    Path("hang").write_text("#!/bin/sh\nsleep 600 &\necho $! > pid.new\nmv pid.new pid\nwait\n")
    Path("hang").chmod(0o755)
    Path("options.toml").write_text('competitor = ["./hang {instance} {solution}"]')
    with start(
        "benchmark paper-10 --config options.toml --seeds 1 --time-limit 600 --out out"
    ) as cli:
        wait_for(Path("pid").exists)
        sleeper = psutil.Process(int(Path("pid").read_text()))
        cli.kill()
    wait_for(lambda: ended(sleeper), seconds=20)


def test_the_command_takes_a_file_the_suite_and_families(solved, no_plots, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    CITY.save("jan-1.json")
    Path("my_heuristic.py").write_text(
        "import cocharge\ndef lazy(case, seed):\n"
        "    return cocharge.plan_from_routes(case, [[sev.id] for sev in case.planned])"
    )
    options = "--competitor mine=my_heuristic.py:lazy --seeds 1 --out out --json"
    result = run(f"benchmark jan-1.json --family winter=jan-* --suite hard --max-sevs 10 {options}")
    assert result.exit_code == 0
    winter, hard = json.loads(result.stdout)["rows"]
    assert (winter["family"], hard["family"], hard["competitor"]) == ("winter", "hard", "mine")
    assert winter["gap"] == pytest.approx(POOR_GAP)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "at least one instance"),
        ("paper-10 --competitor gsaa", "did you mean 'gasa'"),
        ("paper-10 --competitor no.py:f", "there is no file no.py"),
        ("paper-10 --competitor json:nothing", "cannot be imported"),
        ("paper-10 --competitor ./a{instance}", "needs {solution}"),
        ("paper-10 --competitor ./a{instance}{solution}", "there is no program"),
        ("paper-10 --competitor a=gasa --competitor a=milp", "two competitors are called 'a'"),
        ("paper-10 --family a=b*", "match some FILE"),
        ("paper-10 --seeds 0", "seeds"),
        ("paper-10 --seeds 1000000", "the limit is"),
        ("paper-10 --bound-time 0", "bound_time"),
        ("--suite papre", "the suite has no 'papre'"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(options, message, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    result = run(f"benchmark --out out {options}")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not Path("out").exists()


def test_the_suites_bound_is_used_at_once_and_a_record_is_announced(monkeypatch, caplog):
    instance = cocharge.load("paper-10")
    known, poor = cocharge.best_known(instance), alone(instance, 0)
    with monkeypatch.context() as patch:
        patch.setattr(measuring, "solve", None)
        row = cocharge.plan_gaps(instance, [known]).iloc[0]
        assert (row["lower_bound"], row["best_known"]) == (known.lower_bound, known.cost)
        assert cocharge.heuristic_gaps(instance, alone, seeds=1)["best_cost"][0] == known.cost
        assert "beats" not in caplog.text
    monkeypatch.setattr(measuring, "best_known", lambda _: poor.replace(lower_bound=1.0))
    row = cocharge.plan_gaps(instance, {"mine": known}).iloc[0]
    assert (row["lower_bound"], row["proved"], row["best_cost"]) == (
        1,
        False,
        pytest.approx(known.cost),
    )
    assert "mine beats the best known plan of paper-10" in caplog.text
    assert cocharge.plan_gaps(instance, [poor], time_limit=60)["proved"].all()


def test_a_changed_model_has_its_own_rules_objective_and_bound():
    model = cocharge.build_model(CITY)
    model.cost.expr = model.cost.expr - 1000
    table = cocharge.plan_gaps(model, [POOR, BEST, INVALID])
    assert list(table["cost"][:2]) == pytest.approx([POOR.cost - 1000, BEST.cost - 1000])
    assert table["gap"][0] == pytest.approx((POOR.cost - BEST.cost) / (1000 - POOR.cost))
    assert (table["proved"].all(), list(table["valid"])) == (True, [True, True, False])

    three = cocharge.build_model(CITY, mcvs=3)
    table = cocharge.heuristic_gaps(three, lambda _, seed: [POOR, BEST][seed], seeds=2)
    assert (table["gap"][0], table["lower_bound"][0]) == pytest.approx((0, POOR.cost), abs=1e-4)
    assert "the model does not admit it" in table["error"][1]


def test_a_sweep_takes_a_users_function(solved):
    study = cocharge.sweep(CITY, vary={"max_mcvs": [2, 3]}, methods=["milp", alone], out="out")
    assert [trial.status for trial in study.trials] == ["optimal", "error", "optimal", "feasible"]
    assert study.trials[3].plan.cost == POOR.cost
