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

from cocharge.solving.supervisor import is_out_of_memory
from cocharge.studies.installation import unpickled
from instances.notes import logger
from instances.plan import Plan

Outcome = Plan | str  # a plan, or the error that took its place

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

    def call(self, request: str, job: bytes, wanted: Callable[[], bool]) -> Any:
        """Ask it to "compile" for, or to "solve", a pickled job. Errors come back as text."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        answered = threading.Event()

        def watch() -> None:
            while not answered.wait(_WATCH_SECONDS):
                if not wanted():
                    self._process.kill()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            pickle.dump((request, job), requests)
            requests.flush()
            while (reply := pickle.load(replies))[0] == "note":
                logger.warning("%s", reply[1])
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            return f"the worker process died with exit code {self._process.returncode}"
        finally:
            answered.set()
            watcher.join()
        if reply[0] == "last result" or not wanted():
            self.stop()
        return reply[1]

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def error_text(error: BaseException) -> str:
    if is_out_of_memory(error):
        return "out of memory"
    return " ".join(f"{type(error).__name__}: {error}".split())


def serve() -> NoReturn:
    """The child's side."""
    # Replies get stdout to themselves. Whatever a library prints goes to stderr.
    replies, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)
    inbox: SimpleQueue[tuple[str, bytes]] = SimpleQueue()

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
                inbox.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    logger.addHandler(Forward())
    logger.propagate = False
    with suppress(Exception):  # the job that needs the module will say what is wrong
        for name in _NATIVE_MODULES:
            import_module(name)
    threading.Thread(target=listen, daemon=True).start()
    at_rest = threading.active_count()
    while True:
        result = _answer(*inbox.get())
        # A solver that overran was abandoned in its thread, and would slow the next job.
        send("last result" if threading.active_count() > at_rest else "result", result)


def _answer(request: str, pickled_job: bytes) -> Outcome | None:
    try:
        from cocharge.solving.methods import compile_ahead

        job = unpickled(pickled_job)
        if request == "solve":
            return job.solve()
        compile_ahead(job.method, len(job.instance.planned))
    except Exception as error:
        return error_text(error)
    return None
