"""The limits and choices of a run, validated in one place."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from instances.plan import Progress
from instances.record import Amount, Count, Record
from instances.solving.run import Run, Scoreboard

DEFAULT_SECONDS = 60.0
MAX_THREADS = 256

Listener = Callable[[Progress], object]


class RunOptions(Record):
    time_limit: Annotated[Amount, Field(gt=0)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    threads: Annotated[Count, Field(ge=1, le=MAX_THREADS)] = 1
    iterations: Annotated[Count, Field(ge=1)] | None = None
    gap: Annotated[Amount, Field(lt=1)] = 0.0
    mcvs: Count | None = None
    margin: Annotated[Amount, Field(le=1)] = 0.0

    def begin(self, listener: Listener | None = None, by_count: bool = False) -> Run:
        """Start the clock. A run `by_count` has no time limit unless one was given."""
        stop = threading.Event()

        def watch(progress: Progress) -> None:
            # A run by count must give one plan for one seed, so the clock may not decide its end.
            if progress.gap is not None and progress.gap <= self.gap and not by_count:
                stop.set()
            if listener is not None:
                listener(progress)

        seconds = self.time_limit or (math.inf if by_count else DEFAULT_SECONDS)
        return Run(
            deadline=time.monotonic() + seconds,
            seed=self.seed,
            threads=self.threads,
            mcvs=self.mcvs,
            gap=self.gap,
            iterations=self.iterations,
            stop=stop,
            board=Scoreboard(watch),
        )
