"""cocharge why"""

from typing import Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, running, scripting
from cocharge.cli.destinations import Destinations, save
from cocharge.cli.inputs import InstanceInputs, instance_options
from cocharge.solving.supervisor import Supervised


@click.command()
@click.argument("file")
@click.option("--sev", multiple=True, metavar="ID", help="Tell this SEV's story. Repeatable.")
@running.time_limit_option
@running.seed_option
@running.threads_option
@click.option("--start-plan", metavar="FILE", help="Explain this plan, unless one is cheaper.")
@click.option("--out", metavar="FILE", help="Save the SEVs' table as CSV.")
@instance_options
def command(
    file: str, inputs: InstanceInputs, start_plan: str | None, out: str | None, **options: Any
) -> None:
    """Price each SEV's other modes, and one more or fewer MCV, plug or driver.

    The time limit is for all the solves together. With no plan, it names the SEVs that cannot all
    be served, and exits 1.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.reasons.answers import SEV_COLUMNS
    from cocharge.reasons.asking import WhyInterrupted, why
    from cocharge.reports.spreadsheet import write_csv

    destinations = Destinations([out], [*inputs.paths(file), start_plan])
    instance, start = inputs.load(file), None
    if start_plan is not None:
        seconds, encoding = (
            running.reading_seconds(options["time_limit"]),
            inputs.reading["encoding"],
        )
        start = load_solution(instance, start_plan, encoding=encoding, time_limit=seconds)
    try:
        answer = why(instance, start=start, **options)
        code = 0 if answer.plan.found else NO_PLAN
    except WhyInterrupted as interruption:
        answer, code = interruption.why, INTERRUPTED

    scripting.result(instance=instance.title, **answer.to_dict())
    # Only NaN differs from itself, and it becomes an empty cell.
    rows = [[v if v == v else None for v in each.to_dict().values()] for each in answer.sevs]
    keep = code == INTERRUPTED and not answer.plan.found
    try:
        Supervised(lambda: save(out, lambda to: write_csv(to, SEV_COLUMNS, rows), ".csv", keep))
    finally:
        destinations.show(answer)
    raise click.exceptions.Exit(code)
