"""Worker processes on one machine, within its cores."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from cocharge.studies.attempt import Attempt, Outcome
from cocharge.studies.job import Job
from cocharge.studies.worker import Worker


@dataclass(frozen=True)
class Runner:
    """Somewhere to send jobs, and how many may be out at once."""

    submit: Callable[[Job], Future[Any]]
    width: int
    outcome: Callable[[Any], Outcome] = lambda result: result  # from a future's result


class Pool:
    """Starts workers as they are needed, and keeps them for later jobs. Safe across threads."""

    def __init__(self) -> None:
        self._workers: list[Worker] = []
        self._idle: list[Worker] = []
        self._compiled: set[str] = set()
        self._closed = False
        self._lock = threading.Lock()

    def solve(
        self,
        job: bytes,
        method: str,
        compiling: AbstractContextManager[Any],
        wanted: Callable[[], bool] = lambda: True,
    ) -> Outcome:
        """One worker compiles under the lock `compiling`. The others then read its cache.

        The worker is stopped as soon as the result is no longer `wanted`.
        """
        if method not in self._compiled:
            with compiling:
                if method not in self._compiled:
                    self._call("compile", job, wanted)  # if this fails, the solve will say why
                    if wanted():
                        self._compiled.add(method)
        result = self._call("solve", job, wanted)
        return self._call(result, job, wanted) if isinstance(result, Attempt) else result

    def _call(self, request: str | Attempt, job: bytes, wanted: Callable[[], bool]) -> Any:
        with self._lock:
            if self._closed or not wanted():
                return Outcome(error="the study was stopped")
            self._workers = [worker for worker in self._workers if worker.alive]
            self._idle = [worker for worker in self._idle if worker.alive]
            if not self._idle:
                self._workers.append(Worker())
            worker = self._idle.pop() if self._idle else self._workers[-1]
        result = worker.call(request, job, wanted)
        with self._lock:
            self._idle.append(worker)
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.stop()


def run_here(job: Job) -> Future[Outcome]:
    """In this process, where a user's function has all that its notebook has."""
    future: Future[Outcome] = Future()
    future.set_result(job.run())
    return future


@contextmanager
def local_runner(jobs: int) -> Iterator[Runner]:
    pool, compiling = Pool(), threading.Lock()
    with ThreadPoolExecutor(jobs) as threads:

        def submit(job: Job) -> Future[Outcome]:
            return threads.submit(pool.solve, job.pickled(), job.method, compiling)

        try:
            yield Runner(submit, jobs)
        finally:
            pool.close()
