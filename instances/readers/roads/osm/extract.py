"""Read the roads that are open to cars from an OpenStreetMap file, through osmium."""

from __future__ import annotations

import pickle
import sys
from array import array
from dataclasses import dataclass
from subprocess import PIPE, Popen
from typing import Any

import numpy as np
import osmium

from instances.distances import Bools, Floats, Ints
from instances.errors import InputError
from instances.readers.roads.osm.map_file import CUT, DAMAGED, Deleted, MapFile, inspect
from instances.readers.roads.osm.tags import (
    CLASSES,
    OPEN,
    PRIVATE,
    Road,
    barrier_access,
    road_for_cars,
)
from instances.saving import PathLike

MAX_ROAD_NODES = 5_000_000  # on public roads, and as many again on private ones
BRIEF_XML_BYTES = 8 * 2**20  # osmium takes a fraction of a second for so much

_GATE, _NO_ROAD = Road(10, 10, 3, True, True), Road(0, 0, 3, True, True)
# The child takes our import path, so that it finds the same modules as we did.
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@dataclass(frozen=True)
class Extract:
    """Roads as straight segments between nodes. A way's segments follow one another."""

    positions: Floats  # (lat, lon) by node
    tail: Ints  # the rest are by segment
    head: Ints
    way: Ints
    forward_kmh: Floats  # from tail to head; 0 where cars may not go that way
    backward_kmh: Floats
    rank: Ints
    no_stopping: Bools
    private: Bools


def read_extract(path: PathLike) -> Extract:
    """osmium heeds no Ctrl-C and may abort if memory runs out, so a child reads a large map."""
    map_file = inspect(path)
    if map_file.xml_bytes <= BRIEF_XML_BYTES:
        return _read(map_file)
    command = [sys.executable, "-c", _CHILD, *map(str, sys.path)]
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE) as child:
        try:
            output, errors = child.communicate(pickle.dumps(map_file))
        finally:
            child.kill()
            child.wait()
    if child.returncode:
        cause = errors.decode(errors="replace").strip().rpartition("\n")[2]
        cause = cause or f"exit code {child.returncode}"
        raise InputError(f"could not be read, most likely for lack of memory ({cause}); {CUT}")
    if isinstance(result := pickle.loads(output), InputError):
        raise result
    return result


def serve() -> None:
    """The child's program."""
    try:
        pickle.dump(_read(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    except InputError as error:
        pickle.dump(error, sys.stdout.buffer)


def _read(map_file: MapFile) -> Extract:
    """Nodes and ways get a pass each, so that their order in the file does not matter."""
    file = osmium.io.File(map_file.name, map_file.form)
    locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locator.ignore_errors()
    try:
        with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
            if reader.header().has_multiple_object_versions and map_file.form == "pbf":
                raise InputError("is a history; take one moment of it with 'osmium time-filter'")
        barriers = _read_barriers(file, locator, map_file.deleted)
        rows, lengths, roads = _read_ways(file, locator, map_file.deleted)
        _locate_the_rest(file, rows)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"{DAMAGED} ({error})") from None
    if not set(roads) - {_NO_ROAD}:
        raise InputError("holds no road that is open to cars")

    node_ids, examples, nodes = np.unique(rows[:, 0], return_index=True, return_inverse=True)
    positions = rows[examples, 1:] / 1e7
    way, uses = np.repeat(np.arange(len(roads)), lengths), np.array([*roads, _GATE], float)
    # An extract that was cut along a border may lack some nodes of the ways that cross it.
    known = _is_located(rows) & (uses[way, 0] + uses[way, 1] > 0)
    first = np.flatnonzero((way[:-1] == way[1:]) & known[:-1] & known[1:] & (np.diff(nodes) != 0))
    if not len(first):
        raise InputError("holds roads but not their nodes; export the nodes too")
    ends = np.stack([nodes[first], nodes[first + 1]])
    # Each segment that meets a barrier ends at a node of its own, so that none leads on. At a
    # private gate, private segments of no length join those nodes again.
    blocked = np.isin(node_ids, list(barriers))[ends]
    at = ends[blocked]
    ends[blocked] = copies = len(positions) + np.arange(len(at))
    is_gate = np.array([barriers[node] == PRIVATE for node in node_ids[at].tolist()], bool)
    tail, head = np.hstack([ends, np.stack([at, copies])[:, is_gate]])
    way = np.append(way[first], np.full(is_gate.sum(), len(roads)))
    forward, backward, rank, no_stopping, private = uses[way].T
    return Extract(
        np.concatenate([positions, positions[at]]), tail, head, way, forward.copy(),
        backward.copy(), rank.astype(np.int64), no_stopping > 0, private > 0,
    )  # fmt: skip


def _read_ways(file: Any, locator: Any, deleted: Deleted) -> tuple[Ints, list[int], list[Road]]:
    """Id, y and x of all roads' nodes in a row, how many each road has, and how cars may use it."""
    wanted = osmium.filter.TagFilter(*(("highway", kind) for kind in CLASSES))
    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(wanted).with_filter(locator)
    numbers, lengths, counts = array("q"), [], [0, 0]
    roads: list[Road] = []
    newest: dict[int, tuple[int, int]] = {}  # by id: the version, and its place in `roads`
    for way in ways:
        # Extracts that were joined may hold a way twice, and a history holds all its versions.
        version, earlier = newest.get(way.id, (deleted.get(("way", way.id), -1), -1))
        if way.version <= version or not way.visible:
            continue
        if earlier >= 0:
            roads[earlier] = _NO_ROAD
        road = road_for_cars(dict(way.tags))
        newest[way.id] = way.version, len(roads) if road else -1
        if road:
            counts[road.private] += max(2, len(way.nodes))
            if max(counts) > MAX_ROAD_NODES:
                raise InputError(f"has over {MAX_ROAD_NODES:,} nodes on its roads; {CUT}")
            for node in way.nodes:
                numbers.extend((node.ref, node.y, node.x))
            lengths.append(len(way.nodes))
            roads.append(road)
    return np.array(numbers, np.int64).reshape(-1, 3), lengths, roads


def _read_barriers(file: Any, locator: Any, deleted: Deleted) -> dict[int, int]:
    """The nodes that not every car may pass. On the way, the locator learns where all nodes are."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locator)
    return {
        node.id: level
        for node in nodes.with_filter(osmium.filter.KeyFilter("barrier"))
        if node.version > deleted.get(("node", node.id), -1)
        and (level := barrier_access(dict(node.tags))) != OPEN
    }


def _is_located(rows: Ints) -> Bools:
    return (np.abs(rows[:, 1]) <= 90e7) & (np.abs(rows[:, 2]) <= 180e7)


def _locate_the_rest(file: Any, rows: Ints) -> None:
    """The locator skips the negative ids of an editor, and positions that the ways hold."""
    missing = np.flatnonzero(~_is_located(rows))
    if not len(missing):
        return
    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY)
    ways = ways.with_filter(osmium.filter.KeyFilter("highway"))
    found = {n.ref: (n.y, n.x) for way in ways for n in way.nodes if n.location.valid()}
    if (rows[:, 0] < 0).any():
        nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
        found |= {node.id: (node.location.y, node.location.x) for node in nodes if node.id < 0}
    for k in missing:
        rows[k, 1:] = found.get(rows[k, 0], rows[k, 1:])
