"""Put each place on the nearest point of a road from which the depot can be reached, and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from instances.distances import Bools, Floats, Ints
from instances.readers.roads.coverage import FAR_KM
from instances.readers.roads.osm.extract import Extract
from instances.readers.spots import in_space

# A street wins over a motorway, tunnel, bridge, stub or private road that is nearer by less.
HANDICAP_KM = 0.025
_SAMPLE_KM = 0.05
_MOST_SAMPLES = 8_000_000  # so that misplaced nodes cannot exhaust the memory
_RIVAL_NETWORKS = 3


class Snaps(NamedTuple):
    """By place."""

    segment: Ints  # -1 where no road is within FAR_KM
    share: Floats  # of the way from the segment's tail to its head
    gap_km: Floats  # to the road


class Placing(NamedTuple):
    leaving: Snaps
    arriving: Snaps
    hub: int  # a node of the public network
    last_resort: Bools  # by segment: private, or joined to that network only by private roads


def snap(extract: Extract, positions: Floats) -> Placing:
    """Where each place is left, and where it is reached. The first position is the depot's.

    The two are nearly always one point. But a map may show only the way out of a square, or only
    the way into a yard. A place there uses that street in its direction, and the nearest one that
    will do in the other.
    """
    nodes, points = in_space(extract.positions), in_space(positions)
    graph, whole = _networks(extract, np.ones_like(extract.private))
    main, anywhere = _main_network(extract, nodes, whole, points)
    if main is None:
        return Placing(anywhere, anywhere, 0, extract.private)
    public, core, both_ways = ~extract.private, whole == main, anywhere
    if extract.private.any():
        public_graph, network = _networks(extract, public)
        if (sizes := np.bincount(network[core & (network >= 0)])).any():
            graph, core = public_graph, network == sizes.argmax()
            both_ways = _snap_to(extract, nodes, np.flatnonzero(core), points)
        else:  # a campus, with no public road to prefer
            public = np.ones_like(public)
    hub = int(extract.tail[core.argmax()])

    def linked(graph: csr_array) -> Bools:
        found = np.zeros(len(nodes), bool)
        found[breadth_first_order(graph, hub, return_predecessors=False)] = True
        return public & found[extract.tail] & found[extract.head]

    def nearer(other: Snaps, snaps: Snaps, gap_km: Floats) -> Snaps:
        better = (other.segment >= 0) & (other.gap_km + HANDICAP_KM < gap_km)
        return Snaps._make(np.where(better, *pair) for pair in zip(other, snaps, strict=True))

    def with_stubs(segments: Bools) -> Snaps:
        stubs = np.flatnonzero(segments & ~core & ~extract.no_stopping)
        return nearer(_snap_to(extract, nodes, stubs, points), both_ways, both_ways.gap_km)

    ways_out, ways_in = linked(graph.T.tocsr()), linked(graph)
    on_public = with_stubs(ways_out), with_stubs(ways_in)
    gap_km = np.maximum(on_public[0].gap_km, on_public[1].gap_km)
    leaving, arriving = (nearer(anywhere, snaps, gap_km) for snaps in on_public)
    leaving.gap_km[:] = arriving.gap_km[:] = np.maximum(leaving.gap_km, arriving.gap_km)
    lost = (leaving.segment < 0) | (arriving.segment < 0)
    leaving.segment[lost] = arriving.segment[lost] = -1
    return Placing(leaving, arriving, hub, ~(ways_out | ways_in))


def _main_network(
    extract: Extract, nodes: Floats, network: Ints, points: Floats
) -> tuple[int | None, Snaps]:
    """The depot's strongly connected component, and the places on it. `network` is by segment.

    The depot's nearest road may be a fragment, such as a yard behind a gate. So the largest
    components near it are tried too, and the one that comes closest to all the places is taken.
    """
    if (network < 0).all():
        return None, _snap_to(extract, nodes, network[:0], points)
    gap = _project(points[0], nodes[extract.tail], nodes[extract.head])[1]
    gap[network < 0] = np.inf
    sizes, near = np.bincount(network[network >= 0]), np.unique(network[gap <= FAR_KM])
    largest = near[np.argsort(-sizes[near], kind="stable")][:_RIVAL_NETWORKS]
    # A depot that is far from all of them is at fault, and the others are judged on the largest.
    rivals = dict.fromkeys([*largest, network[np.argmin(gap)]] if len(near) else [sizes.argmax()])
    tries = (
        (int(k), _snap_to(extract, nodes, np.flatnonzero(network == k), points)) for k in rivals
    )

    def misfit(attempt: tuple[int, Snaps]) -> tuple[int, float]:
        return (attempt[1].segment < 0).sum(), np.minimum(attempt[1].gap_km, FAR_KM).sum()

    return min(tries, key=misfit)


def _networks(extract: Extract, segments: Bools) -> tuple[csr_array, Ints]:
    """The graph of some segments, and each one's strongly connected component, or -1."""
    forward, backward = segments & (extract.forward_kmh > 0), segments & (extract.backward_kmh > 0)
    tails = np.concatenate([extract.tail[forward], extract.head[backward]]).astype(np.int32)
    heads = np.concatenate([extract.head[forward], extract.tail[backward]]).astype(np.int32)
    size = len(extract.positions)
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    label = connected_components(graph, connection="strong")[1].astype(np.int64)
    within = segments & (label[extract.tail] == label[extract.head])
    return graph, np.where(within, label[extract.tail], -1)


