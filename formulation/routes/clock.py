"""How the method stops: by an exception, which leaves every bound as it was last proved."""

from instances.solving.run import Run


def check_time(run: Run) -> None:
    if run.released is not None:
        run.released.wait()
    if run.should_stop():
        raise TimeoutError
