"""Dominance: drop a label if another at its node can finish in all the same ways, for no more.

`dominates` is the rule, and every bound from pricing rests on it. A heuristic search loosens it,
and so proves nothing. The rest of the file applies the rule quickly: through `buckets` in pricing,
and through a hash table in route enumeration, where only labels that have served the same SEVs are
compared.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels import buckets
from formulation.routes.pricing.kernels.bits import ONE, highest, lowest, total
from formulation.routes.pricing.kernels.cuts import ahead
from formulation.routes.pricing.kernels.energy import future_surcharge, holds_as_much
from formulation.routes.pricing.kernels.layout import (
    ENUMERATION,
    HEURISTIC,
    NONE,
    TIE,
    Label,
    Search,
    Store,
)
from instances.solving.compiled import as_int, inlined


@inlined
def dominates(search: Search, first: int, second: int) -> bool:
    """Whether the first label can finish in every way that the second can, for no more.

    The caller has compared their nodes. Any stops that can follow the second can then follow the
    first, no later and so with no more lateness.
    """
    return _is_as_early(search, first, second) and _is_better(search, first, second)


@inlined
def _is_as_early(search: Search, first: int, second: int) -> bool:
    a, b = search.store.labels[first], search.store.labels[second]
    return max(a.time - b.time, a.free - b.free) <= TIE + buckets.time_grain(search)


@inlined
def _is_better(search: Search, first: int, second: int) -> bool:
    """Dominance in all but time.

    `margin` is the most that the first may pay on the way and the second not: energy surcharges,
    and each cut in which it has the greater remainder (Jepsen et al., 2008).
    """
    graph, battery, store, limits = search.graph, search.battery, search.store, search.limits
    a, b = store.labels[first], store.labels[second]
    if a.place > b.place:
        return False
    if a.prefix != NONE and a.prefix != b.prefix:  # it may be heading for a surcharge
        return False
    late = graph.late_per_min * (a.ideal - b.ideal)
    margin = max(0.0, late) - TIE
    if battery.limited and limits.mode != HEURISTIC:
        if not holds_as_much(battery, a, b):
            return False
        margin = future_surcharge(battery, a, b, late) - TIE
    elif battery.limited:
        margin += buckets.surcharge_share(search) * future_surcharge(battery, a, b, 0.0)
    if limits.mode == ENUMERATION and a.cost + margin > b.cost:
        return False
    spare = b.reduced_cost - a.reduced_cost - margin
    if spare >= limits.leeway:
        return True
    if a.memory & ~b.memory:
        return False
    for word in range(search.cuts.words):
        owed = ahead(word, store.cut_states[first], store.cut_states[second])
        while owed and spare >= 0:
            spare -= search.cuts.penalty[64 * word + lowest(owed)]
            owed &= owed - ONE
    return spare >= 0


@inlined
def enter_bucket(search: Search, index: int) -> bool:
    """Add a label to its bucket, unless one there dominates it."""
    store, label = search.store, search.store.labels[index]
    bucket = store.buckets[buckets.bucket_number(search, label)]
    buckets.set_keys(search, index)
    block, following = as_int(bucket.last_hit), as_int(bucket.newest)
    while block or following:
        lanes = buckets.maybe_better(search, bucket, block, label) if block else np.uint64(0)
        while lanes:
            store.counters[0].work += 6
            if dominates(search, as_int(store.members[block, lowest(lanes)]), index):
                bucket.last_hit = block
                return False
            lanes &= lanes - ONE
        block = 0 if following == bucket.last_hit else following
        following = store.older[following] if following else 0
    buckets.add(search, bucket, index)
    _lower_dominated_from(search, index)
    return True


@inlined
def drop_rivals(search: Search, index: int, is_next: bool) -> None:
    """Take the labels that this one dominates out of its bucket, and out of the search.

    If it `is_next` to be extended, no label to come is earlier. It can then do the work of earlier
    ones that it is better than, so they leave the bucket too. To forget a rival only costs time.
    """
    store, label = search.store, search.store.labels[index]
    bucket = store.buckets[buckets.bucket_number(search, label)]
    buckets.set_keys(search, index)
    block = as_int(bucket.newest)
    while block:
        lanes, following = buckets.maybe_worse(search, bucket, block, label), store.older[block]
        while lanes:
            lane = highest(lanes)  # first, as `remove` moves the last lane
            lanes ^= ONE << np.uint64(lane)
            rival = as_int(store.members[block, lane])
            store.counters[0].work += 6
            is_dominated = _is_as_early(search, index, rival)
            if rival != index and (is_next or is_dominated) and _is_better(search, index, rival):
                store.labels[rival].alive = not is_dominated
                buckets.remove(search, bucket, block, lane)
        block = following


@inlined
def _lower_dominated_from(search: Search, index: int) -> None:
    """A label with little to hold it back dominates all later ones that are dearer by that."""
    graph, store, label = search.graph, search.store, search.store.labels[index]
    if search.battery.limited or label.place > 1 or label.prefix != NONE:
        return
    if graph.backward and graph.late_per_min > 0:
        return
    if label.free > max(label.time + graph.service[label.node], graph.first_free[label.node]) + TIE:
        return
    handicap = 0.0 if label.memory == ONE else np.inf
    for word in range(search.cuts.words):
        if handicap >= search.limits.leeway:
            break
        states = store.cut_states[index]
        handicap += total(search.cuts.penalty, word, states[2 * word] | states[2 * word + 1])
    cost = label.reduced_cost + min(handicap, search.limits.leeway)
    moment = int(label.time * search.limits.steps_per_min)
    for later in range(moment + 1, store.dominated_from.shape[1]):
        if store.dominated_from[label.node, later] <= cost:
            break
        store.dominated_from[label.node, later] = cost


@inlined
def enter_hash_table(search: Search, index: int) -> bool:
    """The same for enumeration, where only labels that served the same SEVs are rivals."""
    store, label = search.store, search.store.labels[index]
    mixed = label.memory + np.uint64(buckets.bucket_number(search, label))
    slot = np.int64(mixed % np.uint64(len(store.slots)))
    other = as_int(store.slots[slot])
    while other != NONE:
        store.counters[0].work += 8
        rival = store.labels[other]
        if rival.alive and rival.memory == label.memory and _same_visits(store, rival, label):
            if dominates(search, other, index):
                return False
            rival.alive = not dominates(search, index, other)
        other = as_int(rival.link)
    label.link, store.slots[slot] = store.slots[slot], index
    return True


@inlined
def _same_visits(store: Store, rival: Label, label: Label) -> bool:
    """Equal hashes are not a proof. `forbidden` holds all of the label's SEVs but the last."""
    if rival.node != label.node or rival.last != label.last or rival.count != label.count:
        return False
    while rival.count > 0:
        if rival.last != label.last and not store.forbidden[rival.last]:
            return False
        rival = store.labels[rival.parent]
    return True
