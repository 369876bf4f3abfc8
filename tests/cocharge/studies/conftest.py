from concurrent.futures import Future
from contextlib import nullcontext

import pytest

from cocharge.studies import session
from cocharge.studies.pool import Runner


@pytest.fixture
def solved(monkeypatch):
    """Jobs run in this process, which saves starting workers. The list has each job solved."""
    jobs = []

    def submit(job):
        jobs.append(job)
        future = Future()
        try:
            future.set_result(job.run())
        except Exception as error:
            future.set_exception(error)
        return future

    monkeypatch.setattr(session, "local_runner", lambda _: nullcontext(Runner(submit, 1)))
    return jobs


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
