"""Draw the standard suite, improve its plans and bounds, certify them, and write its table.

    python -m benchmarks.suite draw
    python -m benchmarks.suite search --seconds 30 --family vans --size 41 60

Every step saves after each instance and only ever improves what is stored, so it may be stopped
and run again. Time limits are in CPU seconds, so that a busy machine gives the same effort.
"""

import argparse
import json
import math
import time
from types import SimpleNamespace
from typing import Any
from unittest import mock

import cocharge
from cocharge import Depot, Instance, McvType, Plan
from cocharge.gaps.standard_suite import PLAN_SUFFIX, digest
from cocharge.solving.finishing import exceeds
from instances.cases import FAMILIES, SIZES, SUITE, SUITE_VERSION, bundled_file
from instances.plan import PLAN_FORMAT, proves_optimal
from instances.saving import write_json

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


def solved(instance: Instance, **options: Any) -> Plan:
    """`solve`, with its clock on the CPU time of this process."""
    # A deadline that is sent to a child process must stay on the clock that both share.
    shared = mock.patch("formulation.solvers.child.time", SimpleNamespace(monotonic=time.monotonic))
    with shared, mock.patch("time.monotonic", time.process_time):
        return cocharge.solve(instance, **options)


def search(name: str, options: argparse.Namespace) -> str:
    """One more run from the stored plan, with a new seed. The better plan and bound are kept."""
    instance, old = cocharge.load(bundled_file(name)), record(name)
    runs = old.get("runs", [])
    asked = {"method": options.method, "limit": options.seconds}
    is_done = any(asked.items() <= run.items() for run in runs) and not options.again
    if is_done or old.get("status") == "optimal":
        return "nothing to do"
    start = cocharge.best_known(instance) if old else None
    plan = solved(
        instance, method=options.method, time_limit=options.seconds, seed=len(runs), start=start
    )
    changes = {"runs": [*runs, asked | {"seed": len(runs), "seconds": round(plan.seconds, 1)}]}
    if plan.cost < old.get("cost", math.inf):
        changes |= plan.model_dump(mode="json", include={"cost", "routes", "transfers", "skipped"})
    if plan.lower_bound > old.get("lower_bound", -math.inf):
        changes |= {"lower_bound": plan.lower_bound, "bound_source": plan.bound_source}
    store(name, **changes)
    new = record(name)
    gap = 1 - new["lower_bound"] / new["cost"]
    return f"cost {new['cost']:.2f}, gap {gap:.2%}, in {plan.seconds:.1f} s"


def main() -> None:
    steps = {"draw": draw, "search": search}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("step", choices=steps)
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--size", nargs="+", type=int, choices=SIZES, default=SIZES)
    parser.add_argument("--seconds", type=float, default=30, help="for each instance")
    parser.add_argument("--method", choices=("auto", "gasa", "exact"), default="auto")
    parser.add_argument("--again", action="store_true", help="repeat a run that is on record")
    options = parser.parse_args()
    for size in options.size:
        for name in (f"{family}-{size}" for family in options.family):
            print(f"{name}: {steps[options.step](name, options)}", flush=True)


if __name__ == "__main__":
    main()
