import json

import pytest
from click.testing import CliRunner

from cocharge import InputError, Plan, check, load_plan, simulate
from cocharge.cli import cli
from tests.support import CASES, case, case_names, on_a_line

PLANS = {
    name: path
    for folder in ("rules", "fleet", "transfers", "mid-shift")
    for name in case_names(folder)
    if (path := CASES / name.replace(".json", ".plan.json")).exists()
}


def one_route(*visits, load):
    return Plan(routes=[{"depart": 0, "load_kwh": load, "visits": visits}])


def failures(simulation):
    return {(s.who, s.stop, s.trouble): pytest.approx(s.by) for s in simulation.weakest}


def test_with_no_variation_every_night_has_the_plans_own_cost():
    assert len(PLANS) > 30
    for name, path in PLANS.items():
        instance, plan = case(name), load_plan(path)
        simulation = simulate(instance, plan, nights=2, spread=0, grace_min=0)
        assert simulation.costs.tolist() == pytest.approx([check(instance, plan).cost] * 2), name
        assert simulation.weakest == (), name


def test_a_delay_is_carried_forward_until_a_wait_absorbs_it():
    cars = [(10, {"latest": 10}), (20, {"latest": 40}), (30, {"earliest": 150, "latest": 150})]
    instance = on_a_line(cars, horizon_min=200, late_cost_per_h=60)
    visits = [{"sev": str(k + 1), "start": start} for k, start in enumerate((10, 40, 150))]
    simulation = simulate(instance, one_route(*visits, load=132), slower=0.5, spread=0)
    assert failures(simulation) == {
        ("MCV 1", "SEV 1", "window"): 5,
        ("MCV 1", "SEV 2", "window"): 20,
        ("MCV 1", "return to depot", "shift"): 25,
    }
    assert simulation.cost["median"] == pytest.approx(simulation.planned_cost + 25)
    assert simulation.shares == {"shift": 1, "booking": 0, "battery": 0, "window": 1}


def test_a_recharge_makes_up_for_the_energy_used_so_far():
    instance = on_a_line([(20, {})], [(10, {})])
    visits = {"recharge": "F1", "start": 10, "kwh": 38}, {"sev": "1", "start": 60}
    simulation = simulate(instance, one_route(*visits, load=10), more_energy=0.5, spread=0)
    assert failures(simulation) == {("MCV 1", "return to depot", "battery"): 3}
    assert simulation.cost["mean"] == pytest.approx(simulation.planned_cost + 1)


def test_a_slow_charge_delays_the_next_booking_of_its_plug():
    instance = on_a_line([(5, {}), (5, {})], [(5, {"plugs": 1})], queue_cost_per_h=60)
    moves = [{"sev": sev, "station": "F1", "start": at} for sev, at in (("1", 0), ("2", 60))]
    simulation = simulate(instance, Plan(transfers=moves), slower=0.2, spread=0)
    assert failures(simulation) == {("SEV 2", "station F1", "booking"): 12}
    assert simulation.cost["mean"] == pytest.approx(simulation.planned_cost + 12)
    assert not simulate(instance, Plan(transfers=moves), slower=0.2, spread=0, grace_min=15).weakest


def test_the_share_of_overruns_is_that_of_the_lognormal():
    instance = on_a_line([(50, {})], horizon_min=260, service_min=0)
    plan = one_route({"sev": "1", "start": 200}, load=100)
    simulation = simulate(instance, plan, nights=20_000, spread=0.2)
    # With σ² = ln 1.04, the way home takes over 1.2 times as long past z = 1.0196.
    assert simulation.shares["shift"] == pytest.approx(0.154, abs=0.01)
    assert simulate(instance, plan, nights=20_000, spread=0.2).weakest == simulation.weakest
    assert simulate(instance, plan, nights=20_000, spread=0.2, seed=1).weakest != simulation.weakest


@pytest.mark.parametrize(
    ("plan", "options", "cause"),
    [
        (Plan(), {}, "not served"),
        (Plan(status="infeasible"), {}, "no plan to simulate"),
        (Plan(), {"nights": 0}, "nights"),
        (Plan(), {"slower": 10}, "slower"),
    ],
)
def test_bad_input_is_named(plan, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(on_a_line([(5, {})]), plan, **options)


def test_the_command_gives_json_and_refuses_a_broken_plan():
    name = "mid-shift/starts-elsewhere.json"
    arguments = ["simulate", str(CASES / name), str(PLANS[name]), "--nights", "50", "--json"]
    reply = json.loads(CliRunner().invoke(cli, arguments).stdout)
    assert reply["shares"] == simulate(case(name), load_plan(PLANS[name]), nights=50).shares
    assert "Weakest stops" in reply["text"]
    assert CliRunner().invoke(cli, [*arguments, "--set", "now_min=299"]).exit_code == 1
