"""The master's dual, solved roughly and without the simplex method.

With hundreds of SEVs, the simplex method's duals jump between far-apart corners and column
generation crawls. Here the dual constraints (no route has a negative reduced cost) become smooth
penalties, which L-BFGS maximises near the last duals: an exponential penalty method with a proximal
term. The penalties sharpen step by step, while pricing adds the routes that they have overlooked.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize
from threadpoolctl import ThreadpoolController

from formulation.routes.cheap_bound.shares import lowest_price
from formulation.routes.master.duals import Duals, Fleet, Lagrangian
from formulation.routes.master.rows import RowSet
from instances.distances import Floats
from instances.solving.problem import Problem

# In units of an SEV's mean share of the cost, not counting its energy.
_FIRST_SOFTNESS, _LAST_SOFTNESS, _SHARPENING = 0.3, 0.01, 0.92
_STIFFNESS = 2.0  # of the pull towards the last duals

_thread_pools = cache(ThreadpoolController)


class SmoothMaster:
    """`estimate` is a guess at the optimum. Unless `share` is above 0, there is nothing to gain."""

    def __init__(
        self, problem: Problem, lagrangian: Lagrangian, rows: RowSet, fleet: Fleet, estimate: float
    ) -> None:
        self._fallback, self._lagrangian, self._fleet = problem.fallback_cost, lagrangian, fleet
        energy = np.minimum(lowest_price(problem) * problem.need, problem.off_route_cost)
        self.share = float(estimate - energy.sum()) / problem.size
        first = np.minimum(energy + 0.8 * self.share, problem.off_route_cost)
        self.duals = Duals(rows, np.append(first, np.zeros(1 + len(rows.rows))))
        self._softness, self._booked = _FIRST_SOFTNESS, np.zeros(0, dtype=np.int64)

    @property
    def reach(self) -> float:
        """Columns with a greater reduced cost hardly count."""
        return 3 * self._softness * self.share

    def has_settled(self, bound: float, tolerance: float) -> bool:
        """Whether the best route takes less than this share off the bound of the present duals."""
        shortfall = self._lagrangian.bound(self.duals, self._fleet, 0.0) - bound
        return self._softness < 2 * _LAST_SOFTNESS and shortfall < tolerance * bound

    def improve(self, columns: sparse.csc_array, cost: Floats) -> None:
        """One step, given the columns of the known routes. It prices the bookings itself."""
        duals, bookings = self.duals, self._lagrangian.bookings
        reduced = bookings.priced(duals.rows, duals.of_rows) - duals.sevs[bookings.sev]
        self._booked = np.union1d(self._booked, bookings.best(reduced, reduced < self.reach))
        matrix = sparse.hstack([columns, bookings.matrix(self._booked, duals.rows)], "csc")
        self.duals = _improved(
            duals, matrix, np.append(cost, bookings.cost[self._booked]), self._fallback,
            self._fleet, self._softness * self.share, _STIFFNESS / self.share,
        )  # fmt: skip
        self._softness = max(_LAST_SOFTNESS, _SHARPENING * self._softness)


def _improved(
    duals: Duals,
    matrix: sparse.csc_array,
    cost: Floats,
    fallback: Floats,
    fleet: Fleet,
    softness: float,
    stiffness: float,
) -> Duals:
    """Maximise the duals' value − Σ penalty(−reduced cost) − stiffness / 2 × distance² from them.

    The fleet's row has the price of its upper limit, and one more variable that of its lower.
    """
    rows, size = duals.rows, len(fallback)
    matrix = sparse.vstack([matrix, matrix[[size]]], "csc")
    transposed = matrix.T
    sides = np.concatenate([np.ones(size), [fleet.most], rows.sides, [fleet.fewest]])
    before = np.append(duals.values, max(0.0, duals.fleet))
    before[size] = min(0.0, duals.fleet)

    def loss(values: Floats) -> tuple[float, Floats]:
        # The penalty's slope is the column's flow: exponential up to 1, then linear.
        gain = (transposed @ values - cost) / softness - 3
        gentle, steep = np.exp(gain.clip(max=0)), gain.clip(min=0)
        flow, moved = gentle + steep, values - before
        penalty = softness * (flow.sum() + steep @ steep / 2)
        value = penalty - sides @ values + stiffness * (moved @ moved) / 2
        return value, matrix @ flow - sides + stiffness * moved

    # The root's rows are all upper limits.
    lower = np.append(np.full(len(duals.values), -np.inf), 0.0)
    upper = np.concatenate(
        [fallback, np.zeros(1 + len(rows.rows)), [np.inf if fleet.fewest else 0]]
    )
    options = {"maxiter": 30, "maxcor": 5}
    bounds = Bounds(lower, upper)
    # The products are small, and BLAS's threads would spin for ten times as long on a busy machine.
    with _thread_pools().limit(limits=1, user_api="blas"):
        best = minimize(loss, before, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    best[size] += best[-1]
    return Duals(rows, best[:-1])
