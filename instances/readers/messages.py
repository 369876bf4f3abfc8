"""How readers speak to the user. Each fault, note and doubt is about the source being read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

from instances import notes
from instances.doubts import Ambiguous, doubt
from instances.errors import SCREENFUL, InputError

_source: ContextVar[str] = ContextVar("source", default="input")


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name on each note, and on each error that has none yet.

    An `Ambiguous` that nothing has caught leaves no reading to go on with, so it is a doubt.
    """
    token = _source.set(str(source))
    try:
        yield
    except InputError as error:
        if error.source:
            raise
        raise InputError(error.faults, str(source)) from None
    except Ambiguous as error:
        doubt(str(source), error.question, error.answers)
        raise InputError(()) from None
    except MemoryError:
        raise InputError("is too large to read in the memory that is free", str(source)) from None
    finally:
        _source.reset(token)


def note(text: str, source: str = "") -> None:
    """`source` is for a note on another file than the one that is being read."""
    notes.note(f"{source or _source.get()}: {text}")


def raise_any(faults: Iterable[str], source: str | None = None) -> None:
    if faults := list(faults):
        raise InputError(faults, source)


def raise_cells(faults: Iterable[str], count: int) -> None:
    """Of a matrix, in which millions may be wrong. Only the first few faults are put in words."""
    shown = list(islice(faults, SCREENFUL - 1))
    raise_any(shown + [f"and {count - len(shown):,} more cells"] * (count > len(shown)))


def require_at_most(count: int, limit: int, kind: str) -> None:
    if count > limit:
        raise InputError(f"has {count:,} {kind}, and the limit is {limit:,}")


def some(items: Iterable[object], most: int = 8) -> str:
    """A list for a message, cut to a readable length."""
    items = list(items)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
