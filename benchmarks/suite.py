"""Draw the standard suite, improve its plans and bounds, certify them, and write its table.

    python -m benchmarks.suite draw
    python -m benchmarks.suite search --seconds 30 --family vans --size 41 60
    python -m benchmarks.suite certify --seconds 10 --verifying 20
    python -m benchmarks.suite table

Every step saves after each instance and only ever improves what is stored, so it may be stopped
and run again. Time limits are in CPU seconds, so that a busy machine gives the same effort.
"""

import argparse
import gzip
import json
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import cocharge
from benchmarks.common import ROOT
from cocharge import Depot, Instance, McvType
from cocharge.gaps.standard_suite import PLAN_SUFFIX, digest
from cocharge.solving.certifying import save_certificate
from cocharge.solving.finishing import exceeds
from instances.cases import FAMILIES, SIZES, SUITE, SUITE_VERSION, bundled_file
from instances.plan import PLAN_FORMAT, proves_optimal, relative_gap
from instances.saving import atomic_path, write_json, write_text
from instances.solving.run import Run
from instances.solving.tuning import Tuning

PAGE = ROOT / "docs" / "suite.md"
TABLE_HEADING = "## Best known values\n"  # the page's last section, which is all generated
CERTIFICATE_SUFFIX = ".certificate.json.gz"
CERTIFIED_UP_TO = 200
VERIFIER_WORK_PER_SECOND = 1.4e6  # roughly, in the unit of `Tuning.verifying_work`

ABOUT = {
    "paper": "the paper's parameters, with soft windows",
    "hard": "the paper's parameters, with hard windows",
    "hubs": "about ten SEVs share each parking spot",
    "vans": "small vans, which recharge on the way",
    "free": "SEVs may be served at any time",
    "fleet": "vans and trucks from two depots, few plugs, and SEVs that may be skipped",
}


def drawn(name: str) -> Instance:
    """The recipe of an instance. Each has its own seed, on which no solver was tuned."""
    family, size = SUITE[name]
    options: dict[str, Any] = {
        "hard": {"parameters": {"windows": "hard"}},
        "hubs": {"area_km": 20, "per_spot": min(10, size / 3)},
        "vans": {
            "area_km": 20,
            "parameters": {"mcv_battery_kwh": 150, "max_parallel": 2, "mcv_cost": 60},
        },
        "fleet": {
            "area_km": 20,
            "window_min": 90,
            "parameters": {
                "target_soc": 0.8, "service_min": 5, "charge_kw": 60, "transfer_charge_min": 45,
                "queue_cost_per_h": 6, "skip_cost": 120, "recharge": "depot",
            },
        },
    }.get(family, {})  # fmt: skip
    city = cocharge.generate(size, seed=10_000 * (1 + FAMILIES.index(family)) + size, **options)
    if family == "free":
        city = city.replace(sevs=[sev.replace(earliest=0, latest=None) for sev in city.sevs])
    if family == "fleet":
        city = _with_a_real_fleet(city)
    about = f"Synthetic. From the cocharge suite, version {SUITE_VERSION}: {ABOUT[family]}."
    return city.replace(name=name, description=about)


def _with_a_real_fleet(city: Instance) -> Instance:
    size = len(city.sevs)
    plugs = math.ceil(size / (12 * len(city.stations)))
    van = McvType(
        id="van", count=math.ceil(size / 20), depot="north", mcv_battery_kwh=160,
        mcv_kwh_per_km=0.15, mcv_cost=70, max_parallel=2,
    )  # fmt: skip
    truck = McvType(
        id="truck", count=math.ceil(size / 40), earliest=60, mcv_battery_kwh=500,
        mcv_kwh_per_km=0.5, mcv_cost=110, max_parallel=4,
    )  # fmt: skip
    return city.replace(
        depots=[Depot(id="north", x=3, y=17)],
        mcv_types=[van, truck],
        stations=[site.replace(plugs=plugs + k % 2) for k, site in enumerate(city.stations)],
    )


def draw(name: str, options: argparse.Namespace) -> str:
    """Write an instance that is missing. One that is there is frozen, and is only compared."""
    path, instance = bundled_file(name), drawn(name)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        instance.save(path)
    if digest(cocharge.load(path)) != digest(instance):
        raise SystemExit(f"{name}: the recipe no longer gives the frozen instance")
    return digest(instance)


def record(name: str) -> dict[str, Any]:
    """The stored plan file. Its further keys say what effort went into it."""
    path = bundled_file(name, PLAN_SUFFIX)
    return json.loads(path.read_text()) if path.exists() else {}


def store(name: str, **changes: Any) -> None:
    content = {"format": PLAN_FORMAT, "status": None} | record(name) | changes
    cost, bound = content["cost"], content["lower_bound"]
    if exceeds(max(bound, content.get("verified_bound", 0)), cost):
        raise SystemExit(f"{name}: a bound is above the checked cost of {cost}")
    content["lower_bound"] = min(bound, cost)
    content["status"] = "optimal" if proves_optimal(cost, bound) else "feasible"
    decisions = {key: content.pop(key) for key in ("routes", "transfers", "skipped")}
    write_json(bundled_file(name, PLAN_SUFFIX), content | decisions)


@contextmanager
def cpu_clock() -> Iterator[None]:
    """Within this, every time limit counts the CPU time of this process."""
    # A deadline that is sent to a child process must stay on the clock that both share.
    shared = mock.patch("formulation.solvers.child.time", SimpleNamespace(monotonic=time.monotonic))
    with shared, mock.patch("time.monotonic", time.process_time):
        yield


