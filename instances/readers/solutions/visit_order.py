"""Who is visited in which order, with the names that a file uses matched to an instance's ids."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from instances.errors import suggestion
from instances.instance import DEPOT, Instance
from instances.limits import MAX_MAGNITUDE
from instances.readers.tables.grid import cell_text
from instances.readers.tables.numerals import float_or_nan
from instances.spelling import unspelt

_DEPOT_NAMES = ("0", "d0", DEPOT)  # as in VRPLIB and Solomon files, Schneider's, and ours
_BETWEEN_STOPS = (r"[\s,;]+", r"\s*(?:-?>|[-–→])\s*")


class Point(NamedTuple):
    """A station or a depot on a route. A plain string is an SEV."""

    id: str
    may_be_end: bool = False  # it is a depot, and the file does not say that it is a recharge


class BareRoute(NamedTuple):
    stops: list[str | Point]
    type: str | None
    amounts: tuple[float, ...] = ()  # kWh, if the file has them: the load, and then each recharge


@dataclass
class VisitOrder:
    """Collects faults as it is filled. None means that the file is silent on the matter."""

    instance: Instance
    routes: list[BareRoute] = field(default_factory=list)
    transfers: dict[str, str | None] | None = None  # to a station, or to the best one
    bookings: dict[str, float] = field(default_factory=dict)  # the minute at which an SEV starts
    skipped: list[str] | None = None
    cost: float | None = None  # as the file claims it
    faults: list[str] = field(default_factory=list)

    def id_in(self, cell: str, ids: Container[str]) -> str | None:
        """The one of `ids` that a table or a .sol file has as `cell`, if any."""
        meanings = (unspelt(cell), cell, *self._by_plain_cell.get(cell, ()))
        return next((label for label in meanings if label in ids), None)

    @cached_property
    def _by_plain_cell(self) -> dict[str, list[str]]:
        """The ids as they are read from a file that does not spell out padding and line ends."""
        instance, ids = self.instance, dict[str, list[str]]()
        for label in (*instance.sev_number, *instance.point_number, *self.types):
            ids.setdefault(cell_text(re.sub(r"\r+\n?", "\n", label)), []).append(label)
        return {cell: labels for cell, labels in ids.items() if cell and len(labels) == 1}

    @cached_property
    def types(self) -> list[str]:
        return [listed.id for listed in self.instance.mcv_types]

    def add_route(
        self,
        where: str,
        names: Iterable[str | Point],
        kind: str | None = None,
        amounts: Iterable[float | None] = (),
    ) -> None:
        """A name may be a whole path, such as 0-3-[F1]-4-0. A depot at either end is left off."""
        stops: list[str | Point] = []
        for name in names:
            if found := self.stops_named(name):
                stops += found
            elif not re.fullmatch("|".join(_BETWEEN_STOPS), str(name)):
                what, label = (
                    ("SEV or station", name) if isinstance(name, str) else ("station", name.id)
                )
                self.faults.append(f"{where}: the instance has no {what} {label!r:.60}")
        for end in (0, -1):
            if stops and isinstance(stop := stops[end], Point) and stop.may_be_end:
                del stops[end]
        types = self.types
        if kind is not None and types and kind not in types:
            self.faults.append(f"{where}: unknown MCV type {kind!r:.60}; {suggestion(kind, types)}")
        kwh = tuple(amount for amount in amounts if amount is not None)
        if len(kwh) != 1 + sum(isinstance(stop, Point) for stop in stops):
            kwh = ()  # the route has been edited since
        self.routes.append(BareRoute(stops, kind if types else None, kwh))

    def add_transfer(
        self, where: str, name: str, station: str | None = None, start: float | None = None
    ) -> None:
        self.transfers = {} if self.transfers is None else self.transfers
        point = station and _among(station, self.instance.point_number)
        if station and not point:
            self.faults.append(f"{where}: the instance has no station {station!r:.60}")
        if (sev := self._sev(where, name)) in self.transfers:
            self.faults.append(f"{where}: SEV {sev!r:.60} is transferred twice")
        self.transfers[sev] = point or None
        if start is not None:
            self.bookings[sev] = start

    def add_skipped(self, where: str, name: str) -> None:
        self.skipped = [] if self.skipped is None else self.skipped
        self.skipped.append(self._sev(where, name))

    def stops_named(self, name: str | Point) -> list[str | Point]:
        """Empty if the instance has no such stop, and the name is not a path of stops either."""
        if isinstance(name, Point):
            point = self._point(name.id)
            return [Point(point)] if point else []
        if stop := self._stop(name):
            return [stop]
        for between in _BETWEEN_STOPS:
            path = [self._stop(part) for part in re.split(between, name.strip(",;"))]
            if all(path):
                return [stop for stop in path if stop]
        return []

    def _stop(self, name: str) -> str | Point | None:
        """An id is an SEV's before it is a station's, unless it stands in square brackets."""
        if sev := _among(name, self.instance.sev_number):
            return sev
        if point := self._point(name):
            return Point(point, may_be_end=point in self.instance.depot_number)
        if name[:1] + name[-1:] == "[]" and (point := self._point(name[1:-1])):
            return Point(point)
        return None

    def _point(self, name: str) -> str | None:
        depot = DEPOT if _among(name.lower(), _DEPOT_NAMES) else None
        return _among(name, self.instance.point_number) or depot

    def _sev(self, where: str, name: str) -> str:
        if (sev := _among(name, self.instance.sev_number)) is None:
            self.faults.append(f"{where}: the instance has no SEV {name!r:.60}")
        return sev or name


def number_in(text: str) -> float | None:
    """With either decimal mark, since a spreadsheet may have saved the file again."""
    return value if abs(value := float_or_nan(text.replace(",", "."))) <= MAX_MAGNITUDE else None


def _among(name: str, ids: Container[str]) -> str | None:
    """NumPy and pandas write 7 as 7.0."""
    return next(
        (label for label in (name, re.sub(r"^(\d+)\.0+$", r"\1", name)) if label in ids), None
    )
