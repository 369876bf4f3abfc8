"""How close the verified bounds come, and how long certificates take to make and to verify."""

import copy
import json
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import click

import cocharge
from benchmarks.common import CASES, expected, fresh_like, print_machine, print_table
from cocharge import Instance, Plan
from cocharge.solving.certifying import save_certificate

HEADINGS = ("cases", "limit (s)", "runs", "verified gap of 0", "widest verified gap")
HEADINGS += ("longest to make (s)", "longest to verify (s)", "largest (kB)")


def certificate_of(instance: Instance, plan: Plan, seconds: float) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        save_certificate(instance, plan, path := Path(folder, "proof.json"), seconds)
        return json.loads(path.read_text(encoding="utf-8"))


def altered(certificate: dict[str, Any], random: Random) -> dict[str, Any]:
    """A forgery, with a few parts changed, dropped, repeated or added. Its scope stays the same."""
    forged, n = copy.deepcopy(certificate), len(certificate["sevs"])
    scale = random.choice([1, 30, 1000, 1e8])

    def some(most: int) -> list[int]:
        return [k for k in range(most) if random.random() < 0.5]

    def price() -> float:
        return scale * random.random()

    def proof() -> dict[str, Any]:
        cuts = [[random.sample(range(n), 3), some(n), price()]] if n >= 3 else []
        return {
            "sevs": [price() for _ in range(n)], "route": price() - price(), "cuts": cuts,
            "splits": [price() for _ in some(4)], "types": [[0, price()] for _ in some(1)],
            "plugs": [[0, random.randrange(12), price()] for _ in some(1)], "battery": some(3),
            "drivers": [[m, price()] for m in some(20)] if random.random() < 0.3 else [],
        }  # fmt: skip

    def spots(item: Any) -> Iterator[tuple[Any, Any]]:
        for key in list(item) if isinstance(item, dict) else range(len(item)):
            yield item, key
            if isinstance(item[key], dict | list):
                yield from spots(item[key])

    forged["memory"] = forged["memory"] or [some(n) for _ in range(n)]
    if random.random() < 0.15:
        forged["infeasible"] = not forged.get("infeasible")
    if random.random() < 0.4:
        slot = random.randrange(12)
        count = random.choice([
            "mcvs", {"from": some(n + 1), "to": some(n)}, {"from": [n], "to": some(n), "type": 0},
            {"station": 0, "first": slot, "last": slot + random.randrange(6)},
            {"station": 0, "first": slot, "last": slot + 9, "sev": random.randrange(n + 1)},
        ])  # fmt: skip
        halves = [copy.deepcopy(random.choice([forged["tree"], {"proof": proof()}])) for _ in "ab"]
        forged["tree"] = {"count": count, "at": random.randrange(3)}
        forged["tree"] |= {"below": halves[0], "above": halves[1]}
    for _ in range(random.randrange(4)):
        if not (choices := [*spots(forged["tree"]), *spots(forged["memory"])]):
            break
        item, key = random.choice(choices)
        if isinstance(value := item[key], float):
            item[key] = random.choice([value * random.uniform(0.5, 2), value + price(), -value])
        elif isinstance(value, int):
            item[key] = value + random.choice([-1, 1, 2])
        elif isinstance(value, list):
            item[key] = random.choice([value[1:], value + value[:1], value[::-1]])
        else:
            item[key] = random.choice([{}, None, {"proof": proof()}])
    return forged


def groups(table: str) -> Iterator[tuple[str, float, list[Instance]]]:
    def load(name: str) -> Instance:
        return cocharge.load(CASES / f"{name}.json")

    if table == "small":
        rows = expected(CASES).items()
        names = [
            n for n, row in rows if n.startswith(("rules/", "fleet/")) and int(row["sevs"]) < 20
        ]
        yield "one for each rule", 10, [cocharge.load(CASES / name) for name in names]
    elif table == "41":
        listed = [load(f"full/city-41-{name}") for name in ("a", "b", "c", "d", "e", "dense")]
        yield "41 SEVs, the paper's setting", 60, listed
        yield "the same, fresh", 60, [fresh_like("full/city-41-a.json", seed) for seed in range(6)]
    else:
        yield table, 60, [load(f"{'full' if table.startswith('city') else 'hard'}/{table}")]


def row(name: str, seconds: float, instances: list[Instance]) -> list[object]:
    results = []
    for instance in instances:
        plan, began = cocharge.solve(instance, time_limit=seconds), time.process_time()
        certificate, made = certificate_of(instance, plan, seconds), time.process_time()
        result = cocharge.verify(instance, certificate, plan if plan.found else None)
        gap = result.gap if plan.found else float(result.bound < float("inf"))
        size = len(json.dumps(certificate)) / 1000
        results.append((gap, made - began, time.process_time() - made, size))
    gap, making, verifying, size = map(max, zip(*results, strict=True))
    closed = sum(result[0] <= 1e-6 for result in results)
    figures = f"{gap:.2%}", f"{making:.1f}", f"{verifying:.1f}", f"{size:.0f}"
    return [name, seconds, len(results), closed, *figures]


TABLES = (
    "small",
    "41",
    "city-100",
    "city-200",
    "small-van-20",
    "small-van-41",
    "cheap-stations-41",
)


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, type=click.Choice(TABLES))
def main(tables: tuple[str, ...]) -> None:
    print_machine()
    cocharge.compile_kernels()
    print_table(HEADINGS, (row(*group) for table in tables or TABLES for group in groups(table)))


if __name__ == "__main__":
    main()
