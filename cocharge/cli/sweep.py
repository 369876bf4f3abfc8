"""cocharge sweep"""

from typing import Any

import click

from cocharge.cli import running, studying
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=A,B,C",
    help="The values of a parameter, of TYPE.FIELD, or of a station's plugs, charge_kw or price: "
    "F1.price for one, station.price for all. Repeat it for a "
    "grid. ONE:OTHER=A:X,B:Y moves two in step.",
)
@click.option("--in-step", is_flag=True, help="Move all varied parameters together, not as a grid.")
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME[,NAME]",
    help=f"Any of {', '.join(running.METHOD_CHOICE.choices)}. Repeatable.  [default: auto]",
)
@studying.competitor_option
@click.option("--seeds", type=int, default=1, metavar="N", help="Run each with seeds 0 to N-1.")
@running.time_limit_option
@click.option("--gap", type=float, default=0.0, help="End a run at this gap, such as 0.01.")
@click.option("--iterations", type=int, metavar="N", help="End GASA after N generations.")
@running.threads_option
@studying.venue_options
@instance_options
def command(
    files: tuple[str, ...],
    vary: tuple[str, ...],
    in_step: bool,
    methods: tuple[str, ...],
    competitors: tuple[str, ...],
    inputs: InstanceInputs,
    **options: Any,
) -> None:
    """Solve instances over a grid of parameters, methods and seeds.

    Writes DIR/results.csv, each plan and a chart. The limits apply to each run. A run that fails
    is a row with its error; the exit code is 1 only if all of them do.
    """
    from cocharge.studies.grid import parse_vary
    from cocharge.studies.sweeping import sweep

    options["vary"] = parse_vary(vary, in_step)
    ours = [name.strip() for text in methods for name in text.split(",")]
    options["methods"] = studying.named_competitors([*ours, *competitors] or ["auto"])
    studying.run_study(sweep, [inputs.load(file) for file in files], **options)
