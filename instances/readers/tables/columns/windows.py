"""A table's time windows, as minutes of the cycle."""

import re
from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from math import inf

from instances.doubts import Ambiguous, Answer
from instances.readers.messages import note
from instances.readers.options import Options
from instances.readers.tables.columns.opening_hours import Window, parse_hours, windows_in_cycle
from instances.readers.tables.columns.time_units import apply_unit
from instances.readers.tables.columns.times import (
    DAY,
    ENDS,
    Clock,
    Cycle,
    Time,
    clock_text,
    date_order_of,
    parse_clock,
    parse_timestamp,
)
from instances.readers.tables.grid import NumberCell
from instances.readers.tables.numerals import is_blank, normalised, parse_number
from instances.readers.tables.table import Table, sample

_MINUTE_WORDS = r"min\.?|mins|minutes"
_STARTS_WITH_WORDS = re.compile(r"[A-Za-z]+-[A-Za-z]")  # as in Apr-Oct or sunrise-sunset
_MINUTES_OR_STAMP = re.compile(r"[-+\d.,]* ?(min\S*)?|.*\d{4}.*|\d+/\d+/\d+ .*", re.I)
_HOURS = re.compile(r"(?<![\dT:])\d\d?([:h]\d\d| ?[ap]m)+ ?([-–~]|to) ?\d\d?[:h ap]|24/7", re.I)
_LONGEST_HOURS = 5_000  # characters
_REOPENS = "closes and opens again within the cycle"
_UNPLACED = "exceptions to the hours are not read, unless --start is as in 2026-03-14T22:00+01:00"
# 23:30 to 23:00 is a slip rather than a car that stands for 23½ hours. 18:00 to 08:00 is not.
_LONGEST_OVERNIGHT = 18 * 60


def settle_window_columns(table: Table) -> None:
    """`Time Window` may span its own column and the next, or be repeated over both."""
    k = table.columns.get("window")
    if k is None:
        return
    if table.columns.keys() & ENDS and "window" not in table.chosen:
        del table.columns["window"]
    elif "window" in table.tentative:
        return
    elif table.header[k + 1 : k + 2] in ([], [""], [table.header[k]]) and table.is_filled(k + 1):
        del table.columns["window"]
        table.header += [""] * (k + 2 - len(table.header))
        table.columns |= {"earliest": k, "latest": k + 1}


def offer_hours(table: Table, stations: list[int]) -> None:
    """Where no hours were read, point to any columns that look like them."""
    if {*table.columns, *table.chosen} & {*ENDS, "window"}:
        return
    unread = list(table.unread(stations))
    ranges = [k for k, _, cells in unread if any(map(_HOURS.search, cells))]
    clocks = [k for k, _, cells in unread if all(parse_clock(c) is not None for c in cells)]
    answers = table.offers("window", ranges)
    if len(clocks) > 1:
        ends = {table.prefix + end: table.name(k) for end, k in zip(ENDS, clocks, strict=False)}
        answers.append(Answer({"columns": ends}, "reads when each opens and closes"))
    table.do_without("window", "every station is taken to be always open", answers)


def read_windows(table: Table, cycle: Cycle, options: Options) -> None:
    """Give each row its earliest and latest. A row with a fault gets the whole cycle."""
    for values in table.values:
        values.update(earliest=0.0, latest=None)
    cells = {(k, end): cell for end in ENDS for k, cell in enumerate(table.cells(end))}
    cells |= _read_ranges(table, cycle)
    cells = {place: cell for place, cell in cells.items() if not is_blank(cell)}
    times = _parse(table, cells, table.decimal_mark(options.decimal, *ENDS, "window"), options)
    apply_unit(table, times, cells, cycle, options.time_unit)
    if not _fix_start_date(table, times, cycle):
        return

    for k in sorted({k for k, _ in times}):
        first, last, kind = times.get((k, ENDS[0])), times.get((k, ENDS[1])), table.kinds[k]
        try:
            found = _openings(first, last, cycle, kind == "SEV")
            opens, closes = _longest(table, k, found, cycle)
        except ValueError as error:
            span = " to ".join(repr(cells.get((k, end), ""))[:60] for end in ENDS)
            is_station = kind == "station"
            table.fault(k, "window" if is_station else "latest", f"{error}: {span}", is_station)
            continue
        if opens < 0 and not isinstance(first, Decimal):
            opens = 0.0
            if kind == "SEV":
                table.remark(k, "open before the cycle, so cut to its start")
        table.values[k].update(earliest=opens, latest=closes)


