"""Times that are plain numbers: minutes, hours, Excel's days, or a clock with no colon."""

import re
from datetime import datetime, timedelta
from decimal import Decimal

from instances.doubts import one_of
from instances.readers.tables.columns.times import (
    DAY,
    ENDS,
    MINUTES_PER,
    Clock,
    Cycle,
    Time,
    parse_clock,
)
from instances.readers.tables.table import Table, sample

_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DATES = (36_526, 73_051)  # the years 2000 to 2099
_BARE_CLOCK = re.compile(r"([01]?[0-9]|2[0-4])[.,][0-5][0-9]|[012][0-9][0-5][0-9]")  # 22.30, 0130


def apply_unit(
    table: Table,
    times: dict[tuple[int, str], Time],
    cells: dict[tuple[int, str], str],
    cycle: Cycle,
    given: str | None,
) -> None:
    """Turn plain numbers into minutes, or into the times that Excel or a person means by them."""
    numbers = {place: time for place, time in times.items() if isinstance(time, Decimal)}
    if not numbers:
        return
    stated = {end: table.unit(end) or table.unit("window") for end in ENDS}
    stated = {end: given or (None if unit == "clock" else unit) for end, unit in stated.items()}
    usual = stated[ENDS[0]] or stated[ENDS[1]]
    usual = usual or _infer_unit(table, list(numbers.values()), [cells[p] for p in numbers], cycle)
    for (k, end), number in numbers.items():
        unit = "minutes" if "min" in cells[k, end].lower() else stated[end] or usual
        table.readings["window" if "window" in table.columns else end] = unit
        if unit not in ("excel", "clock"):
            times[k, end] = number * MINUTES_PER.get(unit, 1)
        elif unit == "clock" and (clock := _bare_clock(cells[k, end])) is not None:
            times[k, end] = Clock(clock)
        elif unit == "excel" and 0 <= number < 2:
            times[k, end] = Clock(round(number * DAY * 60) / 60)
        elif unit == "excel" and _EXCEL_DATES[0] <= number < _EXCEL_DATES[1]:
            times[k, end] = _EXCEL_EPOCH + timedelta(seconds=round(number * DAY * 60))
        else:
            kind = "an Excel time" if unit == "excel" else "a clock time"
            table.fault(k, end, f"is not {kind}: {cells[k, end]!r:.60}")
            del times[k, end]


def _bare_clock(cell: str) -> float | None:
    """Minutes after midnight, of a time with no colon: 22.30, 22.3, 22 or 2230."""
    found = re.fullmatch(r"([0-9]{1,2})(?:[.,]([0-9]{1,2})|([0-9]{2}))?", cell)
    return found and parse_clock(f"{found[1]}:{found[2] or found[3] or '':0<2}")


def _infer_unit(table: Table, numbers: list[Decimal], cells: list[str], cycle: Cycle) -> str:
    """Minutes, unless as minutes the whole table would make no sense."""
    fractions = all(0 <= n < 2 for n in numbers) and any(0 < n < 1 for n in numbers)
    dates = all(max(_EXCEL_DATES[0], cycle.horizon_min) <= n < _EXCEL_DATES[1] for n in numbers)
    if cycle.clock is not None and (dates or (fractions and max(numbers) <= 1)):
        return "excel"
    if fractions or dates or _may_be_clock_times(numbers, cells, cycle):
        unit, what = ("excel", "an Excel") if fractions or dates else ("clock", "a clock")
        answers = one_of("time_unit", **{unit: "with --start"}, minutes="", hours="")
        question = f"each of {sample(cells)} may be {what} time. What is their unit?"
        table.ask([*ENDS, "window"], question, answers)
    return "minutes"


def _may_be_clock_times(numbers: list[Decimal], cells: list[str], cycle: Cycle) -> bool:
    """They are written like such, or a spreadsheet has dropped their zeros but they fit --start."""
    if all(map(_BARE_CLOCK.fullmatch, cells)) and any(
        not c.isdecimal() or c[0] == "0" for c in cells
    ):
        return True
    if cycle.clock is None or not any(numbers):
        return False
    if all(0 <= n <= 24 for n in numbers):
        hours = numbers
    elif (
        all(0 <= n <= 2400 and n % 100 < 60 for n in numbers)
        and max(numbers) > 2 * cycle.horizon_min
    ):
        hours = [n // 100 for n in numbers]
    else:
        return False
    # Within the cycle, or up to an hour before it.
    near = [(60 * float(h) - cycle.clock + 60) % DAY <= cycle.horizon_min + 60 for h in hours if h]
    return all(near) or (any(n % 1 for n in numbers) and 2 * sum(near) >= len(near))
