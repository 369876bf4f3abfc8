"""Planning with slack: solve for a harder night, and keep that timetable on the real one.

No solver knows of the margin. Its proofs are about the stretched data, so they are not passed on as
the plan's own status and bound.
"""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from instances.checker import check, with_replay
from instances.checker.transfers import Transferable
from instances.errors import InternalError
from instances.instance import Instance
from instances.plan import Plan, Recharge
from instances.record import Record

Part = TypeVar("Part", bound=Record)


def stretched(instance: Instance, margin: float) -> Instance:
    """The data with times and the energy for driving larger by the share `margin`.

    Each of its plans must keep the real rules too, which is the reason for each exception.
    """
    rules, factor = instance.parameters, 1 + margin
    booked = [instance.sev_number[sev.id] for sev in instance.sevs if sev.booked]
    # A longer charge would move the slots of a driver's way back, and could overlap a booking.
    at_stations = 1.0 if booked or rules.drivers is not None else factor
    of_mcvs = {"service_min": factor, "charge_kw": 1 / factor, "mcv_kwh_per_km": factor}
    of_stations = dict.fromkeys(
        ("transfer_charge_min", "recharge_min_per_kwh", "sev_kwh_per_km"), at_stations
    )
    changes: dict[str, Any] = {
        "parameters": _scaled(rules, speed_kmh=1 / factor, **of_mcvs, **of_stations),
        "mcv_types": [_scaled(kind, **of_mcvs) for kind in instance.mcv_types],
        "stations": [_scaled(site, charge_kw=1 / at_stations) for site in instance.stations],
        "sevs": [_scaled(sev, service_min=factor) for sev in instance.sevs],
    }
    if rules.scheme == "fixed":  # it bars from MCVs all that can be transferred on the real data
        barred = Transferable(instance)
        changes["sevs"] = [
            sev.replace(mode="fixed") if not sev.mode and sev in barred else sev
            for sev in changes["sevs"]
        ]
    if booked or instance.travel_min is not None:
        places = np.arange(len(instance.places))
        is_fact = np.isin(places, booked)  # a transfer that is under way stays as it is
        factors = np.where(is_fact[:, None] | is_fact, 1.0, factor)
        changes["travel_min"] = factors * instance.minutes(places[:, None], places)
    return instance.replace(**changes)


def _scaled(part: Part, **factors: float) -> Part:
    given = {name: value for name in factors if (value := getattr(part, name)) is not None}
    return part.replace(**{name: value * factors[name] for name, value in given.items()})


def on_real_data(instance: Instance, plan: Plan, margin: float) -> Plan:
    """The result for the stretched data, as a result for `instance`."""
    found = "there is no plan" if plan.status == "infeasible" else "no plan was found"
    if plan.found:
        proof = "no bound" if plan.lower_bound is None else f"bound {plan.lower_bound:.2f}"
        proof = "optimal" if plan.status == "optimal" else proof
        found = f"it costs {plan.cost:.2f} ({proof})"
    reason = f"planned with a margin of {100 * margin:g}%; on the data so stretched, {found}"
    result = plan.replace(
        status="feasible" if plan.found else "unknown",
        reason=reason if plan.found else "\n".join(filter(None, [reason, plan.reason])),
        parameters=instance.parameters, lower_bound=None, bound_source=None, history=(),
        conflict=(), conflict_is_minimal=False,
    )  # fmt: skip
    if not plan.found:
        return result
    result = result.replace(routes=_with_real_recharges(instance, plan))
    if not (verdict := check(instance, result)).ok:
        raise InternalError(f"on the real data, the plan with a margin is {verdict}")
    return with_replay(instance, result, verdict)


def _with_real_recharges(instance: Instance, plan: Plan) -> list[Any]:
    """Each recharge fills up to the planned level, so it buys less by what was not used."""
    stops, routes = iter(zip(plan.stops, check(instance, plan).stops, strict=True)), []
    for route in plan.routes:
        _, *visited, _ = (next(stops) for _ in range(len(route.visits) + 2))
        visits, saved = [], 0.0
        for visit, (planned, real) in zip(route.visits, visited, strict=True):
            if isinstance(visit, Recharge):
                less = min(visit.kwh, real.level_kwh - saved - planned.level_kwh)
                visit, saved = visit.replace(kwh=visit.kwh - less), saved + less
            visits.append(visit)
        routes.append(route.replace(visits=visits))
    return routes
