"""`--where`: the user's own choice of rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from instances.doubts import Answer
from instances.errors import InputError
from instances.readers.messages import some
from instances.readers.tables.grid import cell_text
from instances.readers.tables.header import column_named
from instances.readers.tables.numerals import is_blank, normalised
from instances.readers.tables.table import Table

Where = Mapping[str, Any] | Sequence[Any] | str

_YES = ("true", "yes", "y", "1", "ja", "wahr", "oui", "是")
_NO = ("false", "no", "n", "0", "nein", "falsch", "non", "否")


def truth(cell: str) -> bool | None:
    word = normalised(cell).casefold().removesuffix(".0").rstrip(".")
    return True if word in _YES else False if word in _NO else None


def tally(cells: Iterable[str]) -> str:
    """Such as "'CE' (3), 'ED' (2)"."""
    return some([f"{cell!r:.40} ({count:,})" for cell, count in Counter(cells).most_common()])


def _comparable(cell: str) -> str | bool:
    text = " ".join(normalised(cell).split())
    if is_blank(text):
        return ""
    return text.casefold().removesuffix(".0") if (flag := truth(text)) is None else flag


def as_filtered(values: Counter[str]) -> Counter[str]:
    """Values that a filter does not tell apart count as the first of them."""
    first, counts = dict[str | bool, str](), Counter[str]()
    for cell, count in values.items():
        counts[first.setdefault(_comparable(cell), cell)] += count
    return counts


def keeping(
    table: Table, column: int, kind: str, cells: list[str], meaning: str = "", but: bool = False
) -> Answer:
    """The filter that keeps the rows with these values, or with any `but` these."""
    lists = cells if "," in "".join(cells) else [",".join(cells)]
    condition = f"{kind.lower()}.{table.name(column)}{'!=' if but else '='}"
    return Answer({"where": [condition + values for values in lists]}, meaning)


class RowFilter:
    """A row is kept if, in each column that is named, it has one of the values given."""

    def __init__(self, where: Where | None) -> None:
        self.values: dict[str, set[str | bool]] = {}  # by column, with a ! where they are unwanted
        self._applied: set[str] = set()
        self._headings: dict[str, str] = {}
        spellings: dict[str, str] = {}
        for name, values in _pairs(where or ()):
            name = spellings.setdefault(name.casefold(), name)
            self.values.setdefault(name, set()).update(map(_comparable, values))

    def apply(self, table: Table, rows: list[int], kind: str) -> tuple[dict[int, int], set[int]]:
        """The column by which each of `rows` fails, and those whose wanted values are given."""
        failing: dict[int, int] = {}
        settled = set()
        self._headings[table.source] = f"{table.source}: {table.headings}"
        for condition, values in self.values.items():
            name, negated = condition.removesuffix("!").strip(), condition.endswith("!")
            column = column_for(table, name, kind, "--where")
            cells = [] if column is None else table.column(column)
            # In a table of both cars and stations, a column may be for one of them alone.
            if column is None or all(is_blank(cells[k]) for k in rows):
                continue
            self._applied.add(condition)
            table.also_used.add(column)
            settled |= set() if negated else {column}
            failing |= {k: column for k in rows if (_comparable(cells[k]) in values) == negated}
            if len(failing) == len(rows):
                other = "station" if kind == "SEV" else "sev"
                raise InputError(
                    f"--where {name}: leaves no {kind}; the column has "
                    f"{tally(cells[k] for k in rows)}; if it is meant for the other table, "
                    f"write {other}.{name.removeprefix(kind.lower() + '.')}"
                )
        return failing, settled

    def require_applied(self) -> None:
        """A misspelt column must not pass for a filter that was applied."""
        if idle := [repr(name.rstrip("! ")) for name in self.values if name not in self._applied]:
            seen = "; ".join(self._headings.values()) or "no table of SEVs or stations was read"
            raise InputError(f"no table has values in a column {some(idle)}; {seen}", "--where")


def _pairs(where: Where) -> Iterator[tuple[str, list[str]]]:
    if isinstance(where, Mapping):
        for column, value in where.items():
            yield str(column), [cell_text(v) for v in (value if _is_list(value) else [value])]
    elif _is_list(where):
        yield from (pair for part in where for pair in _pairs(part))
    else:
        column, equals, value = str(where).partition("=")
        if not equals or not column.strip("! "):
            expected = "should be COLUMN=VALUE, such as status=available"
            raise InputError(f"{where!r:.60} {expected}", "--where")
        value = value.removeprefix("=")
        yield column.strip(), [value, *value.split(",")]  # a value may hold a comma


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset)


def column_for(table: Table, name: str, kind: str, option: str) -> int | None:
    """By its heading or its field. `sev.` or `station.` in front confines it to those rows."""
    scope, _, rest = name.partition(".")
    if scope.lower() in ("sev", "station") and name not in table.header:
        return column_for(table, rest, kind, option) if scope.lower() == kind.lower() else None
    columns = column_named(table.header, name)
    if len(columns) > 1:
        headings = table.numbered(columns)
        raise InputError(f"{option} {name}: could be any of columns {headings}")
    return columns[0] if columns else table.columns.get(name.lower())
