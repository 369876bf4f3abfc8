"""Every method against the others and against brute force, on random cases over all the rules.

Two cases in five have all their prices scaled, by 1e-4 to 1e6, and one has a huge price beside
tiny ones.

A claim is false if its plan fails the check, if its bound is above the cost of any valid plan, or
if it says `infeasible` of a case that has one. Exits 1 if there is such a claim.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from itertools import count
from random import Random
from typing import Any, NamedTuple

import click

import cocharge
from benchmarks.certificates import altered, certificate_of
from benchmarks.common import print_machine, print_table
from cocharge import Instance, Plan, verifier
from formulation import milp
from formulation.routes import exact, time_grid, trips
from formulation.routes.cheap_bound import cheap_bound
from formulation.routes.master.duals import Fleet
from instances.solving.currency import repriced
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.brute_force import optimum
from tests.formulation.routes.support import TUNINGS, just_above
from tests.support import (
    random_driven_instance,
    random_fleet_instance,
    random_instance,
    with_one_huge_price,
)


class Family(NamedTuple):
    draw: dict[str, Any]
    stops_per_leg: int | None  # that brute force tries; None where it would take too long


FAMILIES = {
    "2 SEVs, small batteries": Family({"sevs": 2, "stations": 1, "mcv_battery_kwh": 55}, 2),
    "4 SEVs, no recharging": Family({"sevs": 4, "recharge": "none"}, 0),
    "4 SEVs": Family({"sevs": 4}, None),
    "5 SEVs, queues": Family({"sevs": 5, "recharge": "none", "scheme": "fixed"}, 0),
    "7 SEVs, no recharging": Family({"sevs": 7, "recharge": "none"}, None),
    "7 SEVs, depot recharging": Family({"sevs": 7, "recharge": "depot"}, None),
}
DRAWS = (random_instance, random_fleet_instance, random_driven_instance)
COUNTS = ("cases", "with a plan", "by brute force", "proofs", "false claims")


def drawn_case(seed: int) -> tuple[str, Instance, int | None]:
    """A family, an instance of it at some scale of prices, and sometimes a given number of MCVs."""
    name, random = list(FAMILIES)[seed % len(FAMILIES)], Random(f"cross-check {seed}")
    draw: Any = random.choices(DRAWS, weights=(2, 5, 3))[0]
    instance, mcvs = draw(seed, **FAMILIES[name].draw), random.choice([None] * 5 + [1, 2])
    if (prices := random.random()) < 0.4:
        instance = repriced(instance, 10 ** random.uniform(-4, 6))
    elif prices < 0.6:
        instance = with_one_huge_price(instance, seed)
    return name, instance, mcvs


def answers(instance: Instance, mcvs: int | None, seconds: float) -> Iterator[tuple[str, Plan]]:
    """GASA's start is usually optimal, and would hide unsound pruning. So some runs have none."""
    problem = Problem(instance)

    def solve(**options: Any) -> Plan:
        return cocharge.solve(instance, mcvs=mcvs, time_limit=seconds, **options)

    def directly(solver: Callable[[Problem, Run], Plan], **options: Any) -> Plan:
        return solver(problem, Run(mcvs=mcvs, **options).within(seconds))

    yield "auto", (best := solve())
    honest, random = certificate_of(instance, best, seconds), Random(instance.name)
    for number, certificate in enumerate([honest, *(altered(honest, random) for _ in range(10))]):
        with suppress(verifier.Refusal) if number else nullcontext():
            bound = verifier.verified_bound(instance.to_dict(), certificate)
            name = f"verifier, on forgery {number}" if number else "verifier"
            yield name, Plan(status="unknown", lower_bound=min(bound, 1e300))
    yield "gasa", solve(method="gasa", iterations=3)
    yield "gasa-paper", (paper := solve(method="gasa-paper", iterations=1))
    yield "milp", solve(method="milp")
    if problem.size <= 4:
        yield "milp, plain", solve(method="milp", strengthen=False)
    if problem.size and (mcvs or 0) <= problem.most_mcvs:
        normal, currency = problem.normalised, problem.currency
        fleet = Fleet.of(problem, Run(mcvs=mcvs))
        guess = 1.5 * best.cost / currency.unit if best.cost else 1000.0
        cheap = currency.unit * min(cheap_bound(normal, mcvs), 1e280)
        yield "cheap bound", Plan(status="unknown", lower_bound=cheap)
        for name, bound in [
            ("bound by trips", trips.trip_bound(normal, fleet, guess, Run().within(seconds))),
            ("bound on a grid", time_grid.grid_bound(normal, fleet, guess, Run().within(seconds))),
        ]:
            yield name, Plan(status="unknown", lower_bound=currency.safe_bound(bound))
        yield "exact, from no start", directly(exact.solve_exact)
        for name, tuning in TUNINGS.items() if best.found else ():
            forced = directly(exact.solve_exact, start=just_above(best), tuning=tuning)
            # The start has a cost and no routes, so only the bound counts if it is not beaten.
            yield f"exact, {name}", Plan(status="unknown", lower_bound=forced.lower_bound)
        if paper.found:
            yield (
                "exact, from gasa-paper's plan",
                directly(exact.solve_exact, start=paper.bare().replace(cost=paper.cost)),
            )
        if instance.parameters.windows == "soft" and problem.size < Tuning.bucket_sevs:
            bucketed = directly(milp.solve_milp, tuning=Tuning(bucket_sevs=0))
            yield "milp, with time buckets", bucketed


