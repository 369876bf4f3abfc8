import subprocess
import sys
import threading
from itertools import pairwise

import pytest

import cocharge
from cocharge import InputError, InternalError, Plan, check, load, load_plan, solve
from cocharge.solving import solve as solving
from tests.support import CASES, case, on_a_line, random_instance, tiered


@pytest.fixture(scope="module")
def nanjing():
    return load("nanjing-9")


@pytest.fixture(scope="module")
def best(nanjing):
    return solve(nanjing)


def with_solver(monkeypatch, solver):
    monkeypatch.setattr(solving, "prepare", lambda *_: solver)


def test_auto_proves_the_published_rows_and_says_how(best):
    assert (best.status, round(best.cost, 2), round(best.lower_bound, 2)) == (
        "optimal",
        443.84,
        443.84,
    )
    assert "proved it optimal" in best.reason
    assert "0-41-2-4-1-0" in str(best)
    assert "5-52-5" in str(best)


def test_a_plan_gives_tables_and_survives_saving(best, tmp_path):
    assert best.costs_table()["cost"].sum() == pytest.approx(best.cost)
    assert (best.stops_table()["kind"] == "service").sum() == 8
    assert best.transfers_table()["sev"].tolist() == ["5"]
    assert best.history_table()["cost"].iloc[-1] == best.cost
    best.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == best


def test_auto_proves_the_bundled_41():
    plan = solve(load("nanjing-41"), time_limit=600)
    assert plan.status == "optimal"
    assert "synthetic" in str(plan)


def test_a_wide_gap_ends_the_run_without_a_proof():
    plan = solve(case("full/city-200.json"), gap=0.6, time_limit=3600)
    assert plan.status == "feasible"
    assert 0 < plan.gap <= 0.6


def test_the_modes_of_a_plan_can_be_reused(nanjing, best):
    plan = solve(nanjing, method="milp", modes=best, mcvs=3)
    assert (plan.status, plan.modes, len(plan.routes)) == ("optimal", best.modes, 3)
    assert plan.cost > best.cost
    assert "exactly 3 MCVs" in str(plan)


@pytest.mark.parametrize(
    ("parameters", "options", "reason"),
    [
        ({"scheme": "mobile"}, {"modes": {"5": "fixed"}}, "SEV '5' is given the mode fixed"),
        ({"max_mcvs": 2}, {"mcvs": 3}, "max_mcvs is 2"),
        ({}, {"mcvs": 10}, "only 9 SEVs"),
        ({}, {"mcvs": 0}, "SEV '1' needs an MCV"),
        ({"horizon_min": 200}, {}, "SEV '1' cannot be served"),
    ],
)
def test_an_impossible_choice_is_infeasible_with_its_reason(nanjing, parameters, options, reason):
    plan = solve(nanjing.with_parameters(**parameters), **options)
    assert (plan.status, plan.cost) == ("infeasible", None)
    assert reason in plan.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gaza"}, "did you mean 'gasa'"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"threads": 0}, "threads"),
        ({"mcvs": -1}, "mcvs"),
        ({"modes": {"99": "fixed"}}, "'99'"),
        ({"method": "gasa", "solver": "cbc"}, "method milp"),
        ({"settings": {"populaton": 3}}, "did you mean 'population'"),
        ({"start": Plan()}, "unserved"),
        ({"start": "plan.json"}, "load_plan"),
    ],
)
def test_bad_arguments_are_named(nanjing, options, message):
    with pytest.raises(InputError, match=message):
        solve(nanjing, **options)


def test_an_mcv_leaves_as_late_as_it_can_without_coming_back_later():
    sevs = [(10, {"earliest": 20, "latest": 100}), (20, {"earliest": 150, "latest": 160})]
    plan = solve(on_a_line(sevs, early_cost_per_h=0), method="milp")
    assert plan.routes[0].depart == pytest.approx(90)
    assert [stop.wait for stop in plan.stops] == pytest.approx([0, 0, 20, 0])
    assert plan.stops[-1].level_kwh == pytest.approx(0)


@pytest.mark.parametrize("seed", tiered(range(25), quick=8))
def test_every_method_agrees_with_the_checker_and_the_optimum(seed):
    instance = random_instance(5000 + seed, sevs=3)
    optimum = solve(instance, method="milp")
    small = {"population": 4, "lower_population": 4, "lower_generations": 2}
    methods = {
        "auto": {},
        "gasa": {"iterations": 3},
        "gasa-paper": {"iterations": 2, "settings": small},
    }
    for method, options in methods.items():
        plan = solve(instance, method=method, seed=seed, **options)
        if method == "auto":
            assert (plan.status, plan.cost) == (
                optimum.status,
                pytest.approx(optimum.cost, abs=1e-4),
            )
        if plan.found:
            assert check(instance, plan).cost == pytest.approx(plan.cost)
            assert plan.lower_bound - 1e-4 <= optimum.cost <= plan.cost + 1e-4
            assert all(b.wait < 1e-6 for a, b in pairwise(plan.stops) if a.kind == "depart")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transfers": ()}, "unserved"),
        ({"cost": 400}, "claims 400"),
        ({"lower_bound": 444, "bound_source": "a mistake"}, "above a checked plan's cost"),
    ],
)
def test_a_solver_that_is_wrong_never_reaches_the_user(monkeypatch, nanjing, best, change, message):
    with_solver(monkeypatch, lambda problem, run: best.replace(**change))
    with pytest.raises(InternalError, match=message):
        solve(nanjing)


def test_optimal_needs_a_bound_to_prove_it(monkeypatch, nanjing, best):
    with_solver(monkeypatch, lambda problem, run: best.replace(lower_bound=None))
    assert solve(nanjing).status == "feasible"


def test_a_solver_that_overruns_is_left_behind_and_its_best_plan_kept(monkeypatch):
    name, release = "rules/one-plug", threading.Event()
    reported = load_plan(CASES / f"{name}.plan.json")

    def stuck(problem, run):
        run.board.offer_plan(reported.cost, lambda: reported)
        release.wait()

    with_solver(monkeypatch, stuck)
    plan = solve(case(f"{name}.json"), time_limit=0.5)
    release.set()
    assert (plan.status, plan.cost) == ("feasible", pytest.approx(301.8098, abs=1e-3))


def test_progress_only_ever_improves():
    seen = []
    plan = solve(case("small/city-15-soft.json"), progress=seen.append)
    costs = [point.cost for point in seen if point.cost is not None]
    bounds = [point.lower_bound for point in seen if point.lower_bound is not None]
    assert (costs, bounds) == (sorted(costs, reverse=True), sorted(bounds))
    assert [costs[-1], bounds[-1]] == pytest.approx([plan.cost] * 2)


def test_every_exported_name_exists():
    assert [getattr(cocharge, name).__name__ for name in cocharge.__all__] == cocharge.__all__


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from cocharge.cli import cli; cli(['--help'], standalone_mode=False)", "numpy pydantic"),
        ("import cocharge; cocharge.check(cocharge.load('nanjing-9'), cocharge.Plan())", "scipy"),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, absent):
    heavy = {"pyomo", "numba", "pandas", "matplotlib", *absent.split()}
    script = f"{code}; import sys; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_auto_says_why_the_exact_method_gave_up(monkeypatch):
    from formulation.routes import exact

    def give_up(problem, run):
        return run.start.replace(lower_bound=1.0, bound_source="a guess", reason="an LP failed")

    monkeypatch.setattr(exact, "solve_exact", give_up)
    plan = solve(load("night-shift"), iterations=1)
    assert plan.status == "feasible"
    assert plan.reason.endswith("stopped short of a proof: an LP failed")
