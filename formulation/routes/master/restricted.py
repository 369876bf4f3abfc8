"""The restricted master LP, on highspy, warm-started from one solve to the next.

    minimise    Σ cost(r) x(r) + Σ fallback(k) y(k) + Σ cost(b) z(b)
    subject to  Σ visits(k, r) x(r) + y(k) + Σ z(b of k) = 1     for each SEV k
                fewest ≤ Σ x(r) ≤ most
                the types' counts, the plugs, the branching decisions and the cuts

Dear artificial columns keep it feasible. Its value is not a bound; see duals.py for what is.
Two more columns for each SEV can pull its dual towards a centre (du Merle et al., 1999).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from formulation.routes.clock import check_time
from formulation.routes.lp import DUAL, PRIMAL, LpFailure, add_columns, new_lp
from formulation.routes.master.bookings import BookingColumns, BookingCounts
from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Duals, Fleet
from formulation.routes.master.rows import FlowLimit, Row, RowSet
from instances.distances import Bools, Floats, Ints
from instances.solving.problem import Problem
from instances.solving.run import Run

ZERO = 1e-6  # a smaller flow is none
_MAX_PENALTY = 1e15
_QUIET_SECONDS = 0.2


class Solution(NamedTuple):
    value: float
    routes: Routes  # those in use
    flow: Floats
    booked: BookingCounts
    artificial: float  # how much of the rows the artificial columns make up
    pulled: float  # and how much the pulls do
    duals: Duals
    pivots: int


def root_rows(problem: Problem, bookings: BookingColumns, fleet: Fleet) -> tuple[Row, ...]:
    """The types' counts, the stations' plugs and the drivers."""
    counts = (
        FlowLimit.on_count(problem.size, number, most=kind.count)
        for number, kind in enumerate(problem.types)
        if kind.count is not None and 0 < kind.count < fleet.most
    )
    return (*counts, *bookings.capacity_rows())


def route_matrix(routes: Routes, rows: RowSet) -> sparse.csc_array:
    """The routes' columns: a row for each SEV, one for the fleet, then `rows`."""
    # Built in one go, as on small cases making sparse arrays costs more than the LP does. Each
    # route's first stop is the depot, whose number is that of the fleet's row.
    counted = routes.stops != routes.depot
    counted[:, 0] = True
    visiting = np.nonzero(counted)[0]
    route, row, values = rows.entries(routes)
    columns = np.append(visiting, route)
    order = np.argsort(columns, kind="stable")
    numbers = np.append(routes.stops[counted], routes.depot + 1 + row)[order].astype(np.int32)
    starts = np.searchsorted(columns[order], np.arange(len(routes) + 1)).astype(np.int32)
    entries = np.append(np.ones(len(visiting)), values)[order], numbers, starts
    matrix = sparse.csc_array(entries, shape=(routes.depot + 1 + len(rows.rows), len(routes)))
    matrix.sum_duplicates()
    return matrix


