"""How long a large city waits for its first searched plan, with and without plugs and types."""

import argparse
import logging
import time
from contextlib import suppress

from benchmarks.common import print_machine, print_table
from cocharge import Instance, Progress, generate, solve

SKIP_COST, STATIONS, PLUGS = 200, 200, 4


def plain(sevs: int) -> Instance:
    city = generate(sevs, stations=STATIONS, area_km=20)
    return city.with_parameters(skip_cost=SKIP_COST)


def with_plugs_and_types(city: Instance, slot_min: float) -> Instance:
    """Nearly every SEV can reach every station, and the plugs have room for few of them."""
    types = [
        {
            "id": f"{kwh} kWh",
            "count": len(city.sevs) // 35,
            "mcv_battery_kwh": kwh,
            "mcv_cost": cost,
        }
        for kwh, cost in ((100, 80), (200, 90), (400, 100), (800, 120))
    ]
    stations = [station.replace(plugs=PLUGS) for station in city.stations]
    fleet = city.replace(stations=stations, mcv_types=types)
    return fleet.with_parameters(queue_cost_per_h=12, slot_min=slot_min)


class _Posted(Exception):
    """Ends a run that has shown what is measured."""


def seconds_to_first_plan(instance: Instance) -> float:
    """CPU time from the call until a plan is posted that beats the one that needs no search."""
    posted: dict[float, float] = {}

    def listen(progress: Progress) -> None:
        if progress.cost is not None:
            posted.setdefault(progress.cost, time.process_time() - began)
        if len(posted) > 1:
            raise _Posted

    began = time.process_time()
    with suppress(_Posted):
        solve(instance, method="gasa", iterations=1, progress=listen)
    return list(posted.values())[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2_500, 5_000, 10_000, 20_000])
    sizes = parser.parse_args().sizes
    logging.disable(logging.WARNING)
    print_machine()
    solve(generate(5), method="gasa", iterations=1)  # compiles

    def row(sevs: int) -> list[str]:
        city = plain(sevs)
        cases = city, with_plugs_and_types(city, 15), with_plugs_and_types(city, 0.01)
        return [f"{sevs:,}", *(f"{seconds_to_first_plan(case):.2f}" for case in cases)]

    headings = "SEVs", "plain (s)", "plugs and types (s)", "and `slot_min=0.01` (s)"
    print_table(headings, map(row, sizes))


if __name__ == "__main__":
    main()
