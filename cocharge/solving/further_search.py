"""GASA's further rounds while the exact method runs: on spare threads, or else in turns with it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from cocharge.solving.supervisor import Background
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.run import Run

Solver = Callable[[Problem, Run], Plan]

_LEAST_SECONDS = 2.0  # of a round; the first steps of a proof often raise no bound
_WIDE_GAP = 0.01  # with less, a better plan is worth less than a better bound
_PROVING_TURN = 2  # times as long as GASA's next
_STUCK_TURN = 0.6  # likewise, without a better bound


class FurtherSearch:
    """Each round is twice as long as the last, so that better plans reach the scoreboard early."""

    def __init__(self, search: Solver, problem: Problem, run: Run, seconds: float) -> None:
        self._search, self._problem, self._run = search, problem, run
        self._seconds = max(_LEAST_SECONDS, seconds)
        self._start, self._idle_since = run.start, time.monotonic()
        self._bound, self._stuck_since = 0.0, time.monotonic()
        self.plans: list[Plan] = []
        self.takes_turns = False

    def search_once(self) -> None:
        seed = (self._run.seed + 2 + len(self.plans)) % 2**32
        run = replace(self._run, start=self._start, seed=seed).within(self._seconds)
        self.plans.append(plan := self._search(self._problem, run))
        self._start = plan if plan.found else self._start
        self._seconds, self._idle_since = 2 * self._seconds, time.monotonic()

    def search_until_stopped(self) -> None:
        while not self._run.should_stop():
            self.search_once()

    def take_turn(self) -> None:
        """One round, if the exact method is far from a proof and has had its time or is stuck."""
        if not self.takes_turns:
            return
        now, board = time.monotonic(), self._run.board
        if (bound := board.lower_bound or 0.0) > self._bound:
            self._bound, self._stuck_since = bound, now
        due = min(
            self._idle_since + _PROVING_TURN * self._seconds,
            self._stuck_since + _STUCK_TURN * self._seconds,
        )
        is_wide = board.cost is None or bound < (1 - _WIDE_GAP) * board.cost
        if now > due and is_wide and not self._run.should_stop():
            self.search_once()
            self._stuck_since += time.monotonic() - now


@contextmanager
def searching_further(
    search: Solver, problem: Problem, run: Run, seconds: float
) -> Iterator[FurtherSearch]:
    """The first round takes `seconds`. There is none in a run that counts its generations."""
    if run.threads == 1 or run.iterations is not None:
        further = FurtherSearch(search, problem, run, seconds)
        further.takes_turns = run.iterations is None
        yield further
        return
    spare = replace(run, threads=run.threads - 1, stop=threading.Event())
    further = FurtherSearch(search, problem, spare, seconds)
    searching = Background(further.search_until_stopped)
    try:
        yield further
    finally:
        spare.stop.set()
        searching.join()
