"""The heuristics against their targets, against each other, and with parts switched off.

    python -m benchmarks.gasa [TABLE]... [--seeds N]

Each cost is the checker's. Times are those of `cocharge.solve`, or of the search alone where a run
may end at a known cost.
"""

import argparse
import logging
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator
from itertools import count
from statistics import fmean, median
from typing import Any

import numpy as np

import cocharge
from benchmarks.common import CASES, expected, fresh_like, print_machine, print_table, public
from heuristics.gasa import compile_kernels, solve_gasa
from heuristics.gasa.annealer import Annealer
from heuristics.routing.case import build_case
from heuristics.routing.limits import Limits
from instances.solving.problem import Problem
from instances.solving.run import Run, Scoreboard
from tests.support import random_fleet_instance, random_instance

Rows = Iterator[list[object]]
TABLES: dict[str, Callable[[int], None]] = {}
LISTED = expected(CASES)
TINY_CASES = 500
UNTUNED_TINY, UNTUNED_DRAW = 20_000, 11  # seeds of cases that no tuning has seen


def table(*headings: str) -> Callable[[Callable[[int], Rows]], None]:
    """Register a function from the number of seeds to rows, under its own name."""

    def register(rows: Callable[[int], Rows]) -> None:
        TABLES[rows.__name__] = lambda seeds: print_table(headings, rows(seeds))

    return register


def costs(instance: cocharge.Instance, seconds: float, seeds: int, **options: Any) -> list[float]:
    """One cost for each seed; infinite where no plan was found."""
    options = {"method": "gasa", "time_limit": seconds} | options
    plans = (cocharge.solve(instance, seed=seed, **options) for seed in range(seeds))
    return [plan.cost if plan.found else float("inf") for plan in plans]


def above(cost: float, reference: float) -> str:
    return f"{round(100 * (cost / reference - 1), 2) + 0.0:+.2f}%"


@table("cases", "seconds", "runs", "at the listed cost or better")
def small(seeds: int) -> Rows:
    for folder, seconds in (("rules", 1), ("fleet", 1), ("small", 1), ("traps", 1)):
        reached = [
            cost_by(cocharge.load(CASES / name), seconds, enough, seed) <= enough
            for name, row in LISTED.items()
            if name.startswith(folder) and row["cost"]
            for enough in [float(row["cost"]) + 1e-3]
            for seed in range(seeds)
        ]
        yield [folder, seconds, len(reached), sum(reached)]


@table("case", "seconds", "listed", "mean", "worst", "mean against listed")
def full(seeds: int) -> Rows:
    for name, row in LISTED.items():
        if name.startswith("full"):
            instance, listed = cocharge.load(CASES / name), float(row["cost"])
            seconds = {"41": 5, "1000": 45}.get(row["sevs"], 20)
            found = costs(instance, seconds, seeds)
            figures = [f"{cost:.2f}" for cost in (listed, fmean(found), max(found))]
            yield [instance.name, seconds, *figures, above(fmean(found), listed)]


@table("files", "seconds", "runs", "at the published distance or better", "mean against published")
def schneider15(seeds: int) -> Rows:
    if folder := public("schneider"):
        pairs = [
            (cost, float(row["least_distance"]))
            for name, row in expected(folder).items()
            if name.endswith("C15")
            for cost in costs(cocharge.load(folder / f"{name}.txt"), 2, seeds)
        ]
        reached = sum(cost <= published + 0.01 for cost, published in pairs)  # two decimals
        yield ["15 customers", 2, len(pairs), reached, above(fmean(c / p for c, p in pairs), 1)]


SPREAD = "case", "best known", "best", "median", "worst", "worst against the best known"
# The least checked costs of any run, where they are below the listed ones or none is listed.
BEST_FOUND = {
    "hard/hubs-60.json": 1505.08,
    "hard/small-van-41.json": 1270.60,
    "fleet/operator-100.json": 2398.8,
}
REDRAWN = "hard/small-van-no-windows-41.json", *BEST_FOUND


@table(*SPREAD)
def hard(seeds: int) -> Rows:
    known = {name: float(row["cost"]) for name, row in LISTED.items() if name.startswith("hard")}
    for name, cost in (known | BEST_FOUND).items():
        yield _spread(cocharge.load(CASES / name), seeds, cost)


