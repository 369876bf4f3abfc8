"""cocharge gap"""

from typing import Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, running, scripting
from cocharge.cli.destinations import Destinations, save
from cocharge.cli.inputs import InstanceInputs, instance_options
from cocharge.solving.supervisor import Supervised
from instances.errors import InputError


@click.command()
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("plan_files", metavar="[PLAN]...", nargs=-1)
@running.time_limit_option
@click.option(
    "--seeds", type=int, metavar="N", help="Runs of each of our heuristics.  [default: 3]"
)
@click.option(
    "--search-time", type=float, metavar="S",
    help="Seconds for each of those runs.  [default: a twentieth of the time limit]",
)  # fmt: skip
@running.threads_option
@click.option("--out", metavar="FILE", help="Save the table as CSV, a row for each plan.")
@instance_options
def command(
    instance_file: str,
    plan_files: tuple[str, ...],
    seeds: int | None,
    search_time: float | None,
    out: str | None,
    inputs: InstanceInputs,
    **options: Any,
) -> None:
    """Check plans, and measure their gaps to the optimum or to a proved bound.

    A PLAN is any file that `check` takes.
    With no PLAN, measures gasa and gasa-paper. The time limit is for the bound; without one,
    an instance of the suite gets its stored bound at once. Exits 1 if a plan fails the check.
    """
    from cocharge.gaps.measuring import plan_gaps
    from cocharge.gaps.solutions import load_solution
    from cocharge.reports.spreadsheet import write_csv
    from cocharge.solving.solve import Interrupted
    from cocharge.studies.benchmarking import heuristic_gaps
    from cocharge.studies.tables import cells

    if plan_files and (seeds, search_time) != (None, None):
        raise InputError("--seeds and --search-time are for our heuristics, so give no PLAN")
    destinations = Destinations([out], [*inputs.paths(instance_file), *plan_files])
    instance = inputs.load(instance_file)
    encoding = inputs.reading.get("encoding")
    each = running.reading_seconds(options["time_limit"]) / max(1, len(plan_files))
    plans = {
        name: load_solution(instance, name, encoding=encoding, time_limit=each)
        for name in plan_files
    }
    try:
        with running.live_progress() as progress:
            if plans:
                table = plan_gaps(instance, plans, progress=progress, **options)
            else:
                options |= {"seeds": 3 if seeds is None else seeds, "search_time": search_time}
                table = heuristic_gaps(instance, progress=progress, **options)
        code = 0 if table["valid"].all() else NO_PLAN
    except Interrupted as interruption:
        table, code = interruption.table, INTERRUPTED

    headings, rows = cells(table)
    scripting.result(rows=scripting.records(headings, rows))
    try:
        Supervised(lambda: save(out, lambda to: write_csv(to, headings, rows), ".csv"))
    finally:
        destinations.show(f"{instance.title}\n{_text(rows)}")
    raise click.exceptions.Exit(code)


def _text(rows: Any) -> str:
    from instances.plan.text import gap_text, printable, text_table

    lines, failures = [], []
    for row in rows:
        name = row.plan if row.seed is None else f"{row.plan}, seed {row.seed}"
        kind = "true gap (optimum proved)" if row.proved else "ceiling on the gap"
        cost, bound = ("" if v is None else f"{v:.2f}" for v in (row.cost, row.lower_bound))
        if row.gap is None:
            lines.append((name, cost, bound, "", "no bound" if row.valid else "fails the check"))
        else:
            lines.append((name, cost, bound, gap_text(row.gap), kind))
        if not row.valid:
            failures.append(printable(f"{name}: {row.error:.1000}"))
    known = [f"best known cost {row.best_known:.2f}" for row in rows[:1] if row.best_known]
    table = text_table(("plan", "cost", "bound", "gap", "which is"), lines)
    return "\n".join([table, *known, *failures])
