"""cocharge explain"""

from typing import Any

import click

from cocharge.cli import running, scripting
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("file")
@click.option(
    "--constraint", type=int, metavar="N", help="Print the rows of (N), with their slack."
)
@click.option(
    "--without", type=int, multiple=True, metavar="N",
    help="Solve without (N), and say what broke. Repeatable.",
)  # fmt: skip
@running.strengthen_option
@running.time_limit_option
@instance_options
def command(file: str, inputs: InstanceInputs, **options: Any) -> None:
    """Show the MILP's virtual nodes, its size and its bounds, or what one constraint does."""
    from cocharge.teaching.explaining import explain

    explanation = explain(inputs.load(file), **options)
    scripting.result(**vars(explanation))
    click.echo(explanation)
