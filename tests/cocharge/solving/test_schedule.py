"""The order of the stages, with stand-ins for GASA and the bounds where that shows it better."""

import threading
import time
from dataclasses import replace

import pytest

import cocharge
from cocharge import Plan, generate
from cocharge.solving.schedule import run_stages
from formulation.routes import exact, time_grid
from formulation.routes.clock import check_time
from instances.solving.currency import repriced
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.tuning import Tuning
from tests.support import EXPECTED, case

# Its cheap bound is below those that the stand-ins prove.
PROBLEM = Problem(repriced(generate(4), 0.25))
FULL_SEARCH_FIRST = Tuning(alone_up_to_sevs=0, brief_up_to_sevs=0, search_share=0, search_sevs=1e99)


def posted(run, cost):
    plan = Plan(cost=cost)
    run.board.offer_plan(cost, lambda: plan)
    return plan


def bounded(run, bound):
    run.board.offer_bound(bound, "a proof")
    return run.start.replace(lower_bound=bound, bound_source="a proof")


def staged(monkeypatch, search, prove, tuning=FULL_SEARCH_FIRST, **options):
    monkeypatch.setattr(exact, "solve_exact", prove)
    return run_stages(PROBLEM, Run(tuning=tuning, **options).within(600), search)


def test_a_second_thread_searches_while_the_first_bounds(monkeypatch):
    costs, searched_again = [100.0, 90.0], threading.Event()

    def search(problem, run):
        if not costs:
            searched_again.set()
            assert run.stop.wait(60)
            return run.start
        return posted(run, costs.pop(0))

    def prove(problem, run):
        assert searched_again.wait(60)
        run.stop.set()
        return bounded(run, 80.0)

    plan = staged(monkeypatch, search, prove, threads=2)
    assert (plan.cost, plan.lower_bound, plan.method) == (90, pytest.approx(80), "gasa")


def prover_of(bound, second_search):
    """It proves the bound, and then works until GASA has had a turn or plainly gets none."""

    def prove(problem, run):
        result = bounded(run, bound)
        second_search.wait(1)
        check_time(run)
        run.stop.set()
        return result

    return prove


@pytest.mark.parametrize(("bound", "cost"), [(80.0, 90.0), (99.5, 100.0)])
@pytest.mark.parametrize("turn", ["proving_turns", "stuck_turns"])
def test_one_thread_searches_again_only_while_the_gap_is_wide(bound, cost, turn, monkeypatch):
    calls, again = [], threading.Event()

    def search(problem, run):
        if calls:
            again.set()
        calls.append(run)
        return posted(run, 90.0 if again.is_set() else 100.0)

    tuning = replace(FULL_SEARCH_FIRST, **{turn: -1})
    assert staged(monkeypatch, search, prover_of(bound, again), tuning).cost == cost


def test_one_generation_comes_first_and_a_full_search_follows_however_small_the_gap(monkeypatch):
    calls, again = [], threading.Event()

    def search(problem, run):
        calls.append((run.iterations, run.start))
        if len(calls) == 2:
            again.set()
        return posted(run, 100.0 if len(calls) == 1 else 99.8)

    tuning = Tuning(alone_up_to_sevs=0, proving_turns=-1, search_seconds=1)
    assert staged(monkeypatch, search, prover_of(99.5, again), tuning).cost == 99.8
    assert calls == [(1, None), (None, None)]


def test_the_prover_rests_during_a_turn_of_gasa(monkeypatch):
    steps, rested = [], []

    def search(problem, run):
        if steps:
            before = len(steps)
            time.sleep(0.3)
            rested.append(len(steps) - before)
            run.stop.set()
        return posted(run, 100.0)

    def prove(problem, run):
        while not run.stop.is_set():
            steps.append(1)
            run.released.wait()
            time.sleep(0.01)
        return bounded(run, 80.0)

    staged(monkeypatch, search, prove, replace(FULL_SEARCH_FIRST, stuck_turns=0.05))
    assert rested in ([0], [1])


def test_a_failure_of_the_second_thread_is_not_lost(monkeypatch):
    failed = threading.Event()

    def search(problem, run):
        if run.start is None:
            return posted(run, 100.0)
        failed.set()
        raise ZeroDivisionError

    def prove(problem, run):
        assert failed.wait(60)
        return run.start

    with pytest.raises(ZeroDivisionError):
        staged(monkeypatch, search, prove, threads=2)


def test_a_large_case_is_bounded_first_and_then_searched_afresh(monkeypatch):
    calls = []

    def search(problem, run):
        calls.append(("search", round(run.seconds_left, -2), run.start))
        return posted(run, 1e5 - len(calls))

    def prove(problem, run):
        calls.append(("prove", round(run.seconds_left, -2), run.start.cost))
        return bounded(run, 8e4)

    monkeypatch.setattr(time_grid, "bound_problem", prove)
    run = Run(tuning=Tuning(stuck_turns=-1, most_priced_nodes=0)).within(10_000)
    plan = run_stages(Problem(generate(900)), run, search)
    assert calls == [("search", 300, None), ("prove", 7_500, 99_999), ("search", 10_000, None)]
    assert (plan.cost, plan.lower_bound) == (99_997, pytest.approx(8e4))


def test_a_small_case_is_proved_with_no_search():
    problem = Problem(cocharge.load("night-shift"))
    run = Run(tuning=Tuning(alone_seconds=600))
    plan = run_stages(problem, run, lambda *_: pytest.fail("GASA ran"))
    assert (plan.status, round(plan.cost, 2)) == ("optimal", 596.64)


def test_gasa_starts_the_milp_unless_it_is_to_be_left_as_the_paper_has_it():
    name = "small/city-20-soft.json"
    aided = cocharge.solve(case(name), method="milp", gap=0.5, time_limit=600)
    assert (aided.method, aided.reason) == ("milp", "the MILP started from a plan by GASA")
    unaided = cocharge.solve(case(name), strengthen=False, time_limit=0.5)
    assert unaided.reason is None
    assert float(EXPECTED[name]["cost"]) - 1e-3 <= aided.cost <= 2 * aided.lower_bound


def test_a_model_that_is_too_large_still_gives_the_plan_that_needs_no_search():
    plan = cocharge.solve(generate(1000, parameters={"skip_cost": 90}), method="milp")
    assert (plan.status, plan.routes) == ("feasible", ())
    assert plan.reason.startswith("no search was made: the MILP of 1000 SEVs would have")
