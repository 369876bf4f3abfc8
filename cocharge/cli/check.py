"""cocharge check"""

import click

from cocharge.cli import NO_PLAN, scripting
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("plan_file", metavar="PLAN")
@instance_options
def command(instance_file: str, plan_file: str, inputs: InstanceInputs) -> None:
    """Replay a plan against the rules, and price it.

    PLAN may also be a VRPLIB .sol file, or JSON or a table with only the order of visits, which
    gets the best timetable. Exits 0 if the plan is valid, 1 if it is not, and 2 on bad input.
    """
    from cocharge.gaps.solutions import load_solution
    from instances.checker import check
    from instances.notes import note
    from instances.plan.text import breakdown_text
    from instances.readers.files import naming

    instance = inputs.load(instance_file)
    plan = load_solution(instance, plan_file, encoding=inputs.reading.get("encoding"))
    with naming(plan_file):
        verdict = check(instance, plan)
    for remark in verdict.notes:
        note(remark)
    scripting.result(instance=instance.title, valid=verdict.ok, violations=verdict.violations)
    scripting.result(cost=verdict.cost if verdict.ok else None)
    click.echo(f"{instance.title}: {verdict}")
    if not verdict.ok:
        raise click.exceptions.Exit(NO_PLAN)
    scripting.result(breakdown=(breakdown := verdict.breakdown))
    click.echo(f"Y = {breakdown.total:.2f} (upper), Z = {breakdown.lower_level:.2f} (lower)\n")
    click.echo(breakdown_text(breakdown))
