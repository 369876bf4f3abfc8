"""Pricing against a list of every route, each timed and costed without it."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest

from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Duals
from formulation.routes.master.restricted import route_matrix
from formulation.routes.master.rows import FlowLimit, RowSet, SubsetRow
from formulation.routes.pricing import graphs
from formulation.routes.pricing.one_route import cheapest_route
from formulation.routes.pricing.pricer import Pricer
from formulation.timetable import best_route
from instances.checker import check
from instances.plan import Plan
from instances.solving.problem import Problem
from instances.solving.route import route_cost
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.formulation.routes.support import with_shared_windows
from tests.support import random_fleet_instance, random_instance, tiered

EVERYONE = {"soc_threshold": 0.4, "scheme": "mobile"}
DRAWS = pytest.mark.parametrize("draw", [random_instance, random_fleet_instance])


@pytest.fixture(params=[0, 0.325], ids="halfway at {}".format)
def every_order(request, monkeypatch):
    """Pricing that is always bidirectional, and skips no order of twins."""
    none = np.zeros(0, dtype=int)
    monkeypatch.setattr(graphs, "swappable", lambda *_: (none, none, none > 0))
    return Tuning(one_way_work=-1, idle_narrowing=1, first_halfway=request.param)


@cache
def problem_of(seed, sevs, draw=random_instance, **parameters):
    instance = draw(seed, sevs=sevs, **EVERYONE | parameters)
    return Problem(instance.with_modes({sev.id: "mobile" for sev in instance.sevs}))


@cache
def every_route(problem):
    orders, costs, kinds = [], [], []
    for number, kind in enumerate(problem.types):
        for length in range(1, problem.size + 1 if kind.count != 0 else 0):
            for order in permutations(range(problem.size), length):
                route = best_route(problem, [problem.sevs[sev].id for sev in order], kind=kind)
                if route is not None:
                    orders.append(order)
                    kinds.append(number)
                    costs.append(check(problem.instance, Plan(routes=[route])).cost)
                    assert route_cost(problem, route) == pytest.approx(costs[-1])
    return Routes.of(problem.size, orders, costs, kinds)


def random_duals(problem, random, with_rows=True):
    size, rows = problem.size, []
    if with_rows:
        for divisor in (2, 2, 3, 4):
            sevs = random.choice(size, min(size, divisor + 1), replace=False).tolist()
            weights = zip(sevs, random.integers(1, divisor, len(sevs)).tolist(), strict=True)
            memory = frozenset({*sevs, int(random.integers(size))})
            rows.append(SubsetRow(frozenset(weights), divisor, memory))
        tails, heads = random.random((2, size + 1)) < 0.5
        heads[size] = False
        rows += [FlowLimit(tails, heads, upper=1), FlowLimit(~tails, heads, lower=1, kind=0)]
        rows.append(FlowLimit.on_count(size, len(problem.types) - 1, most=1))
    signs = [1 if row.lower > 0 else -1 for row in rows]
    share = problem.parameters.mcv_cost / 2 + 60
    values = [*random.uniform(0, 2 * share, size), 0, *(signs * random.uniform(0, 30, len(rows)))]
    return Duals(RowSet(size, rows), np.array(values))


def pricer_of(problem, tuning=None):
    return Pricer(problem, Run(tuning=tuning or Tuning()))


def prices_of(pricer, duals, with_battery):
    return pricer.prices(duals, pricer.arcs, np.full(len(pricer.arcs), with_battery))


def reduced(routes, duals):
    return routes.cost - duals.values @ route_matrix(routes, duals.rows)


def sets_of(routes):
    return [(kind, frozenset(order)) for kind, order in routes.keys]


def assert_no_route_is_missed(problem, routes, with_battery, duals, tuning):
    pricer, true = pricer_of(problem, tuning), reduced(routes, duals)
    prices = prices_of(pricer, duals, with_battery)
    priced = pricer.exact(prices)
    assert priced.proved
    assert priced.least <= true.min(initial=0) + 1e-6
    assert reduced(priced.routes, duals).min(initial=0) == pytest.approx(priced.least, abs=1e-6)

    assert duals.reduced_costs(routes) == pytest.approx(true)

    gap = true.min(initial=0) + 40
    good = routes[true < gap - 1e-6]
    prices = pricer.fix_arcs(prices, gap)
    assert not good.arc_sums(np.isinf([own.arcs for own in prices])).any()
    pool = pricer.enumerate_routes(prices, gap, 10_000)
    assert pool.repeat_free().all()
    cheapest = dict(zip(sets_of(pool), pool.cost, strict=True))
    for served, cost in zip(sets_of(good), good.cost, strict=True):
        assert cheapest[served] <= cost + 1e-6


@DRAWS
@pytest.mark.parametrize("seed", tiered(range(40), quick=5))
def test_no_route_is_missed(seed, draw, every_order):
    problem, random = problem_of(seed, 5, draw, recharge="none"), np.random.default_rng(seed)
    routes = every_route(problem)
    for with_battery in (False, True, False, True):
        assert_no_route_is_missed(
            problem, routes, with_battery, random_duals(problem, random), every_order
        )


@DRAWS
@pytest.mark.parametrize("seed", tiered(range(14), quick=2))
def test_no_route_with_recharges_is_missed(seed, draw, every_order):
    problem = problem_of(seed, 3, draw, recharge="anywhere", mcv_battery_kwh=70)
    routes, random = every_route(problem), np.random.default_rng(seed)
    for with_battery in (False, True, True, True):
        assert_no_route_is_missed(
            problem, routes, with_battery, random_duals(problem, random), every_order
        )


@pytest.mark.parametrize("seed", tiered(range(40), quick=10))
def test_without_recharges_every_type_is_priced_exactly(seed):
    problem = problem_of(seed, 5, random_fleet_instance, recharge="none")
    problem = Problem(with_shared_windows(problem.instance, seed)) if seed % 2 else problem
    routes, pricer = every_route(problem).cheapest_for_each_set(), pricer_of(problem)
    duals = random_duals(problem, np.random.default_rng(seed), with_rows=False)
    pool = pricer.enumerate_routes(prices_of(pricer, duals, True), np.inf, 10_000)
    true = dict(zip(sets_of(routes), routes.cost, strict=True))
    assert dict(zip(sets_of(pool), pool.cost, strict=True)) == pytest.approx(true)


@pytest.mark.parametrize("seed", tiered(range(8), quick=4))
def test_recharges_are_priced_exactly_with_hard_windows_and_one_price(seed):
    one_price = {"depot_price": 1, "station_price": 1, "windows": "hard"}
    problem = problem_of(seed, 3, recharge="stations", mcv_battery_kwh=70, **one_price)
    routes, pricer = every_route(problem).cheapest_for_each_set(), pricer_of(problem)
    duals = random_duals(problem, np.random.default_rng(seed), with_rows=False)
    pool = pricer.enumerate_routes(prices_of(pricer, duals, True), np.inf, 10_000)
    assert sorted(pool.cost) == pytest.approx(sorted(routes.cost))


@DRAWS
@pytest.mark.parametrize("seed", tiered(range(14), quick=2))
def test_one_order_gets_the_milps_cost(seed, draw, every_order):
    problem = problem_of(seed, 3, draw, recharge="anywhere", mcv_battery_kwh=70)
    routes, pricer = every_route(problem), pricer_of(problem, every_order)
    for (kind, order), true in zip(routes.keys, routes.cost, strict=True):
        route, cost = cheapest_route(pricer.subproblems[kind], order, Run())
        assert cost == pytest.approx(true, abs=1e-4)
        faults = check(problem.instance.with_sevs(route.sevs), Plan(routes=[route]))
        assert faults.ok, faults


def test_a_corrected_route_costs_more_and_no_longer_hides_the_next_best(every_order):
    problem = problem_of(2, 4, recharge="none", mcv_battery_kwh=800, windows="soft")
    routes, pricer = every_route(problem), pricer_of(problem, every_order)
    routes = routes[routes.visits().sum(axis=0) == 4]
    ranked = routes[np.argsort(routes.cost)]
    prices = prices_of(pricer, Duals(RowSet(4, ()), np.zeros(5)), False)
    assert len(ranked) > 5
    for cost in ranked.cost[:5]:
        pool = pricer.enumerate_routes(prices, np.inf, 10_000)
        whole = pool[pool.visits().sum(axis=0) == 4]
        assert whole.cost == pytest.approx([cost])
        pricer.correct(whole.keys[0], np.inf)


def test_an_enumeration_that_outgrows_its_limit_is_refused():
    problem = problem_of(2, 9, recharge="none", mcv_battery_kwh=800, windows="soft")
    pricer = pricer_of(problem)
    prices = prices_of(pricer, Duals(RowSet(9, ()), np.zeros(10)), False)
    assert pricer.enumerate_routes(prices, np.inf, 100) is None
    assert len(pricer.enumerate_routes(prices, np.inf, 100_000)) > 100


@DRAWS
@pytest.mark.parametrize("seed", tiered(range(12), quick=2))
def test_completion_bounds_lose_no_long_route_with_recharges(seed, draw, every_order):
    """Labels that go only forwards find the candidates, and those that are lost get a true cost."""
    random = np.random.default_rng(seed)
    small = {"recharge": "anywhere", "mcv_battery_kwh": 90, "service_min": 10}
    instance = problem_of(seed, 6, draw, **small).instance
    problem = Problem(with_shared_windows(instance, seed) if seed % 2 else instance)
    pricer, duals = pricer_of(problem, every_order), random_duals(problem, random)
    prices = prices_of(pricer, duals, True)
    candidates = pricer.enumerate_routes(prices, np.inf, 500_000)
    gap = np.quantile(np.append(reduced(candidates, duals), 0), 0.2)
    least, fixed = pricer.exact(prices).least, pricer.fix_arcs(prices, gap)
    pool = pricer.enumerate_routes(fixed, gap, 500_000)
    cheapest = dict(zip(sets_of(pool), pool.cost, strict=True))
    kept = np.array([cheapest.get(served, np.inf) for served in sets_of(candidates)])
    bounds, unmatched = reduced(candidates, duals), kept > candidates.cost + 1e-6
    for k in np.flatnonzero(bounds < np.where(unmatched, max(gap, least), least) - 1e-5):
        kind, order = candidates.keys[k]
        cost = cheapest_route(pricer.subproblems[kind], order, Run())[1]
        true = bounds[k] + cost - candidates.cost[k]
        assert true >= least - 1e-5
        assert true >= gap - 1e-5 or kept[k] <= cost + 1e-6
