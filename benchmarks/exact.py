"""What the exact method proves, and how near it bounds what it cannot prove.

    python -m benchmarks.exact [TABLE]... [--cities N] [--every N] [--seconds S]

Every run goes through `cocharge.solve` on one thread, so GASA's start is part of each time.
"""

import argparse
import logging
import resource
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from statistics import median

import numpy as np

import cocharge
from benchmarks.common import CASES, expected, fresh_like, print_machine, print_table, public
from benchmarks.golden import golden_instance

Rows = Iterator[list[object]]
LISTED = expected(CASES)
CONFLICTS: list[str] = []
SECONDS = {41: 60, 100: 60, 200: 120, 1000: 120}
SUMMARY = ["cases", "limit (s)", "runs", "proved", "median (s)", "longest proof (s)"]
SUMMARY += ["mean gap", "widest gap"]
DETAIL = ["case", "limit (s)", "cost", "bound", "gap", "proved", "seconds"]


def solved(
    instance: cocharge.Instance, method: str, seconds: float, known: float | None = None
) -> cocharge.Plan:
    """`known` is someone's cost, to two decimals or better. A bound above it is a conflict."""
    plan = cocharge.solve(instance, method=method, time_limit=seconds)
    figures = f"{plan.status}, {plan.lower_bound} to {plan.cost} in {plan.seconds:.1f} s"
    print(f"{instance.name}: {figures}", file=sys.stderr, flush=True)
    if known is not None and (plan.status == "infeasible" or plan.lower_bound > known + 0.01):
        CONFLICTS.append(f"{instance.name}: the bound {plan.lower_bound} is above {known}")
    return plan


def is_proved(plan: cocharge.Plan) -> bool:
    return plan.status in ("optimal", "infeasible")


def summary(name: str, seconds: float, runs: Iterable[cocharge.Plan]) -> list[object]:
    plans = list(runs)
    proofs = [plan.seconds for plan in plans if is_proved(plan)]
    left = sorted((plan.gap or 1.0, plan.instance) for plan in plans if not is_proved(plan))
    widest = f"{left[-1][0]:.2%} ({left[-1][1]})" if left else "none"
    times = [f"{median(plan.seconds for plan in plans):.1f}", f"{max(proofs, default=0):.1f}"]
    mean = f"{sum(gap for gap, _ in left) / len(plans):.2%}"
    return [name, seconds, len(plans), len(proofs), *times, mean, widest]


def listed(folder: str) -> Iterator[tuple[cocharge.Instance, float | None]]:
    for name, row in LISTED.items():
        if name.startswith(folder):
            yield cocharge.load(CASES / name), float(row["cost"]) if row["cost"] else None


def small(options: argparse.Namespace) -> Rows:
    for folder in ("rules", "small"):
        yield summary(
            folder, 10, (solved(case, "exact", 10, cost) for case, cost in listed(folder))
        )


def detail(case: cocharge.Instance, seconds: float, known: float | None = None) -> list[object]:
    plan = solved(case, "auto", seconds, known)
    figures = [f"{plan.cost:.2f}", f"{plan.lower_bound:.2f}", f"{plan.gap:.2%}"]
    return [
        case.name,
        seconds,
        *figures,
        "yes" if is_proved(plan) else "no",
        f"{plan.seconds:.1f}",
    ]


def full(options: argparse.Namespace) -> Rows:
    for case, cost in [(cocharge.load("nanjing-41"), None), *listed("full")]:
        yield detail(case, options.seconds or SECONDS[len(case.planned)], cost)


def on_roads(case: cocharge.Instance, seed: int) -> cocharge.Instance:
    """Asymmetric km and minutes that are slightly non-metric. SEVs at one spot stay there."""
    random = np.random.default_rng(seed)
    spot = np.unique(case.coordinates, axis=0, return_inverse=True)[1].ravel()
    detour, pace = random.uniform(0.9, 1.1, (2, len(spot), len(spot)))[:, spot[:, None], spot]
    km = 1.2 * detour * case.km(*np.indices(detour.shape))
    minutes = 60 * pace * km / (1.2 * case.parameters.speed_kmh)
    roads = case.replace(name=f"{case.name}-roads", distance_km=km, travel_min=minutes)
    return cocharge.load(roads, drop_unservable=True)


