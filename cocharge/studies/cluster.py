"""The same jobs on a Dask cluster. They travel as bytes, so no disk is shared."""

from __future__ import annotations

import getpass
import logging
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from cocharge.solving.supervisor import usable_cores
from cocharge.studies.attempt import Outcome
from cocharge.studies.installation import code_digest, unpickled
from cocharge.studies.job import Job
from cocharge.studies.pool import Pool, Runner
from instances.errors import InputError
from instances.notes import note

CONNECT_SECONDS = 10
_MOST_QUEUED = 1024  # jobs waiting at the scheduler, each with its own copy of the instance

# On a Dask worker. Solving in child processes keeps the worker's heartbeat going, and lets its
# threads run side by side, which Pyomo does not allow within one process.
_pool = Pool()


@contextmanager
def cluster_runner(address: str, jobs: int | None) -> Iterator[Runner]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: install the extra "cluster"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers there: {error}", address) from None
    try:
        if not client.nthreads():
            note(f"the scheduler at {address} has no workers yet; waiting for one")
        executor = client.get_executor(pure=False)

        def submit(job: Job) -> Future[bytes | str]:
            if client.status != "running":
                raise CancelledError
            arguments = job.pickled(), job.method, job.options.threads, code_digest()
            return executor.submit(solve_on_worker, *arguments)

        yield Runner(submit, jobs or _MOST_QUEUED, _decoded)
    except CancelledError:
        fault = "the scheduler is gone; finished runs are saved, and the same command resumes"
        raise InputError(fault, address) from None
    finally:
        _close_quietly(client)


def _decoded(reply: bytes | str) -> Outcome:
    return Outcome(error=reply) if isinstance(reply, str) else unpickled(reply)


def _close_quietly(client: Any) -> None:
    """What a closing client reports says nothing of the study, whose results are all in hand."""
    # Its event loop, which is its own, stops with timers and reads in flight. If one of them then
    # fails, asyncio prints "Future exception was never retrieved", at any time up to the exit.
    client.loop.asyncio_loop.set_exception_handler(lambda loop, context: None)
    log = logging.getLogger("distributed.client")  # has a traceback, if it was reconnecting
    disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = disabled


def solve_on_worker(job: bytes, method: str, threads: int, code: str) -> bytes | str:
    """The pickled outcome, or the reason why this worker cannot take the job."""
    if code != code_digest():
        return "the worker has other cocharge code than the client; install the same on both"
    if threads > usable_cores():
        return f"the run wants {threads} threads, but the worker has {usable_cores()} cores"
    wanted = _task_is_wanted()
    with _reserved_cores(threads, wanted):
        return pickle.dumps(_pool.solve(job, method, _machine_lock("compiling"), wanted))


def _task_is_wanted() -> Callable[[], bool]:
    """Dask cannot stop a thread. It only marks the task, once its client has left or died."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is not None and task.state != "cancelled"


def _machine_lock(name: str, timeout: float | None = None) -> Any:
    """A lock for all of this user's workers on the machine. It is freed if its holder dies."""
    from locket import lock_file

    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # containers may run under an id that has no name
        user = "nameless"
    folder = Path(tempfile.gettempdir(), f"cocharge-locks-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    return lock_file(str(folder / name), timeout=timeout)


@contextmanager
def _reserved_cores(threads: int, wanted: Callable[[], bool]) -> Iterator[None]:
    """Wait for that many free cores, however many workers and threads the machine was given."""
    from locket import LockError

    held: dict[int, Any] = {}
    try:
        # One job gathers cores at a time, so that two cannot each hold half of what they need.
        with _machine_lock("gathering"):
            for attempt in count():
                core = attempt % usable_cores()
                if core not in held:
                    lock = _machine_lock(f"core-{core}", timeout=0)
                    try:
                        lock.acquire()
                        held[core] = lock
                    except LockError:
                        time.sleep(0.05 / usable_cores())
                if len(held) == threads or not wanted():
                    break
        yield
    finally:
        for lock in held.values():
            lock.release()
