"""The upper level's choice: each SEV's mode, who is skipped, and the MCVs that go out."""

from collections import Counter

from instances.checker.ledger import Ledger
from instances.checker.transfers import Transferable
from instances.plan import FleetUse, Plan, Skip


def check_modes(ledger: Ledger, plan: Plan) -> None:
    """(10) Each low SEV is served or skipped once, in a way that is open to it."""
    rules, transferable = ledger.rules, Transferable(ledger.instance)
    mobile = Counter(sev for route in plan.routes for sev in route.sevs)
    fixed = Counter(transfer.sev for transfer in plan.transfers)
    skipped = Counter(plan.skipped)
    for sev in ledger.instance.sevs:
        who, served = f"SEV {sev.id!r}", mobile[sev.id] + fixed[sev.id]
        times = served + skipped[sev.id]
        verb = "served" if served == times else "served or skipped" if served else "skipped"
        if sev.soc >= rules.soc_threshold:
            if times:
                ledger.broken("threshold", f"{who} is {verb}, but is not below the threshold")
            continue
        if times == 0:
            ledger.broken("unserved", f"{who} is not served")
        if times > 1:
            ledger.broken("served-twice", f"{who} is {verb} {times} times")
        if sev.booked:
            if mobile[sev.id] or skipped[sev.id]:
                how = "served by an MCV" if mobile[sev.id] else "skipped"
                ledger.broken("booked", f"{who} is {how}, but is booked at {sev.booked.station!r}")
            continue
        if skipped[sev.id] and ledger.instance.skip_cost(sev) is None:
            ledger.broken("skip", f"{who} is skipped, but has no skip_cost")
        mode = sev.mode or rules.scheme
        cause = f"{'its own mode' if sev.mode else 'the scheme'} is {mode}"
        if fixed[sev.id] and mode in ("mobile", "skipped"):
            ledger.broken("mode", f"{who} is transferred, but {cause}")
        if mobile[sev.id] and mode in ("fixed", "skipped") and (sev.mode or sev in transferable):
            ledger.broken("mode", f"{who} is served by an MCV, but {cause}")


def check_fleet(ledger: Ledger, plan: Plan) -> tuple[FleetUse, ...]:
    """No more MCVs go out than there are, in all and of each type."""
    limit = ledger.rules.max_mcvs
    if limit is not None and len(plan.routes) > limit:
        ledger.broken("fleet-limit", f"{len(plan.routes)} MCVs go out; max_mcvs is {limit}")
    used = Counter(ledger.type_of(route).id for route in plan.routes)
    fleet = tuple(
        FleetUse(type=kind.id, depot=kind.depot, used=used[kind.id], count=kind.count)
        for kind in ledger.instance.mcv_types
    )
    for use in fleet:
        if use.count is not None and use.used > use.count:
            message = f"{use.used} MCVs of type {use.type!r} go out; its count is {use.count}"
            ledger.broken("type-count", message)
    return fleet


def price_skips(ledger: Ledger, plan: Plan) -> tuple[Skip, ...]:
    skips = tuple(
        Skip(sev=sev, cost=ledger.instance.skip_cost(ledger.sevs[sev]) or 0.0)
        for sev in plan.skipped
    )
    ledger.costs["skipped"] += sum(skip.cost for skip in skips)
    return skips
