"""Short solves that ask only whether some variant of a problem has a plan at all."""

from __future__ import annotations

import threading
import time
from dataclasses import replace

from cocharge.solving.standing import Solver
from cocharge.solving.upper_choice import obvious_answer
from instances.checker import check
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Progress
from instances.solving.problem import Problem
from instances.solving.run import Run, Scoreboard


class _TrialStop(threading.Event):
    """Ends one trial. It also counts as set once the whole run is stopped."""

    def __init__(self, whole: threading.Event) -> None:
        super().__init__()
        self._whole = whole

    def is_set(self) -> bool:
        return super().is_set() or self._whole.is_set()


class Trials:
    """They share what is left of one run's time."""

    def __init__(self, run: Run, solver: Solver) -> None:
        self._run, self._solver = run, solver
        self._uncounted = run.board.clock.stopped_seconds
        self._seconds = run.tuning.trial_seconds  # for each
        self._timed_out = False

    @property
    def run(self) -> Run:
        """With its deadline put off by any compile since the first trial."""
        uncounted = self._run.board.clock.stopped_seconds - self._uncounted
        return replace(self._run, deadline=self._run.deadline + uncounted)

    def allow_longer(self) -> bool:
        """Give each trial twice the time. False if none has run out of it, so that is no use."""
        timed_out, self._timed_out = self._timed_out, False
        self._seconds *= 2
        return timed_out

    def has_plan(self, instance: Instance, mcvs: int | None) -> bool | None:
        """True for a checked plan, False for a proof that there is none, and otherwise None."""
        if (run := self.run).should_stop():
            return None
        problem, stop = Problem(instance), _TrialStop(run.stop)

        def stop_at_first_plan(progress: Progress) -> None:
            if progress.cost is not None:
                stop.set()

        board = Scoreboard(stop_at_first_plan, run.board.clock)
        trial = replace(run, mcvs=mcvs, stop=stop, board=board).within(self._seconds)
        try:
            answer = obvious_answer(instance, problem, {}, mcvs) or self._solver(problem, trial)
        except InputError:  # the model is too large
            return None
        if answer.status == "infeasible":
            return False
        self._timed_out |= time.monotonic() >= trial.deadline
        plan = answer if answer.found else board.best_plan()
        return True if plan is not None and check(instance, plan).ok else None
