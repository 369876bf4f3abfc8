"""The kinds of MCV that a fleet has."""

from __future__ import annotations

import math
import re
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from instances.parameters import Parameters, Power
from instances.places import DEPOT, require_ordered
from instances.record import Amount, Count, Id, Record

# A type with such an id and a count of 1 is one MCV, which is shown by that name.
MCV_NAME = re.compile(r"MCV([0-9]{1,9})")


class McvType(Record):
    """A kind of MCV. A field that shares a parameter's name overrides it, unless it is None."""

    id: Id
    count: Count | None = None  # the most that may be sent out
    depot: Id = DEPOT  # where its routes end
    start_depot: Id | None = None  # where they start; with None, at `depot`
    start_kwh: Amount | None = None  # the most that it can leave with; with None, its battery
    earliest: Amount = 0.0  # its shift
    latest: Amount | None = None
    mcv_battery_kwh: Amount | None = None
    mcv_kwh_per_km: Amount | None = None
    mcv_cost: Amount | None = None
    mcv_cost_per_km: Amount | None = None
    max_parallel: Annotated[Count, Field(ge=1)] | None = None
    service_min: Amount | None = None
    charge_kw: Power | None = None

    @model_validator(mode="after")
    def _shift_is_ordered(self) -> Self:
        require_ordered("shift", self.earliest, self.latest)
        return self


class ResolvedType(NamedTuple):
    """An `McvType` with every default filled in."""

    id: str | None  # None for the one kind of an instance that lists no types
    limit: int | None  # its `count`
    depot: str
    start_depot: str
    start_kwh: float
    earliest: float  # the start of its shift, or `now_min` if that is later
    latest: float  # the end of its shift, or the horizon if that is sooner
    mcv_battery_kwh: float
    mcv_kwh_per_km: float
    mcv_cost: float
    mcv_cost_per_km: float
    max_parallel: int
    service_min: float
    charge_kw: float | None


OVERRIDES = tuple(name for name in McvType.model_fields if name in Parameters.model_fields)


def resolved(kind: McvType | None, rules: Parameters) -> ResolvedType:
    """The type with its defaults. None is the paper's fleet, which the parameters describe."""
    given = kind or McvType(id="any")
    values = {
        name: getattr(rules if getattr(given, name) is None else given, name) for name in OVERRIDES
    }
    return ResolvedType(
        id=kind.id if kind else None,
        limit=given.count,
        depot=given.depot,
        start_depot=given.start_depot or given.depot,
        start_kwh=min(
            values["mcv_battery_kwh"], math.inf if given.start_kwh is None else given.start_kwh
        ),
        earliest=max(given.earliest, rules.now_min),
        latest=rules.horizon_min if given.latest is None else min(given.latest, rules.horizon_min),
        **values,
    )
