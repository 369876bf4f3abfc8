"""The roads as a directed graph, cut where the places lie, with time and length in one weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from instances.distances import Bools, Floats, Ints, haversine_km
from instances.readers.roads.osm.extract import Extract
from instances.readers.roads.osm.snapping import Placing, Snaps

# A weight is milliseconds × 2^26 + decimetres. A float adds these exactly up to 37 hours, and even
# at the highest speed the decimetres do not carry before then. So one search for the least weight
# gives the fastest route's time and its length, and takes the shortest of equally fast ones.
_DECIMETRES = 2.0**26
MAX_WEIGHT = 2.0**53 - 1


class Graph(NamedTuple):
    positions: Floats  # (lat, lon) by node
    tail: Ints  # the next three are by arc
    head: Ints
    weight: Floats
    stops: Ints  # the node of each snap, or -1 for a place that is not on a road


def km_and_minutes(weights: Floats) -> tuple[Floats, Floats]:
    """Both are inf where the weight is."""
    reached = np.isfinite(weights)
    milliseconds, decimetres = np.divmod(np.where(reached, weights, 0), _DECIMETRES)
    km, minutes = decimetres / 10_000, milliseconds / 60_000
    km[~reached] = minutes[~reached] = np.inf
    return km, minutes


def road_graph(extract: Extract, placing: Placing) -> Graph:
    """Of n places, stop k is where place k is left, and stop n + k is where it is reached."""
    snaps = Snaps._make(map(np.concatenate, zip(placing.leaving, placing.arriving, strict=True)))
    stops = np.where(snaps.share == 1, extract.head[snaps.segment], extract.tail[snaps.segment])
    stops[snaps.segment < 0] = -1
    inside = (snaps.segment >= 0) & (snaps.share > 0) & (snaps.share < 1)
    cuts, cut_of = np.unique(
        np.column_stack([snaps.segment, snaps.share])[inside], axis=0, return_inverse=True
    )
    cut_segment, cut_node = (
        cuts[:, 0].astype(np.int64),
        len(extract.positions) + np.arange(len(cuts)),
    )
    stops[inside] = cut_node[cut_of.ravel()]
    start, end = (extract.positions[ends[cut_segment]] for ends in (extract.tail, extract.head))
    step = (end - start + 180) % 360 - 180  # the short way, across the date line too
    cut_positions = (start + cuts[:, 1:] * step + 180) % 360 - 180
    positions = np.concatenate([extract.positions, cut_positions])

    # The cuts are sorted, so the pieces of a segment begin at its tail and then at each cut, and
    # end at each cut and then at its head.
    segment = np.insert(np.arange(len(extract.tail)), cut_segment, cut_segment)
    tail = np.insert(extract.tail, cut_segment + 1, cut_node)
    head = np.insert(extract.head, cut_segment, cut_node)
    km = haversine_km(positions[tail], positions[head])

    kmh = np.concatenate([extract.forward_kmh[segment], extract.backward_kmh[segment]])
    allowed = kmh > 0
    tail, head = np.concatenate([tail, head])[allowed], np.concatenate([head, tail])[allowed]
    km, private = np.tile(km, 2)[allowed], np.tile(placing.last_resort[segment], 2)[allowed]
    decimetres = np.maximum(1, np.round(km * 10_000))
    weight = np.round(km / kmh[allowed] * 3_600_000) * _DECIMETRES + decimetres

    kept = ~private
    if extract.private.any():
        cost, (exits, entries) = np.where(private, 1 + weight, 1e-9), np.split(stops, 2)
        kept |= _ways_in(tail, head, cost, placing.hub, entries, len(positions))
        kept |= _ways_in(head, tail, cost, placing.hub, exits, len(positions))
    return Graph(positions, tail[kept], head[kept], weight[kept], stops)


def _ways_in(tail: Ints, head: Ints, cost: Floats, hub: int, stops: Ints, size: int) -> Bools:
    """The arcs by which the stops are reached with the least time on private roads.

    They form trees that hang from the public network, so they open no short cut through it.
    """
    graph = csr_array((cost, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))
    total, before = dijkstra(graph, indices=hub, return_predecessors=True)
    on_the_way, nodes = np.zeros(size, bool), stops[stops >= 0]
    while len(nodes := nodes[(total[nodes] >= 1) & ~on_the_way[nodes]]):
        on_the_way[nodes] = True
        nodes = before[nodes]
    return on_the_way[head] & (before[head] == tail)
