"""Who competes in a study: our methods by name, users' functions, and outside programs."""

from __future__ import annotations

import hashlib
import os
import pkgutil
import secrets
import shlex
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from cocharge.solving.options import DEFAULT_SECONDS, RunOptions
from cocharge.studies.attempt import error_text
from cocharge.studies.fingerprint import fingerprint, is_users
from cocharge.studies.guests import Function, Program
from cocharge.studies.job import GUEST, Job, run_options
from cocharge.studies.session import Venue
from instances.errors import InputError
from instances.instance import Instance
from instances.notes import note
from instances.readers.files import naming

Entrant = str | Callable[..., Any]
Entrants = Entrant | Iterable[Entrant] | Mapping[Any, Entrant]


class Competitor(NamedTuple):
    method: str
    guest: Function | Program | None = None
    tag: str = ""

    def job(self, instance: Instance, options: RunOptions, seed: int) -> Job:
        if self.guest is None:
            return Job(instance, self.method, options.replace(seed=seed))
        options = options.model_copy(update={"seed": seed})  # a guest may take any integer
        return Job(instance, GUEST, options, guest=self.guest, tag=self.tag)

    def limited(self, options: RunOptions) -> RunOptions:
        """A guest is always told its time limit."""
        if self.guest is None:
            return run_options(self.method, **dict(options))
        return options.replace(time_limit=options.time_limit or DEFAULT_SECONDS)


def competitors_of(entrants: Entrants, venue: Venue) -> dict[Any, Competitor]:
    """Each by its name. What cannot run is refused here, before any work is done."""
    if not isinstance(entrants, Mapping):
        several = isinstance(entrants, Iterable) and not (
            isinstance(entrants, str) or callable(entrants)
        )
        given: Any = entrants if several else [entrants]
        entrants = by_name((None, entrant) for entrant in given)
    return {name: _competitor(str(name), entrant, venue) for name, entrant in entrants.items()}


def by_name(entrants: Iterable[tuple[str | None, Entrant]]) -> dict[str, Entrant]:
    """One that is given no name is called after its method, function or program."""
    named: dict[str, Entrant] = {}
    for given, entrant in entrants:
        if named.setdefault(name := given or _default_name(entrant), entrant) != entrant:
            raise InputError(f"two competitors are called {name!r}; give each a name")
    return named


def _default_name(entrant: Any) -> str:
    if not isinstance(entrant, str):
        return getattr(entrant, "__name__", "heuristic")
    return Path(entrant.split()[0]).name if _is_command(entrant) else entrant.rpartition(":")[2]


def _is_command(text: str) -> bool:
    return "{" in text or len(text.split()) > 1


def _competitor(name: str, entrant: Any, venue: Venue) -> Competitor:
    if isinstance(entrant, str):
        if not _is_command(entrant) and ":" not in entrant:
            run_options(entrant)
            return Competitor(entrant)
        with naming(f"competitor {name}"):
            if "{" in entrant or ":" not in entrant:
                return _program(name, entrant, venue)
            entrant = _imported(entrant)
    if not callable(entrant):
        raise InputError(f"{name}: should be a method, a function or a command: {entrant!r:.60}")
    if venue.in_process:  # nothing is sent, and nothing is kept
        return Competitor(GUEST, Function(name, entrant), name)
    guest = Function(name, _packed(name, entrant, venue), tuple(map(os.path.abspath, sys.path)))
    try:
        return Competitor(GUEST, guest, f"{name} {fingerprint(entrant)}")
    except Exception as error:
        note(f"{name} will run afresh each time, as an edit could not be seen: {error_text(error)}")
        return Competitor(GUEST, guest, secrets.token_hex())


def _program(name: str, command: str, venue: Venue) -> Competitor:
    if missing := [field for field in ("{instance}", "{solution}") if field not in command]:
        raise InputError(f"its command needs {' and '.join(missing)}, which stand for its files")
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise InputError(f"its command cannot be split into words: {error}") from None
    if (program := shutil.which(words[0])) is None and venue.scheduler is None:
        raise InputError(f"there is no program {words[0]!r} that can be run")
    digest = hashlib.sha256(repr(words).encode())
    for file in filter(os.path.isfile, [program or "", *(w.rpartition("=")[2] for w in words[1:])]):
        digest.update(Path(file).read_bytes())
    return Competitor(GUEST, Program(name, tuple(words)), f"{name} {digest.hexdigest()}")


def _imported(text: str) -> Any:
    """From `file.py:function` or `module:function`."""
    module, _, function = text.rpartition(":")
    file = Path(module).resolve() if module.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"there is no file {module}")
    if (folder := str(file.parent if file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        found = pkgutil.resolve_name(file.stem if file else module)
        if file is None or file.samefile(found.__file__):
            return attrgetter(function)(found)
    except (Exception, SystemExit) as error:
        raise InputError(f"{text} cannot be imported: {error_text(error)}") from None
    raise InputError(f"another module is called {file.stem}, so {module} needs a new name")


def _packed(name: str, function: Any, venue: Venue) -> bytes:
    """A cluster has none of the user's files, so the function's own module goes along."""
    home = getattr(getattr(function, "func", function), "__module__", "")
    goes_along = venue.scheduler is not None and home in sys.modules and is_users(home)
    if goes_along:
        cloudpickle.register_pickle_by_value(sys.modules[home])
    try:
        return cloudpickle.dumps(function)
    except Exception as error:
        fault = f"cannot be sent to a worker process: {error_text(error)}"
        raise InputError(f"{fault}. Make that object inside the function", name) from None
    finally:
        if goes_along:
            cloudpickle.unregister_pickle_by_value(sys.modules[home])
