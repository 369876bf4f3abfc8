"""One plan of a case in the kernels' working memory, and how it gets in and out."""

from __future__ import annotations

import math
from typing import cast

import numpy as np
from numpy.random import Generator

from heuristics.routing.case import build_scratch
from heuristics.routing.individual import NO_BOOKINGS, Individual, to_tour
from heuristics.routing.kernels.annealing import anneal, load_plan, write_tour
from heuristics.routing.kernels.layout import (
    CHEAPEST,
    NONE,
    Array,
    Case,
    Controls,
    Route,
    State,
    Tally,
)
from instances.solving.records import blank, zeros


class WorkingPlan:
    """One thread may use it at a time."""

    def __init__(self, case: Case) -> None:
        self.case, self._scratch = case, build_scratch(case)
        self.sevs, self.slots = int(case.rules.sevs), int(case.rules.slots)
        self._everyone = np.arange(self.sevs, dtype=np.int32)
        self._state = _blank_state(case, self._scratch.tally)
        # Copying bytes is the quickest way back to the state with no routes.
        tally = cast(np.void, self._state.tally).base
        arrays = [a for a in (tally, *self._state) if isinstance(a, np.ndarray)]
        lasting = (*case, self._state.toll)  # the tolls learnt on one plan serve the next
        arrays = [a for a in arrays if not any(a is other for other in lasting)]
        self._empty = [(a.view(np.uint8), a.view(np.uint8).copy()) for a in arrays]

    def load(self, plan: Individual | None, random: Generator) -> None:
        """Start again from nothing, or from a plan less any route or booking that breaks a rule."""
        for memory, empty in self._empty:
            memory[:] = empty
        self._state.tally.random = np.uint64(random.integers(1, 2**63))
        self.allow(math.inf)
        plan = plan or Individual(to_tour([]), math.inf, 0)
        load_plan(self.case, self._scratch, self._state, plan.tour, plan.cells)

    def allow(self, budget: float) -> None:
        """Let the search use MCVs whose fixed costs add up to so much."""
        self._state.controls.budget = budget

    def unrouted(self) -> Array:
        return self._state.unrouted[: self._state.tally.unrouted].copy()

    def labelled_share(self) -> float:
        """Of the routes in use, those that take labels to price."""
        return int(self._state.routes["labelled"].sum()) / max(1, int(self._state.tally.routes))

    def missing(self) -> Array:
        """The required SEVs that have neither a route nor a booking."""
        sevs = self.unrouted()
        cars = self._state.sevs[sevs]
        return sevs[cars["required"] & (cars["cell"] == NONE)]

    def insert(self, sevs: Array, mode: int = CHEAPEST) -> None:
        """Put each of these unrouted SEVs in turn at its cheapest feasible place, if it has one."""
        self._state.controls.mode = mode
        anneal(self.case, self._scratch, self._state, sevs, 0, self._everyone)
        self._state.controls.mode = CHEAPEST

    def insert_on(self, kind: int, sevs: Array) -> None:
        """As `insert`, but with no MCV to be had of any other type."""
        barred = self.case.mcvs["count"] * (np.arange(len(self.case.mcvs)) != kind)
        self._state.used[:] += barred
        self.insert(sevs)
        self._state.used[:] -= barred

    def best(self) -> Individual:
        """The best plan since `load`, by its true cost."""
        state, tally = self._state, self._state.tally
        arrays = state.best_next, state.best_kinds, state.best_cells
        return self._individual(*arrays, tally.best_cost, tally.best_missing)

    def current(self) -> Individual:
        state, tally = self._state, self._state.tally
        arrays = state.nodes["next"].copy(), state.routes["kind"].copy(), state.sevs["cell"]
        short = max(0, self.case.rules.fewest_routes - tally.routes)
        return self._individual(*arrays, tally.cost, tally.missing + short)

    def _individual(
        self, successors: Array, kinds: Array, cells: Array, cost: float, missing: int
    ) -> Individual:
        tour = np.empty(self.sevs + self.slots, np.int32)
        tour = tour[: write_tour(successors, kinds, self.sevs, tour)].copy()
        fleet_cost = float(self.case.mcvs["cost"][-1 - tour[tour < 0]].sum())
        cells = cells.copy() if len(self.case.bookings) else NO_BOOKINGS
        return Individual(tour, float(cost), int(missing), fleet_cost, cells)


def _blank_state(case: Case, tally: Tally) -> State:
    """The state in which every SEV has its fallback."""
    sevs, slots = case.rules.sevs, case.rules.slots
    tally.unrouted, tally.missing = sevs, case.sevs["required"].sum()
    tally.cost = case.sevs["fallback"][~case.sevs["required"]].sum()
    tally.best_missing = np.iinfo(np.int32).max
    return State(
        tally=tally,
        controls=blank(Controls),
        nodes=case.nodes.copy(),
        routes=zeros(Route, slots),
        sevs=case.sevs.copy(),
        saved_nodes=case.nodes.copy(),
        saved_routes=zeros(Route, slots),
        touched=np.zeros(slots, np.int32),
        moved=np.zeros(sevs, np.int32),
        order=np.zeros(sevs),
        places=np.zeros(sevs + slots + 2 * case.before.shape[1] + 1, np.int32),
        unrouted=np.arange(sevs, dtype=np.int32),
        unrouted_at=np.arange(sevs, dtype=np.int32),
        used=np.zeros(len(case.mcvs), np.int32),
        free=case.capacity.copy(),
        bookings=case.bookings,
        moment=case.moment,
        held_until=case.held_until,
        toll=np.zeros(len(case.capacity) * case.rules.has_tolls),
        best_next=case.nodes["next"].copy(),
        best_kinds=np.zeros(slots, np.int32),
        best_cells=np.full(sevs, NONE, np.int32),
        changed=np.zeros(slots, np.int32),
        is_changed=np.zeros(slots, bool),
    )
