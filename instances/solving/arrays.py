"""An instance's SEVs, points, fleet and legs as arrays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances.distances import Bools, Floats, Ints
from instances.instance import DEPOT, Instance, ResolvedType
from instances.plan import Route

ROUNDING = 1e-9  # how far a solver may let floating-point error pass a limit
# The km and the minutes of a leg with no way: past any horizon, yet 0 times it is still 0.
NO_WAY = 1e18
_ROWS_AT_ONCE = 256  # keeps temporary arrays small at 10,000 SEVs


@dataclass(frozen=True, eq=False)
class FleetType:
    """One kind of MCV. The paper's fleet is a list of one."""

    id: str | None  # what its routes are called in a plan
    count: int | None  # the most that may go out
    start: int  # the location that its routes leave from
    depot: int  # and the one at which they end
    earliest: float  # it leaves at or after this minute
    latest: float  # and is back by this one, which is within the horizon
    battery_kwh: float  # Q
    start_kwh: float  # the most that it can leave with
    kwh_per_km: float  # h
    cost: float  # β2
    cost_per_km: float
    max_parallel: int  # H
    service_min: Floats  # α, by SEV


class Arrays:
    """SEVs are numbered 0..n-1, as in `instance.planned`. Treat every array as read-only.

    Legs are between *locations*: 0 is the depot, 1..F are the stations, further depots follow, and
    then SEVs with the same coordinates share one, unless a given matrix tells some such apart. So
    test for one spot by a distance of 0 both ways, never by equal locations.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.parameters = rules = instance.parameters
        self.sevs = sevs = instance.planned
        self.size = len(sevs)
        # Set where every leg's minutes are its km times one number.
        self.minutes_per_km = 60 / rules.speed_kmh if instance.travel_min is None else None

        battery = np.array([instance.battery_kwh(sev) for sev in sevs], dtype=float)
        soc = np.array([sev.soc for sev in sevs], dtype=float)
        self.need: Floats = battery * (rules.target_soc - soc)  # q (4)
        self.charge: Floats = battery * soc  # p
        self.earliest, self.latest = _columns([instance.window(sev) for sev in sevs])

        # By location, for the depots and the stations, which together are the *points*.
        self.point_ids = (DEPOT, *(point.id for point in instance.stations + instance.depots))
        self._point_location = {label: k for k, label in enumerate(self.point_ids)}
        points = np.arange(len(self.point_ids))
        is_station = (points >= 1) & (points <= len(instance.stations))
        self.stations: Ints = points[is_station]
        self.depots: Ints = points[~is_station]
        always = (0.0, rules.horizon_min)
        hours = [always, *map(instance.window, instance.stations), *[always] * len(instance.depots)]
        self.opens, self.closes = _columns(hours)
        self.price: Floats = np.where(is_station, rules.station_price, rules.depot_price)
        kinds = np.where(is_station, "stations", "depot")
        may_recharge = (kinds == rules.recharge) | (rules.recharge == "anywhere")
        for at, station in enumerate(instance.stations, 1):
            if station.charge_kw is not None:  # the plug must be as fast as an MCV's own rate
                may_recharge[at] &= station.charge_kw * rules.recharge_min_per_kwh >= 60 - ROUNDING
        for at, depot in enumerate(instance.depots, 1 + len(instance.stations)):
            may_recharge[at] &= depot.recharge
        self.recharge_points: Ints = points[may_recharge]

        self.place: Ints = np.array([instance.sev_number[s.id] for s in sevs], dtype=np.int64)
        self.location, self.location_place = self._locations()
        self.types = tuple(map(self._fleet_type, instance.fleet))

        # An SEV that is under way has one option: its station's location, or 0, and its start.
        bookings = [sev.booked for sev in sevs]
        stations = [self._point_location[each.station] if each else 0 for each in bookings]
        self.booked_station: Ints = np.array(stations, dtype=np.int64)
        self.booked_start: Floats = _filled((b.start if b else None for b in bookings), 0.0)
        self.is_under_way: Bools = self.booked_station > 0
        # The first minute at which a transfer may leave.
        self.leaves_from: Floats = np.maximum(self.earliest, rules.now_min * ~self.is_under_way)
        self.skip_cost: Floats = _filled(map(instance.skip_cost, sevs), np.inf)
        self.skip_cost[self.is_under_way] = np.inf

    def _locations(self) -> tuple[Ints, Ints]:
        """Each SEV's location, and for each location a place of the instance that lies there."""
        instance, own = self.instance, np.arange(self.size)
        examples = spots = own
        if instance.depot.axes and self.size:
            positions = instance.coordinates[self.place]
            _, examples, spots = np.unique(
                positions, axis=0, return_index=True, return_inverse=True
            )
            twin = self.place[examples[spots.ravel()]]
            matrices = [m for m in (instance.distance_km, instance.travel_min) if m is not None]
            # A smaller table of legs stays in the cache, which doubles the search's speed.
            if not all(
                np.array_equal(matrix[a], matrix[b]) and np.array_equal(matrix[:, a], matrix[:, b])
                for a, b in zip(self.place, twin, strict=True)
                if a != b
                for matrix in matrices
            ):
                examples = spots = own
        points = [self.instance.point_number[label] for label in self.point_ids]
        return len(points) + spots.ravel(), np.concatenate([points, self.place[examples]])

    def _fleet_type(self, kind: ResolvedType) -> FleetType:
        service_min = _filled((sev.service_min for sev in self.sevs), kind.service_min)
        if kind.charge_kw is not None:
            service_min += 60 * self.need / kind.charge_kw
        return FleetType(
            id=kind.id,
            count=kind.limit,
            start=self.point_location(kind.start_depot),
            depot=self.point_location(kind.depot),
            earliest=kind.earliest,
            latest=kind.latest,
            battery_kwh=kind.mcv_battery_kwh,
            start_kwh=kind.start_kwh,
            kwh_per_km=kind.mcv_kwh_per_km,
            cost=kind.mcv_cost,
            cost_per_km=kind.mcv_cost_per_km,
            max_parallel=kind.max_parallel,
            service_min=service_min,
        )

    def type_of(self, route: Route) -> FleetType:
        return next((kind for kind in self.types if kind.id == route.type), self.types[0])

    def legs(self, origin: ArrayLike, target: ArrayLike) -> tuple[Any, Any]:
        """The km and the minutes between the instance's *place* numbers. Arrays broadcast."""
        km = np.minimum(self.instance.km(origin, target), NO_WAY)
        if self.minutes_per_km is None:
            return km, np.minimum(self.instance.minutes(origin, target), NO_WAY)
        return km, self._at_speed(km)

    def _at_speed(self, km: Any) -> Any:
        minutes = km * self.minutes_per_km
        return np.where(km < NO_WAY, minutes, NO_WAY)[()] if self.instance.has_matrix else minutes

    @cached_property
    def km(self) -> Floats:
        """From each location to each. It is built on first use, as it is large."""
        return self._matrix(self.instance.km)

    @cached_property
    def minutes(self) -> Floats:
        """Likewise."""
        if self.minutes_per_km is None:
            return self._matrix(self.instance.minutes)
        return self._at_speed(self.km)

    def _matrix(self, measure: Any) -> Floats:
        places = self.location_place
        matrix = np.empty((len(places), len(places)))
        for row in range(0, len(places), _ROWS_AT_ONCE):
            rows = slice(row, row + _ROWS_AT_ONCE)
            np.minimum(measure(places[rows, None], places[None, :]), NO_WAY, out=matrix[rows])
        return matrix

    def plugs(self, station: int) -> int | None:
        return self.instance.stations[station - 1].plugs

    def is_booked(self, station: int) -> bool:
        """Whether a transfer there is a booking on the grid, which competes with others."""
        return self.plugs(station) is not None or self.parameters.drivers is not None

    @cached_property
    def number(self) -> dict[str, int]:
        """SEV id to its number here."""
        return {sev.id: k for k, sev in enumerate(self.sevs)}

    def point_id(self, location: int) -> str:
        """How a plan names a depot or a station."""
        return self.point_ids[location]

    def point_location(self, point_id: str) -> int:
        return self._point_location[point_id]


def _columns(pairs: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    table = np.array(pairs, dtype=float).reshape(-1, 2)
    return table[:, 0].copy(), table[:, 1].copy()


def _filled(values: Iterable[float | None], default: float) -> Floats:
    return np.array([default if value is None else value for value in values], dtype=float)
