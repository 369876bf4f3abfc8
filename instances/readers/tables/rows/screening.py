"""Finding the rows that do not belong, and saying which were left out and why."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from instances.doubts import Answer, doubt
from instances.readers.messages import note, some
from instances.readers.tables.rows.filters import RowFilter, as_filtered, keeping, tally, truth
from instances.readers.tables.rows.verdicts import judge, telling_columns
from instances.readers.tables.rows.vocabulary import KEEP, NOT_ELECTRIC, UNCLEAR
from instances.readers.tables.table import Table

_MOST_VALUES = 12  # that a doubt lists


class Reason(NamedTuple):
    what: str  # such as "not electric"
    evidence: str = ""
    column: int | None = None  # that says so

    def about(self, table: Table, k: int) -> str:
        """For one row, with its own cell."""
        if self.column is None:
            return self.what
        cell = "".join(table.rows[k].cells[self.column : self.column + 1])
        return f"{self.what}: {table.name(self.column)} is {cell[:40] or 'empty'}"


def screen(
    table: Table, rows: list[int], kind: str, where: RowFilter, only: Collection[str] = ()
) -> dict[int, Reason]:
    """Why each of `rows`, which are SEVs or stations, should be left out, if it should.

    Where `--where` gives a column's wanted values, they alone decide. A specification may give the
    `only` headings that count; any value there that is not known to be good then counts against.
    """
    if not rows:
        return {}
    failing, settled = where.apply(table, rows, kind)
    reasons = hidden(table, rows) | {k: Reason("by --where", "", at) for k, at in failing.items()}
    rows, unclear = [k for k in rows if k not in reasons], {}
    for column in sorted(telling_columns(table, rows, kind) - settled):
        if only and table.header[column] not in only:
            continue
        cells, name = table.column(column), table.name(column)
        values = Counter(cells[k] for k in rows)
        verdicts = judge(table.header[column], values, kind)
        if not only:
            unclear[column] = {
                cell: verdicts.pop(cell) for cell in values if verdicts.get(cell) == UNCLEAR
            }
        against = {cell: why for cell, why in verdicts.items() if why != KEEP}
        if kind == "SEV" and not only and _may_be_backwards(values, against):
            question = (
                f"{name!r} has {tally(values)}, so most SEVs would be left out. Which belong?"
            )
            table.ask([question], question, _each(table, column, kind, values))
            continue
        remedy = f"{keeping(table, column, kind, sorted(values))} keeps them"
        remedy = remedy if len(values) <= 4 else "a --where on that column overrides this"
        for why in dict.fromkeys(against.values()):
            own = some([f"{cell!r:.40}" for cell in against if against[cell] == why], 4)
            reason = Reason(why, f"{name!r} is {own}; {remedy}", column)
            reasons = {k: reason for k in rows if against.get(cells[k]) == why} | reasons
            table.also_used.add(column)
    for column in filter(unclear.get, unclear):
        cells = table.column(column)
        values = Counter(cells[k] for k in rows if k not in reasons)
        if odd := [cell for cell in values if cell in unclear[column]]:
            answers = _each(table, column, kind, values)
            if len(odd) <= _MOST_VALUES < len(values):
                answers = [keeping(table, column, kind, [c], "drops it", but=True) for c in odd]
            found = f"{table.name(column)!r} has {tally(as_filtered(values))}"
            doubt(
                table.source, f"{found}. Which {kind}s belong is unclear", answers, "all are kept"
            )
            table.also_used.add(column)
    return reasons


def _may_be_backwards(values: Counter[str], against: dict[str, str]) -> bool:
    """A yes or a no that would drop most cars: one maker's `in_service` is in the workshop."""
    is_flag = all(truth(cell) is not None and why != NOT_ELECTRIC for cell, why in against.items())
    return is_flag and 2 * sum(values[cell] for cell in against) > values.total()


def _each(table: Table, column: int, kind: str, values: Counter[str]) -> list[Answer]:
    """The filter that keeps each value, and the one that keeps them all."""
    counts = as_filtered(values).most_common()
    choices = [([cell], f"keeps {count:,}") for cell, count in counts[:_MOST_VALUES]]
    if 1 < len(counts) <= _MOST_VALUES:
        choices.append(([cell for cell, _ in counts], "keeps all"))
    return [keeping(table, column, kind, *choice) for choice in choices]


def hidden(table: Table, rows: Iterable[int]) -> dict[int, Reason]:
    reason = Reason("hidden in the sheet", "to read them, unhide them or clear the filter")
    return {k: reason for k in rows if table.rows[k].number in table.grid.hidden_rows}


def leave_out(table: Table, reasons: dict[int, Reason]) -> None:
    if reasons:
        note_left_out("rows", list(map(table.label, range(len(table.rows)))), reasons)
        table.leave_out(reasons)


def note_left_out(plural: str, labels: list[str], reasons: dict[int, Reason]) -> None:
    """One note that counts the rows left out, and names them under each reason."""
    groups: dict[tuple[str, str], list[str]] = {}
    for k in sorted(reasons):
        groups.setdefault(reasons[k][:2], []).append(labels[k])
    counts = ", ".join(f"{len(names):,} {what}" for (what, _), names in groups.items())
    lines = "".join(
        f"\n  {what}: {some(names)}" + (f" ({evidence})" if evidence else "")
        for (what, evidence), names in groups.items()
    )
    kept = len(labels) - len(reasons)
    note(f"read {kept:,} of {len(labels):,} {plural}; left out: {counts or 'none'}{lines}")
