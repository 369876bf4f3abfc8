import numpy as np
import pytest

from formulation.routes.master.columns import Routes
from formulation.routes.master.restricted import Solution
from formulation.routes.master.rows import FlowLimit, RowSet, SubsetRow
from formulation.routes.master.separation import violated_cuts
from formulation.routes.pricing.legs import Legs
from formulation.routes.pricing.neighbourhoods import Neighbourhoods
from formulation.routes.search.branching import whole_routes
from instances.generator import generate
from instances.solving.problem import Problem
from instances.solving.run import Run


def routes_of(*orders, size=6):
    return Routes.of(size, orders, np.arange(len(orders)))


def solution_of(routes, flow):
    return Solution(0.0, routes, np.array(flow), np.zeros((1, 1)), 0.0, 0.0, None, 0)


def cut_on(weights, divisor=2, also=()):
    return SubsetRow(frozenset(weights.items()), divisor, frozenset({*weights, *also}))


TRIANGLE = cut_on({0: 1, 1: 1, 2: 1}, also=[3])


@pytest.mark.parametrize("position", [0, 63, 64, 700])
def test_a_cut_counts_pairs_of_visits_within_its_memory(position):
    cuts = [cut_on({3: 1, 4: 1, 5: 1})] * position + [TRIANGLE]
    routes = routes_of((0,), (0, 1), (0, 3, 1), (0, 4, 1), (0, 1, 2), (0, 1, 2, 0), (0, 4, 1, 2))
    assert RowSet(6, cuts).coefficients(routes).toarray()[-1].tolist() == [0, 1, 1, 0, 1, 2, 1]


def test_a_flow_limit_counts_arcs_from_the_depot_too():
    nodes = np.arange(7)
    into_one = FlowLimit(nodes != 1, nodes == 1, lower=1)
    assert into_one.coefficients(routes_of((1,), (0, 2), (1, 0, 1))).tolist() == [1, 0, 2]
    assert into_one.ignores_order
    assert not FlowLimit(nodes == 0, nodes == 1, lower=1).ignores_order


def test_three_half_routes_around_a_triangle_are_cut_off():
    routes = routes_of((0, 3, 1), (1, 2), (2, 0, 4), (5,))
    solution = solution_of(routes, [0.5, 0.5, 0.5, 1.0])
    cuts = violated_cuts(solution, most=10)
    assert TRIANGLE in cuts
    assert_broken(cuts, solution)
    assert whole_routes(solution) is None


def assert_broken(cuts, solution):
    rows = RowSet(6, cuts)
    assert (rows.coefficients(solution.routes) @ solution.flow > rows.upper).all()


def test_a_ring_of_five_half_routes_needs_a_cut_on_five_rows():
    solution = solution_of(routes_of((0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (5,)), [0.5] * 5 + [1])
    assert violated_cuts(solution, most=10, larger=False) == []
    cuts = violated_cuts(solution, most=10)
    assert cut_on(dict.fromkeys(range(5), 1)) in cuts
    assert_broken(cuts, solution)


@pytest.mark.parametrize("divisor", [2, 3, 4])
def test_a_weighted_cut_counts_as_its_definition_says(divisor):
    random = np.random.default_rng(divisor)
    weights = [dict(enumerate(random.integers(1, divisor, 4).tolist())) for _ in range(70)]
    cuts = [cut_on(own, divisor, also=[4]) for own in weights]
    orders = [tuple(random.integers(6, size=random.integers(1, 9)).tolist()) for _ in range(50)]
    # SEV 5 is outside the memory, so each stretch between its visits counts by itself.
    stretches = ["".join(map(str, order)).split("5") for order in orders]
    expected = [
        [
            sum(sum(own.get(int(k), 0) for k in part) // divisor for part in parts)
            for parts in stretches
        ]
        for own in weights
    ]
    assert RowSet(6, cuts).coefficients(routes_of(*orders)).toarray().tolist() == expected


def test_a_route_split_over_two_equal_columns_is_whole():
    solution = solution_of(routes_of((0, 1), (0, 1), (2,)), [0.5, 0.5, 1.0])
    assert sorted(whole_routes(solution).orders()) == [(0, 1), (2,)]
    assert violated_cuts(solution, most=10) == []


def test_memory_grows_to_forbid_a_cycle():
    problem = Problem(generate(30, per_spot=1))
    far = int(problem.km[problem.location[0], problem.location].argmax())
    routes = routes_of((0, far, 0), (0, far), size=30)
    neighbourhoods = Neighbourhoods(Legs(problem, Run()), Run())
    assert neighbourhoods.allow(routes).tolist() == [True, True]
    assert neighbourhoods.grow(routes)
    assert neighbourhoods.allow(routes).tolist() == [False, True]
    assert not neighbourhoods.grow(routes)
