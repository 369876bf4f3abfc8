"""The places of an instance: depots, stations and SEVs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from instances.parameters import Power
from instances.record import Amount, Count, Fraction, Id, Number, Record

DEPOT = "depot"  # the id of the first depot

Mode = Literal["mobile", "fixed", "skipped"]


def require_ordered(span: str, earliest: float, latest: float | None) -> None:
    if latest is not None and latest < earliest:
        raise ValueError(
            f"the {span} ends before it starts: latest {latest:g}, earliest {earliest:g}"
        )


class Place(Record):
    """`lat` and `lon` in degrees, or `x` and `y` in km. With a distance matrix, neither will do."""

    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    x: Number | None = None
    y: Number | None = None

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(axis for axis in ("lat", "lon", "x", "y") if getattr(self, axis) is not None)

    @model_validator(mode="after")
    def _has_one_pair(self) -> Self:
        if self.axes not in ((), ("lat", "lon"), ("x", "y")):
            raise ValueError(f"needs lat and lon, or x and y, but has {', '.join(self.axes)}")
        return self


class Depot(Place):
    """A further depot. Like the first, it is always open and takes no transfers."""

    id: Id


class Site(Place):
    """A place with an id and a window in minutes. `latest=None` means the horizon."""

    id: Id
    earliest: Amount = 0.0
    latest: Amount | None = None

    @model_validator(mode="after")
    def _window_is_ordered(self) -> Self:
        require_ordered("window", self.earliest, self.latest)
        return self


class Station(Site):
    """A fixed charging station. Its window is its opening hours."""

    plugs: Count | None = None  # with None there is no queue, and with 0 no transfer
    charge_kw: Power | None = None  # of each plug; with None, a charge takes `transfer_charge_min`
    price: Amount | None = None  # of a kWh for transfers; with None, `station_price`


class LeftOut(Record):
    """A car that the input has but the instance does not, and why."""

    id: Id
    reason: str


class Details(Record):
    """What helps a driver to find a place. It is no part of the problem."""

    kind: Literal["sev", "station", "depot"]
    id: Id
    columns: dict[Id, Id] = Field(default_factory=dict)  # of the user's table, by heading
    position: Place | None = None  # where an SEV stands, if it was merged into a spot


class Sev(Site):
    """A shared electric car. `soc` is its charge, from 0 to 1; `mode` overrides the scheme."""

    soc: Fraction
    battery_kwh: Amount | None = None
    mode: Mode | None = None
    service_min: Amount | None = None  # comes before the MCV type's, and the parameter
    skip_cost: Amount | None = None  # comes before the parameter
