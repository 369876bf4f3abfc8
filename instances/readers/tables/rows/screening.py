"""Finding the rows that do not belong, and saying which were left out and why."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from instances.doubts import Answer, doubt
from instances.notes import note
from instances.readers.tables.rows.filters import RowFilter, keeping, tally, truth
from instances.readers.tables.rows.verdicts import judge
from instances.readers.tables.rows.vocabulary import KEEP, NOT_ELECTRIC, UNCLEAR
from instances.readers.tables.table import Table, some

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
    for column in sorted({*range(len(table.header))} - settled - {*table.columns.values()}):
        if only and table.header[column] not in only:
            continue
        cells = table.column(column)
        values = Counter(map(cells.__getitem__, rows))
        verdicts = judge(table.header[column], values, kind)
        if not only:
            unclear[column] = {cell for cell in verdicts if verdicts[cell] == UNCLEAR}
        against = {
            c: why for c, why in verdicts.items() if why != KEEP and (only or why != UNCLEAR)
        }
        if against and (
            only or kind != "SEV" or not _may_be_backwards(table, column, values, against)
        ):
            table.also_used.add(column)
            found = _reasons(table, column, kind, values, against)
            reasons = {k: found[cells[k]] for k in rows if cells[k] in found} | reasons
    for column in (column for column in unclear if unclear[column]):
        cells = table.column(column)
        values = Counter(cells[k] for k in rows if k not in reasons)
        if odd := [cell for cell in values if cell in unclear[column]]:
            answers = _each(table, column, kind, values)
            if len(odd) <= _MOST_VALUES < len(values):
                answers = [keeping(table, column, kind, [c], "drops it", but=True) for c in odd]
            question = (
                f"{table.name(column)!r} has {tally(values)}. Which {kind}s belong is unclear"
            )
            doubt(table.source, question, answers, "all are kept")
    return reasons


def _may_be_backwards(
    table: Table, column: int, values: Counter[str], against: dict[str, str]
) -> bool:
    """Ask if a yes or a no would drop most cars: one maker's `in_service` is in the workshop."""
    why = next(iter(against.values()))
    is_most = 2 * sum(map(values.__getitem__, against)) > values.total()
    if not is_most or why == NOT_ELECTRIC or None in map(truth, against):
        return False
    question = f"{table.name(column)!r} has {tally(values)}, which leaves out most SEVs as {why}"
    table.ask([question], f"{question}. Which belong?", _each(table, column, "SEV", values))
    return True


def _reasons(
    table: Table, column: int, kind: str, values: Counter[str], against: dict[str, str]
) -> dict[str, Reason]:
    remedy = "a --where on that column overrides this"
    if len(values) <= 4:
        remedy = f"{keeping(table, column, kind, sorted(values))} keeps them"
    reasons: dict[str, Reason] = {}
    for why in set(against.values()):
        cells = [cell for cell in against if against[cell] == why]
        evidence = f"{table.name(column)!r} is {some([f'{c!r:.40}' for c in cells], 4)}; {remedy}"
        reasons |= dict.fromkeys(cells, Reason(why, evidence, column))
    return reasons


def _each(table: Table, column: int, kind: str, values: Counter[str]) -> list[Answer]:
    """The filter that keeps each value, and the one that keeps them all."""
    answers = [
        keeping(table, column, kind, [cell], f"keeps {count:,}")
        for cell, count in values.most_common(_MOST_VALUES)
    ]
    if 1 < len(values) <= _MOST_VALUES:
        answers.append(keeping(table, column, kind, list(values), "keeps all"))
    return answers


def hidden(table: Table, rows: Iterable[int]) -> dict[int, Reason]:
    reason = Reason("hidden in the sheet", "to read them, unhide them or clear the filter")
    return {k: reason for k in rows if table.rows[k].number in table.grid.hidden_rows}


def leave_out(table: Table, reasons: dict[int, Reason]) -> None:
    if reasons:
        note_left_out(table.source, "rows", list(map(table.label, range(len(table.rows)))), reasons)
        table.leave_out(reasons)


def note_left_out(
    source: str, plural: str, labels: list[str], reasons: dict[int, Reason], always: bool = False
) -> None:
    """One note that counts the rows left out, and names them under each reason."""
    if not (reasons or always):
        return
    groups: dict[tuple[str, str], list[str]] = {}
    for k in sorted(reasons):
        groups.setdefault(reasons[k][:2], []).append(labels[k])
    counts = ", ".join(f"{len(names):,} {what}" for (what, _), names in groups.items())
    lines = "".join(
        f"\n  {what}: {some(names)}" + (f" ({evidence})" if evidence else "")
        for (what, evidence), names in groups.items()
    )
    kept = len(labels) - len(reasons)
    note(
        f"{source}: read {kept:,} of {len(labels):,} {plural}; left out: {counts or 'none'}{lines}"
    )
