"""A grid with its header found and its columns matched to fields."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from instances.doubts import Ambiguous, Answer, doubt
from instances.errors import InputError
from instances.readers.messages import note, raise_any, some
from instances.readers.tables.grid import Grid
from instances.readers.tables.header import column_named, split_at_header
from instances.readers.tables.headings import (
    HEADINGS,
    NESTED,
    TENTATIVE_FROM,
    but_for_its_unit,
    meanings,
    unit_of,
    words,
)
from instances.readers.tables.numerals import decimal_marks, is_ambiguous, is_blank, settle_mark
from instances.record import Record

Kind = TypeVar("Kind", bound=Record)

PAIRS = ("lat_lon", "lon_lat", "position")  # fields that hold both coordinates in one cell
# What tells a `location` of numbers from one that is an address.
_PAIR = re.compile(r"(?:[^(]{0,30}POINT ?Z? ?)?(?=.*\d[.,]\d|.*°)[\W\dNSEW]{5,100}", re.I)
_POSITION_KEY = re.compile("position|location|coord|gps|geo", re.I)
_SAMPLE = 50  # rows, by which to judge what a column could be


class Table:
    """Collects faults and doubts as its cells are read, so that a file's come out together.

    `chosen` gives the user's heading for a field; an empty one switches the field off.
    """

    def __init__(
        self, grid: Grid, fields: Sequence[str], chosen: Mapping[str, str | None], prefix: str = ""
    ) -> None:
        self.grid, self.source, self.chosen, self.prefix = grid, grid.source, chosen, prefix
        self.header, self.rows = split_at_header(grid, chosen)
        self.values: list[dict[str, Any]] = []  # for each row, the fields read so far
        self.kinds: list[str] = []  # for each row, such as SEV
        self.columns: dict[str, int] = {}
        self.readings: dict[str, str] = {}  # such as "percent", for the note on the columns
        self.faults: dict[tuple[int, str], str] = {}  # by row number and field
        self.also_used: set[int] = set()  # columns that were read, but are no field's own
        self.ranks: dict[str, int] = {}  # of the headings that were recognised; lower is better
        self.rivals: dict[str, list[int]] = {}  # the columns that could as well hold a field
        self.tentative: set[str] = set()  # fields whose cells are skipped if they cannot be read
        self._skipped: dict[tuple[int, str], str] = {}  # those cells, like `faults`
        self._remarks: dict[str, list[int]] = {}  # the numbers of the rows that each is about
        self.asked: set[str] = set()  # fields in doubt, whose faults may well be our own
        self._take_chosen()
        for field in (field for field in fields if field not in chosen):
            self._match(field)

    def _take_chosen(self) -> None:
        faults = []
        for field, heading in self.chosen.items():
            if heading and len(found := column_named(self.header, heading)) == 1:
                self.columns[field] = found[0]
            elif heading:
                cause = f"is the heading of columns {self.numbered(found)}; give one as '#N'"
                cause = cause if found else f"is no heading here; {self.headings}"
                faults.append(f"--column {self.prefix}{field}: {heading!r} {cause}")
        raise_any(faults)

    def _match(self, field: str) -> None:
        if not (ranks := self.candidates(field)):
            key = self._key(field)
            if odd := [k for k, h in enumerate(self.header) if key in but_for_its_unit(h)]:
                question = f"{field} cannot have the unit of {self.header[odd[0]]!r}"
                doubt(self.source, question, self.offers(field, odd), "the column is not read")
            return
        filled = {k: rank for k, rank in ranks.items() if self.is_filled(k)} or ranks
        self.ranks[field] = rank = min(filled.values())
        best = [k for k in filled if filled[k] == rank]
        if field == "soc":  # a `fuel` may be its kind rather than its level
            best = [k for k in best if re.search("[0-9]", "".join(self.column(k)))] or best
        elif field in ("lat", "lon") and rank >= NESTED and not self.prefix:
            # `destination.lat` is less nested than `status.location.lat`, but no likelier.
            placed = [k for k in filled if _POSITION_KEY.search(self.header[k])]
            best += [] if best[0] in placed else [k for k in placed if k not in best]
        self.columns[field] = best[0]
        if rank % NESTED >= TENTATIVE_FROM.get(self._key(field), NESTED):
            self.tentative.add(field)
        elif field != "kind" and any(self.column(best[0]) != self.column(k) for k in best[1:]):
            self.rivals[field] = best

    def _key(self, field: str) -> str:
        return self.prefix + field if self.prefix + field in HEADINGS else field

    def candidates(self, field: str) -> dict[int, int]:
        """The free columns that could hold a field, with their ranks. A hidden one comes last."""
        key = self._key(field)
        return {
            k: min(ranks) + 100 * NESTED * any(k in span for span in self.grid.hidden_columns)
            for k, heading in enumerate(self.header)
            if (ranks := [found.rank for found in meanings(heading) if found.field == key])
            and k not in self.columns.values()
            and (field not in PAIRS or any(map(_PAIR.fullmatch, self.column(k))))
        }

    def unread(self, rows: Sequence[int]) -> Iterator[tuple[int, str, list[str]]]:
        """Each visible column that nothing has read: its heading's words, and some filled cells."""
        used = {*self.columns.values(), *self.also_used}
        sample = [self.rows[k].cells for k in rows[:: 1 + len(rows) // _SAMPLE]]
        for k, heading in enumerate(self.header):
            if k not in used and not any(k in span for span in self.grid.hidden_columns):
                cells = [row[k] for row in sample if k < len(row) and not is_blank(row[k])]
                if cells:
                    yield k, words(heading), cells

    def require(self, needed: Iterable[str], kind: str) -> None:
        """Refuse a table that lacks a needed column."""
        if missing := [field for field in needed if field not in self.columns]:
            unknown = "" if self.columns else f"is not a table of {kind} that can be read: it "
            raise InputError(
                f"{unknown}has no column for {', '.join(missing)}; {self.headings}; "
                f"name one with --column {self.prefix}{missing[0]}=HEADING"
            )

    def numbered(self, columns: Sequence[int]) -> str:
        return some([f"#{k + 1} {self.header[k]!r}" for k in columns])

    @property
    def headings(self) -> str:
        return "the headings are " + some([repr(cell[:40]) for cell in self.header if cell], 20)

    def of(self, kind: str) -> list[int]:
        return [k for k, own in enumerate(self.kinds) if own == kind]

    def label(self, k: int) -> str:
        return f"{self.values[k]['id']!r:.60} in row {self.rows[k].number}"

    def column(self, k: int) -> list[str]:
        return [row.cells[k] if k < len(row.cells) else "" for row in self.rows]

    def is_filled(self, k: int) -> bool:
        return any(k < len(row.cells) and not is_blank(row.cells[k]) for row in self.rows)

    def cells(self, field: str) -> list[str]:
        """A cell for each row. All are empty if the table has no such column."""
        return self.column(self.columns[field]) if field in self.columns else [""] * len(self.rows)

    def heading(self, field: str) -> str:
        """For messages. A heading that spans two columns counts for both."""
        k = self.columns[field]
        if field == "latest" and not self.header[k] and self.columns.get("earliest") == k - 1:
            k -= 1
        return self.header[k] or f"#{k + 1}"

    def name(self, k: int) -> str:
        """By which an option can name a column."""
        heading = self.header[k]
        is_plain = (
            heading and self.header.count(heading) == 1 and not re.search("[=\n]|!$", heading)
        )
        return heading if is_plain else f"#{k + 1}"

    def unit(self, field: str) -> str | None:
        return unit_of(self.heading(field)) if field in self.columns else None

    def decimal_mark(self, given: str | None, *fields: str) -> str | None:
        """By which to read 1,234 in these fields: as they prove, or else as the table does."""
        cells = (cell for field in fields if field in self.columns for cell in self.cells(field))
        if given or not any(map(is_ambiguous, cells)):
            return given
        marks = {
            field: decimal_marks(self.cells(field), small=field in ("lat", "lon", "soc"))
            for field in self.columns
            if field not in ("id", "kind", "depot", "start_depot", "plug_id", *PAIRS)
        }
        own = set().union(*(marks.get(field, ()) for field in fields))
        return settle_mark(None, self.grid.delimiter, own, set().union(*marks.values()))

    def read(self, field: str, rows: Iterable[int], parse: Callable[[str], Any]) -> None:
        """Put the value of each filled cell in `values`. A `ValueError` is that cell's fault."""
        cells = self.cells(field)
        for k in (k for k in rows if not is_blank(cells[k])):
            try:
                self.values[k][field] = parse(cells[k])
            except ValueError as error:
                self.fault(k, field, error)

    def offers(self, field: str, columns: Sequence[int]) -> list[Answer]:
        """For each column, the option that reads it as `field`, and a few of its values."""
        filled = {k: [c for c in self.column(k) if not is_blank(c)] for k in columns[:8]}
        return [
            Answer({"columns": {self.prefix + field: self.name(k)}}, f"reads {sample(cells)}")
            for k, cells in filled.items()
        ]

    def ask(self, fields: Collection[str], question: str, answers: Iterable[Answer]) -> None:
        """A doubt that stops the run. Until it is answered, these fields have no faults."""
        if not self.asked.issuperset(fields):
            doubt(self.source, question, answers)
        self.asked.update(fields)

    def do_without(self, field: str, consequence: str, answers: list[Answer]) -> None:
        """Say what follows from a field's having no column. It is a doubt if one might serve."""
        self.readings[field] = f"no column, so {consequence}"
        if answers:
            none = Answer({"columns": {self.prefix + field: ""}}, "says that there is none")
            doubt(self.source, f"no column was read as {field}", [*answers, none], consequence)

    def fault(self, k: int, field: str, cause: str | ValueError, is_minor: bool = False) -> None:
        """Record the first fault of row `k`'s field. With no field, it is the row's only fault."""
        row = self.rows[k]
        if (row.number, "") in self.faults:
            return
        at = self.columns.get("id", len(row.cells))
        label = f" (id {row.cells[at]!r:.60})" if at < len(row.cells) and row.cells[at] else ""
        where = f"row {row.number}{label}" + (f", {field}" if field else "")
        if field in self.columns and self.heading(field).lower() != field:
            where += f" (column {self.heading(field)!r:.40})"
        if isinstance(cause, Ambiguous) and field not in self.tentative:
            option = cause.answers[0].arguments[0]  # one answer serves every such cell
            self.ask([option], f"{where}: {cause.question}", cause.answers)
            self.asked.add(field)
        found = self._skipped if is_minor or field in self.tentative else self.faults
        found.setdefault((row.number, field), f"{where}: {cause}")

    def remark(self, k: int, text: str) -> None:
        """One note will name all the rows of which this is said."""
        self._remarks.setdefault(text, []).append(self.rows[k].number)

    def leave_out(self, rows: Collection[int]) -> None:
        """Drop these rows with the faults of their cells."""
        gone = {self.rows[k].number for k in rows}
        for found in (self.faults, self._skipped):
            for place in [place for place in found if place[0] in gone and place[1]]:
                del found[place]
        kept = [k for k, row in enumerate(self.rows) if row.number not in gone]
        self.values, self.kinds = [self.values[k] for k in kept], [self.kinds[k] for k in kept]
        self.rows = [self.rows[k] for k in kept]

    def raise_faults(self) -> None:
        for field, columns in self.rivals.items():
            if field in self.columns:
                self.ask([field], f"which column is {field}?", self.offers(field, columns))
        places = [place for place in self.faults if place[1] not in self.asked]
        places.sort(key=lambda place: (place[0], place[1] != "id"))
        raise_any(self.faults[place] for place in places)

    def require_ids(self, rows: Iterable[int]) -> None:
        """Each of `rows` has an id of its own."""
        first: dict[str, int] = {}
        for k in rows:
            if not (label := self.values[k]["id"]):
                self.fault(k, "id", "is missing")
            elif first.setdefault(label, k) != k:
                self.fault(k, "id", f"duplicate of row {self.rows[first[label]].number}")

    def records(self, kind: type[Kind], rows: Sequence[int]) -> list[Kind]:
        """A validated record for each of `rows`. One with a fault is left out."""
        self.require_ids(rows)
        records = []
        for k in rows:
            try:
                records.append(kind(**self.values[k] | {"id": self.values[k]["id"] or "?"}))
            except InputError as error:
                for fault in error.faults:
                    name, _, message = fault.partition(": ")
                    self.fault(
                        k, *((name, message) if name in self.values[k] else ("latest", fault))
                    )
        return records

    def finish(self) -> None:
        """Raise the faults, or else say how the table was read."""
        for text, numbers in self._remarks.items():
            note(f"{text}: row {some(numbers)}")
        self.raise_faults()
        if not self.asked:
            note(f"read {self._summary()}")
        for field in sorted({field for _, field in self._skipped} - self.asked):
            faults = [text for (_, own), text in self._skipped.items() if own == field]
            count = f"{len(faults):,} rows, such as " if len(faults) > 1 else ""
            taken = "always open" if field == "window" else "empty"
            note(f"not read, so taken as {taken}: {count}{faults[0]}")

    def _summary(self) -> str:
        how = {field: f" ({text})" for field, text in self.readings.items()}
        parts = [f"{field}={self.heading(field)!r}{how.get(field, '')}" for field in self.columns]
        parts += [f"{field}: {self.readings[field]}" for field in how if field not in self.columns]
        used = {*self.columns.values(), *self.also_used}
        ignored = [
            repr(cell or f"#{k + 1}")
            for k, cell in enumerate(self.header)
            if k not in used and (cell or self.is_filled(k))
        ]
        return ", ".join(parts) + (f"; ignored {some(ignored, 12)}" if ignored else "")


def sample(cells: Sequence[str]) -> str:
    """The first few cells, for a doubt."""
    return ", ".join(repr(cell[:40])[1:-1] for cell in cells[:4]) + (", ..." if cells[4:] else "")
