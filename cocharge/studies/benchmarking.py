"""`benchmark` and `heuristic_gaps`: competitors on instances, measured against bounds."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

from cocharge.gaps.measuring import COLUMNS, Entry, ModelYardstick, gap_table, yardstick_of
from cocharge.gaps.standard_suite import name_in_suite
from cocharge.reports.spreadsheet import write_csv
from cocharge.solving import options as solving
from cocharge.solving.methods import HEURISTICS
from cocharge.solving.options import DEFAULT_SECONDS, RunOptions
from cocharge.solving.solve import Interrupted
from cocharge.studies.competitors import Competitor, Entrants, competitors_of
from cocharge.studies.folder import Folder
from cocharge.studies.guests import Function, parameters_of
from cocharge.studies.job import Job, Trial
from cocharge.studies.session import Listener, Request, Session, Venue, require_few_enough
from cocharge.studies.standings import Benchmark
from cocharge.studies.summaries import gap_steps, primal_integral
from cocharge.studies.sweeping import failures_text, labelled, listed
from cocharge.studies.tables import cells, format_table, save_tables, table_files
from instances.cases import SUITE
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Plan, Progress
from instances.readers.files import naming
from instances.saving import PathLike

if TYPE_CHECKING:
    import pandas as pd

Instances = Instance | Iterable[Instance] | Mapping[str, Instance | Iterable[Instance]]

GAPS, CONVERGENCE, PROFILE = "gaps.csv", "convergence.png", "profile.png"
_PRODUCTS = (GAPS, CONVERGENCE, PROFILE, *table_files(["table", "paired"]))
_COLUMNS = (*COLUMNS, "family", "sevs", "primal_integral", "cpu_seconds")
BOUND = "(bound)"  # the method in the row of an instance's own solve


def benchmark(
    instances: Instances,
    competitors: Entrants = HEURISTICS,
    *,
    out: PathLike,
    seeds: int | Iterable[int] = 3,
    time_limit: float = 10.0,
    bound_time: float | None = None,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Benchmark:
    """Run each competitor on each instance with each seed. A second call with `out` resumes.

    Args:
        instances: A list, or a mapping from each family's name to its instances. One of the suite
            has its family already. A model from `build_model` may stand for an instance.
        competitors: A list, or a mapping from names. Each is one of our methods by name; a
            function `f(instance, seed)` that returns a plan, and may also take `time_limit` and
            `report`; or a command with `{instance}`, `{solution}`, `{seed}` and `{time_limit}`.
        seeds: The seeds, or how many to take from 0 up.
        time_limit: Seconds for each run.
        bound_time: Seconds for each instance's bound: 60 by default, and none in the suite.

    The other options are those of `sweep`.
    """
    options = RunOptions(time_limit=time_limit, threads=threads)
    options = options.replace(time_limit=options.time_limit or DEFAULT_SECONDS)
    venue, options = Venue(jobs=jobs, scheduler=scheduler).fitted(options)
    field = {name: (one, options) for name, one in competitors_of(competitors, venue).items()}
    with naming("bound_time"):
        proving = options.replace(time_limit=bound_time)
    contest = _Contest(instances, field, seeds, proving)
    if not (field and contest.yardsticks):
        raise InputError("a benchmark needs at least one instance and one competitor")
    folder = Folder(out, "benchmark", _PRODUCTS)
    with Session(folder, venue, contest.total, progress) as session:
        contest.run(session, list(contest.yardsticks))

    runs = contest.table(session.trials, "steps").rename(columns={"plan": "competitor"})
    trials, limit = tuple(session.trials), options.time_limit or 0.0
    result = Benchmark(folder.path, trials, "", time_limit=limit, _runs=runs)
    write_csv(folder.path / GAPS, *cells(result.gaps_table()))
    save_tables(table := result.summary_table(), folder.path / "table")
    sections = [f"Gaps to the lower bound, after {limit:g} s:\n{format_table(table)}"]
    if len(field) > 1:
        save_tables(tests := result.paired_test(), folder.path / "paired")
        sections.append(f"Paired by instance, on gaps to the best cost:\n{format_table(tests)}")
    result.plot_convergence(folder.path / CONVERGENCE)
    result.plot_profile(folder.path / PROFILE)
    records = [text for yardstick in contest.yardsticks.values() for text in yardstick.records]
    summary = "\n\n".join(filter(None, [*sections, "\n".join(records), failures_text(trials)]))
    return replace(result, summary=folder.finish(trials, summary).summary)


def heuristic_gaps(
    instances: Instances,
    heuristics: Entrants | None = None,
    *,
    seeds: int | Iterable[int] = 3,
    time_limit: float | None = None,
    search_time: float | None = None,
    threads: int = 1,
    progress: solving.Listener | None = None,
) -> pd.DataFrame:
    """`benchmark` within this process and with no folder. It gives the rows of `plan_gaps`.

    Args:
        heuristics: A function from an instance and a seed to a plan, or several competitors by
            name. One that raises is a row with its error. The default is `gasa` and `gasa-paper`.
        seeds: The seeds, or how many to take from 0 up.
        time_limit: Seconds for each instance's bound: 60 by default, and none in the suite.
        search_time: Seconds for each run: a twentieth of `time_limit` by default, and at least
            half a second. A function without a parameter `time_limit` may take any time.
    """
    proving, venue = RunOptions(time_limit=time_limit, threads=threads), Venue(in_process=True)
    each = max(0.5, (proving.time_limit or DEFAULT_SECONDS) / 20)
    options = proving.replace(time_limit=each if search_time is None else search_time)
    field = {}
    for name, one in competitors_of(
        HEURISTICS if heuristics is None else heuristics, venue
    ).items():
        is_timed = True
        if isinstance(one.guest, Function) and callable(one.guest.call):
            limit = parameters_of(one.guest.call).get("time_limit")
            is_timed = limit is not None and (
                search_time is not None or limit.default is limit.empty
            )
        field[name] = one, options if is_timed else options.replace(time_limit=None)
    contest = _Contest(instances, field, seeds, proving)
    with Session(None, venue, contest.total, None) as session:
        try:
            for label in contest.yardsticks:  # in turn, so that Ctrl-C leaves whole instances
                contest.run(session, [label], progress)
        except KeyboardInterrupt:
            proof = contest.proofs.get(label) or Plan(status="unknown", interrupted=True)
            raise Interrupted(proof, contest.table(session.trials)) from None
    return contest.table(session.trials)


class _Contest:
    """The runs, and after them a bound for each instance, whose solve starts from the best."""

    def __init__(
        self,
        instances: Instances,
        field: Mapping[Any, tuple[Competitor, RunOptions]],
        seeds: int | Iterable[int],
        proving: RunOptions,
    ) -> None:
        groups = instances.items() if isinstance(instances, Mapping) else [(None, instances)]
        cases = [(family, yardstick_of(case)) for family, group in groups for case in listed(group)]
        labels = labelled([yardstick.instance for _, yardstick in cases])
        self.yardsticks = {label: case[1] for label, case in zip(labels, cases, strict=True)}
        self.families = {
            label: _suite_family(labels[label]) if family is None else str(family)
            for label, (family, _) in zip(labels, cases, strict=True)
        }
        self.field, self.seeds, self.proving = field, _seeds(seeds), proving
        self.proofs: dict[str, Plan | None] = {}
        self._entries: dict[tuple[str, Any, str], Entry] = {}
        self.total = len(cases) * len(field) * len(self.seeds)
        self.total += sum(map(self._has_bound_job, self.yardsticks))
        require_few_enough(self.total)

    def _has_bound_job(self, label: str) -> bool:
        """A model stays in this process, as it cannot travel and has no key to be stored under."""
        yardstick = self.yardsticks[label]
        return yardstick.needs_proof(self.proving) and not isinstance(yardstick, ModelYardstick)

    def run(
        self, session: Session, labels: Sequence[str], progress: solving.Listener | None = None
    ) -> None:
        requests: list[Request] = []
        after = {}
        for label in labels:
            yardstick, first = self.yardsticks[label], len(requests)
            for (name, (one, options)), seed in product(self.field.items(), self.seeds):
                row = {"instance": label, "method": name, "seed": seed}
                requests.append((row, one.job(yardstick.instance, options, seed)))
            if self._has_bound_job(label) and session.folder is not None:
                after[len(requests)] = range(first, len(requests))
                start = yardstick.known and yardstick.known.bare()
                job = Job(yardstick.instance, "auto", self.proving, start, tag=BOUND)
                requests.append(({"instance": label, "method": BOUND, "seed": None}, job))
        trials = session.run(requests, after)
        self.proofs |= {trials[k].labels["instance"]: trials[k].plan for k in after}
        for label in labels:
            if label not in self.proofs and self.yardsticks[label].needs_proof(self.proving):
                entries = [self._entry(t) for t in trials if t.labels["instance"] == label]
                proof = self.yardsticks[label].prove(entries, self.proving, progress)
                self.proofs[label] = proof
                if proof.interrupted:
                    raise KeyboardInterrupt

    def _entry(self, trial: Trial) -> Entry:
        label, name = trial.labels["instance"], trial.labels["method"]
        if trial.plan is None:
            return Entry(name, error=trial.error)
        if (row := (label, name, trial.key)) not in self._entries:
            entry = self.yardsticks[label].entry(name, trial.plan)
            self._entries[row] = entry._replace(error=entry.error or trial.error)
        return self._entries[row]

    def table(self, trials: Sequence[Trial], *further: str) -> pd.DataFrame:
        runs: dict[str, list[Trial]] = {label: [] for label in self.yardsticks}
        for trial in trials:
            if trial.status != "pending" and trial.labels["seed"] is not None:
                runs[trial.labels["instance"]].append(trial)
        rows = []
        for label, yardstick in self.yardsticks.items():
            measured = yardstick.rows(list(map(self._entry, runs[label])), self.proofs.get(label))
            for trial, row in zip(runs[label], measured, strict=True):
                row |= {"instance": label, "family": self.families[label]}
                row |= {"sevs": len(yardstick.instance.planned), "seed": trial.labels["seed"]}
                row |= {"seconds": trial.seconds, "cpu_seconds": trial.cpu_seconds}
                history = trial.plan.history if trial.plan else ()
                if isinstance(yardstick, ModelYardstick):  # which has priced only the last plan
                    history = (Progress(seconds=trial.seconds or 0.0, cost=row["cost"]),)
                row["steps"] = gap_steps(history, row["best_cost"])
                if (limit := self.field[row["plan"]][1].time_limit) and row[
                    "best_cost"
                ] is not None:
                    row["primal_integral"] = primal_integral(row["steps"], limit)
                rows.append(row)
        return gap_table(rows, (*_COLUMNS, *further))


def _suite_family(instance: Instance) -> str:
    return "other" if (name := name_in_suite(instance)) is None else SUITE[name][0]


def _seeds(seeds: Any) -> Sequence[int]:
    try:
        given = [*map(operator.index, seeds)] if isinstance(seeds, Iterable) else range(seeds)
    except TypeError:
        raise InputError(f"seeds: should be a count or whole numbers, got {seeds!r:.60}") from None
    if not given:
        raise InputError("seeds: there should be at least one")
    return given
