"""The objective of a model that a user has changed: it may have any name, sense, sign and scale."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from formulation.arcs.constraints import Model
from instances.errors import InputError
from instances.solving.currency import Currency


def objective_of(model: Model) -> Any:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(f"the model needs exactly one active objective, and has {len(active)}")
    return active[0]


@contextmanager
def as_cost(model: Model) -> Iterator[int]:
    """For a while, make the objective the `model.cost` that solvers minimise. Yields its factor."""
    own, stated = objective_of(model), model.component("cost")
    sign = 1 if own.is_minimizing() else -1
    own.deactivate()
    model.del_component("cost")
    model.cost = pyo.Objective(expr=sign * own.expr)
    try:
        yield sign
    finally:
        model.del_component("cost")
        if stated is not None:
            model.cost = stated
        own.activate()


def currency_of_objective(model: Model) -> Currency:
    """As `currency_of`, but by the objective's coefficients, which need not be money."""
    problem = model.built_from.problem
    terms = generate_standard_repn(objective_of(model).expr, quadratic=False).linear_coefs
    sizes = [abs(term) for term in terms if term] or [1.0]
    unit = 16.0 ** round(math.log(max(np.median(sizes) / 4, max(sizes) / 1e7), 16))
    doubt = 1e-12 * (10 + problem.size) * max(sizes)
    return replace(problem.currency, unit=unit, doubt=doubt, negligible=1e-9 * unit)
