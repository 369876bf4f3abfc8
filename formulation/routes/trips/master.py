"""The LP over trips x, with K(t) MCVs of each type t, and y for the SEVs on no route.

    minimise    Σ cost(r) x(r) + Σ β2(t) K(t) + Σ off-route cost(k) y(k)
    subject to  each SEV is on one trip, or on no route
    by type:    Σ minutes(r) x(r) ≤ shift × K
                Σ (minutes(r) + g × kWh(r)) x(r) ≤ (shift + g × the first load) × K
                as many trips leave each end as reach it, but K more leave its start for its depot
                at most K trips leave the type's start, unless it may recharge there

Two more columns hold Σ K and Σ y. With each K, they are the *counts*, which a plan has whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import highspy
import numpy as np
from scipy import sparse

from formulation.routes.clock import check_time
from formulation.routes.lp import DUAL, PRIMAL, LpFailure, add_columns, new_lp
from formulation.routes.trips.pricing import Prices, Trip, TripPricer
from instances.distances import Floats
from instances.solving.problem import Problem
from instances.solving.run import Run

_TOLERANCE = 1e-6  # minutes, by which a shift may be passed
_WORTHWHILE = -1e-6  # a reduced cost
_MOST_TRIPS, _KEPT_TRIPS = 20, 8  # for each SEV: in the LP, and after it is thinned


class TripMaster:
    """Rows are the SEVs, the two sums, and each type's: two on time, its depot's and its ends'."""

    def __init__(
        self, problem: Problem, pricers: Sequence[TripPricer], penalty: float, run: Run
    ) -> None:
        self._pricers, self._run, self._size = pricers, run, problem.size
        self._rate, size = problem.parameters.recharge_min_per_kwh, problem.size
        *self._first, rows = np.cumsum([size + 2, *(3 + len(each.ends) for each in pricers)])
        self._leaves_once = [each.kind.start not in problem.recharge_points for each in pricers]
        self._is_limit = np.isin(np.arange(rows), np.add.outer(self._first, range(3)))
        self._highs = new_lp()
        sides = 1.0 * (np.arange(rows) < size)
        self._highs.addRows(rows, np.where(self._is_limit, -np.inf, sides), sides, 0, [], [], [])

        unit, optional = np.eye(rows), np.flatnonzero(np.isfinite(problem.off_route_cost))
        fleets = unit[[size] * len(pricers)]
        for column, first, each in zip(fleets, self._first, pricers, strict=True):
            shift = each.kind.latest - each.kind.earliest + _TOLERANCE
            column[first : first + 3] = -shift, -shift - self._rate * each.kind.start_kwh, -1
            if each.kind.start != each.kind.depot:
                column[first + 3 : first + 5] = -1, 1
        empty = [(k, trip) for k, each in enumerate(pricers) for trip in each.empty_trips()]
        # Σ K, each K, Σ y, each y and the empty trips. Pricing does not look at these.
        self._columns = np.vstack(
            [-unit[size], fleets, -unit[size + 1], unit[optional] + unit[size + 1]]
            + [self._column(*pair) for pair in empty]
        )
        costs = [0], [each.kind.cost for each in pricers], [0], problem.off_route_cost[optional]
        self._cost = np.concatenate([*costs, [trip.cost for _, trip in empty]])
        self._optional = len(optional)
        self._add(self._cost, self._columns)
        artificials = np.vstack([unit[: size + 2], -unit[size : size + 2]])
        self._add(np.full(len(artificials), penalty), artificials)
        self._first_trip = self._highs.getNumCol()

    def _column(self, number: int, trip: Trip) -> Floats:
        column = np.bincount(trip.sevs, minlength=len(self._is_limit)).astype(float)
        own = column[self._first[number] :]
        own[:2] = trip.minutes, trip.minutes + self._rate * trip.kwh
        if trip.ends:
            own[2] = self._leaves_once[number] and trip.ends[0] == 0
            own[3 + trip.ends[0]] += 1
            own[3 + trip.ends[1]] -= 1
        return column

    def _add(self, cost: Floats, columns: Floats) -> None:
        add_columns(self._highs, cost, sparse.csc_array(columns.T))

    def relax(self, fewest: Floats, most: Floats, cutoff: float) -> tuple[float, Floats]:
        """A bound on the plans with counts in this range, and the LP's counts."""
        highs, counts, bound = self._highs, len(fewest), -np.inf
        highs.changeColsBounds(counts, np.arange(counts), fewest, most)
        highs.setOptionValue("simplex_strategy", DUAL)
        for number in count():
            check_time(self._run)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise LpFailure("HiGHS failed on the LP over trips")
            highs.setOptionValue("simplex_strategy", PRIMAL)  # as only columns are added
            solution, pivots = highs.getSolution(), highs.getInfo().simplex_iteration_count
            duals = np.array(solution.row_dual)
            duals[self._is_limit] = duals[self._is_limit].clip(max=0)
            least, trips = self._priced(duals)
            bound = max(bound, self._proved(duals, least, fewest, most))
            if bound >= cutoff or not trips or (number and not pivots):
                break
            self._thin(np.array(solution.col_dual[self._first_trip :]))
            columns = np.array([self._column(*pair) for pair in trips])
            self._add(np.array([trip.cost for _, trip in trips]), columns)
        return float(bound), np.array(solution.col_value[:counts])

    def _proved(self, duals: Floats, least: float, fewest: Floats, most: Floats) -> float:
        """The Lagrangian bound, which holds for any duals. At most n trips serve an SEV."""
        reduced, size = self._cost - self._columns @ duals, self._size
        counts, optional, empty = np.split(reduced, np.cumsum([len(fewest), self._optional]))
        terms = (
            duals[:size].sum(),
            np.minimum(counts * fewest, counts * most).sum(),
            optional.clip(max=0).sum(),
            # One empty trip at most lies between two others, and any trip may lose all its stays.
            size * least + 3 * size * empty.min(initial=0.0),
        )
        return float(sum(terms) - 1e-10 * size * np.abs(duals).sum())

    def _priced(self, duals: Floats) -> tuple[float, list[tuple[int, Trip]]]:
        least, trips = 0.0, []
        for number, (each, first) in enumerate(zip(self._pricers, self._first, strict=True)):
            working, refilling, setting_out = duals[first : first + 3]
            ends = duals[first + 3 : first + 3 + len(each.ends)]
            leaving = -ends
            leaving[0] -= setting_out * self._leaves_once[number]
            per_min, per_kwh = -working - refilling, -self._rate * refilling
            prices = Prices(duals[: self._size], per_min, per_kwh, leaving, ends)
            value, found = each.best(prices, _WORTHWHILE)
            least = min(least, value)
            trips += [(number, trip) for trip in found]
        return least, trips

    def _thin(self, reduced: Floats) -> None:
        if len(reduced) > _MOST_TRIPS * self._size:
            limit = max(1e-7, np.sort(reduced)[_KEPT_TRIPS * self._size])
            dropped = self._first_trip + np.flatnonzero(reduced > limit)
            self._highs.deleteCols(len(dropped), dropped)
