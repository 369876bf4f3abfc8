"""Tables for spreadsheets, in which users' text must never run as a formula."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cocharge.reports.formats import TABLES, require_suffix
from instances.saving import PathLike, atomic_path, write_text
from instances.spelling import csv_text, spelt

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]  # headings and rows


def write_table(
    path: PathLike,
    headings: Sequence[str],
    rows: Iterable[Sequence[Any]],
    further: Mapping[str, Sheet] | None = None,
) -> None:
    """As CSV or xlsx, by the file's suffix. None is an empty cell. Only xlsx has further sheets."""
    if require_suffix(path, TABLES) == ".csv":
        write_csv(path, headings, rows)
    else:
        _write_xlsx(path, {"Sheet": (headings, rows), **(further or {})})


def write_csv(path: PathLike, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = csv_text(headings, rows)
    # Without a byte order mark, Excel reads UTF-8 in the machine's own code page.
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def _write_xlsx(path: PathLike, sheets: Mapping[str, Sheet]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, spelt(text))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    with atomic_path(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        for title, (headings, rows) in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for column, heading in enumerate(headings, start=1):
                sheet.column_dimensions[get_column_letter(column)].width = max(11, len(heading) + 2)
            header = [text_cell(heading) for heading in headings]
            for cell in header:
                cell.font = Font(bold=True)
            sheet.append(header)
            for row in rows:
                sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
        book.save(file)