def _project(point: Floats, tails: Floats, heads: Floats) -> tuple[Floats, Floats]:
    """How far along each segment its nearest point is, as a share, and how far away in km."""
    along, offset = heads - tails, point - tails
    squared = np.einsum("ij,ij->i", along, along)
    share = np.clip(np.einsum("ij,ij->i", offset, along) / np.maximum(squared, 1e-18), 0, 1)
    return share, np.linalg.norm(offset - share[:, None] * along, axis=1)


def _snap_to(extract: Extract, nodes: Floats, segments: Ints, points: Floats) -> Snaps:
    """A tree of points along the segments finds the candidates, and projection decides."""
    snaps = Snaps(np.full(len(points), -1), np.zeros(len(points)), np.full(len(points), np.inf))
    if not len(segments):
        return snaps
    tails, heads = nodes[extract.tail[segments]], nodes[extract.head[segments]]
    lengths = np.linalg.norm(heads - tails, axis=1)
    counts = np.clip(np.ceil(lengths / _SAMPLE_KM), 1, 2_000).astype(np.int64)
    while counts.sum() > max(_MOST_SAMPLES, len(counts)):
        counts = np.minimum(counts, counts.max() // 2)
    owner = np.repeat(np.arange(len(segments)), counts)
    shares = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5) / counts[owner]
    samples = tails[owner] + shares[:, None] * (heads - tails)[owner]
    tree = KDTree(samples, balanced_tree=False)

    snaps.gap_km[:] = tree.query(points)[0]
    for k in np.flatnonzero(snaps.gap_km <= FAR_KM + _SAMPLE_KM):
        reach = snaps.gap_km[k] + _SAMPLE_KM + HANDICAP_KM
        near = np.unique(owner[tree.query_ball_point(points[k], reach)])
        share, gap = _project(points[k], tails[near], heads[near])
        handicap = HANDICAP_KM * extract.no_stopping[segments[near]]
        best = np.argmin(gap + np.where(gap <= FAR_KM, handicap, HANDICAP_KM))
        snaps.gap_km[k] = gap[best]
        if gap[best] <= FAR_KM:
            # Within a metre of a junction is at it: on a one-way arm it would mean a detour.
            at_end = min(share[best], 1 - share[best]) * lengths[near[best]] < 0.001
            snaps.segment[k] = segments[near[best]]
            snaps.share[k] = round(share[best]) if at_end else share[best]
    return snaps
