"""Running a study's jobs: reuse what is on disk, and save each new result as it arrives."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Annotated, Any

from pydantic import Field

from cocharge.reports.review import counted, review
from cocharge.solving.options import RunOptions
from cocharge.solving.supervisor import usable_cores
from cocharge.studies.cluster import cluster_runner
from cocharge.studies.folder import Folder, plan_file, saved_plan
from cocharge.studies.job import Job, Trial
from cocharge.studies.pool import Runner, local_runner
from cocharge.studies.worker import Outcome, error_text
from instances.checker import check
from instances.errors import InputError
from instances.notes import note
from instances.plan import Plan
from instances.record import Count, Record

MAX_RUNS = 100_000

Listener = Callable[[int, int, Trial], object]  # runs finished, runs in all, and the latest
Request = tuple[Mapping[str, Any], Job]  # a row's labels, and its job


class Venue(Record):
    """Where the jobs run."""

    jobs: Annotated[Count, Field(ge=1)] | None = None
    scheduler: str | None = None

    def fitted(self, options: RunOptions) -> tuple[Venue, RunOptions]:
        """Keep jobs × threads within this machine. A cluster's machines see to their own."""
        if self.scheduler is not None:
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

    def __init__(self, folder: Folder, venue: Venue, total: int, progress: Listener | None) -> None:
        super().__init__()
        self.folder, self.trials = folder, list[Trial]()
        self._venue, self._total, self._progress = venue, total, progress
        self._finished = 0
        self._next_save = 0.0

    @cached_property
    def _runner(self) -> Runner:
        """Started on first need, so that a finished study starts no process."""
        if self._venue.scheduler is not None:
            return self.enter_context(cluster_runner(self._venue.scheduler, self._venue.jobs))
        return self.enter_context(local_runner(self._venue.jobs or 1))

    def run(self, requests: Sequence[Request]) -> list[Trial]:
        first = len(self.trials)
        jobs = {job.key: job for _, job in requests}  # rows that ask for one job share it
        saved = {key: self._saved(job) for key, job in jobs.items()}
        waiting: dict[str, list[int]] = defaultdict(list)
        for labels, job in requests:
            if (plan := saved[job.key]) is None:
                waiting[job.key].append(len(self.trials))
                jobs[job.key] = _inheriting(jobs[job.key], self.folder.inherited_plan(labels))
            self.trials.append(Trial(labels, job.key, plan))
        runs = counted(len(requests), "run")
        if reused := sum(trial.plan is not None for trial in self.trials[first:]):
            note(f"{reused} of {runs} found finished in the folder")
            self._finished += reused
        if heirs := sum(jobs[job.key].inherited is not None for _, job in requests):
            note(f"{heirs} of {runs} will be solved again, from plans that another version stored")

        # A cluster that does not answer should leave the folder as it was.
        outcomes = _outcomes(self._runner, [jobs[key] for key in waiting]) if waiting else ()
        if first == 0:
            self.folder.clear_products()
        self._save_index()
        try:
            for job, outcome in outcomes:
                self._record(job, outcome, waiting[job.key])
        finally:
            self._save_index()
        return self.trials[first:]

    def _saved(self, job: Job) -> Plan | None:
        plan = saved_plan(self.folder.path, job.key)
        return plan if plan is not None and _still_stands(job, plan) else None

    def _record(self, job: Job, outcome: Outcome, rows: list[int]) -> None:
        plan, error = (None, outcome) if isinstance(outcome, str) else (outcome, None)
        if plan is not None:
            plan.save(self.folder.path / plan_file(job.key))
        else:
            (self.folder.path / plan_file(job.key)).unlink(missing_ok=True)
        for row in rows:
            self.trials[row] = replace(self.trials[row], plan=plan, error=error)
        if time.monotonic() >= self._next_save:
            self._save_index()
        self._finished += len(rows)
        if self._progress is not None:
            self._progress(self._finished, self._total, self.trials[rows[0]])

    def _save_index(self) -> None:
        """In a huge study this is slow, so it is given at most a twentieth of the time."""
        began = time.monotonic()
        self.folder.save_index(self.trials)
        took = time.monotonic() - began
        self._next_save = began + 20 * took if len(self.trials) > 1000 else 0.0


def _inheriting(job: Job, stored: Plan | None) -> Job:
    """The job with the stored plan as its start, if that is valid and no dearer than its own."""
    if stored is None:
        return job
    try:
        verdict = check(job.instance, stored)
    except InputError:  # the instance has changed under its name
        return job
    own = job.inherited or job.start
    if verdict.ok and (own is None or verdict.cost <= check(job.instance, own).cost):
        return replace(job, inherited=stored.bare())
    return job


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
            outcome = runner.outcome(future.result()) if error is None else error_text(error)
            yield running.pop(future), outcome
