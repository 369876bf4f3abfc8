"""Fastest routes between the places, by Dijkstra's algorithm on a contracted graph.

Contracting a node replaces it with a shortcut for each way through it, which changes no distance
between the others (Geisberger et al. 2008). Bends, dead ends and simple junctions go, and the
places stay. Nodes that are not neighbours can go at the same time, so a round is a few array steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from instances.distances import Bools, Floats, Ints
from instances.progress import Progress
from instances.readers.roads.osm.graph import MAX_WEIGHT, Graph

MOST_SHORTCUTS = 144  # for one node: its arcs in times its arcs out
_LEAST_GAIN = 0.03  # the share of the nodes that a round must remove
_SOURCES_AT_ONCE = 8
_ARCS_AT_ONCE = 4096


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    weight: Floats
    number: Ints  # the graph's own arcs come first, and shortcuts follow

    def take(self, which: Ints | Bools) -> _Arcs:
        return _Arcs(self.tail[which], self.head[which], self.weight[which], self.number[which])


class Core:
    """What is left of a graph. Stops are numbered as in `graph.stops`, and must be on a road."""

    def __init__(self, graph: Graph) -> None:
        size, random = len(graph.positions), np.random.default_rng(0)
        kept = np.zeros(size, bool)
        kept[graph.stops[graph.stops >= 0]] = True
        arcs = _lightest(_Arcs(*graph[1:4], np.arange(len(graph.tail))), size)
        halves: list[Ints] = [np.zeros((0, 2), np.int64)]
        while (going := _next_to_go(arcs, kept, random)).any():
            arcs, joined = _contracted(arcs, going, len(graph.tail) + sum(map(len, halves)))
            halves.append(joined)

        nodes = np.union1d(np.flatnonzero(kept), np.concatenate([arcs.tail, arcs.head]))
        tail, head = (np.searchsorted(nodes, ends).astype(np.int32) for ends in arcs[:2])
        self._matrix = csr_array((arcs.weight, (tail, head)), shape=(len(nodes), len(nodes)))
        self._keys, self._numbers = tail.astype(np.int64) * len(nodes) + head, arcs.number
        self._halves = np.concatenate(halves).astype(np.int32)
        self._arc_head = graph.head.astype(np.int32)
        self._stops = np.searchsorted(nodes, graph.stops)

    def weights(self, origins: Ints, targets: Ints, progress: Progress) -> Floats:
        """The least weight from each of some stops to each of others."""
        sources, of_origin = np.unique(self._stops[origins], return_inverse=True)
        ends = self._stops[targets]
        # No route is heavier than the one by way of the first stop. On a map that is larger than
        # the places' area, this ends each search early.
        hub = self._stops[origins[0]]
        onward = dijkstra(self._matrix, indices=hub)[ends].max()
        limits = dijkstra(self._matrix.T.tocsr(), indices=hub)[sources] + onward
        weights = np.empty((len(sources), len(ends)))
        progress.stage("finding the fastest routes", len(sources))
        for first in range(0, len(sources), _SOURCES_AT_ONCE):
            rows = slice(first, first + _SOURCES_AT_ONCE)
            limit = min(limits[rows].max(), MAX_WEIGHT)
            weights[rows] = dijkstra(self._matrix, indices=sources[rows], limit=limit)[:, ends]
            progress.advance(len(sources[rows]))
        return weights[of_origin]

    def routes(self, origin: int, targets: list[int], limit: float) -> Iterator[list[int]]:
        """For each target, the nodes of the whole graph that follow the origin's on the way."""
        source, size = self._stops[origin], self._matrix.shape[0]
        before = dijkstra(self._matrix, indices=source, limit=limit, return_predecessors=True)[1]
        for node in self._stops[targets]:
            keys = []
            while node != source:
                keys.append(int(before[node]) * size + int(node))
                node = before[node]
            waiting, route = self._numbers[np.searchsorted(self._keys, keys)].tolist(), []
            while waiting:
                if (arc := waiting.pop()) < len(self._arc_head):
                    route.append(int(self._arc_head[arc]))
                else:
                    waiting += self._halves[arc - len(self._arc_head), ::-1].tolist()
            yield route


