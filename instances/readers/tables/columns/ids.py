"""Which column tells the rows apart, and whether a row is a car or only one reading of a car."""

import re
from collections import Counter
from contextlib import suppress
from datetime import UTC

from instances.doubts import Answer
from instances.readers.messages import note, some
from instances.readers.tables.columns.times import date_order_of, parse_timestamp
from instances.readers.tables.headings import words
from instances.readers.tables.numerals import is_blank, parse_number, unguarded
from instances.readers.tables.rows.filters import tally
from instances.readers.tables.table import Table, sample

# These go by the words of a heading. A bare `car` may hold its model, which may well repeat.
_CAR = "(vehicle|car|s?ev|bike|auto|unit|fahrzeug|v[eé]h[ií]cul[eo]|voertuig|车辆)"
_OF_A_CAR = re.compile(
    rf"(.* )?({_CAR} ?((uu|gu)?id|no|nr|number|ref|key|编号)|(device|asset|tracker) ?id|vin|imei|"
    r"(plate|registration)( no| number)?|kennzeichen|kenteken|immatriculation|车牌号?)"
)
_IDENTIFIER = re.compile(r"(.* )?(\w*id|ref|reference|编号|编码)")
_LETTER = re.compile(r"[^\W\d]")
_OF_A_TIME = re.compile(r"time|date|stamp|seen|\bts\b|\bat$")


def label_rows(table: Table, prefix: str = "") -> None:
    """Start each row's values with its id. Without such a column, its number after `prefix`."""
    ids = [unguarded(cell) for cell in table.cells("id")]
    if "id" not in table.columns:
        table.readings["id"] = "no column, so numbered in order"
        ids = [f"{prefix}{k + 1}" for k in range(len(ids))]
    if formulas := [repr(label) for label in ids if label.startswith("=")]:
        note(f"taken as ids, though they may be formulas with no saved result: {some(formulas, 3)}")
    table.values, table.kinds = [{"id": label} for label in ids], [""] * len(ids)


def keep_latest(table: Table, date_order: str | None) -> None:
    """In a log, which has a `timestamp`, a car is as its latest row has it."""
    rows, order = table.of("SEV"), date_order or date_order_of(table.cells("timestamp"))
    table.read("timestamp", rows, lambda cell: _moment(cell, order))
    for k in (k for k in rows if "timestamp" not in table.values[k]):
        table.fault(k, "timestamp", "is missing")
    table.raise_faults()
    by_time = sorted(rows, key=lambda k: table.values[k].pop("timestamp", 0))
    latest = {table.values[k]["id"] or k: k for k in by_time}
    table.readings["timestamp"] = f"the latest of {len(rows):,} rows for {len(latest):,} SEVs"
    table.leave_out(set(rows) - set(latest.values()))


def _moment(cell: str, order: str | None) -> float:
    """A timestamp, a date, or any number that grows with time."""
    if stamp := parse_timestamp(cell, order) or parse_timestamp(f"{cell} 00:00", order):
        return stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp()
    with suppress(ValueError):
        return float(parse_number(cell, "."))
    raise ValueError(f"should be a date with its time, or a number, got {cell!r:.60}")


def settle_ids(table: Table, kind: str) -> None:
    """Prefer a unique id to a name that repeats. Ask where rows may be readings of fewer cars."""
    rows, own, ranks = table.of(kind), table.columns.get("id"), table.candidates("id")
    unread = list(table.unread(rows))
    times = [k for k, text, cells in unread if kind == "SEV" and _holds_times(text, cells)]
    names = {} if own is None else {own: words(table.header[own])}
    names |= {k: text for k, text, _ in sorted(unread, key=lambda item: ranks.get(item[0], 99))}
    of_cars = [k for k in names if kind == "SEV" and _OF_A_CAR.fullmatch(names[k])]
    maybe_cars = [
        k
        for k, text, cells in (unread if times else ())
        if re.fullmatch(f"{_CAR}( name)?", text)
        or (k in ranks and all(cell[-1].isdigit() for cell in cells))  # such as Pool 1
    ]
    if own is None and times:  # whatever its heading, the first column of words would be the id
        worded = [k for k, _, cells in unread if k not in times and _LETTER.match(cells[0])]
        maybe_cars += worded[:1]
    ids = of_cars + [k for k in names if _IDENTIFIER.fullmatch(names[k])]
    others = [k for k in names if k in ranks or k == own]
    repeats = {k: _repeats(table, k, rows, kind) for k in (*ids, *others, *maybe_cars)}
    unique = [k for k in repeats if not repeats[k] and _is_complete(table, k, rows)]
    is_chosen, is_a_car_a_row = "id" in table.chosen, bool({*unique} & {*of_cars})

    if own is None or not repeats[own]:
        repeating = [k for k in (*of_cars, *maybe_cars) if repeats[k]]
        if repeating and not (is_chosen or is_a_car_a_row):
            _ask(table, kind, repeating[0], times, unique)
    elif own not in ids and not is_chosen and unique and (is_a_car_a_row or not times):
        table.readings["id"] = f"as {table.header[own]!r} repeats"
        table.columns["id"] = unique[0]
        table.rivals.pop("id", None)
        table.read("id", rows, unguarded)
    elif unique or times or own not in ids:
        _ask(table, kind, own, times, unique)


def _ask(table: Table, kind: str, repeating: int, times: list[int], unique: list[int]) -> None:
    counters = [k for k in unique if kind == "SEV" and all(map(str.isdecimal, table.column(k)))]
    answers = [
        Answer(
            {"columns": {"id": table.name(repeating), "timestamp": table.name(k)}},
            f"keeps the latest row of each, by {sample(table.column(k))}",
        )
        for k in times[:3] or counters[:1]
    ]
    for name in [table.name(k) for k in unique[:3]] or [""]:
        answers.append(Answer({"columns": {f"{table.prefix}id": name}}, f"each row is one {kind}"))
    found = tally(_repeats(table, repeating, table.of(kind), kind))
    table.ask(["id"], f"{table.name(repeating)!r} repeats: {found}. What is a row?", answers)


def _repeats(table: Table, column: int, rows: list[int], kind: str) -> dict[str, int]:
    """The values that several places share. A station may have a row for each of its plugs."""
    cells = table.column(column)
    places = dict.fromkeys(
        (cells[k], k if kind == "SEV" else position_of(table, k))
        for k in rows
        if not is_blank(cells[k])
    )
    return {label: n for label, n in Counter(label for label, _ in places).items() if n > 1}


def position_of(table: Table, k: int) -> tuple[float | None, ...]:
    return tuple(map(table.values[k].get, ("lat", "lon", "x", "y")))


def _is_complete(table: Table, column: int, rows: list[int]) -> bool:
    cells = table.column(column)
    return not any(is_blank(cells[k]) for k in rows)


def _holds_times(heading: str, cells: list[str]) -> bool:
    """Dates with their times, or a count of seconds since 1970 under a fitting heading."""
    if all(re.search(r"\d{4}.*\d:\d\d|\d[/.]\d\d \d+:\d\d", cell[:100]) for cell in cells):
        return True
    return bool(_OF_A_TIME.search(heading)) and all(re.match(r"\d[-/.\d]{7}", c) for c in cells)
