"""GASA, tuned: a population of annealed plans, recombined by exchanging routes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from heuristics.gasa.annealer import Annealer
from heuristics.gasa.fleet import budget_for, probe_fleets, share_of
from heuristics.gasa.long_annealing import LongAnnealing
from heuristics.gasa.population import Population
from heuristics.routing.case import build_case
from heuristics.routing.incumbent import Incumbent
from heuristics.routing.individual import Individual
from heuristics.settings import GasaSettings
from instances.plan import Plan
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import Problem
from instances.solving.run import Run

PROBING = 0.3  # the most of the time that choosing the fleet may take
INITIAL_SHARE = 0.5  # the share of the rest that goes to the first population
MOST_INITIAL_MOVES = 10  # for each pair of SEVs
COUNTED_INITIAL_MOVES = 150  # for each SEV, with `iterations`
RESUME_FROM = 0.5  # the point of the cooling at which a starting plan is taken up
MOVES_PER_MEMBER = 1.5  # for each pair of SEVs; a budget for few members goes to a single one
LABELLED_MOVES = 3.0  # times as many where every route needs labels, as most moves are then lazy
FEWEST_MEMBERS, MOST_MEMBERS = 4, 24
COUNTED_MEMBERS, COUNTED_UP_TO = 8, 400  # the population, up to so many SEVs, with `iterations`


@in_solver_currency
def solve_gasa(problem: Problem, run: Run, settings: GasaSettings | None = None) -> Plan:
    """The best plan found before the deadline, or within `run.iterations` generations."""
    incumbent = Incumbent(problem, run)
    if incumbent.needs_search():
        run = replace(run, deadline=incumbent.deadline)
        is_large = len(incumbent.sevs) > run.tuning.largest_part
        search = _search_in_parts if is_large else _search_whole
        search(incumbent, run, settings or GasaSettings(), np.random.default_rng(run.seed))
    return incumbent.plan()


def _search_whole(
    incumbent: Incumbent, run: Run, settings: GasaSettings, random: Generator
) -> None:
    case = build_case(incumbent.problem, incumbent.sevs, incumbent.limits)
    annealer = Annealer(case, annealing=settings.annealing, on_better=incumbent.consider)
    known = probe_fleets(annealer, random, share_of(run, PROBING))
    incumbent.consider(known[0])
    size = settings.population or _population_size(annealer, run)
    if size == 1:
        _cool_the_better(LongAnnealing(incumbent, settings, random, annealer), known[0], run)
        return
    if start := incumbent.start():
        annealer.begin(start, random, budget=budget_for(case, start, 0), progress=RESUME_FROM)
        known = sorted([annealer.best(), *known], key=lambda individual: individual.rank)
    initial_moves = float(COUNTED_INITIAL_MOVES * annealer.sevs)
    if run.iterations is None and run.deadline < math.inf:
        initial_moves = min(
            INITIAL_SHARE * _moves_left(annealer, run) / size, MOST_INITIAL_MOVES * annealer.sevs**2
        )
    Population(case, incumbent, run, settings, random).evolve(known, size, initial_moves)


def _search_in_parts(
    incumbent: Incumbent, run: Run, settings: GasaSettings, random: Generator
) -> None:
    annealing = LongAnnealing(incumbent, settings, random)
    first = annealing.first_plan(run, until=share_of(run, PROBING))
    _cool_the_better(annealing, first, run)


def _cool_the_better(annealing: LongAnnealing, own: Individual, run: Run) -> None:
    """Go on from the search's own first plan, or from the starting plan if that is cheaper."""
    start = annealing.incumbent.start()
    if start is not None and start.rank < own.rank:
        annealing.cool(start, RESUME_FROM, run)
    else:
        annealing.cool(own, 0.0, run)


def _moves_left(annealer: Annealer, run: Run) -> float:
    return annealer.moves_per_second * run.threads * run.seconds_left


def _population_size(annealer: Annealer, run: Run) -> int:
    """As many as the time affords. Counting generations, the clock must have no say."""
    if run.iterations is not None:
        return max(COUNTED_MEMBERS, run.threads) if annealer.sevs <= COUNTED_UP_TO else 1
    each = MOVES_PER_MEMBER * annealer.sevs**2 * LABELLED_MOVES ** annealer.labelled_share()
    affordable = min(MOST_MEMBERS, _moves_left(annealer, run) / each)
    return 1 if affordable < FEWEST_MEMBERS else run.threads * math.ceil(affordable / run.threads)
