"""One run of a competitor that is not ours: its clock, what it hands in, and what that is worth."""

from __future__ import annotations

import math
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from cocharge.gaps.measuring import verdict_on
from cocharge.gaps.solutions import load_solution
from cocharge.solving.supervisor import is_out_of_memory
from cocharge.studies.processes import cpu_seconds
from instances.checker import Check, with_replay
from instances.errors import InputError
from instances.instance import Instance
from instances.notes import logger, note
from instances.plan import Plan, Progress

# A run may pass its limit by this much, to finish its last step and hand in.
GRACE_SECONDS, GRACE_SHARE = 1.0, 0.05


class Outcome(NamedTuple):
    """A run has both a plan and an error if it failed after it had reported a plan."""

    plan: Plan | None = None
    error: str | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None


def error_text(error: BaseException) -> str:
    if is_out_of_memory(error):
        return "out of memory"
    return " ".join(f"{type(error).__name__}: {error}".split())


class Attempt:
    """Nothing is checked until the run is over, so that checking costs it no time."""

    def __init__(self, limit: float | None, pid: int | None = None) -> None:
        self.limit, self._pid = limit or math.inf, pid
        self.reports: list[tuple[float, Any]] = []  # the seconds, and a plan or a file's bytes
        self.error: str | None = None  # without one, the last report is the run's answer
        self.excused = 0.0  # seconds of compiling
        self.seconds: float | None = None
        self.cpu_seconds: float | None = None
        self._cpu_before, self._began = cpu_seconds(pid), time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began - self.excused

    @property
    def overdue(self) -> bool:
        return self.elapsed > self.limit * (1 + GRACE_SHARE) + GRACE_SECONDS

    def end(self, error: str | None = None) -> None:
        """Stop the clock, before any process is killed. Only the first call counts."""
        if self.seconds is None:
            self.error = f"overran its time limit of {self.limit:g} s" if self.overdue else error
            self.seconds, used = max(0.0, self.elapsed), cpu_seconds(self._pid) - self._cpu_before
            self.cpu_seconds = round(used, 3) if used >= 0 else None  # the process is gone

    def judged(self, instance: Instance, name: str, seed: int) -> Outcome:
        """Its answer if that is valid, or else the best plan that it reported."""
        error = self.error or (None if self.reports else "it gave no plan")
        kept: tuple[Plan, Check] | None = None
        history: list[Progress] = []
        for number, (seconds, handed_in) in enumerate(self.reports, start=1):
            is_answer = self.error is None and number == len(self.reports)
            try:
                plan = _read(instance, handed_in) if isinstance(handed_in, bytes) else handed_in
                verdict = verdict_on(instance, plan)
            except InputError as refusal:
                verdict = f"its solution cannot be read: {'; '.join(refusal.faults)}"
            if isinstance(verdict, str):
                error = verdict if is_answer else error
                continue
            is_better = kept is None or verdict.cost < kept[1].cost
            history += [Progress(seconds=seconds, cost=verdict.cost)] if is_better else []
            kept = (plan, verdict) if is_better or is_answer else kept
        if kept is None:
            return Outcome(None, error, self.seconds, self.cpu_seconds)
        for remark in kept[1].notes:
            note(f"{name}: {remark}")
        plan = with_replay(instance, kept[0].bare(), kept[1])
        plan = plan.replace(method=name, seed=seed, seconds=self.seconds, history=history)
        return Outcome(plan, error, self.seconds, self.cpu_seconds)


def _read(instance: Instance, content: bytes) -> Plan:
    """Quietly, since each of a run's many solutions would have the same notes."""
    disabled, logger.disabled = logger.disabled, True
    try:
        with tempfile.TemporaryDirectory(prefix="cocharge-") as folder:
            (file := Path(folder, "solution")).write_bytes(content)
            return load_solution(instance, file)
    finally:
        logger.disabled = disabled
