"""Real roads: the distances against GraphHopper's, the time for the matrices, and solving on them.

python -m benchmarks.roads [trips] [matrices] [proofs] [moves]
"""

import argparse
import csv
import logging
import multiprocessing
import resource
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import osmium

import cocharge
from benchmarks.common import print_machine, print_table, public
from instances.generator import random_state
from instances.readers.roads.osm.extract import read_extract

Rows = Iterator[list[object]]


def fleet_on(
    path: Path, sevs: int, stations: int, seed: int = 0, per_spot: float = 2.0, **parameters: object
) -> cocharge.Instance:
    """A generated fleet at random nodes of a map's streets. It has no matrices yet.

    Charges and windows are drawn as by `generate`, for the time that the roads take.
    """
    extract, random = read_extract(path), Random(seed)
    nodes = np.unique(
        extract.tail[np.isin(extract.rank, (1, 2)) & ~extract.no_stopping & ~extract.private]
    )
    spots = max(1, round(sevs / per_spot))
    # Twice as many as are needed, since some lie on fragments.
    picks = extract.positions[[random.choice(nodes) for _ in range(2 * (1 + stations + spots))]]
    centre = np.argmin(np.abs(picks - np.median(picks, axis=0)).sum(axis=1))
    points = [{"lat": lat, "lon": lon} for lat, lon in picks.tolist()]
    depot = points.pop(centre)
    trial = cocharge.Instance(
        depot=depot, sevs=[{"id": str(k), "soc": 0} | point for k, point in enumerate(points)]
    )
    trial = cocharge.load(trial, roads=path, drop_unservable=True, merge_within=0)
    found = [({"lat": s.lat, "lon": s.lon}, trial.sev_number[s.id]) for s in trial.sevs]
    rules, cars = cocharge.Parameters(**parameters), []
    for k in range(sevs):
        point, place = found[stations + (k if k < spots else random.randrange(spots))]
        drive_min = max(trial.minutes(0, place), trial.minutes(place, 0))
        soc, earliest, latest = random_state(random, rules, drive_min, 56)
        cars.append({"id": str(k + 1), "soc": soc, "earliest": earliest, "latest": latest} | point)
    return cocharge.Instance(
        name=f"{path.name.split('.')[0]}-{sevs}",
        synthetic=True,
        parameters=rules,
        depot=depot,
        stations=[{"id": f"F{k + 1}"} | found[k][0] for k in range(stations)],
        sevs=cars,
    )


def write_grid(path: Path, side: int, block: int) -> None:
    """Streets on every `block`-th line of a square of `side` nodes, 50 m apart and a little astray.

    Every tenth street is a main road, and a third of the others are one-way.
    """
    random, lines = Random(0), range(0, side, block)
    with osmium.SimpleWriter(path) as writer:
        for row, column in product(range(side), repeat=2):
            if row % block == 0 or column % block == 0:
                lat, lon = (k + random.uniform(-0.2, 0.2) for k in (row, column))
                place = (11 + lon * 0.00067, 48 + lat * 0.00045)
                writer.add_node(osmium.osm.mutable.Node(id=1 + row * side + column, location=place))
        pieces = product(lines, (False, True), range(0, side - 1, 10))
        for number, (line, across, first) in enumerate(pieces, start=1):
            steps = range(first, min(first + 11, side))
            nodes = [1 + (line * side + k if across else k * side + line) for k in steps]
            street = line // block
            tags = {"highway": "residential" if street % 10 else "primary"}
            if street % 10 and street % 3 == 0:
                tags["oneway"] = "yes" if street % 2 else "-1"
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))


def trips(folder: Path) -> Rows:
    with (folder / "expected.csv").open() as table:
        for row in csv.DictReader(table):
            start, end = (
                {a: float(row[f"{e}_{a}"]) for a in ("lat", "lon")} for e in ("from", "to")
            )
            pair = cocharge.Instance(depot=start, sevs=[{"id": "1", "soc": 0} | end])
            ours = 1000 * cocharge.load(pair, roads=folder / row["file"]).km(0, 1)
            theirs = float(row["metres_by_fastest_route"])
            metres = (f"{value:,.0f}" for value in (1000 * pair.km(0, 1), theirs, ours))
            yield [row["file"], *metres, f"{ours / theirs - 1:+.2%}"]


