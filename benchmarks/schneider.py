"""GASA on the Schneider files of 100 customers: fewest vehicles first, and then least distance.

    python -m benchmarks.schneider [NAME]... [--seconds S] [--seed N] [--plans FOLDER]

Cargo is no rule of the model, so each plan is checked here against its file's cargo limit. Only a
plan that fits can be a record. Each plan is saved to FOLDER, and one that is already there is
checked and listed in place of a new search. `benchmarks/records` is such a folder.
"""

import argparse
import csv
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import cocharge
from benchmarks.common import print_machine, print_table, public

MCV_COST = 2000  # more than any plan's distance
RECORDS = Path(__file__).parent / "records"


class Result(NamedTuple):
    vehicles: int
    distance: float
    fits: bool = True  # the cargo limit

    def beats(self, listed: "Result") -> bool:
        """By more than the two decimals of the table can hide."""
        return self.fits and self[:2] < (listed.vehicles, listed.distance - 0.015)


def best_known(folder: Path) -> dict[str, Result]:
    rows = csv.DictReader((folder / "best_known_100.csv").read_text().splitlines())
    return {
        row["instance"].removesuffix("_21"): Result(int(row["vehicles"]), float(row["distance"]))
        for row in rows
    }


def fits_cargo(path: Path, plan: cocharge.Plan) -> bool:
    lines = [line.split() for line in path.read_text().splitlines()]
    demand = {row[0]: float(row[4]) for row in lines if row[1:2] == ["c"]}
    limit = next(float(row[-1].strip("/")) for row in lines if row[:1] == ["C"])
    return all(sum(demand[sev] for sev in route.sevs) <= limit for route in plan.routes)


def result_of(path: Path, plan: cocharge.Plan) -> Result:
    """By the checker, which has to accept the plan. A km costs 1, and a vehicle nothing."""
    if not (verdict := cocharge.check(cocharge.load(path), plan)).ok:
        raise ValueError(f"the plan for {path.name} is {verdict}")
    return Result(len(plan.routes), round(verdict.cost, 2), fits_cargo(path, plan))


def save_routes(plan: cocharge.Plan, path: Path) -> None:
    """A plan file with one route a line, to a millionth of a minute and of a kWh."""
    exact = (route.model_dump_json(exclude_none=True) for route in plan.routes)
    routes = (json.loads(route, parse_float=lambda text: round(float(text), 6)) for route in exact)
    lines = ",\n".join(map(json.dumps, routes))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'{{"format": "cocharge-plan/1", "transfers": [], "routes": [\n{lines}\n]}}\n')


def plan_for(path: Path, options: argparse.Namespace) -> cocharge.Plan:
    saved = options.plans and options.plans / f"{path.stem}.plan.json"
    if saved and saved.exists():
        return cocharge.load_plan(saved)
    instance = cocharge.load(path).with_parameters(mcv_cost=MCV_COST)
    plan = cocharge.solve(instance, method="gasa", time_limit=options.seconds, seed=options.seed)
    if saved:
        save_routes(plan, saved)
    return plan


def rows(
    folder: Path, table: dict[str, Result], options: argparse.Namespace
) -> Iterator[list[object]]:
    pairs = []
    for name in options.names or table:
        path, listed = folder / f"{name}_21.txt", table[name]
        ours = result_of(path, plan_for(path, options))
        pairs.append((listed, ours))
        remark = "record" if ours.beats(listed) else "" if ours.fits else "over the cargo limit"
        distances = f"{listed.distance:.2f}", f"{ours.distance:.2f}"
        yield [name, listed.vehicles, ours.vehicles, *distances, _gap(pairs[-1:]), remark]
    for name, some in (("all", pairs), ("those that fit", [p for p in pairs if p[1].fits])):
        fleets = (sum(pair[side].vehicles for pair in some) for side in (0, 1))
        yield [name, *fleets, "", "", _gap(some), f"{len(some)} files"]


def _gap(pairs: list[tuple[Result, Result]]) -> str:
    """The mean excess of our distance, where the fleets are equal."""
    ratios = [ours.distance / it.distance for it, ours in pairs if ours.vehicles == it.vehicles]
    return f"{round(fmean(ratios) - 1, 4) + 0.0:+.2%}" if ratios else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="such as r108; by default all 56")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plans", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    logging.getLogger("cocharge").setLevel(logging.ERROR)
    if folder := public("schneider"):
        table = best_known(folder)
        if unknown := set(options.names) - set(table):
            parser.error(f"no file is called {min(unknown)}")
        print_machine()
        headings = ["file", "vehicles, listed", "ours", "distance, listed", "ours", "gap", "remark"]
        print_table(headings, rows(folder, table, options))


if __name__ == "__main__":
    main()
