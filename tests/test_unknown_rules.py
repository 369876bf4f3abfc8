"""A rule that a bound does not list makes it weaker, and never false."""

from dataclasses import replace
from typing import Literal

import pytest

from cocharge import solve
from cocharge.solving import upper_choice
from cocharge.solving.schedule import run_stages
from formulation.arcs import data
from formulation.milp import solve_milp
from formulation.routes import cheap_bound, exact, time_grid, trips
from formulation.routes.cheap_bound import shares
from formulation.routes.master.duals import Fleet
from formulation.routes.pricing import detours, symmetry
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.search import enumeration
from heuristics.gasa import solve_gasa
from instances.errors import InputError
from instances.fleet import McvType
from instances.generator import generate
from instances.instance import Instance
from instances.parameters import Parameters
from instances.places import Depot, Place, Sev, Station
from instances.record import Record
from instances.solving import rules, unservable
from instances.solving.problem import Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS, rules_in_use
from instances.solving.run import Run
from tests.formulation.routes.support import TUNINGS, assert_proves
from tests.support import on_a_line, random_fleet_instance

KNOWN = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
PARTS = {
    "parameters": Parameters, "depot": Place, "stations": Station, "sevs": Sev, "depots": Depot,
    "mcv_types": McvType, "": Instance,
}  # fmt: skip
CITY = generate(5).replace(depots=[{"id": "north", "x": 1, "y": 1}], mcv_types=[{"id": "van"}])


def with_rebate(instance, part="parameters", rebate=5.0):
    """As if a later version had given one record the key `rebate`."""

    class Later(PARTS[part]):
        rebate: float = 0.0

    old = getattr(instance, part) if part else instance
    if isinstance(old, tuple):
        return instance.replace(**{part: (*old[:-1], Later(**dict(old[-1]), rebate=rebate))})
    new = Later(**dict(old), rebate=rebate)
    return instance.replace(**{part: new}) if part else new


def listing_the_rebate(monkeypatch, *modules):
    for module in modules:
        monkeypatch.setattr(module, "HOLDS_UNDER", KNOWN | {"parameters.rebate"})


def quick_bounds(instance):
    problem, fleet = Problem(instance), Fleet(0, 5)
    return [
        cheap_bound.cheap_bound(problem),
        trips.trip_bound(problem, fleet, 1e4, Run()),
        time_grid.grid_bound(problem, fleet, 300.0, Run()),
    ]


@pytest.mark.parametrize("part", PARTS)
def test_a_new_key_is_an_unknown_rule_only_when_in_use(part):
    assert rules_in_use(with_rebate(CITY, part)) - KNOWN == {f"{part}.rebate".lstrip(".")}
    assert rules_in_use(with_rebate(CITY, part, rebate=0.0)) == rules_in_use(CITY)


def test_a_new_word_and_a_new_record_are_unknown_rules():
    class Tow(Record):
        start: float

    class Later(Sev):
        mode: Literal["mobile", "towed"] | None = None
        tow: Tow | None = None

    sev = Later(id="1", x=1, y=1, soc=0.1, mode="towed", tow={"start": 0})
    unknown = rules_in_use(CITY.replace(sevs=[sev])) - KNOWN
    assert unknown == {"sevs.mode=towed", "sevs.tow", "sevs.tow.start"}


def test_the_sets_that_every_bound_lists_are_closed_and_name_real_keys():
    assert (len(PAPER), len(REAL_FLEETS)) == (54, 29), "give a new rule a set of its own"
    for rule in set().union(*(v for v in vars(rules).values() if isinstance(v, frozenset))):
        *part, name = rule.split("=")[0].split(".")
        assert len(part) > 1 or name in PARTS["".join(part)].model_fields, rule


def test_the_tree_and_the_milp_list_every_rule_that_the_tests_draw():
    for seed in range(100):
        used = rules_in_use(random_fleet_instance(seed).replace(description="no rule"))
        assert used <= exact.HOLDS_UNDER & data.HOLDS_UNDER


def test_the_quick_bounds_stand_aside_until_they_list_the_rule(monkeypatch):
    known = quick_bounds(CITY)
    assert min(known) > 0
    assert quick_bounds(with_rebate(CITY)) == [0, 0, 0]
    listing_the_rebate(monkeypatch, trips, time_grid)
    assert quick_bounds(with_rebate(CITY)) == [0, *known[1:]]