def false_claims(
    instance: Instance, mcvs: int | None, plans: dict[str, Plan], brute: float, is_exact: bool
) -> Iterator[str]:
    """`brute` is some plan's cost or inf, and the optimum if `is_exact`."""
    costs = {}
    for method, plan in plans.items():
        if plan.found:
            verdict = cocharge.check(instance, plan)
            if verdict.ok and mcvs in (None, len(plan.routes)):
                costs[method] = verdict.cost
            else:
                yield f"{method}: its plan of {len(plan.routes)} MCVs is {verdict}"
    best = min([brute, *costs.values()])
    limit = best * (1 + 2e-6) + Problem(instance).currency.negligible
    for method, plan in plans.items():
        bound = math.inf if plan.status == "infeasible" else plan.lower_bound or 0.0
        if plan.status == "optimal":
            bound = max(bound, costs.get(method, 0.0))
        if bound > limit:
            yield f"{method}: {plan.status} with a bound of {bound}, but a plan costs {best}"
    if is_exact and brute > limit:
        yield f"brute force: {brute}, but a plan costs {best}"


def judged(seed: int, seconds: float) -> tuple[str, Counter[str]]:
    name, instance, mcvs = drawn_case(seed)
    stops = FAMILIES[name].stops_per_leg
    brute = math.inf if stops is None else optimum(instance, stops, mcvs)
    plans: dict[str, Plan] = {}
    faults = []
    try:
        for method, plan in answers(instance, mcvs, seconds):
            plans[method] = plan
    except cocharge.InternalError as error:  # a method has caught itself out
        faults.append(f"after {', '.join(plans) or 'nothing'}: {error}")
    faults += false_claims(instance, mcvs, plans, brute, is_exact=stops == 0)
    for fault in faults:
        click.echo(f"seed {seed} ({name}, mcvs={mcvs}): {fault}", err=True)
    proofs = sum(plan.status in ("optimal", "infeasible") for plan in plans.values())
    found = any(plan.found for plan in plans.values())
    return name, Counter(
        dict(zip(COUNTS, (1, found, stops is not None, proofs, len(faults)), strict=True))
    )


@click.command(help=__doc__)
@click.option("--seconds", default=600.0, show_default=True, help="Start no case after this.")
@click.option("--cases", type=int, help="Stop after this many.")
@click.option("--first-seed", default=0, show_default=True)
@click.option("--time-limit", default=3.0, show_default=True, help="For each method on each case.")
def main(seconds: float, cases: int | None, first_seed: int, time_limit: float) -> None:
    print_machine()
    cocharge.solve(cocharge.load("nanjing-9"))  # compiles the kernels
    totals = {name: Counter[str]() for name in FAMILIES}
    deadline = time.monotonic() + seconds
    for seed in count(first_seed):
        if time.monotonic() > deadline or seed - first_seed == cases:
            break
        name, counts = judged(seed, time_limit)
        totals[name].update(counts)
    totals["all"] = sum(totals.values(), Counter())
    print_table(
        ("family", *COUNTS), ([name, *(int(n[c]) for c in COUNTS)] for name, n in totals.items())
    )
    raise SystemExit(bool(totals["all"]["false claims"]))


if __name__ == "__main__":
    main()
