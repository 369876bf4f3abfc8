"""The model under the rules of real fleets, and the paper's model where none is in use."""

import csv
from pathlib import Path

import pyomo.environ as pyo
import pytest

from cocharge import InputError, build_model, check, load_plan
from cocharge.solving.finishing import tidied_plan
from formulation.arcs.solution import warm_start
from formulation.milp import solve_milp
from formulation.solvers.driver import lp_bound
from instances.solving.problem import Problem
from instances.solving.run import Run
from tests.brute_force import optimum
from tests.support import CASES, EXPECTED, case, case_names, on_a_line

SMALL = case_names("fleet", max_sevs=10)

# Counted from the release that knew only the paper's rules. An empty cell is no such component.
with Path(__file__).with_name("paper_model_sizes.csv").open() as table:
    PAPER_SIZES = list(csv.DictReader(table))


def proved_cost(instance, strengthen=True):
    plan = solve_milp(Problem(instance), Run(), strengthen=strengthen)
    verdict = check(instance, plan)
    assert (plan.status, verdict.ok) == ("optimal", True), verdict
    assert verdict.cost == pytest.approx(plan.cost)
    return plan.cost


@pytest.mark.parametrize("column", list(PAPER_SIZES[0])[1:])
def test_with_no_such_rule_the_model_is_the_papers(column):
    name, variant = column.split()
    model = build_model(case(name), strengthen=variant == "strengthened")
    kinds = (pyo.Var, pyo.Constraint, pyo.Set, pyo.Expression, pyo.Objective)
    sizes = {part.name: len(part) for part in model.component_objects(kinds)}
    assert sizes == {row["component"]: int(row[column]) for row in PAPER_SIZES if row[column]}


@pytest.mark.parametrize("name", SMALL)
def test_reference_cases(name):
    if EXPECTED[name]["status"] == "infeasible":
        assert solve_milp(Problem(case(name)), Run()).status == "infeasible"
    else:
        assert proved_cost(case(name)) == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


@pytest.mark.parametrize("name", [name for name in SMALL if EXPECTED[name]["cost"]])
def test_a_warm_start_describes_the_plan_exactly(name):
    model, known = build_model(case(name)), load_plan(CASES / name.replace(".json", ".plan.json"))
    for variable, value in warm_start(model, tidied_plan(Problem(case(name)), known)):
        variable.fix(value)
    variables = model.component_data_objects(pyo.Var)
    assert [v.name for v in variables if v.is_integer() and not v.fixed] == []
    assert lp_bound(model, Run()) == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


def test_each_type_has_the_papers_families_on_its_own_block():
    model, plain = build_model(case("fleet/two-types.json")), build_model(on_a_line([(1, {})]))
    families = {rows.name for rows in plain.component_objects(pyo.Constraint, descend_into=False)}
    assert list(model.mcv_type) == [kind.id for kind in case("fleet/two-types.json").mcv_types]
    for block in model.mcv_type.values():
        own = {rows.local_name for rows in block.component_objects(pyo.Constraint)}
        assert families - own == {"served_once", "stranded_is_mobile"}


@pytest.mark.parametrize("strengthen", [True, False])
@pytest.mark.parametrize("onward_km", [0, 5])
def test_a_short_service_does_not_free_the_mcv_from_a_long_one(strengthen, onward_km):
    sevs = [
        (10, {"service_min": 60, "earliest": 10, "latest": 10}),
        (10, {"service_min": 5, "earliest": 20, "latest": 20}),
        (10 + onward_km, {"earliest": 40, "latest": 40}),
    ]
    instance = on_a_line(sevs, max_parallel=2, max_mcvs=1, late_cost_per_h=6, recharge="none")
    assert proved_cost(instance, strengthen) == pytest.approx(optimum(instance))


@pytest.mark.parametrize("direct_min", [200, None])
def test_a_station_is_kept_where_it_is_the_quick_way_or_the_only_one(direct_min):
    minutes = [[0, 5, direct_min], [5, 0, 5], [10, 5, 0]]
    instance = on_a_line([(10, {"latest": 20})], [(5, {})], scheme="mobile", windows="hard")
    assert proved_cost(instance.replace(travel_min=minutes)) == pytest.approx(100 + 0.5 * 44)


def test_quick_roads_may_need_more_energy_than_the_speed_allows_for():
    # At 60 km/h no route could drive 400 km within the horizon, and one battery would do.
    instance = on_a_line([(200, {})], [(199, {})], scheme="mobile", mcv_battery_kwh=110)
    instance = instance.replace(travel_min=[[0, 10, 11], [10, 0, 1], [11, 1, 0]])
    assert proved_cost(instance) == pytest.approx(100 + 0.5 * 110 + 10)


def test_a_route_may_recharge_at_another_depot_on_its_way_out_and_home():
    instance = on_a_line([(100, {})], mcv_battery_kwh=85, mcv_kwh_per_km=1, horizon_min=400)
    instance = instance.replace(depots=[{"id": "far", "x": 80, "y": 0}])
    assert proved_cost(instance) == pytest.approx(100 + 0.5 * 240)


def test_every_slot_has_its_variable_unless_the_grid_is_fine():
    def slots(slot_min, **options):
        instance = on_a_line([(1, {})] * 3, [(2, {"plugs": 1})], slot_min=slot_min)
        return sorted({slot for _, _, slot in build_model(instance, **options).booking})

    assert slots(15) == list(range(1, 16))
    assert slots(0.01) == [100, 6100, 12100]
    with pytest.raises(InputError, match="raise slot_min"):
        slots(0.01, without=[15])
