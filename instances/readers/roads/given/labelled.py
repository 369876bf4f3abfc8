"""A matrix with ids on both edges: each row is from a place, and each column is to one."""

import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import numpy as np

from instances.distances import Floats
from instances.doubts import Ambiguous
from instances.errors import InputError
from instances.limits import MAX_MATRIX_PLACES
from instances.places import Site
from instances.readers.draft import DEPOT_IDS
from instances.readers.messages import note, raise_any, raise_cells, some
from instances.readers.options import Options
from instances.readers.roads.coverage import Places
from instances.readers.roads.given.checks import TIMES, Given, Measure, other_measure
from instances.readers.tables.formats.number_formats import as_duration
from instances.readers.tables.grid import HEADER_WITHIN, Book, Grid, Row
from instances.readers.tables.headings import unit_named
from instances.readers.tables.numerals import (
    decimal_marks,
    is_blank,
    parse_number,
    settle_mark,
    unguarded,
)
from instances.readers.tables.sources import choose_sheet
from instances.spelling import unspelt

MAX_CELLS = (MAX_MATRIX_PLACES + HEADER_WITHIN) ** 2

_NO_WAY = ("inf", "+inf", "infinity", "nan", "∞")
_DURATION = re.compile(r"(\d{1,3}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_WORDS = {
    "distances": r"dist(ance)?s?|length|entfernung|distanz|距离",
    "times": r"(travel|drive|driving)?times?|durations?|(fahr)?zeit(en)?|dauer|durée|时间",
}
# What a cell may look like in a matrix of the other measure.
_WITH_UNIT = re.compile(r"[\d.,]+ ?([^\W\d]+)")


def read_labelled(
    book: Book, measure: Measure, places: Places, source: str, options: Options, depot: Site | None
) -> Given:
    labels = _Labels(places, depot)
    grid = _sheet(book, labels, measure)
    titles, header, rows = _edges(grid, labels, measure)
    stated = _stated_unit(header[0], [*titles, grid.sheet or ""], measure)
    unit = getattr(options, measure.unit_keyword) or stated
    faults: list[str] = []
    columns = labels.locate(header[1:], "column", faults)
    lines = labels.locate([row.cells[0] for row in rows], "row", faults)
    raise_any(faults)
    numbers = sorted(columns.keys() & lines.keys())
    cells = [[rows[lines[i]].cells[1 + columns[j]] for j in numbers] for i in numbers]
    legs = [(rows[lines[k]].number, places.names[k]) for k in numbers]
    values, unit = _values(cells, legs, measure, unit, options.decimal, grid.delimiter)
    if extra := sorted({*range(len(header) - 1)} - {*columns.values()}):
        note(f"ignored, as not in the instance: {some(repr(header[1 + k]) for k in extra)}")
    return Given(measure, values, np.array(numbers), source, unit)


def _without_margin(grid: Grid) -> Grid:
    """A sheet's matrix may begin in column B or later."""
    margin = min((next(k for k, cell in enumerate(r.cells) if cell) for r in grid.rows), default=0)
    return replace(grid, rows=[Row(row.number, row.cells[margin:]) for row in grid.rows])


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.lower())


def _units_in(text: str) -> set[str | None]:
    """A single letter is a unit only at the end, as in `m`, `road (m)` or `time_s`."""
    words = _words(text)
    return {unit_named(word) for word in words if len(word) > 1 or word == words[-1]}


def _speaks_of(text: str, measure: Measure) -> bool:
    """Whether a heading names the measure, or one of its units."""
    named = any(re.fullmatch(_WORDS[measure.noun], word) for word in _words(text))
    return named or bool(_units_in(text) & measure.per.keys())


def _stated_unit(corner: str, titles: list[str], measure: Measure) -> str | None:
    """By the first heading that says what this is. A title with a number is about other things."""
    other = other_measure(measure)
    for text in (corner, *(title for title in titles if not re.search(r"\d", title))):
        if _speaks_of(text, measure):
            units = _units_in(text) & measure.per.keys()
            return units.pop() if len(units) == 1 else None
        if _speaks_of(text, other):
            raise InputError(
                f"holds {other.noun}, going by {text!r:.60}; give it as {other.option}, or write "
                f"{measure.base_unit} in its corner cell"
            )
    return None


def _sheet(book: Book, labels: "_Labels", measure: Measure) -> Grid:
    """One workbook may hold both matrices, told apart by their corner cells or their names."""
    other, remedy = other_measure(measure), "save the matrix as a file of its own"

    def fits(grid: Grid) -> bool:
        if (at := labels.header_position(grid := _without_margin(grid))) is None:
            return False
        headings = grid.rows[at].cells[0], grid.sheet or ""
        ours, theirs = (any(_speaks_of(h, m) for h in headings) for m in (measure, other))
        return ours or not theirs

    return _without_margin(choose_sheet(book, fits, f"a matrix of {measure.noun}", remedy))


