"""The records that kernels work on: each is declared once, as a class, for NumPy and for mypy.

class Stop(Struct):
    start: float  # minute
    station: Int32

stops = zeros(Stop, 10)  # `stops[3].start` is one field, and `stops["start"]` a column
"""

from __future__ import annotations

from functools import cache
from operator import itemgetter
from typing import Annotated, Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

# Besides these, a field may be `float`, `int` or `bool`, of 8, 8 and 1 bytes.
Int32 = Annotated[int, np.int32]
Word = Annotated[np.uint64, np.uint64]


class Struct:
    """The base of a record's declaration. The values are NumPy records, shared by reference."""


Kind = TypeVar("Kind", bound=Struct)


class Structs(Protocol[Kind]):
    """A structured array of one kind of record."""

    def __len__(self) -> int: ...
    @overload
    def __getitem__(self, index: int | np.integer[Any], /) -> Kind: ...
    @overload
    def __getitem__(self, field: str | list[str], /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, rows: slice | list[int] | NDArray[Any], /) -> Structs[Kind]: ...
    @overload
    def __setitem__(self, index: int | np.integer[Any], record: Kind, /) -> None: ...
    @overload
    def __setitem__(self, field: str, values: Any, /) -> None: ...
    def copy(self) -> Structs[Kind]: ...


@cache
def dtype_of(kind: type) -> np.dtype[Any]:
    """The fields, widest first, so that a record has no gaps."""
    hints = get_type_hints(kind, include_extras=True)
    fields = [(name, np.dtype(getattr(t, "__metadata__", [t])[0])) for name, t in hints.items()]
    fields.sort(key=lambda field: -field[1].itemsize)
    # Plain Python reads fields ten times as fast by these as by `np.record`, and none is hidden by
    # an attribute of NumPy's, such as `size`.
    record = type(kind.__name__, (np.void,), {name: _field(name) for name in hints})
    return np.dtype((record, np.dtype(fields, align=True)))


def _field(name: str) -> property:
    return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))


def zeros(kind: type[Kind], count: int) -> Structs[Kind]:
    array: Any = np.zeros(count, dtype_of(cast(type, kind)))
    return array


def blank(kind: type[Kind]) -> Kind:
    """One record of zeros."""
    return zeros(kind, 1)[0]
