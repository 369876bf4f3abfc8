from dataclasses import replace

import pytest
from hypothesis import settings

from cocharge.solving.options import RunOptions

# Property tests are seeded, and never fail because the machine was slow.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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
