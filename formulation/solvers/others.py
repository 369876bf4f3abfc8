"""Find the solver that the user named, and run it in a child process."""

from __future__ import annotations

import math
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import pyomo.environ as pyo

from formulation.arcs.constraints import Model
from formulation.solvers import packages, programs, through_pyomo
from formulation.solvers.child import Channel, run_in_child
from formulation.solvers.highs import run_highs
from formulation.solvers.job import PROOF_GAP, Job, Outcome, Report, ShouldStop
from formulation.solvers.mps import Driver, run_from_file
from instances.errors import InputError
from instances.notes import note
from instances.solving.run import Run

SEEDS = 2_000_000_000  # the most that Gurobi takes

MatrixSolver = Callable[[Job, Report, ShouldStop], Outcome]


class Known(NamedTuple):
    driver: Driver
    package: str | None = None  # on PyPI, and its module
    program: str | None = None
    debian: str | None = None

    @property
    def installed(self) -> bool:
        return bool(find_spec(self.package) if self.package else shutil.which(self.program or ""))

    @property
    def advice(self) -> str:
        if self.package:
            return f"run 'pip install {self.package}'"
        return f"install the program {self.program} (on Debian, 'apt install {self.debian}')"


KNOWN = {
    "cbc": Known(programs.run_cbc, program="cbc", debian="coinor-cbc"),
    "cplex": Known(packages.run_cplex, package="cplex"),
    "glpk": Known(programs.run_glpk, program="glpsol", debian="glpk-utils"),
    "gurobi": Known(packages.run_gurobi, package="gurobipy"),
    "scip": Known(packages.run_scip, package="pyscipopt"),
    "xpress": Known(packages.run_xpress, package="xpress"),
}


def find_solver(name: str) -> MatrixSolver | None:
    """Our own driver for the solver of that name, or None where Pyomo has to drive it."""
    family = "highs" if name == "highs" else through_pyomo.family_of(name)
    if family == "highs":
        return run_highs
    known = KNOWN.get(family or "")
    # CPLEX's program comes with a full licence, and its package may have a size-limited one.
    if known and known.installed and not (name == "cplex" and shutil.which("cplex")):
        return partial(_run_known, known.driver)
    _pyomo_name(name)
    return None


def _run_known(driver: Driver, job: Job, report: Report, should_stop: ShouldStop) -> Outcome:
    job = job._replace(gap=max(PROOF_GAP, job.gap), seed=job.seed % SEEDS)
    work = partial(run_from_file, driver, job)
    return run_in_child(work, job.seconds, report, should_stop, job.tuning.handover_seconds)


def _pyomo_name(name: str) -> str:
    """The name under which Pyomo finds the solver: as a program, or else as a package."""
    family = through_pyomo.family_of(name)
    for candidate in (name, f"{name}_direct") if name == family else (name,):
        if through_pyomo.is_available(candidate):
            return candidate
    advice = KNOWN[family].advice if family in KNOWN else "install it"
    raise InputError(f"solver: cannot find {name!r}; {advice}, or use 'highs'")


def run_through_pyomo(name: str, model: Model, run: Run) -> tuple[bool, float]:
    """Whether a solution is now loaded in the model, and a proved bound (inf if infeasible)."""
    name = _pyomo_name(name)
    if through_pyomo.family_of(name) is None:
        note(f"cannot set the gap or the time limit of {name}, so its result counts as no proof")
    settings = (max(PROOF_GAP, run.gap), run.threads, run.seed % SEEDS)
    if type(pyo.SolverFactory(name)).__module__.startswith("pyomo."):
        work = partial(through_pyomo.run_pyomo, name, through_pyomo.packed(model), *settings)
        grace = run.tuning.handover_seconds
        outcome = run_in_child(work, run.seconds_left, _ignore, run.should_stop, grace)
    else:  # the user's own plugin, which a child process would not know
        here = Channel(_ignore, run.should_stop, run.deadline, tempfile.gettempdir())
        outcome = through_pyomo.run_pyomo(name, model, *settings, here)
    if outcome.solution is not None:
        for variable, value in zip(through_pyomo.variables(model), outcome.solution, strict=True):
            variable.set_value(None if math.isnan(value) else float(value), skip_validation=True)
    return outcome.solution is not None, outcome.bound


def _ignore(_: Outcome) -> None:
    """Pyomo shows no progress."""
