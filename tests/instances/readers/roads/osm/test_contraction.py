"""The contracted graph against Floyd and Warshall's algorithm on the whole one."""

from itertools import pairwise

import numpy as np
import pytest

from instances.progress import Progress
from instances.readers.roads.osm.contraction import Core
from instances.readers.roads.osm.graph import Graph


@pytest.mark.parametrize("seed", range(25))
def test_contraction_changes_no_weight_and_each_route_has_that_weight(seed):
    random, size = np.random.default_rng(seed), 90
    tail = random.integers(size, size=random.integers(150, 500))
    head = (tail + random.integers(-6, 7, len(tail))) % size  # with loops and parallel arcs
    weight = random.integers(1, 6, len(tail)).astype(float)  # with many ties
    stops = random.integers(size, size=7)
    arc = np.full((size, size), np.inf)
    np.minimum.at(arc, (tail, head), weight)
    least = np.where(np.eye(size), 0, arc)
    for via in range(size):
        least = np.minimum(least, least[:, [via]] + least[[via]])

    core, everyone = Core(Graph(np.zeros((size, 2)), tail, head, weight, stops)), np.arange(7)
    weights = core.weights(everyone, everyone, Progress())
    assert core._matrix.shape[0] < size / 2
    assert np.array_equal(weights, least[np.ix_(stops, stops)])
    for origin, row in enumerate(weights):
        targets = np.flatnonzero(np.isfinite(row)).tolist()
        routes = core.routes(origin, targets, row[targets].max())
        for target, route in zip(targets, routes, strict=True):
            nodes = [stops[origin], *route]
            assert nodes[-1] == stops[target]
            assert sum(arc[step] for step in pairwise(nodes)) == row[target]