def fleet(options: argparse.Namespace) -> Rows:
    """The case for each rule, then each larger case with fresh ones like it, and on roads."""
    cases = [(case, cost) for case, cost in listed("fleet") if len(case.planned) < 10]
    yield summary(
        "one for each rule", 10, (solved(case, "exact", 10, cost) for case, cost in cases)
    )
    for name in ("four-sizes-41", "queues-41", "power-41"):
        file = f"fleet/{name}.json"
        alike = [fresh_like(file, 100 + k) for k in range(max(1, options.cities // 6))]
        yield summary(name, 60, [solved(cocharge.load(CASES / file), "auto", 60)])
        yield summary(f"like {name}", 60, (solved(case, "auto", 60) for case in alike))
        roads = (on_roads(case, seed) for seed, case in enumerate(alike))
        yield summary(f"like {name}, on roads", 60, (solved(case, "auto", 60) for case in roads))


def hard(options: argparse.Namespace) -> Rows:
    """Small vans, free windows and crowded spots."""
    seconds = options.seconds or 60
    for case, cost in [*listed("traps/slow-proof"), *listed("hard")]:
        yield detail(case, seconds, cost)
    if folder := public("austin"):
        van = {"mcv_battery_kwh": 150, "max_parallel": 2, "mcv_cost": 60}
        cars, stations = folder / "fleet.csv", folder / "stations.csv"
        case = cocharge.load(cars, stations=stations, merge_within=30, parameters=van)
        yield detail(case.replace(name="Austin, small van"), seconds)
    yield detail(cocharge.load(CASES / "fleet/operator-100.json"), 2 * seconds)


def like_hard(options: argparse.Namespace) -> Rows:
    for name in ("hubs-60", "night-shift-60", "no-windows-100"):
        for seed in range(100, 100 + max(1, options.cities // 12)):
            yield detail(fresh_like(f"hard/{name}.json", seed), options.seconds or 60)


def cities(options: argparse.Namespace) -> Rows:
    for sevs in (2_000, 10_000):
        yield detail(cocharge.generate(sevs, seed=100), options.seconds or 120)


def golden(options: argparse.Namespace) -> Rows:
    if folder := public("golden"):
        plans = (
            solved(golden_instance(folder / f"{name}.txt"), "auto", 30, float(row["optimum"]))
            for name, row in expected(folder).items()
            if row["customers"] == "20"
        )
        yield summary("Golden, 20 customers", 30, plans)


def schneider100(options: argparse.Namespace) -> Rows:
    if folder := public("schneider"):
        seconds, paths = options.seconds or 60, sorted(folder.glob("*_21.txt"))[:: options.every]
        plans = {path.stem: solved(cocharge.load(path), "auto", seconds) for path in paths}
        for series, names in groupby(plans, key=lambda name: name[: -len("01_21")]):
            yield summary(f"Schneider, {series}", seconds, map(plans.__getitem__, names))
        yield summary("Schneider, 100 customers", seconds, plans.values())


def fresh(options: argparse.Namespace) -> Rows:
    """Seeds from 100 up, which tuning never saw. Larger sizes get fewer cities."""
    dense = {"area_km": 15, "per_spot": 4}
    for name, sevs, shape, count in [
        ("41 SEVs", 41, {}, options.cities),
        ("41 SEVs, dense", 41, dense, options.cities // 2),
        ("100 SEVs", 100, {}, options.cities // 4),
        ("200 SEVs", 200, {}, options.cities // 12),
    ]:
        cities = [cocharge.generate(sevs, seed=100 + k, **shape) for k in range(max(1, count))]
        yield summary(name, SECONDS[sevs], (solved(city, "auto", SECONDS[sevs]) for city in cities))


def schneider(options: argparse.Namespace) -> Rows:
    if folder := public("schneider"):
        for size in (5, 10, 15):
            plans = (
                solved(
                    cocharge.load(folder / f"{name}.txt"), "exact", 60, float(row["least_distance"])
                )
                for name, row in expected(folder).items()
                if name.endswith(f"C{size}")
            )
            yield summary(f"Schneider, {size} customers", 60, plans)


def solomon(size: int, options: argparse.Namespace) -> Rows:
    if folder := public("solomon"):
        plans, seconds = [], options.seconds or 60
        for name, row in list(expected(folder).items())[:: options.every]:
            whole, cost = (
                cocharge.load(folder / f"{name}.txt"),
                row["all_100" if size == 100 else f"first_{size}"],
            )
            first = whole.with_sevs(sev.id for sev in whole.sevs[:size])
            plans.append(solved(first, "exact", seconds, float(cost) if cost else None))
        yield summary(f"Solomon, first {size}", seconds, plans)


TABLES = {rows.__name__: rows for rows in (small, fresh, fleet, golden, schneider, schneider100)}
DETAILED = {rows.__name__: rows for rows in (full, hard, like_hard, cities)}
TABLES |= DETAILED
TABLES |= {f"solomon{size}": partial(solomon, size) for size in (25, 50, 100)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--cities", type=int, default=24, help="fresh ones of 41 SEVs")
    parser.add_argument("--every", type=int, default=1, help="take every Nth file of a public set")
    parser.add_argument("--seconds", type=float, help="another limit, where a table allows it")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table {min(unknown)!r}; choose from {', '.join(TABLES)}")
    logging.disable(logging.WARNING)
    print_machine()
    for name in options.tables or TABLES:
        print_table(DETAIL if name in DETAILED else SUMMARY, TABLES[name](options))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")
    if CONFLICTS:
        raise SystemExit("\n".join(CONFLICTS))


if __name__ == "__main__":
    main()
