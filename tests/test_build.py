"""The wheel owns one name. `.ci/installed` goes on to run the product's tests against it."""

import os
import pickle
import subprocess
import sys
import tomllib
import zipfile

import pytest
from hatchling import build

from cocharge.studies.installation import code_digest, unpickled
from hatch_build import MOVED, prefixed
from tests.support import ROOT, case

IMPORT_EVERYTHING = """
import importlib, pickle, pkgutil, sys, cocharge
from cocharge.studies.installation import code_digest, unpickled
for module in pkgutil.walk_packages(cocharge.__path__, "cocharge.", onerror=__import__):
    importlib.import_module(module.name)
assert all(getattr(cocharge, name).__module__.startswith("cocharge.") for name in cocharge.__all__)
sys.stdout.buffer.write(pickle.dumps((code_digest(), unpickled(sys.stdin.buffer.read()))))
"""


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from instances.plan import Plan", "from cocharge.instances.plan import Plan"),
        ("    from heuristics import gasa", "    from cocharge.heuristics import gasa"),
        ('import_module("formulation.milp")', 'import_module("cocharge.formulation.milp")'),
        ('"-c", "from instances.plan import A"', '"-c", "from cocharge.instances.plan import A"'),
    ],
)
def test_a_module_is_prefixed_wherever_it_is_named(source, expected):
    assert prefixed(source, ROOT) == expected


@pytest.mark.parametrize(
    "source",
    [
        "from tests.heuristics.support import gasa",
        "from instances_of_mine import thing",
        'ROOT / "formulation.md", row["instances"], "instances/plan"',
        "heuristics.settings = {}  # taken from instances of the paper",
    ],
)
def test_other_uses_of_the_words_stay(source):
    assert prefixed(source, ROOT) == source


@pytest.mark.parametrize("source", ["import instances.plan", "    import os, heuristics"])
def test_an_import_that_cannot_be_prefixed_stops_the_build(source):
    with pytest.raises(ValueError, match=source.strip()):
        prefixed(source, ROOT)


def test_the_wheel_works_beside_modules_of_the_same_names(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    site = tmp_path / "site"
    with zipfile.ZipFile(tmp_path / build.build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["cocharge"]

    for name in MOVED:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a decoy was imported')")
    instance = case("rules/asymmetric-roads.json")
    printed = subprocess.check_output(
        [sys.executable, "-c", IMPORT_EVERYTHING],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        input=pickle.dumps(instance),
    )
    # So a study begun in a checkout resumes with the wheel, and a cluster may have either.
    assert unpickled(printed) == (code_digest(), instance)


def test_the_citation_names_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "CITATION.cff").read_text(encoding="utf-8").replace('"', "").splitlines()
    assert f"version: {project['version']}" in lines
