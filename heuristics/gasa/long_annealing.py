"""One long annealing of one individual, for cases too large for a population in the time given.

It goes in rounds. Each round divides the plan afresh and cools every part a little further, so
the distances in use fit in the processor's cache, and threads can take a part each.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from heuristics.gasa.annealer import Annealer
from heuristics.gasa.decomposition import Part, divide, join
from heuristics.gasa.fleet import PROBE_MOVES, budget_for, fleet_is_a_choice, probe_fleets
from heuristics.routing.case import build_case
from heuristics.routing.incumbent import Incumbent
from heuristics.routing.individual import Individual, to_tour
from heuristics.settings import GasaSettings
from heuristics.workers import share_out
from instances.solving.run import Run

SMALLEST_PART = 100  # SEVs
ROUND_MOVES = 50  # for each SEV, where generations are counted
MOST_ROUNDS = 24  # where they are not
SECONDS_TO_DIVIDE = 1e-4  # for each SEV, roughly; a round should last ten times as long
FLEET_FREED_AT = 0.94  # once the penalties have faded, an MCV that saves its cost may be added
FLEET_CUT_UNTIL = 0.6  # until then, a plan with hardly anyone left over loses an MCV a round
CUT_PER_DOUBLING = 0.009  # a longer annealing than the probes' packs the SEVs into fewer MCVs
GRACE_S = 0.25  # past the deadline, in which a first plan may still be completed


@dataclass(frozen=True)
class _Outcome:
    best: Individual
    current: Individual
    moves_per_second: float = 0.0


class LongAnnealing:
    def __init__(
        self,
        incumbent: Incumbent,
        settings: GasaSettings,
        random: Generator,
        whole: Annealer | None = None,
    ) -> None:
        """`whole` is an annealer of all the SEVs, if there is one to reuse."""
        self.incumbent, self.settings, self.random, self.whole = incumbent, settings, random, whole
        self.sevs = len(incumbent.sevs)
        self.threads = max(1, min(incumbent.run.threads, self.sevs // SMALLEST_PART))
        largest = incumbent.run.tuning.largest_part
        self.count = self.threads * math.ceil(self.sevs / largest / self.threads)
        self.moves_per_second = 0.0 if whole is None else whole.moves_per_second
        self.best = Individual(to_tour([]), math.inf, self.sevs)  # of the latest round

    def first_plan(self, run: Run, until: Run) -> Individual:
        """Build each part from nothing and choose its fleet, by `until` if it can be done.

        A rough plan comes first, whatever the deadline: its parts are so small that it is quick.
        """

        def insert(annealer: Annealer, _: Part, __: Run, random: Generator) -> _Outcome:
            annealer.begin(None, random)
            return _Outcome(annealer.best(), annealer.best())

        def probe(annealer: Annealer, _: Part, share: Run, random: Generator) -> _Outcome:
            best = probe_fleets(annealer, random, share)[0]
            return _Outcome(best, best, annealer.moves_per_second)

        nothing, endless = self.best, Run(stop=run.stop)
        self._round(nothing, insert, math.ceil(self.sevs / run.tuning.rough_part), endless, endless)
        rough, grace = self.best, GRACE_S if self.best.missing else 0.0
        extended = Run(run.deadline + grace, stop=run.stop)
        if not extended.should_stop():
            self._round(nothing, probe, self.count, until, extended)
        return min(self.best, rough, key=lambda plan: plan.rank)

    def cool(self, plan: Individual, progress: float, run: Run) -> None:
        """Anneal from a point of the cooling to its end."""
        affordable = self.moves_per_second * self.threads * run.seconds_left / self.sevs
        rounds, moves = run.iterations, float(ROUND_MOVES)
        if rounds is None and affordable == math.inf:
            rounds = MOST_ROUNDS
        elif rounds is None or rounds * moves > affordable:
            time_for = run.seconds_left * self.threads / (10 * SECONDS_TO_DIVIDE * self.sevs)
            rounds, moves = max(1, int(min(rounds or MOST_ROUNDS, MOST_ROUNDS, time_for))), math.inf
        length = min(affordable, rounds * moves) / PROBE_MOVES
        cut = CUT_PER_DOUBLING * min(6, math.log2(max(1, length))) if progress == 0 else 0.0
        for left in range(rounds, 0, -1):
            if run.should_stop():
                break
            until = run.within(run.seconds_left / left) if moves == math.inf else run
            to = progress + (1 - progress) / left
            plan = self._round(plan, _cooling(progress, to, moves, cut), self.count, until, run)
            progress, cut = to, 0.0

    def _round(self, plan: Individual, work: _Work, count: int, until: Run, run: Run) -> Individual:
        """Work on each part, sharing the time to `until`. Once `run` stops, parts are skipped."""
        incumbent, problem = self.incumbent, self.incumbent.problem
        parts = divide(problem, incumbent.sevs, plan, incumbent.limits, count, self.random)

        def on_part(index: int, random: Generator) -> _Outcome:
            part = parts[index]
            if run.should_stop():
                return self._untouched(part)
            annealer = self._annealer(part)
            turns = math.ceil((len(parts) - index) / self.threads)
            return work(annealer, part, until.within(until.seconds_left / turns), random)

        outcomes = share_out(on_part, range(len(parts)), self.random, self.threads)
        self.moves_per_second = max(outcome.moves_per_second for outcome in outcomes) or 1.0
        self.best = join(parts, [outcome.best for outcome in outcomes])
        incumbent.consider(self.best)
        return join(parts, [outcome.current for outcome in outcomes])

    def _annealer(self, part: Part) -> Annealer:
        if self.whole is not None and len(part.sevs) == self.sevs:
            return self.whole
        sevs = self.incumbent.sevs[part.sevs]
        case = build_case(self.incumbent.problem, sevs, part.limits)
        return Annealer(case, annealing=self.settings.annealing)

    def _untouched(self, part: Part) -> _Outcome:
        """Its result is that every SEV has its fallback, as far as there is one."""
        fallback = self.incumbent.problem.fallback_cost[self.incumbent.sevs[part.sevs]]
        missing = int(np.isinf(fallback).sum()) + part.limits.fewest_routes
        cost = float(fallback[np.isfinite(fallback)].sum())
        return _Outcome(Individual(to_tour([]), cost, missing), part.plan)


_Work = Callable[[Annealer, Part, Run, Generator], _Outcome]


def _cooling(progress: float, to: float, moves_each: float, cut: float) -> _Work:
    """One round's work on a part. The fleet is held, less the share `cut`, until late on."""

    def cool(annealer: Annealer, part: Part, run: Run, random: Generator) -> _Outcome:
        plan, fewer, held_to = part.plan, 0, progress
        if fleet_is_a_choice(annealer.case):
            held_to = min(to, max(progress, FLEET_FREED_AT))
            has_room = len(plan.tour) - plan.fleet >= 0.997 * annealer.sevs and to < FLEET_CUT_UNTIL
            fewer = max(round(cut * plan.fleet), has_room and plan.fleet > 1)
        budget = budget_for(annealer.case, plan, -fewer)
        annealer.begin(plan, random, budget=budget, progress=progress)
        moves, held = moves_each * annealer.sevs, (held_to - progress) / (to - progress)
        if held > 0:
            annealer.cool(moves * held, run.within(run.seconds_left * held), to=held_to)
        annealer.allow(math.inf)
        if annealer.best().missing:
            annealer.insert(annealer.missing())
        if held < 1:
            annealer.cool(moves * (1 - held), run, to=to)
        return _Outcome(annealer.best(), annealer.current(), annealer.moves_per_second)

    return cool
