"""The old plan, changed no more than it takes to be valid; and the way home for an idle MCV."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from cocharge.replanning.rest import Rest
from cocharge.replanning.vans import replayed
from formulation.allotment import ANY_STATION, best_allotment
from formulation.timetable import with_least_energy
from instances.checker import check
from instances.checker.ledger import SLACK, Ledger
from instances.checker.transfers import replay_transfer
from instances.distances import Floats
from instances.plan import Plan, Route, Transfer
from instances.solving.problem import Problem
from instances.solving.route import RechargeAt, Stops, place_of, stops_of

ROUTES_TRIED = 6  # for each SEV that needs a place; and as many types of MCV that are not yet out
RECHARGES_TRIED = 3  # for a route that runs short
POINTS_TRIED = 6  # on the way home
_OVERTIME = {"shift", "horizon"}


class Priced(NamedTuple):
    route: Route
    cost: float
    broken: frozenset[str]  # the rules


class Repair:
    def __init__(self, rest: Rest) -> None:
        self.rest, self.instance, self.problem = rest, rest.instance, Problem(rest.instance)
        self.kinds = {kind.id: kind for kind in self.instance.fleet}
        self.types = {kind.id: kind for kind in self.problem.types}
        self.points = self.problem.location_place[self.problem.recharge_points]

    def plan(self, seconds: float) -> Plan | None:
        """Routes keep what they can, and each SEV without a place gets the cheapest one found."""
        problem, rest, deadline = self.problem, self.rest, time.monotonic() + seconds
        kept = [own for route in rest.routes.values() if (own := self._shortened(route))]
        moves = [move for move in rest.transfers if self._is_allowed(move)]
        placed = {*rest.skipped, *(move.sev for move in moves)}
        placed.update(sev for own in kept for sev in own.route.sevs)
        open_sevs = [k for k, sev in enumerate(problem.sevs) if sev.id not in placed]
        open_sevs.sort(key=problem.latest.__getitem__)
        # First as if plugs and drivers were free, and then as if there were none.
        for off_route in (problem.off_route_cost, problem.fallback_cost):
            routes = list(kept)
            others = [k for k in open_sevs if not self._insert(routes, k, off_route, deadline)]
            transfers, skipped = self._allotted(moves, others, seconds / 4)
            plan = Plan(
                routes=[own.route for own in routes],
                transfers=transfers,
                skipped=[*rest.skipped, *skipped],
            )
            if check(self.instance, plan).ok:
                return plan
        return None

    def way_home(self, name: str) -> Priced | None:
        """As planned, or else straight, or by up to two recharges. Overtime is a last resort."""
        old = self.rest.routes.get(name)
        if old is not None and not old.sevs:
            own = with_least_energy(self.problem, stops_of(old), old.load_kwh, self.types[name])[0]
            if not (as_planned := self.priced(own)).broken:
                return as_planned
        start, end = self._places([], name)
        detour = self.instance.km(start, self.points) + self.instance.km(self.points, end)
        nearest = np.argsort(self.instance.km(start, self.points))[: POINTS_TRIED // 2]
        chosen = dict.fromkeys([*nearest, *np.argsort(detour)[:POINTS_TRIED]])
        points = [self._recharge(k) for k in chosen][:POINTS_TRIED]
        ways: list[Priced] = []
        for length in range(3):
            tried = (self._timed(stops, name) for stops in permutations(points, length))
            ways += [way for way in tried if way.broken <= _OVERTIME]
            if any(not way.broken for way in ways) or (ways and not self.instance.has_matrix):
                break
        return min(ways, key=lambda way: (bool(way.broken), way.cost), default=None)

    def priced(self, route: Route) -> Priced:
        ledger, _ = replayed(self.instance, route)
        broken = frozenset(violation.rule for violation in ledger.violations)
        return Priced(route, sum(ledger.costs.values()), broken)

    def _is_allowed(self, move: Transfer) -> bool:
        replay_transfer(ledger := Ledger(self.instance), move)
        k = self.problem.number[move.sev]
        return (
            bool(self.problem.sevs[k].booked or self.problem.may_transfer[k])
            and not ledger.violations
        )

    def _shortened(self, route: Route) -> Priced | None:
        """As it was, or timed again, or else without as many of its last SEVs as it takes."""
        number, may_route = self.problem.number, self.problem.may_route
        stops = [s for s in stops_of(route) if not isinstance(s, str) or may_route[number[s]]]
        if route.sevs and len(stops) == len(route.visits):
            ledger, timetable = replayed(self.instance, route)
            # Energy that is left over was meant for an SEV that is gone.
            if not ledger.violations and timetable[-1].level_kwh <= SLACK:
                return self.priced(route)
        while any(isinstance(stop, str) for stop in stops):
            if found := self._driven(stops, route.type):
                return found
            stops.pop()
        return None

    def _driven(self, stops: Stops, name: str | None) -> Priced | None:
        """A valid route through these SEVs, with their recharges, with none, or with one more."""
        sevs = [stop for stop in stops if isinstance(stop, str)]
        tried = [self._timed(stops, name)]
        if len(sevs) < len(stops):
            empty = [stop if isinstance(stop, str) else RechargeAt(stop.point) for stop in stops]
            tried += [self._timed(empty, name), self._timed(sevs, name)]
        if all(each.broken for each in tried) and tried[-1].broken.isdisjoint(_OVERTIME):
            tried = [self._timed(more, name) for more in self._with_a_recharge(sevs, name)]
        return min((each for each in tried if not each.broken), key=lambda e: e.cost, default=None)

    def _with_a_recharge(self, sevs: list[str], name: str | None) -> Iterator[Stops]:
        kind, places, km = self.kinds[name], self._places(sevs, name), self.instance.km
        given = np.cumsum([0.0, *(self.problem.need[self.problem.number[sev]] for sev in sevs)])
        fits = (given <= kind.start_kwh) & (given[-1] - given <= kind.mcv_battery_kwh)
        before, after = places[:-1, None], places[1:, None]
        direct = np.nan_to_num(km(before, after), posinf=0.0)
        detour = km(before, self.points) + km(self.points, after) - direct
        detour[~fits] = np.inf
        for cell in np.argsort(detour, axis=None)[:RECHARGES_TRIED].tolist():
            at, point = divmod(cell, len(self.points))
            if math.isfinite(detour[at, point]):
                yield [*sevs[:at], self._recharge(point), *sevs[at:]]

    def _recharge(self, k: int) -> RechargeAt:
        return RechargeAt(self.problem.point_id(self.problem.recharge_points[k]))

    def _timed(self, stops: Stops, name: str | None) -> Priced:
        load = self.kinds[name].start_kwh
        return self.priced(with_least_energy(self.problem, stops, load, self.types[name])[0])

    def _places(self, stops: Stops, name: str | None) -> np.ndarray:
        kind, number = self.kinds[name], self.instance.depot_number
        visited = (place_of(self.problem, stop) for stop in stops)
        return np.array([number[kind.start_depot], *visited, number[kind.depot]])

    def _insert(self, routes: list[Priced], k: int, off_route: Floats, deadline: float) -> bool:
        """Put SEV k on the route where it costs least, unless it costs less on none."""
        if not self.problem.may_route[k]:
            return False
        sent = Counter(own.route.type for own in routes)
        idle = [
            Priced(Route(type=name, depart=kind.earliest, load_kwh=0, visits=()), 0.0, frozenset())
            for name, kind in self.kinds.items()
            if kind.limit is None or sent[name] < kind.limit
        ]
        best, least = None, off_route[k]
        for group in (routes, idle):
            ranked = sorted((*self._best_gap(own.route, k), n) for n, own in enumerate(group))
            for _, at, n in ranked[:ROUTES_TRIED]:
                stops = stops_of((old := group[n]).route)
                stops.insert(at, self.problem.sevs[k].id)
                if (new := self._driven(stops, old.route.type)) and new.cost - old.cost < least:
                    best, least = (n if group is routes else len(routes), new), new.cost - old.cost
                if math.isfinite(least) and time.monotonic() > deadline:
                    break
        if best is not None:
            routes[best[0] : best[0] + 1] = [best[1]]
        return best is not None

    def _best_gap(self, route: Route, k: int) -> tuple[float, int]:
        """A guess in minutes, of detour and of missed window, and the position that it is for."""
        problem, places = self.problem, self._places(stops_of(route), route.type)
        here, kind = problem.place[k], self.kinds[route.type]
        there, on = problem.legs(places[:-1], here)[1], problem.legs(here, places[1:])[1]
        starts = np.array([kind.earliest, *(visit.start for visit in route.visits), kind.latest])
        late = np.maximum(0, starts[:-1] + there - problem.latest[k])
        pushed = np.maximum(0, problem.earliest[k] + on - starts[1:])
        score = there + on - problem.legs(places[:-1], places[1:])[1] + late + pushed
        return float(score.min()), int(score.argmin())

    def _allotted(
        self, moves: list[Transfer], others: list[int], seconds: float
    ) -> tuple[list[Transfer], list[str]]:
        """The transfers that stay, with a station for each of the others, or else a skip."""
        problem = self.problem
        going = [k for k in others if problem.may_transfer[k]]
        lost = [k for k in others if not problem.may_transfer[k]]
        if going:
            wanted = {problem.number[m.sev]: problem.point_location(m.station) for m in moves}
            booked = {
                k: move.start
                for move, (k, station) in zip(moves, wanted.items(), strict=True)
                if move.start is not None and problem.is_booked(station)
            }
            wanted |= dict.fromkeys(going, ANY_STATION)
            may_skip = [k for k in going if problem.may_skip[k]]
            moves, stranded = best_allotment(problem, wanted, may_skip, booked, seconds)
            lost += stranded
        return moves, [problem.sevs[k].id for k in lost]
