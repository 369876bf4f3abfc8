import pytest

from cocharge import InputError, check, simulate, solve
from tests.support import on_a_line, random_midshift_instance, tiered


def test_the_plan_is_priced_on_the_real_data_and_claims_no_proof():
    instance = on_a_line([(50, {})])
    plan = solve(instance, margin=0.1)
    assert (plan.status, plan.lower_bound, plan.history[:-1]) == ("feasible", None, ())
    assert plan.parameters == instance.parameters
    assert plan.cost == pytest.approx(100 + 0.5 * (40 + 22))
    assert plan.stops[-1].level_kwh == pytest.approx(2)
    assert "margin of 10%" in plan.reason
    assert "131.00 (optimal)" in plan.reason


def test_no_plan_with_the_margin_proves_nothing_of_the_real_data():
    plan = solve(on_a_line([(135, {})]), margin=0.1)
    assert (plan.status, plan.conflict) == ("unknown", ())
    assert "stretched, there is no plan" in plan.reason


def test_the_fixed_scheme_bars_the_same_cars_as_without_a_margin():
    instance = on_a_line([(0, {})], [(49, {})], scheme="fixed")
    assert solve(instance).transfers
    assert not solve(instance, margin=0.1).found


def test_a_margin_in_percent_is_refused():
    with pytest.raises(InputError, match="margin: should be at most 1"):
        solve(on_a_line([(5, {})]), margin=10)


@pytest.mark.parametrize("seed", tiered(range(40), quick=6))
def test_routes_survive_a_night_that_is_slower_by_the_margin(seed):
    instance = random_midshift_instance(seed, sevs=3, skip_cost=900)
    plan = solve(instance, method="gasa", iterations=2, margin=0.15)
    assert check(instance, plan).cost == pytest.approx(plan.cost)
    unstretched = instance.parameters.drivers is not None or any(s.booked for s in instance.sevs)
    slower = 0 if unstretched and any(stop.kind == "recharge" for stop in plan.stops) else 0.15
    night = simulate(instance, plan, nights=1, spread=0, slower=slower, more_energy=0.15)
    hard = [s for s in night.weakest if s.who.startswith("MCV") and s.trouble != "window"]
    assert hard == []
