"""cocharge verify"""

import math

import click

from cocharge.cli import NO_PLAN, scripting
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("certificate")
@click.argument("plan_file", metavar="[PLAN]", required=False)
@click.option("--time-limit", type=float, metavar="S", help="Refuse after this.  [default: 600]")
@instance_options
def command(
    instance_file: str,
    certificate: str,
    plan_file: str | None,
    time_limit: float | None,
    inputs: InstanceInputs,
) -> None:
    """Work out the bound that a certificate gives, with no solver, and a plan's gap to it.

    Exits 0 with a verified bound, 1 if the plan is not valid, and 2 on a refusal.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.gaps.verifying import verify
    from instances.checker import check

    instance, plan, verdict = inputs.load(instance_file), None, None
    if plan_file is not None:
        plan = load_solution(instance, plan_file, encoding=inputs.reading.get("encoding"))
        # The file of a run that ended with no plan has nothing to measure.
        verdict = check(instance, plan) if plan.found or plan.routes or plan.transfers else None
    is_valid = verdict is not None and verdict.ok
    result = verify(instance, certificate, plan if is_valid else None, time_limit=time_limit)
    scripting.result(
        instance=instance.title, verified_bound=result.bound, scope=result.scope,
        infeasible=result.bound == math.inf, cost=result.cost, verified_gap=result.gap,
    )  # fmt: skip
    click.echo(f"instance        {instance.title}\n{result}")
    if verdict is not None and not is_valid:
        click.echo(f"the plan is {verdict}")
        raise click.exceptions.Exit(NO_PLAN)
