"""A result as sentences and tables, which a terminal shows as text and a notebook as HTML."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Sequence
from html import escape
from typing import Any, NamedTuple

from tabulate import tabulate

from instances.plan.text import printable


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Container[int] = ()  # the columns that are set flush right

    def formatted(self, form: str) -> str:
        return tabulate(
            [[printable(cell) for cell in row] for row in self.rows],
            self.headings,
            tablefmt=form,
            colalign=["right" if k in self.numbers else "left" for k in range(len(self.headings))],
            disable_numparse=True,
        )


Part = Table | Sequence[str]  # or else the lines of a paragraph


class Shown:
    def parts(self) -> Iterator[Part]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n\n".join(
            part.formatted("simple") if isinstance(part, Table) else "\n".join(map(printable, part))
            for part in self.parts()
        )

    def _repr_html_(self) -> str:
        html = "\n".join(
            part.formatted("html")
            if isinstance(part, Table)
            else f"<p>{'<br>'.join(escape(printable(line)) for line in part)}</p>"
            for part in self.parts()
        )
        # A notebook sets every cell flush right unless it is told otherwise.
        return re.sub("<(t[dh])>", r'<\1 style="text-align: left">', html)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def money(amount: float, sign: str = "") -> str:
    """To the cent, but a small amount keeps two digits, so that it does not pass for none."""
    return f"{amount:{sign}.2g}" if 0 < abs(amount) < 0.005 else f"{amount + 0.0:{sign}.2f}"


def more_or_less(amount: float) -> str:
    return f"{money(abs(amount))} {'more' if amount > 0 else 'less'}" if amount else "the same"


def data_frame(columns: Sequence[str], records: Sequence[dict[str, Any]]) -> Any:
    import pandas as pd

    return pd.DataFrame(list(records), columns=list(columns))
