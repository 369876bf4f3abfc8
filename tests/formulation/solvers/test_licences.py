"""A solver whose licence limits the model's size. HiGHS stands in, with the real refusals."""

import pytest

from cocharge import InputError, generate, solve
from formulation.solvers import driver
from formulation.solvers.highs import run_highs
from formulation.solvers.job import SolverFailure
from tests.brute_force import optimum
from tests.formulation.solvers.test_others import require
from tests.support import on_a_line

GUROBI = "Model too large for size-limited license"
CPLEX = "CPLEX Error  1016: Community Edition. Problem size limits exceeded."
XPRESS = "?120 Error: Problem has too many rows and columns. The maximum is 5000"


@pytest.fixture
def refusing(monkeypatch, tune):
    """Makes the solver refuse the models with these numbers. Gives the sizes that it is offered."""

    def install(numbers, words=GUROBI):
        sizes = []

        def solver(job, report, should_stop):
            sizes.append(len(job.matrix.cost) + len(job.matrix.row_lower))
            if len(sizes) - 1 in numbers:
                raise SolverFailure(words)
            return run_highs(job, report, should_stop)

        monkeypatch.setattr(driver, "find_solver", lambda _: solver)
        return sizes

    tune(bucket_sevs=1)
    return install


def four_cars():
    sevs = [(x, {"earliest": 4 * x, "latest": 4 * x + 10}) for x in (5, 6, 9, 12)]
    return on_a_line(sevs, [(7, {"plugs": 1})], recharge="none", queue_cost_per_h=6)


@pytest.mark.parametrize(("refusals", "words"), [(1, GUROBI), (2, CPLEX), (3, XPRESS)])
def test_ever_smaller_models_are_tried_and_have_the_same_optimum(refusing, refusals, words):
    sizes = refusing(range(refusals), words)
    plan = solve(four_cars(), method="milp")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(four_cars())))
    assert len(sizes) == refusals + 1
    assert sizes == sorted(set(sizes), reverse=True)


@pytest.mark.parametrize(("words", "offered"), [(GUROBI, 4), ("License expired", 1)])
def test_the_last_refusal_and_any_other_failure_are_passed_on(refusing, words, offered):
    sizes = refusing(range(9), words)
    with pytest.raises(InputError, match=words):
        solve(four_cars(), method="milp")
    assert len(sizes) == offered


def test_the_plan_and_bound_so_far_outlast_a_refusal_of_the_model_with_recharging(
    refusing, tune, caplog
):
    tune(large_battery_sevs=1)
    instance = on_a_line([(5, {}), (6, {})], scheme="mobile", mcv_battery_kwh=60, recharge="depot")
    refusing(range(1, 9))
    plan = solve(instance, method="milp")
    assert (plan.status, plan.bound_source) == ("feasible", driver.BOUND_SOURCE)
    assert plan.lower_bound <= optimum(instance) <= plan.cost
    assert "with recharging is too large" in caplog.text


@pytest.mark.parametrize("name", ["cplex", "gurobi", "xpress"])
def test_the_free_licences_solve_16_sevs_with_soft_windows(name):
    plan = solve(generate(16), solver=require(name))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(634.5707, abs=1e-3))
