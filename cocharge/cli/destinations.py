"""Where a command's outputs go: to files, or to stdout for the name "-"."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import click

from instances.errors import InputError
from instances.notes import note
from instances.saving import PathLike, require_writable

STDOUT = "-"
CONFIG_FILE = "cocharge.config"  # its key in the context's `meta`


class Destinations:
    """All of one command's outputs. Any that would fail is refused here, before the work."""

    def __init__(self, outputs: Iterable[str | None], inputs: Iterable[PathLike | None]) -> None:
        named = list(outputs)
        if named.count(STDOUT) > 1:
            raise InputError("is named for two outputs", "stdout")
        ctx = click.get_current_context(silent=True)
        config = ctx.meta.get(CONFIG_FILE) if ctx else None
        require_writable([path for path in named if path != STDOUT], [*inputs, config])
        self._stdout_taken = STDOUT in named

    def show(self, text: object) -> None:
        """Print what is meant for people. It makes way for an output on stdout."""
        click.echo(text, err=self._stdout_taken)


def save(path: str | None, write: Callable[[str], object], suffix: str, keep: bool = False) -> None:
    """Have `write` make the output, if one is wanted. On stdout, it has the format of `suffix`.

    `keep` is for an interrupted run with no plan, which has nothing better than an earlier file.
    """
    if path == STDOUT:
        with tempfile.TemporaryDirectory(prefix="cocharge-") as folder:
            write(file := os.path.join(folder, f"stdout{suffix}"))
            click.echo(Path(file).read_bytes(), nl=False)
    elif path is not None and keep and os.path.isfile(path):
        note(f"the run was interrupted before it had a plan, so {path} is left as it was")
    elif path is not None:
        write(path)


def require_format(path: str | None, suffixes: tuple[str, ...]) -> None:
    from cocharge.reports.formats import require_suffix

    if path is not None and path != STDOUT:
        require_suffix(path, suffixes)
