"""A table of results as it goes into a terminal, a spreadsheet, a README or a paper."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cocharge.reports.spreadsheet import write_csv
from instances.errors import InputError, suggestion
from instances.plan.text import gap_text, printable, text_table
from instances.saving import write_text
from instances.spelling import csv_text

if TYPE_CHECKING:
    import pandas as pd

_STYLES = ("text", "csv", "markdown", "latex")
_MARKUP = {".md": "markdown", ".tex": "latex"}
_HEADINGS = {"sevs": "SEVs", "cpu_seconds": "CPU seconds", "p_value": "p"}
_FRACTION = re.compile(r"(^|_)(gap|primal_integral)(_|$)")  # columns that are shown in per cent


def format_table(table: pd.DataFrame, style: str = "text") -> str:
    """As `text`, `csv`, `markdown` or `latex`, which needs booktabs. The index is left out.

    CSV has every digit. The others have two decimals, and gaps in per cent.
    """
    import pandas as pd

    if style not in _STYLES:
        raise InputError(f"style: unknown name {style!r}; {suggestion(str(style), _STYLES)}")
    columns, rows = cells(table)
    if style == "csv":
        return csv_text(columns, rows)
    headings = [_HEADINGS.get(name, name.replace("_", " ")) for name in columns]
    texts = [list(map(_cell, columns, row)) for row in rows]
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    if style == "text":
        words = [k for k, number in enumerate(numeric, start=1) if not number]
        return text_table(headings, texts, left=max(words, default=0))
    if style == "latex":
        aligned = "".join("r" if number else "l" for number in numeric)
        styled = pd.DataFrame(texts, columns=headings).style.hide().format(escape="latex")
        latex = styled.format_index(escape="latex", axis=1).to_latex(
            column_format=aligned, hrules=True
        )
        return re.sub(r"(?<=& )-(?=\d)", "$-$", latex).rstrip()
    headings, *texts = [
        [re.sub(r"([\\|*_`<\[$])", r"\\\1", c) for c in r] for r in (headings, *texts)
    ]
    sides = ["right" if number else "left" for number in numeric] if texts else None
    return pd.DataFrame(texts, columns=headings).to_markdown(
        index=False, disable_numparse=True, colalign=sides
    )


def cells(table: pd.DataFrame) -> tuple[list[str], list[Any]]:
    """The headings and the rows, with None for what is missing."""
    rows = table.astype(object).where(table.notna(), None).itertuples(index=False)
    return list(map(str, table.columns)), list(rows)


def _cell(column: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else printable(str(value))
    if column == "p_value":
        return f"{value:.2g}"
    return gap_text(value) if _FRACTION.search(column) else f"{round(value, 2) + 0.0:.2f}"


def table_files(stems: Iterable[str]) -> list[str]:
    return [stem + suffix for stem in stems for suffix in (".csv", *_MARKUP)]


def save_tables(table: pd.DataFrame, stem: Path) -> None:
    write_csv(stem.with_suffix(".csv"), *cells(table))
    for suffix, style in _MARKUP.items():
        write_text(stem.with_suffix(suffix), format_table(table, style) + "\n")
