"""Opening a source that may be text, JSON, a workbook or a DataFrame, and choosing its sheet."""

import os
import re
from collections.abc import Callable
from typing import Any

from instances.doubts import Answer, doubt, stop_if_in_doubt
from instances.errors import InputError
from instances.limits import MAX_TABLE_CELLS
from instances.readers.files import decode, naming, read_bytes
from instances.readers.json_files import is_json, parse_any_json
from instances.readers.tables.formats.records import open_records
from instances.readers.tables.formats.workbook import is_workbook, open_workbook
from instances.readers.tables.grid import Book, Grid, frame_grid, is_frame, text_grid
from instances.readers.tables.table import some

Fits = Callable[[Grid], bool]


def source_name(source: Any, role: str = "") -> str:
    """How messages name a source. `role` tells one DataFrame from another."""
    if is_frame(source):
        return f"{role} DataFrame".strip()
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{role or 'source'}: should be a path or a pandas DataFrame, got {source!r:.60}"
        )
    if source == "":
        raise InputError(f"{role or 'source'}: the file's name is empty")
    return str(source)


def open_content(
    source: Any, name: str, encoding: str | None, max_cells: int = MAX_TABLE_CELLS
) -> str | Book:
    """A text file's text, or the sheets of a workbook or a DataFrame."""
    with naming(name):
        if is_frame(source):
            return Book.of(frame_grid(source, name, max_cells))
        data = read_bytes(source)
        if is_workbook(data):
            return open_workbook(data, name, max_cells)
        return decode(data, name, encoding)


def open_source(
    source: Any, name: str, encoding: str | None, max_cells: int = MAX_TABLE_CELLS
) -> str | list[Grid]:
    """Likewise, with each visible sheet read."""
    content = open_content(source, name, encoding, max_cells)
    with naming(name):
        return content if isinstance(content, str) else content.filled(content.visible)


def as_book(content: str | Book, name: str) -> Book:
    if isinstance(content, Book):
        return content
    if is_json(content):
        return open_records(parse_any_json(content), name)
    return Book.of(text_grid(content, name))


def choose_sheet(book: Book, fits: Fits, kind: str, remedy: str, wanted: str | None = None) -> Grid:
    """The `wanted` sheet, or else the one that fits. A list within records is a last resort.

    `remedy` is advice, or the keyword of `load` that names a sheet.
    """
    if not book.sheets:
        raise InputError(f"holds no list of records, but {kind} come from a table")
    if wanted is not None and book.has_names:
        return book.named(wanted)
    grids = book.filled(book.visible)
    if not any(map(fits, grids)):
        grids = list(filter(fits, book.filled(book.nested))) or grids
    return one_sheet(grids, fits, kind, remedy)


def one_sheet(grids: list[Grid], fits: Fits, kind: str, remedy: str) -> Grid:
    """The only sheet, or the only one that fits."""
    if not grids:
        raise InputError("is empty")
    fitting = grids if len(grids) == 1 else [grid for grid in grids if fits(grid)]
    if len(fitting) != 1:
        names = some([repr(grid.sheet) for grid in fitting or grids])
        count = "several sheets" if fitting else "no sheet"
        cause = f"has {count} with the headings of {kind}, among {names}"
        if not remedy.isidentifier():
            raise InputError(f"{cause}; {remedy}")
        answers = [Answer({remedy: grid.sheet}) for grid in (fitting or grids)[:8]]
        doubt(
            re.sub(", (sheet|list) .*", "", grids[0].source), f"{cause}. Which is meant?", answers
        )
        stop_if_in_doubt()
    return fitting[0]
