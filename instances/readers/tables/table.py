"""A grid with its header found and its columns matched to fields."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from instances.errors import InputError
from instances.notes import note
from instances.readers.tables.grid import Grid
from instances.readers.tables.header import column_named, split_at_header
from instances.readers.tables.headings import (
    HEADINGS,
    NESTED,
    TENTATIVE_FROM,
    but_for_its_unit,
    meanings,
    name_and_unit,
    tails,
)
from instances.readers.tables.numerals import (
    decimal_marks,
    is_ambiguous,
    is_blank,
    settle_mark,
    unguarded,
)
from instances.record import Record

Kind = TypeVar("Kind", bound=Record)

PAIRS = ("lat_lon", "lon_lat", "position")  # fields that hold both coordinates in one cell
# What tells a `location` of numbers from one that is an address.
_PAIR = re.compile(r"(?:[^(]{0,30}POINT ?Z? ?)?(?=.*\d[.,]\d|.*°)[\W\dNSEW]{5,100}", re.I)


def some(items: Sequence[object], most: int = 8) -> str:
    """A list for a message, cut to a readable length."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


class Table:
    """Collects faults as its cells are read, so that a file's faults come out together.

    `chosen` gives the user's heading for a field; an empty one switches the field off.
    """

    def __init__(
        self, grid: Grid, fields: Sequence[str], chosen: Mapping[str, str | None], prefix: str = ""
    ) -> None:
        self.grid, self.source, self.chosen, self.prefix = grid, grid.source, chosen, prefix
        self.header, self.rows = split_at_header(grid, chosen)
        self.columns: dict[str, int] = {}
        self.readings: dict[str, str] = {}  # such as "percent", for the note on the columns
        self.faults: dict[tuple[int, str], str] = {}  # by row number and field
        self.also_used: set[int] = set()  # columns that were read, but are no field's own
        self.ranks: dict[str, int] = {}  # of the headings that were recognised; lower is better
        self.tentative: set[str] = set()  # fields whose cells are skipped if they cannot be read
        self._doubts: dict[tuple[int, str], str] = {}  # those cells, like `faults`
        self._rivals: dict[str, list[int]] = {}  # the columns that fit a field equally well
        self._match(fields)

    def _match(self, fields: Sequence[str]) -> None:
        faults = []
        for field, heading in self.chosen.items():
            if heading and len(found := column_named(self.header, heading)) == 1:
                self.columns[field] = found[0]
            elif heading:
                cause = f"is the heading of columns {self._numbered(found)}; give one as '#N'"
                cause = cause if found else f"is no heading here; {self.headings}"
                faults.append(f"--column {self.prefix}{field}: {heading!r} {cause}")
        if faults:
            raise InputError(faults, self.source)
        for field in fields:
            if field not in self.chosen and (ranks := self.candidates(field)):
                filled = {k: rank for k, rank in ranks.items() if self.is_filled(k)} or ranks
                self.ranks[field] = rank = min(filled.values())
                best = [k for k in filled if filled[k] == rank]
                if field == "soc":  # a `fuel` may be its kind rather than its level
                    best = [k for k in best if re.search("[0-9]", "".join(self.column(k)))] or best
                self.columns[field] = best[0]
                if rank % NESTED >= TENTATIVE_FROM.get(self._key(field), NESTED):
                    self.tentative.add(field)
                elif field != "kind" and any(self._differ(best[0], k) for k in best[1:]):
                    self._rivals[field] = best
        for field in (f for f in fields if f not in self.columns and f not in self.chosen):
            for heading in (h for h in self.header if self._key(field) in but_for_its_unit(h)):
                note(
                    f"{self.source}: {heading!r} is not read, as {field} cannot have that unit; "
                    f"convert its values, or take them as they are with --column "
                    f"{self.prefix}{field}={heading!r}"
                )

    def _key(self, field: str) -> str:
        return self.prefix + field if self.prefix + field in HEADINGS else field

    def candidates(self, field: str) -> dict[int, int]:
        """The free columns that could hold a field, with their ranks. A hidden one comes last."""
        key = self._key(field)
        return {
            k: min(ranks) + 100 * NESTED * any(k in span for span in self.grid.hidden_columns)
            for k, heading in enumerate(self.header)
            if (ranks := [meaning.rank for meaning in meanings(heading) if meaning.field == key])
            and k not in self.columns.values()
            and (field not in PAIRS or any(map(_PAIR.fullmatch, self.column(k))))
        }

    def require(self, needed: Iterable[str], kind: str) -> None:
        """Refuse a table that lacks a needed column, or has several for one field."""
        if faults := [
            f"{field}: could be any of columns {self._numbered(columns)}; "
            f"choose with --column {self.prefix}{field}=HEADING, or ='#N'"
            for field, columns in self._rivals.items()
            if field in self.columns
        ]:
            raise InputError(faults, self.source)
        if missing := [field for field in needed if field not in self.columns]:
            unknown = "" if self.columns else f"is not a table of {kind} that can be read: it "
            raise InputError(
                f"{unknown}has no column for {', '.join(missing)}; {self.headings}; "
                f"name one with --column {self.prefix}{missing[0]}=HEADING",
                self.source,
            )

    def _numbered(self, columns: Sequence[int]) -> str:
        return some([f"#{k + 1} {self.header[k]!r}" for k in columns])

    def _differ(self, one: int, other: int) -> bool:
        return self.column(one) != self.column(other)

    @property
    def headings(self) -> str:
        return "the headings are " + some([repr(cell[:40]) for cell in self.header if cell], 20)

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

    def unit(self, field: str) -> str | None:
        if field not in self.columns:
            return None
        return next(
            filter(None, (name_and_unit(t)[1] for _, t in tails(self.heading(field)))), None
        )

    def decimal_mark(self, given: str | None, *fields: str) -> str | None:
        """By which to read 1,234 in these fields: as they prove, or else as the table does."""
        cells = (cell for field in fields if field in self.columns for cell in self.cells(field))
        if given or not any(map(is_ambiguous, cells)):
            return given
        marks = {
            field: decimal_marks(self.cells(field), small=field in ("lat", "lon", "soc"))
            for field in self.columns
            if field not in ("id", "kind", "depot", "plug_id", *PAIRS)
        }
        own = set().union(*(marks.get(field, ()) for field in fields))
        return settle_mark(None, self.grid.delimiter, own, set().union(*marks.values()))

    def fault(self, k: int, field: str, message: str) -> None:
        """Record the first fault of row `k`'s field. With no field, it is the row's only fault."""
        row = self.rows[k]
        if (row.number, "") in self.faults:
            return
        at = self.columns.get("id", len(row.cells))
        label = f" (id {row.cells[at]!r:.60})" if at < len(row.cells) and row.cells[at] else ""
        where = f"row {row.number}{label}" + (f", {field}" if field else "")
        if field in self.columns and self.heading(field).lower() != field:
            where += f" (column {self.heading(field)!r:.40})"
        found = self._doubts if field in self.tentative else self.faults
        found.setdefault((row.number, field), f"{where}: {message}")

    def leave_out(self, rows: Collection[int]) -> list[int]:
        """Drop these rows with the faults of their cells. Returns where the others were."""
        gone = {self.rows[k].number for k in rows}
        for found in (self.faults, self._doubts):
            for place in [place for place in found if place[0] in gone and place[1]]:
                del found[place]
        kept = [k for k, row in enumerate(self.rows) if row.number not in gone]
        self.rows = [self.rows[k] for k in kept]
        return kept

    def column_fault(self, field: str, message: str) -> None:
        where = f"{field} (column {self.heading(field)!r:.40})" if field in self.columns else field
        self.faults.setdefault((-1, field), f"{where}: {message}")

    def raise_faults(self) -> None:
        if self.faults:
            ordered = sorted(self.faults, key=lambda place: (place[0], place[1] != "id"))
            raise InputError([self.faults[place] for place in ordered], self.source)

    def ids(self, prefix: str = "") -> list[str]:
        """Without such a column, the rows' numbers after `prefix`."""
        if "id" in self.columns:
            ids = [unguarded(cell) for cell in self.cells("id")]
            if formulas := [repr(label) for label in ids if label.startswith("=")]:
                note(
                    f"{self.source}: taken as ids, though they may be formulas with no saved "
                    f"result: {some(formulas, 3)}"
                )
            return ids
        self.readings["id"] = "no column, so numbered in order"
        return [f"{prefix}{k + 1}" for k in range(len(self.rows))]

    def require_ids(self, ids: Sequence[str], rows: Iterable[int]) -> None:
        """Each of `rows` has an id of its own."""
        first: dict[str, int] = {}
        for k in rows:
            if not ids[k]:
                self.fault(k, "id", "is missing")
            elif first.setdefault(ids[k], k) != k:
                hint = f"; --column {self.prefix}id=HEADING names another, and id= numbers the rows"
                number = self.rows[first[ids[k]]].number
                self.fault(
                    k, "id", f"duplicate of row {number}{hint * (self.ranks.get('id', 0) > 1)}"
                )

    def records(
        self, kind: type[Kind], fields: Sequence[dict[str, Any]], rows: Sequence[int]
    ) -> list[Kind]:
        """A validated record for each of `rows`. One with a fault is left out."""
        self.require_ids([own["id"] for own in fields], rows)
        records = []
        for k in rows:
            try:
                records.append(kind(**fields[k] | {"id": fields[k]["id"] or "?"}))
            except InputError as error:
                for fault in error.faults:
                    name, _, message = fault.partition(": ")
                    self.fault(k, *((name, message) if name in fields[k] else ("latest", fault)))
        return records

    def finish(self) -> None:
        """Raise the faults, or else say how the table was read."""
        self.raise_faults()
        self._note_columns()
        self._note_doubts()

    def _note_columns(self) -> None:
        parts = [
            f"{field}={self.heading(field)!r}"
            + (f" ({self.readings[field]})" if field in self.readings else "")
            for field in self.columns
        ]
        parts += [
            f"{field}: {how}" for field, how in self.readings.items() if field not in self.columns
        ]
        used = {*self.columns.values(), *self.also_used}
        ignored = [
            repr(cell or f"#{k + 1}")
            for k, cell in enumerate(self.header)
            if k not in used and (cell or self.is_filled(k))
        ]
        rest = f"; ignored {some(ignored, 12)}" if ignored else ""
        note(f"{self.source}: read {', '.join(parts)}{rest}")

    def _note_doubts(self) -> None:
        for field in sorted({field for _, field in self._doubts}):
            doubts = [text for (_, own), text in self._doubts.items() if own == field]
            count = f"{len(doubts):,} rows, such as " * (len(doubts) > 1)
            taken = "always open" if field == "window" else "empty"
            note(f"{self.source}: not read, so taken as {taken}: {count}{doubts[0]}")
