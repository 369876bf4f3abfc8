"""Choose the size of the fleet, which annealing alone gets wrong.

A route opens as soon as a few transferred SEVs pay for it, but closes only if nearly all its SEVs
find room elsewhere at once. So a free search keeps too many, and the fleet is set from outside:
by a budget for its fixed costs, within which the annealing chooses the mix of types.
"""

from __future__ import annotations

import math

from numpy.random import Generator

from heuristics.gasa.annealer import Annealer
from heuristics.routing.individual import Individual
from heuristics.routing.kernels.layout import Case
from instances.solving.run import Run

PROBE_MOVES = 40  # for each SEV, at each size of fleet
PROBE_FROM = 0.2  # the point of the cooling at which a probe starts
LONG_STEP, SHORT_STEP = 0.07, 0.03  # the share of the fleet that a probe gives up
FEW_MISSING = 0.02  # the share of the SEVs that a fleet may leave out, and still be worth a try
HOPELESS = 0.8  # of an MCV's fixed cost; a fleet whose plan is dearer by so much is given up


def fleet_is_a_choice(case: Case) -> bool:
    return bool(case.rules.dearest_mcv > 0 and case.rules.fewest_routes == 0 < case.rules.slots)


def budget_for(case: Case, individual: Individual, more: int) -> float:
    """For so many MCVs more than the individual has, or fewer, and half of one to change the mix.

    One more may be of any type, and one fewer is an average one.
    """
    if not fleet_is_a_choice(case):
        return math.inf
    dearest = case.rules.dearest_mcv
    average = individual.fleet_cost / max(1, individual.fleet) or dearest
    return individual.fleet_cost + more * (dearest if more > 0 else average) + average / 2


def is_rival(case: Case, individual: Individual, best: Individual) -> bool:
    """Whether its fleet is that of the best, or has come so close that it may yet beat it."""
    nearly_all = individual.missing <= best.missing + max(2, FEW_MISSING * case.rules.sevs)
    is_close = individual.cost - best.cost < HOPELESS * case.rules.dearest_mcv
    return side_of(individual, best) == 0 or (nearly_all and (is_close or best.missing > 0))


def side_of(individual: Individual, best: Individual) -> int:
    """-1, 0 or 1, as its fleet is cheaper than that of the best, the same or dearer."""
    dearer = individual.fleet_cost - best.fleet_cost
    return (dearer > 1e-6) - (dearer < -1e-6)


def share_of(run: Run, share: float) -> Run:
    """The run, cut to a share of its time. Where generations are counted, the clock has no say."""
    return run if run.iterations is not None else run.within(share * run.seconds_left)


def probe_fleets(annealer: Annealer, random: Generator, run: Run) -> list[Individual]:
    """Build a plan, then anneal it briefly with ever fewer MCVs until that has twice not paid.

    The result has an individual for each probe, the best first.
    """
    moves = PROBE_MOVES * annealer.sevs
    annealer.begin(None, random, progress=PROBE_FROM)
    annealer.cool(moves, share_of(run, 1 / 6))
    probes, failures, step, tried = [annealer.best()], 0, LONG_STEP, math.inf
    while fleet_is_a_choice(annealer.case) and failures < 2 and not run.should_stop():
        last = probes[-1] if not probes[-1].missing else min(probes, key=lambda p: p.rank)
        fewer = max(1, round(step * last.fleet))
        budget = budget_for(annealer.case, last, -fewer)
        if fewer >= last.fleet or last.missing or budget == tried:
            break
        annealer.begin(last, random, budget=budget, progress=PROBE_FROM)
        annealer.cool(moves, share_of(run, 1 / max(2, 6 - len(probes))))
        probe, tried = annealer.best(), budget
        failures = 0 if all(probe.rank < other.rank for other in probes) else failures + 1
        if failures or last.cost - probe.cost < 0.5 * (last.fleet_cost - probe.fleet_cost):
            step = SHORT_STEP
        probes.append(probe)
    return sorted(probes, key=lambda probe: probe.rank)
