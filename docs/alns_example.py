"""Adaptive large neighbourhood search with the `alns` package: cocharge prices, and alns searches.

It suits a case with one type of MCV and no limit on their number, such as nanjing-41.
"""

import math

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RouletteWheel
from alns.stop import MaxRuntime

import cocharge


class Solution:
    """Routes of SEVs' numbers. Every other SEV is transferred or skipped."""

    def __init__(self, evaluator, routes):
        self.evaluator, self.routes = evaluator, [route for route in routes if route]
        self.cost = None

    def objective(self):
        if self.cost is None:
            self.cost = self.evaluator.cost(self.routes)
        return self.cost

    def without(self, sevs):
        return Solution(self.evaluator, [[k for k in r if k not in sevs] for r in self.routes])


def remove_random(solution, rng):
    return solution.without(
        set(rng.permutation(len(solution.evaluator.ids))[: rng.integers(2, 12)])
    )


def remove_related(solution, rng):
    """Those that are close to one SEV, in place and in time."""
    data, size = solution.evaluator, len(solution.evaluator.ids)
    seed = rng.integers(size)
    apart = data.minutes[seed, :size] + rng.random() * abs(data.earliest - data.earliest[seed])
    return solution.without(set(np.argsort(apart)[: rng.integers(2, 16)]))


def remove_route(solution, rng):
    return solution.without(solution.routes and solution.routes[rng.integers(len(solution.routes))])


def insert_greedily(solution, rng):
    """In a random order, put each SEV where it adds least, unless it is cheaper off the routes."""
    evaluator, routes = solution.evaluator, [list(route) for route in solution.routes]
    waiting = sorted(set(range(len(evaluator.ids))).difference(*routes))
    # No single SEV is worth an MCV, so now and then the first opens a route whatever that costs.
    opens = rng.random() < 0.2
    for sev in rng.permutation(waiting).tolist():
        least, best = math.inf if opens else evaluator.off_route_cost[sev], None
        for route in [[]] if opens else [*routes, []]:
            added = evaluator.insertion_costs(route, sev)
            if added[place := added.argmin()] < least:
                least, best = added[place], (route, place)
        if best is not None:
            route, place = best
            routes += [] if route else [route]
            route.insert(place, sev)
        opens = False
    return Solution(evaluator, routes)


def search(instance, seed, stop, iterations=10_000):
    """The best plan found until `stop`. The temperature falls over so many iterations."""
    rng = np.random.default_rng(seed)
    alns = ALNS(rng)
    for remove in (remove_random, remove_related, remove_route):
        alns.add_destroy_operator(remove)
    alns.add_repair_operator(insert_greedily)

    evaluator = cocharge.Evaluator(instance)
    first = insert_greedily(Solution(evaluator, []), rng)
    hot, cold = 0.01 * first.objective(), 0.0005 * first.objective()
    accept = SimulatedAnnealing(hot, cold, step=(cold / hot) ** (1 / iterations))
    select = RouletteWheel([5, 3, 2, 1], decay=0.95, num_destroy=3, num_repair=1)
    return evaluator.plan(alns.iterate(first, select, accept, stop).best_state.routes)


if __name__ == "__main__":
    print(search(cocharge.load("nanjing-41"), seed=0, stop=MaxRuntime(10)))
