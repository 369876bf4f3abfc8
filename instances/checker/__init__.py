"""Replay a plan against the rules, price it, and name each violation.

The checker reads the instance and the plan and nothing else. It shares no evaluation code with
a solver, which is what makes it a check.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from instances.checker.choices import check_fleet, check_modes, price_skips
from instances.checker.drivers import check_drivers
from instances.checker.ledger import Ledger, Violation
from instances.checker.routes import replay_route
from instances.checker.transfers import check_plugs, is_booked, replay_transfer
from instances.errors import InputError, suggestion
from instances.instance import Instance
from instances.plan import (
    Breakdown,
    FleetUse,
    Plan,
    PlugUse,
    Recharge,
    Service,
    Skip,
    Stop,
    Trip,
    claim_slack,
)

__all__ = ["Check", "Violation", "check", "with_replay"]


@dataclass(frozen=True)
class Check:
    """The checker's verdict. `notes` are differences that break no rule."""

    violations: tuple[Violation, ...]
    breakdown: Breakdown
    stops: tuple[Stop, ...]
    trips: tuple[Trip, ...]
    notes: tuple[str, ...]
    skips: tuple[Skip, ...] = ()
    fleet: tuple[FleetUse, ...] = ()
    plug_use: tuple[PlugUse, ...] = ()
    drivers_needed: int | None = None

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return self.breakdown.total

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return f"valid, cost {self.cost:.4f}"
        return "\n".join(["invalid", *(f"  {violation}" for violation in self.violations)])

    def __repr__(self) -> str:
        return f"<Check {self}>"


def check(instance: Instance, plan: Plan) -> Check:
    """Check `plan` by the instance's parameters. Unknown ids raise `InputError`."""
    if not isinstance(instance, Instance) or not isinstance(plan, Plan):
        raise InputError("expected an Instance and a Plan; read files with load() and load_plan()")
    if faults := [*_unknown_types(instance, plan), *_unknown_places(instance, plan)]:
        raise InputError(faults)
    ledger = Ledger(instance)
    check_modes(ledger, plan)
    fleet = check_fleet(ledger, plan)
    stops = [
        stop for k, route in enumerate(plan.routes) for stop in replay_route(ledger, k + 1, route)
    ]
    trips = [trip for transfer in plan.transfers if (trip := replay_transfer(ledger, transfer))]
    plug_use = check_plugs(ledger, trips)
    trips, drivers_needed = check_drivers(ledger, trips)
    skips = price_skips(ledger, plan)
    breakdown = Breakdown(**ledger.costs)
    return Check(
        violations=tuple(ledger.violations),
        breakdown=breakdown,
        stops=tuple(stops),
        trips=tuple(trips),
        notes=tuple(_differences(instance, plan, breakdown.total)),
        skips=skips,
        fleet=fleet,
        plug_use=plug_use,
        drivers_needed=drivers_needed,
    )


def with_replay(instance: Instance, plan: Plan, verdict: Check) -> Plan:
    """The plan with the checker's cost, breakdown and timetables in place of its own."""
    threshold = instance.parameters.soc_threshold
    return plan.replace(
        cost=verdict.cost,
        breakdown=verdict.breakdown,
        stops=verdict.stops,
        trips=verdict.trips,
        skips=verdict.skips,
        fleet=verdict.fleet,
        plug_use=verdict.plug_use,
        drivers_needed=verdict.drivers_needed,
        instance=instance.title,
        parameters=instance.parameters,
        start_time=instance.start_time,
        not_needing_charge=[sev.id for sev in instance.sevs if sev.soc >= threshold],
        left_out=instance.left_out or plan.left_out,
    )


def _unknown_types(instance: Instance, plan: Plan) -> Iterator[str]:
    known = [kind.id for kind in instance.mcv_types]
    for number, route in enumerate(plan.routes, start=1):
        if route.type is None and len(known) > 1:
            yield f"route {number}, type: is missing; choose from {', '.join(known)}"
        if route.type is not None and known and route.type not in known:
            hint = suggestion(route.type, known)
            yield f"route {number}, type: unknown MCV type {route.type!r}; {hint}"


def _unknown_places(instance: Instance, plan: Plan) -> Iterator[str]:
    for number, route in enumerate(plan.routes, start=1):
        for visit in route.visits:
            if isinstance(visit, Service) and visit.sev not in instance.sev_number:
                yield f"route {number}, sev: unknown SEV {visit.sev!r}"
            if isinstance(visit, Recharge) and visit.recharge not in instance.point_number:
                yield f"route {number}, recharge: unknown station {visit.recharge!r}"
    for number, transfer in enumerate(plan.transfers, start=1):
        if transfer.sev not in instance.sev_number:
            yield f"transfer {number}, sev: unknown SEV {transfer.sev!r}"
        if transfer.station not in instance.point_number:
            yield f"transfer {number}, station: unknown station {transfer.station!r}"
    yield from (f"skipped: unknown SEV {k!r}" for k in plan.skipped if k not in instance.sev_number)


def _differences(instance: Instance, plan: Plan, cost: float) -> Iterator[str]:
    for name, theirs in plan.parameters or ():
        if theirs != (ours := getattr(instance.parameters, name)):
            yield f"the plan was made with {name}={theirs}, but is checked with {name}={ours}"
    if not instance.mcv_types and any(route.type for route in plan.routes):
        yield "the plan names MCV types, but is checked with the one kind of the parameters"
    unlimited = {station.id for station in instance.stations if not is_booked(instance, station)}
    if any(move.start is not None and move.station in unlimited for move in plan.transfers):
        yield "the plan has bookings at stations without plugs, where charging starts on arrival"
    if plan.cost is not None and abs(plan.cost - cost) > claim_slack(plan.cost, cost):
        yield f"the plan claims a cost of {plan.cost:.4f}, but replays at {cost:.4f}"
