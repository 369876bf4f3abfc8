"""Finding a grid's header, and a column in it."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice

from instances.errors import InputError
from instances.limits import MAX_TABLE_CELLS
from instances.readers.messages import require_at_most
from instances.readers.tables.grid import Grid, MergedCell, Row, header_candidates
from instances.readers.tables.headings import (
    CURRENCY,
    heading_key,
    meanings,
    name_and_unit,
    recognised,
    tails,
    unit_in,
)
from instances.readers.tables.numerals import is_blank


def header_position(grid: Grid, chosen: Mapping[str, str | None]) -> int:
    """The header is the first row with the most known headings."""
    named = {heading_key(heading) for heading in chosen.values() if heading} - {""}

    def score(cells: list[str]) -> tuple[int, int]:
        cells = [cell for cell in cells if not isinstance(cell, MergedCell)]
        known = recognised(cells) + len(named and named & set(map(heading_key, cells)))
        return (known, 0) if known > 1 else (0, sum(map(bool, cells)) > 1)

    if not grid.rows:
        raise InputError("is empty", grid.source)
    if grid.header is not None:
        return grid.header
    scores = [score(cells) for cells in header_candidates(row.cells for row in grid.rows)]
    return scores.index(max(scores))


def fields_in(grid: Grid, chosen: Mapping[str, str | None]) -> set[str]:
    """The fields that its headings could stand for."""
    header = grid.rows[header_position(grid, chosen)].cells
    named = {name for name, heading in chosen.items() if heading and column_named(header, heading)}
    return named | {meaning.field for heading in header for meaning in meanings(heading)}


def column_named(header: Sequence[str], heading: str) -> list[int]:
    """The columns with that heading, or whose path ends so, or the one numbered as in `#3`."""
    if re.fullmatch(r"#[0-9]{1,6}", heading) and 1 <= int(heading[1:]) <= len(header):
        return [int(heading[1:]) - 1]
    key = heading_key(heading) or None
    return (
        [k for k, cell in enumerate(header) if cell == heading.strip()]
        or [k for k, cell in enumerate(header) if heading_key(cell) == key]
        or [k for k, c in enumerate(header) if any(heading_key(t) == key for _, t in tails(c))]
    )


def split_at_header(grid: Grid, chosen: Mapping[str, str | None]) -> tuple[list[str], list[Row]]:
    """The headings, and the rows below them."""
    at = header_position(grid, chosen)
    header, rows = list(grid.rows[at].cells), grid.rows[at + 1 :]
    if grid.delimiter is None:  # a sheet's rows end at their last filled cell
        header += [""] * (max(len(row.cells) for row in grid.rows[at:]) - len(header))
    require_at_most(len(header) * len(rows), MAX_TABLE_CELLS, "cells")
    if grid.header is None and rows and (joined := _joined(header, rows[0].cells)) is not None:
        return [joined.get(k, heading) for k, heading in enumerate(header)], rows[1:]
    return header, rows


def _joined(header: list[str], below: list[str]) -> dict[int, str] | None:
    """New headings, if the next row holds their units, or the two halves of one that spans."""
    filled = {
        k: cell
        for k, cell in enumerate(below[: len(header)])
        if not (is_blank(cell) or isinstance(cell, MergedCell))
        and not CURRENCY.fullmatch(cell.strip("()[]"))
    }
    if not filled or any(below[len(header) :]):
        return None
    own = {k: name_and_unit(header[k])[1] for k in filled}
    if all(unit_in(cell) and own[k] in (None, unit_in(cell)) for k, cell in filled.items()):
        return {
            k: f"{header[k]} ({cell.strip('()[]')})"
            for k, cell in filled.items()
            if header[k] and own[k] is None
        }
    fields = [{meaning.field for meaning in meanings(cell)} for cell in islice(filled.values(), 3)]
    if len(fields) != 2 or "earliest" not in fields[0] or "latest" not in fields[1]:
        return None
    unit = own[min(filled)]
    return {
        k: f"{cell} ({unit})" if unit and not name_and_unit(cell)[1] else cell
        for k, cell in filled.items()
    }
