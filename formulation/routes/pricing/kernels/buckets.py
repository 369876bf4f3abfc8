"""Store the labels of one node so that a new label can be compared with many of them at once.

Most of pricing's time goes into dominance tests, and nearly all of them fail. So a few numbers of
each label, its *keys*, are copied as 32-bit floats into *blocks* of 16 labels. Each label has one
*lane* of a block, and the compiler turns a loop over the lanes into vector instructions. In every
key, less is better. A node's *bucket* is its chain of blocks, newest first.

The keys are only a filter. `dominance` compares in full each label that passes, so rounding here
can keep a needless label but never lose a needed one.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.kernels.bits import ONE, lowest
from formulation.routes.pricing.kernels.layout import HEURISTIC, Bucket, Label, Search
from instances.solving.compiled import inlined

LANES = 16
# A label must be no worse in the first four. In the others, being worse adds to its cost.
_COST, _FREE, _ROOM, _REFILLED, _DEAR, _LATE, _CUTS = range(7)
_CUT_GROUPS = 8
KEYS = _CUTS + _CUT_GROUPS
_ZERO = np.float32(0)

_COARSEST_STEP = 1 / 15  # of the shift
_SHORTFALL = 0.15  # of the battery, at a coarseness of 0
_SURCHARGE = 0.3  # likewise


@inlined
def time_grain(search: Search) -> float:
    """The minutes that a heuristic search overlooks."""
    return max(0.0, search.limits.coarseness) * _COARSEST_STEP * search.graph.horizon


@inlined
def _shortfall(search: Search) -> np.float32:
    """The kWh that it overlooks."""
    return np.float32((1 + search.limits.coarseness) * _SHORTFALL * search.battery.capacity)


@inlined
def surcharge_share(search: Search) -> float:
    """How much of a future surcharge it heeds."""
    coarseness = search.limits.coarseness
    return max(-coarseness, _SURCHARGE * (1 - coarseness))


@inlined
def _refill_rate(search: Search) -> float:
    return search.battery.minutes_per_kwh * search.battery.limited


@inlined
def _folded(memory: np.uint64) -> np.uint32:
    return np.uint32(memory | memory >> np.uint64(32))


@inlined
def bucket_number(search: Search, label: Label) -> int:
    """An SEV has one bucket. A recharge point has one for each SEV that can precede it."""
    depot = search.graph.depot
    return max(0, label.node - depot) * (depot + 1) + label.last


@inlined
def set_keys(search: Search, index: int) -> None:
    """Make this the label that blocks are sifted for."""
    store, battery, cuts = search.store, search.battery, search.cuts
    own, label, grain = store.own_keys, store.labels[index], time_grain(search)
    share, is_exact = surcharge_share(search) * battery.limited, search.limits.mode != HEURISTIC
    own[_COST], own[_ROOM] = label.reduced_cost, -label.max_level
    own[_FREE] = label.free if grain == 0 else int(label.free / grain) * grain
    own[_REFILLED] = is_exact * (label.time - _refill_rate(search) * label.level)
    own[_DEAR] = -share * battery.premium * label.max_cheap
    late = search.graph.late_per_min * label.ideal
    own[_LATE] = late - share * battery.late_per_kwh * label.punctual
    for group in range(_CUT_GROUPS):
        own[_CUTS + group] = 0
    for word in range(cuts.words):
        begun = store.cut_states[index, 2 * word] | store.cut_states[index, 2 * word + 1]
        while begun:
            cut = np.uint64(64 * word + lowest(begun))
            own[np.uint64(_CUTS) + cut % np.uint64(_CUT_GROUPS)] += cuts.penalty[cut]
            begun &= begun - ONE


@inlined
def maybe_better(search: Search, bucket: Bucket, block: int, label: Label) -> np.uint64:
    """The lanes that may dominate the label."""
    keys, memories, own = (
        search.store.keys[block],
        search.store.memories[block],
        search.store.own_keys,
    )
    cost, free, refilled = own[_COST], own[_FREE], own[_REFILLED]
    room, far_cheaper = own[_ROOM] + _shortfall(search), cost - np.float32(search.limits.leeway)
    forgotten, lanes = np.uint32(~_folded(label.memory)), np.uint32(0)
    for lane in range(LANES):
        passes = (keys[_COST, lane] <= cost) & (keys[_FREE, lane] <= free)
        passes &= (keys[_ROOM, lane] <= room) & (keys[_REFILLED, lane] <= refilled)
        passes &= (memories[lane] & forgotten == 0) | (keys[_COST, lane] <= far_cheaper)
        lanes = np.uint32(lanes | np.uint32(passes) << lane)
    return _affordable(search, bucket, block, lanes, np.float32(1))


@inlined
def maybe_worse(search: Search, bucket: Bucket, block: int, label: Label) -> np.uint64:
    """The lanes that the label may dominate, or would if they had waited for it."""
    keys, memories, own = (
        search.store.keys[block],
        search.store.memories[block],
        search.store.own_keys,
    )
    cost, refilled, rate = own[_COST], own[_REFILLED], np.float32(_refill_rate(search))
    room, far_dearer = own[_ROOM] - _shortfall(search), cost + np.float32(search.limits.leeway)
    # By waiting, a lane gains no more kWh than it has room for.
    full = np.float32(-label.level if rate and search.limits.mode != HEURISTIC else -np.inf)
    memory, lanes = _folded(label.memory), np.uint32(0)
    for lane in range(LANES):
        passes = (keys[_COST, lane] >= cost) & (keys[_ROOM, lane] >= room)
        passes &= (keys[_REFILLED, lane] >= refilled) | (keys[_ROOM, lane] >= full)
        passes &= (memories[lane] & memory == memory) | (keys[_COST, lane] >= far_dearer)
        lanes = np.uint32(lanes | np.uint32(passes) << lane)
    return _affordable(search, bucket, block, lanes, np.float32(-1))


@inlined
def _affordable(
    search: Search, bucket: Bucket, block: int, lanes: np.uint32, sign: np.float32
) -> np.uint64:
    """Of those lanes, the ones where the cheaper label stays so after paying for the other keys."""
    keys, own = search.store.keys[block], search.store.own_keys
    search.store.counters[0].work += 2
    if block == bucket.newest:
        lanes = np.uint32(lanes & ((1 << bucket.filled) - 1))
    if lanes == 0 or not (search.cuts.words or search.battery.limited or search.graph.backward):
        return np.uint64(lanes)
    leeway, kept = np.float32(search.limits.leeway), np.uint32(0)
    for lane in range(LANES):
        owed = _ZERO
        for key in range(_CUTS, KEYS):
            owed += max(_ZERO, sign * (keys[key, lane] - own[key]))
        owed = min(owed, leeway)
        for key in range(_DEAR, _CUTS):
            owed += max(_ZERO, sign * (keys[key, lane] - own[key]))
        kept = np.uint32(kept | np.uint32(owed <= sign * (own[_COST] - keys[_COST, lane])) << lane)
    search.store.counters[0].work += 2
    return np.uint64(lanes & kept)


@inlined
def add(search: Search, bucket: Bucket, index: int) -> None:
    """Add the label whose keys are set. Block 0 is never used, and ends each chain."""
    store, counters = search.store, search.store.counters[0]
    if bucket.newest == 0 or bucket.filled == LANES:
        block = counters.spare_block
        if block:
            counters.spare_block = store.older[block]
        else:
            block = counters.blocks = counters.blocks + 1
        store.older[block], bucket.newest, bucket.filled = bucket.newest, block, 0
    block, lane = bucket.newest, bucket.filled
    for key in range(KEYS):
        store.keys[block, key, lane] = store.own_keys[key]
    store.memories[block, lane] = _folded(store.labels[index].memory)
    store.members[block, lane] = index
    bucket.filled += 1


@inlined
def remove(search: Search, bucket: Bucket, block: int, lane: int) -> None:
    """The bucket's newest label takes the lane."""
    store, counters = search.store, search.store.counters[0]
    bucket.filled -= 1
    newest, last = bucket.newest, bucket.filled
    for key in range(KEYS):
        store.keys[block, key, lane] = store.keys[newest, key, last]
    store.memories[block, lane] = store.memories[newest, last]
    store.members[block, lane] = store.members[newest, last]
    if last == 0:
        bucket.newest, bucket.filled = store.older[newest], LANES
        store.older[newest], counters.spare_block = counters.spare_block, newest
        if bucket.last_hit == newest:
            bucket.last_hit = 0
