"""Running a guest: a competitor that is a user's function, or an outside program."""

from __future__ import annotations

import inspect
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cocharge.solving.options import RunOptions
from cocharge.studies.attempt import GRACE_SHARE, Attempt, error_text
from cocharge.studies.processes import kill_tree
from instances.instance import Instance
from instances.plan import Plan

Tell = Callable[[str, Any], object]  # news for the process that would outlive a crash

LONGEST_COMPILE_SECONDS = 600.0  # after this, it is taken to hang


class _Overdue(BaseException):
    """Raised by `report`, past any `except Exception`, to end a function that is out of time."""


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Those after the instance and the seed."""
    try:
        return dict(list(inspect.signature(function).parameters.items())[2:])
    except (TypeError, ValueError):  # compiled functions may have no signature
        return {}


@dataclass(frozen=True)
class Function:
    name: str
    call: Callable[..., Any] | bytes  # pickled, if it has to travel
    import_path: tuple[str, ...] = ()

    def attempt(self, instance: Instance, options: RunOptions, tell: Tell) -> Attempt:
        sys.path += [folder for folder in self.import_path if folder not in sys.path]
        call = _unpacked(self.call) if isinstance(self.call, bytes) else self.call
        attempt = _called(call, instance, options, tell)
        if attempt.excused > GRACE_SHARE * attempt.limit:  # its own clock ran on meanwhile
            return _called(call, instance, options, tell)
        return attempt


@cache
def _unpacked(function: bytes) -> Callable[..., Any]:
    """Once in a worker, so that what the function has compiled serves its later runs."""
    return pickle.loads(function)


def _called(
    call: Callable[..., Any], instance: Instance, options: RunOptions, tell: Tell
) -> Attempt:
    def report(plan: Any) -> None:
        if attempt.overdue:
            raise _Overdue
        if not isinstance(plan, Plan):
            raise TypeError(f"report takes a Plan, got {plan!r:.60}")
        attempt.reports.append((attempt.elapsed, plan))
        tell("report", (attempt.elapsed, plan.bare()))

    wanted, limit = parameters_of(call), options.time_limit
    extras: dict[str, Any] = {"time_limit": limit} if limit and "time_limit" in wanted else {}
    if "report" in wanted and wanted["report"].default in (None, inspect.Parameter.empty):
        extras["report"] = report
    if limit:
        import numba  # noqa: F401  before the clock starts
    tell("began", limit)
    attempt = Attempt(limit)
    try:
        with _excusing_compiles(attempt, tell) if limit else nullcontext():
            answer = call(instance, options.seed, **extras)
        if not attempt.overdue and (answer is not None or not attempt.reports):
            attempt.reports.append((attempt.elapsed, answer))
        attempt.end()
    except (Exception, SystemExit, _Overdue) as error:
        attempt.end(error_text(error))
    tell("ended", None)
    return attempt


@contextmanager
def _excusing_compiles(attempt: Attempt, tell: Tell) -> Iterator[None]:
    """As for our own methods, the time that Numba takes to compile or load does not count."""
    from numba.core import event

    starts: list[float] = []  # of compiles within compiles

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if not starts:
                tell("excused", attempt.excused + LONGEST_COMPILE_SECONDS)
            starts.append(time.monotonic())

        def on_end(self, _: Any) -> None:
            began = starts.pop()
            if not starts:
                attempt.excused += time.monotonic() - began
                tell("excused", attempt.excused)

    with event.install_listener("numba:compiler_lock", Listener()):
        yield


@dataclass(frozen=True)
class Program:
    name: str
    words: tuple[str, ...]  # of its command, which no shell reads

    def attempt(self, instance: Instance, options: RunOptions, tell: Tell) -> Attempt:
        with tempfile.TemporaryDirectory(prefix="cocharge-", ignore_cleanup_errors=True) as folder:
            given, solution, log = (Path(folder, n) for n in ("instance.json", "solution", "log"))
            instance.save(given)
            values = {"instance": given, "solution": solution, "seed": options.seed}
            values |= {"time_limit": f"{options.time_limit:g}", "threads": options.threads}
            words = list(self.words)
            for name, value in values.items():
                words = [word.replace(f"{{{name}}}", str(value)) for word in words]
            attempt = Attempt(options.time_limit)
            with log.open("wb") as output:
                try:
                    process = subprocess.Popen(
                        words, stdin=subprocess.DEVNULL, stdout=output, stderr=output
                    )
                except OSError as error:
                    attempt.end(f"{words[0]} cannot be started: {error.strerror}")
                    return attempt
            try:
                _watch(process, solution, attempt)
                attempt.end(_failure(process.returncode, log) if process.returncode else None)
            finally:
                if process.poll() is None:
                    kill_tree(process.pid)
                process.wait()
        return attempt


def _watch(process: subprocess.Popen[bytes], solution: Path, attempt: Attempt) -> None:
    """Until the program ends or is overdue, take each new content of the file as a report."""
    pause = min(max(0.01, attempt.limit / 400), 0.5)
    seen, since, taken = b"", 0.0, b""
    while process.returncode is None and not attempt.overdue:
        with suppress(subprocess.TimeoutExpired):
            process.wait(pause)
        content = b""
        with suppress(OSError):
            content = solution.read_bytes()
        # A file that is still changing may be half written.
        is_whole = content == seen or process.returncode is not None
        if content != seen:
            seen, since = content, attempt.elapsed
        if is_whole and content and content != taken:
            attempt.reports.append((since, taken := content))


def _failure(code: int, log: Path) -> str:
    with log.open("rb") as output:
        output.seek(max(0, log.stat().st_size - 300))
        last_lines = output.read().decode(errors="replace").strip().splitlines()
    return ": ".join([f"exit code {code}", *last_lines[-1:]])
