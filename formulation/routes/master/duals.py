"""Prices on the master's rows, and the bound that any such prices prove.

Whatever the prices, a plan costs at least what they put on the right-hand sides, plus the reduced
costs of its routes, bookings and fallbacks. So a bound needs only the least reduced cost of any
route, and nothing from the LP solver is taken on trust.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from formulation.routes.cheap_bound.shares import lowest_price
from formulation.routes.master.bookings import BookingColumns
from formulation.routes.master.columns import Routes
from formulation.routes.master.rows import RowSet
from formulation.routes.pricing.kernels.cuts import take_duals_off
from formulation.routes.pricing.kernels.layout import TIE, Cuts
from instances.distances import Floats, Ints
from instances.solving.problem import Problem
from instances.solving.run import Run


class Fleet(NamedTuple):
    fewest: int
    most: int

    @classmethod
    def of(cls, problem: Problem, run: Run) -> Fleet:
        most = problem.most_mcvs
        return cls(0, most) if run.mcvs is None else cls(run.mcvs, min(most, run.mcvs))


@dataclass(frozen=True)
class Duals:
    rows: RowSet
    values: Floats  # for each SEV, the fleet, and each of `rows`

    @property
    def _size(self) -> int:
        return len(self.values) - len(self.rows.rows) - 1

    @property
    def sevs(self) -> Floats:
        return self.values[: self._size]

    @property
    def fleet(self) -> float:
        return float(self.values[self._size])

    @property
    def of_rows(self) -> Floats:
        """With any wrong sign, which an LP solver's tolerance allows, set to zero."""
        values = self.values[self._size + 1 :]
        return np.where(np.isfinite(self.rows.lower), values.clip(min=0), values.clip(max=0))

    def on_arcs(self, kind: int) -> Floats:
        """[tail, head]: what a route of this type earns by each arc."""
        earned, of_rows = np.zeros((self._size + 1, self._size + 1)), self.of_rows
        earned[:, :-1] = self.sevs
        earned[-1] += self.fleet
        for number, row in self.rows.flows:
            if of_rows[number] and row.kind in (None, kind):
                earned[np.ix_(row.tails, row.heads)] += of_rows[number]
        return earned

    @cached_property
    def cuts(self) -> Cuts:
        """Those that have a price, dearest first."""
        penalties = -self.of_rows[self.rows.is_cut]
        priced = np.argsort(-penalties)[: np.count_nonzero(penalties)]
        return self.rows.cut_masks(priced, penalties[priced])

    def reduced_costs(self, routes: Routes) -> Floats:
        earned = np.array([self.on_arcs(kind) for kind in range(routes.kind.max(initial=0) + 1)])
        reduced, stops = routes.cost.copy(), np.ascontiguousarray(routes.stops)
        take_duals_off(self.cuts, earned, stops, np.ascontiguousarray(routes.kind), reduced)
        return reduced


class Lagrangian:
    def __init__(self, problem: Problem, bookings: BookingColumns) -> None:
        self._fallback, self.bookings = problem.fallback_cost, bookings
        self._mcv_cost = min(kind.cost for kind in problem.types)
        # With K routes, a plan costs at least floor + mcv_cost × K.
        energy = lowest_price(problem) * problem.need
        self._floor = float(np.minimum(problem.off_route_cost, energy).sum())

    def bound(self, duals: Duals, fleet: Fleet, least: float) -> float:
        """A lower bound, given that no route has a reduced cost under `least`."""
        base, each = self._without_routes(duals), least + duals.fleet
        bound = base + min(each * fleet.fewest, each * fleet.most)
        if each < 0 < self._mcv_cost:
            # cost ≥ base + each × K and K ≤ (cost − floor) / mcv_cost, solved for cost
            ratio = -each / self._mcv_cost
            bound = max(bound, (base + ratio * self._floor) / (1 + ratio))
        return bound

    def reduced_cost_gap(self, duals: Duals, fleet: Fleet, least: float, cutoff: float) -> float:
        """A plan under `cutoff` has no route with a reduced cost of this much or more."""
        most: float = fleet.most
        if self._mcv_cost > 0:
            most = min(most, (cutoff - self._floor) / self._mcv_cost)
        each = least + duals.fleet
        others = min(each * max(0, fleet.fewest - 1), each * max(0, most - 1))
        return cutoff - self._without_routes(duals) - others - duals.fleet

    def useful_bookings(self, duals: Duals, fleet: Fleet, least: float, cutoff: float) -> Ints:
        """A plan under `cutoff` has no other booking."""
        each = least + duals.fleet
        slack = cutoff - self._without_routes(duals) - min(each * fleet.fewest, each * fleet.most)
        priced = self.bookings.priced(duals.rows, duals.of_rows)
        return np.flatnonzero(priced - self._by_sev(duals)[self.bookings.sev] < slack)

    def _by_sev(self, duals: Duals) -> Floats:
        """An SEV is on a route and pays its dual, or takes its fallback or one booking."""
        least = np.minimum(duals.sevs, self._fallback)
        if len(self.bookings):
            priced = self.bookings.priced(duals.rows, duals.of_rows)
            np.minimum.at(least, self.bookings.sev, priced)
        return least

    def _without_routes(self, duals: Duals) -> float:
        terms = np.append(self._by_sev(duals), duals.of_rows * duals.rows.sides)
        rounding = 1e-12 * np.abs(duals.values).sum() + 4 * TIE * len(self._fallback)
        return float(terms.sum() - rounding)
