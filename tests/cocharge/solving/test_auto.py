import threading

import pytest

from cocharge import Plan, generate
from cocharge.solving import further_search
from cocharge.solving.auto import search_then_prove
from instances.solving.problem import Problem
from instances.solving.run import Run

PROBLEM = Problem(generate(4))


def test_a_second_thread_searches_while_the_first_bounds():
    costs, searched_again = [100.0, 90.0], threading.Event()

    def search(problem, run):
        if not costs:
            searched_again.set()
            assert run.stop.wait(60)
            return run.start
        return Plan(cost=costs.pop(0))

    def prove(problem, run):
        assert searched_again.wait(60)
        run.stop.set()
        return run.start.replace(lower_bound=80.0, bound_source="a proof")

    plan = search_then_prove(search, prove, "auto", PROBLEM, Run(threads=2))
    assert (plan.cost, plan.lower_bound, plan.method) == (90, 80, "gasa")


@pytest.mark.parametrize(("bound", "cost"), [(80.0, 90.0), (99.5, 100.0)])
@pytest.mark.parametrize("turn", ["_PROVING_TURN", "_STUCK_TURN"])
def test_one_thread_searches_again_only_while_the_gap_is_wide(bound, cost, turn, monkeypatch):
    monkeypatch.setattr(further_search, turn, -1)
    costs = [100.0, 90.0]

    def search(problem, run):
        plan = Plan(cost=costs.pop(0))
        run.board.offer_plan(plan.cost, lambda: plan)
        return plan

    def prove(problem, run):
        run.board.offer_bound(bound, "a proof")
        run.pause()
        run.stop.set()
        return run.start.replace(lower_bound=bound, bound_source="a proof")

    assert search_then_prove(search, prove, "auto", PROBLEM, Run()).cost == cost


def test_a_failure_of_the_second_thread_is_not_lost():
    failed = threading.Event()

    def search(problem, run):
        if run.start is None:
            return Plan(cost=100.0)
        failed.set()
        raise ZeroDivisionError

    def prove(problem, run):
        assert failed.wait(60)
        return run.start

    with pytest.raises(ZeroDivisionError):
        search_then_prove(search, prove, "auto", PROBLEM, Run(threads=2))


def test_a_large_case_is_bounded_first_and_then_searched_afresh(monkeypatch):
    monkeypatch.setattr(further_search, "_STUCK_TURN", -1)
    calls = []

    def search(problem, run):
        calls.append(("search", round(run.seconds_left, -2), run.start))
        return Plan(cost=100.0 - len(calls))

    def prove(problem, run):
        run.pause()
        calls.append(("prove", round(run.seconds_left, -2), run.start.cost))
        return run.start.replace(lower_bound=80.0, bound_source="a proof")

    plan = search_then_prove(search, prove, "auto", Problem(generate(900)), Run().within(10_000))
    assert calls == [("search", 300, None), ("prove", 7_500, 99), ("search", 10_000, None)]
    assert (plan.cost, plan.lower_bound) == (97, 80)
