"""The manual's examples run, its links lead somewhere, and it lists the whole API."""

import re
import shlex

import pytest
from click.testing import CliRunner

import cocharge
from cocharge.cli import COMMANDS, cli
from tests.support import ROOT

PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if EXAMPLE.search(text)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
            continue
        for line in re.findall(r"^\$ (.*)", code.replace("\\\n", " "), re.MULTILINE):
            program, *arguments = shlex.split(line, comments=True)
            result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
            assert (program, result.exit_code) == ("cocharge", 0), f"{line}\n{result.output}"


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_exported_name_and_command_is_documented():
    assert set(cocharge.__all__) <= set(re.findall(r"`(\w+)[(`]", PAGES["docs/api.md"]))
    assert set(COMMANDS) <= set(re.findall(r"`(\w+)`", PAGES["docs/command-line.md"]))
