"""`replan`: from a plan and what has happened since, to a plan for the rest of the night."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from cocharge.reasons.difference import Diff
from cocharge.replanning.events import Events, minute_of, read_cars
from cocharge.replanning.outcome import NightCost, Replan
from cocharge.replanning.repair import Repair
from cocharge.replanning.rest import rest_of
from cocharge.replanning.vans import early_penalty, is_out, names_of, with_spares_named
from cocharge.reports.review import Review, review
from cocharge.solving.options import DEFAULT_SECONDS, RunOptions
from cocharge.solving.solve import Interrupted, require_instance, solve
from cocharge.solving.upper_choice import pinned_problem
from instances.checker import check, with_replay
from instances.errors import InputError, InternalError
from instances.instance import Instance
from instances.plan import Plan, proves_optimal
from instances.record import Fraction, Record

MIN_SAVING = 0.01
REPAIR_SHARE = 0.2  # of the time limit, after which the repair takes the first place that fits


class ReplanInterrupted(Interrupted):
    def __init__(self, result: Replan) -> None:
        super().__init__(result.plan)
        self.result = result


class _Choice(Record):
    min_saving: Fraction


class _Candidate(NamedTuple):
    plan: Plan
    cost: NightCost
    stranded: tuple[str, ...]


def replan(
    instance: Instance,
    plan: Plan,
    now: float | str,
    *,
    late: Mapping[str, float] | None = None,
    charge: Mapping[str, float] | None = None,
    position: Mapping[str, Any] | None = None,
    out_of_service: Iterable[str] = (),
    closed: Iterable[str] = (),
    cars: Any = None,
    reading: Mapping[str, Any] | None = None,
    min_saving: float = MIN_SAVING,
    **options: Any,
) -> Replan:
    """Plan the rest of a night, which has gone by `plan` but for what is said here.

    MCVs are named MCV1, MCV2 and so on, by the routes of the night's first plan.

    Args:
        now: A minute of the cycle, or a clock time such as "00:30".
        late: The minutes by which an MCV is behind.
        charge: The kWh that an MCV will have when it is next free.
        position: Where an MCV is: a pair of coordinates, or the id of a place.
        out_of_service: MCVs that drive no further.
        closed: Stations that take no more SEVs or MCVs.
        cars: A fresh export of all the cars: an `Instance`, or a source for `load`.
        reading: Options of `load`, for that export and for the legs of new places, as `roads`.
        min_saving: The repaired plan is replaced only by one that saves more than this share of
            the cost that is still to come.
        options: Those of `solve`, but for `start` and `margin`.

    Raises:
        InputError: An argument cannot be used, or the old plan fails the check.
        Interrupted: On Ctrl-C. Its `result` is the `Replan` so far.
    """
    began, reading = time.monotonic(), reading or {}
    require_instance(instance)
    if barred := sorted({"start", "margin"} & options.keys()):
        raise InputError(f"{barred[0]}: is an option of solve, but not of replan")
    limit = RunOptions(time_limit=options.get("time_limit")).time_limit
    min_saving = _Choice(min_saving=min_saving).min_saving
    (old := review(instance, plan)).require_valid()
    if not old.plan.found:
        raise InputError(f"there is no plan to go on from, as its status is {plan.status}")
    plan = old.plan.replace(night=plan.night)
    export = None if cars is None else read_cars(instance, cars, reading)
    events = Events(
        now=minute_of(instance, now), late=late or {}, charge=charge or {}, position=position or {},
        out_of_service=out_of_service, closed=closed,
        cars=export and export.sevs, details=export.details if export else (),
    )  # fmt: skip

    repair = Repair(rest := rest_of(instance, plan, events, reading))
    undisturbed = Events(now=events.now)
    calm = repair if events == undisturbed else Repair(rest_of(instance, plan, undisturbed, {}))
    routes = [route for route in calm.rest.routes.values() if route.sevs]
    as_planned = _costed(
        calm, Plan(routes=routes, transfers=calm.rest.transfers, skipped=calm.rest.skipped)
    )
    start = repair.plan(REPAIR_SHARE * (limit or DEFAULT_SECONDS))
    if start is not None and not _fits(rest.instance, start, options):
        start = None
    repaired = None if start is None else _costed(repair, start)

    if limit is not None:
        options["time_limit"] = max(limit / 4, limit - 1.25 * (time.monotonic() - began))
    try:
        found = solve(rest.instance, start=start, **options)
    except Interrupted as interruption:
        found = interruption.plan
    result = Replan(rest.instance, found, rest.done, as_planned.cost.total)
    if found.found:
        best = _costed(repair, _with_old_times(repair, found, start))
        if repaired is not None and not _is_worth_it(best, repaired, min_saving):
            best = repaired
        chosen = _with_claims(repair, best.plan, found, is_repair=best is repaired)
        named, chosen, spares = with_spares_named(rest.instance, chosen)
        result = replace(
            result, instance=named, plan=chosen, cost=best.cost, kept=best is repaired,
            repaired_cost=repaired and repaired.cost, spares=spares, stranded=best.stranded,
            diff=Diff(Review(calm.instance, as_planned.plan), Review(named, chosen)),
        )  # fmt: skip
    if found.interrupted:
        raise ReplanInterrupted(result)
    return result


def _fits(instance: Instance, plan: Plan, options: Mapping[str, Any]) -> bool:
    """Whether it keeps to the modes and the number of MCVs that are asked for, if any."""
    if options.get("mcvs") not in (None, len(plan.routes)):
        return False
    modes = options.get("modes")
    return modes is None or check(pinned_problem(instance, modes)[0].instance, plan).ok


def _costed(repair: Repair, plan: Plan) -> _Candidate:
    """Add what the rest's own rules leave out: the drives home, and the penalty at the cut."""
    instance, night = repair.instance, repair.rest.night
    order = {kind.id: k for k, kind in enumerate(instance.fleet)}
    plan = plan.replace(routes=sorted(plan.routes, key=lambda route: order[route.type]))
    if not (verdict := check(instance, plan)).ok:
        raise InternalError(f"the plan for the rest of the night is {verdict}")
    routes = dict(zip(names_of(instance, plan), plan.routes, strict=True))
    ways = {
        kind.id: repair.way_home(kind.id)
        for kind in instance.mcv_types
        if is_out(kind) and kind.count == 1 and kind.id not in routes
        if kind.start_depot != kind.depot
    }
    homeward = [way for way in ways.values() if way]
    early = sum(
        early_penalty(instance, instance.depot_number[depot], free, routes[name].sevs[0])
        for name, depot, free in night.last_served
        if name in routes
    )
    cost = NightCost(night.spent, verdict.cost, sum(way.cost for way in homeward), early)
    night = night.replace(homeward=[way.route for way in homeward])
    plan = with_replay(instance, plan, verdict).replace(night=night)
    return _Candidate(plan, cost, tuple(name for name, way in ways.items() if way is None))


