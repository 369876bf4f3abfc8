"""What a study's tables say of each plan."""

from collections.abc import Iterable, Sequence
from typing import Any

from instances.plan import Plan
from instances.plan.text import gap_text, printable

MEASURES = (
    "status", "cost", "lower_bound", "gap", "mcvs", "mobile_sevs", "fixed_sevs", "seconds",
)  # fmt: skip
_HEADINGS = ("status", "cost", "bound", "gap", "MCVs", "by MCV", "transferred")
_FLEET_HEADINGS = {
    "skipped_sevs": "skipped",
    "queue_min": "queue (min)",
    "drivers_needed": "drivers",
}


def measures(plan: Plan) -> dict[str, Any]:
    """A plan's columns in every table of results."""
    mobile = sum(len(route.sevs) for route in plan.routes)
    fleet = (len(plan.routes), mobile, len(plan.transfers)) if plan.found else (None,) * 3
    values = (plan.status, plan.cost, plan.lower_bound, plan.gap, *fleet, plan.seconds)
    return dict(zip(MEASURES, values, strict=True))


def fleet_measures(plan: Plan | None) -> dict[str, Any]:
    """Its values for the rules of real fleets."""
    if plan is None or not plan.found:
        return {}
    queued = sum((trip.wait for trip in plan.trips), 0.0)
    used = {f"{use.type}.used": use.used for use in plan.fleet}
    drivers = plan.drivers_needed if plan.transfers else 0
    counts = {"skipped_sevs": len(plan.skipped), "drivers_needed": drivers}
    return counts | {"queue_min": queued} | used


def fleet_columns(plans: Iterable[Plan | None]) -> list[str]:
    """Those of `fleet_measures` that say something of these plans."""
    found = [plan for plan in plans if plan is not None and plan.found]
    skips = any(p.skipped or (p.parameters and p.parameters.skip_cost is not None) for p in found)
    columns = ["skipped_sevs"] * skips + ["queue_min"] * any(plan.has_queues for plan in found)
    columns += dict.fromkeys(f"{use.type}.used" for p in found for use in p.fleet)
    return columns + ["drivers_needed"] * any(plan.drivers_needed is not None for plan in found)


def result_text(plans: Sequence[Plan | None]) -> tuple[list[str], list[list[str]]]:
    """Headings, and a row of text for each run. A run without a plan object is one that failed."""
    columns = fleet_columns(plans)
    headings = [*_HEADINGS, *(_FLEET_HEADINGS.get(name, printable(name)) for name in columns)]

    def cells(plan: Plan | None) -> list[str]:
        if plan is None:
            return ["error", *[""] * (len(headings) - 1)]
        values = measures(plan) | fleet_measures(plan)
        money = ("" if value is None else f"{value:.2f}" for value in (plan.cost, plan.lower_bound))
        counts = (values.get(name) for name in ("mcvs", "mobile_sevs", "fixed_sevs", *columns))
        gap = "" if plan.gap is None else gap_text(plan.gap)
        return [plan.status, *money, gap, *("" if n is None else f"{n:.0f}" for n in counts)]

    return headings, [cells(plan) for plan in plans]
