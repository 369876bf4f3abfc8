"""Running a study's jobs: reuse what is on disk, and save each new result as it arrives."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import islice
from typing import Annotated, Any

from pydantic import Field

from cocharge.gaps.measuring import timed_exactly
from cocharge.reports.review import counted, review
from cocharge.solving.finishing import exceeds
from cocharge.solving.options import RunOptions
from cocharge.solving.supervisor import usable_cores
from cocharge.studies.attempt import Outcome, error_text
from cocharge.studies.cluster import cluster_runner
from cocharge.studies.folder import Folder
from cocharge.studies.job import Job, Trial
from cocharge.studies.pool import Runner, local_runner, run_here
from instances.checker import check
from instances.errors import InputError
from instances.notes import note
from instances.plan import Plan
from instances.record import Count, Record

MAX_RUNS = 100_000

Listener = Callable[[int, int, Trial], object]  # runs finished, runs in all, and the latest
Request = tuple[Mapping[str, Any], Job]  # a row's labels, and its job


def require_few_enough(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"the study has {runs:,} runs, and the limit is {MAX_RUNS:,}")


class Venue(Record):
    """Where the jobs run."""

    jobs: Annotated[Count, Field(ge=1)] | None = None
    scheduler: str | None = None
    in_process: bool = False  # one at a time, with no worker

    def fitted(self, options: RunOptions) -> tuple[Venue, RunOptions]:
        """Keep jobs × threads within this machine. A cluster's machines see to their own."""
        if self.scheduler is not None or self.in_process:
            return self, options
        cores = usable_cores()
        threads = min(options.threads, cores)
        jobs = min(self.jobs or cores, cores // threads)
        if threads < options.threads or jobs < (self.jobs or 0):
            fit = f"{counted(jobs, 'job')} of {counted(threads, 'thread')}"
            note(f"this machine has {counted(cores, 'core')}, so the study runs {fit} at a time")
        return self.replace(jobs=jobs), options.replace(threads=threads)


class Session(ExitStack):
    """Call `run` once for each stage of a study. `total` counts the rows of all stages."""

    def __init__(
        self, folder: Folder | None, venue: Venue, total: int, progress: Listener | None
    ) -> None:
        super().__init__()
        self.folder, self.trials = folder, list[Trial]()
        self._venue, self._total, self._progress = venue, total, progress
        self._finished: set[int] = set()
        self._next_save = 0.0

    @cached_property
    def _runner(self) -> Runner:
        """Started on first need, so that a finished study starts no process."""
        if self._venue.in_process:
            return Runner(run_here, 1)
        if self._venue.scheduler is not None:
            return self.enter_context(cluster_runner(self._venue.scheduler, self._venue.jobs))
        return self.enter_context(local_runner(self._venue.jobs or 1))

    def run(
        self, requests: Sequence[Request], after: Mapping[int, Sequence[int]] | None = None
    ) -> list[Trial]:
        """A request that comes `after` others starts from the best of their plans that it allows.

        Both are given by their places in `requests`.
        """
        first, after = len(self.trials), after or {}
        jobs, rows = self._enter(requests)
        if not self._finished.issuperset(range(first, len(self.trials))):
            _ = self._runner  # a cluster that does not answer should leave the folder as it was
        if first == 0 and self.folder is not None:
            self.folder.clear_products()
        self._save_index()
        order = TopologicalSorter({k: after.get(k, ()) for k in range(len(requests))})
        order.prepare()
        try:
            while wave := sorted(order.get_ready()):
                due = {}
                for k in wave:
                    trial = self.trials[first + k]
                    earlier = [self.trials[first + other].plan for other in after.get(k, ())]
                    job = jobs[trial.key] = _inheriting(jobs[trial.key], earlier)
                    if first + k not in self._finished or _is_outdone(trial.plan, job):
                        due[trial.key] = job
                for job, outcome in _outcomes(self._runner, list(due.values())) if due else ():
                    self._record(job, outcome, rows[job.key])
                order.done(*wave)
        finally:
            self._save_index()
        return self.trials[first:]

    def _enter(self, requests: Sequence[Request]) -> tuple[dict[str, Job], dict[str, list[int]]]:
        """Add a row for each, with any saved result. Returns each key's job, and its rows."""
        jobs = {job.key: job for _, job in requests}  # rows that ask for one job share it
        saved = {key: self._saved(job) for key, job in jobs.items()}
        rows: dict[str, list[int]] = defaultdict(list)
        for labels, job in requests:
            rows[job.key].append(len(self.trials))
            if saved[job.key] is not None:
                self._finished.add(len(self.trials))
            elif self.folder is not None:
                jobs[job.key] = _inheriting(jobs[job.key], [self.folder.inherited_plan(labels)])
            self.trials.append(Trial(labels, job.key, *(saved[job.key] or Outcome())))
        runs = counted(len(requests), "run")
        if reused := sum(saved[job.key] is not None for _, job in requests):
            note(f"{reused} of {runs} found finished in the folder")
        if heirs := sum(jobs[job.key].inherited is not None for _, job in requests):
            note(f"{heirs} of {runs} will be solved again, from plans that another version stored")
        return jobs, rows

    def _saved(self, job: Job) -> Outcome | None:
        outcome = self.folder.saved(job.key) if self.folder else None
        return outcome if outcome and outcome.plan and _still_stands(job, outcome.plan) else None

    def _record(self, job: Job, outcome: Outcome, rows: list[int]) -> None:
        if self.folder is not None:
            self.folder.store(job.key, outcome)
        for row in rows:
            self.trials[row] = Trial(self.trials[row].labels, job.key, *outcome)
        if time.monotonic() >= self._next_save:
            self._save_index()
        self._finished.update(rows)
        if self._progress is not None:
            self._progress(len(self._finished), self._total, self.trials[rows[0]])

    def _save_index(self) -> None:
        """In a huge study this is slow, so it is given at most a twentieth of the time."""
        began = time.monotonic()
        if self.folder is not None:
            self.folder.save_index(self.trials)
        took = time.monotonic() - began
        self._next_save = began + 20 * took if len(self.trials) > 1000 else 0.0


def _inheriting(job: Job, plans: Iterable[Plan | None]) -> Job:
    """The job, starting from the cheapest plan that is valid and no dearer than its own start."""
    found = [plan for plan in plans if plan and plan.found and job.guest is None]
    for plan in sorted(found, key=lambda plan: plan.cost or 0.0):
        if (exact := timed_exactly(job.instance, plan)) is not None:
            own = job.inherited or job.start
            if own is None or (exact.cost or 0.0) <= check(job.instance, own).cost:
                return replace(job, inherited=plan.bare())
            break
    return job


def _is_outdone(saved: Plan | None, job: Job) -> bool:
    """Whether a finished run has since been offered a start that is better than its result."""
    if saved is None or job.inherited is None:
        return False
    start = timed_exactly(job.instance, job.inherited)
    return start is not None and (saved.cost is None or exceeds(saved.cost, start.cost or 0.0))


def _still_stands(job: Job, plan: Plan) -> bool:
    """Whether a saved plan passes the check, with every claim."""
    try:
        checked = review(job.instance, plan)
    except ValueError:
        return False
    return plan.parameters is not None and not (checked.violations or checked.notes)


def _outcomes(runner: Runner, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
    """Each job with its outcome, in the order that they finish."""
    queue = iter(jobs)
    running: dict[Future[Any], Job] = {}
    while True:
        for job in islice(queue, runner.width - len(running)):
            running[runner.submit(job)] = job
        if not running:
            return
        # The timeout lets Ctrl-C through on Windows.
        done = wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done
        for future in sorted(done, key=Future.cancelled):
            error = future.exception()  # a lost scheduler cancels its futures, and this raises
            if error is None:
                yield running.pop(future), runner.outcome(future.result())
            else:
                yield running.pop(future), Outcome(error=error_text(error))
