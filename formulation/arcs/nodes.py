"""Virtual nodes: one for each SEV, two for the depot, and copies of the recharge points.

A node has one start time and one battery level, so a point that is visited again needs another
copy. Copies belong to a *leg*: the way on from one SEV, or the way out to a route's first SEV.
A plan uses each leg at most once, so no two MCVs ever compete for a copy.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from instances.distances import Floats, Ints
from instances.solving.problem import NO_WAY, ROUNDING, FleetType, Problem


@dataclass(frozen=True)
class Node:
    kind: Literal["depart", "return", "sev", "copy"]
    label: str
    location: int
    sev: int | None = None  # its number in the Problem, for an SEV
    after: int | None = None  # the last SEV served when the MCV leaves this node, if any
    before: int | None = None  # for a copy on the way out, the SEV that the leg leads to
    via: int | None = None  # for a copy, the last cheap point visited on its leg, itself included


NodePair = tuple[Node, Node]


def depot_nodes(kind: FleetType) -> NodePair:
    """The paper's 0 and N, where this type's routes start and end."""
    return Node("depart", "depart", kind.start), Node("return", "return", kind.depot)


def longest_legs(matrix: Floats) -> Floats:
    """By location, the longest leg from it that exists."""
    return matrix.max(axis=1, where=matrix < NO_WAY, initial=0.0)


def most_energy_kwh(problem: Problem, kind: FleetType) -> float:
    """No route without a recharge can use more: every SEV filled, and the most driving.

    That is for the whole shift or, where times say nothing of km, every stop's longest leg.
    """
    if problem.minutes_per_km is None:
        km = longest_legs(problem.km)[[kind.start, *problem.location[problem.may_route]]].sum()
    else:
        km = max(0.0, kind.latest - kind.earliest) / problem.minutes_per_km
    return float(problem.need[problem.may_route].sum() + kind.kwh_per_km * km)


def why_recharging_may_help(problem: Problem, kind: FleetType, most_kwh: float) -> str | None:
    """None is a proof that a route of at most `most_kwh` loses nothing by never recharging.

    Take any such route, drop its recharge stops, and load all its energy at its start. Its legs
    exist, and it fits the first load, costs no more and reaches every stop no later, unless one of
    these holds.
    """
    points, rules = problem.recharge_points, problem.parameters
    if len(points) == 0 or not problem.may_route.any():
        return None
    if most_kwh > kind.start_kwh:
        load = "one battery" if kind.start_kwh == kind.battery_kwh else "its first load"
        return f"a route might need more than {load}"
    if problem.price[points].min() < rules.depot_price:
        return "stations are cheaper than the depot"
    if problem.instance.has_matrix and _has_shortcut(problem.km, points):
        return "the way through a recharge point can be shorter than the direct one"
    if problem.minutes_per_km is None and _has_shortcut(problem.minutes, points):
        return "the way through a recharge point can be quicker than the direct one"
    return None


def _has_shortcut(matrix: Floats, points: Ints) -> bool:
    """Any way is a shortcut for a leg that does not exist."""
    return any(np.any(matrix[:, [f]] + matrix[[f], :] < matrix - ROUNDING) for f in points)


def needs_copies(problem: Problem, kind: FleetType) -> bool:
    if len(problem.recharge_points) == 0:
        return False
    return why_recharging_may_help(problem, kind, most_energy_kwh(problem, kind)) is not None


def sev_node(problem: Problem, k: int) -> Node:
    return Node("sev", problem.sevs[k].id, int(problem.location[k]), sev=k, after=k)


def _copy_places(problem: Problem) -> list[tuple[int, int | None]]:
    """The (location, via) of the copies on one leg, which are enough for some best plan.

    Coming back to a point within a leg wastes energy and time, so it can only pay if cheaper
    energy was bought in between. There are just two prices. So a cheap point needs one copy, and
    a dear point needs one for each cheap point that may come before it, and one for none.
    Cutting out such a loop keeps only legs that were driven, so this holds for any matrices.
    """
    points = [int(point) for point in problem.recharge_points]
    lowest = min((problem.price[point] for point in points), default=0.0)
    cheap = [point for point in points if problem.price[point] == lowest]
    dear = [point for point in points if problem.price[point] > lowest]
    return [(point, point) for point in cheap] + [(p, via) for via in (None, *cheap) for p in dear]


def _leg_copies(
    problem: Problem, full_at: int | None, after: int | None, before: int | None
) -> Iterator[Node]:
    word, sev = ("after", after) if before is None else ("before", before)
    assert sev is not None
    for location, via in _copy_places(problem):
        if before is not None and via is not None and via == full_at:
            continue  # it can leave there full of cheap energy, so it may as well start afresh
        label = f"{problem.point_id(location)} {word} {problem.sevs[sev].id}"
        if via is not None and via != location:
            label += f" via {problem.point_id(via)}"
        yield Node("copy", label, location, after=after, before=before, via=via)


def _leg_arcs(
    origin: Node, copies: list[Node], targets: Sequence[Node], tops_up: bool = False
) -> Iterator[NodePair]:
    """An MCV that `tops_up` may recharge at the very place that it starts from."""
    for tail in (origin, *copies):
        for head in copies:
            in_order = head.via in (head.location, tail.via)
            if in_order and (head.location != tail.location or (tops_up and tail is origin)):
                yield tail, head
    for tail in copies:
        for head in targets:
            could_have_ended = head.kind == "return" and head.location in (tail.location, tail.via)
            if not could_have_ended:
                yield tail, head


def count_arcs(problem: Problem, copies: bool) -> int:
    """At most how many arcs `all_arcs` gives, without making them."""
    sevs, per_leg = int(problem.may_route.sum()), len(_copy_places(problem)) * copies
    within_leg = per_leg * len(problem.recharge_points)
    return sevs * (sevs + 1) + sevs * (per_leg * (sevs + 1) + 2 * within_leg)


def all_arcs(
    problem: Problem, kind: FleetType, copies: bool, order: Sequence[int] = ()
) -> Iterator[NodePair]:
    """Every step an MCV might take. With `order`, only those of a route through these SEVs."""
    if kind.count == 0:
        return
    depart, end = depot_nodes(kind)
    sevs = [sev_node(problem, int(k)) for k in order or np.flatnonzero(problem.may_route)]
    stops, tops_up = [*sevs, end], kind.start_kwh < kind.battery_kwh
    for position, node in enumerate(sevs):
        if position == 0 or not order:
            yield depart, node
            if copies:
                way_out = list(
                    _leg_copies(problem, None if tops_up else kind.start, None, node.sev)
                )
                yield from _leg_arcs(depart, way_out, [node], tops_up)
        targets = [stops[position + 1]] if order else [stop for stop in stops if stop is not node]
        yield from ((node, target) for target in targets)
        if copies:
            way_on = list(_leg_copies(problem, None, node.sev, None))
            yield from _leg_arcs(node, way_on, targets)
