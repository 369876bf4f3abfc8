"""Steps 1 to 6: the upper level searches for each SEV's mode."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from heuristics.paper.lower_level import LowerLevel, Scheme
from heuristics.paper.operators import Genes, accepts, cross, flip_one, random_genes, roulette
from heuristics.routing.incumbent import Incumbent
from heuristics.settings import PaperSettings
from heuristics.workers import share_out
from instances.distances import Ints
from instances.plan import Plan
from instances.solving.exchange import in_solver_currency
from instances.solving.problem import Problem
from instances.solving.run import Run


class Generation(NamedTuple):
    """A population, for those who watch. Money is in the solvers' currency."""

    sevs: Ints  # the SEV of each gene, by its number in the problem
    genes: list[Genes]
    costs: list[float]  # Y, or inf where an SEV is left unserved
    temperature: float  # at which its children will be annealed


@in_solver_currency
def solve_gasa_paper(
    problem: Problem,
    run: Run,
    settings: PaperSettings | None = None,
    watch: Callable[[Generation], object] = lambda _: None,
) -> Plan:
    """The best plan found before the deadline, or within `run.iterations` generations."""
    incumbent = Incumbent(problem, run)
    if not incumbent.needs_search():
        return incumbent.plan()
    run = replace(run, deadline=incumbent.deadline)
    random = np.random.default_rng(run.seed)

    # Step 1. Set the parameters. A chromosome has one gene for each SEV whose mode is open.
    settings = settings or PaperSettings()
    lower = LowerLevel(incumbent, run, settings)

    # Steps 2 and 3. Make the first charging schemes, and let the lower level price each one.
    population = [lower.first_scheme(random)]
    chromosomes = [random_genes(lower.genes, random) for _ in range(settings.population - 1)]
    population += filter(None, share_out(lower.price, chromosomes, random, run.threads))
    temperature = settings.temperature * fittest(population).plan.cost
    watch(_generation(lower, population, temperature))

    for _ in count() if run.iterations is None else range(run.iterations):
        if run.should_stop():
            break
        # Step 4. Replication, crossover and mutation. The fittest scheme is carried over as it is.
        best = fittest(population)
        chromosomes = offspring(population, settings, random)
        population = list(filter(None, share_out(lower.price, chromosomes, random, run.threads)))

        # Step 5. Anneal each individual.
        annealed = partial(anneal, lower, temperature, settings.annealing_steps)
        population = [best, *share_out(annealed, population, random, run.threads)]
        temperature *= settings.cooling
        watch(_generation(lower, population, temperature))

    # Step 6. After the last generation, the fittest individual ever priced is the answer.
    return incumbent.plan()


def fittest(population: list[Scheme]) -> Scheme:
    return min(population, key=lambda scheme: scheme.plan.rank)


def offspring(population: list[Scheme], settings: PaperSettings, random: Generator) -> list[Genes]:
    """Step 4: draw parents by fitness, cross a pair with chance Pc, and mutate with chance Pm."""
    size = max(1, settings.population - 1)
    drawn = roulette([scheme.penalised_cost for scheme in population], size + size % 2, random)
    children: list[Genes] = []
    for mother, father in drawn.reshape(-1, 2):
        pair = population[mother].genes, population[father].genes
        children += cross(*pair, random) if random.random() < settings.crossover_rate else pair
    return [
        flip_one(genes, random) if random.random() < settings.mutation_rate else genes
        for genes in children[:size]
    ]


def anneal(
    lower: LowerLevel, temperature: float, steps: int, scheme: Scheme, random: Generator
) -> Scheme:
    """Step 5: change one SEV's mode, and keep the change by the Metropolis rule."""
    for _ in range(steps):
        neighbour = lower.price(flip_one(scheme.genes, random), random)
        if neighbour is None:
            break
        if accepts(neighbour.penalised_cost - scheme.penalised_cost, temperature, random):
            scheme = neighbour
    return scheme


def _generation(lower: LowerLevel, population: list[Scheme], temperature: float) -> Generation:
    problem, sevs = lower.incumbent.problem, lower.incumbent.sevs
    outside = float(np.delete(problem.fallback_cost, sevs).sum())  # SEVs with no choice to make
    costs = [math.inf if one.plan.missing else one.plan.cost + outside for one in population]
    return Generation(sevs[lower.open], [one.genes for one in population], costs, temperature)