class Master:
    """Columns are the artificials (for each SEV, the fleet, all ≥ rows), pulls and fallbacks.

    Routes and bookings follow, as they were added. `solve` prices the bookings itself, so to its
    callers the LP has them all.
    """

    def __init__(
        self,
        problem: Problem,
        bookings: BookingColumns,
        fleet: Fleet,
        penalty: float,
        cutoff: float,
        run: Run,
    ) -> None:
        self._penalty, self._cutoff, self._run = penalty, cutoff, run
        self._size = size = problem.size
        self.rows = RowSet(size, ())
        self.routes = Routes.of(size)
        self.reduced = np.zeros(0)  # the routes' reduced costs at the last solve
        self._highs = highs = new_lp()
        highs.setOptionValue("dual_feasibility_tolerance", 1e-8)
        highs.setOptionValue("simplex_scale_strategy", 0)  # the coefficients are small and whole
        lower, upper = (np.append(np.ones(size), limit) for limit in fleet)
        highs.addRows(size + 1, lower, upper, 0, [], [], [])
        unit = sparse.eye_array(size + 1, size + 2, format="csc")
        fallbacks = np.flatnonzero(np.isfinite(problem.fallback_cost))
        add_columns(self._highs, np.full(size + 2, penalty), unit)
        self._pulls, self._pull = size + 2 + np.arange(2 * size), 0.0
        pulls = sparse.hstack([unit[:, :size], -unit[:, :size]], "csc")
        add_columns(self._highs, np.zeros(2 * size), pulls, upper=0.0)
        add_columns(self._highs, problem.fallback_cost[fallbacks], unit[:, fallbacks])
        self._first_added = 3 * size + 2 + len(fallbacks)
        self._is_route = np.zeros(0, dtype=bool)  # for each column from there on
        self._bookings, self._booked = bookings, np.zeros(0, dtype=np.int64)  # all, and those here
        self._add_bookings(np.flatnonzero(bookings.proven))
        self._strategy = DUAL

    @property
    def _route_columns(self) -> Ints:
        return self._first_added + np.flatnonzero(self._is_route)

    def _add_bookings(self, chosen: Ints) -> None:
        if len(chosen):
            add_columns(
                self._highs, self._bookings.cost[chosen], self._bookings.matrix(chosen, self.rows)
            )
            self._booked = np.append(self._booked, chosen)
            self._is_route = np.append(self._is_route, np.zeros(len(chosen), dtype=bool))

    def _price_bookings(self) -> bool:
        """Add some of negative reduced cost. False if there is none."""
        bookings = self._bookings
        if len(self._booked) == len(bookings):
            return False
        duals = Duals(self.rows, np.array(self._highs.getSolution().row_dual))
        reduced = bookings.priced(self.rows, duals.of_rows) - duals.sevs[bookings.sev]
        reduced[self._booked] = 0.0
        wanted = bookings.best(reduced, reduced < -1e-8)
        self._add_bookings(wanted)
        self._strategy = PRIMAL
        return len(wanted) > 0

    def add_routes(self, routes: Routes, duals: Duals | None = None) -> int:
        """Add the routes, or with `duals` those of negative reduced cost. Returns how many."""
        if len(routes) == 0:
            return 0
        matrix = route_matrix(routes, self.rows)
        if duals is not None:
            useful = routes.cost - duals.values @ matrix < -1e-7 - 1e-10 * routes.cost
            if not useful.all():
                routes, matrix = routes[useful], matrix[:, useful]
            self._strategy = PRIMAL
        add_columns(self._highs, routes.cost, matrix)
        self.routes += routes
        self._is_route = np.append(self._is_route, np.ones(len(routes), dtype=bool))
        self.reduced = np.append(self.reduced, np.zeros(len(routes)))
        return len(routes)

    def keep_routes(self, kept: Bools) -> None:
        dropped = self._route_columns[~kept]
        self._highs.deleteCols(len(dropped), dropped)
        self._is_route = np.delete(self._is_route, dropped - self._first_added)
        self.routes, self.reduced = self.routes[kept], self.reduced[kept]

    def take(self, route: Routes) -> None:
        """Put one route into the solution for good, and drop all that share an SEV with it."""
        served = np.unique(route.stops)[:-1]
        self.keep_routes(np.isin(self.routes.stops, served).sum(axis=1) == 0)
        self.add_routes(route)
        self._highs.changeColBounds(int(self._route_columns[-1]), 1.0, 1.0)
        self._strategy = DUAL

    def promising(self, count: int) -> Bools:
        """The routes that are basic, or among the `count` of least reduced cost."""
        kept = self.reduced <= 1e-7
        kept[np.argsort(self.reduced)[:count]] = True
        return kept

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        new = RowSet(self._size, rows)
        others = np.zeros((len(rows), self._first_added))
        others[:, self._size + 1] = new.lower > 0
        added = new.coefficients(self.routes)
        if len(self._booked):
            booked = self._bookings.coefficients(self._booked, new)
            routes_first = np.argsort(~self._is_route, kind="stable")
            added = sparse.hstack([added, booked], "csc")[:, np.argsort(routes_first)]
        matrix = sparse.hstack([sparse.csr_array(others), added], "csr")
        self._highs.addRows(
            len(rows), new.lower, new.upper,
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip
        self.rows, self._strategy = RowSet(self._size, [*self.rows.rows, *rows]), DUAL

    def drop_slack_cuts(self, solution: Solution) -> tuple[Row, ...]:
        """Drop the cuts that the solution puts no price on. Returns the rows that are left."""
        self._keep_rows(~self.rows.is_cut | (solution.duals.of_rows < -1e-9))
        return self.rows.rows

    def _keep_rows(self, kept: Bools) -> None:
        dropped = self._size + 1 + np.flatnonzero(~kept)
        self._highs.deleteRows(len(dropped), dropped)
        self.rows = RowSet(self._size, [self.rows.rows[k] for k in np.flatnonzero(kept)])

    def value_with(self, row: Row) -> float:
        """What one more row would do to the LP, with no new routes."""
        basis = self._highs.getBasis()
        self.add_rows([row])
        self._optimise()
        value = self._highs.getObjectiveValue()
        self._keep_rows(np.arange(len(self.rows.rows)) < len(self.rows.rows) - 1)
        self._highs.setBasis(basis)
        return value

    def value_without(self, barred: Bools) -> float:
        """What the loss of some routes would do to the LP, with no new ones."""
        highs, columns = self._highs, self._route_columns[barred]
        basis, zeros = highs.getBasis(), np.zeros(len(columns))
        highs.changeColsBounds(len(columns), columns, zeros, zeros)
        self._strategy = DUAL
        self._optimise()
        value = highs.getObjectiveValue()
        highs.changeColsBounds(len(columns), columns, zeros, zeros + np.inf)
        highs.setBasis(basis)
        return value

    def pull_towards(self, centre: Floats, width: float, pull: float) -> None:
        """An SEV's dual pays `pull` for each unit that it strays over `width` from the centre."""
        count, zeros = len(self._pulls), np.zeros(len(self._pulls))
        self._highs.changeColsCost(count, self._pulls, np.append(centre, -centre) + width)
        if pull != self._pull:
            self._highs.changeColsBounds(count, self._pulls, zeros, zeros + pull)
            self._pull, self._strategy = pull, DUAL

    def raise_penalty(self, solution: Solution) -> bool:
        """Make the artificials dearer, unless the LP is past the cutoff or they are at a limit."""
        if solution.value > 1.001 * self._cutoff or self._penalty > _MAX_PENALTY:
            return False
        self._penalty *= 10
        count = self._size + 2
        self._highs.changeColsCost(count, np.arange(count), np.full(count, self._penalty))
        return True

    def solve(self) -> Solution:
        pivots = self._optimise()
        while self._price_bookings():
            pivots += self._optimise()
        solution, columns = self._highs.getSolution(), self._route_columns
        values = np.array(solution.col_value)
        flow, booked = values[columns], values[self._first_added :][~self._is_route]
        self.reduced = np.array(solution.col_dual)[columns]
        self._bookings.proven[self._booked[booked > ZERO]] = True
        return Solution(
            value=self._highs.getObjectiveValue(),
            routes=self.routes[flow > ZERO],
            flow=flow[flow > ZERO],
            booked=self._bookings.counts(self._booked, booked),
            artificial=values[: self._size + 2].sum(),
            pulled=values[self._pulls].sum(),
            duals=Duals(self.rows, np.array(solution.row_dual)),
            pivots=pivots,
        )

    def _optimise(self) -> int:
        """Solve, from the last basis or else afresh, and count the pivots. Raises TimeoutError."""
        highs, states = self._highs, highspy.HighsModelStatus
        for strategy in (self._strategy, DUAL):
            highs.setOptionValue("simplex_strategy", strategy)
            status = self._run_highs(_QUIET_SECONDS)
            if status == states.kTimeLimit:  # polling slows each pivot, so only long solves do it
                highs.cbSimplexInterrupt.subscribe(self._poll)
                status = self._run_highs(np.inf)
                highs.cbSimplexInterrupt.unsubscribe(self._poll)
            check_time(self._run)
            if status == states.kOptimal:
                return highs.getInfo().simplex_iteration_count
            highs.clearSolver()
        raise LpFailure("HiGHS failed on a master LP")

    def _run_highs(self, seconds: float) -> Any:
        # The limit is on the time of all solves together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
        self._highs.run()
        return self._highs.getModelStatus()

    def _poll(self, event: Any) -> None:
        event.interrupt(self._run.should_stop())
