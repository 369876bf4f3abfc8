"""What a plan holds: routes and transfers, what is proved about them, and how they were found."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Tag, model_serializer

from instances.instance import ClockTime, Mode
from instances.parameters import Parameters
from instances.places import LeftOut
from instances.record import Count, Finite, Id, Record

OPTIMALITY_TOLERANCE = 1e-6  # the relative gap within which a plan is `optimal`

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class _Part(Record):
    """Other programs may add fields of their own to a plan."""

    model_config = ConfigDict(extra="ignore", protected_namespaces=())


class _Decision(_Part):
    """A route or a transfer. A field that only some rules need is left out of the file if unset."""

    @model_serializer(mode="wrap")
    def _without_nulls(self, serialize: Any) -> dict[str, Any]:
        return {name: value for name, value in serialize(self).items() if value is not None}


class Service(_Part):
    """An MCV starts to fill an SEV."""

    sev: Id
    start: Finite


class Recharge(_Part):
    """An MCV takes on energy. `recharge` is the id of a station or a depot, or "depot"."""

    recharge: Id
    start: Finite
    kwh: Finite


def _kind_of_visit(visit: Any) -> str | None:
    fields = visit if isinstance(visit, Mapping) else getattr(visit, "__dict__", {})
    kinds = [f"<{kind}>" for kind in ("sev", "recharge") if kind in fields]
    return kinds[0] if len(kinds) == 1 else None


Visit = Annotated[
    Annotated[Service, Tag("<sev>")] | Annotated[Recharge, Tag("<recharge>")],
    Discriminator(
        _kind_of_visit,
        custom_error_type="visit",
        custom_error_message="should have either 'sev' or 'recharge'",
    ),
]


class Route(_Decision):
    """One MCV's trip, from its depot and back."""

    type: Id | None = None  # needed only where the instance has several
    depart: Finite
    load_kwh: Finite
    visits: tuple[Visit, ...]

    @property
    def sevs(self) -> tuple[str, ...]:
        return tuple(visit.sev for visit in self.visits if isinstance(visit, Service))


class Transfer(_Decision):
    """An SEV is driven to a station."""

    sev: Id
    station: Id
    start: Finite | None = None  # its booking, where plugs or drivers are limited


class Breakdown(Record):
    """The cost (8) by component."""

    mcvs: Finite = 0.0
    mcv_distance: Finite = 0.0
    depot_energy: Finite = 0.0
    station_energy: Finite = 0.0
    early: Finite = 0.0
    late: Finite = 0.0
    transfer_fees: Finite = 0.0
    transfer_distance: Finite = 0.0
    transfer_energy: Finite = 0.0
    queue: Finite = 0.0
    skipped: Finite = 0.0

    def __iter__(self) -> Any:
        """The paper's components always, and those of real fleets where they cost something."""
        pairs = super().__iter__()
        return ((name, cost) for name, cost in pairs if cost or name not in ("queue", "skipped"))

    @property
    def total(self) -> float:
        """Y (8), the upper level's objective."""
        return sum(value for _, value in self)

    @property
    def lower_level(self) -> float:
        """Z (9): all but the terms that the upper level's choice fixes."""
        upper = ("mcvs", "transfer_fees", "skipped")
        return sum(value for name, value in self if name not in upper)


class Stop(Record):
    """One row of an MCV's timetable, as the checker replayed it."""

    mcv: int  # from 1
    kind: Literal["depart", "service", "recharge", "return"]
    id: str  # of the SEV, the station or the depot
    km: Finite  # from the previous stop
    arrive: Finite  # an SEV that joins a running group is reached when it starts
    start: Finite
    end: Finite
    wait: Finite
    late: Finite
    kwh: Finite  # given to the SEV, or taken on by the MCV
    level_kwh: Finite  # in the MCV afterwards
    place: int  # Φ, the position in a parallel group; 0 where no SEV is served
    type: str | None = None  # of the MCV, where the instance lists types


class Trip(Record):
    """One transfer's timetable, as the checker replayed it."""

    sev: str
    station: str
    km: Finite  # including the drive back, if any
    leave: Finite
    arrive: Finite
    start: Finite
    end: Finite
    back: Finite | None
    kwh: Finite
    cost: Finite
    wait: Finite = 0.0  # for its booking, from when it could be there and the station is open
    driver: int | None = None  # of the way there, from 1, where the drivers are limited
    driver_back: int | None = None


