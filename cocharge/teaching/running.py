"""Run a piece of a solver by itself, with a time limit and Ctrl-C."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, TypeVar

from cocharge.solving.options import DEFAULT_SECONDS, RunOptions
from cocharge.solving.supervisor import Supervised
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning

if TYPE_CHECKING:
    from formulation.routes.master.restricted import Solution

Result = TypeVar("Result")


def checked_seconds(time_limit: float | None) -> float:
    return RunOptions(time_limit=time_limit).time_limit or DEFAULT_SECONDS


def within(seconds: float, work: Callable[[Run], Result]) -> Result | None:
    """None if the work had to be left behind."""
    run = Run().within(seconds)
    job = Supervised(lambda: work(run), run.stop, run.deadline)
    if job.interrupted:
        raise KeyboardInterrupt
    return job.result


def route_lp(problem: Problem, seconds: float) -> tuple[float | None, Solution | None]:
    """The route LP's bound and solution. A small case needs no compile."""
    from cocharge.solving.compiling import EXACT
    from formulation.routes.exact import root_lp
    from instances.solving.compiled import interpreting

    is_tiny = problem.size <= Tuning().plain_up_to_sevs
    is_plain = is_tiny and not within(math.inf, lambda _: EXACT.load())
    if not is_plain:
        within(math.inf, lambda _: EXACT.compile())

    def solved(run: Run) -> tuple[float | None, Solution | None]:
        with interpreting() if is_plain else nullcontext():
            return root_lp(problem, run)

    return within(seconds, solved) or (None, None)
