"""Sweeps on real worker processes."""

import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import cocharge
from cocharge.solving.options import RunOptions
from cocharge.studies.job import Job
from cocharge.studies.pool import Pool
from tests.cocharge.studies.helpers import ended, rows, start, wait_for
from tests.support import tiered

pytestmark = pytest.mark.usefixtures("in_empty_folder")

# GASA cannot prove this case, so each run lasts its whole time limit.
SWEEP = "sweep nanjing-41 --method gasa --time-limit 0.4 --seeds 7 --jobs 2 --out out"


def plans():
    return {path.name: path.read_bytes() for path in Path("out/plans").glob("[!.]*.json")}


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_process_and_resumes():
    with start(SWEEP) as sweep:
        wait_for(plans)
        workers = psutil.Process(sweep.pid).children()
        sweep.kill()
    assert workers
    wait_for(lambda: all(map(ended, workers)), seconds=20)
    before = plans()
    assert len(before) < 7

    with start(SWEEP) as sweep:
        log = sweep.stderr.read()
    assert sweep.returncode == 0
    assert log.count("/7, ") == 7 - len(before)
    assert before.items() < plans().items()
    assert [row["status"] for row in rows("out/results.csv")] == ["feasible"] * 7


@pytest.mark.parametrize("ending", tiered([signal.SIGINT, signal.SIGTERM], quick=1))
def test_a_signal_stops_the_workers_mid_run(ending):
    with start("sweep nanjing-41 --method gasa --time-limit 600 --out out") as sweep:
        workers = wait_for(psutil.Process(sweep.pid).children)
        sweep.send_signal(ending)
        _, log = sweep.communicate(timeout=60)
    assert sweep.returncode == 128 + ending
    assert "the same command resumes" in log
    assert "Traceback" not in log
    assert all(map(ended, workers))


WATCHED_WORKER = """
import sys, threading
from cocharge.studies import worker
def watch(event, arguments):
    if event == "import" and arguments[1] and threading.active_count() > 1:  # a native module
        print("late:", arguments[0], file=sys.stderr, flush=True)
sys.addaudithook(watch)
worker.serve()
"""


@pytest.mark.slow
def test_a_worker_loads_native_libraries_before_a_thread_waits_on_stdin():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    instance = cocharge.load("night-shift")
    with subprocess.Popen([sys.executable, "-c", WATCHED_WORKER], **pipes) as worker:
        for method in ("auto", "milp", "gasa-paper"):
            job = Job(instance, method, RunOptions(time_limit=1))
            worker.stdin.write(pickle.dumps(("solve", job.pickled())))
            worker.stdin.flush()
            while (reply := pickle.load(worker.stdout))[0] == "note":
                pass
            assert isinstance(reply[1].plan, cocharge.Plan)
        late = re.findall(r"late: (\S+)", worker.communicate()[1].decode())
    assert [name for name in late if name.partition(".")[0] not in sys.stdlib_module_names] == []


def test_a_worker_that_dies_costs_one_run():
    others = set(psutil.Process().children())

    def kill_during_the_next_run(finished, *_):
        if finished == 1:
            (worker,) = set(psutil.Process().children()) - others
            threading.Timer(0.2, worker.kill).start()

    study = cocharge.sweep(
        cocharge.load("nanjing-41"), out="out", methods="gasa", time_limit=1, seeds=3, jobs=1,
        progress=kill_during_the_next_run,
    )  # fmt: skip
    assert [trial.status for trial in study.trials] == ["feasible", "error", "feasible"]
    assert "the worker process died" in rows("out/results.csv")[1]["error"]
    assert set(psutil.Process().children()) <= others


@pytest.mark.slow
def test_a_script_needs_no_main_guard():
    Path("study.py").write_text(
        "import cocharge\n"
        "print('began')\n"
        "study = cocharge.sweep(cocharge.generate(2), out='out', methods='milp')\n"
        "print(study.trials[0].status)\n"
    )
    script = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True)
    assert (script.stdout.split(), script.stderr) == (["began", "optimal"], "")


def test_one_worker_compiles_before_any_solves(monkeypatch):
    calls = []

    def call(self, request, job, wanted):
        time.sleep(0.05 * (request == "compile"))
        calls.append(request)

    monkeypatch.setattr(Pool, "_call", call)
    pool, compiling = Pool(), threading.Lock()
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: pool.solve(b"", "gasa", compiling), range(4)))
    assert calls == ["compile"] + ["solve"] * 4
