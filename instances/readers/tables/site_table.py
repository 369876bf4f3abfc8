"""A table of SEVs, of stations or of depots. One table may hold all three."""

from functools import partial

from instances.errors import InputError
from instances.limits import MAX_DEPOTS, MAX_SEVS, MAX_STATIONS
from instances.places import DEPOT, Place, Sev, Site, Station
from instances.readers.draft import DEPOT_IDS, Sites
from instances.readers.messages import note, require_at_most
from instances.readers.tables.columns.charge import level_columns, read_charge
from instances.readers.tables.columns.ids import keep_latest, label_rows, settle_ids
from instances.readers.tables.columns.positions import (
    km_per_unit,
    read_positions,
    settle_position_columns,
)
from instances.readers.tables.columns.quantities import read_quantities
from instances.readers.tables.columns.windows import (
    offer_hours,
    read_windows,
    settle_window_columns,
)
from instances.readers.tables.context import PLUG_FIELDS, SEVS, STATIONS, SUPPLY_FIELDS, Context
from instances.readers.tables.grid import Grid
from instances.readers.tables.headings import heading_key
from instances.readers.tables.mode_table import parse_mode
from instances.readers.tables.numerals import is_blank
from instances.readers.tables.rows.filters import tally
from instances.readers.tables.rows.plugs import read_plugs, station_keys
from instances.readers.tables.rows.reach import out_of_reach
from instances.readers.tables.rows.remarks import drop_remarks
from instances.readers.tables.rows.screening import Reason, leave_out, screen
from instances.readers.tables.rows.supply import read_supply
from instances.readers.tables.table import PAIRS, Table

_KINDS = (
    dict.fromkeys(("depot", "dépôt"), "depot")
    | dict.fromkeys(("station", "chargingstation", "charger"), "station")
    | dict.fromkeys(("sev", "car", "vehicle"), "SEV")
)
_MOTORWAY_KMH = 130


def read_sites(grid: Grid, usual: str, context: Context) -> Sites:
    """`usual` is the kind of a row that states none: SEV, station or depot."""
    options = context.options
    if context.has_matrix:  # the unit given is the matrix's, and x and y only draw the map
        options = options.replace(distance_unit="km")
    table = _open(grid, usual, context)
    if "timestamp" in table.columns:
        keep_latest(table, options.date_order)
    left_out = _screen(table, context)
    require_at_most(len(table.of("SEV")), MAX_SEVS, "SEVs")
    require_at_most(len(table.of("depot")), MAX_DEPOTS + 1, "depots")

    read_positions(table, options, context.near)
    if sevs := table.of("SEV"):
        table.read("mode", sevs, partial(parse_mode, hint="; --column mode= ignores this column"))
        for field in ("battery_kwh", "service_min", "skip_cost"):
            read_quantities(table, field, sevs, options.decimal)
        read_charge(table, sevs, options.charge_unit, context.rules.sev_battery_kwh)
    settle_ids(table, usual)
    if len(set(station_keys(table).values())) > MAX_STATIONS:
        leave_out(table, _out_of_reach(table, context))

    read_windows(table, context.cycle, options)
    if stations := table.of("station"):
        rows_by_station = read_plugs(table, stations, options.decimal)
        read_supply(table, rows_by_station, context)
        stations = [own[0] for own in rows_by_station]
        offer_hours(table, stations)
        require_at_most(len(stations), MAX_STATIONS, "stations")

    sites = Sites(
        table.source,
        sevs=table.records(Sev, table.of("SEV")),
        stations=table.records(Station, stations),
        depots=table.records(Site, table.of("depot")),
        km_per_unit=km_per_unit(table, options.distance_unit),
        left_out=left_out,
        details=list(
            context.carrier.details(table, [*table.of("SEV"), *stations, *table.of("depot")])
        ),
    )
    table.finish()
    return sites


def _screen(table: Table, context: Context) -> dict[str, str]:
    """Drop the rows that do not belong. Returns the reason for each such SEV, by its id."""
    reasons = screen(table, table.of("SEV"), "SEV", context.where)
    if reasons and len(reasons) == len(table.of("SEV")):
        causes = dict.fromkeys(
            f"{r.what} ({r.evidence})".removesuffix(" ()") for r in reasons.values()
        )
        raise InputError(f"every SEV is left out: {'; '.join(causes)}")
    left_out = {
        table.values[k]["id"] or f"row {table.rows[k].number}": reasons[k].about(table, k)
        for k in sorted(reasons)
    }
    leave_out(table, reasons | screen(table, table.of("station"), "station", context.where))
    return left_out


