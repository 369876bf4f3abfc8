"""Numbers as people write them, with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from instances.doubts import Ambiguous
from instances.readers.tables.grid import NumberCell

_BLANKS = {"", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"}
_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?")
_SIMPLE = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")  # most cells, and never ambiguous
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234: a fraction, or thousands?
_EITHER_WITHIN = re.compile(r"(?<![0-9])[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9])")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
# Between commas 1.234 is a fraction, while a quoted "1,234" could still be either.
_POINT_IS_DECIMAL = "point only"


def normalised(cell: str) -> str:
    """Without full-width digits, odd spaces and dashes, or a spreadsheet's guards for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-"})
    return unguarded(cell).removeprefix("'")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def unguarded(cell: str) -> str:
    """An export may write ="007" so that a spreadsheet keeps the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def float_or_nan(text: str) -> float:
    """For files that programs write. NaN fails any test of a range."""
    try:
        return float(text)
    except ValueError:
        return float("nan")


def is_ambiguous(cell: str) -> bool:
    return not isinstance(cell, NumberCell) and _EITHER_WITHIN.search(normalised(cell)) is not None


def decimal_marks(cells: Iterable[str], small: bool = False) -> set[str]:
    """The decimal marks that the cells prove. `small` numbers cannot be in the thousands."""
    marks: set[str] = set()
    for cell in cells:
        text = normalised(cell).rstrip("% ")
        if (
            isinstance(cell, NumberCell)
            or len(text) > 100
            or (_EITHER.fullmatch(text) and not small)
        ):
            continue
        if _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
        elif (grouped := _GROUPED.fullmatch(text)) and grouped[3]:
            marks.add(grouped[3][0])
    return marks


def settle_mark(given: str | None, delimiter: str | None, *evidence: set[str]) -> str | None:
    """The mark by which to read a number such as 1,234: the user's, or the first one proved."""
    if given is not None:
        return given
    for marks in evidence:
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
    return _POINT_IS_DECIMAL if delimiter == "," else None


def parse_number(cell: str, mark: str | None, *, small: bool = False, unit: str = "") -> Decimal:
    """Exact, so that 27 % and 0.27 become the same float. `unit` is a pattern that may follow.

    Raises `ValueError` with a message for the user.
    """
    if len(cell) <= 100 and _SIMPLE.fullmatch(cell):
        return Decimal(cell)
    text = normalised(cell[:100])
    if unit:
        text = re.sub(rf" ?(?:{unit})$", "", text, flags=re.I)
    either = None if small or isinstance(cell, NumberCell) else _EITHER.fullmatch(text)
    if either and mark == _POINT_IS_DECIMAL:
        mark = "." if either[1] == "." else None
    if either and mark is None:
        question = f"{cell!r} may have a decimal mark or a thousands separator"
        raise Ambiguous(question, "decimal", point="as in 1,234.5", comma="as in 1.234,5")
    if len(cell) <= 100 and _PLAIN.fullmatch(text) and not (either and either[1] != mark):
        return Decimal(text.replace(",", "."))
    if len(cell) <= 100 and (grouped := _GROUPED.fullmatch(text)):
        return Decimal(text.replace(grouped[1], "").replace(",", "."))
    if text.startswith("="):
        raise ValueError(
            f"the formula {cell!r:.60} has no saved result; open and save the workbook"
        )
    finite = "finite " if text.lower().lstrip("+-") in ("nan", "inf", "infinity") else ""
    raise ValueError(f"should be a {finite}number, got {cell!r:.60}")
