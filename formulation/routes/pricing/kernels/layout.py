"""The data that the pricing kernels work on. Units are km, minutes, kWh and money.

A `Search`, declared last, holds everything for one run of the labelling algorithm on one type of
MCV. Nodes 0..n-1 are the SEVs, n is that type's depot, and the recharge points follow.

A label has two times, because SEVs can charge in parallel: `time` is when its latest service
starts, and `free` is when all its services have ended and the MCV can leave.

A backward search runs the same code on a mirrored graph, whose clock counts back from the end of
the shift. There `free` mirrors the latest start at the node, and `time` the latest end of its whole
group.
"""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.distances import Bools, Floats, Ints
from instances.solving.records import Int32, Struct, Structs, Word

Float32 = Annotated[float, np.float32]
Int32s = NDArray[np.int32]
Words = NDArray[np.uint64]

TIE = 1e-10  # costs, times and levels this close count as equal in dominance
TOLERANCE = 1e-7  # limits may be passed by this much, so that rounding never loses a route
NONE = -1

# How a search compares labels.
HEURISTIC = 0  # with little regard to memory or cuts: finds good routes, proves nothing
EXACT = 1  # finds the cheapest ng-route
ENUMERATION = 2  # finds, for every set of SEVs, its cheapest elementary route
EXHAUSTIVE = 3  # not at all: finds every way to drive the arcs


class Label(Struct):
    """A partial route from the depot. energy.py explains its three accounts of kWh."""

    reduced_cost: float  # so far, with the duals taken off
    cost: float  # so far, without the duals
    time: float  # minute of the earliest start at `node`
    free: float  # F, the minute when every service started so far has ended
    ideal: float  # backwards only: the least `free` that adds no lateness
    level: float  # the most kWh on board, starting at `time`
    max_level: float  # the most kWh on board, if the last recharge is drawn out
    punctual: float  # the same, with no more lateness than is paid for
    cheap: float  # `level`, without paying the premium on any more kWh
    max_cheap: float  # `max_level`, likewise
    route_reduced_cost: float  # on going home from here; inf if that is barred or too dear
    route_cost: float  # the same without the duals
    memory: Word  # the ng-memory, as bits of the last SEV's set; in enumeration, a hash
    parent: Int32  # the label that this one extends
    node: Int32  # where it is
    last: Int32  # the last SEV, or the depot
    count: Int32  # of SEVs served
    place: Int32  # Φ, its place in a parallel group
    prefix: Int32  # its node in the tree of `Corrections`, or NONE
    link: Int32  # in enumeration, the next label in the same hash slot
    joined: bool  # whether it started while its group was running
    alive: bool  # false once another label dominates it


class Entry(Struct):
    """Copies of the fields that tell of most halves that they do not fit a label."""

    reduced_cost: float
    memory: Word
    free: Float32
    max_level: Float32


class Bucket(Struct):
    """A chain of blocks; see buckets.py."""

    newest: Int32  # its first block, or 0
    filled: Int32  # lanes in use there; older blocks are full
    last_hit: Int32  # the block that last had a dominating label, or 0


class Queued(Struct):
    """A label that waits to be extended."""

    free: float  # minutes; the heap's key
    label: int  # its index in the store


class Counters(Struct):
    labels: int  # in use
    blocks: int  # the highest in use
    spare_block: int  # the first of a chain of those given back, or 0
    queued: int  # labels in the heap
    work: int  # comparisons and the like, since the search was last resumed
    threshold: float  # only routes with a lower reduced cost are wanted
    cut_short: bool  # whether a label was dropped unextended, so that nothing is proved


class Graph(NamedTuple):
    """What does not change with the duals. A backward graph has time and arcs reversed."""

    depot: int  # its node, and so the number of SEVs
    backward: bool  # whether routes are built from their end
    km: Floats  # [node, node]
    minutes: Floats  # [node, node]: of driving
    detours: Bools  # [point, node, the next]: whether to recharge there between them; may be empty
    pair_cost: Floats  # [SEV or depot, the next]: whatever lies between them
    joins: Bools  # [SEV, the next]: whether the second may start in parallel with the first
    spot: Ints  # by SEV: those that no time separates share a number
    max_group: Ints  # by SEV: H, or 0 where the ng-memory alone keeps groups short enough
    service: Floats  # by node: α, minutes
    longest: Floats  # by node: the longest α of any SEV that may share a group with it
    earliest: Floats  # by node: the least `time`
    deadline: Floats  # by node: the greatest `time`
    first_free: Floats  # by node: the least `free`
    last_free: Floats  # by node: the greatest `free`
    due: Floats  # by node: lateness is paid for a `time` past this; backwards, a `free` before it
    horizon: float  # the minute at which the shift ends
    cost_per_km: float  # with the energy for it, at the lowest price
    late_per_min: float  # p_l


