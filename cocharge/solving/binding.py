"""Where there is no plan, which SEVs and which limit are to blame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from cocharge.solving.conflict import with_conflict
from cocharge.solving.standing import Solver
from cocharge.solving.trials import Trials
from instances.instance import Instance
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.run import Run

SKIP_HINT = (
    "with a skip_cost, such as --set skip_cost=200, SEVs may be left uncharged at that price"
)


class _Limit(NamedTuple):
    name: str
    without: Instance  # the instance with this limit lifted
    mcvs: int | None


def with_diagnosis(problem: Problem, run: Run, solver: Solver | None, plan: Plan) -> Plan:
    """`plan`, which is none, with a conflict and what binds added to its reason.

    A limit is said to bind only if lifting it gave a checked plan. With no `solver`, the reason
    already names the SEVs and their obstacles.
    """
    hints = []
    if solver is not None:
        trials = Trials(run, solver)
        if limits := list(_limits(problem, run.mcvs)):
            hints.append(_what_binds(limits, trials))
        if plan.status == "infeasible":
            plan = with_conflict(problem, trials, plan)
    if any(problem.stated.skip_cost(sev) is None for sev in problem.sevs):
        hints.append(SKIP_HINT)
    return plan.replace(reason="\n".join([plan.reason or "there is no plan", *hints]))


def _what_binds(limits: list[_Limit], trials: Trials) -> str:
    binding = [limit.name for limit in limits if trials.has_plan(limit.without, limit.mcvs)]
    if len(binding) == 1:
        return f"what binds: {binding[0]}; without that limit there is a plan"
    if binding:
        return f"what binds: {'; '.join(binding)}. Lifting any one gives a plan"
    return f"what may bind: {'; '.join(limit.name for limit in limits)}"


def _limits(problem: Problem, mcvs: int | None) -> Iterator[_Limit]:
    instance, rules, types = problem.instance, problem.parameters, problem.instance.mcv_types
    if mcvs is not None:
        yield _Limit(f"the given number of MCVs, {mcvs}", instance, None)
    if rules.max_mcvs is not None:
        unlimited = instance.with_parameters(max_mcvs=None)
        yield _Limit(f"the fleet limit, max_mcvs={rules.max_mcvs}", unlimited, mcvs)
    if any(station.plugs is not None for station in instance.stations):
        # Not None, nor more than 0, either of which could bar more SEVs from MCVs.
        stations = [s.replace(plugs=s.plugs and problem.size) for s in instance.stations]
        if tuple(stations) != instance.stations:
            yield _Limit("the stations' plugs", instance.replace(stations=stations), mcvs)
    if rules.drivers is not None and rules.drivers < problem.size and instance.stations:
        # Not None, which would also take the transfers off the grid.
        one_each = instance.with_parameters(drivers=problem.size)
        yield _Limit(f"the number of drivers, drivers={rules.drivers}", one_each, mcvs)
    for kind in types:
        if kind.count is not None:
            more = [other.replace(count=None) if other is kind else other for other in types]
            name = f"the count of type {kind.id!r}, {kind.count}"
            yield _Limit(name, instance.replace(mcv_types=more), mcvs)
    if any(kind.earliest > 0 or kind.latest < rules.horizon_min for kind in problem.types):
        all_night = [kind.replace(earliest=0, latest=None) for kind in types]
        yield _Limit("the shifts", instance.replace(mcv_types=all_night), mcvs)
