"""Users' text in tables and .sol files: it never runs as a formula, and every id reads back.

Every CSV is made by `csv_text`.
"""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_SIGN = r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]"  # with which a spreadsheet starts a formula
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_CODE = r"x[0-9a-f]{2}|u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4}"
_PADDING = r"[\s\u200b\u200e\u200f\ufeff]"
_WOULD_BE_LOST = re.compile(
    r"[\x00-\x08\x0b-\x1f\ufffe\uffff]"  # XML cannot hold them, or they pass for a line's end
    rf"|\A{_PADDING}|{_PADDING}\Z"  # readers strip it
    r"|_(?=x[0-9A-Fa-f]{4}_)"  # a workbook's own code for a character
    rf"|\A'(?={_SIGN})"  # it would pass for the guard of `csv_text`
    rf"|\\(?={_CODE})"  # it would pass for one of our codes
)


def coded(character: str) -> str:
    number = ord(character)
    if number < 2**8:
        return f"\\x{number:02x}"
    return f"\\u{number:04x}" if number < 2**16 else f"\\U{number:08x}"


def spelt(text: str) -> str:
    r"""The text with a code, such as \x0d, for each character that a file would lose."""
    return _WOULD_BE_LOST.sub(lambda found: coded(found[0]), text)


def unspelt(cell: str) -> str:
    """The text that `spelt` or `csv_text` wrote in this way."""
    bare = re.sub(rf"\A'(?={_SIGN})", "", cell)
    return re.sub(rf"\\({_CODE})", lambda found: chr(int(found[1][1:], 16)), bare)


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[Any]], line_end: str = "\r\n") -> str:
    """None is an empty cell."""
    table = io.StringIO()
    writer = csv.writer(table, lineterminator=line_end)
    writer.writerows(map(_csv_cell, row) for row in (headings, *rows))
    return table.getvalue()


def _csv_cell(cell: Any) -> Any:
    """CSV has no types. A leading apostrophe is how spreadsheets are told that a cell is text."""
    if not isinstance(cell, str):
        return cell
    text = spelt(cell)
    return f"'{text}" if re.match(_SIGN, text) and not _NUMBER.fullmatch(text) else text
