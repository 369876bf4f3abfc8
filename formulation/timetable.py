"""The best times and amounts for one MCV whose order of stops is given."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from formulation.arcs.nodes import Node, all_arcs, depot_nodes, sev_node, why_recharging_may_help
from instances.plan import Route
from instances.solving.problem import ROUNDING, FleetType, Problem
from instances.solving.route import (
    RechargeAt,
    Stops,
    legs_of,
    overrun_min,
    place_of,
    stops_of,
    timed_route,
)
from instances.solving.run import Run


def best_route(
    problem: Problem,
    stops: Stops,
    add_recharges: bool = True,
    run: Run | None = None,
    kind: FleetType | None = None,
) -> Route | None:
    """The cheapest route through `stops` in that order, or None if the rules allow none.

    Recharge stops that are given are kept, with the best amounts, and no others are made. Where
    none is given and `add_recharges` is set, the best ones are added. `kind` is the fleet's first
    type by default. Modes and counts are not looked at.
    Raises `TimeoutError` if `run` ends before the answer is proved.
    """
    kind = kind or problem.types[0]
    if any(isinstance(stop, RechargeAt) for stop in stops):
        return _by_milp(problem, stops, kind, False, run or Run())
    route, in_time = with_least_energy(problem, stops, 0.0, kind)
    if add_recharges and why_recharging_may_help(problem, kind, route.load_kwh):
        return _by_milp(problem, stops, kind, True, run or Run())
    return route if in_time and route.load_kwh <= kind.start_kwh + ROUNDING else None


def tidied(problem: Problem, route: Route) -> Route:
    """The same route as a dispatcher would want it, at no greater cost.

    It has no idle recharge stop, no energy left over and no needless early departure.
    """
    kind = problem.type_of(route)
    load, stops = _balanced(problem, stops_of(route), route.load_kwh, kind)
    for k in reversed(range(len(stops))):
        idle = isinstance(stop := stops[k], RechargeAt) and stop.kwh < 1e-7
        if idle and not _is_shortcut(problem, stops, k, kind):
            load, stops = _balanced(problem, stops[:k] + stops[k + 1 :], load, kind)
    return timed_route(problem, stops, load, kind)[0]


def _is_shortcut(problem: Problem, stops: Stops, k: int, kind: FleetType) -> bool:
    """Whether the way through stop k is shorter or quicker than the direct one, if there is one."""
    start, home = problem.location_place[[kind.start, kind.depot]]
    a = place_of(problem, stops[k - 1]) if k else start
    b, c = place_of(problem, stops[k]), place_of(problem, stops[k + 1]) if stops[k + 1 :] else home
    measures = problem.legs([a, a, b], [c, b, c])
    return any(direct > there + on + 1e-12 for direct, there, on in measures)


def with_least_energy(
    problem: Problem, stops: Stops, load: float, kind: FleetType | None = None
) -> tuple[Route, bool]:
    """`timed_route`, with the amounts made just enough. They may not fit the battery."""
    kind = kind or problem.types[0]
    load, balanced = _balanced(problem, stops, load, kind)
    return timed_route(problem, balanced, load, kind)


def quickest_route(problem: Problem, stops: Stops, kind: FleetType) -> Route:
    """The timetable that shows why an order cannot be driven: it breaks no limit needlessly.

    The first load takes no time, so it is as large as is of use. Every recharge has the same
    rate, so energy that is bought sooner never delays the return, and may use up a wait. Each
    recharge is therefore as large as the hard limits up to the next one allow.
    """
    stops = [stop if isinstance(stop, str) else RechargeAt(stop.point) for stop in stops]
    load, stops = _balanced(problem, stops, kind.start_kwh, kind)
    recharges = {k: stop for k, stop in enumerate(stops) if isinstance(stop, RechargeAt)}
    for k, following in pairwise(recharges):
        allowed = sum(overrun_min(problem, stops, kind)[: following + 1])
        low, high, kwh = 0.0, kind.battery_kwh, kind.battery_kwh
        while high - low > 1e-9 * kind.battery_kwh:  # bisection, which tries the most first
            later = (s if isinstance(s, str) else RechargeAt(s.point) for s in stops[k + 1 :])
            trial = [*stops[:k], recharges[k]._replace(kwh=kwh), *later]
            _, trial = _balanced(problem, trial, load, kind)
            if sum(overrun_min(problem, trial, kind)[: following + 1]) <= allowed:
                low, stops = kwh, trial
            else:
                high = kwh
            kwh = (low + high) / 2
    return timed_route(problem, stops, load, kind)[0]


def _balanced(
    problem: Problem, stops: Stops, load: float, kind: FleetType
) -> tuple[float, list[str | RechargeAt]]:
    """Adjust the amounts so that the battery stays within its limits, and comes home empty."""
    bought, used = [load], [0.0]  # for each stretch from one purchase to the next
    legs = legs_of(problem, stops, kind).km
    for stop, km in zip(stops, legs, strict=False):
        used[-1] += kind.kwh_per_km * km
        if isinstance(stop, RechargeAt):
            bought.append(stop.kwh)
            used.append(0.0)
        else:
            used[-1] += float(problem.need[problem.number[stop]])
    used[-1] += kind.kwh_per_km * legs[-1]

    level = 0.0
    for k, stretch in enumerate(used):
        most = min(kind.battery_kwh if k else kind.start_kwh, sum(used[k:])) - level
        bought[k] = max(0.0, stretch - level, min(bought[k], most))
        level += bought[k] - stretch
    amounts = iter(bought[1:])
    return bought[0], [s if isinstance(s, str) else s._replace(kwh=next(amounts)) for s in stops]


def _by_milp(
    whole: Problem, stops: Stops, kind: FleetType, add_recharges: bool, run: Run
) -> Route | None:
    """The Pyomo model, cut down to the arcs of this one route."""
    from formulation.arcs.data import ModelData
    from formulation.arcs.model import build_model
    from formulation.arcs.network import Network
    from formulation.arcs.transfers import Transfers
    from formulation.solvers.driver import solve_scaled

    sevs = [stop for stop in stops if isinstance(stop, str)]
    points = {whole.point_location(stop.point) for stop in stops if isinstance(stop, RechargeAt)}
    if len(set(sevs)) < len(sevs) or not points <= set(whole.recharge_points):
        return None
    alone = whole.instance.with_sevs(sevs).with_modes(dict.fromkeys(sevs, "mobile"))
    problem = Problem(alone.with_parameters(max_mcvs=None))
    kind = replace(next(same for same in problem.types if same.id == kind.id), count=None)
    if add_recharges:
        arcs = list(all_arcs(problem, kind, True, order=[problem.number[sev] for sev in sevs]))
    else:
        depart, end = depot_nodes(kind)
        nodes = [depart]
        for position, stop in enumerate(stops):
            if isinstance(stop, RechargeAt):
                location = problem.point_location(stop.point)
                nodes.append(Node("copy", f"stop {position}", location, after=nodes[-1].after))
            else:
                nodes.append(sev_node(problem, problem.number[stop]))
        arcs = list(pairwise([*nodes, end]))
    data = ModelData(problem, Transfers(problem), [Network(problem, kind, arcs)], mcvs=1)
    quiet = Run(deadline=run.deadline, stop=run.stop)
    plan = solve_scaled(build_model(data), quiet, problem.currency.unit)
    if plan.status not in ("optimal", "infeasible"):
        raise TimeoutError("the best timetable was not proved in time")
    return plan.routes[0] if plan.found else None
