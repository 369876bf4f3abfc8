"""Completion bounds: drop a label as soon as no way to finish its route is cheap enough.

Labels multiply as routes grow longer, so the search is bidirectional (Righini and Salani, 2006). A
backward search first builds the ends of routes, as far back as a halfway time. Past that time, a
forward label is kept only if some backward label can finish it at a reduced cost under the
threshold. Few can.

Unlike in the usual method, the two halves are not joined into a route. The forward label is
extended on to the depot, which gives its exact cost. So the backward search need only be a
relaxation. Forward labels can prune a backward search in the same way.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels.bits import ONE, total
from formulation.routes.pricing.kernels.cuts import add
from formulation.routes.pricing.kernels.energy import joint_surcharge
from formulation.routes.pricing.kernels.layout import (
    ENUMERATION,
    NONE,
    TOLERANCE,
    Battery,
    Completion,
    Entry,
    Graph,
    Label,
    Search,
)
from instances.solving.compiled import entry, inlined
from instances.solving.records import Structs

_SLACK = 4 * TOLERANCE  # each half may have used the tolerance


@entry
def fill_tables(graph: Graph, completion: Completion, steps_per_min: float) -> None:
    """Tables settle most labels without a look at the backward ones."""
    _fill_by_time(graph, completion, steps_per_min)
    for sev in range(len(completion.by_energy)):
        _fill_by_energy(graph, completion.battery, completion, sev)


@inlined
def _fill_by_energy(graph: Graph, battery: Battery, completion: Completion, sev: int) -> None:
    """`joint_surcharge`, for a forward label that is at the best of its band and its step."""
    table, soft = completion.by_energy, graph.late_per_min > 0
    steps, bands, need = table.shape[1], table.shape[2], battery.need[sev]
    for k in range(completion.first[sev], completion.first[sev + 1]):
        rest = completion.labels[k]
        latest, room = (rest.ideal, rest.punctual) if soft else (rest.free, rest.level)
        refilled = graph.horizon - latest + completion.minutes_per_kwh * (room + need + _SLACK)
        moment = min(steps - 1, int((refilled + _SLACK) * completion.refilled_steps_per_min) + soft)
        for band in range(bands):
            dear = battery.capacity * (1 - (band + 1) / bands) - need - rest.max_cheap - _SLACK
            if dear <= 0 or battery.premium > 0:
                cost = rest.reduced_cost + battery.premium * max(0.0, dear)
                table[sev, moment, band] = min(table[sev, moment, band], cost)
    late = graph.late_per_min / completion.refilled_steps_per_min if soft else np.inf
    for band in range(bands):
        for moment in range(steps - 2, -1, -1):
            table[sev, moment, band] = min(table[sev, moment, band], table[sev, moment + 1, band])
        for moment in range(1, steps):
            before = table[sev, moment - 1, band] + late
            table[sev, moment, band] = min(table[sev, moment, band], before)


@inlined
def _least_by_energy(battery: Battery, completion: Completion, label: Label) -> float:
    table = completion.by_energy
    if len(table) == 0 or battery.capacity == 0:
        return -np.inf
    refilled = label.time + completion.minutes_per_kwh * (battery.capacity - label.level)
    band = min(table.shape[2] - 1, int(table.shape[2] * label.max_cheap / battery.capacity))
    return table[label.node, int(refilled * completion.refilled_steps_per_min), band]


@inlined
def _fill_by_time(graph: Graph, completion: Completion, steps_per_min: float) -> None:
    """The least reduced cost of finishing from each SEV at each time step, by time alone."""
    table = completion.table
    for sev in range(graph.depot):
        for k in range(completion.first[sev], completion.first[sev + 1]):
            rest = completion.labels[k]
            last = int((graph.horizon - rest.free + _SLACK) * steps_per_min)
            for moment in range(last, -1, -1):
                if table[sev, moment] <= rest.reduced_cost:  # and so are all earlier steps
                    break
                late = max(0.0, moment / steps_per_min - (graph.horizon - rest.ideal))
                cost = rest.reduced_cost + graph.late_per_min * late
                table[sev, moment] = min(table[sev, moment], cost)


@inlined
def can_finish(search: Search, label: Label) -> bool:
    """False only if no route under the threshold goes on from this label at an SEV.

    Both halves include that SEV. The backward one pays for its lateness. The other half counts it
    in the cuts, so the label comes here before `pay_cuts`.
    """
    graph, completion, sev = search.graph, search.completion, label.node
    moment = int(label.time * search.limits.steps_per_min)
    late = 0.0 if graph.backward else graph.late_per_min * max(0.0, label.time - graph.due[sev])
    counters, so_far = search.store.counters[0], label.reduced_cost - late
    budget, least = counters.threshold - so_far, completion.table[sev, moment]
    if least >= budget or moment < completion.from_step:
        return least < budget
    if _least_by_energy(completion.battery, completion, label) >= budget:
        return False

    start, end = completion.first[sev], completion.first[sev + 1]
    if graph.late_per_min == 0:  # any cheaper one takes too long
        start = _first_from(completion.entries, start, end, least)
    memory, latest = _memory(search, label) & ~ONE, np.float32(graph.horizon - label.time + _SLACK)
    needed = search.battery.capacity * (1 - 1e-6) - search.battery.need[sev] - label.max_level
    for k in range(start, end):
        half = completion.entries[k]
        if half.reduced_cost >= budget:
            break
        counters.work += 1
        if half.free > latest or half.max_level < needed - _SLACK or half.memory & memory:
            continue
        rest = half.reduced_cost + _cost_of_joining(search, label, k, budget - half.reduced_cost)
        if rest < budget:
            if search.limits.tightening > 0:
                counters.threshold = min(
                    counters.threshold, search.limits.tightening * (so_far + rest)
                )
            return True
    return False


@inlined
def _first_from(entries: Structs[Entry], low: int, high: int, cost: float) -> int:
    """The first that costs at least this much. The table holds their very costs: no tolerance."""
    while low < high:
        middle = (low + high) >> 1
        if entries[middle].reduced_cost < cost:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _cost_of_joining(search: Search, label: Label, k: int, budget: float) -> float:
    """It is inf where the halves make no route, and need not be complete past `budget`."""
    graph, completion, sev = search.graph, search.completion, label.node
    rest = completion.labels[k]
    spare = graph.horizon + _SLACK - max(label.time + rest.free, label.free + rest.time)
    if spare < 0 or label.place + rest.place - 1 > max(1, graph.max_group[sev]):
        return np.inf
    first, second = (rest, label) if graph.backward else (label, rest)
    late = graph.late_per_min * (first.time + second.ideal - graph.horizon)
    cost = max(0.0, late)
    if completion.battery.limited:
        cost = joint_surcharge(completion.battery, first, second, spare, late)
    for word in range(search.cuts.words):
        if cost >= budget:
            break
        state, keeps = search.store.cut_states[label.parent], search.cuts.keeps[sev, word]
        low, high = state[2 * word] & keeps, state[2 * word + 1] & keeps
        counted, _, _ = add(search.cuts, word, low, high, completion.cut_states[k])
        cost += total(search.cuts.penalty, word, counted)
    return cost


@inlined
def _memory(search: Search, label: Label) -> np.uint64:
    """The label's ng-memory. In enumeration that is all of the ng-set that it has served."""
    if search.limits.mode != ENUMERATION:
        return label.memory
    bits, members = ONE, search.memory.members
    for bit in range(members.shape[1]):
        if members[label.node, bit] == NONE:
            break
        if search.store.forbidden[members[label.node, bit]]:
            bits |= ONE << np.uint64(bit)
    return bits
