"""cocharge simulate"""

from typing import Any

import click

from cocharge.cli import NO_PLAN, running, scripting
from cocharge.cli.inputs import InstanceInputs, instance_options


def _share(name: str, default: float | None, text: str) -> Any:
    shown = default is not None
    return click.option(
        name, type=float, default=default, show_default=shown, metavar="SHARE", help=text
    )


@click.command()
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("plan_file", metavar="PLAN")
@click.option("--nights", type=int, default=1000, show_default=True, metavar="N")
@running.seed_option
@_share("--slower", 0.0, "Drives and charges take this much longer on average; 0.1 is 10%.")
@_share("--spread", 0.15, "The standard deviation of each one's time.")
@_share("--more-energy", 0.0, "Drives use this much more energy on average.")
@_share("--energy-spread", None, "Its standard deviation.  [default: a third of --spread]")
@click.option(
    "--grace-min", type=float, default=5.0, show_default=True, help="How long a booking is held."
)
@instance_options
def command(instance_file: str, plan_file: str, inputs: InstanceInputs, **options: Any) -> None:
    """Replay a plan over many nights that vary, and say how often it fails, and where.

    PLAN is any file that `check` takes. Exits 1 if it fails the check.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.reasons.simulation import simulate
    from instances.checker import check
    from instances.readers.files import naming

    instance = inputs.load(instance_file)
    plan = load_solution(instance, plan_file, encoding=inputs.reading.get("encoding"))
    with naming(plan_file):
        verdict = check(instance, plan)
    if not verdict.ok:
        scripting.result(instance=instance.title, violations=verdict.violations)
        click.echo(f"{instance.title}: {verdict}")
        raise click.exceptions.Exit(NO_PLAN)
    simulation = simulate(instance, plan, **options)
    scripting.result(**simulation.to_dict())
    click.echo(simulation)
