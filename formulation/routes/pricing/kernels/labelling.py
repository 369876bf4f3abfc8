"""The main loop of the labelling algorithm (Irnich and Desaulniers, 2005).

A label is a partial route from the depot. The loop takes the label whose MCV is free soonest, notes
what its route costs if it goes home now, and extends it to each possible next stop. A new label is
kept only if it can still end under the threshold on reduced cost (`completion`), and no other
dominates it (`dominance`).

One loop serves both directions and all four modes that `layout` lists. It returns after a set
amount of work and can be resumed, so that the caller can read the clock or find more memory.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels.bits import ONE, lowest
from formulation.routes.pricing.kernels.completion import can_finish
from formulation.routes.pricing.kernels.dominance import (
    drop_rivals,
    enter_bucket,
    enter_hash_table,
)
from formulation.routes.pricing.kernels.extension import (
    go_home,
    pay_cuts,
    recharge,
    serve,
)
from formulation.routes.pricing.kernels.heap import pop, push
from formulation.routes.pricing.kernels.layout import (
    ENUMERATION,
    EXHAUSTIVE,
    HEURISTIC,
    NONE,
    TOLERANCE,
    Label,
    Search,
)
from instances.solving.compiled import as_bool, entry, inlined
from instances.solving.references import by_reference

DONE, PAUSED, FULL = range(3)


@entry
def advance(search: Search, work: int) -> int:
    """Extend labels until none is left, the store is full, or about this much work is done."""
    search = by_reference(search)
    graph, store, counters = search.graph, search.store, search.store.counters[0]
    counters.work = 0
    while counters.queued > 0:
        if counters.work > work:
            return PAUSED
        room = min(len(store.labels) - counters.labels, len(store.older) - counters.blocks)
        if room < 2 * len(graph.km):
            return FULL
        index = pop(store.queue, counters)
        label = store.labels[index]
        if not label.alive:
            continue
        if label.count > 4 * graph.depot + 64:  # circling in no time, past the reach of memory
            counters.cut_short = True
            continue
        drop_rivals(search, index, as_bool(True))
        if not graph.backward:
            _close(search, index)
        _forbid(search, label)
        _extend(search, index)
        _release(search)
    return DONE


@inlined
def _extend(search: Search, index: int) -> None:
    """Try every next stop: the SEVs, each in one or two ways, and then the recharge points."""
    graph, arcs, store = search.graph, search.arcs, search.store
    label = store.labels[index]
    first, end = arcs.first[label.last], arcs.first[label.last + 1]
    cost, at_sev = label.reduced_cost, label.node == label.last
    store.counters[0].work += end - first
    points = len(graph.km) - graph.depot - 1 if _may_recharge(search, label) else 0
    # Further on in a chain of recharges a label may stand in for any other, so all ways stay open.
    point = label.node - graph.depot - 1
    checks_detours = (
        not at_sev and len(graph.detours) > 0 and store.labels[label.parent].node == label.last
    )
    for arc in range(first, end + points):
        sev, ways = NONE, 1
        node = arcs.head[arc] if arc < end else graph.depot + 1 + arc - end
        if checks_detours and not graph.detours[point, label.last, node]:
            continue
        if arc < end:
            if at_sev and cost >= arcs.useless_from[arc]:
                continue
            sev = node
            if store.forbidden[sev]:
                continue
            ways += at_sev and graph.joins[label.last, sev]
            useless_from = _useless_from(search, label, arc, ways == 2)
            if at_sev:
                arcs.useless_from[arc] = useless_from
            if cost >= useless_from:
                continue
        # To join a group is sooner, but to wait for its end starts the count again.
        for way in range(ways):
            child = _copy(search, index)
            if sev == NONE:
                possible = node != label.node and recharge(search, child, node)
            else:
                possible = serve(search, child, sev, arcs.cost[arc], ways - way == 2)
            if possible:
                _keep(search, index)
                if child.place == 1:
                    break


@inlined
def _may_recharge(search: Search, label: Label) -> bool:
    """A heuristic search does so only when the battery is low, and never twice in a row."""
    if search.limits.mode != HEURISTIC:
        return True
    low = search.battery.low - min(0.0, search.limits.coarseness) * search.battery.capacity
    return label.node == label.last and label.max_cheap <= low


@inlined
def _useless_from(search: Search, label: Label, arc: int, joins: bool) -> float:
    """The cost from which this label, or any later one, has no use for the arc."""
    graph, limits, sev = search.graph, search.limits, search.arcs.head[arc]
    # Labels come in order of `free`, so only that says how soon a later one can start.
    time = label.free + (-graph.longest[sev] if joins else graph.minutes[label.node, sev])
    time = max(time, graph.earliest[sev])
    if time > graph.deadline[sev] + TOLERANCE:
        return -np.inf
    moment = int(time * limits.steps_per_min)
    cost = search.arcs.cost[arc] + graph.cost_per_km * graph.km[label.node, sev]
    hopeless = search.store.counters[0].threshold - search.completion.table[sev, moment] - cost
    if label.reduced_cost >= hopeless or not search.arcs.used[label.last, sev]:
        return hopeless
    late = 0.0 if graph.backward else graph.late_per_min * max(0.0, time - graph.due[sev])
    return min(hopeless, search.store.dominated_from[sev, moment] - late - cost)


@inlined
def _copy(search: Search, index: int) -> Label:
    """A child of the label, in the first free slot. It stays there only if it is kept."""
    labels, free = search.store.labels, search.store.counters[0].labels
    labels[free] = labels[index]
    labels[free].parent, labels[free].route_reduced_cost = index, np.inf
    return labels[free]


@inlined
def _keep(search: Search, parent: int) -> None:
    graph, limits, store = search.graph, search.limits, search.store
    counters = store.counters[0]
    index = counters.labels
    label = store.labels[index]
    counters.work += 20
    if label.node < graph.depot:
        if not can_finish(search, label):
            return
        search.arcs.used[store.labels[parent].last, label.node] = True
    pay_cuts(search, parent, index)
    if limits.mode == EXHAUSTIVE or (
        enter_hash_table(search, index)
        if limits.mode == ENUMERATION
        else enter_bucket(search, index)
    ):
        counters.labels += 1
        # Others that it dominates would otherwise come first, where times tie.
        if limits.coarseness > 0 or label.joined or label.time == graph.earliest[label.node]:
            drop_rivals(search, index, as_bool(False))
        push(store.queue, counters, label.free + 1e-12 * label.count, index)  # ties: shortest first


@inlined
def _close(search: Search, index: int) -> None:
    """Note what the route costs if it ends here. No child is made, so the slot is reused."""
    label, child = search.store.labels[index], _copy(search, index)
    if label.count > 0 and go_home(search, child) and child.reduced_cost < search.limits.threshold:
        label.route_reduced_cost, label.route_cost = child.reduced_cost, child.cost
        search.arcs.used[label.last, search.graph.depot] = True


@inlined
def _forbid(search: Search, label: Label) -> None:
    """Mark and list the SEVs that the label may not visit next."""
    store, count = search.store, 0
    if search.limits.mode == ENUMERATION:
        while label.count > 0:
            if label.node == label.last:
                store.remembered[count] = label.last
                count += 1
            label = store.labels[label.parent]
    else:
        bits = label.memory
        while bits:
            store.remembered[count] = search.memory.members[label.last, lowest(bits)]
            bits &= bits - ONE
            count += 1
    store.remembered[count] = NONE
    for k in range(count):
        store.forbidden[store.remembered[k]] = True


@inlined
def _release(search: Search) -> None:
    for sev in search.store.remembered:
        if sev == NONE:
            break
        search.store.forbidden[sev] = False
