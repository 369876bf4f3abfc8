"""The pictures show the right numbers, and notebooks show tables and formulas."""

import pyomo.environ as pyo
import pytest
from matplotlib.patches import FancyArrowPatch

import cocharge
from cocharge import InputError, build_model, load, solve
from cocharge.teaching.pictures.generations import watched
from cocharge.teaching.pictures.levels import solved_choices
from cocharge.teaching.pictures.relaxation import arc_relaxation, route_relaxation
from instances.solving.problem import Problem
from tests.support import tiered

ROOM = load("classroom")
OPTIMUM = 384.8083


def words(figure):
    figure._repr_png_()
    return "\n".join(text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text")))


def renamed(name):
    return ROOM.replace(name=name, sevs=[ROOM.sevs[0].replace(id=name), *ROOM.sevs[1:]])


def test_every_formula_has_rows_on_the_classroom_case():
    told = cocharge.explain(ROOM, strengthen=False)
    assert [f.name for f in told.sizes if not f.size] == ["rank", "no_instant_cycle"]
    assert told.plain_lp_bound + 1 < told.lp_bound < told.route_bound - 1 < OPTIMUM - 2
    assert told.plan.cost == pytest.approx(OPTIMUM)
    assert "<td>366.44</td>" in told._repr_markdown_()


@pytest.mark.parametrize("number", tiered([14, 10, 11, 12, 15, *range(17, 27)], quick=0))
def test_a_formula_binds_on_the_classroom_case(number):
    """Any solution below the optimum shows it, so there is none to prove."""
    model = build_model(ROOM, without=[number])
    model.cheaper = pyo.Constraint(expr=model.cost.expr <= OPTIMUM - 1)
    with pytest.raises(InputError, match="the solution of the changed model"):
        cocharge.solve_model(model, gap=0.9)


def test_the_instance_is_drawn_with_its_windows(tmp_path):
    figure = cocharge.plot_instance(ROOM, path=tmp_path / "room.svg")
    spans = [tuple(bar[:, 0]) for bar in figure.axes[1].collections[0].get_segments()]
    assert sorted(spans) == sorted(map(ROOM.window, ROOM.sevs + ROOM.stations))
    assert "needing 239 kWh" in (tmp_path / "room.svg").read_text(encoding="utf-8")


def test_the_network_has_every_arc_and_the_route_through_the_copies():
    figure = cocharge.plot_network(ROOM, solve(ROOM))
    widths = [arrow.get_linewidth() for arrow in figure.findobj(FancyArrowPatch)]
    assert (widths.count(0.5), widths.count(2.2)) == (len(build_model(ROOM, without=[16]).arcs), 8)
    for expected in ("S after D\nτ = 147, +40 kWh", "Φ = 2", "parallel group", "transferred"):
        assert expected in words(figure)


def test_the_plain_lp_of_nanjing_9_has_a_part_of_an_mcv_and_cycles():
    instance = load("nanjing-9")
    lp = arc_relaxation("", build_model(instance, strengthen=False), 60)
    three, forty = instance.sev_number["3"], instance.sev_number["40"]
    assert (lp.bound, lp.mcvs) == pytest.approx((224.21, 0.45), abs=0.005)
    assert {(three, forty), (forty, three)} <= lp.cyclic


def test_the_route_lp_serves_each_sev_at_most_once_and_the_stranded_ones_wholly():
    lp = route_relaxation(Problem(ROOM), 60)
    out = {
        k: sum(x for (i, _), x in lp.flows.items() if i == at) for k, at in ROOM.sev_number.items()
    }
    assert (out["D"], out["E"], max(out.values())) == pytest.approx((1, 1, 1))
    assert lp.mcvs == pytest.approx(sum(x for (i, _), x in lp.flows.items() if i == 0))
    text = words(cocharge.plot_relaxation(ROOM))
    assert all(f"bound {bound}" in text for bound in ("269.61", "342.94", "366.44"))


def test_a_relaxed_model_is_called_fractional_and_can_be_drawn():
    model = build_model(load("nanjing-9"), strengthen=False)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    with pytest.raises(InputError, match=r"fractional.*mcvs is 0\.44.*224\.21.*plot_relaxation"):
        cocharge.solve_model(model)
    assert "bound 224.21, MCVs: 0.45" in words(cocharge.plot_relaxation(model))
    model.none = pyo.Constraint(expr=model.mcvs <= -1)
    assert "infeasible" in words(cocharge.plot_relaxation(model))


def test_the_levels_disagree_on_the_best_choice():
    small = ROOM.with_sevs("ADEF")
    plans, tried = solved_choices(small, 60)
    assert (
        len({(tuple(sorted(p.modes.items())), len(p.routes)) for p in plans}) == len(plans) <= tried
    )
    assert plans[0].cost == pytest.approx(solve(small).cost)
    least_z = min(plan.lower_level_cost for plan in plans)
    assert least_z < plans[0].lower_level_cost
    assert f"least Z here: {least_z:.2f}" in words(cocharge.plot_levels(small))


@pytest.mark.slow
def test_the_generations_are_those_of_solve_in_the_instances_money():
    dear = load("nanjing-9").with_parameters(mcv_cost=1e5, transfer_cost=3e4)
    problem = Problem(dear)
    history = watched(problem, 3, 1, {"cooling": 0.5}, 60)
    fittest = [problem.currency.unit * min(generation.costs) for generation in history]
    plan = solve(dear, method="gasa-paper", iterations=3, seed=1, settings={"cooling": 0.5})
    assert problem.currency.unit != 1
    assert fittest == sorted(fittest, reverse=True)
    assert fittest[-1] == pytest.approx(plan.cost)
    assert [g.temperature / history[0].temperature for g in history] == [1, 0.5, 0.25, 0.125]


def test_the_generations_are_drawn_against_the_optimum():
    text = words(cocharge.plot_generations(ROOM, generations=1, settings={"population": 6}))
    assert "to the optimum, 384.81" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    "instance",
    [
        load("night-shift").with_sevs(["1", "2", "3", "4"]),
        renamed("$<b>" + "long" * 20),
        ROOM.with_sevs("A").replace(stations=()),
        ROOM.with_sevs("AF").with_parameters(scheme="fixed"),
        cocharge.Instance(
            depot={}, sevs=[{"id": "1", "soc": 0.1}], distance_km=[[0, 3], [4, 0]], name="matrix"
        ),
    ],
    ids=["fleet", "ids", "no station", "no MCV", "matrix"],
)
def test_odd_instances_are_drawn(instance):
    for draw in (cocharge.plot_instance, cocharge.plot_relaxation, cocharge.plot_levels):
        assert instance.name[:20] in words(draw(instance))
    assert "virtual nodes" in words(cocharge.plot_network(instance, solve(instance)))


