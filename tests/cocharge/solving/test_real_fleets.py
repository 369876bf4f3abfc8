"""Real fleets through `solve`: every method, the upper choice, and what is said with no plan."""

import math

import pytest

from cocharge import InputError, Plan, check, load, load_plan, solve
from instances.cases.night_shift import night_shift
from tests.brute_force import optimum
from tests.support import CASES, case, on_a_line, random_fleet_instance, tiered

METHODS = ("auto", "milp", "exact", "gasa", "gasa-paper")


def solved(instance, method, **options):
    counted = {"iterations": 3} if method.startswith("gasa") else {}
    return solve(instance, method=method, **counted, **options)


def test_night_shift_shows_both_modes_both_types_and_a_queue():
    instance = load("night-shift")
    assert instance == night_shift()
    plan = solve(instance)
    assert (plan.status, round(plan.cost, 2)) == ("optimal", 596.64)
    assert {route.type for route in plan.routes} == {"van", "truck"}
    assert max(trip.wait for trip in plan.trips) > instance.parameters.slot_min


@pytest.mark.parametrize("seed", tiered(range(12), quick=2))
@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_every_rule_from_any_upper_choice(method, seed):
    instance = random_fleet_instance(seed, sevs=3, stations=1, recharge="none")
    mcvs = (None, None, 0, 1)[seed % 4]
    best, plan = optimum(instance, mcvs=mcvs), solved(instance, method, mcvs=mcvs)
    if best == math.inf:
        assert plan.status in ("infeasible", "unknown" if method.startswith("gasa") else "")
        return
    assert check(instance, plan).ok
    assert plan.lower_bound <= best + 1e-6 <= plan.cost + 2e-6
    assert method.startswith("gasa") or plan.status == "optimal"
    again = solved(instance, method, modes=plan, mcvs=len(plan.routes), start=plan)
    assert again.modes == plan.modes
    assert again.cost <= plan.cost + 1e-6
    assert check(instance, again).notes == ()


SKIPPABLE = on_a_line([(1, {}), (2, {})], [(3, {})], skip_cost=5)


@pytest.mark.parametrize("method", METHODS)
def test_skipping_belongs_to_the_upper_level(method):
    assert solved(SKIPPABLE, method).skipped == ("1", "2")
    plan = solved(SKIPPABLE, method, modes={"1": "mobile"})
    assert plan.modes == {"1": "mobile", "2": "skipped"}
    dear = SKIPPABLE.with_parameters(skip_cost=500)
    plan = solved(dear, method, modes={"1": "skipped", "2": "fixed"})
    assert (plan.modes, plan.parameters) == ({"1": "skipped", "2": "fixed"}, dear.parameters)
    assert plan.cost - plan.lower_level_cost == pytest.approx(510)


def test_an_sev_without_a_skip_cost_cannot_be_given_as_skipped():
    with pytest.raises(InputError, match="SEV '1' is given as skipped, but has no skip_cost"):
        solve(SKIPPABLE.with_parameters(skip_cost=None), modes={"1": "skipped"})


def test_a_booking_is_moved_up_even_where_waiting_is_free():
    instance = on_a_line([(1, {})] * 2, [(3, {"plugs": 1})], scheme="fixed")
    late = [{"sev": "1", "station": "F1", "start": 210}, {"sev": "2", "station": "F1", "start": 90}]
    plan = solve(instance, start=Plan(transfers=late))
    assert sorted(transfer.start for transfer in plan.transfers) == [15, 75]


# Two SEVs that need an MCV each.
APART = on_a_line([(40, {"latest": 45}), (-40, {"latest": 45})], windows="hard")
LATE = {"id": "late", "earliest": 100}


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("instance", "binds"),
    [
        (APART.with_parameters(max_mcvs=1), "the fleet limit, max_mcvs=1; without"),
        (case("fleet/too-few-plugs.json"), "the stations' plugs; without"),
        (
            APART.replace(mcv_types=[{"id": "van", "count": 1}]).with_parameters(max_mcvs=2),
            "the count of type 'van', 1; without",
        ),
        (
            APART.replace(mcv_types=[{"id": "van", "count": 1}, LATE]),
            "the count of type 'van', 1; the shifts. Lifting any one",
        ),
    ],
)
def test_with_no_plan_the_limit_that_binds_is_named(instance, binds, method, tune):
    tune(trial_seconds=60)
    plan = solve(instance, method=method)
    assert plan.status == "infeasible"
    assert f"what binds: {binds}" in plan.reason
    assert "skip_cost" in plan.reason
    assert solve(instance.with_parameters(skip_cost=900), method=method).skipped


def test_limits_that_bind_only_together_are_not_claimed_to_bind():
    both = APART.replace(mcv_types=[{"id": "van", "count": 1}]).with_parameters(max_mcvs=1)
    assert "what may bind: the fleet limit, max_mcvs=1; the count" in solve(both).reason


def test_a_shift_that_misses_an_sev_is_named_without_a_search():
    plan = solve(APART.replace(mcv_types=[LATE, {"id": "sold", "count": 0}]))
    assert "(the shift starts at 100)" in plan.reason
    assert "for type 'sold', its count is 0" in plan.reason


def test_a_start_with_types_bookings_and_skips_is_never_made_worse():
    for name in ("all-together", "queue-is-paid", "some-cars-matter-more"):
        instance, start = case(f"fleet/{name}.json"), load_plan(CASES / f"fleet/{name}.plan.json")
        plan = solve(instance, method="gasa-paper", iterations=1, start=start)
        assert plan.cost == pytest.approx(check(instance, start).cost)
