"""A study on disk.

study.json     the format, the kind of study, the code, and each run's labels, key and error
plans/KEY.json an ordinary plan file, with the run's times and error. It marks a run as finished
results.csv    made from those two, like every other file in the folder
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import ConfigDict, Field

from cocharge.reports.spreadsheet import write_table
from cocharge.studies.attempt import Outcome
from cocharge.studies.installation import code_digest
from cocharge.studies.job import Trial
from cocharge.studies.measures import MEASURES, fleet_columns, fleet_measures, measures
from cocharge.studies.summaries import summary_by_value
from instances.errors import InputError
from instances.plan import Plan
from instances.readers import load_plan
from instances.readers.files import naming, read_text
from instances.readers.json_files import parse_json
from instances.record import Record
from instances.saving import PathLike, require_writable, write_json, write_text

if TYPE_CHECKING:
    import pandas as pd

STUDY_FORMAT = "cocharge-study/1"
INDEX, RESULTS, SUMMARY, PLANS = "study.json", "results.csv", "summary.txt", "plans"

Axes = tuple[tuple[str, ...], ...]  # the names that a sweep varies, with those in step together

_NOT_VARIED = ("instance", "method", "seed")


class _Run(Record):
    model_config = ConfigDict(extra="ignore")

    error: str | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None


class _Entry(_Run):
    key: Annotated[str, Field(pattern=r"^[0-9a-f]+$")]
    labels: dict[str, Any]


class _Index(Record):
    model_config = ConfigDict(extra="ignore")

    kind: str
    code: str | None = None  # the digest of the solver code that made the runs
    axes: Axes = ()
    runs: tuple[_Entry, ...]
    inherited: tuple[_Entry, ...] = ()  # runs of other code that have yet to be solved again


def plan_file(key: str) -> str:
    return f"{PLANS}/{key}.json"


def _results(trials: Sequence[Trial]) -> tuple[list[str], list[list[Any]]]:
    labels = dict.fromkeys(name for trial in trials for name in trial.labels)
    headings = [*labels, *MEASURES, "plan", "error", *fleet_columns(t.plan for t in trials)]
    headings.append("cpu_seconds")
    rows = []
    for trial in trials:
        row = {**trial.labels, "status": trial.status, "error": trial.error}
        row |= {"seconds": trial.seconds, "cpu_seconds": trial.cpu_seconds}
        if trial.plan is not None:
            row |= (
                measures(trial.plan) | fleet_measures(trial.plan) | {"plan": plan_file(trial.key)}
            )
        rows.append([row.get(heading) for heading in headings])
    return headings, rows


@dataclass(frozen=True)
class Study:
    """The runs of a sweep, a benchmark or a reproduction. Printing it gives the summary."""

    folder: Path
    trials: tuple[Trial, ...]
    summary: str
    axes: Axes = ()

    def results_table(self) -> pd.DataFrame:
        """A row for each run, as in results.csv."""
        import pandas as pd

        headings, rows = _results(self.trials)
        return pd.DataFrame(rows, columns=headings)

    def summary_by(self, name: str) -> pd.DataFrame:
        """For each value of a name that a sweep varied, the cost over all its instances.

        `difference` is the mean change from the value before, paired by instance, and `low` to
        `high` is its 95% interval.
        """
        labels = (label for label in self.trials[0].labels if label not in _NOT_VARIED)
        axes = self.axes or tuple((label,) for label in labels)  # a release recorded none
        if not any(name in axis for axis in axes):
            varied = ", ".join(other for axis in axes for other in axis) or "nothing"
            raise InputError(f"{name!r} was not varied; this study varies {varied}")
        return summary_by_value(self.trials, axes, name)

    def __str__(self) -> str:
        return self.summary or repr(self)

    def __repr__(self) -> str:
        return f"<Study in {self.folder}: {len(self.trials)} runs>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def load_study(folder: PathLike) -> Study:
    """Open a study's folder without solving. A run that has not finished is `pending`."""
    path, trials = Path(folder), []
    for run in (index := _read_index(path)).runs:
        failure = Outcome(None, run.error, run.seconds, run.cpu_seconds)
        trials.append(Trial(run.labels, run.key, *(_saved(path, run.key) or failure)))
    summary = read_text(path / SUMMARY).rstrip() if (path / SUMMARY).is_file() else ""
    return Study(path, tuple(trials), summary, index.axes)


