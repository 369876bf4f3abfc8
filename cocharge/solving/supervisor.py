"""Run a solver so that Ctrl-C and the time limit hold, whatever the solver is doing.

Python delivers Ctrl-C only between its own instructions, never inside HiGHS or a compiled loop.
So the work gets a thread of its own, and the calling thread does nothing but wait.
"""

import errno
import math
import os
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from instances.notes import note

Result = TypeVar("Result")

PATIENCE_SECONDS = 2.0  # how long a solver that was told to stop is waited for
RAN_OUT = "the solver ran out of memory, so the result is the best that it had reported"
_THREAD_NAME = "cocharge-solver"
# How it shows when a thread is started, a library is loaded, or C++ allocates.
_NO_MEMORY = re.compile(
    "can't start new thread|can't allocate lock|failed to map segment|cannot map zero-fill"
    "|cannot allocate memory|bad_alloc|paging file is too small"
    "|^resource temporarily unavailable$",  # HiGHS could not start its threads
    re.IGNORECASE,
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether that is the error, or what led to it."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if isinstance(error, RuntimeError | ImportError | OSError) and _NO_MEMORY.search(
            str(error)
        ):
            return True
        error = error.__cause__ or error.__context__
    return False


class Background(Generic[Result]):
    """Calls `work` in a daemon thread, which cannot hold up the program's exit."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self.result: Result | None = None
        self._error: BaseException | None = None
        self.done = threading.Event()
        self._thread = threading.Thread(
            target=self._call, args=(work,), name=_THREAD_NAME, daemon=True
        )
        self._thread.start()

    def join(self, raising: bool = True) -> None:
        """Wait for the work to end, and raise whatever it raised."""
        self._thread.join()
        if raising and self._error is not None:
            raise self._error

    def ran_out_of_memory(self) -> bool:
        """If so, the error is dropped, since its traceback holds on to all that was allocated."""
        if ran_out := is_out_of_memory(self._error):
            self._error = None
        return ran_out

    def _call(self, work: Callable[[], Result]) -> None:
        try:
            self.result = work()
        except BaseException as error:
            self._error = error
        finally:
            self.done.set()


class Supervised(Generic[Result]):
    """Calls `work`, and waits. `result` stays None if the work had to be left behind.

    Ctrl-C sets `stop` and `interrupted`, and raises nothing. Work without a `stop` is always
    waited for, which protects a result that is being checked or saved. Work with one is also
    left behind if it runs out of memory, so that what it has reported is not lost.
    `extension` gives the seconds by which the deadline has moved, as it does during a compile.
    """

    def __init__(
        self,
        work: Callable[[], Result],
        stop: threading.Event | None = None,
        deadline: float = math.inf,
        extension: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self.interrupted = False
        call = Background(work)
        stopped_at = math.inf
        while True:
            try:
                while not call.done.wait(0.1):
                    due = min(stopped_at, deadline + extension())
                    if time.monotonic() > due + PATIENCE_SECONDS:
                        break
                break
            except KeyboardInterrupt:
                self.interrupted = True
                if stop is not None:
                    stop.set()
                    stopped_at = min(stopped_at, time.monotonic())
        may_be_left = stop is not None and not self.interrupted
        self.ran_out_of_memory = may_be_left and call.ran_out_of_memory()
        if self.ran_out_of_memory:
            note(RAN_OUT)
        if call.done.is_set():
            # An outside solver gets the Ctrl-C too, and its failure must not cost the plan.
            call.join(raising=not self.interrupted or stop is None)
        elif stop is not None:
            stop.set()
        self.result: Result | None = call.result


def usable_cores() -> int:
    """The cores that this process may use, which in a container can be fewer than it sees."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores or 1, quota // period)
    return cores or 1


def solver_left_running() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
