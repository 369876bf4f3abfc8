"""The command line. Commands import what they need when they run, so that --help is instant."""

import logging
import os
import sys
import threading
import traceback
from importlib import import_module
from typing import Any

import click

from cocharge.cli import scripting
from cocharge.cli.common import WithCommonOptions
from cocharge.cli.process import ForgivingStream, StopSignals, fill_closed_descriptors
from cocharge.solving.supervisor import RAN_OUT, is_out_of_memory, solver_left_running
from instances.errors import InputError, InternalError

# Exit codes. Success is 0.
NO_PLAN = 1  # also a failed check
BAD_INPUT = 2  # also one that is too large for the memory
INTERNAL_ERROR = 3
INTERRUPTED = 130  # 128 and the signal's number, so `main` makes it 143 after a SIGTERM

_NO_MEMORY = "error: out of memory; give it more, or a smaller instance or a larger slot_min"

# Each is the `command` of the module with its name.
COMMANDS = (
    "solve", "check", "bound", "verify", "gap", "why", "diff", "report", "convert", "generate",
    "export", "explain", "compare", "sweep", "benchmark", "reproduce", "compile",
)  # fmt: skip


class _NotesToStderr(logging.Handler):
    memory_ran_out = False

    def emit(self, record: logging.LogRecord) -> None:
        self.memory_ran_out |= record.getMessage() == RAN_OUT
        # sys.stderr is looked up each time, so that a live display can keep notes above itself.
        print(f"note: {record.getMessage()}", file=sys.stderr, flush=True)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return WithCommonOptions(import_module(f"{__name__}.{cmd_name}").command)

    def invoke(self, ctx: click.Context) -> Any:
        handler, reply = _NotesToStderr(), scripting.reply()
        ctx.call_on_close(reply.send)
        logger = logging.getLogger("cocharge")
        logger.addHandler(handler)
        logger.addHandler(reply)
        propagate, logger.propagate = logger.propagate, False
        try:
            return super().invoke(ctx)
        except InputError as error:
            reply.fail(error)
            click.echo(f"error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except InternalError as error:
            reply.fail(f"internal error: {error}")
            click.echo(f"internal error: {error}", err=True)
            ctx.exit(INTERNAL_ERROR)
        except KeyboardInterrupt:
            reply.fail("interrupted")
            click.echo("interrupted", err=True)
            ctx.exit(INTERRUPTED)
        except click.exceptions.Exit as ending:
            if ending.exit_code != NO_PLAN or not handler.memory_ran_out:
                raise
        except click.ClickException as error:
            reply.fail(error.format_message())
            raise
        except Exception as error:
            if not is_out_of_memory(error):
                reply.fail(f"internal error: {error!r}")
                raise
        finally:
            logger.removeHandler(handler)
            logger.removeHandler(reply)
            logger.propagate = propagate
        # Only out here has the traceback let go of whatever filled the memory.
        reply.fail(_NO_MEMORY.removeprefix("error: "))
        click.echo(_NO_MEMORY, err=True)
        ctx.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cocharge")
def cli() -> None:
    """Plan how shared electric cars (SEVs) get charged: at stations, or by mobile chargers (MCVs).

    FILE is an instance file, or a bundled case: nanjing-9, the synthetic nanjing-41,
    night-shift or classroom, or one of the synthetic suite, such as paper-41.
    """


def main() -> None:
    fill_closed_descriptors()
    stdout, _ = ForgivingStream("stdout"), ForgivingStream("stderr")
    signals = StopSignals()
    threading.excepthook = _report_thread_failure
    code = _exit_code()
    sys.stdout.flush()
    if stdout.failure is not None:
        click.echo(f"error: stdout: cannot be written: {stdout.failure.strerror}", err=True)
        code = code or BAD_INPUT
    sys.stderr.flush()
    if code == INTERRUPTED:
        code = 128 + signals.received
    if solver_left_running():
        os._exit(code)  # Python's shutdown would pull the libraries from under that thread
    sys.exit(code)


def _exit_code() -> int:
    """Python and Click end with 1 on any surprise, which would pass for a verdict on the plan."""
    try:
        return cli.main(prog_name="cocharge", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except Exception:
        traceback.print_exc()
        return INTERNAL_ERROR


def _report_thread_failure(failure: threading.ExceptHookArgs) -> None:
    if is_out_of_memory(failure.exc_value):
        click.echo("note: a thread ran out of memory", err=True)
    else:
        threading.__excepthook__(failure)
