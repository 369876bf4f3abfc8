"""cocharge convert"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from cocharge.cli import scripting
from cocharge.cli.destinations import STDOUT, Destinations
from cocharge.cli.inputs import InstanceInputs, instance_options
from instances.errors import InputError
from instances.limits import MAX_FILE_BYTES

if TYPE_CHECKING:
    from instances.instance import Instance


@click.command("convert")
@click.argument("file")
@click.option("--out", metavar="FILE", help="The instance file to write. Default: stdout.")
@click.option(
    "--places",
    type=click.Choice(["csv", "osrm", "valhalla", "graphhopper", "openrouteservice"]),
    help="Write the places to ask a router about, in order, instead of the instance.",
)
@instance_options
def command(file: str, out: str | None, places: str | None, inputs: InstanceInputs) -> None:
    """Save any input as instance JSON."""
    from instances.readers.roads.requests import places_text

    Destinations([out], inputs.paths(file))
    instance = inputs.load(file)
    if places is None:
        save_or_print(instance, out)
    else:
        _write(places_text(instance, places), out, f"the places of {instance.title}")


def save_or_print(instance: Instance, out: str | None) -> None:
    from instances.saving import json_text

    text = json_text(instance.to_dict())
    if (size := len(text.encode())) > MAX_FILE_BYTES:
        raise InputError(
            f"would take {size / 2**20:.0f} MiB, and a file over {MAX_FILE_BYTES // 2**20} MiB "
            "cannot be read back; give these options to the command that solves it instead",
            instance.title,
        )
    counts = (
        f"; SEVs: {len(instance.sevs)}, below the threshold: {len(instance.planned)}, "
        f"stations: {len(instance.stations)}"
    )
    for name, items in (("further depots", instance.depots), ("MCV types", instance.mcv_types)):
        counts += f", {name}: {len(items)}" * bool(items)
    scripting.result(
        instance=instance.title, sevs=len(instance.sevs), planned=len(instance.planned),
        stations=len(instance.stations), left_out=instance.left_out,
    )  # fmt: skip
    if scripting.reply().as_json and out in (None, STDOUT):
        scripting.result(content=instance)
    else:
        _write(text, out, instance.title, counts)


def _write(text: str, out: str | None, what: str, details: str = "") -> None:
    from instances.notes import note
    from instances.saving import write_text

    if out is None or out == STDOUT:
        click.echo(text.encode(), nl=False)  # bytes, so UTF-8 whatever the terminal's code page
    else:
        write_text(out, text)
        note(f"wrote {what} to {out}{details}")