def _timed_load(instance: cocharge.Instance, path: Path) -> tuple[float, float]:
    logging.disable()
    began = time.perf_counter()
    cocharge.load(instance, roads=path)
    seconds = time.perf_counter() - began
    reader = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss  # it reads a large map
    status = Path("/proc/self/status")
    if status.exists():  # there, `getrusage` would count what the parent process had used
        return seconds, max(reader, int(status.read_text().split("VmHWM:")[1].split()[0])) / 1024
    return seconds, max(reader, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 2**20


def _spread_over(path: Path, places: int) -> tuple[cocharge.Instance, int]:
    """Places some metres off random nodes of a generated map, and how many nodes that has."""
    nodes, random = read_extract(path).positions, np.random.default_rng(0)
    points = random.choice(nodes, places) + random.uniform(-2e-4, 2e-4, (places, 2))
    depot, *rest = ({"lat": lat, "lon": lon} for lat, lon in points.tolist())
    sevs = [{"id": str(k), "soc": 0} | point for k, point in enumerate(rest)]
    return cocharge.Instance(depot=depot, sevs=sevs), len(nodes)


def matrices(folder: Path | None) -> Rows:
    """Each load has a fresh process, so that its imports count and its peak memory is its own."""

    def row(name: str, path: Path, instance: cocharge.Instance, nodes: int) -> list[object]:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, mib = pool.apply(_timed_load, (instance, path))
        return [name, f"{nodes:,}", f"{len(instance.places):,}", f"{seconds:.1f}", f"{mib:,.0f}"]

    if folder is not None:
        path = folder / "andorra.osm.pbf"
        nodes = len(read_extract(path).positions)
        yield row("Andorra", path, fleet_on(path, 979, 20, per_spot=1), nodes)
    with TemporaryDirectory() as scratch:
        for name, side, block in (("blocks of 150 m", 949, 3), ("every node a crossing", 708, 1)):
            write_grid(path := Path(scratch, f"{block}.osm.pbf"), side, block)
            yield row(f"a grid, {name}", path, *_spread_over(path, 1000))


def proofs(folder: Path) -> Rows:
    for name, seed in product(("andorra.osm.pbf", "monaco.osm.gz"), range(3)):
        instance = cocharge.load(fleet_on(folder / name, 41, 4, seed), roads=folder / name)
        plan = cocharge.solve(instance, time_limit=60)
        yield [
            name,
            seed,
            plan.status,
            f"{plan.cost:.2f}",
            f"{plan.gap:.2%}",
            f"{plan.seconds:.1f}",
        ]


def moves(folder: Path) -> Rows:
    """The same fleet both ways. Straight lines get the speed at which the legs take as long."""
    for name in ("andorra.osm.pbf", "monaco.osm.gz"):
        fleet = fleet_on(folder / name, 1000, 20)
        on_roads, places = cocharge.load(fleet, roads=folder / name), np.arange(len(fleet.places))
        legs = places[:, None], places[None, :]
        kmh = 60 * fleet.km(*legs).sum() / on_roads.minutes(*legs).sum()
        straight, roads = map(_moves_per_second, (fleet.with_parameters(speed_kmh=kmh), on_roads))
        yield [name, f"{straight:,.0f}", f"{roads:,.0f}", f"{roads / straight:.2f}"]


def _moves_per_second(instance: cocharge.Instance) -> float:
    """Over a whole run of `gasa`, counted at the calls of its kernel, by processor time."""
    from heuristics.gasa import annealer

    kernel, made = annealer.anneal, []

    def counted(*arguments: Any) -> Any:
        made.append(arguments[4])
        return kernel(*arguments)

    cocharge.solve(instance, method="gasa", time_limit=0.1)  # loads the kernels
    with patch.object(annealer, "anneal", counted):
        began = time.process_time()
        cocharge.solve(instance, method="gasa", time_limit=10)
        return sum(made) / (time.process_time() - began)


def main() -> None:
    tables = {
        "trips": (trips, ("map", "straight m", "GraphHopper's m", "ours", "difference")),
        "matrices": (matrices, ("map", "road nodes", "places", "seconds", "peak MiB")),
        "proofs": (proofs, ("map", "seed", "status", "cost", "gap", "seconds")),
        "moves": (moves, ("map", "moves a second, straight", "on roads", "ratio")),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    chosen = parser.parse_args().tables or list(tables)
    if unknown := set(chosen) - tables.keys():
        parser.error(f"unknown table {min(unknown)}")
    logging.disable()
    print_machine()
    folder = public("roads")
    for name in chosen:
        rows, headings = tables[name]
        if folder is not None or name == "matrices":
            print_table(headings, rows(folder))


if __name__ == "__main__":
    main()
