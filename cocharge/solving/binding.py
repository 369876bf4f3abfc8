"""Where there is no plan, which limit is to blame."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cocharge.solving.standing import Solver
from cocharge.solving.upper_choice import obvious_answer
from instances.checker import check
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Plan, Progress
from instances.solving.problem import Problem
from instances.solving.run import Run, Scoreboard

SKIP_HINT = (
    "with a skip_cost, such as --set skip_cost=200, SEVs may be left uncharged at that price"
)


class _Limit(NamedTuple):
    name: str
    without: Instance  # the instance with this limit lifted
    mcvs: int | None


def with_diagnosis(problem: Problem, run: Run, solver: Solver | None, plan: Plan) -> Plan:
    """`plan`, which is none, with what binds added to its reason.

    A limit is said to bind only if lifting it gave a checked plan. With no `solver`, the reason
    already names the SEVs and their obstacles.
    """
    lines = [plan.reason or "there is no plan"]
    limits = [] if solver is None else list(_limits(problem, run.mcvs))
    if solver is not None and limits:
        binding = [limit.name for limit in limits if _has_plan(limit, run, solver)]
        if len(binding) == 1:
            lines.append(f"what binds: {binding[0]}; without that limit there is a plan")
        elif binding:
            lines.append(f"what binds: {'; '.join(binding)}. Lifting any one gives a plan")
        else:
            lines.append(f"what may bind: {'; '.join(limit.name for limit in limits)}")
    if any(problem.stated.skip_cost(sev) is None for sev in problem.sevs):
        lines.append(SKIP_HINT)
    return plan.replace(reason="\n".join(lines))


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
    for kind in types:
        if kind.count is not None:
            more = [other.replace(count=None) if other is kind else other for other in types]
            name = f"the count of type {kind.id!r}, {kind.count}"
            yield _Limit(name, instance.replace(mcv_types=more), mcvs)
    if any(kind.earliest > 0 or kind.latest < rules.horizon_min for kind in problem.types):
        all_night = [kind.replace(earliest=0, latest=None) for kind in types]
        yield _Limit("the shifts", instance.replace(mcv_types=all_night), mcvs)


def _has_plan(limit: _Limit, run: Run, solver: Solver) -> bool:
    if run.should_stop():
        return False
    problem, stop = Problem(limit.without), threading.Event()

    def stop_at_first_plan(progress: Progress) -> None:
        if progress.cost is not None or run.stop.is_set():
            stop.set()

    board = Scoreboard(stop_at_first_plan, run.board.clock)
    trial = replace(run, mcvs=limit.mcvs, stop=stop, board=board)
    try:
        answer = obvious_answer(limit.without, problem, {}, limit.mcvs) or solver(
            problem, trial.within(run.tuning.trial_seconds)
        )
    except InputError:  # the larger model is too large
        return False
    plan = answer if answer.found else trial.board.best_plan()
    return plan is not None and check(limit.without, plan).ok
