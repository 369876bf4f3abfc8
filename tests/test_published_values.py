"""The suite's table and certificates, and the listed best costs, are what they claim to be."""

import shutil
from argparse import Namespace

import pytest

import cocharge
from benchmarks import suite as script
from instances.cases import SUITE, bundled_file
from tests.support import CASES, EXPECTED, case, tiered

CERTIFIED = [name for name, (_, size) in SUITE.items() if size <= script.CERTIFIED_UP_TO]
# `python -m benchmarks.suite verify` does the rest, which take minutes.
SOON_VERIFIED = [name for name in CERTIFIED if script.record(name)["verifying_seconds"] <= 2]
WITH_PLANS = [
    name
    for name in EXPECTED
    if name.startswith(("small", "full", "peer", "hard"))
    and (CASES / name).with_suffix(".plan.json").exists()
]


def test_the_table_shows_the_stored_values():
    assert script.PAGE.read_text(encoding="utf-8") == script.page()


@pytest.mark.parametrize("name", CERTIFIED)
def test_each_verified_bound_has_a_certificate_and_is_no_more_than_the_proved_one(name):
    stored = script.record(name)
    assert script.stored_certificate(name)["sevs"] == [sev.id for sev in cocharge.load(name).sevs]
    assert 0 < stored["verified_bound"] <= stored["lower_bound"] * (1 + 1e-9)


@pytest.mark.parametrize("name", tiered(SOON_VERIFIED, quick=3))
def test_a_certificate_gives_its_published_bound(name):
    result = cocharge.verify(cocharge.load(name), script.stored_certificate(name))
    assert result.scope == "every plan"
    assert result.bound == pytest.approx(script.record(name)["verified_bound"], rel=1e-6)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The script writes to a copy of hubs-10's instance, and has no stored values."""
    shutil.copy(bundled_file("hubs-10"), tmp_path)

    def copied(name, suffix=".json"):
        return tmp_path / f"{name}{suffix}"

    monkeypatch.setattr(script, "bundled_file", copied)


def search_finding(monkeypatch, plan, **options):
    monkeypatch.setattr(cocharge, "solve", lambda *_, **__: plan.replace(seconds=1))
    return script.search("hubs-10", Namespace(method="auto", **options))


def test_the_search_only_improves_and_resumes(scratch, monkeypatch):
    best = cocharge.best_known(cocharge.load("hubs-10"))
    search_finding(monkeypatch, best.replace(lower_bound=100), seconds=1, again=False)
    dearer = best.replace(cost=best.cost + 1, routes=(), lower_bound=200)
    assert search_finding(monkeypatch, dearer, seconds=1, again=False) == "nothing to do"
    search_finding(monkeypatch, dearer, seconds=2, again=False)
    search_finding(monkeypatch, dearer.replace(lower_bound=150), seconds=2, again=True)
    stored = script.record("hubs-10")
    assert (stored["cost"], stored["lower_bound"]) == (best.cost, 200)
    assert len(stored["routes"]) == len(best.routes) > 0
    assert [(run["limit"], run["seed"]) for run in stored["runs"]] == [(1, 0), (2, 1), (2, 2)]

    with pytest.raises(SystemExit, match="a bound is above the checked cost"):
        search_finding(monkeypatch, dearer.replace(lower_bound=dearer.cost), seconds=3, again=False)
    assert script.record("hubs-10") == stored


def test_the_recipes_give_the_frozen_instances():
    for instance in cocharge.suite(max_size=100):
        assert script.drawn(instance.name) == instance


@pytest.mark.parametrize("name", WITH_PLANS)
def test_a_listed_cost_is_that_of_the_plan_beside_it(name):
    plan = cocharge.load_plan((CASES / name).with_suffix(".plan.json"))
    verdict = cocharge.check(case(name), plan)
    assert verdict.ok
    assert verdict.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-4)
