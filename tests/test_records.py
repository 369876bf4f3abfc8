"""The published records on the Schneider files are what they claim to be."""

import re

import pytest

import cocharge
from benchmarks.schneider import RECORDS, best_known, fits_cargo, result_of
from instances.plan import Plan
from tests.support import ROOT, public

PAGE = (ROOT / "docs" / "benchmarks-gasa.md").read_text(encoding="utf-8")
CLAIMS = re.findall(r"^\| (\w+) \| \d+ \| (\d+) \| \S+ \| (\S+) \|[^|]*\| record \|", PAGE, re.M)


def test_each_claim_has_its_plan():
    saved = {path.name for path in RECORDS.iterdir()}
    assert saved == {f"{name}_21.plan.json" for name, _, _ in CLAIMS}


@pytest.mark.parametrize(("name", "vehicles", "distance"), CLAIMS)
def test_a_record_is_valid_fits_the_cargo_and_beats_the_table(name, vehicles, distance):
    folder = public("schneider")
    plan = cocharge.load_plan(RECORDS / f"{name}_21.plan.json")
    result = result_of(folder / f"{name}_21.txt", plan)
    assert result == (int(vehicles), pytest.approx(float(distance), abs=0.011), True)
    assert result.beats(best_known(folder)[name])


def test_one_vehicle_cannot_carry_everything():
    path = public("schneider/c101_21.txt")
    visits = [{"sev": sev.id, "start": 0} for sev in cocharge.load(path).sevs]
    assert not fits_cargo(path, Plan(routes=[{"depart": 0, "load_kwh": 0, "visits": visits}]))