def _read_index(folder: Path) -> _Index:
    text = read_text(folder / INDEX)
    with naming(folder / INDEX):
        content = parse_json(text)
        if (found := content.get("format")) != STUDY_FORMAT:
            raise InputError(f"format: is {found!r:.60}; this cocharge reads {STUDY_FORMAT!r}")
        return _Index(**content)


def _saved(folder: Path, key: str) -> Outcome | None:
    """None if the run has not finished, or if its file has been damaged since."""
    if not (file := folder / plan_file(key)).is_file():
        return None
    try:
        plan, run = load_plan(file), _Run(**parse_json(read_text(file)).get("run", {}))
    except (InputError, TypeError):
        return None
    return Outcome(plan, run.error, plan.seconds, run.cpu_seconds)


def _row_name(labels: Mapping[str, Any]) -> str:
    return json.dumps(dict(labels), sort_keys=True)


class Folder:
    """A study's folder, open for writing. `products` are the files made once all runs are in."""

    def __init__(self, path: PathLike, kind: str, products: Iterable[str], axes: Axes = ()) -> None:
        self.path, self.kind, self._axes = Path(path), kind, axes
        self._derived = [self.path / name for name in (RESULTS, SUMMARY, *products)]
        self._inherited: dict[str, _Entry] = {}
        if (self.path / INDEX).exists():
            index = _read_index(self.path)
            if (other := index.kind) != kind:
                raise InputError(f"holds a study made by {other}; name another folder", str(path))
            runs = index.inherited + (() if index.code == code_digest() else index.runs)
            for run in () if kind == "benchmark" else runs:  # no competitor gets a head start
                if (self.path / plan_file(run.key)).is_file():
                    self._inherited[_row_name(run.labels)] = run
        elif theirs := [file.name for file in self._derived if file.exists()]:
            fault = f"is not a study's folder, and its {', '.join(theirs)} would be overwritten"
            raise InputError(fault, str(path))
        try:
            (self.path / PLANS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be made a folder: {error.strerror}", str(path)) from None
        require_writable([self.path / INDEX, self.path / plan_file("0"), *self._derived])

    def inherited_plan(self, labels: Mapping[str, Any]) -> Plan | None:
        """What other code stored for that row. Its claims are not to be trusted."""
        run = self._inherited.get(_row_name(labels))
        return None if run is None else (self.saved(run.key) or Outcome()).plan

    def saved(self, key: str) -> Outcome | None:
        return _saved(self.path, key)

    def store(self, key: str, outcome: Outcome) -> None:
        if outcome.plan is None:
            (self.path / plan_file(key)).unlink(missing_ok=True)
        else:
            run = {"error": outcome.error, "cpu_seconds": outcome.cpu_seconds}
            write_json(self.path / plan_file(key), outcome.plan.to_dict() | {"run": run})

    def clear_products(self) -> None:
        """They describe an earlier command, and must not pass for this one's if it is killed."""
        for file in self._derived:
            file.unlink(missing_ok=True)

    def save_index(self, trials: Sequence[Trial]) -> None:
        fields = ("key", "labels", *_Run.model_fields)
        runs = [{name: getattr(trial, name) for name in fields} for trial in trials]
        index: dict[str, Any] = {"format": STUDY_FORMAT, "kind": self.kind, "code": code_digest()}
        index |= {"axes": self._axes, "runs": runs}
        for trial in trials if self._inherited else ():
            if trial.plan is not None:
                self._inherited.pop(_row_name(trial.labels), None)
        inherited = [run.model_dump() for run in self._inherited.values()]
        write_json(self.path / INDEX, index | ({"inherited": inherited} if inherited else {}))
        write_table(self.path / RESULTS, *_results([t for t in trials if t.status != "pending"]))

    def finish(self, trials: Sequence[Trial], summary: str) -> Study:
        write_text(self.path / SUMMARY, summary + "\n")
        return Study(self.path, tuple(trials), summary, self._axes)
