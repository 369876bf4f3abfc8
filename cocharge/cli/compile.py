"""cocharge compile"""

import threading

import click


@click.command()
def command() -> None:
    """Compile the solvers ahead of time, so that no later run waits for it."""
    from cocharge.solving.compiling import compile_kernels
    from cocharge.solving.supervisor import Supervised
    from instances.errors import InputError
    from instances.solving.machine_code import cache_root, is_kept

    if not is_kept():
        raise InputError(
            "is not writable; set NUMBA_CACHE_DIR to a folder that is", str(cache_root())
        )
    compiling = Supervised(compile_kernels, threading.Event())
    if compiling.interrupted:
        raise KeyboardInterrupt
    if compiling.result is None:
        raise MemoryError
    click.echo(f"the compiled code is in {compiling.result}")
