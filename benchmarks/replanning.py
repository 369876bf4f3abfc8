"""The three targets of `replan`: python -m benchmarks.replanning [SECONDS OF THE LONG RUN]"""

import sys
import time
from collections.abc import Iterator
from random import Random
from typing import Any

from benchmarks.common import print_machine, print_table
from cocharge import Instance, Plan, Replan, best_known, check, compile_kernels, load, replan

NOW = 150


def events(instance: Instance, plan: Plan) -> dict[str, Any]:
    """Two cars are rented, five more are low, one van is 25 minutes behind and one has failed."""
    random = Random(0)
    to_come = [s for s in plan.stops if s.kind == "service" and s.start > NOW]
    late, broken = random.sample(sorted({stop.mcv for stop in to_come}), 2)
    gone = {stop.id for stop in random.sample(to_come, 2)}
    gone |= {
        s.id for s in plan.stops if s.kind == "service" and s.start < NOW - 25 * (s.mcv == late)
    }
    gone |= {trip.sev for trip in plan.trips if trip.leave < NOW}
    near = sorted(instance.sevs, key=lambda sev: instance.km(0, instance.sev_number[sev.id]))
    new = [
        sev.replace(id=f"new {k}", x=(sev.x or 0) + 0.5, earliest=NOW, latest=NOW + 90)
        for k, sev in enumerate(random.sample(near[: len(near) // 2], 5))
    ]
    cars = [sev for sev in instance.sevs if sev.id not in gone] + new
    return {
        "late": {f"MCV{late}": 25},
        "out_of_service": [f"MCV{broken}"],
        "cars": instance.replace(sevs=cars),
    }


def run(name: str, seconds: float, disturbed: bool) -> list[object]:
    plan = best_known(instance := load(name))
    assert plan is not None
    given = events(instance, plan) if disturbed else {}
    wall, cpu = time.monotonic(), time.process_time()
    result: Replan = replan(instance, plan, NOW, time_limit=seconds, **given)
    wall, cpu = time.monotonic() - wall, time.process_time() - cpu
    assert result.cost is not None, result.plan.reason
    assert check(result.instance, result.plan).ok
    out = sum(kind.start_depot is not None for kind in result.instance.mcv_types)
    repaired = f"{result.repaired_cost.total:.2f}" if result.repaired_cost else "none"
    costs = f"{result.planned_cost:.2f}", repaired, f"{result.cost.total:.2f}"
    ending = f"{result.cost.to_come:.2f}", result.plan.status, f"{wall:.1f}", f"{cpu:.1f}"
    return [name, "yes" if disturbed else "no", out, f"{seconds:g}", *costs, *ending]


def rows(long_seconds: float) -> Iterator[list[object]]:
    yield run("paper-100", 2, False)
    yield run("paper-100", 10, True)
    yield run("paper-1000", 9, True)
    yield run("paper-100", long_seconds, True)


if __name__ == "__main__":
    compile_kernels()
    print_machine()
    headings = "case, events, vans out, limit (s), old plan, repaired, night, of it to come"
    headings += ", status, wall s, CPU s"
    print_table(headings.split(", "), rows(float(sys.argv[1]) if sys.argv[1:] else 120))
