"""From a path to text: size limits, binary files and encodings."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from instances.errors import InputError
from instances.limits import MAX_FILE_BYTES
from instances.readers.files.encodings import code_page, unicode_form
from instances.readers.messages import naming
from instances.saving import PathLike

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"PK\x03\x04": "a zip archive or a workbook, where text is needed",
    b"%PDF": "a PDF; save the table as xlsx or CSV",
    b"PAR1": "a Parquet file; save it as CSV, or pass it to load() as a DataFrame",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def stem_of(source: str) -> str:
    """A file's name as an instance's. The system may hand over bytes that are not text."""
    return os.fsencode(Path(source).stem).decode(errors="replace")


@contextmanager
def opened(name: str) -> Iterator[tuple[BinaryIO, int]]:
    """The file and its size."""
    try:
        with open(name, "rb") as file:
            yield file, os.fstat(file.fileno()).st_size
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_bytes(path: PathLike) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {type(path).__name__}")
    with naming(path):
        with opened(os.path.expanduser(path)) as (file, size):
            # A pipe has no size, so the read is capped as well.
            data = None if size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        if data is None or len(data) > MAX_FILE_BYTES:
            raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
        return data


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decode(read_bytes(path), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Text with plain line ends. `encoding` is for files that are not recognisably Unicode."""
    with naming(source):
        for signature, what in _OTHER_FORMATS.items():
            if data.startswith(signature):
                raise InputError(f"is {what}")
        encoding = unicode_form(data) or encoding or code_page(data)
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            where = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"is damaged, cut short or not {encoding} text{where}") from None
        text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
        text = re.sub(r"\r+\n?", "\n", text.replace("\r\n", "\n"))
        if found := _CONTROL.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"is binary or damaged, not text: line {line} has {found[0]!r}")
        if not text.strip():
            raise InputError("is empty")
        return text