@pytest.mark.parametrize("resource", shares.HOLDS_UNDER)
def test_each_resource_of_the_cheap_bound_stands_aside_by_itself(resource, monkeypatch):
    city, later = Problem(generate(60)), Problem(with_rebate(generate(60)))
    listing_the_rebate(monkeypatch, cheap_bound)
    assert not any(each.use.any() for each in shares.least_shares(later))
    bare = cheap_bound.cheap_bound(later)
    assert 0 < bare < cheap_bound.cheap_bound(city)
    monkeypatch.setitem(shares.HOLDS_UNDER, resource, later.rules_in_use)
    assert [each.use.any() for each in shares.least_shares(later)] == [True]
    assert bare - 1e-6 <= cheap_bound.cheap_bound(later) <= cheap_bound.cheap_bound(city)


def test_the_price_of_plugs_stands_aside(monkeypatch):
    queue = on_a_line([(5, {"mode": "fixed"})] * 9, [(6, {"plugs": 1})], skip_cost=200)
    later = Problem(with_rebate(queue))
    listing_the_rebate(monkeypatch, cheap_bound)
    assert cheap_bound.cheap_bound(later) == pytest.approx(later.off_route_cost.sum())
    assert cheap_bound.cheap_bound(Problem(queue)) > later.off_route_cost.sum() + 100


def test_nothing_is_proved_under_an_unknown_rule():
    later = Problem(with_rebate(CITY))
    plan = run_stages(later, Run(iterations=1), solve_gasa)
    assert (plan.found, plan.lower_bound) == (True, 0)
    assert plan.status != "optimal"
    assert "pricing does not know the rule parameters.rebate" in plan.reason
    assert exact.root_bound(later, Run()) is None
    with pytest.raises(InputError, match=r"the MILP does not know the rule parameters\.rebate"):
        solve_milp(later, Run())


def test_no_sev_is_called_unservable_under_an_unknown_rule():
    too_far = on_a_line([(500, {})])
    assert set(unservable.unservable(too_far)) == {"1"}
    assert unservable.unservable(with_rebate(too_far)) == {}


@pytest.mark.parametrize(
    ("instance", "choice", "proved"),
    [
        (on_a_line([(5, {})], [(6, {})]), {"mcvs": 0}, "optimal"),
        (on_a_line([(5, {})], [(6, {})], max_mcvs=0), {}, "optimal"),
        (on_a_line([(5, {})], max_mcvs=0), {}, "infeasible"),
        (on_a_line([(5, {})]), {"mcvs": 0}, "infeasible"),
        (on_a_line([(5, {})]), {"mcvs": 2}, "infeasible"),
        (on_a_line([(5, {})], [(6, {})], scheme="mobile"), {"modes": {"1": "fixed"}}, "infeasible"),
    ],
)
def test_no_answer_is_obvious_under_an_unknown_rule(instance, choice, proved, monkeypatch):
    def status(instance):
        return solve(instance, iterations=1, **choice).status

    assert status(instance) == proved
    assert status(with_rebate(instance)) == ("feasible" if proved == "optimal" else "unknown")
    listing_the_rebate(monkeypatch, upper_choice, unservable)
    assert status(with_rebate(instance)) == proved


def test_nobody_to_charge_needs_no_mcv_under_an_unknown_rule():
    plan = solve(with_rebate(on_a_line([(5, {"soc": 0.9})])), iterations=1)
    assert (plan.found, plan.cost) == (True, 0)


def test_the_milp_is_not_strengthened_under_a_rule_that_only_its_rows_list(monkeypatch):
    listing_the_rebate(monkeypatch, data)
    assert data.model_data(Problem(CITY)).strengthen
    assert not data.model_data(Problem(with_rebate(CITY))).strengthen


def test_pricing_skips_no_order_and_no_recharge_point_under_an_unknown_rule():
    def skipped(instance):
        graphs = Pricer(Problem(instance), Run()).subproblems[0].graphs
        return not graphs.unlimited.joins[1, 0], not graphs.forward(True).detours.all()

    twins = on_a_line([(5, {}), (5, {})], [(2, {}), (40, {})])
    assert skipped(twins) == (True, True)
    assert skipped(with_rebate(twins)) == (False, False)


def test_the_tree_proves_the_optimum_with_or_without_its_reductions(monkeypatch):
    pools, enumerate_routes = [], Pricer.enumerate_routes

    def counting(*arguments):
        pools.append(enumerate_routes(*arguments))
        return pools[-1]

    monkeypatch.setattr(Pricer, "enumerate_routes", counting)
    cities = [generate(14, seed=seed).with_parameters(scheme="mobile") for seed in range(4)]
    tuning = replace(TUNINGS["enumeration, then HiGHS"], dives=True)
    optima = [exact.solve_exact(Problem(city), Run(tuning=tuning)).cost for city in cities]
    for listed in ([exact], [symmetry, detours, enumeration]):
        pools.clear()
        listing_the_rebate(monkeypatch, *listed)
        for city, optimum in zip(cities, optima, strict=True):
            assert_proves(with_rebate(city), optimum, Run(tuning=tuning))
        assert bool(pools) == (enumeration in listed)
