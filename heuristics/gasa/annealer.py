"""Anneal one individual of one case: the temperature scale and the pace of the compiled moves."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from heuristics.routing.individual import Individual, Routes, to_tour
from heuristics.routing.kernels.annealing import anneal
from heuristics.routing.kernels.layout import Array, Case
from heuristics.routing.working_plan import WorkingPlan
from instances.solving.problem import NO_WAY
from instances.solving.run import Run

HOT, COLD = 1.6, 0.15  # the first and last temperature, in typical arcs
TIME_VALUE = 0.25  # the share of an MCV's cost that the time penalty spreads over its time
PENALTY_HEAT = 6.0  # that penalty is heated more, as it stands for whole MCVs and transfers
# Where groups fill up or MCVs recharge, a plan is as good as its use of the MCVs' time.
BUSY_TIME_VALUE, BUSY_HEAT = 4.0, 2.0  # times as much, where all routes are such
ALL_BUSY = 0.7  # the share of such routes from which all count as such
HOT_SERVICES = 1.15  # the first temperature at the least, in services that might be shared
MOST_URGENCY = 300.0  # times the value of time, while there is no plan that serves everyone
SHUFFLE = 0.15  # of the horizon; SEVs join in the order of their windows, this roughly
CALL_S = 0.02  # how long the kernel runs before the clock is read again
_NOBODY = np.zeros(0, np.int32)


class Annealer(WorkingPlan):
    """Improves the plan on its working memory, and tells `on_better` of each new best one."""

    def __init__(
        self,
        case: Case,
        *,
        annealing: bool = True,
        on_better: Callable[[Individual], object] | None = None,
    ) -> None:
        super().__init__(case)
        self._on_better = on_better
        self._set_scale(annealing)
        self._moves, self._seconds = 0, 0.0

    @property
    def moves_per_second(self) -> float:
        return self._moves / self._seconds if self._seconds > 0 else 1000.0

    def begin(
        self,
        parent: Individual | None,
        random: Generator,
        *,
        budget: float = math.inf,
        progress: float = 0.0,
        kind: int | None = None,
        urgent: bool = False,
    ) -> None:
        """Start from a plan or from nothing, at a point of the cooling, with a budget for MCVs.

        Routes beyond the budget are dissolved. Each SEV that is on no route then gets one chance
        to join straight away, after one on the type `kind` if that is given. If `urgent`, it
        may count for far more to save time than to save money.
        """
        if parent is not None:
            routes = _within(budget, parent.routes, self.case.mcvs["cost"])
            parent = replace(parent, tour=to_tour(routes))
        self.load(parent, random)
        self.allow(budget)
        controls = self._state.controls
        controls.progress, controls.per_min = progress, self._time_value
        sevs, horizon = self.unrouted(), self.case.rules.horizon
        due = self.case.nodes["latest"][sevs] + SHUFFLE * horizon * random.random(len(sevs))
        # Those that no MCV may serve have the first pick of the plugs.
        sevs = sevs[np.lexsort((due, self.case.sevs["routable"][sevs]))]
        if kind is not None:
            self.insert_on(kind, sevs)
            sevs = sevs[np.isin(sevs, self.unrouted())]
        self.insert(sevs)
        self._tune_time_penalty(random, MOST_URGENCY ** random.random() if urgent else 1.0)

    def _tune_time_penalty(self, random: Generator, urgency: float) -> None:
        """Raise the time penalty, the more of the plan's routes are busy."""
        controls = self._state.controls
        busy = min(1.0, self.labelled_share() / ALL_BUSY) * self.case.sevs["shareable"].any()
        controls.time_value = urgency * self._time_value * BUSY_TIME_VALUE**busy
        controls.heat_per_km = urgency * PENALTY_HEAT * self._time_per_km * BUSY_HEAT**busy
        uncounted, controls.sharing = controls.sharing == 0, busy
        if busy and uncounted:
            budget = controls.budget
            self.load(self.current(), random)
            self.allow(budget)

    def cool(self, moves: float, run: Run, *, to: float = 1.0, focus: Array | None = None) -> None:
        """Go on to a later point of the cooling in so many moves, or fewer if time is short.

        The moves do not depend on the clock unless the run's deadline threatens to come first.
        """
        controls, began = self._state.controls, time.monotonic()
        focus = self._everyone if focus is None else focus
        patience = 0.0 if moves == math.inf else 0.1 * run.seconds_left
        controls.step = (to - controls.progress) / max(1, moves)
        shown = self._state.tally.best_cost
        while moves >= 1 and not run.should_stop():
            now, speed = time.monotonic(), self.moves_per_second
            possible = max(1.0, speed * run.seconds_left)
            if possible < moves and now - began >= patience:
                controls.step = max(0.0, to - controls.progress) / possible
            call = int(max(1, min(moves, possible / 4 + 8, speed * CALL_S, 8 + 4 * self._moves)))
            anneal(self.case, self._scratch, self._state, _NOBODY, call, focus)
            moves -= call
            self._moves += call
            self._seconds += time.monotonic() - now
            if self._on_better is not None and self._state.tally.best_cost != shown:
                shown = self._state.tally.best_cost
                self._on_better(self.best())

    def _set_scale(self, annealing: bool) -> None:
        """Measure temperatures against the case's own distances and prices."""
        case, controls = self.case, self._state.controls
        location, mcvs = case.nodes["location"][: self.sevs], case.mcvs
        near = case.least[location[:, None], location[case.after[:, :6]]]
        radial = case.least[mcvs["depot"][:, None], location]
        arc_km = max(_mean(near["km"]), 0.01 * _mean(radial["km"]), 1e-3)
        minutes_per_km = _mean(radial["minutes"]) / max(_mean(radial["km"]), 1e-3)
        mcvs = mcvs[mcvs["count"] > 0] if mcvs["count"].any() else mcvs
        worth = max(mcvs["cost"].mean(), _typical_saving(case))  # of an MCV, even a free one
        self._time_value = TIME_VALUE * worth / case.rules.horizon
        self._time_per_km = self._time_value * minutes_per_km
        controls.plain_per_km = max(mcvs["least_per_km"].mean(), 0.05 * self._time_per_km, 1e-3)
        controls.hot, controls.cooling = HOT * arc_km * annealing, math.log(HOT / COLD)
        shareable = case.sevs["shareable"]
        controls.hot_minutes = HOT_SERVICES * _mean(shareable[shareable > 0]) * annealing


def _mean(values: Array) -> float:
    """Leaving out legs that cannot be driven, and 0 if nothing is left."""
    return float(values[values < NO_WAY].mean()) if (values < NO_WAY).any() else 0.0


def _typical_saving(case: Case) -> float:
    """What a place on a route saves an SEV that can do without, before any driving."""
    sevs, rules = case.sevs, case.rules
    saving = sevs["least"] - rules.lowest_price * case.nodes["need"][: len(sevs)]
    optional = sevs["routable"] & ~sevs["required"]
    return float(saving[optional].mean()) if optional.any() else 0.0


def _within(budget: float, routes: Routes, costs: Array) -> Routes:
    """The routes that serve most for their fixed cost, as far as the budget goes."""
    kept, cost = [], costs.tolist()
    for route in sorted(routes, key=lambda route: cost[route.kind] / len(route.sevs)):
        if cost[route.kind] <= budget:
            kept.append(route)
            budget -= cost[route.kind]
    return kept