@table(*SPREAD)
def fresh(seeds: int) -> Rows:
    """What is known of a redrawn case is one run of 60 s, on a seed of its own."""
    for name in REDRAWN:
        instance = fresh_like(name, UNTUNED_DRAW)
        yield _spread(instance, seeds, cost_by(instance, 60, 0.0, seed=seeds))


def _spread(instance: cocharge.Instance, seeds: int, known: float) -> list[object]:
    """Runs of 10 s, which end sooner at the best cost known."""
    found = [cost_by(instance, 10, known + 0.005, seed) for seed in range(seeds)]
    known = min(known, *found)
    figures = (f"{cost:.2f}" for cost in (known, min(found), median(found), max(found)))
    return [instance.name, *figures, above(max(found), known)]


@table("cases with a proved optimum", "reached in 1 s", "no plan found", "worst of the rest")
def tiny(seeds: int) -> Rows:
    """Random cases of 3 to 10 SEVs over all rules, one run each."""
    ratios: list[float] = []
    for number in count(UNTUNED_TINY):
        draw = random_fleet_instance if number % 4 else random_instance
        instance = draw(number, sevs=3 + number // 4 % 8, stations=1 + number % 3)
        proof = cocharge.solve(instance, method="exact", time_limit=1)
        if proof.status == "optimal":
            cost = cost_by(instance, 1, proof.cost + 1e-4, seed=number % seeds)
            ratios.append((cost + 1e-9) / (proof.cost + 1e-9))
            if cost > proof.cost + 1e-4:
                print(f"case {number}: {cost} for {proof.cost}", file=sys.stderr)
        elif proof.status != "infeasible":
            print(f"case {number}: left out, as it was not proved in time", file=sys.stderr)
        if len(ratios) == TINY_CASES:
            break
    found = [ratio for ratio in ratios if ratio < float("inf")]
    reached = sum(ratio < 1 + 1e-6 for ratio in ratios)
    yield [len(ratios), reached, len(ratios) - len(found), above(max(found), 1)]


def cost_by(instance: cocharge.Instance, seconds: float, enough: float, seed: int) -> float:
    """What `gasa` has after so many seconds, or as soon as that is `enough`."""
    stop = threading.Event()
    board = Scoreboard(lambda point: point.cost <= enough and stop.set())
    compile_kernels()
    run = Run(time.monotonic() + seconds, seed, stop=stop, board=board)
    plan = solve_gasa(Problem(instance), run)
    verdict = cocharge.check(instance, plan) if plan.found else None
    return verdict.cost if verdict and verdict.ok else float("inf")


@table("legs of 1,000 SEVs", "moves a second", "against straight lines")
def roads(seeds: int) -> Rows:
    """The matrices are each line times its own factor from 1 to 1.2, with 1% of the legs null."""
    city, random = cocharge.generate(1000), np.random.default_rng(0)
    places = np.arange(len(city.places))
    _, spot = np.unique(city.coordinates, axis=0, return_inverse=True)
    factors = random.uniform(1, 1.2, (3, len(places), len(places)))[:, spot[:, None], spot]
    km = city.km(places[:, None], places) * factors[0]
    minutes = km * 60 / city.parameters.speed_kmh / factors[1]
    km[(factors[2] > 1.198) & (km > 0)] = np.inf
    cases = {"straight lines": city, "matrices": city.replace(distance_km=km, travel_min=minutes)}
    speeds = {
        name: fmean(_moves_per_second(c, s) for s in range(seeds)) for name, c in cases.items()
    }
    for name, speed in speeds.items():
        yield [name, f"{speed:,.0f}", f"{speed / speeds['straight lines']:.2f}"]


def _moves_per_second(instance: cocharge.Instance, seed: int) -> float:
    compile_kernels()
    problem = Problem(instance)
    annealer = Annealer(build_case(problem, np.arange(problem.size), Limits.of(problem)))
    annealer.begin(None, np.random.default_rng(seed))
    annealer.cool(100_000, Run())
    return annealer.moves_per_second


@table("family", "seconds", "runs", "at the best cost", "mean above it", "worst")
def solomon(seeds: int) -> Rows:
    if folder := public("solomon"):
        best = {name: float(row["all_100"]) for name, row in expected(folder).items()}
        ratios: dict[str, list[float]] = {}
        for name, cost in best.items():
            found = costs(cocharge.load(folder / f"{name}.txt"), 8, seeds)
            ratios.setdefault(name[:-2], []).extend(ours / cost for ours in found)
        ratios["all"] = [ratio for family in ratios.values() for ratio in family]
        for family, runs in ratios.items():
            reached = sum(ratio < 1 + 1e-6 for ratio in runs)
            yield [family, 8, len(runs), reached, above(fmean(runs), 1), above(max(runs), 1)]


@table("file", "seconds", "best known", "mean", "above it", "worst")
def homberger(seeds: int) -> Rows:
    if folder := public("homberger"):
        for path in (folder / "R1_10_1.vrp", folder / "RC2_10_1.vrp"):
            best = float(path.with_suffix(".sol").read_text().split()[-1])
            found = costs(cocharge.load(path), 30, seeds)
            mean = fmean(found)
            yield [path.stem, 30, best, f"{mean:.1f}", above(mean, best), above(max(found), best)]


@table("SEVs", "limit, s", "taken, s", "cost per SEV", "MCVs", "peak memory, MB")
def scale(seeds: int) -> Rows:
    """The peak is the whole process's, so run this table first or alone."""
    for sevs, seconds in ((1000, 45), (10_000, 120)):
        for seed in range(seeds):
            city = cocharge.generate(sevs, seed=seed)
            cocharge.solve(cocharge.generate(2), method="gasa", iterations=1)  # loads the kernels
            began = time.monotonic()
            plan = cocharge.solve(city, method="gasa", time_limit=seconds, seed=seed)
            taken = f"{time.monotonic() - began:.1f}"
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            yield [sevs, seconds, taken, f"{plan.cost / sevs:.2f}", len(plan.routes), peak]


@table("case", "seconds", "gasa", "gasa-paper", "gasa-paper against gasa")
def paper(seeds: int) -> Rows:
    cases = {"full/city-41-a": 5, "full/city-200": 5}
    for name, seconds in cases.items():
        instance = cocharge.load(CASES / f"{name}.json")
        tuned = fmean(costs(instance, seconds, seeds))
        plain = fmean(costs(instance, seconds, seeds, method="gasa-paper"))
        yield [instance.name, seconds, f"{tuned:.2f}", f"{plain:.2f}", above(plain, tuned)]


@table("settings", "mean cost", "against the default")
def ablation(seeds: int) -> Rows:
    """Four generated cities of 150 SEVs, 5 s a run."""
    cities = [cocharge.generate(150, seed=200 + k) for k in range(4)]
    variants: dict[str, dict[str, object]] = {
        "default": {},
        "crossover=false": {"crossover": False},
        "annealing=false": {"annealing": False},
        "both false": {"crossover": False, "annealing": False},
        "population=1": {"population": 1},
    }
    means = {}
    for name, settings in variants.items():
        means[name] = fmean(fmean(costs(city, 5, seeds, settings=settings)) for city in cities)
        yield [name, f"{means[name]:.2f}", above(means[name], means["default"])]


@table("threads", "seconds", "mean cost of 2,000 SEVs", "worst")
def threads(seeds: int) -> Rows:
    city = cocharge.generate(2000, seed=300)
    for cores, seconds in ((2, 20), (1, 32)):
        found = costs(city, seconds, seeds, threads=cores)
        yield [cores, seconds, f"{fmean(found):.0f}", f"{max(found):.0f}"]


@table("20,000 SEVs, limit 2 s", "status", "first plan, s", "checked, s", "above the bound")
def hurried(_: int) -> Rows:
    """One run each: the first plan is all that there is time for."""
    vans = {"mcv_battery_kwh": 150, "max_parallel": 2}
    for name, parameters in {"the paper's MCVs": {}, "vans of 150 kWh": vans}.items():
        city = cocharge.generate(20_000).with_parameters(**parameters)
        plan = cocharge.solve(city, method="gasa", time_limit=2)
        first = next((f"{point.seconds:.1f}" for point in plan.history if point.cost), "")
        excess = above(plan.cost, plan.lower_bound) if plan.found else ""
        yield [name, plan.status, first, f"{plan.seconds:.1f}", excess]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table is called {', '.join(unknown)}; choose from {', '.join(TABLES)}")
    logging.getLogger("cocharge").setLevel(logging.ERROR)
    print_machine()
    for name in options.tables or ["scale", *(name for name in TABLES if name != "scale")]:
        print(f"{name}, {options.seeds} seeds\n")
        TABLES[name](options.seeds)


if __name__ == "__main__":
    main()
