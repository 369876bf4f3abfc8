"""cocharge compare"""

from typing import Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, running, scripting
from cocharge.cli.destinations import Destinations, require_format, save
from cocharge.cli.inputs import InstanceInputs, instance_options
from cocharge.solving.supervisor import Supervised


@click.command()
@click.argument("file")
@click.option("--method", type=running.METHOD_CHOICE, default="auto", show_default=True)
@running.time_limit_option
@click.option("--gap", type=float, default=0.0, help="End a run at this gap, such as 0.01.")
@click.option("--iterations", type=int, metavar="N", help="End GASA after N generations.")
@running.seed_option
@running.threads_option
@click.option("--chart", metavar="FILE", help="Save a bar chart (.png, .svg or .pdf).")
@click.option("--out", metavar="FILE", help="Save the table (.csv or .xlsx).")
@click.option("--plans", metavar="PREFIX", help="Save each plan as PREFIX-SCHEME.json.")
@instance_options
def command(
    file: str,
    inputs: InstanceInputs,
    chart: str | None,
    out: str | None,
    plans: str | None,
    **options: Any,
) -> None:
    """Solve the cooperative, fixed and mobile schemes, and show what cooperation saves.

    The limits apply to each of the three runs. Exits 1 if no scheme has a plan.
    """
    from cocharge.reports.formats import PICTURES, TABLES
    from cocharge.reports.spreadsheet import write_table
    from cocharge.studies import comparison

    plan_files = {name: f"{plans}-{name}.json" for name in comparison.SCHEMES if plans}
    require_format(chart, PICTURES)
    require_format(out, TABLES)
    destinations = Destinations([chart, out, *plan_files.values()], inputs.paths(file))
    instance = inputs.load(file)
    try:
        with running.live_progress() as progress:
            result = comparison.compare(instance, progress=progress, **options)
        code = 0 if any(plan.found for plan in result.plans.values()) else NO_PLAN
    except comparison.ComparisonInterrupted as interruption:
        result, code = interruption.comparison, INTERRUPTED

    scripting.result(rows=scripting.records(*comparison.comparison_table(result)))
    keep = code == INTERRUPTED and not any(plan.found for plan in result.plans.values())

    def deliver() -> None:
        for scheme, plan in result.plans.items():
            save(plan_files.get(scheme), plan.save, ".json", plan.interrupted and not plan.found)
        save(out, lambda to: write_table(to, *comparison.comparison_table(result)), ".csv", keep)

    try:
        Supervised(deliver)  # a second Ctrl-C must not cost the plans
        save(chart, lambda to: result.plot(path=to), ".svg", keep)
    finally:
        destinations.show(result)
    raise click.exceptions.Exit(code)