def _open(grid: Grid, usual: str, context: Context) -> Table:
    table = context.table(grid, SEVS if usual == "SEV" else STATIONS)
    if usual != "station" and "station" not in _stated_kinds(table):
        for field in (*PLUG_FIELDS, *SUPPLY_FIELDS):
            table.columns.pop(field, None)
    needed = settle_position_columns(table, optional=context.has_matrix)
    if "soc_kwh" in table.columns:
        table.columns["soc"] = table.columns.pop("soc_kwh")
    has_charge = usual != "SEV" or "soc" in {*table.columns, *table.chosen}
    if not has_charge and (likely := level_columns(table, range(len(table.rows)))):
        table.columns["soc"] = likely[0]  # until the user has answered, so that other doubts show
    table.require(needed + ["id"] * context.has_matrix + ["soc"] * (usual == "SEV"), f"{usual}s")
    settle_window_columns(table)
    drop_remarks(table)
    # Without an id column, an unnamed first one serves, unless it only counts from 0.
    if "id" not in {*table.columns, *table.chosen} and not table.header[0]:
        first = table.column(0)
        if all(first) and first != list(map(str, range(len(first)))):
            table.columns["id"] = 0
    label_rows(table, {"station": "F", "depot": "D"}.get(usual, ""))
    table.kinds = _kinds(table, [values["id"] for values in table.values], usual)
    return table


def _stated_kinds(table: Table) -> list[str | None]:
    kinds = {cell: _KINDS.get(heading_key(cell)) for cell in set(table.cells("kind"))}
    return [kinds[cell] for cell in table.cells("kind")]


def _kinds(table: Table, ids: list[str], usual: str) -> list[str]:
    """Whether each row is an SEV, a station or a depot."""
    stated = _stated_kinds(table)
    if not {"depot", "station"} & set(stated) and "kind" not in table.chosen:
        table.columns.pop("kind", None)  # some other `type`, such as the model of car
        stated = [None] * len(ids)
    cells = zip(table.cells("kind"), stated, strict=True)
    if unknown := [cell for cell, kind in cells if kind is None and not is_blank(cell)]:
        note(f"taken as {usual}s, for want of a known kind: {tally(unknown)}")
    if usual != "SEV":
        for k in (k for k, kind in enumerate(stated) if kind == "SEV"):
            table.fault(k, "", f"is an SEV, in the table of {usual}s")
        stated = [None if kind == "SEV" else kind for kind in stated]
    named = "depot" in stated or DEPOT in map(str.lower, ids) or table.grid.counts_from_zero
    kinds = []
    for label, kind, charge in zip(ids, stated, table.cells("soc"), strict=True):
        # A fleet may be numbered from 0, so a row with a charge stays a car.
        is_zero = (
            label in DEPOT_IDS
            and not (named or (kind and table.grid.header is not None))
            and is_blank(charge)
        )
        kinds.append("depot" if is_zero or label.lower() == DEPOT else kind or usual)
    return kinds


def _out_of_reach(table: Table, context: Context) -> dict[int, Reason]:
    fleet = context.fleet
    sevs = fleet.sevs if fleet else table.records(Sev, table.of("SEV"))
    depots: list[Place] = table.records(Site, table.of("depot"))
    depots += fleet.known_depots if fleet else filter(None, [context.near])
    rules = context.rules
    if context.has_times:
        rules = rules.replace(speed_kmh=max(rules.speed_kmh, _MOTORWAY_KMH))
    return out_of_reach(table, sevs, depots, rules)


def is_sev_table(grid: Grid, context: Context) -> bool:
    return bool(context.fields_in(grid, SEVS) & {"soc", "soc_kwh"})


def is_station_table(grid: Grid, context: Context) -> bool:
    has_position = context.fields_in(grid, STATIONS) & {"lat", "x", *PAIRS}
    return bool(has_position) and not is_sev_table(grid, context)
