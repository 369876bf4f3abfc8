"""GASA on the mixed-fleet instances of Golden et al. and Taillard, whose optima are known.

    python -m benchmarks.golden [NAME]... [--seconds S] [--seeds N]

A customer is an SEV whose battery is its demand, and a vehicle's capacity is an MCV's battery.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import cocharge
from benchmarks.common import expected, print_machine, print_table, public
from benchmarks.gasa import cost_by

CAPACITATED = cocharge.Parameters(
    scheme="mobile",
    windows="hard",
    recharge="none",
    horizon_min=2000,  # it never binds
    speed_kmh=60,
    service_min=0,
    max_parallel=1,
    mcv_kwh_per_km=0,
    early_cost_per_h=0,
    depot_price=0,
    station_price=0,
)


def golden_instance(path: Path) -> cocharge.Instance:
    """After the comments come the sizes, a line for each type, the depot and the customers."""
    lines = (line.split() for line in path.read_text().splitlines() if "//" not in line)
    head, *rows = ([float(word) for word in line] for line in lines if line)
    customers, types = int(head[0]), int(head[1])
    return cocharge.Instance(
        name=path.stem,
        parameters=CAPACITATED,
        mcv_types=[
            {
                "id": str(k),
                "count": int(count),
                "mcv_battery_kwh": capacity,
                "mcv_cost": fixed,
                "mcv_cost_per_km": per_km,
            }
            for k, (count, capacity, fixed, per_km) in enumerate(rows[:types], 1)
        ],
        depot={"x": rows[types][0], "y": rows[types][1]},
        sevs=[
            {"id": str(k), "x": x, "y": y, "soc": 0, "battery_kwh": demand}
            for k, (x, y, demand) in enumerate(rows[types + 1 :][:customers], 1)
        ],
    )


def rows(folder: Path, names: list[str], seconds: float, seeds: int) -> Iterator[list[object]]:
    listed, means, worsts = expected(folder), [], []
    for name in names or [name for name, row in listed.items() if row["customers"] == "50"]:
        instance, optimum = golden_instance(folder / f"{name}.txt"), float(listed[name]["optimum"])
        costs = [cost_by(instance, seconds, optimum + 0.005, seed) for seed in range(seeds)]
        gaps = [round(cost, 2) / optimum - 1 for cost in costs]  # the optima have two decimals
        means.append(fmean(gaps))
        worsts.append(max(gaps))
        yield [
            name,
            f"{optimum:.2f}",
            f"{fmean(costs):.2f}",
            f"{means[-1]:.2%}",
            f"{max(gaps):.2%}",
        ]
    yield ["all", "", "", f"{fmean(means):.2%}", f"{max(worsts):.2%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default, all of 50 customers")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if folder := public("golden"):
        if unknown := set(options.names) - set(expected(folder)):
            parser.error(f"no file is called {min(unknown)}")
        print_machine()
        headings = ["file", "optimum", "mean cost", "mean above it", "worst"]
        print_table(headings, rows(folder, options.names, options.seconds, options.seeds))


if __name__ == "__main__":
    main()
