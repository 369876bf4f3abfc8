"""The tables of docs/worked-route.md, beside the labels that the kernels make."""

import math
import re

import pytest

from formulation.routes.master.columns import Routes
from formulation.routes.pricing.kernels.layout import EXACT
from formulation.routes.pricing.one_route import cheapest_route
from formulation.routes.pricing.pricer import Pricer
from heuristics.routing.case import build_scratch
from heuristics.routing.kernels.pricing import label_route
from instances.checker import check
from instances.instance import Instance
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.heuristics.support import whole_case
from tests.support import ROOT

PAGE = (ROOT / "docs" / "worked-route.md").read_text(encoding="utf-8")
ORDER = A, B, C = 0, 1, 2
STATION = 5  # in pricing, it follows the four SEVs and the depot


def table(corner):
    """The numbers of the table with this first heading, by row and column."""
    text = re.search(rf"^\| {corner} \|.*?\n\n", PAGE.replace("−", "-"), re.MULTILINE | re.DOTALL)
    lines = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in text[0].splitlines()]
    headings, _, *rows = filter(None, lines)
    return {
        row[0]: {
            heading: float(cell)
            for heading, cell in zip(headings, row, strict=True)
            if re.fullmatch(r"-?[\d.]+", cell)
        }
        for row in rows
    }


def assert_shown(corner, labels):
    rows = table(corner)
    assert len(rows) == len(labels)
    for (name, row), label in zip(rows.items(), labels, strict=True):
        assert len(row) >= 4, name
        assert {field: label[field] for field in row} == pytest.approx(row), name


@pytest.fixture
def instance():
    return Instance(
        parameters={
            "speed_kmh": 60,
            "mcv_battery_kwh": 100,
            "max_parallel": 2,
            "recharge": "stations",
            "recharge_min_per_kwh": 1,
            "late_cost_per_h": 120,
            "scheme": "mobile",
        },
        depot={"x": 0, "y": 0},
        stations=[{"id": "S", "x": 20, "y": 0, "latest": 90}],
        sevs=[
            {"id": name, "x": km, "y": 0, "soc": 1 - kwh / 50, "earliest": opens, "latest": closes}
            for name, row in table("SEV").items()
            for km, kwh, opens, closes in [row.values()]
        ],
    )


@pytest.fixture
def pricer(instance):
    return Pricer(Problem(instance), Run())


def test_the_exact_methods_labels(pricer):
    pricer.subproblems[0].ways(ORDER, EXACT, math.inf, most=1)
    labeller = pricer._labeller
    labels = labeller.store.labels[: labeller.labels_made]

    def children(parent, node):
        return [
            k
            for k in range(1, len(labels))
            if labels[["parent", "node"]][k].item() == (parent, node)
        ]

    [at_a] = children(0, A)
    joining, waiting = children(at_a, B)
    [at_station] = children(joining, STATION)
    [at_c] = children(at_station, C)
    assert_shown("label", labels[[0, at_a, joining, waiting, at_station, at_c]])
    assert labels["alive"][[joining, waiting]].all()
    assert children(waiting, STATION) == []


def test_the_three_depths(instance, pricer):
    subproblem = pricer.subproblems[0]
    graph, stops = subproblem.graphs.unlimited, Routes.of(4, [ORDER], [0.0], [0])
    [without_battery] = stops.arc_sums(graph.pair_cost + graph.cost_per_km * graph.km)
    [way] = subproblem.ways(ORDER, EXACT, math.inf, most=1)
    route, cost = cheapest_route(subproblem, ORDER, Run())
    shown = [row["cost"] for row in table("depth").values()]
    assert [without_battery, way.bound, cost] == pytest.approx(shown)

    *parts, whole = (row["cost"] for row in table("part").values())
    verdict = check(instance.replace(sevs=instance.sevs[:3]), Plan(routes=[route]))
    assert verdict.ok
    assert verdict.cost == pytest.approx(whole) == sum(parts)


def test_gasas_labels(instance):
    case = whole_case(instance)
    scratch = build_scratch(case)
    scratch.steps["node"][:3] = ORDER
    path = [label_route(case, scratch, 0, 3)]
    while parent := scratch.labels["parent"][path[0]]:
        path.insert(0, parent)
    assert_shown("stop", scratch.labels[path])
