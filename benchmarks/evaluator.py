"""The evaluator's calls a second from Python, and the worked example's gap, by CPU time.

python -m benchmarks.evaluator
"""

import math
import runpy
import time
from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any

from benchmarks.common import CASES, ROOT, print_machine, print_table
from cocharge import Evaluator, load, solve

TARGETS = {"nanjing-41": 100_000, str(CASES / "hard" / "small-van-41.json"): 10_000}
OPTIMUM = 1453.26  # of nanjing-41, as `solve` proves


def neighbours(evaluator: Evaluator, count: int) -> list[list[int]]:
    """What a search asks about: a good plan's routes, with one SEV taken out and one put in."""
    plan, random = solve(evaluator.instance, method="gasa", iterations=1), Random(0)
    routes = [[evaluator.ids.index(sev) for sev in route.sevs] for route in plan.routes]
    changed = [list(random.choice(routes)) for _ in range(count)]
    for route in changed:
        route.pop(random.randrange(len(route)))
        sev = random.choice([k for k in range(len(evaluator.ids)) if k not in route])
        route.insert(random.randint(0, len(route)), sev)
    return changed


def rate(call: Callable[..., object], arguments: Sequence[tuple[Any, ...]]) -> str:
    began, calls = time.process_time(), 0
    while (seconds := time.process_time() - began) < 0.5:
        for each in arguments:
            call(*each)
        calls += len(arguments)
    return f"{round(calls / seconds, -3):,.0f}"


def speeds() -> Iterator[list[object]]:
    for source, target in TARGETS.items():
        evaluator = Evaluator(load(source))
        routes = neighbours(evaluator, 5_000)
        feasible = [route for route in routes if evaluator.route_cost(route) < math.inf]
        yield [
            evaluator.instance.name,
            f"{target:,}",
            rate(evaluator.route_cost, [(route,) for route in routes]),
            rate(evaluator.route_cost, [(route,) for route in feasible]),
            rate(evaluator.insertion_costs, [(route[1:], route[0]) for route in feasible]),
        ]


def example_runs(seconds: float = 10) -> Iterator[list[object]]:
    search = runpy.run_path(str(ROOT / "docs" / "alns_example.py"))["search"]
    for seed in range(3):
        end = time.process_time() + seconds
        plan = search(load("nanjing-41"), seed, lambda *_, end=end: time.process_time() > end)
        yield [seed, f"{plan.cost:.2f}", f"{max(0, 1 - OPTIMUM / plan.cost):.2%}"]


if __name__ == "__main__":
    print_machine()
    print_table(["case", "target", "routes", "feasible routes", "insertion_costs"], speeds())
    print_table(["seed", "cost after 10 s", "gap"], example_runs())
