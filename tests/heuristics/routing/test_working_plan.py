"""Routes and bookings on their way into and out of the kernels."""

from dataclasses import replace

import numpy as np

from heuristics.routing.individual import Individual, to_routes, to_tour
from heuristics.routing.kernels.layout import NONE
from heuristics.routing.working_plan import WorkingPlan
from instances.generator import generate
from tests.heuristics.support import individual, typed, whole_case
from tests.support import on_a_line


def test_a_tour_holds_its_routes_and_their_types():
    routes = [*typed([[2, 0], []], kind=3), *typed([[1]])]
    assert to_routes(to_tour(routes)) == [(3, [2, 0]), (0, [1])]
    assert to_routes(to_tour([])) == []


def test_loading_drops_a_route_that_is_infeasible_or_beyond_the_fleet(random):
    working = WorkingPlan(whole_case(generate(40).with_parameters(max_mcvs=2)))
    working.load(individual([range(3, 40), [0], [1], [2]]), random)
    assert working.current().routes == typed([[0], [1]])
    assert sorted(working.unrouted()) == list(range(2, 40))


def test_loading_drops_a_route_beyond_the_count_of_its_type(random):
    kinds = [{"id": "truck"}, {"id": "van", "count": 1, "mcv_cost": 30}]
    working = WorkingPlan(whole_case(generate(5).replace(mcv_types=kinds)))
    working.load(Individual(to_tour([*typed([[0], [1]], 1), *typed([[2]])]), 0, 0), random)
    assert working.current().routes == [(1, [0]), (0, [2])]
    assert working.current().fleet_cost == 130


def test_loading_drops_a_booking_whose_plug_is_taken(random):
    case = whole_case(on_a_line([(5, {}), (5, {"earliest": 45}), (5, {})], [(6, {"plugs": 1})]))
    # A charge takes four slots.
    first, too_soon, next_free = np.searchsorted(case.moment, case.moment[0] + [0, 3, 4])
    working = WorkingPlan(case)
    cells = np.array([first, too_soon, next_free], np.int32)
    working.load(replace(individual([]), cells=cells), random)
    assert working.current().cells.tolist() == [first, NONE, next_free]
    assert working.missing().tolist() == [1]
