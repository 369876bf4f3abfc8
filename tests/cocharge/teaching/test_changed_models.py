"""A changed model's own cost and bound, starting plans, and which plans a model admits."""

import pyomo.environ as pyo
import pytest

from cocharge import (
    InputError,
    Plan,
    build_model,
    check,
    generate,
    load_plan,
    plan_from_routes,
    solve,
    solve_model,
)
from cocharge.teaching.modelling import admitted_cost, model_bound
from instances.solving.currency import repriced
from tests.support import case, on_a_line, random_fleet_instance, tiered

# On one route the two cost 100 + 0.5 × 88. Transfers cost 10 + 8 + 41 each.
TOWN = on_a_line([(10, {}), (20, {"latest": 45})], [(15, {})])
BY_MCV, BY_TRANSFER = plan_from_routes(TOWN, [["1", "2"]]), plan_from_routes(TOWN, [])


def with_objective(expression, sense=pyo.minimize, instance=TOWN):
    model = build_model(instance)
    model.cost.deactivate()
    model.own = pyo.Objective(expr=expression(model), sense=sense)
    return model


def test_an_unchanged_model_has_the_plans_own_figures():
    plan = solve_model(build_model(TOWN))
    assert (plan.model_cost, plan.model_bound) == (plan.cost, plan.lower_bound)
    assert plan.cost == pytest.approx(118)
    assert "objective" not in str(plan)


@pytest.mark.parametrize("solver", tiered(["highs", "scip", "appsi_highs"], quick=1))
@pytest.mark.parametrize(
    ("expression", "sense", "value", "cost"),
    [
        (lambda m: m.cost.expr + 20 * sum(m.transfer.values()), pyo.minimize, 144, 144),
        (lambda m: m.cost - 70 * m.mobile["1"] - 200, pyo.minimize, -126, 144),
        (lambda m: 50 * m.mobile["2"] - m.cost.expr, pyo.maximize, -94, 144),
        (lambda m: 1e-9 * m.cost.expr, pyo.minimize, 118e-9, 118),
        (lambda m: m.mcvs, pyo.minimize, 0, 118),
    ],
)
def test_a_replaced_objective_has_its_own_cost_and_bound(expression, sense, value, cost, solver):
    model = with_objective(expression, sense)
    plan = solve_model(model, solver=solver)
    assert (plan.model_cost, plan.model_bound) == pytest.approx((value, value), rel=1e-6, abs=0)
    assert sense * plan.model_bound <= sense * plan.model_cost
    assert (plan.cost, plan.lower_bound) == (pytest.approx(cost), None)
    assert (plan.status, plan.reason) == ("feasible", "optimal for the model as changed")
    assert f"model     objective {value:.7g}, bound " in str(plan)
    assert (model.own.active, model.own.sense, model.cost.active) == (True, sense, False)
    assert pyo.value(model.own) == pytest.approx(value, rel=1e-6, abs=0)


def test_the_objective_may_be_edited_or_deleted_and_need_not_be_money():
    model = build_model(TOWN)
    model.cost.expr += 7
    assert solve_model(model).model_cost == pytest.approx(125)
    model.own = pyo.Objective(expr=model.cost.expr - 7)
    with pytest.raises(InputError, match="exactly one active objective, and has 2"):
        solve_model(model)
    model.del_component("cost")
    assert solve_model(model).model_cost == pytest.approx(118)
    assert model.component("cost") is None
    in_rupiah = with_objective(lambda m: m.mcvs, pyo.maximize, repriced(TOWN, 1e6))
    assert solve_model(in_rupiah).model_bound == 2


def test_only_a_models_plan_has_the_keys_in_its_file(tmp_path):
    solve_model(with_objective(lambda m: -m.mcvs)).save(tmp_path / "plan.json")
    plan = load_plan(tmp_path / "plan.json")
    assert (plan.model_cost, plan.model_bound) == (-2, -2)
    assert not {"model_cost", "model_bound"} & BY_MCV.to_dict().keys()


