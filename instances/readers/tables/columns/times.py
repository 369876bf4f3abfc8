"""One cell as a time: a clock time or a timestamp. Each parser returns None for other text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from instances.doubts import Ambiguous
from instances.errors import InputError
from instances.readers.tables.numerals import normalised

DAY = 24 * 60
ENDS = ("earliest", "latest")
MINUTES_PER = {"minutes": Decimal(1), "hours": Decimal(60), "seconds": 1 / Decimal(60)}

_CLOCK = re.compile(
    r"(?P<h>[0-9]{1,2})(?:[:h](?P<m>[0-5][0-9])(?::(?P<s>[0-5][0-9](?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?(?: ?Uhr)?(?:\+1d)?",
    re.I,
)
_DATED = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4}),?[ T]+(.+)")
_ZONE = re.compile(r"(.*[0-9m]) ?(Z|[-+][0-9]{2}:?[0-9]{2})", re.I)
# How the months' names begin in English, German, French and Spanish.
_MONTHS = (
    "jan|ene", "feb|fév|fev", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil",
    "aug|aoû|aou|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?", r"(?P<month>[^\W\d]{3,10})\.?"
_NAMED = [
    re.compile(
        rf"(?:[^\W\d]+\.?,? )?{first}[-/ ]?{second}[-/, ]+(?P<year>[0-9]{{4}}|[0-9]{{2}})"
        r",? (?:at |um |à )?(?P<time>.+)",
        re.I,
    )
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY))
]


class Clock(NamedTuple):
    minutes: float  # after midnight


Time = Decimal | Clock | datetime  # a Decimal is minutes of the cycle


@dataclass
class Cycle:
    """When the cycle starts. The first table with timestamps settles the date for the others."""

    horizon_min: float
    clock: int | None = None  # minutes after midnight
    stamp: datetime | None = None


def parse_clock(cell: str) -> float | None:
    """Minutes after midnight. 24:00 and 25:30, as timetables write them, pass 1,440."""
    found = _CLOCK.fullmatch(normalised(cell))
    if found is None or not (found["m"] or found["half"]):
        return None
    hour = int(found["h"])
    if hour >= 48 or (found["half"] and not 1 <= hour <= 12):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    return 60 * hour + int(found["m"] or 0) + float((found["s"] or "0").replace(",", ".")) / 60


def date_order_of(cells: Iterable[str]) -> str | None:
    """`dmy` or `mdy`, where the dates prove one: by a day above 12, or by dots."""
    orders = set()
    for cell in cells:
        if (found := _DATED.fullmatch(normalised(cell))) and len(found[1]) <= 2:
            if int(found[1]) > 12 or found[2] == ".":
                orders.add("dmy")
            elif int(found[3]) > 12:
                orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def parse_timestamp(cell: str, order: str | None) -> datetime | None:
    """Raises `ValueError` for a date that is impossible or ambiguous."""
    if len(cell) < 10:
        return None
    text = re.sub(r" ?(UTC|GMT|z)$", "Z", " ".join(normalised(cell[:100]).split()))
    stamp = _iso(text) or _local(_in_figures(text), order)
    if stamp is not None and not 1900 <= stamp.year <= 2200:
        raise ValueError(f"the year of {cell!r:.60} is not plausible")
    return stamp


def _iso(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if re.match(r"[0-9-]{8,10}[Tt ][0-9]", text) else None
    except ValueError:
        return None


def _in_figures(text: str) -> str:
    """Such as 2026-3-14 22:00, for `14 Mar 2026 22:00` and `Saturday, March 14, 2026 22:00`."""
    for found in filter(None, (form.fullmatch(text) for form in _NAMED)):
        for month, names in enumerate(_MONTHS, start=1):
            if re.match(names, found["month"], re.I):
                year = int(found["year"]) + 2000 * (len(found["year"]) == 2)
                return f"{year:04d}-{month}-{found['day']} {found['time']}"
    return re.sub(r"^([0-9]{4})年([0-9]+)月([0-9]+)日 ?", r"\1-\2-\3 ", text)


def _local(text: str, order: str | None) -> datetime | None:
    if (found := _DATED.fullmatch(text)) is None:
        return None
    zoned = _ZONE.fullmatch(found[5])
    if (clock := parse_clock(zoned[1] if zoned else found[5])) is None:
        return None
    year, month, day = map(int, found.group(1, 3, 4))
    if len(found[1]) <= 2:
        if order is None and year != month:
            question = f"{text!r:.60} may have the day or the month first"
            raise Ambiguous(question, "date_order", dmy="day first", mdy="month first")
        year, month, day = (day, year, month) if order == "mdy" else (day, month, year)
        year += 2000 * (year < 100)
    try:
        zone = time.fromisoformat(f"00:00{zoned[2]}").tzinfo if zoned else None
        return datetime(year, month, day, tzinfo=zone) + timedelta(minutes=clock)
    except (ValueError, OverflowError):
        raise ValueError(f"{text!r:.60} is not a date") from None


def parse_start(start: Any) -> tuple[int, datetime | None]:
    """The cycle's start as minutes after midnight, and as a timestamp if it has a date."""
    text = start.isoformat() if isinstance(start, datetime | time) else str(start).strip()
    try:
        stamp = parse_timestamp(text, None)
    except ValueError:
        stamp = None
    clock = parse_clock(text if stamp is None else stamp.time().isoformat())
    if clock is None or clock % 1 or clock > DAY:
        raise InputError(
            f"should be a whole minute, such as 22:00 or 2025-03-01T22:00, got {start!r:.60}",
            "--start",
        )
    return int(clock) % DAY, stamp


def clock_text(minutes: float) -> str:
    return f"{int(minutes) % DAY // 60:02d}:{int(minutes) % 60:02d}"
