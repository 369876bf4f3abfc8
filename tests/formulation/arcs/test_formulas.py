"""The table of formulas, the model and docs/formulation.md stay in step."""

import re

import pyomo.environ as pyo
import pytest

from cocharge import Booking, Instance, McvType, Parameters, Sev, Station, build_model
from formulation.arcs.formulas import FORMULAS
from formulation.arcs.network import Network
from formulation.arcs.transfers import Transfers
from tests.support import ROOT, case

PAGE = (ROOT / "docs" / "formulation.md").read_text(encoding="utf-8")
MATH = re.compile(r"^```math\n.*?^```|\$`[^`\n]+`\$", re.DOTALL | re.MULTILINE)
OTHER_WORDS = {"strengthening", "mcv_type", "null", "fixed", "build_model", "export"}
OTHER_WORDS |= {"true", "false", "drivers_needed"}
EVERY_RULE = ("all-together", "leave-some-uncharged", "two-shifts", "long-and-short-in-one-group")


@pytest.fixture(scope="module")
def model():
    return build_model(case("rules/recharge-twice.json"), mcvs=1)


def test_the_table_covers_10_to_26():
    assert list(FORMULAS) == list(range(10, 27))


@pytest.mark.parametrize("number", FORMULAS)
def test_each_formula_is_a_documented_component(model, number):
    kind, components, *_ = FORMULAS[number]
    section = re.search(rf"^### \({number}\).*?(?=^##)", PAGE, re.DOTALL | re.MULTILINE)[0]
    for name in components:
        if kind == "arc filter":
            doc = getattr(Network if number == 23 else Transfers, name).__doc__
        else:
            assert model.component(name).ctype is (
                pyo.Constraint if kind == "constraint" else pyo.Var
            )
            doc = model.component(name).doc
        assert f"({number})" in doc
        assert f"`{name}`" in section
    assert any(f"({number})" in typeset for typeset in MATH.findall(section))


def test_the_math_is_in_the_forms_that_markdown_leaves_alone():
    # Between bare dollars, GitHub reads _, * and \\ as Markdown before it reads them as TeX.
    assert "$" not in MATH.sub("", PAGE)
    for typeset in MATH.findall(PAGE):
        assert not re.search(r"[<>|]|\\tag|\\operatorname", typeset), typeset


def test_the_page_names_every_component_and_no_others(model):
    kinds = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Set)
    models = [model, *(build_model(case(f"fleet/{name}.json")) for name in EVERY_RULE)]
    models.append(build_model(case("transfers/drivers-plugs-and-power.json")))
    components = {part.local_name for each in models for part in each.component_objects(kinds)}
    mathematics = MATH.sub("", PAGE[PAGE.index("## Sets") : PAGE.index("## Errata")])
    named = set(re.findall(r"`([a-z_]+)(?:\[[^`]*\])?`", mathematics))
    assert components <= named
    filters = {name for f in FORMULAS.values() if f.kind == "arc filter" for name in f.components}
    kinds = (Parameters, Instance, McvType, Station, Sev, Booking)
    keys = {key for kind in kinds for key in kind.model_fields}
    assert named <= components | filters | keys | OTHER_WORDS
    assert {name for f in FORMULAS.values() for name in f.extensions} <= components


def test_the_page_gives_every_parameter_with_its_default():
    for name, default in Parameters():
        shown = f"{default:g}" if type(default) is float else str(default).lower()
        assert re.search(rf"\| `{name}` \| `?{'null' if default is None else shown}`? \|", PAGE), (
            name
        )
