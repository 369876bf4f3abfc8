"""Doubts: where a file can mean two things, the question and the option for each answer.

A reader records one with `doubt`, and reads on. Those that stop the run are raised together.
"""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError
from instances.notes import logger


@dataclass(frozen=True)
class Answer:
    """One reading of a file: the keywords of `load` that choose it, and what it means."""

    options: Mapping[str, Any]
    meaning: str = ""

    @property
    def arguments(self) -> list[str]:
        """The same options for the command line."""
        arguments = []
        for keyword, value in self.options.items():
            if keyword == "columns":
                keyword, value = "column", [f"{name}={heading}" for name, heading in value.items()]
            for item in value if isinstance(value, list) else [value]:
                arguments += [f"--{keyword.replace('_', '-')}", item]
        return arguments

    def added_to(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Other keywords of `load`, with this answer among them."""
        merged = {**options, **self.options}
        if options.get("columns") and "columns" in self.options:
            merged["columns"] = {**options["columns"], **self.options["columns"]}
        if options.get("where") and "where" in self.options:
            merged["where"] = [options["where"], *self.options["where"]]
        return merged

    def __str__(self) -> str:
        # A word in any script needs no quotes, and Windows' shell would not take them off.
        words = (w if _is_one_word(w) else shlex.quote(w) for w in self.arguments)
        return " ".join(words) + (f"   {self.meaning}" if self.meaning else "")


def _is_one_word(text: str) -> bool:
    return all(char.isalnum() or char in "-_=.," for char in text)


@dataclass(frozen=True)
class Doubt:
    """A question about a file. It `stops` the run, unless it says what was `assumed` meanwhile."""

    source: str
    question: str
    answers: tuple[Answer, ...]
    assumed: str | None = None

    @property
    def stops(self) -> bool:
        return self.assumed is None

    def to_dict(self) -> dict[str, Any]:
        answers = [{**vars(answer), "arguments": answer.arguments} for answer in self.answers]
        return {**vars(self), "answers": answers, "stops": self.stops}

    def __str__(self) -> str:
        consequence = "" if self.stops else f", so {self.assumed}"
        lines = [f"{self.source}: {self.question}{consequence}", *map(str, self.answers)]
        return "\n    ".join(lines)


class DoubtError(InputError):
    """Input that has several readings. `faults` has the `doubts` as text, and any other faults."""

    def __init__(self, doubts: Sequence[Doubt], others: InputError | None = None) -> None:
        self.doubts, self._others = tuple(doubts), others if others and others.faults else None
        source = doubts[0].source
        texts = [str(doubt).removeprefix(f"{source}: ") for doubt in doubts]
        super().__init__([*texts, *(others.faults if others else ())], source)
        self.args = (self.doubts, others)

    def __str__(self) -> str:
        count = len(self.doubts)
        title = "1 doubt; add the option" if count == 1 else f"{count} doubts; add to each the one"
        parts = [f"{title} that answers it", *self.doubts, *filter(None, [self._others])]
        return "\n  ".join(map(str, parts))


class Ambiguous(ValueError):
    """A cell, or a file, that has a reading for each of the `choices` of a keyword of `load`."""

    def __init__(self, question: str, keyword: str, /, **choices: str) -> None:
        self.question, self.answers = question, one_of(keyword, **choices)
        options = (" ".join(answer.arguments) for answer in self.answers)
        super().__init__(f"{question}; give {' or '.join(options)}")


def one_of(keyword: str, /, **choices: str) -> list[Answer]:
    """An answer for each value of a keyword, with its meaning."""
    return [Answer({keyword: value}, meaning) for value, meaning in choices.items()]


_gathered: ContextVar[list[Doubt] | None] = ContextVar("doubts", default=None)


def doubt(
    source: str, question: str, answers: Iterable[Answer], assumed: str | None = None
) -> None:
    """Record a doubt. With an assumption it is a warning, and otherwise the run will stop."""
    found, gathered = Doubt(source, question, tuple(answers), assumed), _gathered.get()
    if not found.stops:
        logger.warning("%s", found, extra={"doubt": found})
    if gathered is not None:
        gathered.append(found)
    elif found.stops:
        raise DoubtError([found])


def stop_if_in_doubt() -> None:
    """For where the work ahead needs the answers."""
    if any(found.stops for found in _gathered.get() or ()):
        raise InputError(())


@contextmanager
def gathering() -> Iterator[list[Doubt]]:
    """Collect the doubts of all that is read within, and then raise those that stop the run."""
    outer, doubts = _gathered.get(), list[Doubt]()
    token = _gathered.set(doubts)
    try:
        yield doubts
        stop_if_in_doubt()
    except InputError as error:
        stopping = [found for found in doubts if found.stops]
        if isinstance(error, DoubtError) or not stopping:
            raise
        raise DoubtError(stopping, error) from None
    finally:
        _gathered.reset(token)
        if outer is not None:
            outer += doubts
