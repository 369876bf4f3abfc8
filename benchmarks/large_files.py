"""Whether reading, checking, printing and reporting grow linearly with the number of SEVs.

A second table times input at the limits of width and length. A third has small files that would
swell in memory, each read by a process of its own under a cap of 2 GB.

python -m benchmarks.large_files [--sevs 1000 10000]
"""

import argparse
import csv
import gc
import gzip
import json
import logging
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pandas as pd

from benchmarks.common import print_machine, print_table
from cocharge.reports.page import save_report
from instances.checker import check, with_replay
from instances.errors import InputError
from instances.generator import generate
from instances.instance import Instance
from instances.plan import Plan, Route, Service
from instances.readers import load, load_plan
from instances.readers.tables import headings
from instances.readers.tables.grid import MAX_COLUMNS

CAP_BYTES = 2 * 10**9
RSS_PER_MIB = 2**20 if sys.platform == "darwin" else 2**10
KM_PER_DEGREE = 111.2
DEPOT = (0.06, 0.28)  # of the tables and the feed, which put the city at the equator


def quick_plan(city: Instance) -> Plan:
    """A valid plan without a search: each spot's SEVs share MCVs, in order of their windows."""
    rules, routes = city.parameters, []
    spots: dict[tuple, list] = {}
    for sev in sorted(city.sevs, key=lambda sev: sev.earliest):
        spots.setdefault((sev.x, sev.y), []).append(sev)
    for spot, sevs in spots.items():
        driving_kwh = 2 * math.dist(spot, (city.depot.x, city.depot.y)) * rules.mcv_kwh_per_km
        for first in range(0, len(sevs), rules.max_parallel):
            group = sevs[first : first + rules.max_parallel]
            need = sum(city.battery_kwh(sev) * (1 - sev.soc) for sev in group)
            visits = [Service(sev=sev.id, start=sev.earliest) for sev in group]
            routes.append(Route(depart=0, load_kwh=need + driving_kwh, visits=visits))
    return Plan(routes=routes)