class _Labels:
    """The ids by which a matrix may name each place."""

    def __init__(self, places: Places, depot: Site | None) -> None:
        self.places, self.names = places, places.names
        self.numbers: dict[str, list[int]] = {}
        for number in range(1, len(places)):
            label = places.ids[number]
            for key in (label, f"{places.kinds[number].lower()}:{label}"):
                self.numbers.setdefault(key, []).append(number)
        own = [] if depot is None else [depot.id]
        for label in (*DEPOT_IDS, *own):
            self.numbers.setdefault(label, [0])
        self.by_lower_case: dict[str, list[str]] = {}
        for label in self.numbers:
            self.by_lower_case.setdefault(label.lower(), []).append(label)

    def named(self, label: str) -> list[int]:
        """The places with that id. Letter case counts only where it tells two ids apart."""
        # As `--places csv` spells it, as a spreadsheet guards it, or as pandas writes a number.
        meanings = (unspelt(label), unguarded(label), re.sub(r"^(\d+)\.0$", r"\1", label))
        label = next((text for text in meanings if text.lower() in self.by_lower_case), label)
        alike = self.by_lower_case.get(label.lower(), [])
        return self.numbers.get(alike[0] if len(alike) == 1 else label, [])

    def header_position(self, grid: Grid) -> int | None:
        """The first row that is mostly ids, in a grid whose rows begin with ids too."""
        wanted = max(2, self.places.needed.sum() // 2)
        for k, row in enumerate(grid.rows[:HEADER_WITHIN]):
            below = {other.cells[0] for other in grid.rows[k + 1 :]}
            if sum(bool(cell in below or self.named(cell)) for cell in set(row.cells)) >= wanted:
                return k
        return None

    def locate(self, labels: list[str], edge: str, faults: list[str]) -> dict[int, int]:
        """For each place that one edge has, where it is along it."""
        at: dict[int, int] = {}
        shared = set()
        for k, label in enumerate(labels):
            numbers = self.named(label)
            if len(numbers) > 1:
                shared.update(numbers)
                faults.append(
                    f"{edge} {label!r:.60}: is the id of more than one place; write "
                    + " and ".join(f"{self.places.kinds[n].lower()}:{label:.60}" for n in numbers)
                )
            elif numbers and at.setdefault(numbers[0], k) != k:
                faults.append(
                    f"{edge} {label!r:.60}: duplicate {edge} for {self.names[numbers[0]]}"
                )
        needed = np.flatnonzero(self.places.needed)
        if missing := [self.names[k] for k in needed if k not in at and k not in shared]:
            hint = " (the depot's id is depot or 0)" * (0 not in at)
            hint += "; ids belong in the top row and the first column" * (len(at) < 2)
            faults.append(f"has no {edge} for {some(missing)}{hint}")
        return at


def _edges(grid: Grid, labels: _Labels, measure: Measure) -> tuple[list[str], list[str], list[Row]]:
    """The titles above, the corner cell with the ids along the top, and the rows below."""
    at = labels.header_position(grid)
    if at is None:
        raise InputError(
            "should be a matrix with ids along the top and down the side, but no row near the top "
            f"has the ids of {some(labels.names, 4)}"
        )
    header, rows = grid.rows[at].cells, grid.rows[at + 1 :]
    while not header[-1]:
        header = header[:-1]
    widths = [max(k for k, cell in enumerate(row.cells) if cell) + 1 for row in rows]
    if rows and Counter(widths).most_common(1)[0][0] == len(header) + 1 and header[0]:
        header = ["", *header]  # R writes no corner cell

    blank_diagonal = bool(rows) and rows[0].cells[1:2] == [""]

    def is_short(row: Row) -> bool:
        """In text an empty cell keeps its delimiter, so a short row has lost a cell somewhere."""
        lacking = len(header) - len(row.cells) if grid.delimiter else 0
        ends_on_diagonal = labels.named(row.cells[0]) == labels.named(header[-1])
        return lacking > (ends_on_diagonal and blank_diagonal)

    raise_any(
        f"row {row.number} (from {row.cells[0]!r:.60}): has {width - 1} {measure.noun}, "
        f"but there are {len(header) - 1} ids along the top"
        for row, width in zip(rows, widths, strict=True)
        # A lone cell is a remark.
        if width > len(header) or (is_short(row) and (width > 1 or labels.named(row.cells[0])))
    )
    padded = [Row(row.number, row.cells + [""] * (len(header) - len(row.cells))) for row in rows]
    return [" ".join(row.cells).strip() for row in grid.rows[:at]], header, padded


def _values(
    cells: list[list[str]],
    rows: list[tuple[int, str]],
    measure: Measure,
    unit: str | None,
    decimal: str | None,
    delimiter: str | None,
) -> tuple[Floats, str | None]:
    """The matrix, and its unit if that is known. `rows` has each one's line and place."""
    distinct = set().union(*cells)  # far fewer than the cells, so each is parsed once
    mark = settle_mark(decimal, delimiter, decimal_marks(distinct))
    scale = Decimal(str(measure.per[unit or measure.base_unit]))
    values, causes = {}, {}
    for cell in distinct:
        if is_blank(cell) or cell.lower() in _NO_WAY:
            values[cell] = np.inf
        elif measure is TIMES and (clock := _DURATION.fullmatch(as_duration(cell))):
            values[cell] = 60 * int(clock[1]) + int(clock[2]) + float(clock[3]) / 60
            unit = unit or "minutes"
        else:
            try:
                values[cell] = float(parse_number(cell, mark) * scale)
            except Ambiguous:
                raise
            except ValueError as error:
                _refuse_other_measure(cell, measure)
                values[cell], causes[cell] = np.nan, str(error)
    matrix = np.array([[values[cell] for cell in row] for row in cells])

    wrong = np.argwhere(np.isnan(matrix))
    faults = (
        f"row {rows[i][0]}, from {rows[i][1]} to {rows[j][1]}: {causes[cells[i][j]]}"
        for i, j in wrong
    )
    raise_cells(faults, len(wrong))
    return matrix, unit


def _refuse_other_measure(cell: str, measure: Measure) -> None:
    other, suffixed = other_measure(measure), _WITH_UNIT.fullmatch(cell)
    is_clock = other is TIMES and re.fullmatch(r"\d+(:\d\d){1,2}(\.\d+)?", cell)
    if is_clock or (suffixed and unit_named(suffixed[1]) in other.per):
        raise InputError(f"holds {other.noun}, such as {cell!r:.60}; give it as {other.option}")
