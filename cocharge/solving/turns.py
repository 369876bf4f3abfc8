"""GASA's further rounds while a bound is proved: on spare threads, or else in turns with it."""

from __future__ import annotations

import threading
import time
from dataclasses import replace

from cocharge.solving.standing import Solver, Standing
from cocharge.solving.supervisor import Background
from instances.plan import Plan
from instances.solving.run import Run

_POLL_SECONDS = 0.05


class Turns:
    """Each round is twice as long as the last, so that better plans reach the scoreboard early."""

    def __init__(self, standing: Standing, search: Solver, seconds: float) -> None:
        self._standing, self._search, self._tuning = standing, search, standing.run.tuning
        self.seconds = seconds  # of the next round
        self._is_owed = True  # GASA has not yet had a search of full length
        self._rounds = 0
        self._idle_since = self._stuck_since = self._bound = 0.0

    def after_first_search(self, seconds: float) -> None:
        self._is_owed = seconds < self.seconds / 2
        self.seconds *= 1 if self._is_owed else 2
        self.seconds = max(self.seconds, self._tuning.least_turn_seconds)

    def search_for(self, seconds: float, run: Run) -> None:
        """A whole cooling ends cheaper than one that takes up a hasty plan, so it starts afresh."""
        standing, self._rounds = self._standing, self._rounds + 1
        start = standing.run.start if self._is_owed else standing.plan
        run = replace(run, start=start, seed=(run.seed + self._rounds) % 2**32).within(seconds)
        standing.take(self._search(standing.problem, run), "gasa")
        self._is_owed, self.seconds = False, 2 * self.seconds

    def beside(self, prover: Solver, run: Run, takes_turns: bool) -> Plan:
        """The prover's result. It gets a thread of its own, which is held during GASA's turns."""
        problem, whole = self._standing.problem, self._standing.run
        if whole.iterations is not None or (whole.threads == 1 and not takes_turns):
            return prover(problem, run)
        released = threading.Event()
        released.set()
        proving = Background(lambda: prover(problem, replace(run, released=released)))
        try:
            spare = replace(whole, threads=whole.threads - 1, stop=proving.done)
            while spare.threads and not spare.should_stop():
                self.search_for(self.seconds, spare)
            self._idle_since = self._stuck_since = time.monotonic()
            while not proving.done.wait(_POLL_SECONDS):
                if self._is_due(whole):
                    released.clear()
                    self._take_turn(whole)
                    released.set()
        except BaseException:
            run.stop.set()
            raise
        finally:
            released.set()
        proving.join()
        assert proving.result is not None
        return proving.result

    def _take_turn(self, run: Run) -> None:
        began = time.monotonic()
        self.search_for(self.seconds, run)
        self._idle_since = time.monotonic()
        self._stuck_since += self._idle_since - began

    def _is_due(self, run: Run) -> bool:
        """Whether the bound has had its time or is stuck, and a better plan may be in reach."""
        tuning, board, now = self._tuning, run.board, time.monotonic()
        if run.should_stop():
            return False
        if (bound := board.lower_bound or 0.0) > self._bound:
            self._bound, self._stuck_since = bound, now
        has_had_its_time = now > self._idle_since + tuning.proving_turns * self.seconds
        if self._is_owed and (has_had_its_time or now - self._idle_since > run.seconds_left):
            return True
        is_stuck = now > self._stuck_since + tuning.stuck_turns * self.seconds
        is_wide = board.cost is None or bound < (1 - tuning.turn_gap) * board.cost
        return is_wide and (has_had_its_time or is_stuck)