@pytest.mark.parametrize("extra", [0, 30])
def test_the_result_is_never_worse_than_the_start(extra):
    instance = generate(14)
    start, model = solve(instance, method="gasa", iterations=1), build_model(instance)
    model.cost.expr += extra * model.mcvs
    plan = solve_model(model, start=start, time_limit=1e-3)
    assert plan.model_cost <= start.cost + extra * len(start.routes) + 1e-6
    assert plan.model_cost == pytest.approx(plan.cost + extra * len(plan.routes))
    assert plan.status == "feasible"
    assert not extra or plan.reason == "not proved optimal for the model as changed"


def test_a_start_that_the_model_forbids_is_only_a_hint_and_an_invalid_one_is_refused(caplog):
    model = build_model(TOWN)
    with pytest.raises(InputError, match="the starting plan"):
        solve_model(model, start=Plan())
    model.mobile["1"].fix(1)
    assert solve_model(model, start=BY_TRANSFER).model_cost == pytest.approx(144)
    assert "only a hint" in caplog.text
    with pytest.raises(InputError, match="the starting plan"):
        solve_model(model, start=Plan())


@pytest.mark.parametrize(
    "forbid",
    [
        lambda m: m.add_component("rule", pyo.Constraint(expr=m.mcvs == 0)),
        lambda m: m.add_component("rule", pyo.Constraint(expr=m.start["1"] >= 10.01)),
        lambda m: m.add_component("rule", pyo.Constraint(expr=sum(m.load_kwh.values()) <= 87)),
        lambda m: m.drive["1", "2"].fix(0),
        lambda m: m.start["1"].setlb(11),
    ],
)
def test_a_rule_on_choices_times_or_amounts_shuts_a_plan_out(forbid):
    model = build_model(TOWN)
    assert admitted_cost(model, BY_MCV) == pytest.approx(144)
    forbid(model)
    assert admitted_cost(model, BY_MCV) is None
    assert admitted_cost(model, BY_TRANSFER) == pytest.approx(118)
    assert model.mcvs.value is None


def test_a_users_variables_get_their_best_values():
    model = build_model(TOWN)
    model.crews = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.staffed = pyo.Constraint(expr=3 * model.crews >= sum(model.transfer.values()))
    model.cost.expr += 40 * model.crews
    assert admitted_cost(model, BY_TRANSFER) == pytest.approx(158)
    assert admitted_cost(model, BY_MCV) == pytest.approx(144)
    assert model_bound(model, 30, BY_TRANSFER).model_bound == pytest.approx(144)


def test_a_model_allows_the_checkers_slack_but_no_plan_that_it_cannot_state():
    model, route = build_model(TOWN), BY_MCV.routes[0]
    rounded = Plan(routes=[route.replace(load_kwh=route.load_kwh - 5e-5)])
    assert admitted_cost(model, rounded) == pytest.approx(144)
    assert admitted_cost(model, Plan(routes=[route.replace(depart=200)])) is None
    detour = Plan(
        routes=[route.replace(visits=[*route.visits, {"recharge": "F1", "start": 99, "kwh": 3}])]
    )
    assert check(TOWN, detour).cost == pytest.approx(147)
    assert admitted_cost(model, detour) is None
    assert admitted_cost(build_model(TOWN, keep_copies=True), detour) == pytest.approx(147)


@pytest.mark.parametrize("first", tiered(range(0, 120, 8), quick=1))
def test_an_unchanged_model_admits_gasas_plans_at_the_checkers_cost(first):
    found = 0
    for seed in range(first, first + 8):
        instance = repriced(random_fleet_instance(seed, 5), [1, 1e-5, 1e5][seed % 3])
        if (plan := solve(instance, method="gasa", iterations=1, diagnose=False)).found:
            assert admitted_cost(build_model(instance), plan) == pytest.approx(plan.cost), seed
            found += 1
    assert found > 0


def test_a_loosened_model_still_has_a_bound_but_a_maximised_one_has_no_gaps():
    instance = case("rules/parallel-limit.json")
    loose = model_bound(build_model(instance, without=[26]))
    assert (loose.status, loose.model_cost, loose.routes) == ("unknown", None, ())
    assert "parallel-limit" in loose.reason
    assert 0 < loose.model_bound < solve(instance).cost - 0.01
    maximised = with_objective(lambda m: m.mcvs, pyo.maximize)
    for call in (lambda: model_bound(maximised), lambda: admitted_cost(maximised, BY_MCV)):
        with pytest.raises(InputError, match="maximised"):
            call()
