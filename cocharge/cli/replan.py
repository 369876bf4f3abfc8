"""cocharge replan"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from cocharge.cli import running, scripting, solve
from cocharge.cli.destinations import Destinations, save
from cocharge.cli.inputs import InstanceInputs, instance_options
from cocharge.cli.outputs import Outputs, output_options

if TYPE_CHECKING:
    from instances.instance import Instance

# These say how to read a table of cars, so they are for --cars alone if INSTANCE is a saved one.
_FOR_CARS = (
    "where", "columns", "sheet", "decimal", "date_order", "charge_unit", "time_unit",
    "merge_within", "encoding", "distance_unit", "carry",
)  # fmt: skip


@click.command()
@click.argument("file", metavar="INSTANCE")
@click.argument("plan_file", metavar="PLAN")
@click.option(
    "--now", required=True, metavar="TIME", help="A clock time, or a minute of the cycle."
)
@click.option("--late", multiple=True, metavar="MCV=MINUTES", help="It is behind. Repeatable.")
@click.option("--charge", multiple=True, metavar="MCV=KWH", help="Its true charge. Repeatable.")
@click.option(
    "--position", multiple=True, metavar="MCV=PLACE", help="It is at an id or LAT,LON. Repeatable."
)
@click.option("--out-of-service", multiple=True, metavar="MCV", help="It has failed. Repeatable.")
@click.option("--closed", multiple=True, metavar="STATION", help="It has closed. Repeatable.")
@click.option("--cars", metavar="FILE", help="A fresh export of all the cars.")
@click.option(
    "--min-saving", type=float, default=0.01, show_default=True, metavar="SHARE",
    help="Replace the repaired plan only to save more than this.",
)  # fmt: skip
@click.option("--instance-out", metavar="FILE", help="Save the rest of the night as an instance.")
@output_options
@instance_options
def command(
    file: str,
    plan_file: str,
    inputs: InstanceInputs,
    outputs: Outputs,
    out: str | None,
    instance_out: str | None,
    certificate: str | None,
    tune: tuple[str, ...],
    **options: Any,
) -> None:
    """Plan the rest of a night that has begun, and say what changes for each driver.

    MCV1 is the first route of the night's first plan. Exits as `solve` does.
    """
    from cocharge.gaps.solutions import load_solution
    from cocharge.replanning.events import LEG_OPTIONS
    from cocharge.replanning.replan import ReplanInterrupted, replan

    cars = options["cars"]
    destinations = Destinations(
        [out, instance_out, certificate, *outputs.paths],
        [*inputs.paths(file), *inputs.paths(cars), plan_file, options["modes"]],
    )
    instance = _old_instance(file, inputs, cars is not None)
    outputs.validate(instance)
    old = load_solution(instance, plan_file, encoding=inputs.reading.get("encoding"))
    for name in ("late", "charge", "position"):
        options[name] = solve.named_values(options[name], f"--{name}")
    reading = {key: inputs.options()[key] for key in (*_FOR_CARS, *LEG_OPTIONS, "start")}
    settings = solve.named_values(tune, "--tune")
    try:
        with running.live_progress() as progress:
            result = replan(
                instance, old, reading=reading, settings=settings, progress=progress, **options
            )
    except ReplanInterrupted as interruption:
        result = interruption.result

    scripting.result(**result.to_dict())
    rest, plan = result.instance, result.plan
    try:
        save(instance_out, rest.save, ".json", keep=plan.interrupted and not plan.found)
    finally:
        text = f"{result}\n\n{plan}"
        solve.hand_over(rest, plan, text, destinations, outputs, out, certificate, options)


command.params[2:2] = [
    option
    for option in solve.command.params
    if option.name not in ("start_plan", "margin", *(own.name for own in command.params))
]


def _old_instance(file: str, inputs: InstanceInputs, has_cars: bool) -> "Instance":
    """A saved instance keeps its own legs, as the map or matrix is then for the new places."""
    from cocharge.replanning.events import LEG_OPTIONS

    def without(*names: str) -> "Instance":
        reading = {key: value for key, value in inputs.reading.items() if key not in names}
        return replace(inputs, reading=reading).load(file)

    if not file.lower().endswith(".json"):
        return inputs.load(file)
    unused = _FOR_CARS if has_cars else ()
    saved = without(*unused, *LEG_OPTIONS)
    if saved.has_matrix or all(inputs.reading[key] is None for key in LEG_OPTIONS):
        return saved
    return without(*(key for key in unused if key != "distance_unit"))
