"""`--json` and `--quiet`. They act on the streams, so a command needs no code for either."""

from __future__ import annotations

import dataclasses
import io
import json
import logging
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import click

OPTIONS = [
    click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object, for scripts."),
    click.Option(["--quiet", "-q"], is_flag=True, help="No notes or progress, except for doubts."),
]


class Reply(logging.Handler):
    """What one run has to tell a script. As a handler, it hears the notes."""

    def __init__(self) -> None:
        super().__init__()
        self.as_json = False
        self.fields: dict[str, Any] = {}
        self.said: dict[str, Any] = {"text": "", "notes": [], "doubts": [], "error": None}
        self._unmuted: Any = None  # stderr, while it is muted

    def emit(self, record: logging.LogRecord) -> None:
        if (doubt := getattr(record, "doubt", None)) is None:
            self.said["notes"].append(record.getMessage())
            return
        self.said["doubts"].append(doubt)
        if self._unmuted is not None and not self.as_json:
            print(f"note: {doubt}", file=self._unmuted, flush=True)

    def fail(self, error: object) -> None:
        self.said["error"] = str(error)
        self.said["doubts"] += getattr(error, "doubts", ())

    @contextmanager
    def streams(self, quiet: bool) -> Iterator[None]:
        """Around the command: drop its stderr to be quiet, and keep its stdout for the JSON."""
        printed = io.TextIOWrapper(data := io.BytesIO(), "utf-8", "backslashreplace", newline="")
        with ExitStack() as stack:
            if quiet:
                self._unmuted = sys.stderr
                sink = stack.enter_context(open(os.devnull, "w", errors="replace"))
                stack.enter_context(redirect_stderr(sink))
            if self.as_json:
                stack.enter_context(redirect_stdout(printed))
            try:
                yield
            finally:
                printed.flush()
                self.said["text"] = data.getvalue().decode(errors="replace")

    def send(self) -> None:
        if self.as_json:
            click.echo(json.dumps(_plain(self.fields | self.said), allow_nan=False))


def reply() -> Reply:
    return click.get_current_context().meta.setdefault(__name__, Reply())


def result(**fields: Any) -> None:
    """Give `--json` a command's results as data. Without this it has only the printed text."""
    reply().fields |= fields


def records(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _plain(value: Any) -> Any:
    """As JSON can hold it. A number that is not finite becomes null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    for method in ("to_dict", "model_dump", "_asdict", "tolist"):
        if hasattr(value, method):
            return _plain(getattr(value, method)())
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, Iterable) else str(value)
