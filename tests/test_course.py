"""The course's notebooks run, give the figures that their text quotes, and read well unrun."""

import re
import runpy

import nbformat
import pytest

from tests.support import ROOT, tiered

COURSE = ROOT / "docs" / "course"
# What each must print. The solutions also assert their own claims.
EXPECTED = {
    "1-model": ["384.81", "parallel-limit", "Too loose"],
    "2-relaxations": ["fractional", "Too tight", "294.36", "none of the 186 cuts", "443.84"],
    "3-gasa": ["249.81", "6.38", "from the optimum"],
    "4-heuristic": ["384.81", "36 of 36 plans are valid"],
    "solutions/1-model": ["battery-overfull", "Without (16), 384.81: valid"],
    "solutions/2-relaxations": ["too tight", "No counterexample"],
    "solutions/3-gasa": ["[2, 1]"],
    "solutions/4-heuristic": ["with whole routes"],
}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@pytest.mark.parametrize("name", tiered(EXPECTED, quick=1))
def test_a_notebook_runs(name, tmp_path, monkeypatch):
    if name == "1-model":
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    path = COURSE / f"{name}.ipynb"
    saved = nbformat.read(path, as_version=4)
    fresh = runpy.run_path(str(COURSE / "refresh.py"))["executed"](path)
    for notebook in (saved, fresh):
        assert [text for text in EXPECTED[name] if text not in str(outputs(notebook))] == []
    assert pictures(fresh) == pictures(saved)
    assert not list(tmp_path.rglob("*.nbc")), "the first notebook needs no compile"


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_notebook_is_small_and_whole_and_its_links_lead_somewhere(name):
    path = COURSE / f"{name}.ipynb"
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert path.stat().st_size < 200_000
    words = [
        {kind: text for kind, text in output.get("data", output).items() if kind != "image/png"}
        for output in outputs(notebook)
    ]
    assert not re.search(r"/(tmp|home|root|work|Users)/|site-packages|0x[0-9a-f]{8}", str(words))
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (path.parent / target).exists(), target


def test_no_notebook_is_left_out():
    found = {
        path.relative_to(COURSE).with_suffix("").as_posix() for path in COURSE.rglob("*.ipynb")
    }
    assert {name for name in found if ".ipynb_checkpoints" not in name} == set(EXPECTED)
