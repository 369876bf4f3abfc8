"""The reference for timing and pricing one MCV's route, whose stops and amounts are given.

Every route that a solver hands over is timed by `timed_route` and priced by `route_cost`. The
compiled evaluators are quicker ways to the same numbers, and the tests hold them to these. The
checker and the Pyomo rows state the rules again, as witnesses. Numbers in brackets are the paper's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.distances import Floats
from instances.plan import Recharge, Route, Service
from instances.solving.problem import NO_WAY, ROUNDING, FleetType, Problem


class RechargeAt(NamedTuple):
    """A recharge stop. `point` is the id of a station or a depot."""

    point: str
    kwh: float = 0.0


Stops = Sequence[str | RechargeAt]  # a plain string is an SEV's id


class Legs(NamedTuple):
    """The way to each stop, and then home. A leg with no way counts as 0, as in the checker."""

    km: list[float]
    minutes: list[float]
    same_spot: list[bool]
    all_exist: bool


class _Step(NamedTuple):
    """A stop, or the return, with the way there from the stop before."""

    travel_min: float
    may_join: bool  # it is an SEV at the previous SEV's spot
    opens: float  # e_k, or when the station opens
    due: float  # l_k, or when the station closes or the shift ends
    soft: bool  # it may start after `due`
    stay_min: float  # α, or g × kWh


class _Label(NamedTuple):
    """One way to time the stops so far. Lower is better in all but the last field."""

    broken: int  # hard limits
    late_min: float
    start: float  # τ
    free: float  # F, when everything that the MCV has started has ended
    place: int  # Φ
    previous: _Label | None


def route_cost(problem: Problem, route: Route) -> float:
    """(8) for one timed route: what its order costs, its energy and its lateness."""
    rules = problem.parameters
    cost = order_cost(problem, stops_of(route), problem.type_of(route))
    cost += rules.depot_price * route.load_kwh
    for visit in route.visits:
        if isinstance(visit, Recharge):
            cost += problem.price[problem.point_location(visit.recharge)] * visit.kwh
        elif (late_min := visit.start - problem.latest[problem.number[visit.sev]]) > 0:
            cost += rules.late_cost_per_h / 60 * late_min  # (2)
    return float(cost)


def order_cost(problem: Problem, stops: Stops, kind: FleetType) -> float:
    """The part of (8) that no time or amount changes: the MCV, its km and the early penalties."""
    km = sum(legs_of(problem, stops, kind).km) if kind.cost_per_km else 0.0
    sevs = np.array([problem.number[stop] for stop in stops if isinstance(stop, str)], dtype=int)
    i, j = sevs[:-1], sevs[1:]
    direct_min = problem.legs(problem.place[i], problem.place[j])[1]
    early = early_penalty(problem, kind, i, j, direct_min).sum()
    return float(kind.cost + kind.cost_per_km * km + early)


def early_penalty(
    problem: Problem, kind: FleetType, i: ArrayLike, j: ArrayLike, direct_min: Floats
) -> Floats:
    """(2) p_e × max(0, e_j − l_i − α_i − t_ij), where SEV j is the next after SEV i.

    A recharge between them changes nothing. Arrays broadcast.
    """
    i, j = np.asarray(i), np.asarray(j)
    idle_min = problem.earliest[j] - (problem.latest[i] + kind.service_min[i]) - direct_min
    return problem.parameters.early_cost_per_h / 60 * np.maximum(0.0, idle_min)


def late_per_min(problem: Problem) -> float:
    """What it costs to start an SEV a minute after its window. Hard windows (12) forbid it."""
    rules = problem.parameters
    return rules.late_cost_per_h / 60 if rules.windows == "soft" else np.inf


def stops_of(route: Route) -> list[str | RechargeAt]:
    return [
        visit.sev if isinstance(visit, Service) else RechargeAt(visit.recharge, visit.kwh)
        for visit in route.visits
    ]


def legs_of(problem: Problem, stops: Stops, kind: FleetType) -> Legs:
    start, home = problem.location_place[[kind.start, kind.depot]]
    places = np.array([start, *(place_of(problem, stop) for stop in stops), home])
    km, minutes = problem.legs(places[:-1], places[1:])
    same_spot = (km == 0) & (problem.instance.km(places[1:], places[:-1]) == 0)
    exists = km < NO_WAY
    return Legs(
        (km * exists).tolist(), (minutes * exists).tolist(), same_spot.tolist(), bool(exists.all())
    )


def place_of(problem: Problem, stop: str | RechargeAt) -> int:
    if isinstance(stop, RechargeAt):
        return problem.instance.point_number[stop.point]
    return problem.instance.sev_number[stop]


def timed_route(
    problem: Problem, stops: Stops, load_kwh: float, kind: FleetType | None = None
) -> tuple[Route, bool]:
    """The least late timetable, and whether every leg exists and every hard limit on time holds.

    Among those it returns soonest, and then leaves as late as it can. Where a hard limit must
    break, returning soon comes before lateness. `kind` is the fleet's first type by default.
    """
    kind = kind or problem.types[0]
    legs = legs_of(problem, stops, kind)
    steps = _steps(problem, stops, kind, legs)
    labels = _earliest_labels(steps, kind)

    start = free = _latest_first_start(steps, labels)
    depart = max(kind.earliest, start - steps[0].travel_min)
    visits: list[Service | Recharge] = []
    for stop, step, label in zip(stops, steps, labels, strict=False):
        if visits:
            start = max(step.opens, start if label.place > 1 else free + step.travel_min)
        free = max(free, start + step.stay_min)
        if isinstance(stop, RechargeAt):
            visits.append(Recharge(recharge=stop.point, start=start, kwh=stop.kwh))
        else:
            visits.append(Service(sev=stop, start=start))
    route = Route(type=kind.id, depart=depart, load_kwh=load_kwh, visits=tuple(visits))
    return route, legs.all_exist and labels[-1].broken == 0


def overrun_min(problem: Problem, stops: Stops, kind: FleetType) -> list[float]:
    """By how much each stop, and then the return, misses its hard limit when started soonest."""
    steps = _steps(problem, stops, kind, legs_of(problem, stops, kind))
    return [
        0.0 if step.soft else max(0.0, label.start - step.due)
        for step, label in zip(steps, _earliest_labels(steps, kind), strict=True)
    ]


def _steps(problem: Problem, stops: Stops, kind: FleetType, legs: Legs) -> list[_Step]:
    rules = problem.parameters
    steps, after_sev = [], False
    for stop, minutes, same_spot in zip(stops, legs.minutes, legs.same_spot, strict=False):
        if isinstance(stop, RechargeAt):
            point, soft, may_join = problem.point_location(stop.point), False, False
            opens, due = problem.opens[point], problem.closes[point]
            stay = rules.recharge_min_per_kwh * stop.kwh
        else:
            sev, soft = problem.number[stop], rules.windows == "soft"
            opens, due, stay = problem.earliest[sev], problem.latest[sev], kind.service_min[sev]
            may_join = after_sev and same_spot
        steps.append(_Step(minutes, may_join, float(opens), float(due), soft, float(stay)))
        after_sev = not isinstance(stop, RechargeAt)
    return [*steps, _Step(legs.minutes[-1], False, 0.0, kind.latest, False, 0.0)]


def _earliest_labels(steps: list[_Step], kind: FleetType) -> list[_Label]:
    """The best timing with every start as soon as it can be, as a label for each step.

    Starting sooner never costs more, so the only choice is whether an SEV joins the running
    group or waits for it to end. Every label that is not dominated is kept.
    """
    labels = [_Label(0, 0.0, kind.earliest, kind.earliest, 0, None)]
    for step in steps:
        # (21) One after another: τ_j ≥ F + t_ij, and Φ_j = 1.
        options = [_extend(label, step, label.free + step.travel_min, 1) for label in labels]
        if step.may_join:  # (23)–(26) In parallel: τ_j ≥ τ_i, and Φ_j = Φ_i + 1 ≤ H.
            with_room = (label for label in labels if label.place < kind.max_parallel)
            options += [_extend(label, step, label.start, label.place + 1) for label in with_room]
        labels = []
        for label in sorted(options, key=lambda option: option[:5]):
            if not any(
                k.start <= label.start and k.free <= label.free and k.place <= label.place
                for k in labels
            ):
                labels.append(label)
    path = [min(labels, key=lambda end: (end.broken, end.start)) if labels[0].broken else labels[0]]
    while (previous := path[-1].previous) is not None:
        path.append(previous)
    return path[-2::-1]


def _extend(label: _Label, step: _Step, ready: float, place: int) -> _Label:
    """(12), (20), (22) Nothing starts before it opens. Past `due` it is late, or breaks a rule."""
    start = max(step.opens, ready)
    late, free = max(0.0, start - step.due), max(label.free, start + step.stay_min)
    if step.soft:
        return _Label(label.broken, label.late_min + late, start, free, place, label)
    return _Label(label.broken + (late > ROUNDING), label.late_min, start, free, place, label)


def _latest_first_start(steps: list[_Step], labels: list[_Label]) -> float:
    """Use up the time slack from the return backwards, making nothing later that is late."""
    start = must_end = labels[-1].start
    for k in reversed(range(len(steps) - 1)):
        if labels[k + 1].place == 1:  # the next stop waits for the whole of this group
            must_end = start - steps[k + 1].travel_min
        start = max(labels[k].start, min(start, must_end - steps[k].stay_min, steps[k].due))
    return start
