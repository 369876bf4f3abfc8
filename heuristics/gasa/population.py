"""The genetic algorithm: build a population, then breed, anneal and select, over and over."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain, count

import numpy as np
from numpy.random import Generator

from heuristics.gasa.annealer import Annealer
from heuristics.gasa.crossover import exchange_routes
from heuristics.gasa.fleet import budget_for, fleet_is_a_choice, is_rival, side_of
from heuristics.gasa.selection import survivors
from heuristics.routing.incumbent import Incumbent
from heuristics.routing.individual import Individual, to_tour
from heuristics.routing.kernels.layout import Case
from heuristics.settings import GasaSettings
from heuristics.workers import Task, share_out
from instances.solving.run import Run

INITIAL_FLEETS = (0, -1, 0, +1, -1)  # MCVs more than in the best probe, in turn
CHILD_MOVES = 30  # for each SEV that the crossover affects
CHILD_FROM = 0.25  # the point of the cooling at which a child starts
FLEET_MUTATION = 0.2  # the chance of an MCV more or fewer
RARE_FLEET_MUTATION = 0.06  # where no member has such a fleet
SPACING = 0.15  # between survivors at first; it shrinks to nothing as the run ends


class Population:
    def __init__(
        self, case: Case, incumbent: Incumbent, run: Run, settings: GasaSettings, random: Generator
    ) -> None:
        self.case, self.incumbent, self.settings, self.random = case, incumbent, settings, random
        self.run, self.sevs = run, len(incumbent.sevs)
        self.by_fleet = fleet_is_a_choice(case)
        self.members: list[Individual] = []
        self.annealers = [
            Annealer(case, annealing=settings.annealing, on_better=incumbent.consider)
            for _ in range(run.threads)
        ]

    @property
    def urgent(self) -> bool:
        """Whether even the best member leaves out an SEV that has to be served."""
        return self.members[0].missing > 0

    def evolve(self, known: list[Individual], size: int, initial_moves: float) -> None:
        """Run until the deadline or the last generation. `known` has the best individual first."""
        run, self.members = self.run, known
        self.select(self.first_members(size, initial_moves), size, 0.0)
        seconds = run.seconds_left
        for generation in count() if run.iterations is None else range(run.iterations):
            if run.should_stop():
                break
            mothers = [self.members[k % len(self.members)] for k in range(size)]
            children = self.in_turn(self.child, mothers)
            if run.iterations is None:
                progress = 1 - run.seconds_left / seconds if seconds < np.inf else 0.0
            else:
                progress = generation / run.iterations
            self.select(self.members + children, size, progress)

    def first_members(self, size: int, moves: float) -> list[Individual]:
        """Build plans with fleets around the best so far, but on no side that proves hopeless."""
        found, threads = list(self.members), len(self.annealers)
        latest: dict[int, Individual] = {}  # by the MCVs that it was allowed more than the best
        for first in range(0, size, threads):
            best, wanted = min(found, key=lambda one: one.rank), []
            for k in range(first, min(size, first + threads)):
                more = INITIAL_FLEETS[k % len(INITIAL_FLEETS)]
                wanted.append(more if is_rival(self.case, latest.get(more, best), best) else 0)
            budgets = [self.budget(best, more) for more in wanted]
            built = self.in_turn(partial(self.initial_individual, moves), budgets)
            latest.update(zip(wanted, built, strict=True))
            found += built
        return found

    def select(self, candidates: list[Individual], size: int, progress: float) -> None:
        spacing = SPACING * (1 - progress / 0.9)
        best = min(candidates, key=lambda one: one.rank)
        candidates = [one for one in candidates if is_rival(self.case, one, best)]
        self.members = survivors(candidates, size, self.sevs, spacing, by_fleet=self.by_fleet)
        self.incumbent.consider(self.members[0])

    def initial_individual(
        self, moves: float, annealer: Annealer, budget: float, random: Generator
    ) -> Individual:
        """A plan built from nothing and annealed.

        Half start on one type of MCV, since a move cannot trade two large ones for three small.
        """
        if self.run.should_stop():
            return self.members[0]
        kinds = len(self.case.mcvs)
        kind = int(random.integers(kinds)) if kinds > 1 and random.random() < 0.5 else None
        annealer.begin(None, random, budget=budget, kind=kind, urgent=self.urgent)
        annealer.cool(moves, self.run)
        return annealer.best()

    def child(self, annealer: Annealer, mother: Individual, random: Generator) -> Individual:
        """The mother crossed with another member, perhaps with another fleet, and annealed."""
        if self.run.should_stop():
            return mother
        others = [member for member in self.members if member is not mother] or [mother]
        father = others[random.integers(len(others))] if self.settings.crossover else mother
        routes, affected = exchange_routes(mother, father, self.sevs, random)
        more = 1 if random.random() < 0.5 else -1
        has_rival = any(side_of(member, self.members[0]) == more for member in self.members)
        mutates = random.random() < (FLEET_MUTATION if has_rival else RARE_FLEET_MUTATION)
        budget = self.budget(mother, more * mutates)
        child = replace(mother, tour=to_tour(routes))
        annealer.begin(child, random, budget=budget, progress=CHILD_FROM, urgent=self.urgent)
        annealer.cool(CHILD_MOVES * max(len(affected), 10), self.run, focus=affected)
        return annealer.best()

    def budget(self, individual: Individual, more: int) -> float:
        """For one MCV more or fewer, but never none. Any cheaper mix counts as one fewer."""
        if self.by_fleet and more < 0 and individual.fleet > 1 and individual.fleet_cost > 0:
            return individual.fleet_cost * (1 - 1e-9)
        return budget_for(self.case, individual, max(more, 1 - individual.fleet))

    def in_turn(
        self, work: Callable[[Annealer, Task, Generator], Individual], tasks: list[Task]
    ) -> list[Individual]:
        """Each thread has its own annealer, and its tasks are fixed, as its cache has a say."""
        threads = len(self.annealers)

        def lane(k: int, random: Generator) -> list[Individual]:
            return [work(self.annealers[k], task, random) for task in tasks[k::threads]]

        return list(chain(*share_out(lane, range(threads), self.random, threads)))
