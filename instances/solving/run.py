"""What every solver is told, and how it reports back while it works."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from instances.plan import Plan, Progress
from instances.solving.tuning import Tuning


class Clock:
    """The seconds that count against a time limit. A compile does not."""

    def __init__(self) -> None:
        self._began, self._stopped_for = time.monotonic(), 0.0
        self._stopped_at: float | None = None

    @property
    def stopped_seconds(self) -> float:
        since = self._stopped_at
        return self._stopped_for + (0.0 if since is None else time.monotonic() - since)

    @property
    def seconds(self) -> float:
        return max(0.0, time.monotonic() - self._began - self.stopped_seconds)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self._stopped_at = time.monotonic()
        try:
            yield
        finally:
            self._stopped_for, self._stopped_at = self.stopped_seconds, None


class Scoreboard:
    """The best plan and bound so far, shared by all stages of one solve and safe across threads.

    If a solver has to be abandoned after a Ctrl-C, this is what the user gets.
    """

    def __init__(
        self, listener: Callable[[Progress], object] | None = None, clock: Clock | None = None
    ) -> None:
        self.clock = clock or Clock()
        self._cost: float | None = None
        self.lower_bound: float | None = None
        self.bound_source: str | None = None
        self.history: list[Progress] = []
        self._make_plan: Callable[[], Plan] | None = None
        self._listener = listener
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return self.clock.seconds

    @property
    def cost(self) -> float | None:
        return self._cost

    def offer_plan(self, cost: float, make_plan: Callable[[], Plan]) -> None:
        """Report a feasible plan. `make_plan` may be called later, from any thread."""
        with self._lock:
            if self.cost is None or cost < self.cost * (1 - 1e-12):
                self._cost, self._make_plan = cost, make_plan
                self._record()

    def offer_bound(self, bound: float, source: str) -> None:
        """Report a proved lower bound on the whole problem, and say in words what proves it."""
        with self._lock:
            if math.isfinite(bound) and (self.lower_bound is None or bound > self.lower_bound):
                self.lower_bound, self.bound_source = bound, source
                self._record()

    def best_plan(self) -> Plan | None:
        return None if self._make_plan is None else self._make_plan()

    def _record(self) -> None:
        point = Progress(seconds=self.seconds, cost=self.cost, lower_bound=self.lower_bound)
        self.history.append(point)
        if self._listener is not None:
            self._listener(point)


@dataclass(frozen=True)
class Run:
    """The settings of one solver call. A solver asks `should_stop` several times a second."""

    deadline: float = math.inf  # on the time.monotonic() clock
    seed: int = 0
    threads: int = 1
    mcvs: int | None = None  # exactly this many routes, each serving at least one SEV
    start: Plan | None = None  # a checked plan that has `mcvs` routes, with its true cost
    gap: float = 0.0  # an exact method may stop at this relative gap
    iterations: int | None = None  # a heuristic stops after this many generations
    stop: threading.Event = field(default_factory=threading.Event)
    board: Scoreboard = field(default_factory=Scoreboard)
    released: threading.Event | None = None  # while this is cleared, the exact method waits
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def should_stop(self) -> bool:
        return self.stop.is_set() or time.monotonic() >= self.deadline

    def within(self, seconds: float) -> Run:
        """The same run, ending no later than `seconds` from now."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))
