"""Writing files so that a failure or a Ctrl-C never leaves half of one."""

import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from instances.errors import InputError

PathLike = str | os.PathLike[str]


def _draft_beside(target: Path) -> Path:
    # The suffix stays, because libraries choose their format by it.
    return target.with_name(f".draft-{secrets.token_hex(6)}{target.suffix}")


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/stdout, which must be written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def _naming_failures(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", str(path)) from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if the block succeeds."""
    with _naming_failures(path):
        if _is_stream(Path(path)):
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        draft = _draft_beside(target)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def json_text(content: dict[str, Any]) -> str:
    """One line for each key, and for each item of a list: compact, and easy to compare."""

    def dump(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def entry(key: str, value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return f" {dump(key)}: [\n  " + ",\n  ".join(map(dump, value)) + "\n ]"
        return f" {dump(key)}: {dump(value)}"

    return "{\n" + ",\n".join(entry(*item) for item in content.items()) + "\n}\n"


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    write_text(path, json_text(content))


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def require_writable(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse, before any work is done, outputs that would fail or overwrite an input."""
    sources = [Path(path) for path in inputs if path is not None and os.path.exists(path)]
    earlier: list[Path] = []
    for target in (Path(path) for path in outputs if path is not None):
        with _naming_failures(target):
            if _is_stream(target):
                continue
            if any(_same_file(target, source) for source in sources):
                raise InputError("is an input, and would be overwritten", str(target))
            if any(_same_file(target, other) for other in earlier):
                raise InputError("is named for two outputs", str(target))
            if target.is_dir():
                raise InputError("cannot be written: it is a folder", str(target))
            if target.exists() and not os.access(target, os.W_OK):
                raise InputError("cannot be written: it is read-only", str(target))
            probe = _draft_beside(Path(os.path.realpath(target)))
            try:
                probe.touch()
            finally:
                probe.unlink(missing_ok=True)
        earlier.append(target)
