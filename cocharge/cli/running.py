"""What the commands that run a solver share: their options, and the live display."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from instances.instance import Instance
    from instances.plan import Plan, Progress

METHOD_CHOICE = click.Choice(["auto", "milp", "exact", "gasa", "gasa-paper"])

time_limit_option = click.option(
    "--time-limit", type=float, metavar="S", help="Stop after this many seconds.  [default: 60]"
)
seed_option = click.option("--seed", type=int, default=0, show_default=True, metavar="N")
threads_option = click.option("--threads", type=int, default=1, show_default=True, metavar="N")
modes_option = click.option(
    "--modes", metavar="FILE", help="Fix modes: an id,mode table, or a plan whose modes are reused."
)
mcvs_option = click.option("--mcvs", type=int, metavar="N", help="Use exactly this many MCVs.")
certificate_option = click.option(
    "--certificate", metavar="FILE", help="Save a certificate of a bound, for `cocharge verify`."
)
strengthen_option = click.option(
    "--strengthen/--no-strengthen",
    default=True,
    help="Whether the MILP gets our cuts and tightening.",
)


def reading_seconds(time_limit: float | None) -> float:
    """The part of a time limit that choosing the bookings of given solutions may take."""
    from cocharge.solving.options import DEFAULT_SECONDS, RunOptions

    return (RunOptions(time_limit=time_limit).time_limit or DEFAULT_SECONDS) / 4


def write_certificate(
    path: str | None, instance: Instance, plan: Plan, options: dict[str, Any]
) -> None:
    """After all other outputs, as it can take as long again as the run."""
    from cocharge.cli.destinations import save
    from cocharge.solving.certifying import save_certificate

    def write(to: str) -> None:
        if save_certificate(instance, plan, to, options["time_limit"], options.get("gap", 0.0)):
            raise KeyboardInterrupt

    if not plan.interrupted:
        save(path, write, ".json")


class _StatusLine:
    """Drawn afresh at each refresh, so that its clock runs between improvements too."""

    def __init__(self) -> None:
        self.latest: Progress | None = None
        self.began = time.monotonic()

    def update(self, progress: Progress) -> None:
        self.latest, self.began = progress, time.monotonic() - progress.seconds

    def __rich__(self) -> str:
        if (latest := self.latest) is None:
            return "starting"
        cost, bound = ("-" if v is None else f"{v:.2f}" for v in (latest.cost, latest.lower_bound))
        gap = "-" if latest.gap is None else f"{latest.gap:.2%}"
        return (
            f"{time.monotonic() - self.began:.0f} s   best cost {cost}   bound {bound}   gap {gap}"
        )


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], Any] | None]:
    """A progress callback that draws on stderr, or None where that is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.live import Live

    from instances.progress import console

    line = _StatusLine()
    with Live(line, console=console(), transient=True, redirect_stdout=False):
        yield line.update