class Skip(Record):
    """An SEV that is left uncharged, and the price of that."""

    sev: str
    cost: Finite


class FleetUse(Record):
    """How many MCVs of one type go out."""

    type: str
    depot: str
    used: int
    count: int | None  # the most that may


class PlugUse(Record):
    """How busy a station with plugs is."""

    station: str
    plugs: int
    transfers: int
    peak: int  # the most plugs that are held at once


class Progress(Record):
    """The best cost and bound known at some moment of a run."""

    seconds: Finite
    cost: Finite | None = None
    lower_bound: Finite | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


def relative_gap(cost: float | None, lower_bound: float | None) -> float | None:
    """(cost − bound) / cost, or None where either is unknown."""
    if cost is None or lower_bound is None:
        return None
    return (cost - lower_bound) / cost if cost > 0 else 0.0


def proves_optimal(cost: float, lower_bound: float | None, negligible: float = 0.0) -> bool:
    """`negligible` is a cost that is all rounding, which no relative tolerance can cover."""
    slack = OPTIMALITY_TOLERANCE * cost + negligible
    return lower_bound is not None and cost - lower_bound <= slack


def claim_slack(claimed: float, cost: float) -> float:
    """How far a file's figure may be from a cost, as it may be rounded to cents or finer."""
    decimals = next((n for n in range(2, 12) if round(claimed, n) == claimed), 12)
    return 0.5 * 10.0**-decimals + OPTIMALITY_TOLERANCE * abs(cost)


class PlanContent(_Part):
    """What a plan holds. `Plan` adds the ways to show and save it."""

    status: Status = "feasible"
    cost: Finite | None = None
    lower_bound: Finite | None = None
    routes: tuple[Route, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    skipped: tuple[Id, ...] = ()

    # Where it is infeasible: SEVs that cannot all be served, whichever others are.
    conflict: tuple[Id, ...] = ()
    conflict_is_minimal: bool = False  # without any one of them, the rest were shown to have a plan

    # From `solve_model`: the value of the model's own objective, and a proved bound on it.
    model_cost: Finite | None = None
    model_bound: Finite | None = None

    # How it was found.
    instance: str | None = None  # the instance's title
    method: str | None = None
    reason: str | None = None  # why that method answered, or why there is no plan
    bound_source: str | None = None
    seed: int | None = None
    fixed_mcvs: Count | None = None  # if set, status and bound hold for exactly this many MCVs
    fixed_modes: tuple[tuple[str, Mode], ...] = ()  # likewise, for these (SEV, mode) choices
    seconds: Finite | None = None
    interrupted: bool = False
    parameters: Parameters | None = None
    versions: tuple[str, ...] = ()
    history: tuple[Progress, ...] = ()

    # What the checker found.
    breakdown: Breakdown | None = None
    stops: tuple[Stop, ...] = ()
    trips: tuple[Trip, ...] = ()
    skips: tuple[Skip, ...] = ()
    fleet: tuple[FleetUse, ...] = ()  # empty where the instance lists no types
    plug_use: tuple[PlugUse, ...] = ()
    drivers_needed: int | None = None  # the most that transfers hold in one slot, if there are any
    not_needing_charge: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()  # while the input was read
    start_time: ClockTime | None = None

    @property
    def found(self) -> bool:
        """Whether there is a plan to follow."""
        return self.status in ("optimal", "feasible")

    @property
    def has_drivers(self) -> bool:
        """Whether the drivers are limited, so that each drive has its own."""
        return self.parameters is not None and self.parameters.drivers is not None

    @property
    def has_queues(self) -> bool:
        """Whether transfers may have to wait, for a plug or for a driver."""
        return bool(self.plug_use) or self.has_drivers

    @property
    def gap(self) -> float | None:
        """(cost − lower_bound) / cost."""
        return relative_gap(self.cost, self.lower_bound)

    @property
    def lower_level_cost(self) -> float | None:
        """Z (9). `cost` is Y (8)."""
        return None if self.breakdown is None else self.breakdown.lower_level

    @property
    def modes(self) -> dict[str, Mode]:
        """The upper level's choice for each SEV."""
        modes: dict[str, Mode] = {sev: "mobile" for route in self.routes for sev in route.sevs}
        modes.update((transfer.sev, "fixed") for transfer in self.transfers)
        modes.update((sev, "skipped") for sev in self.skipped)
        return modes