def _longest(table: Table, k: int, openings: list[Window], cycle: Cycle) -> Window:
    """A place has one window, so a station keeps the best of several."""
    if len(openings) > 1 and table.kinds[k] != "station":
        start = clock_text(cycle.clock or 0)
        raise ValueError(f"{_REOPENS} that starts at {start}, but a place has only one window")
    if len(openings) > 1:
        table.remark(k, f"{_REOPENS}, so only its longest opening counts")
    return max(openings, key=lambda w: min(w[1] or inf, cycle.horizon_min) - w[0])


def _read_ranges(table: Table, cycle: Cycle) -> dict[tuple[int, str], str]:
    """One column for both ends. Opening hours are read here; of a plain range come two cells."""
    cells, is_tentative = {}, "window" in table.tentative
    way_on = "" if is_tentative else f"; --column {table.prefix}window= ignores the column"
    for k, cell in enumerate(table.cells("window")):
        if is_blank(cell):
            continue
        text, is_station = normalised(cell[:_LONGEST_HOURS]), table.kinds[k] == "station"
        splits = (re.split(by, text.strip("[]()")) for by in (" (?:-|to) ", "[~—;/]", "-", ","))
        ends = [end.strip() for end in next((parts for parts in splits if len(parts) == 2), ())]
        others = [end for end in ends if parse_clock(end) is None]
        is_range = ends and not is_tentative and not _STARTS_WITH_WORDS.match(text)
        is_range = is_range and (not is_station or all(map(_MINUTES_OR_STAMP.fullmatch, others)))
        hours = parse_hours(text) if len(cell) <= _LONGEST_HOURS else None
        try:
            is_hours = others or not is_range or (is_station and cycle.clock is not None)
            found = windows_in_cycle(hours, cycle) if hours and is_hours else []
            best = _longest(table, k, found, cycle) if found else None
        except ValueError as error:
            table.fault(k, "window", f"{cell!r:.60} {error}{way_on}")
            continue
        if is_range and (not found or (len(found) == 1 and not others)):
            cells[k, ENDS[0]], cells[k, ENDS[1]] = ends
        elif hours and best:
            table.values[k].update(zip(ENDS, best, strict=True))
            is_placed = cycle.stamp and (cycle.stamp.tzinfo or hours.zone)
            if not is_placed and any(rule.period for rule in hours.rules):
                table.remark(k, _UNPLACED)
        else:
            cause = "should be a range such as 22:00-23:30, or Mo-Su 07:00-23:00"
            table.fault(k, "window", f"{cell!r:.60} {cause}{way_on}", is_minor=is_station)
    return cells


def _parse(
    table: Table, cells: dict[tuple[int, str], str], mark: str | None, options: Options
) -> dict[tuple[int, str], Time]:
    order = options.date_order or date_order_of(cells.values())
    times: dict[tuple[int, str], Time] = {}
    for place, cell in cells.items():
        try:
            is_number = cell.isdecimal() or isinstance(cell, NumberCell)
            if not is_number and (clock := parse_clock(cell)) is not None:
                times[place] = Clock(clock)
            else:
                stamp = None if is_number else parse_timestamp(cell, order)
                times[place] = stamp or parse_number(cell, mark, unit=_MINUTE_WORDS)
        except Ambiguous as error:
            table.fault(*place, error)
        except ValueError as error:
            forms = "be minutes, a clock time (22:30) or a timestamp (2025-03-01T22:30)"
            is_station = table.kinds[place[0]] == "station"
            table.fault(*place, str(error).replace("be a number", forms), is_minor=is_station)
    for end in ENDS:
        texts = [cell for cell in table.cells(end) if not is_blank(cell)]
        if texts and not any(re.match(r"\W*\d|.*\d:\d", text) for text in texts):
            ignore = Answer({"columns": {table.prefix + end: ""}}, "ignores it")
            table.ask([end], f"{table.heading(end)!r} has {sample(texts)}. Is it {end}?", [ignore])
    return times


