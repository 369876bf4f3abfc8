"""Opening hours in OpenStreetMap's syntax, as far as dates, weekdays and times go.

Two additions carry OCPI's hours: a rule may be a period, as two timestamps with a slash between
them, and the text may end in its time zone, as in `24/7 @Europe/Berlin`.
"""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from instances.readers.tables.columns.times import DAY, Cycle, parse_clock

DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su", "ph")  # the last is a public holiday
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = r"(?!sunrise|sunset)(?:(?:mo|tu|we|th|fr|sa|su)[a-z]{0,7}|ph)\b"
_DATE = rf"(?:(\d{{4}}) )?({'|'.join(_MONTHS)})[a-z]*(?: (\d\d?)\b(?![:/]| ?[ap]m))?"
_DATES = re.compile(rf"{_DATE}(?: ?- ?(?:{_DATE}|(\d\d?)\b(?!:)))?[,:]? ?")
_RULE = re.compile(
    rf"(?P<adds>\+)?(?P<dates>(?:{_DATES.pattern})*+)(?P<days>{_NAME}(?: ?[-,] ?{_NAME})*)?:? ?"
    r"(?P<times>.*?)(?: daily| open| ?\b(?P<off>off|closed))?"
)
_ALL_DAY = ("24/7", "247", "24h", "24 h", "24 hours", "always")
_SOME_MONDAY = datetime(2024, 1, 1)

Span = tuple[float, float]  # in minutes; it may end on the next day
Window = tuple[float, float | None]


class _Rule(NamedTuple):
    adds: bool  # to its days' hours, as after a comma. After a semicolon it replaces them
    closes: bool
    dates: str
    days: frozenset[int]
    spans: tuple[Span, ...]
    period: tuple[datetime, ...] = ()


class Hours(NamedTuple):
    rules: tuple[_Rule, ...]
    zone: ZoneInfo | None


@lru_cache(maxsize=1024)
def parse_hours(text: str) -> Hours | None:
    """Of text such as `Mo-Sa 08:00-20:00; Su off; Dec 25 off`. None for any other."""
    text, _, zone = text.partition(" @")
    text = re.sub(r"^24 hours daily\b.*", "24/7", re.sub(r' "[^"]*"', "", text).lower().strip("; "))
    text = re.sub(r"(:\d\d|off|closed|open|[ap]m|24/7) ?, ?(?=[a-z]|\d{4} )", r"\1;+", text)
    try:
        rules = tuple(_rule(part.strip()) for part in text.split(";"))
        return Hours(rules, ZoneInfo(zone) if zone else None)
    except (ValueError, LookupError, OSError):
        return None


def _rule(text: str) -> _Rule:
    if (found := _RULE.fullmatch(text)) is None or not text:
        raise ValueError(text)
    times, closes = found["times"], bool(found["off"])
    if stamps := re.fullmatch(r"(\S+t\S+z)/(\S+t\S+z)", times):
        period = tuple(datetime.fromisoformat(stamp.upper()) for stamp in stamps.groups())
        return _Rule(True, closes, "", frozenset(), (), period)
    # Days alone are open all day, but a word such as `free` is no Friday.
    is_all_day = times in _ALL_DAY or (not times and (closes or not re.search("[a-z]{4}", text)))
    spans = ((0.0, DAY),) if is_all_day else tuple(map(_span, times.split(",")))
    return _Rule(
        bool(found["adds"]), closes, found["dates"], _days(found["days"] or "mo-su"), spans
    )


def _days(text: str) -> frozenset[int]:
    days = []
    for part in text.split(","):
        ends = [DAYS.index(name.strip()[:2]) for name in part.split("-")]
        first, last = ends[0], ends[-1]
        days += [7] if 7 in ends else [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    return frozenset(days)


def _span(text: str) -> Span:
    opens, closes = (parse_clock(end.strip()) for end in text.partition("-")[::2])
    if opens is None or closes is None:
        raise ValueError(text)
    closes = DAY if closes == DAY - 1 else closes
    return opens, closes + DAY * (closes <= opens)


def _is_among(day: date, dates: str) -> bool:
    """Of dates such as `dec 24-26,jan 01`. A range with no year may run over New Year."""
    for year, month, first, to_year, to_month, last, bare in _DATES.findall(dates):
        begin = _MONTHS.index(month) + 1, int(first or 1)
        end = _MONTHS.index(to_month or month) + 1, int((last if to_month else bare or first) or 31)
        for since in [int(year)] if year else [day.year - 1, day.year]:
            until = int(to_year or since + (end < begin))
            if (since, *begin) <= (day.year, day.month, day.day) <= (until, *end):
                return True
    return not dates


def _openings(hours: Hours, start: datetime, is_holiday: bool = False) -> list[Span]:
    """In minutes from the start, for the week ahead."""
    found: list[tuple[int | None, float, float]] = []  # each with the day whose hours it is of
    for rule in hours.rules:
        own: list[tuple[int | None, float, float]] = []
        if rule.period and start.tzinfo:
            begin, end = ((stamp - start) / timedelta(minutes=1) for stamp in rule.period)
            own.append((None, begin, end))
        for k in range(-1, 9):
            day, midnight = start.date() + timedelta(k), k * DAY - 60 * start.hour - start.minute
            is_named = day.weekday() in rule.days or (is_holiday and 7 in rule.days)
            if is_named and _is_among(day, rule.dates):
                own += [(k, midnight + opens, midnight + closes) for opens, closes in rule.spans]
        if not rule.closes:
            replaced = () if rule.adds else {k for k, *_ in own}
            found = [span for span in found if span[0] not in replaced] + own
        for _, begin, end in own if rule.closes else ():
            parts = (p for k, a, b in found for p in ((k, a, min(b, begin)), (k, max(a, end), b)))
            found = [part for part in parts if part[1] < part[2]]
    openings: list[Span] = []
    for opens, closes in sorted((max(a, 0.0), b) for _, a, b in found if b > 0):
        if openings and opens <= openings[-1][1]:
            opens, closes = openings[-1][0], max(closes, openings.pop()[1])
        openings.append((opens, closes))
    return openings


def windows_in_cycle(hours: Hours, cycle: Cycle) -> list[Window]:
    """Each opening within the cycle, or else the next. Raises `ValueError` for the user."""
    horizon, clock = cycle.horizon_min, timedelta(minutes=cycle.clock or 0)
    if (start := cycle.stamp) is not None:
        if hours.zone:
            start = (
                start.astimezone(hours.zone) if start.tzinfo else start.replace(tzinfo=hours.zone)
            )
        weeks = [_openings(hours, start)]
    else:
        starts = [_SOME_MONDAY + timedelta(k) + clock for k in range(7)]
        weeks = [_openings(hours, s, holiday) for s in starts for holiday in (False, True)]
    within = {tuple((a, min(b, horizon)) for a, b in week if a < horizon) for week in weeks}
    is_dated = cycle.stamp is None and any(rule.dates for rule in hours.rules)
    if not is_dated and all(week and week[0][0] == 0 and week[0][1] > 7 * DAY for week in weeks):
        return [(0.0, None)]
    if cycle.clock is None and (is_dated or any(weeks)):
        raise ValueError("has times of day, so give the cycle's start, as in --start 22:00")
    if len(within) > 1 or is_dated:
        raise ValueError(
            "is not the same every day, so give the date, as in --start 2026-03-14T22:00"
        )
    week = min(weeks) if any(within) else max(weeks)  # the days differ only after the cycle
    week = week or [(horizon + DAY, horizon + DAY)]
    return [span for span in week if span[0] < horizon or span is week[0]]