def _with_old_times(repair: Repair, found: Plan, start: Plan | None) -> Plan:
    """A route that the search has only timed differently, to no gain, stays as it was."""
    old = {(route.type, route.sevs): route for route in (start.routes if start else ())}
    routes = []
    for route in found.routes:
        was = old.get((route.type, route.sevs))
        if was is not None and repair.priced(was).cost <= repair.priced(route).cost * (1 + 1e-12):
            route = was
        routes.append(route)
    return found.replace(routes=routes)


def _is_worth_it(new: _Candidate, repaired: _Candidate, share: float) -> bool:
    if len(new.stranded) != len(repaired.stranded):
        return len(new.stranded) < len(repaired.stranded)
    return new.cost.to_come < (1 - share - 1e-9) * repaired.cost.to_come


def _with_claims(repair: Repair, plan: Plan, found: Plan, is_repair: bool) -> Plan:
    """The search's bound holds for any plan of the rest, the repaired one too."""
    assert plan.cost is not None
    record = (
        "bound_source",
        "seed",
        "fixed_mcvs",
        "fixed_modes",
        "seconds",
        "interrupted",
        "versions",
    )
    bound = None if found.lower_bound is None else min(found.lower_bound, plan.cost)
    is_proved = proves_optimal(plan.cost, bound, repair.problem.currency.negligible)
    return plan.replace(
        status="optimal" if is_proved else "feasible",
        lower_bound=bound,
        method="repair" if is_repair else found.method,
        **{name: getattr(found, name) for name in record},
    )