def test_what_cannot_be_drawn_is_refused():
    nobody = ROOM.with_parameters(soc_threshold=0)
    assert "SEVs to charge: 0" in words(cocharge.plot_instance(nobody))
    for attempt, message in [
        (lambda: cocharge.plot_instance("classroom"), "expected an Instance"),
        (lambda: cocharge.plot_relaxation(None), "expected an Instance"),
        (lambda: cocharge.plot_network(load("nanjing-41")), "too many to draw"),
        (lambda: cocharge.plot_network(ROOM, cocharge.Plan()), "not served"),
        (lambda: cocharge.plot_network(ROOM, mcv_type="van"), "unknown MCV type"),
        (lambda: cocharge.plot_levels(nobody), "needs 1 to 60"),
        (lambda: cocharge.plot_levels(ROOM.with_parameters(max_mcvs=0)), "no plan to draw"),
        (lambda: cocharge.plot_generations(nobody), "nothing to draw"),
        (lambda: cocharge.plot_generations(ROOM, generations=0), "at least 1"),
        (lambda: cocharge.show_families(build_model(ROOM), 9), "no constraint"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


def test_instances_and_plans_show_as_tables_whose_ids_stay_text():
    instance = renamed("<b>$x$")
    plan = solve(instance)
    for html in (instance._repr_html_(), plan._repr_html_()):
        assert html.count("<table") >= 3
        assert "&lt;b&gt;&#36;x&#36;" in html
        assert "<b>$" not in html
    assert "<td>384.81</td>" in plan._repr_html_()
    assert "<table" not in str(plan)
    assert "and 140 more rows" in cocharge.generate(200)._repr_html_()


def test_a_model_shows_its_formulas_and_once_solved_its_tightest_rows():
    model = build_model(ROOM, without=[13])
    shown = model._repr_markdown_()
    assert shown.count("$$") == 2 * 17
    assert shown.count("left out of this model") == 1
    assert model.clone()._repr_markdown_.model is not model
    cocharge.solve_model(model, gap=0.9)
    rows = str(cocharge.show_families(model, 10, 26, rows=1))
    assert rows.count("served_once[") == rows.count("group_limit[") == 1
    assert rows.splitlines()[3].endswith(" 0.00")
