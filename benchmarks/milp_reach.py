"""How far the MILP reaches, by size, with and without our strengthening."""

from collections.abc import Iterator
from statistics import mean, median

import click

import cocharge
from benchmarks.common import CASES, expected, fresh_like, print_machine, print_table


def summary(plans: list[cocharge.Plan]) -> list[str]:
    proved = sum(plan.status == "optimal" for plan in plans)
    gaps = [1.0 if plan.gap is None else plan.gap for plan in plans]
    seconds = [plan.seconds or 0.0 for plan in plans]
    return [
        f"{proved}/{len(plans)}",
        f"{median(seconds):.1f}",
        f"{max(seconds):.1f}",
        f"{mean(gaps):.1%}",
    ]


def by_size(
    sizes: list[int], seeds: int, seconds: float, choices: list[bool]
) -> Iterator[list[object]]:
    for size in sizes:
        cities = [cocharge.generate(size, seed=seed, area_km=20) for seed in range(seeds)]
        row: list[object] = [size]
        for strengthen in choices:
            options = {"method": "milp", "time_limit": seconds, "strengthen": strengthen}
            row += summary([cocharge.solve(city, **options) for city in cities])
        yield row


def reference_cases() -> Iterator[list[object]]:
    listed = {name: row | {"case": name} for name, row in expected(CASES).items()}
    for folder in ("rules/", "small/", "fleet/"):
        rows = [r for n, r in listed.items() if n.startswith(folder) and int(r["sevs"]) <= 10]
        plans = [
            cocharge.solve(cocharge.load(CASES / r["case"]), method="milp", time_limit=30)
            for r in rows
        ]
        agree = sum(
            plan.status == row["status"] and abs((plan.cost or 0) - float(row["cost"] or 0)) < 1e-3
            for plan, row in zip(plans, rows, strict=True)
        )
        yield [folder, f"{agree}/{len(rows)}", f"{max(plan.seconds or 0 for plan in plans):.1f}"]


def with_a_start(seconds: float) -> Iterator[list[object]]:
    """Cases that the MILP alone is far from solving. The fresh ones were not tuned on."""
    names = (
        "small/city-20-soft",
        "small/city-20-hard",
        "hard/small-van-20",
        "hard/cheap-stations-20",
    )
    groups = {"listed": [cocharge.load(CASES / f"{name}.json") for name in names]}
    groups["listed"].append(cocharge.load("night-shift"))
    groups["fresh"] = [fresh_like(f"{names[k % 4]}.json", k) for k in (0, 2, 3, 6, 10)]
    for name, cases in groups.items():
        excess = [
            cocharge.solve(case, method="milp", time_limit=seconds).cost
            / cocharge.solve(case).lower_bound
            for case in cases
        ]
        yield [name, len(cases), seconds, f"{max(excess) - 1:.2%}"]


@click.command(help=__doc__)
@click.option("--sizes", default="6,8,10,12,15,20", show_default=True)
@click.option("--seeds", default=6, show_default=True)
@click.option("--time-limit", default=15.0, show_default=True)
@click.option("--plain/--no-plain", default=True, help="Also run without the strengthening.")
def main(sizes: str, seeds: int, time_limit: float, plain: bool) -> None:
    print_machine()
    print_table(("cases of up to 10 SEVs", "proved as listed", "slowest, s"), reference_cases())
    print_table(("18 to 20 SEVs", "cases", "limit (s)", "most above the optimum"), with_a_start(10))
    choices = [False, True] if plain else [True]
    columns = [
        f"{'strengthened' if strengthen else 'plain'}: {name}"
        for strengthen in choices
        for name in ("proved", "median s", "slowest s", "mean gap")
    ]
    print_table(
        ("SEVs", *columns), by_size([int(n) for n in sizes.split(",")], seeds, time_limit, choices)
    )


if __name__ == "__main__":
    main()