def search(name: str, options: argparse.Namespace) -> str:
    """One more run from the stored plan, with a new seed. The better plan and bound are kept."""
    instance, old = cocharge.load(bundled_file(name)), record(name)
    runs = old.get("runs", [])
    asked = {"method": options.method, "limit": options.seconds}
    is_done = any(asked.items() <= run.items() for run in runs) and not options.again
    if is_done or old.get("status") == "optimal":
        return "nothing to do"
    start = cocharge.best_known(instance) if old else None
    plan = cocharge.solve(
        instance, method=options.method, time_limit=options.seconds, seed=len(runs), start=start
    )
    changes = {"runs": [*runs, asked | {"seed": len(runs), "seconds": round(plan.seconds, 1)}]}
    if plan.cost < old.get("cost", math.inf):
        changes |= plan.model_dump(mode="json", include={"cost", "routes", "transfers", "skipped"})
    if plan.lower_bound > old.get("lower_bound", -math.inf):
        changes |= {"lower_bound": plan.lower_bound, "bound_source": plan.bound_source}
    store(name, **changes)
    new = record(name)
    gap = relative_gap(new["cost"], new["lower_bound"])
    return f"cost {new['cost']:.2f}, gap {gap:.2%}, in {plan.seconds:.1f} s"


def stored_certificate(name: str) -> dict[str, Any]:
    return json.loads(gzip.decompress(bundled_file(name, CERTIFICATE_SUFFIX).read_bytes()))


def certify(name: str, options: argparse.Namespace) -> str:
    """Make a certificate and verify it. It is kept if it gives more than the stored one."""
    instance, old = cocharge.load(bundled_file(name)), record(name)
    runs, before = old.get("certifying_runs", []), old.get("verified_bound", 0.0)
    asked = {"limit": options.seconds, "verifying": options.verifying}
    is_done = asked in runs and not options.again
    if is_done or len(instance.sevs) > CERTIFIED_UP_TO or proves_optimal(old["cost"], before):
        return "nothing to do"
    tuning = Tuning(verifying_work=VERIFIER_WORK_PER_SECOND * options.verifying)
    tuned = mock.patch("cocharge.solving.certifying.Run", partial(Run, tuning=tuning))
    with tuned, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        if save_certificate(instance, cocharge.best_known(instance), path, options.seconds):
            raise KeyboardInterrupt
        content = json.loads(path.read_text())
    began = time.process_time()
    bound = cocharge.verify(instance, content).bound
    seconds = round(time.process_time() - began, 1)
    if exceeds(bound, old["cost"]):
        raise SystemExit(f"{name}: the verified bound {bound} is above a checked cost")

    changes: dict[str, Any] = {"certifying_runs": [*runs, asked]}
    if bound > before:
        with atomic_path(bundled_file(name, CERTIFICATE_SUFFIX)) as draft:
            draft.write_bytes(gzip.compress(json.dumps(content).encode(), mtime=0))
        changes |= {"verified_bound": bound, "verifying_seconds": seconds}
    if bound > old["lower_bound"]:
        changes |= {"lower_bound": bound, "bound_source": "a verified certificate"}
    store(name, **changes)
    return f"verified gap {relative_gap(old['cost'], bound):.2%}, verified in {seconds} s"


def verify(name: str, options: argparse.Namespace) -> str:
    """Work out the published bound again from the stored certificate."""
    if (published := record(name).get("verified_bound")) is None:
        return "no certificate"
    bound = cocharge.verify(cocharge.load(bundled_file(name)), stored_certificate(name)).bound
    if exceeds(published, bound):
        raise SystemExit(f"{name}: its certificate gives {bound}, not {published}")
    return f"verified {bound}"


def page() -> str:
    """The manual's page, with its table made from the stored values."""
    headings = ["instance", "best cost", "proved bound", "gap", "verified bound", "verified gap"]
    headings += ["search given (s)", "used (s)", "certifying given (s)", "verifying (s)"]
    rows = [headings, ["---"] * len(headings), *map(_row, SUITE)]
    prose = PAGE.read_text(encoding="utf-8").partition(TABLE_HEADING)[0]
    return f"{prose}{TABLE_HEADING}\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _row(name: str) -> list[str]:
    stored = record(name)
    cost, row = stored["cost"], [name, f"{stored['cost']:.2f}"]
    for bound in (stored["lower_bound"], stored.get("verified_bound")):
        if bound is None:
            row += ["", ""]
            continue
        gap = "optimal" if proves_optimal(cost, bound) else f"{relative_gap(cost, bound):.2%}"
        row += [f"{math.floor(100 * bound) / 100:.2f}", "<0.01%" if gap == "0.00%" else gap]
    row += [f"{sum(run[key] for run in stored['runs']):.1f}" for key in ("limit", "seconds")]
    if "verified_bound" not in stored:
        return [*row, "", ""]
    given = sum(run["limit"] for run in stored["certifying_runs"])
    return [*row, f"{given:g}", f"{stored['verifying_seconds']:.1f}"]


def main() -> None:
    steps = {"draw": draw, "search": search, "certify": certify, "verify": verify}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("step", choices=[*steps, "table"])
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--size", nargs="+", type=int, choices=SIZES, default=SIZES)
    parser.add_argument("--seconds", type=float, default=30, help="for each instance")
    parser.add_argument("--method", choices=("auto", "gasa", "exact"), default="auto")
    parser.add_argument(
        "--verifying", type=float, default=60, help="about the most seconds that verifying may take"
    )
    parser.add_argument("--again", action="store_true", help="repeat a run that is on record")
    options = parser.parse_args()
    if options.step == "table":
        write_text(PAGE, page())
        return
    with cpu_clock():
        for name in (f"{family}-{size}" for size in options.size for family in options.family):
            print(f"{name}: {steps[options.step](name, options)}", flush=True)


if __name__ == "__main__":
    main()