def _lightest(arcs: _Arcs, size: int) -> _Arcs:
    """One arc for each pair of nodes, sorted by tail and then head, and no loops."""
    key = arcs.tail * size + arcs.head
    order = np.lexsort([arcs.weight, key])
    order = order[np.diff(key[order], prepend=-1) > 0]
    return arcs.take(order[arcs.tail[order] != arcs.head[order]])


def _next_to_go(arcs: _Arcs, kept: Bools, random: np.random.Generator) -> Bools:
    """Nodes with few shortcuts, no two of them neighbours (Luby's method). None if too few."""
    ins, outs = (np.bincount(ends, minlength=len(kept)) for ends in (arcs.head, arcs.tail))
    present = ins + outs > 0
    free, going = present & ~kept & (ins * outs <= MOST_SHORTCUTS), np.zeros_like(kept)
    priority = ins * outs + random.random(len(kept))
    tail, head = arcs.tail, arcs.head
    for _ in range(3):
        rivals = free[tail] & free[head]
        tail, head = tail[rivals], head[rivals]
        chosen = free.copy()
        chosen[np.where(priority[tail] > priority[head], tail, head)] = False
        going |= chosen
        free &= ~chosen
        free[head[chosen[tail]]] = free[tail[chosen[head]]] = False
    return going & (going.sum() >= _LEAST_GAIN * present.sum())


def _contracted(arcs: _Arcs, going: Bools, next_number: int) -> tuple[_Arcs, Ints]:
    """The arcs without those nodes, and the two arcs that each new shortcut stands for."""
    into, out_of = arcs.take(going[arcs.head]), arcs.take(going[arcs.tail])
    one, other = _successions(into.head, _first_arcs(out_of, len(going)))
    shortcuts = _Arcs(
        into.tail[one],
        out_of.head[other],
        into.weight[one] + out_of.weight[other],
        next_number + np.arange(len(one)),
    )
    untouched = arcs.take(~going[arcs.tail] & ~going[arcs.head])
    arcs = _lightest(
        _Arcs._make(map(np.concatenate, zip(untouched, shortcuts, strict=True))), len(going)
    )
    arcs = _without_detours(arcs, len(going))
    # Only the shortcuts that proved lightest are remembered.
    new = arcs.number >= next_number
    used = arcs.number[new] - next_number
    arcs.number[new] = next_number + np.arange(len(used))
    return arcs, np.column_stack([into.number[one[used]], out_of.number[other[used]]])


def _first_arcs(arcs: _Arcs, size: int) -> Ints:
    """Where each node's arcs begin, and lastly where all end."""
    return np.concatenate([[0], np.cumsum(np.bincount(arcs.tail, minlength=size))])


def _successions(heads: Ints, first_arcs: Ints) -> tuple[Ints, Ints]:
    """Each pair of an index into `heads` and an arc that leaves that node."""
    first = first_arcs[heads]
    counts = first_arcs[heads + 1] - first
    one = np.repeat(np.arange(len(heads)), counts)
    return one, np.arange(len(one)) + (first - (np.cumsum(counts) - counts))[one]


def _without_detours(arcs: _Arcs, size: int) -> _Arcs:
    """A witness search of two arcs: an arc goes if a pair of others is no heavier.

    Weights are positive, so each of the pair is lighter than it, and no two arcs excuse each other.
    """
    keys, first_arcs = arcs.tail * size + arcs.head, _first_arcs(arcs, size)
    needed = np.ones(len(keys), bool)
    for start in range(0, len(keys), _ARCS_AT_ONCE):
        one, other = _successions(arcs.head[start : start + _ARCS_AT_ONCE], first_arcs)
        one += start
        # Only the arcs of these tails can match.
        low, high = (
            first_arcs[arcs.tail[start]],
            first_arcs[arcs.tail[start : start + _ARCS_AT_ONCE][-1] + 1],
        )
        wanted = arcs.tail[one] * size + arcs.head[other]
        at = low + np.searchsorted(keys[low : high - 1], wanted)
        beaten = (keys[at] == wanted) & (arcs.weight[one] + arcs.weight[other] <= arcs.weight[at])
        needed[at[beaten]] = False
    return arcs.take(needed)
