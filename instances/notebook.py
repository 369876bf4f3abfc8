"""How results show in a notebook: as their own text, with each of its tables in HTML."""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from html import escape
from typing import Any

from instances.record import Record

MOST_ROWS, MOST_TABLES = 60, 30  # a notebook stores what it shows
_FENCE = "\0"  # round a table within text. Users' own text has no control characters by then.
_AS_PRINTED = ' style="margin:1em 0 0.3em;white-space:pre-wrap;font-family:monospace"'
_IN_HTML = ContextVar("in_html", default=False)


def as_html(result: object) -> str:
    """`str(result)`, in which each `text_table` has become an HTML table."""
    token = _IN_HTML.set(True)
    try:
        parts = str(result).split(_FENCE)
    finally:
        _IN_HTML.reset(token)
    if len(parts) > 2 * MOST_TABLES + 1:
        parts[2 * MOST_TABLES :] = ["and more, which print() shows"]
    return _untypeset("".join(p if k % 2 else _text(p, "pre") for k, p in enumerate(parts)))


def table_within_html(headings: Sequence[str], rows: Sequence[Sequence[str]], left: int) -> str:
    """The table's part of `as_html`. At any other time it is empty."""
    return _FENCE + _table(headings, rows, left) + _FENCE if _IN_HTML.get() else ""


def records_html(heading: str, parts: Mapping[str, Sequence[Record]]) -> str:
    """A table for each part, with the fields that some record of it sets."""
    html = [_text(line, "p") for line in heading.splitlines()]
    for title, records in parts.items():
        given = [record.model_dump(exclude_defaults=True) for record in records[: MOST_ROWS + 1]]
        kind = type(records[-1]).model_fields if records else {}
        names = sorted((n for n in kind if any(n in row for row in given)), key="id".__ne__)
        rows = [[_cell(getattr(record, name, None)) for name in names] for record in records]
        if names:
            html += [_text(title, "b"), _table(names, rows, left=int("id" in names))]
    return _untypeset("".join(html))


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], left: int) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        styles = [' style="text-align:left"'] * left + [""] * (len(cells) - left)
        pairs = zip(cells, styles, strict=True)
        return "".join(["<tr>", *(f"<{tag}{s}>{escape(c)}</{tag}>" for c, s in pairs), "</tr>"])

    body = "".join(line(row, "td") for row in rows[:MOST_ROWS])
    more = _text(f"and {len(rows) - MOST_ROWS:,} more rows", "p") if rows[MOST_ROWS:] else ""
    head = f'<table style="margin-left:0"><thead>{line(headings, "th")}</thead>'
    return f"{head}<tbody>{body}</tbody></table>{more}"


def _text(text: str, tag: str) -> str:
    # No blank line, which would end the HTML where it is part of Markdown.
    lines = escape(text.strip("\n")).replace("\n", "<br>")
    style = _AS_PRINTED if tag == "pre" else ""
    return f"<{tag}{style}>{lines}</{tag}>" if lines else ""


def _untypeset(html: str) -> str:
    """An id such as $x$ is no formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html.replace("$", "&#36;")}</div>'
