"""A map with some places on it: the legs between them, and the streets to draw them on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from instances.distances import Floats, haversine_km
from instances.places import Place
from instances.progress import Progress
from instances.readers.roads.coverage import MOVED_KM
from instances.readers.roads.osm.contraction import Core
from instances.readers.roads.osm.extract import Extract
from instances.readers.roads.osm.graph import km_and_minutes, road_graph
from instances.readers.roads.osm.snapping import Placing
from instances.streets import StreetLines

OFF_ROAD_KMH = 15


class RoadMap:
    """`spots` are distinct positions, each with its snaps. This is an instance's `Streets`."""

    credit = "© OpenStreetMap contributors"

    def __init__(
        self, extract: Extract, spots: Floats, placing: Placing, progress: Progress
    ) -> None:
        progress.stage("simplifying the road network")
        graph = road_graph(extract, placing)
        self._spots, self._stops, self._positions = spots, graph.stops, graph.positions
        self._number = {(lat, lon): k for k, (lat, lon) in enumerate(spots.tolist())}
        self._core, self._lines = Core(graph), _street_lines(extract)
        self._weights = np.full((len(spots), len(spots)), np.inf)
        on_road = np.flatnonzero(placing.leaving.segment >= 0)
        self._weights[np.ix_(on_road, on_road)] = self._core.weights(
            on_road, len(spots) + on_road, progress
        )
        self._paths: dict[tuple[int, int], Floats] = {}

    def matrices(self) -> tuple[Floats, Floats]:
        """The km and the minutes between the spots, and inf where one is not on a road."""
        km, minutes = km_and_minutes(self._weights)
        # Where a spot is reached on one street and left on another, the way between them counts,
        # on the side whose street is the farther from it.
        exits, entries = np.split(self._positions[np.maximum(self._stops, 0)], 2)
        across = haversine_km(entries, exits)
        gaps = [haversine_km(self._spots, ends) for ends in (exits, entries)]
        on_arrival = gaps[1] > gaps[0]
        way_out, way_in = (np.where(gap > MOVED_KM, gap, 0) for gap in gaps)
        for row, spot in enumerate(self._spots):
            straight = haversine_km(spot, self._spots)
            # Between two places in one yard off the road, there is no need to go back to it.
            in_yard = (way_in > 0) & (way_out[row] > 0)
            moved = np.minimum(way_out[row] + way_in, np.where(in_yard, straight, np.inf))
            off_road = np.maximum(moved, across * on_arrival + across[row] * (not on_arrival[row]))
            # Two places may be put on one point of a road. They are still apart, and no one spot.
            off_road = np.maximum(off_road, straight - km[row])
            km[row] += off_road
            minutes[row] += off_road * (60 / OFF_ROAD_KMH)
            km[row, row] = minutes[row, row] = 0
        return km, minutes

    def paths(self, legs: Sequence[tuple[Place, Place]]) -> list[Floats]:
        ends = [[(place.lat, place.lon) for place in leg] for leg in legs]
        pairs = [(self._number.get(a, -1), self._number.get(b, -1)) for a, b in ends]
        wanted: dict[int, list[int]] = {}
        for origin, target in set(pairs) - self._paths.keys():
            if -1 < origin != target > -1 and np.isfinite(self._weights[origin, target]):
                wanted.setdefault(origin, []).append(target)
        for origin, targets in wanted.items():
            routes = self._core.routes(
                origin,
                [len(self._spots) + k for k in targets],
                self._weights[origin, targets].max(),
            )
            for target, route in zip(targets, routes, strict=True):
                on_road = self._positions[[self._stops[origin], *route]]
                path = np.vstack([self._spots[origin], on_road, self._spots[target]])
                path.flags.writeable = False
                self._paths[origin, target] = path
        return [
            self._paths[pair] if pair in self._paths else np.array(straight, float)
            for pair, straight in zip(pairs, ends, strict=True)
        ]

    def lines(self, south: float, west: float, north: float, east: float) -> StreetLines:
        points, starts, ranks = self._lines
        low, high = (f.reduceat(points, starts[:-1]) for f in (np.minimum, np.maximum))
        meets = (high >= (south, west)).all(axis=1) & (low <= (north, east)).all(axis=1)
        lengths = np.diff(starts)
        return StreetLines(
            points[np.repeat(meets, lengths)], np.cumsum([0, *lengths[meets]]), ranks[meets]
        )


def _street_lines(extract: Extract) -> StreetLines:
    """A line ends with its way, at a barrier, or where nodes are missing."""
    goes_on = (extract.way[1:] == extract.way[:-1]) & (extract.tail[1:] == extract.head[:-1])
    first = np.flatnonzero(np.concatenate([[True], ~goes_on]))
    nodes = np.insert(extract.head, first, extract.tail[first])
    starts = np.append(first + np.arange(len(first)), len(nodes))
    return StreetLines(extract.positions[nodes], starts, extract.rank[first])
