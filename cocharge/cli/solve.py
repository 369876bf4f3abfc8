"""cocharge solve"""

import time
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from cocharge.cli import INTERRUPTED, NO_PLAN, running, scripting
from cocharge.cli.destinations import Destinations, save
from cocharge.cli.inputs import InstanceInputs, instance_options
from cocharge.cli.outputs import Outputs, output_options
from cocharge.solving.supervisor import Supervised
from instances.errors import InputError

if TYPE_CHECKING:
    from instances.instance import Instance
    from instances.plan import Plan


@click.command()
@click.argument("file")
@click.option("--method", type=running.METHOD_CHOICE, default="auto", show_default=True)
@running.time_limit_option
@click.option("--gap", type=float, default=0.0, help="Stop at this gap, such as 0.01 for 1%.")
@click.option("--iterations", type=int, metavar="N", help="Stop GASA after N generations.")
@running.seed_option
@running.threads_option
@running.modes_option
@running.mcvs_option
@click.option(
    "--margin",
    type=float,
    default=0.0,
    metavar="SHARE",
    help="Plan with this much slack in time and energy, such as 0.1 for 10%.",
)
@click.option("--start-plan", metavar="FILE", help="A plan or an order of visits to start from.")
@click.option("--solver", default="highs", show_default=True, help="A Pyomo solver for the MILP.")
@running.strengthen_option
@click.option(
    "--tune", multiple=True, metavar="NAME=VALUE", help="A heuristic's setting. Repeatable."
)
@click.option(
    "--out",
    metavar="FILE",
    help="Save the plan as JSON, or its order of visits as .sol. - is stdout.",
)
@running.certificate_option
@output_options
@instance_options
def command(
    file: str,
    inputs: InstanceInputs,
    outputs: Outputs,
    out: str | None,
    certificate: str | None,
    start_plan: str | None,
    tune: tuple[str, ...],
    **options: Any,
) -> None:
    """Find a plan of least cost, with a lower bound.

    Exits 0 with a plan, 1 without one, 2 on bad input and 130 after Ctrl-C.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.solving.solve import Interrupted, solve

    destinations = Destinations(
        [out, certificate, *outputs.paths], [*inputs.paths(file), options["modes"], start_plan]
    )
    instance = inputs.load(file)
    outputs.validate(instance)
    start = None
    if start_plan is not None:
        began, seconds = time.monotonic(), running.reading_seconds(options["time_limit"])
        encoding = inputs.reading.get("encoding")
        start = load_solution(instance, start_plan, encoding=encoding, time_limit=seconds)
        if options["time_limit"] is not None:
            options["time_limit"] -= min(seconds, time.monotonic() - began)
    settings = named_values(tune, "--tune")
    try:
        with running.live_progress() as progress:
            plan = solve(instance, start=start, settings=settings, progress=progress, **options)
    except Interrupted as interruption:
        plan = interruption.plan
    hand_over(instance, plan, plan, destinations, outputs, out, certificate, options)


def hand_over(
    instance: "Instance",
    plan: "Plan",
    text: object,
    destinations: Destinations,
    outputs: Outputs,
    out: str | None,
    certificate: str | None,
    options: dict[str, Any],
) -> None:
    """Save and print a run's result, and exit with its code."""
    from instances.readers.solutions.sol_files import save_solution

    keep = plan.interrupted and not plan.found
    if scripting.reply().as_json:
        scripting.result(**plan.to_dict(), gap=plan.gap)

    def deliver() -> None:
        # Each is tried even if the other fails, as on a full disk.
        try:
            as_sol = out is not None and out.lower().endswith(".sol")
            save(out, partial(save_solution, plan) if as_sol else plan.save, ".json", keep)
        finally:
            destinations.show(text)

    try:
        Supervised(deliver)  # a second Ctrl-C must not cost the plan
    finally:
        outputs.write(instance, plan, keep)
    running.write_certificate(certificate, instance, plan, options)
    if plan.interrupted or not plan.found:
        raise click.exceptions.Exit(INTERRUPTED if plan.interrupted else NO_PLAN)


def named_values(pairs: tuple[str, ...], option: str) -> dict[str, str]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{pair!r} should be name=value", option)
        values[name.strip()] = value.strip()
    return values