def save_table(rows: list[list], stem: Path, workbook: bool = False) -> None:
    with stem.with_suffix(".csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    if workbook:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(stem.with_suffix(".xlsx"))


def save_fleet(city: Instance, folder: Path) -> None:
    """The city as instance JSON, CSV, xlsx and a GBFS feed."""
    city.save(folder / "city.json")
    header = ["Vehicle ID", "Lat", "Lng", "SoC %", "From", "To"]
    rows = [
        [
            s.id,
            s.y / KM_PER_DEGREE,
            s.x / KM_PER_DEGREE,
            round(100 * s.soc, 1),
            s.earliest,
            s.latest,
        ]
        for s in city.sevs
    ]
    save_table([header, *rows], folder / "fleet", workbook=True)
    vehicles = [
        {"vehicle_id": label, "lat": lat, "lon": lon, "current_fuel_percent": percent / 100}
        for label, lat, lon, percent, *_ in rows
    ]
    feed = {"version": "3.0", "data": {"vehicles": vehicles}}
    (folder / "vehicle_status.json").write_text(json.dumps(feed))


def timings(sevs: int, folder: Path) -> dict[str, float]:
    city = generate(sevs)
    save_fleet(city, folder)
    frame = pd.read_csv(folder / "fleet.csv")
    bare = quick_plan(city)
    verdict = check(city, bare)
    if not verdict.ok:
        raise SystemExit(f"the plan to measure with is {verdict}")
    plan = with_replay(city, bare, verdict)
    plan.save(folder / "plan.json")
    steps: dict[str, Callable[[], object]] = {
        "read instance JSON": lambda: load(folder / "city.json"),
        "read CSV": lambda: load(folder / "fleet.csv", depot=DEPOT),
        "read xlsx": lambda: load(folder / "fleet.xlsx", depot=DEPOT),
        "read a DataFrame": lambda: load(frame, depot=DEPOT),
        "read GBFS": lambda: load(folder, depot=DEPOT),
        "merge within 100 m": lambda: load(city, merge_within=100),
        "read a plan": lambda: load_plan(folder / "plan.json"),
        "check": lambda: check(city, plan),
        "print": lambda: str(plan),
        "HTML report": lambda: save_report(city, plan, folder / "plan.html"),
    }
    return {
        name: least_seconds(step, 1 if name == "HTML report" else 3) for name, step in steps.items()
    }


def least_seconds(step: Callable[[], object], runs: int) -> float:
    """Each run starts with nothing to collect, or it may pay for an earlier step's garbage."""
    seconds = []
    for _ in range(runs):
        gc.collect()
        began = time.perf_counter()
        step()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def limit_timings(folder: Path) -> dict[str, float]:
    """Tables that are as wide as is allowed or far wider, and a list of a whole country."""

    def wide(columns: int) -> list[list[object]]:
        extra = range(columns - 4)
        cars = [[f"car {n}", 0.1, 0.1, 20 + n, *(f"r{n}c{k}" for k in extra)] for n in range(5)]
        return [["id", "lat", "lon", "soc", *(f"Sensor {k} (min)" for k in extra)], *cars]

    def refused(path: Path) -> None:
        with suppress(InputError):
            load(path, depot=DEPOT)
            raise SystemExit(f"{path.name} should have been refused")

    random = Random(0)
    stations = [[f"s{k}", random.uniform(-9, 9), random.uniform(-9, 9), 2] for k in range(80_000)]
    save_table(wide(MAX_COLUMNS), folder / "wide", workbook=True)
    save_table(wide(300_000), folder / "too wide")
    save_table([["id", "lat", "lon", "plugs"], *stations], folder / "country")
    save_fleet(generate(300), folder)
    frame = pd.read_csv(folder / "wide.csv")
    steps: dict[str, Callable[[], object]] = {
        "refuse a CSV of 300,000 columns": lambda: refused(folder / "too wide.csv"),
        "read 5 rows of 16,384 columns: CSV": lambda: load(folder / "wide.csv", depot=DEPOT),
        "the same as xlsx": lambda: load(folder / "wide.xlsx", depot=DEPOT),
        "the same as a DataFrame": lambda: load(frame, depot=DEPOT),
        "cut 80,000 stations to the reach of 300 SEVs": lambda: load(
            folder / "fleet.csv", stations=folder / "country.csv", depot=DEPOT
        ),
    }
    seconds = {}
    for name, step in steps.items():
        for cached in (headings.meanings, headings.name_and_unit):  # as in a fresh process
            cached.cache_clear()
        seconds[name] = least_seconds(step, 1)
    return seconds


def save_swelling_files(folder: Path) -> dict[str, list[str]]:
    """The arguments of `convert` for each."""

    def records(name: str, content: object) -> list[str]:
        (folder / name).write_text(json.dumps(content))
        return [name]

    def sheet(name: str, row: bytes, rows: int) -> list[str]:
        with (
            ZipFile(folder / "fleet.xlsx") as plain,
            ZipFile(folder / name, "w", ZIP_DEFLATED) as swollen,
        ):
            for part in plain.namelist():
                more = b"<row>%s</row>" % row * rows + b"</sheetData>"
                swollen.writestr(part, plain.read(part).replace(b"</sheetData>", more))
        return [name]

    def roads(name: str, megabyte: bytes, count: int) -> list[str]:
        (folder / name).write_bytes(
            gzip.compress(b'<osm version="0.6">') + gzip.compress(megabyte) * count
        )
        return ["fleet.csv", "--roads", name]

    keys = {f"key{k}": k for k in range(5_000)}
    cars = [{"id": f"c{k}", "lat": 0.1, "lon": 0.1, "soc": 20} for k in range(50_000)]
    (folder / "commas.csv").write_text((folder / "fleet.csv").read_text() + "," * 200_000_000)
    (folder / "lists.json").write_text("[" + "[]," * 80_000_000 + "[]]")
    return {
        "JSON: 5,000 keys above 50,000 cars": records("a.json", [keys | {"cars": cars}]),
        "the same above 20,000 cars": records("b.json", [keys | {"cars": cars[:20_000]}]),
        "the same above 5,000 lists": records("c.json", [keys | {f"{k}s": [{}] for k in keys}]),
        "80 million empty lists": ["lists.json"],
        "xlsx: a row of 60 million empty cells": sheet("a.xlsx", b"<c/>" * 60_000_000, 1),
        "4,000 rows of 16,000 empty cells": sheet("b.xlsx", b"<c/>" * 16_000, 4_000),
        "20 million empty rows": sheet("c.xlsx", b"", 20_000_000),
        "CSV: a row of 200 million empty cells": ["commas.csv"],
        ".osm.gz of 5 MB that unpacks to 5 GB": roads("a.osm.gz", b" " * 10**6, 5_000),
    }


def under_cap(arguments: list[str], folder: Path) -> list[str]:
    """How `convert` ends, its CPU seconds and its peak MiB."""
    # A child that is forked from a large process counts that one's peak as its own.
    program = f"""import os, resource, subprocess, sys
resource.setrlimit(resource.RLIMIT_AS, ({CAP_BYTES}, {CAP_BYTES}))
code = subprocess.call([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(code, used.ru_utime + used.ru_stime, used.ru_maxrss)"""
    command = ["-m", "cocharge", "convert", *arguments, "--depot", "{},{}".format(*DEPOT)]
    ended = subprocess.run(
        [sys.executable, "-c", program, *command], cwd=folder, capture_output=True, text=True
    )
    code, seconds, peak = map(float, ended.stdout.split())
    if code not in (0, 2):
        raise SystemExit(f"{arguments} ended with code {code:g}: {ended.stderr}")
    outcome = ended.stderr.strip().rpartition(": ")[2] if code else "read"
    return [outcome, f"{seconds:.1f}", f"{peak / RSS_PER_MIB:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sevs", type=int, nargs=2, default=[1_000, 10_000])
    sizes = parser.parse_args().sevs
    logging.getLogger("cocharge").setLevel(logging.ERROR)
    print_machine()
    with TemporaryDirectory() as folder:
        timings(20, Path(folder))  # so that no import is timed
        small, large = (timings(sevs, Path(folder)) for sevs in sizes)
        report_mib = (Path(folder) / "plan.html").stat().st_size / 2**20
        limits = limit_timings(Path(folder))
        peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_PER_MIB
        files = save_swelling_files(Path(folder))
        swelling = [[name, *under_cap(files[name], Path(folder))] for name in files]
    print_table(
        ["synthetic city", *(f"{sevs:,} SEVs (s)" for sevs in sizes), "ratio"],
        (
            [name, f"{small[name]:.3f}", f"{large[name]:.3f}", f"{large[name] / small[name]:.1f}"]
            for name in small
        ),
    )
    print(f"Linear growth is a ratio of {sizes[1] / sizes[0]:g}.")
    print(f"Peak memory {peak_mib:.0f} MiB; the larger report is {report_mib:.1f} MiB.\n")
    print_table(["at the limits", "seconds"], ([name, f"{s:.2f}"] for name, s in limits.items()))
    print_table(["under a cap of 2 GB", "outcome", "CPU seconds", "peak MiB"], swelling)


if __name__ == "__main__":
    main()
