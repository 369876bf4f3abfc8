"""A workbook's number as text, with what its format adds to the meaning."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from instances.readers.tables.grid import NumberCell, cell_text
from instances.readers.tables.headings import unit_named

_LAST_DAY = 2_900_000  # near the year 9999
_TIME_CODES = re.compile(r"[^0#]*[dmyhs][^0#]*(?:(?<=s[.,])0+[^0#]*)?")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
# The built-in formats of Chinese, Japanese, Korean and Thai (ECMA-376, 18.8.30), by their meaning.
# Some are a date in one language and a time in another, so the number decides.
ASIAN_FORMATS = (
    dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 78), 81], "yyyy-mm-dd h:mm:ss")
    | {67: "0%", 68: "0.00%", 78: "mm:ss", 79: "[h]:mm:ss", 80: "mm:ss.0"}
)  # fmt: skip


class MinutesCell(str):
    """Minutes and seconds, such as 22:30. In a window it is a clock time that Excel mistook."""


def as_duration(cell: str) -> str:
    return f"0:{cell}" if isinstance(cell, MinutesCell) else cell


def shown(stored: str, number_format: str, epoch: datetime) -> str:
    """A stored number as a CSV file saved from the sheet would have it, but never rounded."""
    codes, layout = _layout(number_format)
    number = float(stored)
    if _TIME_CODES.fullmatch(codes) and 0 <= number < _LAST_DAY:
        return _time(number, codes, epoch)
    text = stored if stored.isdecimal() else cell_text(number)  # a long id is no float
    return _number(text, codes, layout) if layout != "general" else NumberCell(text)


def _time(days: float, codes: str, epoch: datetime) -> str:
    span = timedelta(seconds=round(days * 86_400, 3))
    if "[" in codes or (days < 2 and "h" in codes):  # a duration, or 25:30 as timetables write it
        return cell_text(span)
    moment = epoch + span
    if re.fullmatch(r"m+:ss[.0]*", codes) and span < timedelta(hours=1):
        return MinutesCell(cell_text(span).removeprefix("0:"))
    if days < 1 or (moment.year < 2000 and not re.search("[dy]", codes)):
        return moment.time().isoformat()  # also of a plain number that shows as a time of day
    return moment.isoformat().removesuffix("" if "h" in codes else "T00:00:00")


@lru_cache(maxsize=256)
def _layout(number_format: str) -> tuple[str, str]:
    """The format of positive numbers: its codes alone, and with its literal text in place."""
    first = re.sub(r"\[(?!(?:h+|m+|s+)\])[^\]]*\]|[_*].", "", number_format.lower()).split(";")[0]
    first = first if first == "general" else re.sub("general|standard", "#", first)
    return _LITERAL.sub("", first).strip(), _LITERAL.sub(r"\1\2", first).strip()


def _number(text: str, codes: str, layout: str) -> str:
    if "%" in codes:
        return NumberCell(f"{Decimal(text).scaleb(2):f}%")
    if re.fullmatch(r"[0#]+[:.h]00\D*", layout) and "." not in codes and text.isdecimal():
        return f"{text[:-2] or 0}:{text[-2:]:0>2}"  # 2230 under 00":"00
    if found := re.fullmatch(r"([0#,]+)(?:\.(0*)#*)? ?(\D*)", layout):
        whole, _, decimals = text.partition(".")
        if whole.isdecimal() and "e" not in decimals:  # an id's 007, or a clock's 22.30
            decimals = decimals.ljust(len(found[2] or ""), "0")
            text = whole.zfill(found[1].count("0")) + f".{decimals}" * bool(decimals)
        if unit_named(found[3]) in ("%", "hours", "minutes", "seconds"):
            text += found[3] if found[3] == "%" else f" {found[3]}"
    return NumberCell(text)
