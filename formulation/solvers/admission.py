"""Whether a model admits a plan: fix the plan's decisions, and solve for the other variables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException

from formulation.arcs.constraints import Model
from formulation.arcs.data import routing_blocks
from formulation.arcs.solution import warm_start
from formulation.solvers.highs import run_highs
from formulation.solvers.job import Job
from formulation.solvers.objective import currency_of_objective
from formulation.solvers.standard_form import StandardForm
from instances.errors import InputError
from instances.plan import Plan, Recharge

SLACK = 1e-4  # on each time and amount, as the checker allows
MOST_SECONDS = 60.0  # only a user's own integer variables can make it take long


def least_objective(model: Model, plan: Plan) -> float | None:
    """Of the solutions that have a valid plan's choices, times and amounts; None if there is none.

    An objective that is to be maximised is negated.
    """
    try:
        form = StandardForm(model)
    except InfeasibleConstraintException:
        return None
    if not (values := plan_values(model, plan)):
        return None
    matrix, unit = form.matrix, currency_of_objective(model).unit
    matrix = matrix._replace(cost=matrix.cost / unit, offset=matrix.offset / unit)
    for slack in (0.0, SLACK):  # any slack would be spent on making the plan seem cheaper
        lower, upper = matrix.lower.copy(), matrix.upper.copy()
        for column, value in form.by_column(values):
            room = 0.0 if matrix.integer[column] else slack
            ends = np.clip([value - room, value + room], lower[column], upper[column])
            lower[column], upper[column] = ends
        job = Job(matrix._replace(lower=lower, upper=upper), MOST_SECONDS)
        solution, bound = run_highs(job, lambda _: None, lambda: False)
        if solution is not None:
            return form.objective(solution)
    if bound < math.inf:
        raise InputError("cannot tell whether the model admits the plan; is its objective bounded?")
    return None


def plan_values(model: Model, plan: Plan) -> list[tuple[Any, float]]:
    """Empty if the model has no variable for some part of the plan, or its bounds forbid that."""
    values = warm_start(model, plan)
    ones = {id(variable) for variable, value in values if value}
    routes = {sev: route for route in plan.routes for sev in route.sevs}
    for block, net in routing_blocks(model):
        driven = [arc for arc, variable in block.drive.items() if id(variable) in ones]
        onward = dict(driven)
        for nodes in ([j] for i, j in driven if i == net.depart):
            while onward[nodes[-1]] != net.end:
                nodes.append(onward[nodes[-1]])
            route = next(routes[node] for node in nodes if node in routes)
            if len(nodes) < len(route.visits):  # it has no copies of the recharge points
                return []
            values.append((block.load_kwh[nodes[0]], route.load_kwh))
            for node, visit in zip(nodes, route.visits, strict=True):
                values.append((block.start[node], visit.start))
                if isinstance(visit, Recharge):
                    values.append((block.recharge_kwh[node], visit.kwh))
    # The times settle who charges in parallel, to within the slack.
    values = [pair for pair in values if pair[0].parent_component().local_name != "parallel"]
    return values if all(_may_take(*pair) for pair in values) else []


def _may_take(variable: Any, value: float) -> bool:
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    return (lower is None or value >= lower - SLACK) and (upper is None or value <= upper + SLACK)
