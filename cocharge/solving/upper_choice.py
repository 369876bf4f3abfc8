"""The upper level's choice, where the user gives it, and the cases that need no solver."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.errors import SCREENFUL, InputError
from instances.instance import Instance
from instances.plan import Plan
from instances.readers import load_modes
from instances.solving.problem import Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS, unknown_to
from instances.solving.unservable import unservable_in

# `obvious_answer` needs `Problem` to know who may go by MCV and how many MCVs may go out, and
# each SEV's fallback to be its best choice whatever the others do.
HOLDS_UNDER = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT


def pinned_problem(instance: Instance, modes: Any) -> tuple[Problem, Mapping[str, str]]:
    """The problem with the given modes pinned, and those modes by SEV id."""
    given = {} if modes is None else load_modes(modes)
    return Problem(_pinned(instance, given) if given else instance, stated=instance), given


def _pinned(instance: Instance, modes: Mapping[str, str]) -> Instance:
    """Skipping is the upper level's choice too, so an SEV that is given a mode must be served."""
    skip_cost = {sev.id: instance.skip_cost(sev) for sev in instance.sevs}
    free = {sev.id for sev in instance.sevs if skip_cost[sev.id] is not None}
    if costless := [k for k in skip_cost if modes.get(k) == "skipped" and k not in free]:
        raise InputError(f"SEV {k!r} is given as skipped, but has no skip_cost" for k in costless)
    pinned = instance.with_modes(modes)
    if not free:
        return pinned
    sevs = [
        sev.replace(skip_cost=skip_cost[sev.id] if modes.get(sev.id) in (None, "skipped") else None)
        for sev in pinned.sevs
    ]
    return pinned.replace(sevs=sevs, parameters=instance.parameters.replace(skip_cost=None))


def obvious_answer(
    instance: Instance, problem: Problem, modes: Mapping[str, str], mcvs: int | None
) -> Plan | None:
    """A proof that takes no search, if there is one. `problem` has the `modes` pinned."""
    unserved = _barred(instance, modes) or {
        sev: f"SEV {sev!r} cannot be served: {why}" for sev, why in unservable_in(problem).items()
    }
    stranded = _stranded(problem) if mcvs == 0 else {}
    obstacles = [*unserved.values(), *stranded.values(), *_barred_fleet(problem, mcvs)]
    if len(obstacles) > SCREENFUL:
        obstacles[SCREENFUL:] = [f"and {len(obstacles) - SCREENFUL} more"]
    if unknown := problem.rules_in_use - HOLDS_UNDER:
        # No solver may be given such a choice, yet under this rule that proves nothing.
        reason = "\n".join([*obstacles, unknown_to("the proof of that", unknown)])
        return Plan(status="unknown", reason=reason) if obstacles else None
    if obstacles:
        # Each is a conflict by itself. A given number of MCVs might have no plan even without it.
        conflict = [*unserved, *stranded][:1]
        return Plan(
            status="infeasible",
            reason="\n".join(obstacles),
            conflict=conflict,
            conflict_is_minimal=bool(conflict) and not mcvs,
        )
    cost = float(problem.fallback_cost.sum())
    if (problem.most_mcvs > 0 and mcvs != 0) or len(problem.bookings) or math.isinf(cost):
        return None
    source = "each SEV's cheapest transfer" + ", or its skip cost" * bool(problem.may_skip.any())
    return problem.plan(
        (),
        cost=cost,
        lower_bound=cost,
        bound_source=source if problem.size else "nobody to charge",
        reason="no MCV is in play, so there is nothing to search"
        if problem.size
        else "no SEV is below the threshold",
    )


def barred_modes(instance: Instance, modes: Mapping[str, str]) -> list[str]:
    """Given modes are a choice within the rules: they do not override the instance."""
    return list(_barred(instance, modes).values())


def _barred(instance: Instance, modes: Mapping[str, str]) -> dict[str, str]:
    if not modes:
        return {}
    free = Problem(instance)
    return {
        sev.id: f"SEV {sev.id!r} is given the mode {modes[sev.id]}, but {rule}"
        for k, sev in enumerate(free.sevs)
        if (rule := rule_against(free, k, modes.get(sev.id)))
    }


def rule_against(problem: Problem, k: int, mode: str | None) -> str | None:
    """What bars SEV k from that mode, if the scheme or its own mode does."""
    sev = problem.sevs[k]
    if sev.booked is not None:
        return None if mode in (None, "fixed") else "it is on its way to its booking"
    rule = sev.mode or problem.parameters.scheme
    no_transfer = rule in ("mobile", "skipped")
    if (mode == "mobile" and not problem.may_route[k]) or (mode == "fixed" and no_transfer):
        return f"{'its own mode' if sev.mode else 'the scheme'} is {rule}"
    return None


def _stranded(problem: Problem) -> dict[str, str]:
    ids = [problem.sevs[k].id for k in np.flatnonzero(np.isinf(problem.off_route_cost))]
    return {sev: f"SEV {sev!r} needs an MCV, but none is allowed" for sev in ids}


def _barred_fleet(problem: Problem, mcvs: int | None) -> list[str]:
    limit, candidates = problem.parameters.max_mcvs, int(problem.may_route.sum())
    if mcvs is None:
        return []
    if limit is not None and mcvs > limit:
        return [f"{mcvs} MCVs are asked for, but max_mcvs is {limit}"]
    if mcvs > candidates:
        return [f"{mcvs} MCVs must each serve an SEV, but only {candidates} SEVs may go by MCV"]
    if mcvs > problem.most_mcvs:
        return [f"{mcvs} MCVs are asked for, but the types' counts add up to {problem.most_mcvs}"]
    return []
