"""cocharge benchmark"""

from fnmatch import fnmatch
from typing import Any

import click

from cocharge.cli import running, studying
from cocharge.cli.inputs import InstanceInputs, instance_options
from instances.errors import InputError


@click.command()
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--suite", metavar="FAMILY[,FAMILY]", help="Add these families of the suite, or all.")
@click.option("--max-sevs", type=int, metavar="N", help="Leave out the suite's larger instances.")
@click.option(
    "--family", "families", multiple=True, metavar="NAME=PATTERN",
    help="Group the files that match, as in urban=city-*.json. Repeatable.",
)  # fmt: skip
@studying.competitor_option
@click.option("--seeds", type=int, default=3, show_default=True, metavar="N", help="0 to N-1.")
@click.option(
    "--time-limit", type=float, default=10, show_default=True, metavar="S", help="For each run."
)
@click.option(
    "--bound-time", type=float, metavar="S",
    help="For each instance's bound.  [default: 60, and none in the suite]",
)  # fmt: skip
@running.threads_option
@studying.venue_options
@instance_options
def command(
    files: tuple[str, ...],
    suite: str | None,
    max_sevs: int | None,
    families: tuple[str, ...],
    competitors: tuple[str, ...],
    inputs: InstanceInputs,
    **options: Any,
) -> None:
    """Compare heuristics: ours, Python functions and outside programs.

    With no --competitor, runs gasa and gasa-paper. Writes each plan, the gaps, a table as CSV,
    Markdown and LaTeX, paired tests and two plots. A crash, an overrun or an invalid plan is a
    row with its error; the exit code is 1 only if no run has a plan.
    """
    from cocharge.gaps import standard_suite
    from cocharge.solving.methods import HEURISTICS
    from cocharge.studies.benchmarking import benchmark

    names = list(files)
    if suite is not None:
        chosen = None if suite == "all" else [family.strip() for family in suite.split(",")]
        names += [case.name for case in standard_suite.suite(chosen, max_size=max_sevs)]
    elif max_sevs is not None:
        raise InputError("chooses within the suite, so give --suite too", "--max-sevs")
    family_of = _families(names, families)
    groups: dict[Any, list[Any]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(family_of.get(name), []).append(inputs.load(name))
    entrants = studying.named_competitors(competitors or HEURISTICS)
    studying.run_study(benchmark, groups, entrants, **options)


def _families(names: list[str], patterns: tuple[str, ...]) -> dict[str, str]:
    """A pattern may leave out the folders. The first that matches a file wins."""
    found: dict[str, str] = {}
    for text in patterns:
        family, _, pattern = text.partition("=")
        matches = [
            name for name in names if fnmatch(name, pattern) or fnmatch(name, f"*/{pattern}")
        ]
        if not (family and matches):
            raise InputError(f"{text!r} should be NAME=PATTERN, and match some FILE", "--family")
        found = dict.fromkeys(matches, family) | found
    return found
