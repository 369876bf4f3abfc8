"""The other solvers, for real. CI must have SCIP and CBC; the rest are tested where installed."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pyomo.environ as pyo
import pytest

from cocharge import InputError, build_model, generate, load, solve, solve_model
from formulation.solvers import others, programs
from formulation.solvers.driver import BOUND_SOURCE
from formulation.solvers.job import Job
from formulation.solvers.standard_form import StandardForm
from instances.solving.tuning import Tuning
from tests.brute_force import optimum
from tests.support import case, on_a_line, random_instance, tiered

NANJING_9 = 443.8392


def require(name):
    if not others.KNOWN[name].installed:
        must = os.environ.get("CI") == "true" and name in ("cbc", "scip")
        (pytest.fail if must else pytest.skip)(f"{name} is absent; {others.KNOWN[name].advice}")
    return name


@pytest.fixture(params=others.KNOWN)
def solver(request):
    return require(request.param)


def two_cars():
    return on_a_line([(5, {}), (9, {"earliest": 60})], [(7, {})], recharge="none")


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_each_solver_proves_what_brute_force_finds(solver, seed):
    instance = random_instance(seed, sevs=3, stations=1)
    plan, best = solve_model(build_model(instance), solver=solver), optimum(instance)
    assert plan.status == ("infeasible" if best is None else "optimal")
    assert plan.cost == pytest.approx(best, abs=1e-3)


def test_a_model_on_which_cbc_aborts_without_its_preprocessing():
    instance = random_instance(34, sevs=5, stations=1)
    ours, theirs = (solve_model(build_model(instance), solver=s) for s in ("highs", require("cbc")))
    assert (theirs.status, theirs.cost) == (ours.status, pytest.approx(ours.cost))


def test_each_solver_proves_infeasibility(solver):
    model = build_model(case("rules/too-few-mcvs.json"))
    assert solve_model(model, solver=solver).status == "infeasible"


def test_a_gap_ends_the_run_and_the_solvers_own_bound_is_kept(solver):
    model = build_model(load("nanjing-9"))
    plan = solve_model(model, solver=solver, gap=0.5, threads=2, seed=2**31)
    assert plan.bound_source == BOUND_SOURCE
    assert 0.5 * plan.cost <= plan.lower_bound <= NANJING_9 + 1e-3
    if solver in ("cbc", "glpk", "scip"):  # the others may close the gap at the root
        assert plan.status == "feasible"


@pytest.mark.parametrize("family", ["cplex", "gurobi", "scip", "xpress"])
@pytest.mark.parametrize("interface", ["direct", "persistent"])
def test_pyomos_other_names_for_a_solver_work(family, interface):
    plan = solve(two_cars(), solver=f"{require(family)}_{interface}")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(two_cars())))


@pytest.mark.parametrize("name", ["cplex", "gurobi", "xpress"])
def test_a_size_limited_licence_is_bad_input_in_the_solvers_words(name):
    try:
        plan = solve(load("nanjing-41"), solver=require(name), time_limit=20)
    except InputError as error:
        message = str(error).lower()
    else:
        pytest.skip(f"this licence has no size limit, and the plan is {plan.status}")
    assert message.startswith(f"solver: {name} failed: ")
    assert "size" in message or "too many" in message


@pytest.mark.parametrize("name", ["scip", "scip_persistent", "gurobi", "gurobi_persistent"])
def test_a_model_that_is_not_linear_goes_through_pyomo(name):
    require(name.split("_")[0])
    model = build_model(two_cars())
    model.soon = pyo.Constraint(rule=lambda m: m.mcvs**2 >= 3)
    plan = solve_model(model, solver=name)
    assert (len(plan.routes), plan.reason) == (2, "optimal for the model as changed")


def test_a_missing_solver_says_how_to_get_it(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(others.through_pyomo, "is_available", lambda _: False)
    with pytest.raises(InputError, match=r"cannot find 'cbc'.*apt install coinor-cbc"):
        solve(two_cars(), solver="cbc")


def test_a_program_that_crashes_is_named_with_its_last_words(monkeypatch, tmp_path):
    (tmp_path / "cbc").write_text("#!/bin/sh\necho no room left\nexit 3\n")
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="cbc failed: it ended with code 3: no room left"):
        solve(two_cars(), solver="cbc")


@pytest.mark.parametrize(
    ("ending", "log", "cut_short", "bound"),
    [
        ("Optimal - objective value 100", "", False, 100),
        ("Optimal - objective value 100", "", True, float("-inf")),
        ("Optimal - objective value 100", "Cbc0011I Exiting as integer gap of 20 less", False, 80),
        ("Optimal (within gap tolerance) - objective value 100", "", False, float("-inf")),
        ("Stopped on time - objective value 100", "Lower bound:     70.000", True, 69.999),
    ],
)
def test_cbcs_bound_is_never_more_than_it_proved(ending, log, cut_short, bound):
    assert programs._cbc_bound(ending, log, cut_short) == pytest.approx(bound, abs=1e-4)


def hard_city():
    return generate(sevs=20, stations=2, seed=1).with_parameters(recharge="none")


def start_hard_run(name, tmp_path, *options):
    """A command that would solve for hours, and its solver's processes once they are at work."""
    hard_city().save(tmp_path / "a.json")
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "cocharge", "solve", tmp_path / "a.json", "--solver", name]
    ours = psutil.Popen(
        [*command, *options],
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        text=True,
        # A test run that was started in the background would hand on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    count = 2 if name == "cbc" else 1
    while not (any(scratch.glob("*/model.mps")) and len(ours.children(recursive=True)) >= count):
        assert ours.poll() is None
        time.sleep(0.02)
    return ours, ours.children(recursive=True), scratch


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("name", tiered(["cbc", "scip"], quick=1))
@pytest.mark.parametrize(
    "ending", tiered([signal.SIGINT, signal.SIGKILL], quick=1), ids=["Ctrl-C", "kill"]
)
def test_no_process_and_no_file_outlives_ours(name, ending, tmp_path):
    ours, theirs, scratch = start_hard_run(require(name), tmp_path, "--time-limit", "300")
    ours.send_signal(ending)
    output, _ = ours.communicate(timeout=200)
    patience = time.monotonic() + 60
    while not all(map(is_gone, theirs)) and time.monotonic() < patience:
        time.sleep(0.05)
    assert all(map(is_gone, theirs))
    assert list(scratch.iterdir()) == []
    assert ("feasible" in output) == (ending == signal.SIGINT)


@pytest.mark.slow
def test_cbc_counts_the_time_in_which_it_does_not_get_the_processor():
    patient = Tuning(handover_seconds=600)
    job = Job(StandardForm(build_model(hard_city())).matrix, seconds=8, tuning=patient)
    cbc, used = others.find_solver(require("cbc")), 0.0
    with ThreadPoolExecutor() as pool, contextlib.suppress(psutil.NoSuchProcess):
        run, held = pool.submit(cbc, job, lambda _: None, lambda: False), False
        while not run.done():
            for process in psutil.Process().children(recursive=True):
                if process.name() == "cbc":
                    used = process.cpu_times().user
                    if used > 0.2 and not held:
                        process.suspend()
                        time.sleep(8)
                        process.resume()
                        held = True
            time.sleep(0.02)
    assert run.result().bound > 0
    assert 0.2 < used < 5  # by its own clock it would have gone on for 7 s


def test_a_crash_of_cbc_once_the_time_is_up_costs_no_plan(monkeypatch, tmp_path):
    (tmp_path / "cbc").write_text(f"#!/bin/sh\n{shutil.which('sleep')} $5\nkill -SEGV $$\n")
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert solve(hard_city(), solver="cbc", time_limit=4).status == "feasible"
