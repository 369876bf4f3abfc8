"""The problem of one type of MCV, as the graphs that pricing searches."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from formulation.routes.cheap_bound.shares import lowest_price
from formulation.routes.master.columns import Routes
from formulation.routes.pricing.detours import NO_DETOURS, useful_detours
from formulation.routes.pricing.kernels.layout import TOLERANCE, Battery, Graph
from formulation.routes.pricing.legs import Legs
from formulation.routes.pricing.symmetry import swappable
from instances.distances import Bools, Floats
from instances.solving.problem import NO_WAY, FleetType
from instances.solving.route import early_penalty, late_per_min

WHOLE_SPOT = 8  # the SEVs of a spot this small always remember each other


class Graphs:
    """Two views of one type, none of which makes a route dearer than it really is.

    `unlimited` has no battery: energy has the lowest price, and each leg is as short and as quick
    as any recharge stops could make it. `limited` has the battery and the recharge points.
    Either may be reversed, for completion bounds.
    """

    def __init__(self, legs: Legs, kind: FleetType, swaps_twins: bool = True) -> None:
        self.problem = problem = legs.problem
        self.kind, self.price = kind, lowest_price(problem)
        rules, depot, points = problem.parameters, problem.size, problem.recharge_points
        # One node is both ends of a route: legs leave it from the start, and reach it at the depot.
        tails, nodes = (np.r_[problem.location, end, points] for end in (kind.start, kind.depot))
        every, ends = np.ix_(tails, nodes), np.ix_(tails[: depot + 1], nodes[: depot + 1])
        km, minutes = problem.km[every], problem.minutes[every]

        def by_node(sevs: Floats, others: Floats | float = 0.0) -> Floats:
            return np.append(sevs, np.broadcast_to(others, len(nodes) - depot))

        soft = rules.windows == "soft"
        last_free = kind.latest - legs.minutes_home(kind.depot)
        deadline = np.minimum(last_free - kind.service_min, np.inf if soft else problem.latest)
        closes = np.append(kind.latest, problem.closes[points].clip(max=kind.latest))
        late = late_per_min(problem) if (problem.latest < deadline).any() else 0.0
        due = np.minimum(problem.latest, deadline) if late else deadline

        longest = np.zeros(depot)
        np.maximum.at(longest, legs.spot, kind.service_min)
        longest = longest[legs.spot] if kind.max_parallel > 1 else kind.service_min
        joins = np.pad(legs.one_spot & (longest > 0) & (kind.max_parallel > 1), (0, 1))
        crowd = np.bincount(legs.spot)[legs.spot]
        max_group = np.minimum(crowd, min(kind.max_parallel, depot))

        self.unlimited = Graph(
            depot=depot,
            backward=False,
            km=legs.least_km[ends],
            minutes=legs.least_minutes[ends],
            detours=NO_DETOURS,
            pair_cost=self._pair_costs(minutes[:depot, :depot]),
            joins=joins,
            spot=legs.spot,
            max_group=np.where((max_group == crowd) & (crowd <= WHOLE_SPOT), 0, max_group),
            service=by_node(kind.service_min),
            longest=by_node(longest),
            earliest=by_node(problem.earliest, np.append(kind.earliest, problem.opens[points])),
            deadline=by_node(deadline, closes),
            first_free=np.zeros(len(nodes)),
            last_free=by_node(last_free, closes),
            due=by_node(due, closes),
            horizon=float(kind.latest),
            cost_per_km=float(kind.cost_per_km + self.price * kind.kwh_per_km),
            late_per_min=float(late),
        )
        self.limited = self.unlimited._replace(km=km, minutes=minutes)
        self.battery = self._battery()
        self._shortcuts = (self.unlimited.km < km[: depot + 1, : depot + 1]) | (
            self.unlimited.minutes < minutes[: depot + 1, : depot + 1]
        )
        self.arcs, self._least_km = self._possible_arcs(), self.unlimited.km.copy()
        if swaps_twins:
            self._order_twins(legs)
        self._reversed: dict[bool, Graph] = {}

    def forward(self, with_battery: bool) -> Graph:
        return self._with_useful_detours if with_battery else self.unlimited

    @cached_property
    def _with_useful_detours(self) -> Graph:
        return self.limited._replace(detours=useful_detours(self.problem, self.limited))

    def backward(self, with_battery: bool, halfway: float) -> Graph:
        """The ends of routes, in which nothing starts before the minute `halfway`."""
        if with_battery not in self._reversed:
            self._reversed[with_battery] = _reversed(self.forward(with_battery))
        graph = self._reversed[with_battery]
        last_free = graph.last_free.clip(max=graph.horizon - halfway)
        return graph._replace(last_free=last_free, deadline=last_free - graph.service)

    def _order_twins(self, legs: Legs) -> None:
        """Rule out steps within a spot that can be swapped at no cost; see symmetry.py."""
        later, sooner, in_turn_too = swappable(legs, self.kind)
        self.unlimited.joins[later, sooner] = False
        pairs, points = (later[in_turn_too], sooner[in_turn_too]), self.problem.recharge_points
        self.limited.km[pairs] = self.limited.minutes[pairs] = NO_WAY
        # A recharge between them is still allowed.
        at = self.problem.location[pairs[0], None]
        for own, least in (
            (self.unlimited.km, legs.least_km),
            (self.unlimited.minutes, legs.least_minutes),
        ):
            own[pairs] = (least[at, points] + least[points, at]).min(axis=1, initial=NO_WAY)

    @property
    def start_to_start(self) -> Floats:
        """[SEV or depot, the next]: the least minutes between their starts."""
        graph = self.unlimited
        return np.where(graph.joins, 0.0, graph.service[: graph.depot + 1, None] + graph.minutes)

    def _pair_costs(self, minutes: Floats) -> Floats:
        """The early penalty (2), the second SEV's energy, and the MCV on a route's first arc."""
        problem, depot = self.problem, self.problem.size
        cost, sevs = np.zeros((depot + 1, depot + 1)), np.arange(depot)
        cost[:depot, :depot] = early_penalty(problem, self.kind, sevs[:, None], sevs, minutes)
        cost[depot, :depot] = self.kind.cost
        cost[:, :depot] += self.price * problem.need
        return cost

    def _battery(self) -> Battery:
        problem, rules, graph = self.problem, self.problem.parameters, self.limited
        prices = problem.price[np.append(self.kind.depot, problem.recharge_points)]
        premium = float(prices.max() - self.price)
        late_per_kwh = graph.late_per_min * rules.recharge_min_per_kwh
        shared = 0 < premium <= late_per_kwh  # how two accounts charge for lateness; see energy.py
        return Battery(
            limited=True,
            need=np.append(problem.need, np.zeros(len(prices))),
            is_cheap=np.append(np.zeros(graph.depot, dtype=bool), prices == self.price),
            cheap_until=graph.due if shared else graph.deadline,
            capacity=float(self.kind.battery_kwh),
            first_load=float(self.kind.start_kwh),
            low=float(max(self.kind.battery_kwh / 4, 2.2 * problem.need.max())),
            kwh_per_km=float(self.kind.kwh_per_km),
            minutes_per_kwh=float(rules.recharge_min_per_kwh),
            premium=premium,
            late_per_kwh=late_per_kwh - premium if shared else late_per_kwh,
        )

    def _possible_arcs(self) -> Bools:
        graph, problem, depot = self.unlimited, self.problem, self.problem.size
        earliest, deadline = graph.earliest[: depot + 1], graph.deadline[: depot + 1]
        arcs = earliest[:, None] + self.start_to_start <= deadline + TOLERANCE
        fits = problem.may_route & (problem.need <= self.kind.battery_kwh + TOLERANCE)
        usable = np.append(fits, True) & (earliest <= deadline + TOLERANCE)
        np.fill_diagonal(arcs, False)
        return arcs & usable & usable[:, None] & (self.kind.count != 0)

    def battery_matters(self, routes: Routes) -> Bools:
        """Which routes of this type may cost more than `unlimited` says, or be impossible."""
        battery, km = self.battery, routes.arc_sums(self._least_km)
        kwh = battery.need[routes.stops].sum(axis=1) + battery.kwh_per_km * km
        shortcut = routes.arc_sums(self._shortcuts) > 0
        dear_depot = self.price < self.problem.parameters.depot_price
        return (kwh > self.kind.start_kwh + TOLERANCE) | shortcut | dear_depot


def _reversed(graph: Graph) -> Graph:
    """Time runs back from the end of the shift. layout.py says what a label's times then mean."""
    is_sev = np.arange(len(graph.earliest)) < graph.depot
    # A recharge may end at any time after the point has opened.
    first_free = np.where(is_sev, graph.horizon - graph.deadline, 0.0)
    last_free = graph.horizon - graph.earliest
    return graph._replace(
        backward=True,
        km=np.ascontiguousarray(graph.km.T),
        minutes=np.ascontiguousarray(graph.minutes.T),
        detours=np.ascontiguousarray(graph.detours.transpose(0, 2, 1)),
        pair_cost=np.ascontiguousarray(graph.pair_cost.T),
        joins=np.ascontiguousarray(graph.joins.T),
        earliest=(first_free - graph.longest).clip(0),  # tables by time have no step under 0
        deadline=last_free - graph.service,
        first_free=first_free,
        last_free=last_free,
        due=graph.horizon - graph.due,
    )
