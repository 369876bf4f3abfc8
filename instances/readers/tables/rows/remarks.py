"""Rows that are no data: comments, totals and footnotes. And rows of the wrong length."""

import math
import re

from instances.errors import InputError
from instances.readers.messages import note, some
from instances.readers.tables.columns.ids import label_rows
from instances.readers.tables.grid import MergedCell, Row
from instances.readers.tables.headings import heading_key
from instances.readers.tables.rows.screening import hidden, leave_out
from instances.readers.tables.table import PAIRS, Table

_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean", "合计", "总计", "summe"}


def open_rows(table: Table) -> range:
    """The rows of a table that has only one kind, and no filters."""
    drop_remarks(table)
    label_rows(table)
    leave_out(table, hidden(table, range(len(table.rows))))
    _require_rows(table)
    return range(len(table.rows))


def _require_rows(table: Table) -> None:
    if not table.rows:
        raise InputError("has a header but no rows")


def drop_remarks(table: Table) -> None:
    """Set aside comments, totals, footnotes and repeats of the header. Flag ragged rows."""
    if table.grid.header is not None:
        return _require_rows(table)
    header = list(filter(None, table.header))
    kept: list[Row] = []
    skipped = []
    full = (row.number for row in reversed(table.rows) if sum(map(bool, row.cells)) > 1)
    last_full = next(full, math.inf)
    for row in table.rows:
        filled = list(filter(None, row.cells))
        if all(isinstance(cell, MergedCell) for cell in filled):
            continue
        if filled == header or _is_remark(
            table, row, filled, below_table=row.number > last_full + 1
        ):
            skipped.append(row.number)
        else:
            kept.append(row)
    table.rows = kept
    if skipped:
        note(f"skipped as a remark, a total or a heading: row {some(skipped)}")
    _require_rows(table)
    if table.grid.delimiter is not None:
        _flag_ragged_rows(table)


def _is_remark(table: Table, row: Row, filled: list[str], below_table: bool) -> bool:
    if not "".join(filled).strip("-–—`=*_"):
        return True
    if len(filled) == 1 and len(table.header) > 1 and (below_table or filled[0][0] == "#"):
        return True
    axis = table.columns.get("lat", table.columns.get("x"))
    if axis is None and heading_key(filled[0]) in _SUMMARIES:
        pair = [k for field, k in table.columns.items() if field in PAIRS]
        return "count" in table.columns or any(not any(row.cells[k : k + 1]) for k in pair)
    if axis is None or not (filled[0].startswith("# ") or heading_key(filled[0]) in _SUMMARIES):
        return False
    own = _rough_number(row.cells[axis]) if axis < len(row.cells) else None
    if own is None or row not in table.rows[-3:]:
        return own is None
    # A station may well be called Total, so a position must be the sum or the mean of the rest.
    rest = [
        value
        for other, cell in zip(table.rows, table.column(axis), strict=True)
        if heading_key(other.cells[0]) not in _SUMMARIES and (value := _rough_number(cell))
    ]
    divisor = len(rest) if heading_key(filled[0]) in ("average", "mean") else 1
    slack = 1e-3 if len(rest) > 1 or "soc" in table.columns else 0  # a lone station's neighbour
    return bool(rest) and math.isclose(own, sum(rest) / divisor, rel_tol=slack)


def _flag_ragged_rows(table: Table) -> None:
    width = len(table.header)
    if "latest" in table.columns:  # the second column of a spanning heading may have no cell
        width = max(width, table.columns["latest"] + 1)
    needed = max(table.columns.values(), default=0) + 1
    short = [k for k, row in enumerate(table.rows) if len(row.cells) < needed]
    for k, row in enumerate(table.rows):
        if any(row.cells[width:]):
            table.fault(
                k, "", f"has {len(row.cells)} cells, but the header has {width}; "
                f"a value that holds {table.grid.delimiter!r} needs quotation marks",
            )  # fmt: skip
    *others, count = (len(row.cells) for row in table.rows)
    if table.grid.ends_mid_line and count < width <= min(others, default=width):
        table.fault(-1, "", f"the file ends after {count} of {width} cells, as if cut short")
    elif short:
        numbers = some([table.rows[k].number for k in short])
        note(f"fewer cells than headings, so the last are empty: row {numbers}")


def _rough_number(cell: str) -> float | None:
    found = re.search(r"-?[0-9]+([.,][0-9]+)?", cell)
    return float(found[0].replace(",", ".")) if found else None
