"""The best plan that can be put together from given routes and bookings, by one HiGHS solve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulation.routes.master.bookings import BookingColumns
from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Fleet
from formulation.routes.master.restricted import route_matrix
from formulation.routes.master.rows import Row, RowSet
from formulation.solvers.highs import Job, Matrix, run_highs
from instances.distances import Ints
from instances.solving.problem import Problem
from instances.solving.run import Run


class Choice(NamedTuple):
    """Routes, and booking columns. In a plan, all other SEVs take their fallback."""

    routes: Routes
    bookings: Ints


def best_partition(
    problem: Problem,
    columns: BookingColumns,
    among: Choice,
    fleet: Fleet,
    limits: tuple[Row, ...],
    cutoff: float,
    run: Run,
) -> tuple[Choice | None, float]:
    """A plan under `cutoff`, if one is found, and a bound on all such plans."""
    (routes, bookings), size, rows = among, problem.size, RowSet(problem.size, limits)
    lower = np.concatenate([np.ones(size), [fleet.fewest], rows.lower])
    upper = np.concatenate([np.ones(size), [fleet.most], rows.upper])
    fallbacks = np.flatnonzero(np.isfinite(problem.fallback_cost))
    # One column does everything at the cutoff. As the start, it lets HiGHS prune from the outset.
    give_up = sparse.csc_array(np.where(np.isfinite(lower), lower, upper)[:, None])
    unit = sparse.eye_array(len(lower), format="csc")
    blocks = route_matrix(routes, rows), columns.matrix(bookings, rows), unit[:, fallbacks], give_up
    matrix = sparse.hstack(blocks, format="csc")
    cost = np.concatenate(
        [routes.cost, columns.cost[bookings], problem.fallback_cost[fallbacks], [cutoff]]
    )
    zeros = np.zeros(len(cost))
    model = Matrix(
        cost, 0.0, zeros, zeros + 1, zeros == 0, lower, upper,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(float),
    )  # fmt: skip
    start = tuple(enumerate([0.0] * (len(cost) - 1) + [1.0]))
    job = Job(
        model, run.seconds_left, seed=run.seed, threads=run.threads, start=start, tuning=run.tuning
    )
    values, bound = run_highs(job, lambda _: None, run.should_stop)
    if bound == np.inf:  # it cannot be infeasible, so trust nothing
        return None, -np.inf
    if values is None or values[-1] > 0.5:
        return None, bound
    driven, booked, _ = np.split(values > 0.5, np.cumsum([len(routes), len(bookings)]))
    return Choice(routes[driven], bookings[booked]), bound
