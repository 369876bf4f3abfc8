"""The sheets of an xlsx workbook, as its user sees them.

The XML is read here in one pass. Streamed by openpyxl, a sheet tells nothing of what is merged or
hidden, gives either its formulas or their results, and takes four times as long.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property, partial
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element, XMLPullParser

from instances.errors import InputError
from instances.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS
from instances.readers.messages import require_at_most
from instances.readers.tables.formats.number_formats import ASIAN_FORMATS, shown
from instances.readers.tables.grid import (
    MAX_COLUMNS,
    Book,
    Grid,
    MergedCell,
    Row,
    cell_text,
    filled_rows,
)

_TRUE = ("1", "true")
_CHUNK_BYTES = 2**16
_MAX_ITEM_BYTES = 16 * 2**20  # of XML that is held at once: a row, a text, or a small part whole
_MAX_ELEMENTS = MAX_FILE_BYTES // 10  # real cells take more than 10 bytes an element


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def open_workbook(data: bytes, source: str, max_cells: int) -> Book:
    sheets, visible = {}, []
    with _refusing_damage():
        workbook = _Workbook(zipfile.ZipFile(io.BytesIO(data)))
        for sheet in workbook.root.iterfind("{*}sheets/{*}sheet"):
            title = sheet.attrib["name"]
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            kind, path = workbook.parts[link]
            if kind == "worksheet":
                sheets[title] = partial(_grid, workbook, path, title, source, max_cells)
                visible += [title] * (sheet.get("state", "visible") == "visible")
    return Book(sheets, visible, max_cells=max_cells)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive or its XML can surface as almost any exception
        raise InputError(f"is a damaged or cut short workbook ({error!s:.80})") from None


class _Workbook:
    """What the sheets share."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
        self.archive = archive
        self.members = {_part_name(name): name for name in archive.namelist()}
        links = self._links("") if "_rels/.rels" in self.members else {}
        path = dict(links.values()).get("officeDocument", "")
        self.root = self._whole(path) if path.endswith(".xml") else Element("none")
        if not self.root.tag.endswith("workbook"):
            raise InputError("is a zip archive but not xlsx; unpack it, or save it as xlsx")
        self.parts = self._links(path)
        from_1904 = self._flag("workbookPr", "date1904")
        self.epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        # Programs that write formulas without computing them leave this for the spreadsheet.
        self.uncomputed = self._flag("calcPr", "fullCalcOnLoad")

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that the one at `path` refers to, by the link's id."""
        folder, name = posixpath.split(path)
        links = self._whole(posixpath.join(folder, "_rels", f"{name}.rels"))
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                _part_name(link.attrib["Target"], folder),
            )
            for link in links
        }

    def _flag(self, element: str, attribute: str) -> bool:
        return any(found.get(attribute) in _TRUE for found in self.root.iterfind("{*}" + element))

    def items(self, path: str, depth: int) -> Iterator[Element]:
        """A part's elements at that depth below its root. Each is let go once it is complete."""
        parser: Any = XMLPullParser(["start"])
        top, held, elements, items = Element("top"), 0, 0, 0
        with self.archive.open(self.members[path]) as file:
            while chunk := file.read(_CHUNK_BYTES):
                parser.feed(chunk)
                started = list(parser.read_events())
                if started and not len(top):
                    top.append(started[0][1])
                done = list(_completed(top, depth, is_open=True))
                held = 0 if done else held + len(chunk)
                elements, items = elements + len(started), items + len(done)
                if held > _MAX_ITEM_BYTES:
                    raise InputError(f"has a row or a text of over {_MAX_ITEM_BYTES // 2**20} MiB")
                if elements > _MAX_ELEMENTS or items > MAX_TABLE_CELLS:
                    raise InputError("has millions of empty cells or rows; delete them")
                yield from done
        parser.close()
        top.extend([] if len(top) else [next(parser.read_events())[1]])
        yield from _completed(top, depth, is_open=False)

    def _whole(self, path: str) -> Element:
        return next(self.items(path, 0))

    def _items_of(self, kind: str, depth: int) -> Iterable[Element]:
        path = dict(self.parts.values()).get(kind)
        return () if path is None else self.items(path, depth)

    @cached_property
    def strings(self) -> list[str]:
        return [_text(item) for item in self._items_of("sharedStrings", 1)]

    @cached_property
    def number_formats(self) -> dict[str, str]:
        """By a cell's style."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        styles = Element("styles")
        styles.extend([p for p in self._items_of("styles", 1) if p.tag.endswith(("Fmts", "Xfs"))])
        codes = {str(number): code for number, code in (BUILTIN_FORMATS | ASIAN_FORMATS).items()}
        for own in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[own.attrib["numFmtId"]] = own.attrib["formatCode"]
        used = styles.iterfind("{*}cellXfs/{*}xf")
        return {str(k): codes.get(style.get("numFmtId", "0"), "") for k, style in enumerate(used)}

    def value(self, cell: Element, stored: str) -> str:
        kind = cell.get("t", "n")
        if kind == "n":
            return shown(stored, self.number_formats.get(cell.get("s", "0"), ""), self.epoch)
        if kind == "s":
            return self.strings[int(stored)]
        return str(stored in _TRUE) if kind == "b" else _unescaped(stored)


def _part_name(name: str, folder: str = "") -> str:
    """Letter case does not count in a package, and some zip programs write backslashes."""
    path = posixpath.join(folder, unquote(name).replace("\\", "/"))
    return posixpath.normpath(path).lstrip("/").lower()


def _completed(parent: Element, depth: int, is_open: bool) -> Iterator[Element]:
    """Takes them out of the tree. The last child of an open element may still be growing."""
    closed = parent[:-1] if is_open else parent[:]
    del parent[: len(closed)]
    if depth == 0:
        yield from closed
        return
    for child in closed:
        yield from _completed(child, depth - 1, is_open=False)
    for child in parent:
        yield from _completed(child, depth - 1, is_open=True)


def _text(item: Element) -> str:
    """Of a string, which may come in runs of several fonts, and with a guide to its sound."""
    runs = (run for part in item for run in (part if part.tag.endswith("}r") else [part]))
    return _unescaped("".join(run.text or "" for run in runs if run.tag.endswith("}t")))


def _unescaped(text: str) -> str:
    """Any character may be written as _xHHHH_."""
    text = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return cell_text(text.replace("\r", ""))


class _Sheet:
    """One pass over a sheet. Its attributes are complete once `rows` has run out."""

    def __init__(self, workbook: _Workbook) -> None:
        self.workbook = workbook
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[range] = []
        self.merged: list[str] = []  # such as B2:B4
        self._zeros: list[tuple[list[str], int, str]] = []  # a row's cells, a column, its formula
        self._computed: set[int] = set()  # the columns in which some formula has another result

    def rows(self, path: str) -> Iterator[Row]:
        number = 0
        for element in self.workbook.items(path, 2):
            if element.tag.endswith("}row"):
                number = int(float(element.get("r", number + 1)))
                if element.get("hidden") in _TRUE:
                    self.hidden_rows.add(number)
                require_at_most(len(element), MAX_COLUMNS, f"cells in row {number}")
                if any(map(len, element)):
                    yield Row(number, self._cells(element))
            elif element.tag.endswith("}mergeCell"):
                self.merged.append(element.attrib["ref"])
            elif element.tag.endswith("}col") and element.get("hidden") in _TRUE:
                first, last = (int(element.attrib[end]) for end in ("min", "max"))
                self.hidden_columns.append(range(first - 1, last))
        # A program that computes nothing stores 0 for each result that it was not given.
        for cells, k, formula in self._zeros if self.workbook.uncomputed else ():
            if k not in self._computed:
                cells[k] = formula

    def _cells(self, row: Element) -> list[str]:
        """A formula gives its saved result. One without stays text, so never passes for a value."""
        cells: list[str] = []
        k = -1
        for cell in row:
            k = _column(cell.attrib["r"]) if "r" in cell.attrib else k + 1
            text, stored, formula = "", None, None
            for part in cell:
                if part.tag.endswith("}v") and part.text:
                    stored, text = part.text, self.workbook.value(cell, part.text)
                elif part.tag.endswith("}is"):
                    stored = text = _text(part)
                elif part.tag.endswith("}f"):
                    formula = f"={part.text or '…'}"  # a formula that is filled down has no text
            if formula and stored == "0":
                self._zeros.append((cells, k, formula))
            elif formula and (stored is not None or cell.get("t") == "str"):
                self._computed.add(k)
            elif formula:
                text = formula
            if text:  # formatting alone can stretch a row over thousands of empty cells
                cells += [""] * (k + 1 - len(cells))
                cells[k] = text
        return cells


def _column(reference: str) -> int:
    """From 0, of a reference such as AB12."""
    number = 0
    for letter in reference.rstrip("0123456789").strip("$").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    if not 0 < number <= 2 * MAX_COLUMNS:
        raise ValueError(f"no cell can be at {reference}")
    return number - 1


def _grid(workbook: _Workbook, path: str, title: str, source: str, max_cells: int) -> Grid:
    with _refusing_damage():
        sheet = _Sheet(workbook)
        rows = filled_rows(sheet.rows(path), max_cells)
        return Grid(
            f"{source}, sheet {title!r}",
            filled_rows(_with_merged_cells(rows, sheet.merged), max_cells),
            sheet=title,
            hidden_rows=frozenset(sheet.hidden_rows),
            hidden_columns=tuple(sheet.hidden_columns),
        )


def _with_merged_cells(rows: list[Row], areas: list[str]) -> Iterator[Row]:
    """A cell that is merged downwards holds for each of those rows."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for first, _, last in (area.partition(":") for area in areas):
        top, bottom = (int("".join(filter(str.isdecimal, end))) for end in (first, last or first))
        starts.setdefault(top, []).append((_column(first), bottom))
    running: dict[int, tuple[int, str]] = {}  # by column: the last row, and the value
    for row in rows:
        running = {k: merge for k, merge in running.items() if merge[0] >= row.number}
        for k, (_, text) in running.items():
            row.cells.extend([""] * (k + 1 - len(row.cells)))
            row.cells[k] = MergedCell(text) if type(text) is str else text
        for k, bottom in starts.get(row.number, ()):
            if k < len(row.cells):
                running[k] = bottom, row.cells[k]
        yield row
