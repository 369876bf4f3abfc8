"""cocharge diff"""

import click

from cocharge.cli import NO_PLAN, scripting
from cocharge.cli.destinations import Destinations, require_format, save
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("file", metavar="INSTANCE")
@click.argument("before")
@click.argument("after")
@click.option("--mcv", type=int, metavar="N", help="Print only what changes for this MCV.")
@click.option("--picture", metavar="FILE", help="Draw the difference (.png, .svg or .pdf).")
@instance_options
def command(
    file: str, before: str, after: str, mcv: int | None, picture: str | None, inputs: InstanceInputs
) -> None:
    """Say how two plans differ: in modes, routes, times and costs.

    BEFORE and AFTER are any files that `check` takes. Exits 1 if either fails the check.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.reasons.difference import Diff
    from cocharge.reports.formats import PICTURES
    from cocharge.reports.review import review
    from instances.notes import note
    from instances.readers.files import naming

    require_format(picture, PICTURES)
    destinations = Destinations([picture], [*inputs.paths(file), before, after])
    instance, reviews = inputs.load(file), []
    for path in (before, after):
        plan = load_solution(instance, path, encoding=inputs.reading.get("encoding"))
        with naming(path):
            reviews.append(checked := review(instance, plan))
        for remark in checked.notes:
            note(f"{path}: {remark}")
        if checked.violations or not checked.plan.found:
            lines = [f"{path}: {checked.summary}", *(f"  {each}" for each in checked.violations)]
            scripting.result(instance=instance.title, violations=checked.violations)
            destinations.show("\n".join(lines))
            raise click.exceptions.Exit(NO_PLAN)

    difference = Diff(*reviews)
    scripting.result(instance=instance.title, **difference.to_dict())
    destinations.show(difference if mcv is None else difference.mcv(mcv))
    if picture is not None:
        from cocharge.reasons.difference_figure import plot_diff

        save(picture, lambda to: plot_diff(difference, path=to), ".svg")
