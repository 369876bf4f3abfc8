"""What the commands that run a study share: their options, and their progress lines."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, scripting
from cocharge.cli.destinations import STDOUT
from instances.errors import InputError

if TYPE_CHECKING:
    from cocharge.studies.folder import Study
    from cocharge.studies.job import Trial

out_option = click.option(
    "--out", required=True, metavar="DIR", help="The study's folder. The same command resumes."
)
jobs_option = click.option(
    "--jobs", type=int, metavar="N", help="Runs at a time.  [default: as many as fit the cores]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on a trusted Dask cluster, not on this machine."
)


def run_study(study: Callable[..., Study], *arguments: Any, out: str, **options: Any) -> None:
    """Run it with a line on stderr for each run, which suits a terminal and a log alike."""
    from cocharge.studies.job import show_values
    from instances.plan.text import printable

    if out == STDOUT:
        raise InputError("a study is a folder, so it cannot go to stdout", "--out")
    began = time.monotonic()

    def progress(finished: int, total: int, trial: Trial) -> None:
        result = trial.status if trial.error is None else f"error: {trial.error}"
        if trial.plan is not None and trial.plan.cost is not None:
            result += f" {trial.plan.cost:.2f}"
        count = f"[{finished}/{total}, {time.monotonic() - began:.0f} s]"
        click.echo(printable(f"{count} {show_values(trial.labels)}: {result}"), err=True)

    try:
        finished = study(*arguments, out=out, progress=progress, **options)
    except KeyboardInterrupt:
        click.echo("interrupted; finished runs are saved, and the same command resumes", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    if scripting.reply().as_json:
        scripting.result(folder=out, rows=finished.results_table().to_dict("records"))
    click.echo(f"{finished}\n\nThe results are in {printable(out)}")
    if all(trial.error is not None for trial in finished.trials):
        raise click.exceptions.Exit(NO_PLAN)
