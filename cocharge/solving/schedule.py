"""What the methods `auto` and `exact` run, and when: one list of stages.

The run ends as soon as the plan is proved, or is within the gap that was asked for. Every number
is a field of `Tuning`.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from cocharge.solving.compiling import EXACT, GASA, GRID, TRIPS, Kernels
from cocharge.solving.standing import Solver, Standing
from cocharge.solving.turns import Turns
from formulation.routes import exact, time_grid, trips
from instances.errors import InputError
from instances.plan import Plan
from instances.solving.compiled import interpreting
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import Problem
from instances.solving.run import Run


class Stage(NamedTuple):
    work: Callable[[Schedule], None]
    runs_if: Callable[[Schedule], bool]
    needs: Kernels | None = None


class Schedule(Standing):
    """One run of the stages."""

    def __init__(self, problem: Problem, run: Run, search: Solver, method: str) -> None:
        super().__init__(problem, run)
        self.search, self.tuning, self.seconds = search, run.tuning, run.seconds_left
        self.is_timed = run.iterations is None  # or else GASA runs once, for so many generations
        self.can_price = exact.can_price(problem, run)
        # That bound ends by itself, so it goes first and leaves GASA all the rest.
        grid_seconds = self.tuning.grid_share * self.seconds
        self.grid_first = method == "auto" and self.is_timed and self._grid_fits(grid_seconds)
        self.turns = Turns(self, search, self._full_search_seconds(method))
        self.tree_seconds = 0.0  # that the tree would need to pass the bound so far
        self.bounds_seconds = self.tuning.grid_most_share * self.seconds  # if `grid_first`

    def _full_search_seconds(self, method: str) -> float:
        """Enough to settle on a small case, and most of the time on a large one."""
        tuning, sevs = self.tuning, self.problem.size
        share = min(tuning.most_search_share, tuning.search_share + sevs / tuning.search_sevs)
        share = tuning.exact_search_share if method == "exact" else share
        return min(0.05 + tuning.search_seconds * sevs**2, share * self.seconds)

    def _grid_fits(self, seconds: float) -> bool:
        is_large = self.problem.size >= self.tuning.grid_from_sevs
        return is_large and time_grid.is_worth_running(self.problem, seconds, self.tuning)

    def is_small(self) -> bool:
        return self.is_timed and self.can_price and self._at_most(self.tuning.alone_up_to_sevs)

    def is_tiny_and_uncompiled(self) -> bool:
        is_tiny = self.is_small() and self._at_most(self.tuning.plain_up_to_sevs)
        return is_tiny and not self.uncounted(EXACT.load)

    def _at_most(self, sevs: int) -> bool:
        return self.problem.size <= sevs

    def prove_in_plain_python(self) -> None:
        run = replace(self.next_run(), deadline=time.monotonic() + self.tuning.plain_seconds)
        with interpreting():
            self.take(self.uncounted(lambda: exact.solve_exact(self.problem, run)), "exact")

    def prove_alone(self) -> None:
        seconds = min(self.tuning.alone_seconds, self.tuning.alone_share * self.seconds)
        self.take(exact.solve_exact(self.problem, self.next_run().within(seconds)), "exact")

    def first_search(self) -> None:
        run, seconds, began = self.run, self.turns.seconds, time.monotonic()
        if self.grid_first:
            run = run.within(self.tuning.grid_first_plan_share * self.seconds)
        elif self.is_timed and self._at_most(self.tuning.brief_up_to_sevs):
            run = replace(run, iterations=1).within(seconds)
        elif self.is_timed:
            run = run.within(seconds)
        self.take(self.search(self.problem, run), "gasa")
        self.turns.after_first_search(time.monotonic() - began)

    def needs_grid(self) -> bool:
        return self._grid_fits(self.run.seconds_left)

    def bound_on_a_grid(self) -> None:
        began = time.monotonic()
        self._bound(time_grid.bound_problem, self.run.seconds_left)
        if self.gap < self.tuning.battery_gap:
            self.tree_seconds = self.tuning.tree_after_grid * (time.monotonic() - began)

    def needs_trips(self) -> bool:
        return trips.is_worth_running(self.problem)

    def bound_by_trips(self) -> None:
        self._bound(trips.bound_problem, self.tuning.trips_share * self.run.seconds_left)
        refills = 0.0 if self.plan is None else trips.refills(self.problem, self.plan)
        if self.run.board.bound_source == trips.SOURCE and refills > self.tuning.many_refills:
            self.tree_seconds = self.problem.size**3 / self.tuning.cubed_sevs_per_second

    def tree_has_time(self) -> bool:
        # With no pricing it only says why, which takes no time.
        return self._bound_seconds(self.run.seconds_left) > self.tree_seconds

    def branch_price_and_cut(self) -> None:
        self._bound(exact.solve_exact, self.run.seconds_left)

    def suits_the_milp(self) -> bool:
        return self._at_most(self.tuning.milp_up_to_sevs)

    def prove_by_milp(self) -> None:
        from formulation.milp import solve_milp

        try:
            self.take(solve_milp(self.problem, self.next_run()), "exact")
        except InputError:  # too large, with all its copies of recharge points
            return

    def has_a_clock(self) -> bool:
        return self.is_timed

    def last_search(self) -> None:
        self.turns.search_for(self.run.seconds_left, self.run)

    def _bound_seconds(self, seconds: float) -> float:
        spent = self.seconds - self.run.seconds_left
        return min(seconds, self.bounds_seconds - spent) if self.grid_first else seconds

    def _bound(self, prover: Solver, seconds: float) -> None:
        run = self.next_run().within(self._bound_seconds(seconds))
        self.take(self.turns.beside(prover, run, takes_turns=not self.grid_first), "exact")


STAGES = (
    Stage(Schedule.prove_in_plain_python, Schedule.is_tiny_and_uncompiled),
    Stage(Schedule.prove_alone, Schedule.is_small, EXACT),
    Stage(Schedule.first_search, lambda _: True, GASA),
    Stage(Schedule.bound_on_a_grid, Schedule.needs_grid, GRID),
    Stage(Schedule.bound_by_trips, Schedule.needs_trips, TRIPS),
    Stage(Schedule.branch_price_and_cut, Schedule.tree_has_time, EXACT),
    Stage(Schedule.prove_by_milp, Schedule.suits_the_milp),
    Stage(Schedule.last_search, Schedule.has_a_clock),
)


@in_solver_currency
def run_stages(problem: Problem, run: Run, search: Solver, method: str = "auto") -> Plan:
    exact.first_bound(problem, run)
    schedule = Schedule(problem, run, search, method)
    for stage in STAGES:
        if schedule.is_settled():
            break
        if not stage.runs_if(schedule):
            continue
        if stage.needs is not None and (stage.needs is not EXACT or schedule.can_price):
            # The tree nearly always follows GASA, so a second core can compile it meanwhile.
            soon = [EXACT] if stage.needs is GASA and schedule.can_price else []
            schedule.uncounted(stage.needs.compile, *soon)
        stage.work(schedule)
    return schedule.result()
