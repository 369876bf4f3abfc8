"""Which tests run, in how many processes, and the fixtures that all of them may use."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import settings

from cocharge.solving.options import RunOptions
from cocharge.solving.supervisor import usable_cores

# Property tests are seeded, and never fail because the machine was slow.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def _names_tests(argument):
    """Whether it is a file or a single test, rather than a folder."""
    return argument.split("::")[0].endswith(".py")


def pytest_configure(config):
    if not config.option.markexpr and not any(map(_names_tests, config.args)):
        config.option.markexpr = "not slow"


def pytest_xdist_auto_num_workers(config):
    """A few tests start sooner in this process, where `print` and a debugger work too."""
    if all(map(_names_tests, config.args)) or config.option.keyword:
        return 0
    return int(os.environ.get("PYTEST_XDIST_AUTO_NUM_WORKERS", usable_cores()))


def pytest_xdist_setupnodes():
    """Compile once, before the workers start. If that fails, the tests will say why."""
    subprocess.run([sys.executable, "-m", "cocharge", "compile"], check=False)


@pytest.fixture
def tune(monkeypatch):
    """Sets fields of the `Tuning` in every `Run` that the front door begins, as `solve` does."""

    def set_fields(**fields):
        begin = RunOptions.begin

        def begin_tuned(*arguments, **options):
            run = begin(*arguments, **options)
            return replace(run, tuning=replace(run.tuning, **fields))

        monkeypatch.setattr(RunOptions, "begin", begin_tuned)

    return set_fields
