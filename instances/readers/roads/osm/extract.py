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
from instances.readers.roads.osm.map_file import CUT, DAMAGED, MapFile, inspect
from instances.readers.roads.osm.tags import CLASSES, Road, road_for_cars, stops_cars
from instances.saving import PathLike

MAX_ROAD_NODES = 5_000_000
BRIEF_XML_BYTES = 8 * 2**20  # osmium takes a fraction of a second for so much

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
        barriers = _read_barriers(file, locator)
        rows, lengths, roads = _read_ways(file, locator)
        if (rows[:, 0] < 0).any():
            _locate_drawn_nodes(file, rows)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"{DAMAGED} ({error})") from None
    if not roads:
        raise InputError("holds no road that is open to cars")

    node_ids, examples, nodes = np.unique(rows[:, 0], return_index=True, return_inverse=True)
    positions = rows[examples, 1:] / 1e7
    way = np.repeat(np.arange(len(roads)), lengths)
    # An extract that was cut along a border may lack some nodes of the ways that cross it.
    known = ((np.abs(positions[:, 0]) <= 90) & (np.abs(positions[:, 1]) <= 180))[nodes]
    first = np.flatnonzero((way[:-1] == way[1:]) & known[:-1] & known[1:] & (np.diff(nodes) != 0))
    if not len(first):
        raise InputError("holds roads but not their nodes; export the nodes too")
    ends = np.stack([nodes[first], nodes[first + 1]])
    # Each segment that meets a barrier ends at a node of its own, so that none leads on.
    blocked = np.isin(node_ids, barriers)[ends]
    copies = positions[ends[blocked]]
    ends[blocked] = len(positions) + np.arange(len(copies))
    forward, backward, rank, no_stopping = np.array(roads, float)[way[first]].T
    return Extract(
        np.concatenate([positions, copies]), ends[0], ends[1], way[first],
        forward.copy(), backward.copy(), rank.astype(np.int64), no_stopping > 0,
    )  # fmt: skip


def _read_ways(file: osmium.io.File, locator: Any) -> tuple[Ints, list[int], list[Road]]:
    """Id, y and x of all roads' nodes in a row, how many each road has, and how cars may use it."""
    wanted = osmium.filter.TagFilter(*(("highway", kind) for kind in CLASSES))
    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(wanted).with_filter(locator)
    numbers, lengths, roads, seen = array("q"), [], [], set()
    for way in ways:
        # Extracts that were joined may hold a way twice.
        if way.visible and way.id not in seen and (road := road_for_cars(dict(way.tags))):
            seen.add(way.id)
            if max(len(numbers) // 3 + len(way.nodes), 2 * len(seen)) > MAX_ROAD_NODES:
                raise InputError(f"has over {MAX_ROAD_NODES:,} nodes on its roads; {CUT}")
            for node in way.nodes:
                numbers.extend((node.ref, node.y, node.x))
            lengths.append(len(way.nodes))
            roads.append(road)
    return np.array(numbers, np.int64).reshape(-1, 3), lengths, roads


def _read_barriers(file: osmium.io.File, locator: Any) -> list[int]:
    """The nodes that stop cars. On the way, the locator learns where every node is."""
    nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locator)
    tagged = nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    return [node.id for node in tagged if stops_cars(dict(node.tags))]


def _locate_drawn_nodes(file: osmium.io.File, rows: Ints) -> None:
    """What is drawn in an editor and not uploaded has negative ids, which the locator skips."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    drawn = {node.id: (node.location.y, node.location.x) for node in nodes if node.id < 0}
    for k in np.flatnonzero(rows[:, 0] < 0):
        rows[k, 1:] = drawn.get(rows[k, 0], rows[k, 1:])
