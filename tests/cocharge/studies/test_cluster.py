"""A real Dask scheduler and workers, on loopback only."""

import gc
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import cocharge
from cocharge.studies import cluster
from cocharge.studies.folder import load_study
from instances.errors import InputError
from tests.cocharge.studies.helpers import ended, start, wait_for

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("in_empty_folder")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """Start a Dask command. Each has a folder of its own, and is ended with the test."""
    processes = []

    def launch(*arguments):
        folder = tempfile.mkdtemp(dir=tmp_path)
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
            cwd=folder,
            env=os.environ | {"TMPDIR": folder},
            stderr=subprocess.DEVNULL,
        )
        processes.append(process)
        return process

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def scheduler_address(file):
    try:
        return json.loads(file.read_text())["address"]
    except (OSError, ValueError):
        return None


@pytest.fixture
def address(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    dask("scheduler", "--port", "0", "--scheduler-file", str(file))
    return wait_for(lambda: scheduler_address(file), seconds=60)


def sweep(**options):
    instance = cocharge.load("nanjing-41")
    return cocharge.sweep(instance, out="out", methods="gasa", time_limit=0.5, **options)


def test_a_study_survives_a_killed_worker_and_keeps_its_runs_if_the_scheduler_dies(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(file))
    address = wait_for(lambda: scheduler_address(file), seconds=60)
    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    orphans = []

    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        pids = client.run(os.getpid)

        def kill_a_busy_worker(finished, *_):
            if finished == 1:
                busy = wait_for(lambda: [w for w, tasks in client.processing().items() if tasks])
                (victim,) = (worker for worker in workers if worker.pid == pids[busy[0]])
                orphans.extend(wait_for(psutil.Process(victim.pid).children))
                victim.kill()

        study = sweep(seeds=6, scheduler=address, progress=kill_a_busy_worker)
        assert len(client.nthreads()) == 1

    assert [(t.status, t.plan.seed) for t in study.trials] == [("feasible", k) for k in range(6)]
    assert len(list(Path("out/plans").iterdir())) == 6
    assert orphans
    wait_for(lambda: all(map(ended, orphans)), seconds=20)

    with pytest.raises(InputError, match="the scheduler is gone"):
        sweep(seeds=12, scheduler=address, progress=lambda *_: scheduler.kill())
    statuses = [trial.status for trial in load_study("out").trials]
    assert set(statuses) == {"feasible", "pending"}
    assert statuses.count("feasible") > 6


@pytest.mark.slow
def test_a_users_module_goes_along_to_the_cluster(dask, address, monkeypatch):
    dask("worker", address, "--nthreads", "1", "--no-nanny")
    Path("only_here.py").write_text(
        "import cocharge\ndef known(case, seed): return cocharge.best_known(case)"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    from only_here import known

    Path("only_here.py").unlink()
    instance = cocharge.load("paper-10")
    result = cocharge.benchmark(instance, known, seeds=1, scheduler=address, out="out")
    assert result.trials[0].plan.cost == cocharge.best_known(instance).cost


@pytest.mark.slow
def test_runs_stop_with_their_client(dask, address):
    worker = psutil.Process(dask("worker", address, "--nthreads", "1", "--no-nanny").pid)
    command = f"sweep nanjing-41 --method gasa --time-limit 3000 --seeds 3 --scheduler {address}"
    for ending, code in [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)]:
        with start(f"{command} --out out") as client:
            wait_for(worker.children)
            client.send_signal(ending)
            _, log = client.communicate(timeout=60)
        assert (client.returncode, "Traceback" in log) == (code, False)
        wait_for(lambda: not worker.children(), seconds=60)
    assert [trial.status for trial in sweep(scheduler=address).trials] == ["feasible"]


@pytest.mark.slow
def test_a_future_that_fails_as_the_client_closes_is_not_reported(address, monkeypatch, caplog):
    close = distributed.Client.close

    def close_in_a_race(client):
        monkeypatch.setattr(distributed.Client, "close", close)
        client.loop.asyncio_loop.create_future().set_exception(TimeoutError())
        close(client)

    with cluster.cluster_runner(address, None):
        monkeypatch.setattr(distributed.Client, "close", close_in_a_race)
    gc.collect()
    assert "never retrieved" not in caplog.text


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            cocharge.sweep(cocharge.generate(2), out="out", scheduler=address)


def test_a_worker_with_other_code_refuses():
    assert "other cocharge code" in cluster.solve_on_worker(b"", "gasa", 1, "other")


def test_a_machines_runs_share_its_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(cluster, "usable_cores", lambda: 4)
    monkeypatch.setattr(cluster, "_task_is_wanted", lambda: lambda: True)
    pair, busy, most = threading.Barrier(2, timeout=30), [], []

    def solve(*_):
        busy.append(2)
        pair.wait()  # two runs of two threads must fit side by side
        time.sleep(0.05)
        most.append(sum(busy))
        busy.pop()

    monkeypatch.setattr(cluster._pool, "solve", solve)
    code = cluster.code_digest()
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda _: cluster.solve_on_worker(b"", "gasa", 2, code), range(6)))
    assert max(most) == 4
    assert "has 4 cores" in cluster.solve_on_worker(b"", "gasa", 5, code)
