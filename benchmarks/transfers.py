"""Cases with stations' own power and with drivers: the results of each method, in CPU time.

python -m benchmarks.transfers [listed | proofs | large]... [--fresh N]
"""

import argparse
import logging
import math
import time

from benchmarks.common import CASES, expected, fresh_like, print_machine, print_table
from cocharge import Instance, Plan, Progress, check, load, solve

FOLDER = CASES / "transfers"
PROOF_S, SEARCH_S, LARGE_S, FIRST_PLAN_S = 60, 1, 120, 5
MOST_GAP = {"drivers-100": 0.03, "drivers-1000": 0.05}


def timed(instance: Instance, method: str, limit: float) -> tuple[Plan, float, float]:
    """The checked plan, with the CPU seconds until the first plan and until the end."""
    first, began = math.inf, time.process_time()

    def listen(progress: Progress) -> None:
        nonlocal first
        if progress.cost is not None:
            first = min(first, time.process_time() - began)

    plan = solve(instance, method=method, time_limit=limit, threads=1, progress=listen)
    seconds = time.process_time() - began
    if plan.found and not (verdict := check(instance, plan)).ok:
        raise SystemExit(f"{method} on {instance.name}: {verdict}")
    return plan, min(first, seconds), seconds


def met(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def listed_row(name: str, listed: dict[str, str]) -> list[str]:
    instance, row = load(FOLDER / name), [name, listed["cost"] or listed["status"]]
    for method, limit in (("milp", PROOF_S), ("exact", PROOF_S), ("gasa", SEARCH_S)):
        plan, _, seconds = timed(instance, method, limit)
        is_right = not plan.found
        if listed["cost"]:
            is_right = plan.found and abs(plan.cost - float(listed["cost"])) < 1e-3
        is_proved = method == "gasa" or plan.status == listed["status"]
        row.append(f"{met(is_right and is_proved)}, {seconds:.2f}")
    return row


def proof_row(instance: Instance) -> list[object]:
    plan, _, seconds = timed(instance, "auto", PROOF_S)
    figures = [f"{plan.cost:.2f}", f"{plan.gap:.2%}"] if plan.found else ["", ""]
    is_proved = plan.status in ("optimal", "infeasible")
    return [instance.name, plan.status, *figures, f"{seconds:.1f}", met(is_proved)]


def large_row(name: str) -> list[object]:
    plan, first, seconds = timed(load(FOLDER / f"{name}.json"), "auto", LARGE_S)
    if not plan.found:
        return [name, "", "", "", "", f"{seconds:.0f}", met(False)]
    figures = [f"{plan.cost:.2f}", f"{plan.lower_bound:.2f}", f"{plan.gap:.2%}", f"{seconds:.0f}"]
    return [
        name,
        f"{first:.2f}",
        *figures,
        met(first <= FIRST_PLAN_S and plan.gap <= MOST_GAP[name]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    known = ["listed", "proofs", "large"]
    parser.add_argument("tables", nargs="*", help=f"some of {known}; by default all")
    parser.add_argument("--fresh", type=int, default=5, help="cases like drivers-41")
    options = parser.parse_args()
    tables = options.tables or known
    if unknown := set(tables) - set(known):
        parser.error(f"no table {min(unknown)}; choose from {known}")
    logging.disable(logging.WARNING)
    print_machine()
    small = load(FOLDER / "drivers-41.json")
    solve(small, time_limit=2)  # compiles

    if "listed" in tables:
        rows = (listed_row(name, row) for name, row in expected(FOLDER).items())
        print_table(["case", "listed", "`milp` (s)", "`exact` (s)", "`gasa` (s)"], rows)
    if "proofs" in tables:
        fresh = [fresh_like("transfers/drivers-41.json", seed) for seed in range(options.fresh)]
        headings = ["case", "status", "cost", "gap", "seconds", "target"]
        print_table(headings, map(proof_row, [small, *fresh]))
    if "large" in tables:
        headings = ["case", "first plan (s)", "cost", "bound", "gap", "seconds", "target"]
        print_table(headings, map(large_row, MOST_GAP))


if __name__ == "__main__":
    main()
