"""One solve of a study, and the key under which its result is kept."""

from __future__ import annotations

import hashlib
import json
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cocharge.solving.methods import METHODS, compile_ahead
from cocharge.solving.options import RunOptions
from cocharge.solving.solve import solve
from cocharge.studies.attempt import Attempt, Outcome
from cocharge.studies.guests import Function, Program, Tell
from cocharge.studies.installation import code_digest
from cocharge.studies.processes import cpu_seconds
from instances.errors import InputError, suggestion
from instances.instance import MATRICES, Instance
from instances.plan import Plan

GUEST = "guest"  # the method of a job that a function or a program runs


def run_options(method: str, **options: Any) -> RunOptions:
    """Refuse settings before a study starts, rather than fail each of its runs."""
    if method not in METHODS:
        raise InputError(f"method: unknown name {method!r}; {suggestion(str(method), METHODS)}")
    checked = RunOptions(**options)
    if method == "milp" and checked.iterations is not None:
        raise InputError("iterations counts GASA's generations, and the method milp has none")
    return checked


@dataclass(frozen=True)
class Job:
    """Everything that a solve depends on. It needs no file, so it can travel to any machine."""

    instance: Instance
    method: str
    options: RunOptions
    start: Plan | None = None
    inherited: Plan | None = None  # a better start, left by another run; it is no part of the key
    guest: Function | Program | None = None
    tag: str = ""  # sets it apart from jobs that are otherwise alike, as a guest's code does

    @cached_property
    def key(self) -> str:
        instance, start = self.instance, self.start
        content = {
            "code": code_digest(),
            "instance": instance.model_dump(mode="json", exclude=set(MATRICES)),
            "method": self.method + self.tag,
            "options": self.options.model_dump(mode="json"),
            "start": start and start.model_dump(include={"routes", "transfers", "skipped"}),
        }
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
        for mark, matrix in ((b"", instance.distance_km), (b"minutes", instance.travel_min)):
            if matrix is not None:
                digest.update(mark + matrix.values.astype("<f8").tobytes())
        return digest.hexdigest()[:24]

    def pickled(self) -> bytes:
        """Without the street map, which is large and only for drawing."""
        if self.instance.streets is None:
            return pickle.dumps(self)
        return pickle.dumps(replace(self, instance=self.instance.replace(streets=None)))

    def compile(self) -> None:
        if self.guest is None:
            compile_ahead(self.method, len(self.instance.planned))

    def solve(self) -> Plan:
        start, options = self.inherited or self.start, dict(self.options)
        return solve(self.instance, method=self.method, start=start, **options)

    def run(self, tell: Tell = lambda *_: None) -> Outcome:
        """A guest's failure is an outcome. One of our own is raised."""
        if self.guest is not None:
            return self.judged(self.guest.attempt(self.instance, self.options, tell))
        self.compile()
        before = cpu_seconds()
        plan = self.solve()
        return Outcome(plan, None, plan.seconds, round(cpu_seconds() - before, 3))

    def judged(self, attempt: Attempt) -> Outcome:
        assert self.guest is not None
        return attempt.judged(self.instance, self.guest.name, self.options.seed)


@dataclass(frozen=True)
class Trial:
    """One row of a study: what was run, and then the fields of its `Outcome`."""

    labels: Mapping[str, Any]  # the instance, each varied value, the method and the seed
    key: str
    plan: Plan | None = None
    error: str | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None

    @property
    def status(self) -> str:
        if self.plan is not None:
            return self.plan.status
        return "pending" if self.error is None else "error"


def show_value(value: Any) -> str:
    """A parameter's value as it would be typed."""
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def show_values(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={show_value(value)}" for name, value in values.items())
