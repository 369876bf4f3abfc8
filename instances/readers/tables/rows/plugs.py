"""A station's plugs: from a column, or from its having a row for each."""

import re
from collections.abc import Hashable

from instances.readers.messages import note
from instances.readers.tables.columns.ids import position_of
from instances.readers.tables.columns.quantities import parse_quantity, read_quantities
from instances.readers.tables.columns.times import ENDS
from instances.readers.tables.headings import MEASURE
from instances.readers.tables.numerals import is_blank
from instances.readers.tables.table import Table

_NO_COUNT = re.compile(r"stat(e|us)\b|zone|floor|level|house|haus|street|code|version|^$")


def read_plugs(table: Table, rows: list[int], decimal: str | None) -> list[list[int]]:
    """Returns the rows of each station. The first then has its plugs."""
    is_wanted = table.chosen.get("plugs", True)
    read_quantities(table, "plugs", rows, decimal)
    if is_wanted and "plugs" not in table.columns:
        _add_up_kinds(table, rows)
    stations = _rows_by_station(table, rows)
    if is_wanted and (len(stations) < len(rows) or "plug_id" in table.columns):
        plug_ids = table.cells("plug_id")
        for own in stations:
            # The connectors of one plug cannot be used at once.
            distinct = {plug_ids[k] or k: table.values[k].get("plugs") for k in own}
            table.values[own[0]]["plugs"] = _total(list(distinct.values()))
        if "plugs" not in table.columns:
            table.readings.setdefault("plugs", "a row for each")
    if is_wanted and "plugs" not in table.columns | table.readings:
        counts = [k for k, text, cells in table.unread(rows) if _could_count_plugs(text, cells)]
        table.do_without(
            "plugs", "every station takes any number of cars", table.offers("plugs", counts)
        )
    return stations


def _could_count_plugs(heading: str, cells: list[str]) -> bool:
    """In any language: small whole numbers that are no measure, no flag and no row's number."""
    if MEASURE.search(heading) or _NO_COUNT.search(heading):
        return False
    counts = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,2}", cell)]
    is_index = len(counts) > 3 and counts == sorted(set(counts))
    is_flag = max(counts, default=0) <= 1 and not re.search("num|count|point|plug", heading)
    return len(counts) == len(cells) and not is_index and not is_flag


def _add_up_kinds(table: Table, rows: list[int]) -> None:
    if columns := list(table.candidates("plugs_of_a_kind")):
        table.also_used.update(columns)
        table.readings["plugs"] = " + ".join(repr(table.header[column]) for column in columns)
        table.tentative.add("plugs")
    for cells in map(table.column, columns):
        for k in (k for k in rows if not is_blank(cells[k])):
            try:
                if (count := parse_quantity(cells[k], "plugs", ".")) is not None:
                    table.values[k]["plugs"] = table.values[k].get("plugs", 0) + count
            except ValueError as error:
                table.fault(k, "plugs", error)


def station_keys(table: Table) -> dict[int, Hashable]:
    """Rows with one id and position are one station. Plugs with no such id must share hours."""
    by_id = "id" in table.columns or "plug_id" not in table.columns
    labels = [values["id"] for values in table.values] if by_id else table.cells("window")
    return {k: (labels[k], position_of(table, k)) for k in table.of("station")}


def _rows_by_station(table: Table, rows: list[int]) -> list[list[int]]:
    keys, groups = station_keys(table), dict[Hashable, list[int]]()
    for k in rows:
        own = groups.setdefault(keys[k], [])
        own.append(k)
        if any(table.values[k][end] != table.values[own[0]][end] for end in ENDS):
            number = table.rows[own[0]].number
            table.fault(k, "id", f"duplicate of row {number}, but with other hours")
    if len(groups) < len(rows):
        note(
            f"rows with one id and position are plugs of one station, "
            f"so {len(rows):,} rows give {len(groups):,}"
        )
    return list(groups.values())


def _total(stated: list[float | None]) -> float:
    """Rows state their own plugs, unless each repeats one number that could be the station's."""
    if stated[0] is not None and len(set(stated)) == 1 and stated[0] >= len(stated):
        return stated[0]
    return sum(1 if plugs is None else plugs for plugs in stated)
