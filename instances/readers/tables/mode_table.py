"""Modes, from the cells of a table or from a mapping."""

from collections.abc import Mapping
from typing import Any, get_args

from instances.errors import InputError
from instances.places import Mode
from instances.readers.messages import raise_any
from instances.readers.tables.grid import Grid
from instances.readers.tables.header import fields_in
from instances.readers.tables.rows.remarks import open_rows
from instances.readers.tables.table import Table

_MODES: dict[str, Mode] = {mode: mode for mode in get_args(Mode)} | {"skip": "skipped"}


def parse_mode(cell: str, hint: str = "") -> Mode:
    if cell.lower() not in _MODES:
        expected = "mobile, fixed or empty (or skipped, with a skip cost)"
        raise ValueError(f"should be {expected}, got {cell!r:.60}{hint}")
    return _MODES[cell.lower()]


def is_mode_table(grid: Grid) -> bool:
    return "mode" in fields_in(grid, {})


def modes_from_table(grid: Grid) -> dict[str, Mode]:
    if [cell.lower() in _MODES for cell in grid.rows[0].cells] == [False, True]:
        grid = Grid(grid.source, [grid.rows[0]._replace(cells=["id", "mode"]), *grid.rows])
    table = Table(grid, ("id", "mode"), {})
    if table.columns.keys() != {"id", "mode"}:
        raise InputError(f"needs the columns id and mode; {table.headings}")
    rows = open_rows(table)
    table.read("mode", rows, parse_mode)
    table.require_ids(rows)
    table.raise_faults()
    return {own["id"]: own["mode"] for own in table.values if "mode" in own}


def modes_from_mapping(modes: Mapping[Any, Any]) -> dict[str, Mode]:
    words = {str(label): str(mode).strip().lower() for label, mode in modes.items()}
    raise_any(
        f"SEV {label!r:.60}, mode: should be mobile or fixed (or skipped), got {word!r:.60}"
        for label, word in words.items()
        if word not in _MODES
    )
    return {label: _MODES[word] for label, word in words.items()}
