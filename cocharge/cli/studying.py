"""What the commands that run a study share: their options, and their progress lines."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, scripting
from cocharge.cli.destinations import STDOUT
from instances.errors import InputError

if TYPE_CHECKING:
    from cocharge.studies.folder import Study
    from cocharge.studies.job import Trial

_out_option = click.option(
    "--out", required=True, metavar="DIR", help="The study's folder. The same command resumes."
)
_jobs_option = click.option(
    "--jobs", type=int, metavar="N", help="Runs at a time.  [default: as many as fit the cores]"
)
_scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on a trusted Dask cluster, not on this machine."
)
competitor_option = click.option(
    "--competitor", "competitors", multiple=True, metavar="[NAME=]WHAT",
    help="One of our methods; FILE.py:FUNCTION; or a command, in quotes, with {instance}, "
    "{solution}, {seed} and {time_limit}. Repeatable.",
)  # fmt: skip


def venue_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Where a study runs, and where it is kept."""
    return _jobs_option(_scheduler_option(_out_option(command)))


def named_competitors(texts: Iterable[str]) -> dict[str, Any]:
    from cocharge.studies.competitors import by_name

    matches = ((re.fullmatch(r"([^\s=]+)=(.+)", text, re.DOTALL), text) for text in texts)
    return by_name((match[1], match[2]) if match else (None, text) for match, text in matches)


def run_study(study: Callable[..., Study], *arguments: Any, out: str, **options: Any) -> None:
    """Run it with a line on stderr for each run, which suits a terminal and a log alike."""
    from cocharge.studies.job import show_values
    from cocharge.studies.tables import cells
    from instances.plan.text import printable

    if out == STDOUT:
        raise InputError("a study is a folder, so it cannot go to stdout", "--out")
    began = time.monotonic()

    def progress(finished: int, total: int, trial: Trial) -> None:
        result = trial.status
        if trial.plan is not None and trial.plan.cost is not None:
            result += f" {trial.plan.cost:.2f}"
        result += "" if trial.error is None else f": {trial.error:.300}"
        count = f"[{finished}/{total}, {time.monotonic() - began:.0f} s]"
        click.echo(printable(f"{count} {show_values(trial.labels)}: {result}"), err=True)

    try:
        finished = study(*arguments, out=out, progress=progress, **options)
    except KeyboardInterrupt:
        click.echo("interrupted; finished runs are saved, and the same command resumes", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    if scripting.reply().as_json:
        table = getattr(finished, "gaps_table", finished.results_table)()
        scripting.result(folder=out, rows=scripting.records(*cells(table)))
    click.echo(f"{finished}\n\nThe results are in {printable(out)}")
    runs = (trial for trial in finished.trials if trial.labels["seed"] is not None)  # not bounds
    if all(trial.plan is None for trial in runs):
        raise click.exceptions.Exit(NO_PLAN)
