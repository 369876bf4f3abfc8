"""What a reader hands on: the parts of an instance, some of which may come from other files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from instances.distances import DistanceMatrix, TimeMatrix
from instances.errors import InputError
from instances.instance import DEPOT, Depot, Instance, McvType, Place, Sev, Site, Station
from instances.parameters import Parameters
from instances.places import Details
from instances.readers.messages import naming, note
from instances.streets import Streets

DEPOT_IDS = (DEPOT, "0", "0.0")


@dataclass
class Sites:
    """What one table holds."""

    source: str
    sevs: list[Sev] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)
    depots: list[Site] = field(default_factory=list)
    km_per_unit: float = 1.0  # of x and y
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by SEV id
    details: list[Details] = field(default_factory=list)


@dataclass
class Draft:
    source: str
    name: str
    sevs: list[Sev]
    stations: list[Station] = field(default_factory=list)
    depot: Place | None = None
    parameters: dict[str, Any] = field(default_factory=dict)  # those that the file states
    depots: Sequence[Depot] = ()
    mcv_types: Sequence[McvType] = ()
    distance_km: DistanceMatrix | None = None
    travel_min: TimeMatrix | None = None
    streets: Streets | None = None
    start_time: str | None = None
    description: str = ""
    synthetic: bool = False
    from_fleet: bool = False  # a table or a feed, rather than a finished instance
    km_per_unit: float = 1.0  # of the file's x and y
    # The id and the hours that a file gives its depot, for which an instance has no room.
    depot_site: Site | None = None
    depot_source: str = ""
    given_depot: Place | None = None  # by --depot
    depot_tables: list[Sites] = field(default_factory=list)  # until `settle_depots`
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by SEV id
    booked_from: dict[str, float] = field(default_factory=dict)  # the minute, by SEV id
    details: Sequence[Details] = ()

    @classmethod
    def of(cls, instance: Instance, source: str) -> Draft:
        lists = {"sevs": list(instance.sevs), "stations": list(instance.stations)}
        fields: dict[str, Any] = dict(instance) | lists | {"parameters": dict(instance.parameters)}
        fields["left_out"] = {car.id: car.reason for car in instance.left_out}
        return cls(source=source, **fields)

    def describe_depot(self, site: Site, source: str) -> None:
        if site.id.lower() not in DEPOT_IDS:
            note(f"the depot {site.id!r} is called {DEPOT!r} in plans", source)
        self.depot_site, self.depot_source = site, source

    @property
    def known_depots(self) -> list[Place]:
        rows = [site for sites in self.depot_tables for site in sites.depots]
        return [*filter(None, (self.depot, self.given_depot)), *self.depots, *rows]

    def take_sites(self, sites: Sites) -> None:
        """A table's stations replace those that the draft has."""
        self.left_out |= sites.left_out
        if sites.stations and self.stations:
            note(f"its stations replace the {len(self.stations)} of {self.source}", sites.source)
        self.stations = sites.stations or self.stations
        kept = [d for d in self.details if d.kind != "station" or not sites.stations]
        self.details = kept + [d for d in sites.details if d.kind != "depot"]
        if sites.depots:
            self.depot_tables.append(sites)

    def take_depot_details(self, label: str, details: Iterable[Details]) -> None:
        """They replace those of the depot `label`, which now stands elsewhere."""
        kept = [d for d in self.details if (d.kind, d.id) != ("depot", label)]
        self.details = kept + [d.replace(id=label) for d in details]

    def take_types(self, types: Sequence[McvType], source: str) -> None:
        if self.mcv_types:
            note(f"its MCV types replace the {len(self.mcv_types)} of {self.source}", source)
        self.mcv_types = types

    def keep_positions_only_if_complete(self) -> None:
        """A distance matrix needs no positions, but an instance has them for all or for none."""
        sites = [*self.stations, *self.sevs, *self.depots]
        if self.depot is not None and all(place.axes for place in (self.depot, *sites)):
            return
        if any(place and place.axes for place in (self.depot, *sites)):
            lacking = (
                "the depot has no position (--depot)" if self.depot is None else "some have none"
            )
            note(f"positions are left out and there is no map, as {lacking}")
        nowhere = dict.fromkeys(Place.model_fields)
        self.depot = Place()
        self.stations = [station.replace(**nowhere) for station in self.stations]
        self.sevs = [sev.replace(**nowhere) for sev in self.sevs]
        self.depots = [depot.replace(**nowhere) for depot in self.depots]

    def finish(self, changes: dict[str, Any]) -> Instance:
        """The instance, with the user's `changes` to its parameters."""
        with naming(self.depot_source):
            rules = self.parameters | self._horizon_from_depot(changes) | changes
        own = {name: getattr(self, name) for name in Instance.model_fields if name != "left_out"}
        return Instance(**own | {"parameters": Parameters(**rules)})

    def _horizon_from_depot(self, changes: dict[str, Any]) -> dict[str, float]:
        """Square the depot's hours with the rules, which have it open from 0 to the horizon."""
        site = self.depot_site
        if site is not None and site.earliest > 0:
            raise InputError(
                f"depot, earliest: is minute {site.earliest:g}, but MCVs may leave from minute 0; "
                "start the cycle when the depot opens (--start, with clock times)"
            )
        stated = self.parameters | changes
        horizon = stated.get("horizon_min", Parameters().horizon_min)
        if site is None or site.latest is None or site.latest == horizon:
            return {}
        closes = f"closes at minute {site.latest:g}"
        if site.latest > horizon:
            if "horizon_min" not in stated:
                note(
                    f"the depot {closes}, but the cycle ends at {horizon:g}; "
                    f"--set horizon_min={site.latest:g} uses all of its hours"
                )
            return {}
        if "horizon_min" in changes:
            note(f"the depot {closes}, which horizon_min={horizon:g} overrides")
            return {}
        if "horizon_min" in stated or site.latest == 0:
            raise InputError(
                f"depot, latest: it {closes}, but MCVs may return until horizon_min={horizon:g}; "
                "make the two agree"
            )
        note(f"the depot {closes}, so that is the horizon; --set horizon_min overrides it")
        return {"horizon_min": site.latest}
