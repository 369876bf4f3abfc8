"""cocharge reproduce"""

from typing import Any

import click

from cocharge.cli import running, studying
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command(context_settings={"show_default": True})
@click.argument("file", default="nanjing-41")
@click.option("--method", type=running.METHOD_CHOICE, default="auto")
@click.option("--time-limit", type=float, default=10.0, metavar="S", help="Seconds for each run.")
@click.option("--cities", type=int, default=27, metavar="N", help="Generated cities to compare.")
@click.option("--city-sevs", type=int, default=41, metavar="N", help="SEVs in each such city.")
@running.seed_option
@running.threads_option
@studying.venue_options
@instance_options
def command(file: str, inputs: InstanceInputs, **options: Any) -> None:
    """Rerun the paper's experiments, and say which of its claims hold.

    Writes DIR/report.html, with Figures 3 to 5 and Tables 4 to 7. FILE is nanjing-41 (synthetic)
    by default: 32 of the paper's 41 SEVs are not public, so only trends can be compared.
    """
    from cocharge.studies.reproduction import reproduce

    studying.run_study(reproduce, inputs.load(file), **options)
