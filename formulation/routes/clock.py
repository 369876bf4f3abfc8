"""How the method stops: by an exception, which leaves every bound as it was last proved."""

from instances.solving.run import Run


def check_time(run: Run) -> None:
    run.pause()
    if run.should_stop():
        raise TimeoutError
