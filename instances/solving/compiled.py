"""The decorators that make a function a *kernel*: code that Numba compiles.

Every kernel is also plain Python, which a debugger can step through. All run that way under
NUMBA_DISABLE_JIT=1, and within `interpreting()`, which spares a small case the wait for a compile.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

from instances.solving.machine_code import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, which would dominate the inner loops. So
# kernels allocate nothing. Each wrapper that is left out saves compile time.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INTERPRETING = ContextVar("interpreting", default=False)
_PLAIN: dict[int, Callable[..., Any]] = {}  # by the id of what `either` chose

KERNELS: list[Any] = []  # all that have been declared, to show how far a compile has come

# A kernel is compiled anew for each width of integer, and each literal, that it is called with.
as_int: Any = np.int64
as_bool: Any = np.bool_


def _kernel(function: Function, **options: Any) -> Function:
    KERNELS.append(kernel := numba.njit(**_OPTIONS, **options)(function))
    return kernel


def inner(function: Function) -> Function:
    """Called only by other kernels, and kept on disk as a part of them."""
    return _kernel(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """The same, for a small function."""
    return _kernel(function, no_cpython_wrapper=True, forceinline=True)


def spliced(function: Function) -> Function:
    """The same, for a long function with one caller, which LLVM would optimise at each level."""
    return _kernel(function, no_cpython_wrapper=True, inline="always")


def entry(function: Function) -> Function:
    """Called only from Python."""
    kernel = _kernel(function)
    if is_jitted(kernel):
        keep_on_disk(kernel)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if is_jitted(kernel) and not _INTERPRETING.get():
            return kernel(*arguments)
        with np.errstate(all="ignore"):  # machine code wraps round and divides by 0 in silence
            return _plain(kernel)(*arguments)

    return cast(Function, call)


def either(compiled: Any, plain: Function) -> Function:
    """For a processor's instruction and the like, which plain Python must do another way."""
    _PLAIN[id(compiled)] = plain
    return plain if numba.config.DISABLE_JIT else compiled


@contextmanager
def interpreting() -> Iterator[None]:
    """On this thread, run kernels as plain Python. That is some hundred times slower."""
    token = _INTERPRETING.set(True)
    try:
        yield
    finally:
        _INTERPRETING.reset(token)


@cache
def _plain(kernel: Any) -> Callable[..., Any]:
    """A copy of a kernel's function, in which the names of other kernels mean their copies."""
    if not is_jitted(kernel):
        return kernel
    function = kernel.py_func
    names = dict(function.__globals__)
    for name in names.keys() & function.__code__.co_names:
        names[name] = _plain_value(names[name])
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


def _plain_value(value: Any) -> Any:
    if isinstance(value, ModuleType) and any(map(is_jitted, vars(value).values())):
        members = vars(value).items()
        return SimpleNamespace(**{k: _plain(v) if is_jitted(v) else v for k, v in members})
    return _plain(value) if is_jitted(value) else _PLAIN.get(id(value), value)
