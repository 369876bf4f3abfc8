"""How far some long work has come, shown on a terminal or in a notebook, and nowhere else."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


class Progress:
    """Shows nothing."""

    def stage(self, text: str, steps: int | None = None) -> None:
        pass

    def advance(self, steps: int) -> None:
        pass


class _Bar(Progress):
    def __init__(self, display: Any) -> None:
        self._display, self._task = display, None

    def stage(self, text: str, steps: int | None = None) -> None:
        if self._task is not None:
            self._display.remove_task(self._task)
        self._task = self._display.add_task(text, total=steps)

    def advance(self, steps: int) -> None:
        self._display.advance(self._task, steps)


class _Line(Progress):
    """Plain text that is written over, which a notebook shows with no widgets installed."""

    def __init__(self) -> None:
        self._text, self._steps, self._done, self._shown = "", 0, 0, ""

    def stage(self, text: str, steps: int | None = None) -> None:
        self._text, self._steps, self._done = text, steps or 0, 0
        self.advance(0)

    def advance(self, steps: int) -> None:
        self._done += steps
        self.show(f"{self._text}: {self._done / self._steps:.0%}" if self._steps else self._text)

    def show(self, line: str) -> None:
        if line != self._shown:
            print(f"\r{line:{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = line


@cache
def console() -> Any:
    """All live displays share one, so that they stack and do not draw over each other."""
    from rich.console import Console

    return Console(stderr=True, highlight=False)


@contextmanager
def progress_on_screen() -> Iterator[Progress]:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        yield (line := _Line())
        line.show("")
    elif sys.stderr is not None and sys.stderr.isatty():
        from rich.progress import Progress as Display

        with Display(console=console(), transient=True, redirect_stdout=False) as display:
            yield _Bar(display)
    else:
        yield Progress()
