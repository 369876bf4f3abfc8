import pytest

import cocharge
from cocharge.studies import comparison
from cocharge.studies.comparison import Comparison, best_start
from instances.plan import Plan
from tests.cocharge.reports.samples import real_night
from tests.cocharge.studies.helpers import rows, run
from tests.support import case, random_instance, tiered


@pytest.mark.usefixtures("in_empty_folder")
def test_the_published_sevs_under_the_three_schemes():
    result = run("compare nanjing-9 --chart chart.svg --out table.csv --plans n9")
    assert result.exit_code == 0
    table = rows("table.csv")
    assert [(row["scheme"], row["status"], round(float(row["cost"]), 2)) for row in table] == [
        ("cooperative", "optimal", 443.84),
        ("fixed", "optimal", 599.61),
        ("mobile", "optimal", 491.41),
    ]
    assert "Against fixed: cooperation saves 155.77, or 26.0%." in result.stdout
    assert float(table[2]["saving_at_least"]) == pytest.approx(0.0968, abs=1e-4)
    with open("chart.svg", encoding="utf-8") as chart:
        assert ">599.61<" in chart.read()
    assert not cocharge.load_plan("n9-mobile.json").transfers


@pytest.mark.usefixtures("in_empty_folder")
def test_an_infeasible_scheme_is_a_row():
    result = run("compare nanjing-9 --set max_mcvs=1 --set windows=hard --chart chart.png")
    assert result.exit_code == 0
    assert ["mobile", "infeasible"] in [line.split() for line in result.stdout.splitlines()]
    assert "that scheme is infeasible, while cooperation has a plan" in result.stdout


@pytest.mark.parametrize("method", ["gasa", "gasa-paper"])
@pytest.mark.parametrize("seed", tiered(range(5)))
def test_cooperation_is_valid_and_never_the_worst(method, seed):
    instance = random_instance(seed, sevs=6, max_mcvs=None)
    plans = cocharge.compare(instance, method=method, iterations=1, time_limit=0.2).plans
    for scheme, plan in plans.items():
        if plan.found:
            assert cocharge.check(instance.with_parameters(scheme=scheme), plan).ok
            assert plans["cooperative"].cost <= plan.cost + 1e-6


def test_a_start_must_keep_the_rules_and_brings_no_proof():
    instance = case("rules/mobile-scheme.json")
    mobile = cocharge.solve(instance)
    cooperative = instance.with_parameters(scheme="cooperative")
    start = best_start(cooperative, [None, Plan(status="infeasible"), mobile])
    assert (start.routes, start.status, start.lower_bound) == (mobile.routes, "feasible", None)
    assert best_start(cooperative.with_modes({mobile.routes[0].sevs[0]: "fixed"}), [mobile]) is None


def test_a_start_keeps_its_types_bookings_and_skipped_sevs():
    instance, plan = real_night()
    assert best_start(instance, [plan.replace(cost=1, lower_bound=1)]) == plan


def test_the_schemes_of_a_real_fleet():
    result = cocharge.compare(case("fleet/too-few-plugs.json"))
    table = result.results_table().set_index("scheme")
    assert list(table.status) == ["optimal", "infeasible", "optimal"]
    assert table.queue_min["mobile"] == 0
    assert "queue (min)" in str(result)


def test_a_saving_within_the_gaps_is_not_claimed():
    plans = {
        "cooperative": Plan(cost=90, lower_bound=80),
        "fixed": Plan(cost=100, lower_bound=100),
        "mobile": Plan(cost=100, lower_bound=85),
    }
    result = Comparison(cocharge.generate(3), plans)
    fixed, mobile = str(result).splitlines()[-2:]
    assert "saves 10.00" in fixed
    assert "saves" not in mobile
    assert "proves nothing" in mobile
    assert list(result.results_table().saving_at_least[1:]) == pytest.approx([0.1, 0])
    assert "(synthetic)" in str(result)


@pytest.mark.usefixtures("in_empty_folder")
def test_ctrl_c_keeps_the_schemes_so_far(monkeypatch):
    def solve(instance, **options):
        plan = cocharge.solve(instance, **options)
        if instance.parameters.scheme == "mobile":
            raise cocharge.Interrupted(plan.replace(interrupted=True))
        return plan

    monkeypatch.setattr(comparison, "solve", solve)
    result = run("compare nanjing-9 --out table.csv --chart chart.png")
    assert result.exit_code == 130
    assert [row["scheme"] for row in rows("table.csv")] == ["fixed", "mobile"]
    assert "The mobile run was interrupted." in result.stdout


@pytest.mark.parametrize("options", ["--chart chart.gif", "--out no/table.csv", "--time-limit -1"])
@pytest.mark.usefixtures("in_empty_folder")
def test_bad_options_are_refused_before_solving(options, monkeypatch):
    monkeypatch.delattr(comparison, "solve")
    assert run(f"compare nanjing-9 {options}").exit_code == 2
