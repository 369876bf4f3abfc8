"""cocharge report: show a saved plan."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from cocharge.cli import NO_PLAN, scripting
from cocharge.cli.destinations import Destinations
from cocharge.cli.inputs import InstanceInputs, instance_options
from cocharge.cli.outputs import Outputs, output_options
from instances.errors import InputError


@click.command("report")
@click.argument("file", metavar="INSTANCE")
@click.argument("plan_file", metavar="PLAN")
@click.option("--out", metavar="FILE", help="The same as --report.")
@output_options
@instance_options
def command(
    file: str, plan_file: str, inputs: InstanceInputs, out: str | None, outputs: Outputs
) -> None:
    """Check a saved plan, and show it as a web page, pictures or tables.

    PLAN may also be a VRPLIB .sol file, or JSON or CSV with only the order of visits. With no
    output named, the page goes beside PLAN, with the suffix .html. A plan that fails the check is
    drawn with its violations, but gets no stop list or GeoJSON, and the exit code is 1.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.reports.review import review
    from instances.notes import note
    from instances.plan.text import printable
    from instances.readers.files import naming

    if out is not None and outputs.report is not None:
        raise InputError("--out and --report both name the page; give one")
    instance = inputs.load(file)
    plan = load_solution(instance, plan_file, encoding=inputs.reading.get("encoding"))
    if out is not None or not outputs.paths:
        outputs = replace(outputs, report=out or str(Path(plan_file).with_suffix(".html")))
    outputs.validate(instance)
    destinations = Destinations(outputs.paths, [*inputs.paths(file), plan_file])
    with naming(plan_file):
        checked = review(instance, plan)

    for remark in checked.notes:
        note(remark)
    if checked.violations and (outputs.stops or outputs.geojson):
        note("no stop list or GeoJSON is written for a plan that fails the check")
        outputs = replace(outputs, stops=None, geojson=None)
    outputs.write(instance, plan)
    scripting.result(
        status=checked.plan.status, cost=checked.plan.cost, violations=checked.violations,
        files=outputs.paths,
    )  # fmt: skip
    destinations.show(checked.summary)
    for violation in checked.violations:
        destinations.show(f"  {violation}")
    for path in outputs.paths:
        destinations.show(f"wrote {printable(path)}")
    if not checked.plan.found:
        raise click.exceptions.Exit(NO_PLAN)
