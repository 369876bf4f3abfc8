"""A table of MCV types."""

import re

from instances.errors import InputError
from instances.fleet import OVERRIDES, McvType
from instances.limits import MAX_MCV_TYPES
from instances.readers.messages import note, require_at_most, some
from instances.readers.tables.columns.quantities import read_quantities
from instances.readers.tables.columns.windows import read_windows, settle_window_columns
from instances.readers.tables.context import TYPES, Context
from instances.readers.tables.grid import Grid
from instances.readers.tables.header import header_position
from instances.readers.tables.numerals import unguarded
from instances.readers.tables.rows.remarks import open_rows

_NUMBERS = ("count", "start_kwh", *OVERRIDES)


def is_type_table(grid: Grid, context: Context) -> bool:
    found = context.fields_in(grid, TYPES)
    return "lat" not in found and "x" not in found and bool(found & {*_NUMBERS, "depot"})


def is_about_mcvs(grid: Grid) -> bool:
    """A sheet called "Vehicle types" may as well list the models of car, with their batteries."""
    header = list(filter(None, grid.rows[header_position(grid, {})].cells))
    if re.search("mcv|shift|parallel|depot", " ".join([grid.sheet or "", *header]), re.I):
        return True
    return all(heading in McvType.model_fields for heading in header)


def read_types(grid: Grid, context: Context) -> list[McvType]:
    """An empty cell leaves the type with the default, or with the parameter."""
    table = context.table(grid, TYPES)
    if {"lat", "x"} & context.fields_in(grid, TYPES) and "depot" not in table.columns:
        raise InputError(
            "has positions, which MCV types do not; a type names its depot in a column 'depot', "
            "and depots are rows of kind depot among the stations"
        )
    table.require([] if table.columns else ["id"], "MCV types")
    settle_window_columns(table)
    rows = open_rows(table)
    require_at_most(len(rows), MAX_MCV_TYPES, "MCV types")
    read_windows(table, context.cycle, context.options)
    table.read("depot", rows, unguarded)
    table.read("start_depot", rows, unguarded)
    for field in _NUMBERS:
        read_quantities(table, field, rows, context.options.decimal)
    types = table.records(McvType, rows)
    table.finish()
    if "count" in table.columns and (free := [repr(t.id) for t in types if t.count is None]):
        note(f"there is no count, and so no limit, for {some(free)}")
    horizon = context.cycle.horizon_min
    if idle := [repr(kind.id) for kind in types if kind.earliest >= horizon or kind.latest == 0]:
        note(
            f"the shift lies outside the cycle for {some(idle)}; "
            "check --start and --set horizon_min"
        )
    return types
