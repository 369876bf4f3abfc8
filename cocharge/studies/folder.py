"""A study on disk.

study.json     the format, the kind of study, the code, and each run's labels, key and error
plans/KEY.json an ordinary plan file. Its presence is what marks a run as finished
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
from cocharge.studies.installation import code_digest
from cocharge.studies.job import Trial
from cocharge.studies.measures import MEASURES, fleet_columns, fleet_measures, measures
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


class _Entry(Record):
    model_config = ConfigDict(extra="ignore")

    key: Annotated[str, Field(pattern=r"^[0-9a-f]+$")]
    labels: dict[str, Any]
    error: str | None = None


class _Index(Record):
    model_config = ConfigDict(extra="ignore")

    kind: str
    code: str | None = None  # the digest of the solver code that made the runs
    runs: tuple[_Entry, ...]
    inherited: tuple[_Entry, ...] = ()  # runs of other code that have yet to be solved again


def plan_file(key: str) -> str:
    return f"{PLANS}/{key}.json"


def _results(trials: Sequence[Trial]) -> tuple[list[str], list[list[Any]]]:
    labels = dict.fromkeys(name for trial in trials for name in trial.labels)
    headings = [*labels, *MEASURES, "plan", "error", *fleet_columns(t.plan for t in trials)]
    rows = []
    for trial in trials:
        row = {**trial.labels, "status": trial.status, "error": trial.error}
        if trial.plan is not None:
            row |= (
                measures(trial.plan) | fleet_measures(trial.plan) | {"plan": plan_file(trial.key)}
            )
        rows.append([row.get(heading) for heading in headings])
    return headings, rows


@dataclass(frozen=True)
class Study:
    """The runs of a sweep or a reproduction. Printing it gives the summary."""

    folder: Path
    trials: tuple[Trial, ...]
    summary: str

    def results_table(self) -> pd.DataFrame:
        """A row for each run, as in results.csv."""
        import pandas as pd

        headings, rows = _results(self.trials)
        return pd.DataFrame(rows, columns=headings)

    def __str__(self) -> str:
        return self.summary or repr(self)

    def __repr__(self) -> str:
        return f"<Study in {self.folder}: {len(self.trials)} runs>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def load_study(folder: PathLike) -> Study:
    """Open a study's folder without solving. A run that has not finished is `pending`."""
    path = Path(folder)
    trials = [
        Trial(run.labels, run.key, saved_plan(path, run.key), run.error)
        for run in _read_index(path).runs
    ]
    summary = read_text(path / SUMMARY).rstrip() if (path / SUMMARY).is_file() else ""
    return Study(path, tuple(trials), summary)


def _read_index(folder: Path) -> _Index:
    text = read_text(folder / INDEX)
    with naming(folder / INDEX):
        content = parse_json(text)
        if (found := content.get("format")) != STUDY_FORMAT:
            raise InputError(f"format: is {found!r:.60}; this cocharge reads {STUDY_FORMAT!r}")
        return _Index(**content)


def saved_plan(folder: Path, key: str) -> Plan | None:
    """None if the run has not finished, or if its file has been damaged since."""
    try:
        return load_plan(folder / plan_file(key)) if (folder / plan_file(key)).is_file() else None
    except InputError:
        return None


def _row_name(labels: Mapping[str, Any]) -> str:
    return json.dumps(dict(labels), sort_keys=True)


class Folder:
    """A study's folder, open for writing. `products` are the files made once all runs are in."""

    def __init__(self, path: PathLike, kind: str, products: Iterable[str]) -> None:
        self.path, self.kind = Path(path), kind
        self._derived = [self.path / name for name in (RESULTS, SUMMARY, *products)]
        self._inherited: dict[str, _Entry] = {}
        if (self.path / INDEX).exists():
            index = _read_index(self.path)
            if (other := index.kind) != kind:
                raise InputError(f"holds a study made by {other}; name another folder", str(path))
            for run in index.inherited + (() if index.code == code_digest() else index.runs):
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
        return None if run is None else saved_plan(self.path, run.key)

    def clear_products(self) -> None:
        """They describe an earlier command, and must not pass for this one's if it is killed."""
        for file in self._derived:
            file.unlink(missing_ok=True)

    def save_index(self, trials: Sequence[Trial]) -> None:
        runs = [{"key": t.key, "labels": dict(t.labels), "error": t.error} for t in trials]
        index = {"format": STUDY_FORMAT, "kind": self.kind, "code": code_digest(), "runs": runs}
        for trial in trials if self._inherited else ():
            if trial.plan is not None:
                self._inherited.pop(_row_name(trial.labels), None)
        inherited = [run.model_dump() for run in self._inherited.values()]
        write_json(self.path / INDEX, index | ({"inherited": inherited} if inherited else {}))
        write_table(self.path / RESULTS, *_results([t for t in trials if t.status != "pending"]))

    def finish(self, trials: Sequence[Trial], summary: str) -> Study:
        write_text(self.path / SUMMARY, summary + "\n")
        return Study(self.path, tuple(trials), summary)
