"""One charging problem: depots, stations, SEVs, a fleet of MCVs, and parameters."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from instances.distances import (
    DistanceMatrix,
    Floats,
    TimeMatrix,
    euclidean_km,
    haversine_km,
)
from instances.errors import SCREENFUL, InputError, suggestion
from instances.fleet import McvType, ResolvedType, resolved
from instances.limits import MAX_DEPOTS, MAX_MCV_TYPES, MAX_SEVS, MAX_STATIONS
from instances.notebook import records_html
from instances.parameters import Parameters
from instances.places import DEPOT, Depot, Details, LeftOut, Mode, Place, Sev, Site, Station
from instances.record import Record
from instances.saving import write_json
from instances.streets import Streets
from instances.under_way import UnderWay, booking_faults

__all__ = [
    "DEPOT", "INSTANCE_FORMAT", "ClockTime", "Depot", "Instance", "McvType", "Mode", "Place",
    "ResolvedType", "Sev", "Site", "Station",
]  # fmt: skip

INSTANCE_FORMAT = "cocharge-instance/1"
MATRICES = ("distance_km", "travel_min")


def _only_streets(value: Any) -> Streets:
    if not isinstance(value, Streets):
        raise ValueError("cannot be given in a file; a road map is read with --roads")
    return value


ClockTime = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]
_AS_ROWS = PlainSerializer(lambda matrix: matrix.rows())
Distances = Annotated[DistanceMatrix, PlainValidator(DistanceMatrix.of), _AS_ROWS]
Times = Annotated[TimeMatrix, PlainValidator(TimeMatrix.of), _AS_ROWS]
StreetMap = Annotated[Streets, PlainValidator(_only_streets), PlainSerializer(lambda _: None)]


class Instance(Record):
    """An immutable problem. Places are numbered depot, stations, SEVs, further depots."""

    name: str = "instance"
    description: str = ""
    synthetic: bool = False  # some or all of the data is generated
    start_time: ClockTime | None = None  # the clock at minute 0, for display only
    parameters: Parameters = Field(default_factory=Parameters)
    depot: Place
    stations: Annotated[tuple[Station, ...], Field(max_length=MAX_STATIONS)] = ()
    sevs: Annotated[tuple[Sev, ...], Field(max_length=MAX_SEVS)]
    depots: Annotated[tuple[Depot, ...], Field(max_length=MAX_DEPOTS)] = ()
    mcv_types: Annotated[tuple[McvType, ...], Field(max_length=MAX_MCV_TYPES)] = ()
    distance_km: Distances | None = None
    travel_min: Times | None = None
    left_out: tuple[LeftOut, ...] = ()  # no part of the problem, so it is saved but not compared
    details: tuple[Details, ...] = ()  # likewise
    # For drawing only, so it is neither saved nor compared.
    streets: Annotated[StreetMap | None, Field(exclude=True)] = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        faults = [*self._id_faults(), *self._position_faults(), *self._size_faults()]
        faults += [
            f"SEV {sev.id!r}, mode: is skipped, but it has no skip_cost"
            for sev in self.sevs
            if sev.mode == "skipped" and self.skip_cost(sev) is None and not sev.booked
        ]
        faults += [
            f"MCV type {mcv.id!r}, start_kwh: is {mcv.start_kwh:g}, but its battery holds {full:g}"
            for mcv in self.mcv_types
            if mcv.start_kwh is not None
            and mcv.start_kwh > (full := resolved(mcv, self.parameters).mcv_battery_kwh)
        ]
        if faults := faults or list(self._time_faults()) or list(self._booking_faults()):
            raise InputError(faults)
        return self

    def _id_faults(self) -> Iterator[str]:
        lists: dict[str, Sequence[Site | Depot | McvType]] = {
            "station": self.stations,
            "SEV": self.sevs,
            "depot": self.depots,
            "MCV type": self.mcv_types,
        }
        for kind, items in lists.items():
            for label, count in Counter(item.id for item in items).items():
                if count > 1:
                    yield f"{kind} {label!r}, id: duplicate, used {count} times"
                if label == DEPOT and kind in ("station", "depot"):
                    yield f"{kind} {DEPOT!r}, id: reserved for the depot"
                elif kind == "depot" and label in self.station_number:
                    yield f"depot {label!r}, id: a station has it too"
        for mcv in self.mcv_types:
            for key, depot in (("depot", mcv.depot), ("start_depot", mcv.start_depot)):
                if depot is not None and depot not in self.depot_number:
                    hint = suggestion(depot, self.depot_number)
                    yield f"MCV type {mcv.id!r}, {key}: unknown depot {depot!r}; {hint}"
        for sev in self.sevs:
            if sev.booked and (label := sev.booked.station) not in self.station_number:
                hint = suggestion(label, self.station_number) if self.stations else "there are none"
                yield f"SEV {sev.id!r}, booked: unknown station {label!r}; {hint}"

    def _booking_faults(self) -> Iterator[str]:
        transfers = []
        for sev in self.sevs:
            if sev.booked:
                here, there = self.sev_number[sev.id], self.station_number[sev.booked.station]
                back = self.minutes(there, here) if self.parameters.transfer_return else 0
                legs = map(float, (self.km(here, there), self.minutes(here, there), back))
                station, battery = self.stations[there - 1], self.battery_kwh(sev)
                transfers.append(UnderWay(sev, station, sev.booked.start, battery, *legs))
        return booking_faults(self.parameters, transfers)

    def _position_faults(self) -> Iterator[str]:
        axes = self.depot.axes
        for kind, sites in (("station", self.stations), ("SEV", self.sevs), ("depot", self.depots)):
            yield from (
                f"{kind} {site.id!r}: has {' and '.join(site.axes) or 'no position'}, "
                f"but the depot has {' and '.join(axes) or 'none'}"
                for site in sites
                if site.axes != axes
            )
        if self.distance_km is None and not axes:
            yield "depot: needs lat and lon, or x and y, unless distance_km is given"

    def _size_faults(self) -> Iterator[str]:
        depots = f"the {1 + len(self.depots)} depots" if self.depots else "the depot"
        for name in MATRICES:
            if (matrix := getattr(self, name)) is not None and len(matrix) != len(self.places):
                yield (
                    f"{name}: has {len(matrix)} rows, but {depots}, {len(self.stations)} "
                    f"stations and {len(self.sevs)} SEVs need {len(self.places)}"
                )

    def _time_faults(self) -> Iterator[str]:
        if self.travel_min is None:
            return
        if self.distance_km is None:
            spot = np.unique(self.coordinates, axis=0, return_inverse=True)[1].ravel()
            together = spot[:, None] == spot
        else:
            together = self.distance_km.values == 0
        minutes = self.travel_min.values
        for a, b in np.argwhere(together & together.T & (minutes > 0))[:SCREENFUL]:
            found = "null" if np.isinf(minutes[a, b]) else f"{minutes[a, b]:g}"
            yield (
                f"travel_min: row {a + 1}, column {b + 1} should be 0, as {self.place_name(a)} "
                f"and {self.place_name(b)} are at one spot, got {found}"
            )

    def __iter__(self) -> Any:
        # Pydantic would also yield the cached properties.
        return ((name, getattr(self, name)) for name in type(self).model_fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return tuple(
            value for name, value in self if name not in ("streets", "left_out", "details")
        )

    def __repr__(self) -> str:
        return (
            f"<Instance {self.title}: {len(self.planned)} of {len(self.sevs)} SEVs to charge, "
            f"{len(self.stations)} stations>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        parts = {
            "SEVs": self.sevs,
            "Stations": self.stations,
            "Depots": (self.depot, *self.depots),
            "MCV types": self.mcv_types,
            "Parameters that are not at their defaults": (self.parameters,),
        }
        heading = f"{self.title}: {len(self.planned)} of {len(self.sevs)} SEVs to charge"
        return records_html(f"{heading}\n{self.description}", parts)

    @property
    def title(self) -> str:
        """The name to show people, which owns up to generated data."""
        return f"{self.name} (synthetic)" if self.synthetic else self.name

    @property
    def is_geographic(self) -> bool:
        return self.depot.lat is not None

    @property
    def has_matrix(self) -> bool:
        """Whether legs are looked up, so that a detour may be quicker and a way may be missing."""
        return self.distance_km is not None or self.travel_min is not None

    @cached_property
    def places(self) -> tuple[Place, ...]:
        return (self.depot, *self.stations, *self.sevs, *self.depots)

    def place_name(self, number: int) -> str:
        """Such as "station 'F1'", for messages."""
        place = self.places[number]
        if not isinstance(place, Site | Depot):
            return "the depot"
        kind = "SEV" if isinstance(place, Sev) else type(place).__name__.lower()
        return f"{kind} {place.id!r}"

    @cached_property
    def fleet(self) -> tuple[ResolvedType, ...]:
        """The kinds of MCV, with their defaults filled in. There is always at least one."""
        return tuple(resolved(kind, self.parameters) for kind in self.mcv_types or (None,))

    @cached_property
    def planned(self) -> tuple[Sev, ...]:
        """The SEVs strictly below the threshold."""
        return tuple(sev for sev in self.sevs if sev.soc < self.parameters.soc_threshold)

    @cached_property
    def station_number(self) -> Mapping[str, int]:
        """Station id to its number among `places`."""
        return {station.id: 1 + k for k, station in enumerate(self.stations)}

    @cached_property
    def sev_number(self) -> Mapping[str, int]:
        """SEV id to its number among `places`."""
        return {sev.id: 1 + len(self.stations) + k for k, sev in enumerate(self.sevs)}

    @cached_property
    def depot_number(self) -> Mapping[str, int]:
        """Depot id to its number among `places`. The first is "depot"."""
        first = 1 + len(self.stations) + len(self.sevs)
        return {DEPOT: 0} | {depot.id: first + k for k, depot in enumerate(self.depots)}

    @cached_property
    def point_number(self) -> Mapping[str, int]:
        """The same for depots and stations together, which are the points where MCVs recharge."""
        return {**self.depot_number, **self.station_number}

    @cached_property
    def coordinates(self) -> Floats:
        """A row of (lat, lon) or (x, y) for each place. It has no columns without positions."""
        axes = self.depot.axes
        points = np.array([[getattr(place, axis) for axis in axes] for place in self.places])
        points.flags.writeable = False
        return points

    def km(self, origin: ArrayLike, target: ArrayLike) -> Any:
        """The distance between place numbers, or inf with no direct way. Arrays broadcast."""
        origin, target = np.asarray(origin), np.asarray(target)
        if self.distance_km is not None:
            km = self.distance_km[origin, target]
        else:
            measure = haversine_km if self.is_geographic else euclidean_km
            km = measure(self.coordinates[origin], self.coordinates[target])
        return _barred_by(self.travel_min, origin, target, km)

    def minutes(self, origin: ArrayLike, target: ArrayLike) -> Any:
        """Likewise, the time that any vehicle takes."""
        if self.travel_min is None:
            return self.km(origin, target) * (60 / self.parameters.speed_kmh)
        origin, target = np.asarray(origin), np.asarray(target)
        return _barred_by(self.distance_km, origin, target, self.travel_min[origin, target])

    def window(self, site: Site) -> tuple[float, float]:
        return site.earliest, self.parameters.horizon_min if site.latest is None else site.latest

    def battery_kwh(self, sev: Sev) -> float:
        return self.parameters.sev_battery_kwh if sev.battery_kwh is None else sev.battery_kwh

    def skip_cost(self, sev: Sev) -> float | None:
        """The price of leaving it uncharged, or None if it must be charged."""
        if sev.booked:
            return None
        return self.parameters.skip_cost if sev.skip_cost is None else sev.skip_cost

    def with_parameters(self, **changes: Any) -> Instance:
        """A copy with some parameters changed."""
        return self.replace(parameters=self.parameters.replace(**changes))

    def with_modes(self, modes: Mapping[str, str]) -> Instance:
        """A copy in which each named SEV is pinned to `mobile`, `fixed` or `skipped`."""
        self._require_sevs(modes)
        sevs = [dict(s) | {"mode": modes[s.id]} if s.id in modes else s for s in self.sevs]
        return self.replace(sevs=sevs)

    def with_sevs(self, ids: Iterable[str]) -> Instance:
        """A copy that keeps only the named SEVs, in their present order."""
        kept = dict.fromkeys(ids)
        self._require_sevs(kept)
        sevs = [sev for sev in self.sevs if sev.id in kept]
        rows = [*range(1 + len(self.stations)), *(self.sev_number[sev.id] for sev in sevs)]
        rows += [self.depot_number[depot.id] for depot in self.depots]
        matrices = {
            name: matrix[np.ix_(rows, rows)]
            for name in MATRICES
            if (matrix := getattr(self, name)) is not None
        }
        return self.replace(sevs=sevs, **matrices)

    def _require_sevs(self, ids: Iterable[str]) -> None:
        if unknown := [label for label in ids if label not in self.sev_number]:
            raise InputError(f"SEV {label!r} is not in {self.name}" for label in unknown)

    def to_dict(self) -> dict[str, Any]:
        """The content of an instance file. Every parameter is written out."""
        content = self.model_dump(mode="json", exclude_defaults=True)
        content["parameters"] = self.parameters.model_dump(mode="json")
        for kind in ("stations", "sevs"):
            content[kind] = [{"id": site["id"]} | site for site in content.get(kind, [])]
        if self.depots:
            content["depots"] = [{"id": depot["id"]} | depot for depot in content["depots"]]
        return {"format": INSTANCE_FORMAT, "name": self.name} | content

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an instance file, atomically."""
        write_json(path, self.to_dict())


def _barred_by(
    other: DistanceMatrix | TimeMatrix | None, origin: Any, target: Any, leg: Any
) -> Any:
    """A null in either matrix means that there is no way."""
    if other is None or other.is_complete:
        return leg
    return np.where(np.isinf(other[origin, target]), np.inf, leg)[()]
