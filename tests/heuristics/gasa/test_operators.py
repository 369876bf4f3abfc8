"""The pieces of the tuned search, each alone."""

import numpy as np
import pytest

from heuristics.gasa.annealer import Annealer
from heuristics.gasa.crossover import exchange_routes
from heuristics.gasa.fleet import is_rival, probe_fleets
from heuristics.gasa.selection import survivors
from heuristics.routing.limits import Limits
from heuristics.routing.timetable import make_plan
from instances.checker import check
from instances.generator import generate
from instances.parameters import Parameters
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.heuristics.support import individual, typed, whole_case
from tests.support import case


@pytest.mark.parametrize(
    "parameters",
    [{}, {"max_parallel": 2, "mcv_battery_kwh": 150}, {"station_price": 0.2, "windows": "hard"}],
)
def test_the_running_cost_survives_thousands_of_kept_and_undone_moves(parameters, random):
    city = generate(50, seed=1, per_spot=5, parameters=Parameters(**parameters))
    annealer = Annealer(whole_case(city))
    annealer.begin(None, random)
    first = annealer.best()
    annealer.cool(3000, Run())
    best = annealer.best()
    assert best.cost < first.cost
    assert check(city, make_plan(Problem(city), best.routes)).cost == pytest.approx(best.cost)


def test_probing_finds_a_smaller_fleet_than_the_free_search_keeps(random):
    probes = probe_fleets(Annealer(whole_case(case("full/city-200.json"))), random, Run())
    fleets = [probe.fleet for probe in probes]
    assert min(fleets) < fleets[0] < max(fleets)


def test_a_child_has_routes_of_both_parents_and_no_sev_twice(random):
    mother = individual([[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10]])
    father = individual([[2, 1, 0], [5, 4, 6], [3, 8, 7], [11, 9]])
    children = [exchange_routes(mother, father, 12, random) for _ in range(30)]
    for routes, affected in children:
        sevs = [sev for route in routes for sev in route.sevs]
        assert len(sevs) == len(set(sevs))
        assert len(routes) <= mother.fleet
        assert set(range(11)) - set(sevs) <= set(affected)
    assert typed([[2, 1, 0], [3, 4, 5], [6, 7, 8], [9, 10]]) in [
        sorted(routes) for routes, _ in children
    ]


def test_survivors_are_cheap_but_not_alike():
    best, twin = individual([[0, 1, 2, 3, 4, 5]], 1), individual([[0, 1, 2, 3, 5, 4]], 2)
    other, broken = individual([[5, 4, 3, 2, 1, 0]], 3), individual([[1, 3, 5]], 0, missing=1)
    crowd = [broken, other, twin, best, individual([range(6)], 1)]
    assert survivors(crowd, 2, 6, 0.0, by_fleet=False) == [best, twin]
    assert survivors(crowd, 2, 6, 0.6, by_fleet=False) == [best, other]
    assert len(survivors(crowd, 9, 6, 0.0, by_fleet=False)) == 4


def test_a_smaller_fleet_has_a_niche():
    pairs = [individual([[k], [j for j in range(5) if j != k]], k) for k in range(5)]
    single = individual([[0, 1, 2, 3, 4]], 99)
    assert single in survivors([*pairs, single], 4, 5, 0.0, by_fleet=True)
    assert single not in survivors([*pairs, single], 4, 5, 0.0, by_fleet=False)


def test_another_fleet_is_given_up_once_it_is_far_behind():
    """An MCV costs 100."""
    whole, two, three = whole_case(generate(9)), [[0], [1]], [[0], [1], [2]]
    best = individual(two, 500)
    assert is_rival(whole, individual(two, 900), best)
    assert is_rival(whole, individual(three, 550), best)
    assert not is_rival(whole, individual(three, 600), best)
    assert is_rival(whole, individual([[0]], 400, missing=2), best)
    assert not is_rival(whole, individual([[0]], 400, missing=3), best)


@pytest.mark.parametrize("name", ["operator-100", "queues-41", "four-sizes-41", "power-41"])
def test_the_running_cost_survives_changes_of_type_and_booking(name, random):
    instance = case(f"fleet/{name}.json")
    problem, annealer = Problem(instance), Annealer(whole_case(instance))
    annealer.begin(None, random)
    annealer.cool(2000, Run(), to=0.3)
    for plan in (annealer.best(), annealer.current()):
        booked = Limits.of(problem).grid.booked(plan.cells, np.arange(problem.size))
        verdict = check(instance, make_plan(problem, plan.routes, booked))
        assert verdict.ok, verdict
        assert verdict.cost == pytest.approx(plan.cost)
