"""cocharge bound"""

import math
from typing import Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, running, scripting
from cocharge.cli.destinations import Destinations
from cocharge.cli.inputs import InstanceInputs, instance_options


@click.command()
@click.argument("file")
@running.time_limit_option
@running.seed_option
@running.threads_option
@running.modes_option
@running.mcvs_option
@running.certificate_option
@instance_options
def command(file: str, inputs: InstanceInputs, certificate: str | None, **options: Any) -> None:
    """Prove a lower bound on the cost of every plan."""
    from cocharge.gaps.bounding import bound_of
    from cocharge.solving.solve import Interrupted, solve

    destinations = Destinations([certificate], [*inputs.paths(file), options["modes"]])
    instance = inputs.load(file)
    try:
        with running.live_progress() as progress:
            plan = solve(instance, method="exact", progress=progress, **options)
    except Interrupted as interruption:
        plan = interruption.plan
    result = bound_of(plan)
    scripting.result(
        instance=instance.title, lower_bound=result.value, source=result.source,
        is_optimum=result.is_optimum, infeasible=result.value == math.inf,
    )  # fmt: skip
    destinations.show(f"{instance.title}: {result}")
    running.write_certificate(certificate, instance, plan, options)
    if plan.interrupted or result.value == math.inf:
        raise click.exceptions.Exit(INTERRUPTED if plan.interrupted else NO_PLAN)
