"""`Evaluator`: an instance as arrays, and quick, true costs, for people who write heuristics."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cocharge.gaps.bare_routes import plan_from_routes
from cocharge.solving.compiling import EVALUATOR
from cocharge.solving.solve import require_instance
from heuristics.routing.route_pricer import RoutePricer
from instances.checker import check, with_replay
from instances.distances import Floats
from instances.errors import InputError, InternalError, suggestion
from instances.instance import Instance
from instances.plan import Plan, Recharge
from instances.solving.bookings import Booked
from instances.solving.problem import ROUNDING, Problem
from instances.solving.queues import first_come, most_urgent_first

Sevs = Iterable[int]
Type = str | int | None
Types = Iterable[Type] | Type


class Evaluator:
    """Prices routes, which are lists of SEVs numbered from 0 as in `instance.planned`.

    A `type` is an MCV type's id, or its position in `types`. It may be left out if there is only
    one. Costs are in the instance's money, and all arrays are read-only.

    Attributes:
        ids: Of the SEVs, by number.
        need_kwh, earliest, latest: By SEV.
        may_route: Whether an MCV may serve each SEV.
        off_route_cost: Each SEV's cheapest transfer or skip if it has no rivals, or inf.
        types: The MCV types, with every default filled in.
        service_min: By type and SEV.
        points: The ids of the depots and the stations. They follow the SEVs in `km` and `minutes`.
        starts, depots: The rows in `km` and `minutes` where each type's routes start and end.
    """

    def __init__(self, instance: Instance) -> None:
        require_instance(instance)
        EVALUATOR.compile()
        self._problem = problem = Problem(instance)
        self._pricer = RoutePricer(problem)
        self.instance, self.types = instance, tuple(instance.fleet)
        self.ids, self.points = tuple(problem.number), problem.point_ids
        self.need_kwh = _read_only(problem.need)
        self.earliest, self.latest = _read_only(problem.earliest), _read_only(problem.latest)
        self.may_route = _read_only(problem.may_route)
        self.off_route_cost = _read_only(problem.off_route_cost)
        self.service_min = _read_only([kind.service_min for kind in problem.types])
        self.starts = _read_only([problem.size + kind.start for kind in problem.types])
        self.depots = _read_only([problem.size + kind.depot for kind in problem.types])

        self._known = frozenset(range(problem.size))
        self._kinds: dict[Type, int] = {None: 0} if len(self.types) == 1 else {}
        for number, kind in enumerate(problem.types):
            self._kinds[number] = self._kinds[kind.id] = number
        routable = frozenset(np.flatnonzero(problem.may_route).tolist())
        self._servable = [
            routable if kind.count != 0 and problem.most_mcvs > 0 else frozenset()
            for kind in problem.types
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.instance,)

    def __deepcopy__(self, _: Any) -> Evaluator:
        return self  # it never changes, and searches copy the solutions that refer to it

    @cached_property
    def km(self) -> Floats:
        """From each SEV, and then each of `points`, to each. It is inf where there is no way."""
        return self._between_places(self.instance.km)

    @cached_property
    def minutes(self) -> Floats:
        """Likewise."""
        return self._between_places(self.instance.minutes)

    def route_cost(self, sevs: Sevs, type: Type = None) -> float:
        """The whole cost of one route, with its MCV, groups and recharges, or inf. 0 if empty.

        A finite cost is always that of a timetable which the checker accepts.
        """
        return self._route_cost(self._kind(type), self._numbers(sevs))

    def insertion_costs(self, sevs: Sevs, sev: int, type: Type = None) -> Floats:
        """For each k up to len(sevs), what `sevs.insert(k, sev)` adds to the route's cost.

        It is inf where the route is infeasible, with the SEV or without.
        """
        kind, order = self._kind(type), self._numbers([*_listed(sevs), sev])
        if self._servable[kind].issuperset(order):
            return self._pricer.insertions(kind, order)
        return np.full(len(order), math.inf)

    def violation(self, sevs: Sevs, type: Type = None) -> float:
        """0 if the route's cost is finite, and else an estimate, above 0, of how far it is off.

        That is the minutes by which hard limits are missed, plus the kWh that are lacking.
        """
        return self._cost_and_violation(sevs, type)[1]

    def penalised_cost(self, sevs: Sevs, penalty: float, type: Type = None) -> float:
        """`route_cost` if that is finite, and else a rough cost plus `penalty` × `violation`."""
        if not (isinstance(penalty, float | int | Real) and penalty >= 0):
            raise InputError(f"penalty: should be a number of at least 0, got {penalty!r:.60}")
        cost, violation = self._cost_and_violation(sevs, type)
        return cost + penalty * violation if violation else cost

    def rest_cost(self, sevs: Sevs) -> float:
        """The cost of these SEVs on no route, each transferred or skipped, or inf.

        Where they compete for plugs or drivers, it is that of valid bookings, perhaps not the best.
        """
        return self._rest(self._numbers(sevs))[0]

    def cost(self, routes: Iterable[Sevs], types: Types = None) -> float:
        """Of these routes and of every other SEV, or inf, as it is with too many MCVs.

        `types` has a type for each route, or is one for all.
        """
        return self._priced(self._typed(routes, types))[0]

    def plan(
        self, routes: Iterable[Sevs], types: Types = None, *, time_limit: float | None = None
    ) -> Plan:
        """The checked plan behind `cost`. With a `time_limit`, better bookings are looked for too.

        Where `cost` is inf, the result is that of `plan_from_routes`, whose `reason` says why.
        """
        typed = self._typed(routes, types)
        cost, booked = self._priced(typed)
        plans = []
        if cost < math.inf:
            plan = self._problem.plan((self._pricer.timed(*route) for route in typed), booked)
            if not (verdict := check(self.instance, plan)).ok:
                raise InternalError(f"the evaluator's plan is {verdict}")
            plans.append(with_replay(self.instance, plan, verdict))
        if not plans or time_limit is not None:
            orders = [self._order(*route) for route in typed]
            plans.append(plan_from_routes(self.instance, orders, time_limit=time_limit))
        return min(plans, key=lambda plan: math.inf if plan.cost is None else plan.cost)

    def _between_places(self, measure: Any) -> Floats:
        points = self._problem.location_place[: len(self.points)]
        places = np.concatenate([self._problem.place, points])
        return _read_only([measure(place, places) for place in places])

    def _kind(self, type: Type) -> int:
        try:
            return self._kinds[type]
        except (KeyError, TypeError):
            known = [kind.id for kind in self.instance.mcv_types]
            hint = suggestion(str(type), known) if known else "the instance lists none"
            fault = "is missing" if type is None else f"unknown MCV type {type!r:.60}"
            raise InputError(f"type: {fault}; {hint}") from None

    def _numbers(self, sevs: Sevs) -> list[int]:
        """A copy of the SEVs, once they are sure to be known and distinct."""
        numbers = _listed(sevs)
        try:
            if len(self._known.intersection(numbers)) == len(numbers):
                return numbers
        except TypeError:
            pass
        for sev in numbers:
            if not isinstance(sev, Real) or sev not in self._known:
                raise InputError(
                    f"unknown SEV {sev!r:.60}; the {len(self.ids)} SEVs go by their numbers, "
                    "from 0, as in instance.planned"
                )
        raise InputError(f"SEV {Counter(numbers).most_common(1)[0][0]} is given more than once")

    def _typed(self, routes: Iterable[Sevs], types: Types) -> list[tuple[int, list[int]]]:
        """The routes that are not empty, each with its type."""
        orders = [self._numbers(route) for route in _listed(routes, "routes")]
        is_one = isinstance(types, str) or not isinstance(types, Iterable)
        named: list[Any] = [types] * len(orders) if is_one else _listed(types)
        if len(named) != len(orders):
            raise InputError(f"types: there are {len(named)} for {len(orders)} routes")
        self._numbers([sev for order in orders for sev in order])
        return [(self._kind(t), order) for t, order in zip(named, orders, strict=True) if order]

    def _route_cost(self, kind: int, order: list[int]) -> float:
        return (
            self._pricer.cost(kind, order) if self._servable[kind].issuperset(order) else math.inf
        )

    def _cost_and_violation(self, sevs: Sevs, type: Type) -> tuple[float, float]:
        kind, order = self._kind(type), self._numbers(sevs)
        if (cost := self._route_cost(kind, order)) < math.inf:
            return cost, 0.0
        cost, off = self._pricer.forced(kind, order)
        off += self.instance.parameters.horizon_min * len(set(order) - self._servable[kind])
        return cost, off if off > ROUNDING else 1.0

    def _priced(self, routes: list[tuple[int, list[int]]]) -> tuple[float, Booked]:
        sent, types = Counter(kind for kind, _ in routes), self._problem.types
        over = (n > count for kind, n in sent.items() if (count := types[kind].count) is not None)
        if len(routes) > self._problem.most_mcvs or any(over):
            return math.inf, {}
        cost, booked = self._rest(list(self._known.difference(*(order for _, order in routes))))
        return cost + sum(self._route_cost(*route) for route in routes), booked

    def _rest(self, sevs: list[int]) -> tuple[float, Booked]:
        """The better of two list schedules: first come, and the most urgent first."""
        every, fallback = self._problem.bookings, self._problem.fallback_cost
        left = np.zeros(len(fallback), bool)
        left[np.array(sevs, int)] = True
        if not (rows := left[every.sev]).any():
            return float(fallback[left].sum()), {}
        own = every.only(rows)
        in_turn, too_late = first_come(own, {}, fallback)
        schedules = []
        for choice in (in_turn, most_urgent_first(own, {}, [*in_turn, *too_late])):
            costs, booked = fallback.copy(), {}
            for row, slot in choice.items():
                costs[own.sev[row]] = own.cost_at(row, slot)
                booked[int(own.sev[row])] = int(own.station[row]), slot
            schedules.append((float(costs[left].sum()), booked))
        return min(schedules, key=lambda schedule: schedule[0])

    def _order(self, kind: int, sevs: list[int]) -> dict[str, Any]:
        """A route for `plan_from_routes`, with any stops and amounts that are known."""
        if self._route_cost(kind, sevs) == math.inf:
            return {"type": self.types[kind].id, "visits": [self.ids[int(sev)] for sev in sevs]}
        route = self._pricer.timed(kind, sevs)
        visits = [dict(v) if isinstance(v, Recharge) else v.sev for v in route.visits]
        return {"type": route.type, "visits": visits, "load_kwh": route.load_kwh}


def _listed(items: Any, of: str = "SEVs' numbers") -> list[Any]:
    try:
        return [*(items.tolist() if isinstance(items, np.ndarray) else items)]
    except TypeError:
        raise InputError(f"expected a list of {of}, got {items!r:.60}") from None


def _read_only(values: ArrayLike) -> NDArray[Any]:
    array = np.array(values)
    array.flags.writeable = False
    return array
