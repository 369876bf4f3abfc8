"""`why`: every figure is the true one, or an interval that holds it."""

import csv
import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

import cocharge
from cocharge import InputError, Interrupted, check, load, solve, why
from cocharge.cli import cli
from cocharge.reasons import asking
from tests.brute_force import optimum
from tests.support import on_a_line, random_fleet_instance, tiered

NANJING = load("nanjing-9")


@pytest.fixture(scope="module")
def answer():
    return why(NANJING, time_limit=600)


def true_extra_cost(instance, row):
    """By brute force, from the row's own words."""
    if "sev" in row:
        sev, mode = next(s for s in instance.sevs if s.id == row["sev"]), row["other_mode"]
        prices = {s.id: instance.skip_cost(s) for s in instance.sevs}
        prices[sev.id] = prices[sev.id] if mode == "skipped" else None
        sevs = [s.replace(skip_cost=prices[s.id]) for s in instance.sevs]
        other = instance.replace(sevs=sevs).with_parameters(skip_cost=None)
        # An SEV's own mode overrides the scheme, but a question does not.
        rule, alone = sev.mode or instance.parameters.scheme, other.with_sevs([sev.id])
        other = other.with_modes({sev.id: mode})
        if (mode, rule) == ("fixed", "mobile") or (mode, sev.mode) == ("mobile", "fixed"):
            return math.inf
        if (mode, rule) == ("mobile", "fixed") and optimum(alone, mcvs=0) < math.inf:
            return math.inf
        return optimum(other) - optimum(instance)
    limit, value, other = row["limit"], row["other_value"], instance
    if limit == "max_mcvs":
        other = instance.with_parameters(max_mcvs=value)
    elif limit != "mcvs":
        content = instance.model_dump()
        for item in content["stations" if limit == "plugs" else "mcv_types"]:
            item.update({limit: value} if item["id"] == row["id"] else {})
        other = cocharge.Instance(**content)
    return optimum(other, mcvs=value if limit == "mcvs" else None) - optimum(instance)


def test_the_story_of_one_sev(answer):
    story = answer.sev(5)
    assert "Serving SEV 5 by MCV costs 6.55 more, and SEVs 3 and 40 are then transferred" in str(
        story
    )
    assert story.plan.modes["5"] == "mobile"
    assert check(NANJING, story.plan).cost == pytest.approx(answer.plan.cost + story.extra_cost)
    assert str(answer.sev("1")).startswith("Transferring SEV 1 leaves no plan: no transfer, as")
    assert "its mode" not in str(answer)


def test_the_tables(answer):
    table = answer.sevs_table().set_index("sev")
    assert len(table) == 9
    assert table.proved.all()
    assert (table.other_mode["5"], table.extra_cost["1"]) == ("mobile", math.inf)
    limits = answer.limits_table()
    assert list(limits.other_value) == [1, 3]
    assert list(limits.extra_cost.round(2)) == [16.72, 47.57]
    assert answer._repr_html_().count("<table>") == 2


@pytest.mark.parametrize("seed", tiered(range(30), quick=2))
def test_brute_force_agrees_on_every_figure(seed):
    instance = random_fleet_instance(seed, sevs=3, stations=1, recharge="none")
    answer = why(instance, time_limit=600)
    assert answer.plan.found == (optimum(instance) < math.inf)
    for each in (*answer.sevs, *answer.limits):
        assert each.proved
        truth = true_extra_cost(instance, each.to_dict())
        assert each.extra_cost == pytest.approx(truth, abs=2e-3), each.question
        assert each.diff is None or each.diff.total.change == pytest.approx(truth, abs=2e-3)


def test_a_mode_that_the_rules_bar_has_no_plan():
    instance = on_a_line([(5, {}), (6, {"mode": "fixed"})], [(7, {})], scheme="mobile")
    first, second = why(instance).sevs
    assert (first.extra_cost, first.reason) == (math.inf, "the scheme is mobile")
    assert (second.extra_cost, second.reason) == (math.inf, "its own mode is fixed")


