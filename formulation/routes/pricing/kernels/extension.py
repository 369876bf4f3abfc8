"""Extend a label by one stop: an SEV, a recharge point, or the depot at the end.

This file has the rules that depend on the route so far: start times, lateness and parallel groups.
It also updates the ng-memory and the cuts. Numbers in brackets are the paper's formulas. The other
rules of a route are elsewhere:

- `energy` has the battery, the time to recharge and the price of dear energy.
- `graphs.py`, in the folder above, builds into the graph whatever depends on one stop or on two in
  a row: the fixed cost, the early penalty, hard windows, shifts, stations' hours, service times,
  which SEVs a type may serve, and which may share a group.
- `labelling` chooses between joining a group and waiting for it, and bars remembered SEVs.
- `one_route.py`, in the folder above, chooses the amounts, and so gives a route's true cost.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels.bits import ONE, total
from formulation.routes.pricing.kernels.cuts import visit
from formulation.routes.pricing.kernels.energy import arrive, plug_in, start_ideally
from formulation.routes.pricing.kernels.layout import (
    ENUMERATION,
    NONE,
    TOLERANCE,
    Label,
    Search,
)
from instances.solving.compiled import as_bool, inlined


@inlined
def drive(search: Search, label: Label, target: int, joins: bool) -> bool:
    """(21) Move the label on to its start at `target`. False if time or energy forbids it."""
    graph, battery = search.graph, search.battery
    km = graph.km[label.node, target]
    if not joins:
        label.time = label.free = label.free + graph.minutes[label.node, target]
        if graph.backward:
            label.ideal += graph.minutes[label.node, target] + graph.service[target]
    label.node, label.joined = target, joins
    label.reduced_cost += graph.cost_per_km * km
    label.cost += graph.cost_per_km * km
    if battery.limited and not arrive(graph, battery, label, km):
        return False
    label.time = max(label.time, graph.earliest[target])
    label.free = max(label.free, label.time + graph.service[target], graph.first_free[target])
    return (
        label.time <= graph.deadline[target] + TOLERANCE
        and label.free <= graph.last_free[target] + TOLERANCE
    )


@inlined
def recharge(search: Search, label: Label, point: int) -> bool:
    """(17)–(19), (22) Go to a recharge point."""
    if not drive(search, label, point, as_bool(False)):
        return False
    if search.graph.backward:
        start_ideally(search.graph, search.battery, label, label.free)
    plug_in(search.graph, search.battery, label)
    label.place = 1
    return True


@inlined
def serve(search: Search, label: Label, sev: int, reduced_pair_cost: float, joins: bool) -> bool:
    """(12), (21), (23)–(26) Go to an SEV, or start it in the group that is running."""
    graph = search.graph
    label.place = label.place + 1 if joins and graph.max_group[sev] else 1
    if label.place > max(1, graph.max_group[sev]) or not drive(search, label, sev, joins):
        return False
    late = graph.late_per_min * _minutes_late(search, label)
    label.reduced_cost += reduced_pair_cost + late
    label.cost += graph.pair_cost[label.last, sev] + late
    label.last = sev
    label.count += 1
    if label.prefix != NONE:
        label.prefix = search.corrections.child[label.prefix, sev]
    label.memory = _remembered(search, label)
    return True


@inlined
def _minutes_late(search: Search, label: Label) -> float:
    """(2) Backwards, a late minute is paid once however many SEVs it delays: a lower bound."""
    graph, sev = search.graph, label.node
    if not graph.backward:
        return max(0.0, label.time - graph.due[sev])
    start_ideally(graph, search.battery, label, max(graph.due[sev], label.free))
    late = max(0.0, label.ideal - graph.last_free[sev])
    label.ideal -= late
    return late


@inlined
def _remembered(search: Search, label: Label) -> np.uint64:
    """The ng-memory at the label's new SEV. To forget only ever admits more routes."""
    graph, memory, sev = search.graph, search.memory, label.node
    if search.limits.mode == ENUMERATION:
        return label.memory ^ memory.keys[sev]
    bits = ONE
    for other in search.store.remembered:
        if other == NONE:
            break
        if memory.bit[other, sev] != NONE and (
            graph.spot[other] == graph.spot[sev]
            or label.free + graph.minutes[sev, other] <= memory.expiry[other]
        ):
            bits |= ONE << np.uint64(memory.bit[other, sev])
    return bits


@inlined
def pay_cuts(search: Search, parent: int, index: int) -> None:
    """A cut costs its dual each time that the route counts in it."""
    cuts, states, label = search.cuts, search.store.cut_states, search.store.labels[index]
    for word in range(cuts.words):
        low, high = states[parent, 2 * word], states[parent, 2 * word + 1]
        if label.node < search.graph.depot:
            counted, low, high = visit(cuts, word, low, high, label.node)
            label.reduced_cost += total(cuts.penalty, word, counted)
        states[index, 2 * word], states[index, 2 * word + 1] = low, high


@inlined
def go_home(search: Search, label: Label) -> bool:
    """(20) End the route. One that has been costed exactly pays that cost."""
    depot = search.graph.depot
    if not drive(search, label, depot, as_bool(False)):
        return False
    label.reduced_cost += search.arcs.home[label.last]
    label.cost += search.graph.pair_cost[label.last, depot]
    if label.prefix != NONE:
        surcharge = max(0.0, search.corrections.cost[label.prefix] - label.cost)
        label.reduced_cost += surcharge
        label.cost += surcharge
    return True
