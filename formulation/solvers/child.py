"""Run a solver in a child process, so that the time limit holds and nothing is left behind.

A solver looks at its clock only now and then, and some start programs and write files. The child
leads a process group and has a scratch folder. Both go when the work is done or overdue, and
also when the parent dies in any way, which the child learns from its standard input closing.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from formulation.solvers.job import Outcome, Report, ShouldStop, SolverFailure

GRACE_SECONDS = 0.3
POLL_SECONDS = 0.05
ERRORS = "errors.txt"
# The child takes our import path, so that it finds the same modules as we did.
PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Channel(NamedTuple):
    """The child's side of a run."""

    report: Report  # for each better solution or bound
    should_stop: ShouldStop
    deadline: float  # on the time.monotonic() clock, which all processes share
    folder: str  # for scratch files

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())


def run_in_child(
    work: Callable[[Channel], Outcome],
    seconds: float,
    report: Report,
    should_stop: ShouldStop,
    grace: float = GRACE_SECONDS,
) -> Outcome:
    """The result of `work`, or all that it had reported `grace` seconds after it should stop."""
    deadline = time.monotonic() + seconds
    folder = os.path.join(tempfile.gettempdir(), f"cocharge-{uuid.uuid4().hex}")
    order = pickle.dumps((folder, deadline, pickle.dumps(work)))
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    # Its own session keeps a Ctrl-C from the child: the parent decides when it ends.
    child = subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    ordered = threading.Event()

    def send(data: bytes) -> None:
        assert child.stdin is not None
        with contextlib.suppress(OSError):  # the listener reports a child that has died
            child.stdin.write(data)
            child.stdin.flush()

    def listen() -> None:
        assert child.stdout is not None
        send(order)
        ordered.set()
        try:
            while True:
                messages.put(pickle.load(child.stdout))
        except (EOFError, OSError, pickle.UnpicklingError):
            messages.put(("died", None))

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    known, give_up, told = Outcome(), deadline + grace, False
    try:
        while time.monotonic() < give_up or not messages.empty():
            if not told and should_stop():
                give_up = min(give_up, time.monotonic() + grace)
                if told := ordered.is_set():
                    send(b"!")
            try:
                kind, news = messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "died":
                raise SolverFailure(
                    f"its process ended with code {child.wait()}{_last_words(folder)}"
                )
            if kind == "failed":
                raise SolverFailure(news)
            solution = known.solution if news.solution is None else news.solution
            if kind == "done":
                return Outcome(solution, news.bound)
            known = Outcome(solution, max(known.bound, news.bound))
            report(news)
        return known
    finally:
        _kill_group(child.pid)
        listener.join()
        child.communicate()
        shutil.rmtree(folder, ignore_errors=True)


def _last_words(folder: str) -> str:
    try:
        return ": " + Path(folder, ERRORS).read_text(errors="replace").strip().splitlines()[-1]
    except (OSError, IndexError):
        return ""


def _kill_group(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def serve() -> None:
    """The child's program."""
    try:
        folder, deadline, work = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return
    # Whatever a solver prints must get neither into the stream of results nor to the user.
    results = os.fdopen(os.dup(1), "wb")
    os.mkdir(folder, 0o700)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(os.path.join(folder, ERRORS), os.O_WRONLY | os.O_CREAT), 2)
    tempfile.tempdir = os.environ["TMPDIR"] = folder
    stop, sending = threading.Event(), threading.Lock()

    def send(kind: str, content: Any) -> None:
        with sending, contextlib.suppress(OSError):  # the watcher deals with a dead parent
            pickle.dump((kind, content), results)
            results.flush()

    def watch_parent() -> None:
        while sys.stdin.buffer.read(1):
            stop.set()
        for _ in range(3):  # the solver may add a file while the folder is being emptied
            shutil.rmtree(folder, ignore_errors=True)
        _kill_group(os.getpid())

    watcher = threading.Thread(target=watch_parent)
    channel = Channel(lambda news: send("news", news), stop.is_set, deadline, folder)
    try:
        try:
            # This imports native modules, which hangs on Windows while a thread reads stdin.
            call = pickle.loads(work)
        finally:
            watcher.start()
        send("done", call(channel))
    except Exception as error:  # each solver's package has exceptions of its own
        send("failed", str(error).strip() or repr(error))
