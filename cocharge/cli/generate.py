"""cocharge generate"""

from typing import Any

import click

from cocharge.cli.convert import save_or_print
from cocharge.cli.destinations import Destinations
from cocharge.cli.inputs import InstanceInputs, parameter_options


@click.command("generate")
@click.argument("size", type=int, required=False, metavar="SEVS")
@click.option("--sevs", type=int, metavar="N", help="The number of SEVs, as an option.")
@click.option("--area-km", type=float, metavar="KM", help="The side of the square. Default: 35.")
@click.option("--per-spot", type=float, metavar="N", help="Mean SEVs at a spot. Default: 2.")
@click.option("--window-min", type=float, metavar="MIN", help="Mean window width. Default: 56.")
@click.option("--stations", type=int, metavar="N", help="Default: grows with the city.")
@click.option("--seed", type=int, metavar="N", help="Default: 0.")
@click.option("--out", metavar="FILE", help="The instance file to write. Default: stdout.")
@parameter_options
def command(
    size: int | None, sevs: int | None, out: str | None, inputs: InstanceInputs, **city: Any
) -> None:
    """Make a seeded synthetic city with SEVS cars to charge."""
    from instances.generator import generate
    from instances.parameters import Parameters

    counts = [count for count in (size, sevs) if count is not None]
    if len(counts) != 1:
        raise click.UsageError("give the number of SEVs once, as in: cocharge generate 50")
    Destinations([out], inputs.paths())
    given = {name: value for name, value in city.items() if value is not None}
    save_or_print(generate(counts[0], parameters=Parameters(**inputs.parameters()), **given), out)