def test_a_first_plug_can_cost_more_under_the_fixed_scheme():
    instance = on_a_line([(5, {})], [(7, {"plugs": 0})], scheme="fixed", transfer_cost=500)
    (plug,) = (each for each in why(instance).limits if each.question.what == "plugs")
    assert plug.proved
    assert plug.extra_cost == pytest.approx(true_extra_cost(instance, plug.to_dict()))
    assert plug.extra_cost > 400


def test_weak_solves_give_intervals_that_hold_the_truth_and_may_better_the_plan(
    answer, monkeypatch
):
    poor = solve(NANJING, mcvs=3).bare()

    def weakly(instance, **options):
        is_first = "diagnose" not in options
        plan = solve(
            instance, **(options | {"time_limit": 600} | {"mcvs": 3} if is_first else options)
        )
        return (
            plan.replace(status="feasible", lower_bound=400, fixed_mcvs=None)
            if plan.found
            else plan
        )

    monkeypatch.setattr(asking, "solve", weakly)
    rough = why(NANJING, sev=["1", "2", "5"], time_limit=600)
    assert rough.plan.cost < check(NANJING, poor).cost
    for each in rough.sevs:
        asked = each.question
        truth = solve(NANJING, modes={asked.id: asked.other}).cost or math.inf
        assert each.at_least <= truth - answer.plan.cost <= each.at_most
        assert each.at_least <= each.extra_cost <= each.at_most
        assert each.proved == (truth == math.inf)
    assert "the true extra cost is 0.00 to " in str(rough)


def test_ctrl_c_keeps_the_answers_so_far_and_claims_nothing_of_the_rest(monkeypatch):
    def stopped(instance, **options):
        if options.get("modes"):
            raise Interrupted(cocharge.Plan(status="unknown", interrupted=True))
        return solve(instance, **options)

    monkeypatch.setattr(asking, "solve", stopped)
    with pytest.raises(Interrupted) as caught:
        why(NANJING, time_limit=600)
    partial = caught.value.why
    assert all(each.proved for each in partial.limits)
    unasked = partial.sev("2")
    assert (unasked.proved, unasked.at_least, unasked.at_most) == (False, 0, math.inf)
    assert math.isnan(unasked.extra_cost)
    assert "0.00 or more" in str(partial)


def test_an_sev_that_is_not_planned_is_refused(answer):
    with pytest.raises(InputError, match="SEV '77' is not in nanjing-9"):
        why(NANJING, sev=77)
    with pytest.raises(InputError, match="not below the threshold"):
        why(on_a_line([(5, {"soc": 0.9})]), sev="1")
    with pytest.raises(InputError, match="in the other mode 'fixed'"):
        answer.sev("5", "fixed")


def test_the_command(tmp_path):
    out = tmp_path / "why.csv"
    line = ["why", "nanjing-9", "--sev", "5", "--sev", "1", "--out", str(out), "--json"]
    reply = json.loads(CliRunner().invoke(cli, line).stdout)
    assert "costs 6.55 more" in reply["text"]
    assert [(row["sev"], row["proved"]) for row in reply["sevs"]] == [("1", True), ("5", True)]
    assert next(csv.DictReader(Path(out).read_text().splitlines()))["extra_cost"] == "inf"


def test_with_no_plan_the_command_names_the_conflict():
    result = CliRunner().invoke(cli, "why nanjing-9 --set max_mcvs=0")
    assert result.exit_code == 1
    assert "conflict  1 (minimal)" in result.stdout


def test_a_transfer_under_way_has_no_other_mode_and_keeps_its_plug():
    booked = {"booked": {"station": "F1", "start": 30}}
    instance = on_a_line([(5, booked), (6, {})], [(0, {"plugs": 1})])
    answer = why(instance)
    assert [each.question.id for each in answer.sevs] == ["2"]
    fewer = next(e for e in answer.limits if (e.question.what, e.question.other) == ("plugs", 0))
    assert (fewer.at_least, "SEV" in fewer.reason) == (math.inf, True)
    assert why(instance, sev="1").sev("1").at_least == math.inf
    assert "plugs at F1" in str(answer)
