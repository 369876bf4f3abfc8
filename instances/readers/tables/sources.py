"""Opening a source that may be text, JSON, a workbook or a DataFrame, and choosing its sheet."""

import os
from collections.abc import Callable
from typing import Any

from instances.doubts import Ambiguous
from instances.errors import InputError
from instances.limits import MAX_TABLE_CELLS
from instances.readers.files import decode, read_bytes
from instances.readers.json_files import is_json, parse_any_json
from instances.readers.messages import some
from instances.readers.tables.formats.records import open_records
from instances.readers.tables.formats.workbook import is_workbook, open_workbook
from instances.readers.tables.grid import Book, Grid, frame_grid, is_frame, text_grid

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
) -> Any:
    """Parsed JSON, any other text as it is, or the `Book` of a workbook or a DataFrame."""
    if is_frame(source):
        return Book.of(frame_grid(source, name, max_cells))
    data = read_bytes(source)
    if is_workbook(data):
        return open_workbook(data, name, max_cells)
    text = decode(data, name, encoding)
    return parse_any_json(text) if is_json(text) else text


def as_book(content: Any, name: str, max_cells: int = MAX_TABLE_CELLS) -> Book:
    if isinstance(content, str):
        return Book.of(text_grid(content, name, max_cells))
    return content if isinstance(content, Book) else open_records(content, name)


def choose_sheet(
    book: Book, fits: Fits, kind: str, remedy: str = "", wanted: str | None = None
) -> Grid:
    """The `wanted` sheet, or the only one, or the one that fits. A nested list is a last resort.

    `remedy` is advice, or the keyword of `load` that names a sheet.
    """
    if not book.sheets:
        raise InputError(f"holds no list of records, but {kind} come from a table")
    if wanted is not None and book.has_names:
        return book.named(wanted)
    grids = book.filled(book.visible)
    if book.nested and not any(map(fits, grids)):
        grids = list(filter(fits, book.filled(book.nested))) or grids
    if not grids:
        raise InputError("is empty")
    fitting = grids if len(grids) == 1 else list(filter(fits, grids))
    if len(fitting) == 1:
        return fitting[0]
    names = [str(grid.sheet) for grid in fitting or grids]
    count = "several sheets" if fitting else "no sheet"
    cause = f"has {count} with the headings of {kind}, among {some(map(repr, names))}"
    if remedy.isidentifier():
        raise Ambiguous(f"{cause}. Which is meant?", remedy, **dict.fromkeys(names[:8], ""))
    raise InputError(f"{cause}; {remedy or 'keep one such sheet'}")
