"""A Pyomo model as a matrix whose columns go by name, so that two models can be compared."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from scipy import sparse

from formulation.arcs.constraints import Model
from formulation.solvers.highs import run_highs
from formulation.solvers.job import Job, Matrix
from formulation.solvers.standard_form import StandardForm
from instances.errors import InputError
from instances.solving.run import Run

Name = tuple[str, Any]  # a variable's family and index
Values = Mapping[Name, float]

_PIN = 1e-6  # how far a pinned time or amount may move, since it is a solver's own


def name_of(variable: Any) -> Name:
    return variable.parent_component().name, variable.index()


class Inequality(NamedTuple):
    """Σ coefficient × variable ≤ limit"""

    terms: tuple[tuple[Name, float], ...]
    limit: float


class Answer(NamedTuple):
    values: Values | None
    bound: float  # inf if there is no solution, and -inf if time ran out before any was proved


class Program:
    """Every variable has a column, even one that is fixed or in no row."""

    def __init__(self, model: Model) -> None:
        try:
            form = StandardForm(model)
        except InfeasibleConstraintException as error:
            raise InputError(f"a row can never hold: {error}") from None
        matrix, known = form.matrix, set(map(id, form.variables))
        others = [v for v in model.component_data_objects(pyo.Var) if id(v) not in known]
        self.model, self.unit = model, model.built_from.problem.currency.unit
        self.names = [name_of(variable) for variable in form.variables + others]
        self.column = {name: k for k, name in enumerate(self.names)}
        self.cost: Values = dict(zip(self.names, matrix.cost / self.unit, strict=False))
        self._offset = matrix.offset

        bounds = [(v.value, v.value) if v.fixed else v.bounds for v in others]
        lower, upper = np.array(bounds, float).reshape(-1, 2).T
        self._lower = np.append(matrix.lower, np.where(np.isnan(lower), -np.inf, lower))
        self._upper = np.append(matrix.upper, np.where(np.isnan(upper), np.inf, upper))
        self._integer = np.append(matrix.integer, [v.is_integer() for v in others]).astype(bool)
        self._limits = matrix.row_lower, matrix.row_upper
        starts = np.pad(matrix.column_starts, (0, len(others)), mode="edge")
        shape = len(matrix.row_lower), len(self.names)
        self._rows = sparse.csc_array((matrix.values, matrix.rows, starts), shape=shape).tocsr()

    def cost_of(self, values: Values) -> float:
        return self.unit * sum(c * values[name] for name, c in self.cost.items()) + self._offset

    def relaxed(self, run: Run) -> Answer:
        """The LP relaxation, with its bound in the instance's money."""
        values, bound = self.minimise(self.cost, run, whole=False)
        return Answer(values, self.unit * bound + self._offset)

    def inequalities(self) -> Iterator[Inequality]:
        """The rows and the bounds, written so that the same one compares equal in two models."""
        rows = sparse.vstack([self._rows, sparse.eye_array(len(self.names))], format="lil")
        lower, upper = map(np.append, self._limits, (self._lower, self._upper))
        for columns, weights, *limits in zip(rows.rows, rows.data, lower, upper, strict=True):
            terms = sorted(zip([self.names[k] for k in columns], weights, strict=True), key=str)
            for sign, limit in zip((-1, 1), limits, strict=True):
                if math.isfinite(limit):
                    signed = tuple((name, round(sign * weight, 9)) for name, weight in terms)
                    yield Inequality(signed, round(sign * limit, 9))

    def minimise(
        self,
        weights: Values,
        run: Run,
        pinned: Values | None = None,
        also: Inequality | None = None,
        whole: bool = True,
    ) -> Answer:
        """Names that the model lacks count for nothing."""
        cost, lower, upper = self._vector(weights), self._lower.copy(), self._upper.copy()
        for name, value in (pinned or {}).items():
            k = self.column[name]
            slack = 0.0 if self._integer[k] else _PIN
            lower[k], upper[k] = max(lower[k], value - slack), min(upper[k], value + slack)
        if (lower > upper).any():
            return Answer(None, math.inf)
        if weights is not self.cost:  # any other aim could run off without end
            finite = np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0))
            lower, upper = np.clip([lower, upper], -2 * finite.max(), 2 * finite.max())
        rows, (row_lower, row_upper) = self._rows, self._limits
        if also is not None:
            rows = sparse.vstack([rows, sparse.csr_array([self._vector(dict(also.terms))])])
            row_lower, row_upper = np.append(row_lower, -np.inf), np.append(row_upper, also.limit)
        by_column = rows.tocsc()
        matrix = Matrix(
            cost, 0.0, lower, upper, self._integer & whole, row_lower, row_upper,
            by_column.indptr.astype(np.int32), by_column.indices.astype(np.int32), by_column.data,
        )  # fmt: skip
        job = Job(matrix, run.seconds_left, run.gap, tuning=run.tuning)
        solution, bound = run_highs(job, lambda _: None, run.should_stop)
        if solution is None:
            return Answer(None, bound)
        return Answer(dict(zip(self.names, solution.tolist(), strict=True)), bound)

    def _vector(self, weights: Values) -> Any:
        return np.array([weights.get(name, 0.0) for name in self.names])
