"""Improve the "best known" rows of the expected.csv files in tests/cases.

    python -m benchmarks.reference_costs full/city-200.json --seconds 30

A checked plan that reaches or lowers the listed cost is kept beside its case, and the next run
starts from it. A listed cost is never raised, nor a bound lowered. The limit is in CPU seconds.
"""

import argparse
import csv
import math
from pathlib import Path

import cocharge
from benchmarks.common import CASES, expected
from benchmarks.suite import cpu_clock
from instances.plan import PLAN_FORMAT
from instances.saving import write_json, write_text


def improve(name: str, **options: object) -> str:
    case, row = CASES / name, expected(CASES)[name]
    kept = case.with_suffix(".plan.json")
    start = cocharge.load_plan(kept) if kept.exists() else None
    with cpu_clock():
        plan = cocharge.solve(cocharge.load(case), start=start, **options)
    if plan.lower_bound > float(row["cost"]) + 1e-3:
        raise SystemExit(f"{name}: the bound {plan.lower_bound} is above the listed cost")
    if round(plan.cost, 4) <= float(row["cost"]):
        content = plan.model_dump(mode="json", include={"cost", "routes", "transfers", "skipped"})
        write_json(kept, {"format": PLAN_FORMAT} | content)

    changes = {}
    if round(plan.cost, 4) < float(row["cost"]):
        changes["cost"] = f"{plan.cost:.4f}"
    if plan.status == "optimal":
        changes["status"] = "optimal"
    if "bound" in row and (bound := math.floor(100 * plan.lower_bound) / 100) > float(row["bound"]):
        changes["bound"] = f"{bound:.2f}"
    table = next(path for folder in case.parents if (path := folder / "expected.csv").exists())
    _rewrite(table, row | changes)
    return f"{plan.cost:.4f} in {plan.seconds:.1f} s, listed {row['cost']}; changed {changes}"


def _rewrite(table: Path, new: dict[str, str]) -> None:
    rows = csv.reader(table.read_text().splitlines())
    lines = (",".join(new.values() if row[0] == new["case"] else row) for row in rows)
    write_text(table, "\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", help="by default, all that are not proved")
    parser.add_argument("--seconds", type=float, default=30, help="for each case")
    parser.add_argument("--method", choices=("auto", "gasa", "exact"), default="auto")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    unproved = [name for name, row in expected(CASES).items() if row["status"] == "best known"]
    for name in options.cases or unproved:
        result = improve(name, method=options.method, time_limit=options.seconds, seed=options.seed)
        print(f"{name}: {result}", flush=True)


if __name__ == "__main__":
    main()
