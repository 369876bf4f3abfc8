"""A process that solves one job at a time, and the handle that its parent holds.

It is a plain child process, fed through pipes. Unlike a multiprocessing pool, it never imports
the user's script, so it needs no `__main__` guard and works from a notebook. It ends when its
pipe closes, so it cannot outlive a killed parent. If it crashes, only its own job is lost.
"""

from __future__ import annotations

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NoReturn

from cocharge.studies.attempt import Attempt, Outcome, error_text
from cocharge.studies.guests import Tell
from cocharge.studies.installation import unpickled
from cocharge.studies.processes import kill_tree
from instances.notes import logger

_WATCH_SECONDS = 0.2

# Numerical libraries would otherwise start a thread for each core, in each worker.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# On Windows, loading a native library can hang for as long as another thread is reading stdin
# (github.com/numpy/numpy/issues/24290). These bring in all of them that a solve uses.
_NATIVE_MODULES = (
    "scipy.linalg", "scipy.optimize", "scipy.sparse.csgraph", "scipy.spatial",
    "scipy.stats",  # for Pyomo
    "highspy", "numba",
)  # fmt: skip


class Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which then stops its workers
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self, request: str | Attempt, job: bytes, wanted: Callable[[], bool]
    ) -> Outcome | Attempt:
        """Ask it to "compile" for a pickled job, to "solve" it, or to judge an attempt at it.

        If a user's function takes the worker down, its attempt comes back, still to be judged.
        """
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        answered = threading.Event()
        attempt: Attempt | None = None  # our copy, for as long as a function runs

        def watch() -> None:
            while not answered.wait(_WATCH_SECONDS):
                if (watched := attempt) is not None and watched.overdue:
                    watched.end()
                    self._kill()
                elif not wanted():
                    self._kill()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            pickle.dump((request, job), requests)
            requests.flush()
            while not (reply := pickle.load(replies))[0].endswith("result"):
                kind, content = reply
                if kind == "note":
                    logger.warning("%s", content)
                elif kind == "began":
                    attempt = Attempt(content, self._process.pid)
                elif attempt is not None and kind == "report":
                    attempt.reports.append(content)
                elif attempt is not None and kind == "excused":
                    attempt.excused = content
                elif attempt is not None and attempt.seconds is None:  # it ended, and in time
                    attempt = None
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            error = f"the worker process died with exit code {self._process.returncode}"
            if attempt is None:
                return Outcome(error=error)
            attempt.end(error)
            return attempt
        finally:
            answered.set()
            watcher.join()
        if reply[0] == "last result" or attempt is not None or not wanted():
            self.stop()
        return reply[1]

    def _kill(self) -> None:
        if self.alive:
            kill_tree(self._process.pid)

    def stop(self) -> None:
        self._kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def serve() -> NoReturn:
    """The child's side."""
    # Replies get stdout to themselves. Whatever a library prints goes to stderr.
    replies, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)
    # Likewise requests and stdin, which a user's function might read.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDWR), 0)
    # A process that such a function forks must not keep the pipe open after a crash.
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: os.dup2(0, replies.fileno()))
    sys.stdout = sys.stderr  # which is not buffered, so that a killed worker loses nothing
    inbox: SimpleQueue[tuple[str | Attempt, bytes]] = SimpleQueue()

    def send(kind: str, content: Any) -> None:
        with sending, suppress(BrokenPipeError):
            replies.write(pickle.dumps((kind, content)))
            replies.flush()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send("note", record.getMessage())

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            kill_tree(os.getpid(), spare_root=True)
            os._exit(0)

    logger.addHandler(Forward())
    logger.propagate = False
    with suppress(Exception):  # the job that needs the module will say what is wrong
        for name in _NATIVE_MODULES:
            import_module(name)
    threading.Thread(target=listen, daemon=True).start()
    at_rest = threading.active_count()
    while True:
        result = _answer(*inbox.get(), send)
        # A solver that overran was abandoned in its thread, and would slow the next job.
        send("last result" if threading.active_count() > at_rest else "result", result)


def _answer(request: str | Attempt, pickled_job: bytes, tell: Tell) -> Outcome:
    try:
        job = unpickled(pickled_job)
        if isinstance(request, Attempt):
            return job.judged(request)
        if request == "solve":
            return job.run(tell)
        job.compile()
    except Exception as error:
        return Outcome(error=error_text(error))
    return Outcome()
