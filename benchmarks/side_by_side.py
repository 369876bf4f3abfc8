"""This copy of cocharge beside another, such as an earlier release, on the paper's rules alone.

    python -m benchmarks.side_by_side FOLDER [--seeds N]

FOLDER holds the other copy's packages. The two take turns, each run in a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from benchmarks.common import CASES, ROOT, expected, print_machine, print_table

# Each case's generations, and its seconds.
BUDGETS = {
    "full/city-41-a": (10, 1),
    "full/city-200": (20, 5),
    "peer/one-plug-200": (20, 5),
    "full/city-1000": (2, 10),
}
RUN = """
import json, sys, time, cocharge
path, generations, seconds, seed = sys.argv[1], *map(int, sys.argv[2:])
case, options = cocharge.load(path), {"method": "gasa", "seed": seed}
cocharge.solve(cocharge.generate(9), iterations=1, **options)  # loads the kernels
began = time.process_time()
cocharge.solve(case, iterations=generations, time_limit=600, **options)
taken = time.process_time() - began
print(json.dumps([taken, cocharge.solve(case, time_limit=seconds, **options).cost]))
"""
# The cases that each method has to prove, by how their names begin.
PROOFS = {
    "small cases": ("auto", ("small/",)),
    "41 SEVs": ("auto", ("full/city-41",)),
    "the MILP": ("milp", ("rules/",)),
}
PROVE = """
import json, sys, time, cocharge
method, cases = sys.argv[1], [cocharge.load(path) for path in sys.argv[2:]]
warm_up = cocharge.generate(4 if method == "milp" else 30)
cocharge.solve(warm_up, method=method)  # loads the libraries and the kernels
began = time.monotonic()
plans = [cocharge.solve(case, method=method) for case in cases]
print(json.dumps([time.monotonic() - began, sum(plan.cost or 0 for plan in plans)]))
"""


def output_of(script: str, folder: Path, *arguments: object) -> list[float]:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": "."}
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def run(folder: Path, name: str, seed: int) -> list[float]:
    """The seconds that the generations take, and the cost at the time limit."""
    return output_of(RUN, folder, CASES / f"{name}.json", *BUDGETS[name], seed)


def proofs(other: Path) -> Iterator[list[object]]:
    for title, (method, beginnings) in PROOFS.items():
        paths = [CASES / name for name in expected(CASES) if name.startswith(beginnings)]
        (taken, cost), (other_taken, other_cost) = (
            output_of(PROVE, folder, method, *paths) for folder in (ROOT, other)
        )
        seconds = f"{taken:.1f}", f"{other_taken:.1f}", f"{taken / other_taken:.2f}"
        yield [title, len(paths), *seconds, f"{cost / other_cost:.4f}"]


def rows(other: Path, seeds: int) -> Iterator[list[object]]:
    for name, (_, seconds) in BUDGETS.items():
        runs = [(*run(ROOT, name, seed), *run(other, name, seed)) for seed in range(seeds)]
        taken, cost, other_taken, other_cost = map(fmean, zip(*runs, strict=True))
        ratios = f"{taken / other_taken:.2f}", f"{cost / other_cost:.4f}"
        yield [name, ratios[0], seconds, f"{cost:.2f}", f"{other_cost:.2f}", ratios[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3, help="for gasa; 0 leaves it out")
    parser.add_argument("--no-proofs", action="store_true", help="compare gasa alone")
    options = parser.parse_args()
    if not (options.folder / "cocharge").is_dir():
        parser.error(f"{options.folder} has no folder called cocharge")
    print_machine()
    headings = ["case", "time for equal generations, ratio", "seconds", "cost", "other", "ratio"]
    if options.seeds:
        print_table(headings, rows(options.folder, options.seeds))
    if options.no_proofs:
        return
    headings = ["proofs", "cases", "seconds to prove all", "other", "ratio", "ratio of costs"]
    print_table(headings, proofs(options.folder))


if __name__ == "__main__":
    main()