class Battery(NamedTuple):
    limited: bool  # false if the search ignores the battery
    need: Floats  # by node: q, kWh
    is_cheap: Bools  # by node: whether energy has the lowest price there
    cheap_until: Floats  # by node: the latest start worth making for the sake of cheap energy
    capacity: float  # Q, kWh
    first_load: float  # the most kWh at the start of a route
    low: float  # a heuristic search recharges only with fewer cheap kWh than this
    kwh_per_km: float  # h
    minutes_per_kwh: float  # g
    premium: float  # per kWh, of dear energy over cheap
    late_per_kwh: float  # of a shortfall in `punctual`


class Arcs(NamedTuple):
    """The pairs of SEVs that may follow each other, as adjacency lists."""

    first: Ints  # the arcs out of SEV i are `first[i]` up to `first[i + 1]`
    head: Int32s  # by arc: the SEV it leads to
    cost: Floats  # by arc: the reduced pair cost
    home: Floats  # by SEV: the reduced cost of ending the route there
    useless_from: Floats  # by arc: from now on, a label this dear gains nothing by it
    used: Bools  # [tail, head]: whether some route under the threshold is known to take it


class Memory(NamedTuple):
    """The ng-sets. Each SEV is the first member of its own."""

    members: Int32s  # [SEV, bit]
    bit: NDArray[np.int8]  # [member, SEV]: its position in that SEV's set, or NONE
    expiry: Floats  # by SEV: if it cannot be reached by this minute, it need not be remembered
    keys: Words  # by SEV: random, for hashing sets (Zobrist)


class Cuts(NamedTuple):
    """Subset-row cuts as bit masks; see cuts.py. In pricing they come dearest first."""

    words: int  # of 64 cuts each
    weights: Words  # [SEV, 2 × word]: the low bits of its weights, and the high ones
    keeps: Words  # [SEV, word]: the cuts that have it in their memory
    thirds: Words  # by word: the cuts whose divisor is 3
    penalty: Floats  # by cut: minus its dual


class Corrections(NamedTuple):
    """A prefix tree of the routes whose true cost is above what labels make of it."""

    child: Int32s  # [prefix, SEV]: the longer prefix, or NONE
    cost: Floats  # by prefix: of the route that ends there, or 0


class Completion(NamedTuple):
    """The other halves of routes, from a search in the other direction."""

    battery: Battery  # the forward one, by which halves are joined
    table: Floats  # [SEV, time step]: a lower bound on the reduced cost of finishing
    by_energy: Floats  # [SEV, step of `refilled`, band of `max_cheap`]: likewise; may be empty
    minutes_per_kwh: float  # `refilled` is `time` plus this much for each kWh of room
    refilled_steps_per_min: float  # of that table
    from_step: int  # from this time step on, the labels cover every way to finish
    first: Ints  # those at SEV i are `first[i]` up to `first[i + 1]`, cheapest first
    entries: Structs[Entry]  # by label
    labels: Structs[Label]  # those that no other dominates
    cut_states: Words  # by label


class Limits(NamedTuple):
    mode: int  # how labels are compared
    coarseness: float  # how much the search overlooks, from -1, which is nothing, to 1
    leeway: float  # of a heuristic search: the most that memory and cuts count for; or inf
    threshold: float  # at the start; see `Counters`
    tightening: float  # the threshold falls to this share of any reduced cost that is in sight
    steps_per_min: float  # of the tables by time step


class Store(NamedTuple):
    """The state of a search, which can be paused."""

    labels: Structs[Label]  # all that were kept, in order of creation
    cut_states: Words  # [label, 2 × word]: its remainders in the cuts
    keys: NDArray[np.float32]  # [block, key, lane]
    memories: NDArray[np.uint32]  # [block, lane]: the ng-memory, folded
    members: Int32s  # [block, lane]: the label
    older: Int32s  # by block: the next in its chain, or 0
    own_keys: NDArray[np.float32]  # of the label in hand
    buckets: Structs[Bucket]  # by node, and for a recharge point by the SEV before it
    slots: Int32s  # in enumeration, the hash table that stands in for the buckets
    queue: Structs[Queued]  # a binary heap
    dominated_from: Floats  # [SEV, time step]: the reduced cost from which any label is dominated
    forbidden: Bools  # by SEV: whether the label being extended may not go there
    remembered: Int32s  # the same as a list, ended by NONE
    counters: Structs[Counters]  # one


class Search(NamedTuple):
    """All that one run of the labelling algorithm reads and writes."""

    graph: Graph
    battery: Battery
    arcs: Arcs
    memory: Memory
    cuts: Cuts
    corrections: Corrections
    completion: Completion
    limits: Limits
    store: Store
