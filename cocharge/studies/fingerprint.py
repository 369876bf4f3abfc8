"""Recognising a user's function in a later session, so that an edited one is run afresh."""

import hashlib
import io
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from cocharge.studies.installation import is_ours


def is_users(module_name: str | None) -> bool:
    """Whether it is a script, a notebook or a module that lies outside the installed libraries."""
    if module_name == "__main__" or module_name not in sys.modules:
        return True
    if (file := getattr(sys.modules[module_name], "__file__", None)) is None:
        return False
    path = Path(file)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return not (installed or path.is_relative_to(sysconfig.get_path("stdlib")) or is_ours(path))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Describer(pickle.Pickler):
    """A pickle names a function. This has its code and all that it uses, but no line numbers."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._seen: set[int] = set()

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, str):  # whether equal strings are one object is chance
            return thing.encode(errors="backslashreplace")
        if isinstance(thing, set | frozenset):  # and so is their order in a set
            return sorted(thing, key=repr)
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, ModuleType | FunctionType | type):
            return self._definition(thing)
        if callable(thing) or isinstance(thing, classmethod):  # perhaps cached, or compiled
            return [thing.__wrapped__] if hasattr(thing, "__wrapped__") else None
        return None

    def _definition(self, thing: Any) -> Any:
        module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if id(thing) in self._seen or not is_users(module):
            return [thing.__name__]
        self._seen.add(id(thing))
        if isinstance(thing, FunctionType):
            scope, cells = thing.__globals__, [c.cell_contents for c in thing.__closure__ or ()]
            used = [scope[name] for name in _names(thing.__code__) if name in scope]
            return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used
        members = [
            value
            for name, value in vars(thing).items()
            if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
        ]
        return members, getattr(thing, "__bases__", ())


def fingerprint(function: Any) -> str:
    """Raises if the function uses something that cannot be pickled."""
    _Describer(description := io.BytesIO()).dump(function)
    return hashlib.sha256(description.getvalue()).hexdigest()
