"""Rows of text cells, from delimited text, a workbook or a DataFrame."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from instances.errors import InputError
from instances.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from instances.readers.messages import require_at_most
from instances.readers.tables.headings import recognised

HEADER_WITHIN = 30  # rows of titles that may stand above the header
MAX_COLUMNS = 16_384  # as in a spreadsheet
_HEADER_CELLS = 10_000  # a search for the header stops after so many that are filled
_DELIMITERS = ",;\t|"
_FIRST_DAYS = (date(1900, 1, 1), date(1904, 1, 2))
_NUMBERS = (float, int, Real)  # `Real` last, as it is far slower to test
_PADDING = " \t\n\xa0\u202f\u3000\u200b\u200e\u200f\ufeff"


class NumberCell(str):
    """A cell that was stored as a number, so that its point is surely a decimal point."""


class MergedCell(str):
    """Text that stands in a cell above, which is merged over this one."""


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty."""

    source: str
    rows: list[Row]
    delimiter: str | None = None  # None unless it was text
    ends_mid_line: bool = False
    sheet: str | None = None
    header: int | None = None  # its position in `rows`, where the format says so
    hidden_rows: frozenset[int] = frozenset()  # by number
    hidden_columns: tuple[range, ...] = ()
    counts_from_zero: bool = False  # so that the id 0 marks no depot


@dataclass
class Book:
    """The tables of one source, by name. Each is read when it is first asked for."""

    sheets: Mapping[str, Callable[[], Grid]]
    visible: Sequence[str]
    nested: Sequence[str] = ()  # lists within the records of others
    max_cells: int = MAX_TABLE_CELLS  # of one table
    _grids: dict[str, Grid] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid) -> Self:
        return cls({"": lambda: grid}, [""], max_cells=sys.maxsize)

    @property
    def has_names(self) -> bool:
        return "" not in self.sheets

    def filled(self, names: Iterable[str]) -> list[Grid]:
        """Those of the sheets that are not empty."""
        grids = (self._grids.get(n) or self._grids.setdefault(n, self.sheets[n]()) for n in names)
        kept, cells = [], 0
        for grid in grids:
            if (cells := cells + sum(len(row.cells) for row in grid.rows)) > 3 * self.max_cells:
                raise InputError(f"its tables have over {3 * self.max_cells:,} cells in all")
            kept.append(grid)
        return [grid for grid in kept if grid.rows]

    def named(self, wanted: str) -> Grid:
        names = [name for name in self.sheets if name.strip().lower() == wanted.strip().lower()]
        if not names:
            listed = ", ".join(map(repr, islice(self.sheets, 20)))
            raise InputError(f"has no sheet {wanted!r}; its sheets are {listed}")
        if not (grids := self.filled(names)):
            raise InputError(f"sheet {wanted!r} is empty")
        return grids[0]


def header_candidates(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    """The first rows' cells. Of a very wide table there are fewer, so that it is read quickly."""
    cells = 0
    for row in islice(rows, HEADER_WITHIN):
        yield row[:MAX_COLUMNS]
        if (cells := cells + len(row) - row.count("")) > _HEADER_CELLS:
            return


def filled_rows(rows: Iterable[Row], max_cells: int) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        require_at_most(len(row.cells), MAX_COLUMNS, "columns")
        cells += len(row.cells)
        if any(row.cells):
            kept.append(row)
        if len(kept) > MAX_TABLE_ROWS:
            raise InputError(f"has more rows than the limit of {MAX_TABLE_ROWS:,}")
        if cells > max_cells:
            raise InputError(f"has more cells than the limit of {max_cells:,}")
    return kept


def text_grid(text: str, source: str, max_cells: int = MAX_TABLE_CELLS) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.I):  # Excel's own hint
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
    if delimiter in ' "':
        raise InputError(f"row 1: {delimiter!r} cannot separate the columns")
    # The parser builds a whole row before its cells can be counted. Some marks may be in quotes.
    if text.count(delimiter) + text.count("\n") > max_cells + MAX_TABLE_CELLS:
        raise InputError(f"has more cells than the limit of {max_cells:,}")
    # Padding after a closing quote is harmless, but a strict parser would stop at it.
    if '" ' in text:
        text = re.sub(rf'(?<!")" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    rows = filled_rows(_split(text, delimiter, strict=True), max_cells)
    return Grid(source, rows, delimiter, ends_mid_line=not text.endswith("\n"))


def _split(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    number = 1
    try:
        for cells in reader:
            yield Row(number, [cell.strip(_PADDING) for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"row {number}: a quotation mark is misplaced or never closed, "
                f"or the file is cut short ({error})"
            ) from None


def _fit(text: str, delimiter: str) -> tuple[int, int, int]:
    """The right delimiter uncovers known headings, and gives rows of one width."""
    filled = (row.cells for row in _split(text[: 2**20], delimiter, strict=False) if any(row.cells))
    rows = list(islice(filled, 2 * HEADER_WITHIN))
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    known = max((recognised(cells) for cells in header_candidates(rows)), default=0)
    return known if known > 1 else 0, count, width


def cell_text(value: Any) -> str:
    """A workbook's or a DataFrame's value, as a CSV file would hold it."""
    if value is None or isinstance(value, str):
        # JSON can hold half a character, which no message or file could.
        return (value or "").strip(_PADDING).encode(errors="replace").decode()
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, _NUMBERS):
        return NumberCell(str(value).removesuffix(".0"))
    if isinstance(value, datetime) and value.date() in _FIRST_DAYS:
        # A time of 24:00 or later, which a spreadsheet stores as its first day.
        value = timedelta(days=1, hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return str(value)


def is_frame(source: Any) -> bool:
    """Whether it is a pandas DataFrame, found without loading pandas."""
    kinds = type(source).__mro__
    return any(k.__name__ == "DataFrame" and k.__module__.startswith("pandas") for k in kinds)


def frame_grid(frame: Any, source: str, max_cells: int = MAX_TABLE_CELLS) -> Grid:
    """The index comes first, unless it is the default one. Rows are numbered from 1."""
    import pandas as pd

    require_at_most(len(frame.columns), MAX_COLUMNS, "columns")
    if frame.size > max_cells:
        raise InputError(f"has more cells than the limit of {max_cells:,}")
    parts = [frame]
    index = frame.index
    if any(index.names) or not index.equals(pd.RangeIndex(len(frame))):
        taken = set(map(cell_text, frame.columns)) - {""}
        parts[:0] = [
            pd.Series(index.get_level_values(k)).to_frame(cell_text(name))
            for k, name in enumerate(index.names)
            if cell_text(name) not in taken
        ]
    header = [re.sub(r"^Unnamed: \d+$", "", cell_text(n)) for part in parts for n in part.columns]
    body = np.hstack([_values(part) for part in parts]).tolist()
    rows = (Row(k, list(map(cell_text, cells))) for k, cells in enumerate([header, *body]))
    return Grid(source, filled_rows(rows, 2 * max_cells))


def _values(frame: Any) -> np.ndarray:
    """As Python's own objects, with None for each gap."""
    values = frame.astype(object).to_numpy(copy=True)
    for k in np.flatnonzero([str(kind).lower() == "float32" for kind in frame.dtypes]):
        # Or 0.27 would widen to 0.27000001072883606.
        values[:, k] = frame.iloc[:, k].to_numpy("float32", na_value=0).astype(str).astype(float)
    values[frame.isna().to_numpy(dtype=bool)] = None
    return values
