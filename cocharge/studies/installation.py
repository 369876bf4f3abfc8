"""The code that a study runs on, be it a checkout or a wheel.

A wheel holds `formulation`, `heuristics` and `instances` inside `cocharge`. It is the same code
all the same: a study begun with one resumes with the other, and a cluster may have both.
"""

from __future__ import annotations

import hashlib
import io
import pickle
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

_COCHARGE = Path(__file__).parents[1]
_PACKAGES = ("instances", "formulation", "heuristics")
_PREFIX = re.compile(rf"\bcocharge\.(?=({'|'.join(_PACKAGES)})\b)")
_IN_WHEEL = (_COCHARGE / "instances").is_dir()

# All the code that can change a plan. Reports, studies and the command line cannot.
_SOLVING_CODE = (
    *((_COCHARGE if _IN_WHEEL else _COCHARGE.parent) / name for name in _PACKAGES),
    _COCHARGE / "solving",
)


@cache
def code_digest() -> str:
    """Of the version and the source, since an edited checkout keeps its version number."""
    digest = hashlib.sha256(version("cocharge").encode())
    for folder in _SOLVING_CODE:
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(_PREFIX.sub("", path.read_text(encoding="utf-8")).encode())
    return digest.hexdigest()


def is_ours(file: Path) -> bool:
    return any(file.is_relative_to(folder) for folder in (_COCHARGE, *_SOLVING_CODE))


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        module = _PREFIX.sub("", module)
        if _IN_WHEEL and module.partition(".")[0] in _PACKAGES:
            module = f"cocharge.{module}"
        return super().find_class(module, name)


def unpickled(content: bytes) -> Any:
    """A job or a plan that either kind of installation has pickled."""
    return _Unpickler(io.BytesIO(content)).load()
