"""Run a solver so that Ctrl-C and the time limit hold, whatever the solver is doing.

Python delivers Ctrl-C only between its own instructions, never inside HiGHS or a compiled loop.
So the work gets a thread of its own, and the calling thread does nothing but wait.
"""

import math
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

Result = TypeVar("Result")

PATIENCE_SECONDS = 2.0  # how long a solver that was told to stop is waited for
_THREAD_NAME = "cocharge-solver"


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
    waited for, which protects a result that is being checked or saved.
    """

    def __init__(
        self,
        work: Callable[[], Result],
        stop: threading.Event | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.interrupted = False
        call = Background(work)
        give_up = deadline + PATIENCE_SECONDS
        while not call.done.is_set() and time.monotonic() < give_up:
            try:
                call.done.wait(0.1)
            except KeyboardInterrupt:
                self.interrupted = True
                if stop is not None:
                    stop.set()
                    give_up = min(give_up, time.monotonic() + PATIENCE_SECONDS)
        if call.done.is_set():
            # An outside solver gets the Ctrl-C too, and its failure must not cost the plan.
            call.join(raising=not self.interrupted or stop is None)
        elif stop is not None:
            stop.set()
        self.result: Result | None = call.result


def solver_left_running() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
