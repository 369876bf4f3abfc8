"""cocharge export"""

from typing import Any

import click

from cocharge.cli import running, scripting
from cocharge.cli.destinations import STDOUT, Destinations, save
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("file")
@click.option(
    "--out",
    required=True,
    metavar="FILE",
    help="The file to write: .lp or .mps, or - for LP on stdout.",
)
@running.modes_option
@running.mcvs_option
@running.strengthen_option
@instance_options
def command(file: str, out: str, inputs: InstanceInputs, **options: Any) -> None:
    """Write the MILP as an LP or MPS file."""
    from cocharge.teaching.modelling import build_model, export_model
    from formulation.solvers.export import file_format
    from instances.notes import note

    if out != STDOUT:
        file_format(out)
    Destinations([out], [*inputs.paths(file), options["modes"]])
    instance = inputs.load(file)
    model = build_model(instance, **options)
    save(out, lambda to: export_model(model, to), ".lp")
    scripting.result(variables=model.nvariables(), constraints=model.nconstraints())
    note(
        f"wrote the model of {instance.title} to {out}: {model.nvariables()} variables, "
        f"{model.nconstraints()} constraints"
    )