def _fix_start_date(table: Table, times: dict[tuple[int, str], Time], cycle: Cycle) -> bool:
    """Find the moment that timestamps count from. False if the times cannot be placed."""
    absolute = {place: time for place, time in times.items() if not isinstance(time, Decimal)}
    for (_, end), time in absolute.items():
        field = "window" if "window" in table.columns else end
        table.readings.setdefault(field, "clock" if isinstance(time, Clock) else "timestamp")
    if absolute and cycle.clock is None:
        table.fault(
            *next(iter(absolute)),
            "is a time of day, so the start of the cycle is needed; give it as in --start 22:00",
        )
        return False
    stamps = {place: time for place, time in absolute.items() if isinstance(time, datetime)}
    if not stamps or cycle.clock is None:
        return True
    zoned = [place for place, stamp in stamps.items() if stamp.tzinfo]
    if 0 < len(zoned) < len(stamps):
        table.fault(*zoned[0], "has a time zone, but other timestamps have none")
        return False
    if cycle.stamp is None:
        cycle.stamp = _likeliest_start(list(stamps.values()), cycle.clock, cycle.horizon_min)
        note(
            f"the cycle starts at {cycle.stamp.isoformat(timespec='minutes')}; "
            "--start also takes a date and a time zone"
        )
    elif zoned and cycle.stamp.tzinfo is None:
        cycle.stamp = cycle.stamp.replace(tzinfo=min(stamps.values()).tzinfo)
    return True


def _likeliest_start(stamps: list[datetime], clock: int, horizon_min: float) -> datetime:
    """The day on which a cycle that starts at `clock` holds the most timestamps."""
    midnight = min(stamps).replace(hour=0, minute=0, second=0, microsecond=0)
    first = midnight + timedelta(minutes=clock)
    minutes = [(stamp - first) / timedelta(minutes=1) for stamp in stamps]
    inside = Counter(m // DAY for m in minutes if m % DAY <= horizon_min)
    if horizon_min >= DAY or not inside:
        return first + timedelta(days=round(min(minutes) / DAY - 0.25))
    return first + timedelta(days=max(sorted(inside), key=lambda day: inside[day]))


def _minutes(time: Time, cycle: Cycle) -> float:
    if isinstance(time, Clock):
        return round((time.minutes - (cycle.clock or 0)) % DAY, 9)
    if isinstance(time, datetime) and cycle.stamp is not None:
        start = cycle.stamp if time.tzinfo else cycle.stamp.replace(tzinfo=None)
        return (time - start) / timedelta(minutes=1)
    assert isinstance(time, Decimal)
    return float(time)


def _openings(first: Time | None, last: Time | None, cycle: Cycle, is_sev: bool) -> list[Window]:
    """In minutes of the cycle. One opens below 0 if it is already open at the start."""
    opens = 0.0 if first is None else _minutes(first, cycle)
    closes = None if last is None else _minutes(last, cycle)
    if isinstance(first, Clock) and isinstance(last, Clock) and closes is not None:
        # Clock times come round each day, so the window may be the one that holds the start.
        length = last.minutes - first.minutes
        if length >= DAY - 1 or (length == 0 and not is_sev):
            return [(0.0, None)]
        if is_sev and length < 0 and length + DAY > _LONGEST_OVERNIGHT:
            raise ValueError("the window ends before it starts")
        if closes < opens < cycle.horizon_min:
            return [(0.0, closes), (opens, closes + DAY)] if closes else [(opens, DAY)]
        return [(opens - DAY * (closes < opens), closes)]
    if isinstance(first, Clock) and opens > max(cycle.horizon_min, DAY / 2):
        opens -= DAY
    if closes is not None and closes < opens and first is not None:
        raise ValueError("the window ends before it starts")
    if isinstance(last, datetime) and closes is not None and closes < 0:
        raise ValueError("the window ends before the cycle starts")
    return [(opens, closes)]
