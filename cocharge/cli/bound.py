"""cocharge bound"""

import math
from typing import Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, running, scripting
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("file")
@running.time_limit_option
@running.seed_option
@running.threads_option
@running.modes_option
@running.mcvs_option
@instance_options
def command(file: str, inputs: InstanceInputs, **options: Any) -> None:
    """Prove a lower bound on the cost of every plan."""
    from cocharge.gaps.bounding import bound, bound_of
    from cocharge.solving.solve import Interrupted

    instance = inputs.load(file)
    try:
        with running.live_progress() as progress:
            result = bound(instance, progress=progress, **options)
        code = NO_PLAN if result.value == math.inf else 0
    except Interrupted as interruption:
        result, code = bound_of(interruption.plan), INTERRUPTED
    scripting.result(
        instance=instance.title, lower_bound=result.value, source=result.source,
        is_optimum=result.is_optimum, infeasible=result.value == math.inf,
    )  # fmt: skip
    click.echo(f"{instance.title}: {result}")
    raise click.exceptions.Exit(code)
