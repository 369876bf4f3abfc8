"""`load`: read the source, then apply the options in turn."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, time
from typing import TYPE_CHECKING, Any, Literal

from instances.doubts import Doubt, DoubtError, gathering, stop_if_in_doubt
from instances.errors import InputError
from instances.instance import Instance, McvType, Place
from instances.parameters import Parameters
from instances.places import LeftOut, Sev
from instances.readers.depots import settle_depots
from instances.readers.detection import Reader
from instances.readers.draft import Draft
from instances.readers.feeds.bookings import with_bookings
from instances.readers.messages import naming, note, some
from instances.readers.native.parameters import ParameterSource, load_parameters
from instances.readers.options import DistanceUnit, Options
from instances.readers.roads.sources import RoadSources
from instances.readers.spots import hint_at_merging, merge_spots
from instances.readers.tables.columns.positions import note_outliers, parse_depot, place_in_degrees
from instances.readers.tables.columns.times import Cycle, clock_text, parse_start
from instances.readers.tables.context import Context
from instances.readers.tables.rows.filters import RowFilter, Where
from instances.saving import PathLike

if TYPE_CHECKING:
    import pandas as pd

_FOR_TABLES = (
    "columns", "carry", "sheet", "stations_sheet", "mcv_types_sheet", "time_unit", "date_order",
)  # fmt: skip


def load(
    source: PathLike | pd.DataFrame | Instance,
    *,
    stations: PathLike | pd.DataFrame | None = None,
    depot: str | Sequence[float] | Place | None = None,
    mcv_types: PathLike | pd.DataFrame | Sequence[McvType | Mapping[str, Any]] | None = None,
    where: Where | None = None,
    parameters: ParameterSource | None = None,
    columns: Mapping[str, str | None] | None = None,
    carry: str | Sequence[str] | None = None,
    start: str | time | datetime | None = None,
    merge_within: float | None = None,
    distances: PathLike | pd.DataFrame | None = None,
    travel_times: PathLike | pd.DataFrame | None = None,
    roads: PathLike | None = None,
    traffic: float | None = None,
    drop_unservable: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    stations_sheet: str | None = None,
    mcv_types_sheet: str | None = None,
    decimal: Literal["point", "comma", ".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    charge_unit: Literal["fraction", "percent"] | None = None,
    time_unit: Literal["minutes", "hours", "excel", "clock"] | None = None,
    distance_unit: DistanceUnit | None = None,
    travel_time_unit: Literal["minutes", "seconds", "hours"] | None = None,
) -> Instance:
    """Read an instance. Bad input raises `InputError`; remarks go to the `cocharge` logger.

    `source` is a bundled name, a DataFrame, an `Instance`, or the path of an instance file, a
    table (CSV, xlsx, JSON or GeoJSON), a GBFS feed, or a Schneider, Solomon or VRPLIB file.

    stations: a table of stations, in which id `0` or `depot`, or the kind `depot`, marks a depot.
    depot: (lat, lon), or (x, y) where the SEVs have those.
    mcv_types: a table of MCV types, or a list of them.
    where: the rows to keep, such as `{"status": ["free", "low"]}` or `["access!=private"]`.
    parameters: a mapping or a file that changes some, or `Parameters` to replace them all.
    columns: the heading of each field that is not recognised, such as `{"soc": "Level"}`.
    carry: columns to show on the drivers' sheets and in the stop list, such as `["Address"]`.
    start: the clock time at which the cycle starts, such as "22:00".
    merge_within: join SEVs that are within so many metres into one spot.
    distances: road distances: a matrix with ids on both edges, or a router's saved reply.
    travel_times: a matrix of driving times with ids on both edges.
    roads: an OpenStreetMap extract, from which distances and times are worked out.
    traffic: multiply all driving times by this.
    drop_unservable: leave out, and list, the SEVs that nothing can serve.

    The other options settle what a file leaves ambiguous. A `DoubtError` offers those it needs.
    """
    options = Options(
        columns=columns, merge_within=merge_within, encoding=encoding, sheet=sheet,
        stations_sheet=stations_sheet, mcv_types_sheet=mcv_types_sheet, decimal=decimal,
        date_order=date_order, charge_unit=charge_unit, time_unit=time_unit,
        distance_unit=distance_unit, travel_time_unit=travel_time_unit,
        carry=[carry] if isinstance(carry, str) else () if carry is None else carry,
    )  # fmt: skip
    ways = RoadSources(distances, travel_times, roads, traffic, drop_unservable)
    changes = load_parameters(parameters, encoding=options.encoding)
    cycle = Cycle(changes.get("horizon_min", Parameters().horizon_min))
    if start is not None:
        cycle.clock, cycle.stamp = parse_start(start)
    context = Context(options, changes, cycle, RowFilter(where), has_matrix=distances is not None)
    context.has_times = any(way is not None for way in (distances, travel_times, roads))
    context.near = place_in_degrees(depot)
    reader = Reader(context)

    with gathering(), ExitStack() as named:
        with _collector_paused():
            draft = reader.draft(source)
            named.enter_context(naming(draft.source))
            _add_other_tables(draft, reader, stations, depot, mcv_types)
        new_places = stations is not None or depot is not None or bool(draft.depot_tables)
        cars = list(draft.sevs)
        ways.read_matrices(draft, options, changes, new_places)
        instance = draft.finish(changes)

        if draft.from_fleet or new_places:
            _note_likely_mistakes(instance)
        if options.merge_within:
            instance = merge_spots(instance, options.merge_within)
        elif merge_within is None and (draft.from_fleet or instance.is_geographic):
            hint_at_merging(instance)
        return _without_the_lost(ways.routed(instance), draft, cars, drop_unservable)


def find_doubts(source: PathLike | pd.DataFrame | Instance, **options: Any) -> list[Doubt]:
    """The doubts that `load` has with these options: those that stop it, and its warnings."""
    with suppress(DoubtError), gathering() as doubts:
        load(source, **options)
    return doubts


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A long table makes many objects that all stay, and each scan of them adds to the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _add_other_tables(
    draft: Draft, reader: Reader, stations: Any, depot: Any, mcv_types: Any
) -> None:
    context, options = reader.context, reader.context.options
    if depot is not None:
        like = next(iter([*draft.sevs, *draft.stations, *draft.known_depots]), None)
        with naming("--depot"):
            draft.given_depot = parse_depot(depot, like.axes if like else (), draft.km_per_unit)
    context.fleet, context.near = draft, next(iter(draft.sevs), context.near)
    cycle = context.cycle
    cycle.horizon_min = context.rules.horizon_min
    if cycle.clock is None and draft.start_time is not None:
        cycle.clock = parse_start(draft.start_time)[0]

    reader.add_stations(draft, stations)
    reader.add_types(draft, mcv_types)
    reader.add_depots(draft)
    stop_if_in_doubt()
    reader.note_unread_sheets()
    context.where.require_applied()
    context.carrier.require_found()
    for_tables = _FOR_TABLES if reader.feed else (*_FOR_TABLES, "charge_unit")
    idle = [name for name in for_tables if getattr(options, name)]
    if idle and not context.read_a_table:
        note(f"no table was read, so these have no effect: {', '.join(idle)}")
    _set_start(draft, cycle)
    settle_depots(draft, cycle.horizon_min)
    if context.has_matrix:
        draft.keep_positions_only_if_complete()
    _require_depot_and_like_positions(draft)


def _set_start(draft: Draft, cycle: Cycle) -> None:
    if cycle.clock is None:
        return
    if draft.start_time not in (None, clock_text(cycle.clock)):
        note(
            f"was saved with the start {draft.start_time}; its windows are "
            "minutes of the cycle, so they move with --start"
        )
    draft.start_time = clock_text(cycle.clock)


def _require_depot_and_like_positions(draft: Draft) -> None:
    if draft.depot is None:
        raise InputError(
            "has no depot; give --depot LAT,LON, or --stations with a row whose id is depot or 0"
        )
    kinds: dict[str, Sequence[Place]] = {
        "depot": [draft.depot],
        "stations": draft.stations,
        "SEVs": draft.sevs,
        "further depots": draft.depots,
    }
    axes = {kind: " and ".join(places[0].axes) for kind, places in kinds.items() if places}
    if len(set(axes.values())) > 1:
        found = ", ".join(f"{names or 'none'} for the {kind}" for kind, names in axes.items())
        raise InputError(
            f"positions must be of one kind, but are {found}; "
            "if x and y are degrees, give --column lon=x --column lat=y"
        )


def _note_likely_mistakes(instance: Instance) -> None:
    note_outliers(instance)
    horizon = instance.parameters.horizon_min
    if late := [repr(sev.id) for sev in instance.planned if sev.earliest > horizon]:
        note(
            f"the cycle ends at minute {horizon:g}, before the window opens for SEV "
            f"{some(late)}; check --start and --set horizon_min"
        )
    if not instance.stations:
        note("there are no stations, so no transfers; --stations FILE adds them")


def _without_the_lost(
    instance: Instance, draft: Draft, cars: list[Sev], drop_unservable: bool
) -> Instance:
    """Drop the SEVs that are booked or unservable, and record each that was left out."""
    threshold, reasons = instance.parameters.soc_threshold, draft.left_out
    for car in (car for car in cars if car.id not in instance.sev_number):
        reasons[car.id] = "off the roads" if car.soc < threshold else "needs no charge"
    if draft.booked_from:
        instance = with_bookings(instance, draft.booked_from)
        reasons = dict.fromkeys(draft.booked_from, "booked too soon to finish charging") | reasons
    if drop_unservable:
        from instances.solving.unservable import unservable

        lost: dict[str, str] = {}
        # With a distance matrix, the only way to one SEV may have been through another.
        while found := unservable(instance):
            lost |= found
            instance = instance.with_sevs(sev.id for sev in instance.sevs if sev.id not in found)
        if lost:
            lines = "".join(f"\n  SEV {label!r}: {reason}" for label, reason in lost.items())
            note(f"left out {len(lost)} that nothing can serve:{lines}")
            record = f"Left out as unservable: {', '.join(lost)}."
            instance = instance.replace(description=f"{instance.description} {record}".strip())
            reasons |= {label: f"unservable: {reason}" for label, reason in lost.items()}
    gone = [LeftOut(id=k, reason=why) for k, why in reasons.items() if k not in instance.sev_number]
    return instance.replace(left_out=gone) if gone else instance
