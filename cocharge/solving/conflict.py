"""Where there is no plan, a few SEVs that cannot all be served.

The method is the deletion filter (Chinneck and Dravnieks, 1991), on halves before single SEVs. It
needs a case to get no harder as SEVs are dropped. Taking them out of the instance would break that:
under a matrix one SEV may be the only way to another, and a given number of MCVs needs an SEV for
each. So an SEV that is dropped stays, and may be served or skipped for nothing.
"""

from __future__ import annotations

from collections.abc import Collection

from cocharge.solving.trials import Trials
from instances.instance import Instance
from instances.plan import Plan
from instances.plan.text import listed
from instances.solving.problem import Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MATRICES, MID_SHIFT, PAPER, REAL_FLEETS

# Here a valid plan stays valid without any one of its SEVs, as the way round it is no longer and
# no group or queue grows. An SEV that need not be served is then no help, and can be taken out.
REMOVAL_HOLDS_UNDER = (PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT) - MATRICES


def with_conflict(problem: Problem, trials: Trials, plan: Plan) -> Plan:
    """`plan`, which is proved infeasible, with the smallest conflict that the time allows."""
    mcvs = trials.run.mcvs
    conflict = [
        sev.id for sev, free in zip(problem.sevs, problem.may_skip, strict=True) if not free
    ]
    open_groups = [conflict] if mcvs else _halves(conflict)  # an MCV too many is no SEV's fault
    while open_groups and conflict and not trials.run.should_stop():
        waiting, open_groups = open_groups[::-1], []
        while waiting and not trials.run.should_stop():
            group = waiting.pop()
            dropped = set(group)
            rest = [sev for sev in conflict if sev not in dropped]
            has_plan = trials.has_plan(_requiring(problem, set(rest), mcvs), mcvs)
            if has_plan is False:
                conflict = rest
            elif len(group) > 1:
                waiting += _halves(group)[::-1]
            elif has_plan is None:
                open_groups.append(group)
        open_groups += waiting
        if not trials.allow_longer():
            break
    if not conflict:
        return plan
    plan = plan.replace(conflict=conflict, conflict_is_minimal=not open_groups)
    return plan.replace(reason=f"{plan.reason or 'there is no plan'}\n{_in_words(plan)}")


def _halves(sevs: list[str]) -> list[list[str]]:
    middle = len(sevs) // 2
    return [half for half in (sevs[:middle], sevs[middle:]) if half]


def _requiring(problem: Problem, required: Collection[str], mcvs: int | None) -> Instance:
    """The instance in which only these SEVs have to be served."""
    instance = problem.instance
    if not mcvs and problem.rules_in_use <= REMOVAL_HOLDS_UNDER:
        return instance.with_sevs(required)
    return instance.replace(
        sevs=[
            sev if sev.id in required else sev.replace(skip_cost=0, booked=None)
            for sev in instance.sevs
        ]
    )


def _in_words(plan: Plan) -> str:
    if len(plan.conflict) == 1:
        return f"SEV {plan.conflict[0]} cannot be served"
    claim = f"SEVs {listed(plan.conflict)} cannot all be served"
    if plan.conflict_is_minimal:
        return f"{claim}; leave out any one, and the rest of them can"
    return f"{claim}; the set may not be minimal, as the search for a smaller one was cut short"
