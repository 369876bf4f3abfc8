"""The manual of the input files stays in step with the code."""

import re

from cocharge.cli import convert, generate
from instances import limits
from instances.instance import Instance, Sev, Station
from instances.plan import Plan
from instances.readers import load, load_plan
from instances.readers.tables.grid import MAX_COLUMNS
from instances.readers.tables.headings import HEADINGS, meanings
from tests.support import ROOT

PAGE = (ROOT / "docs" / "input-files.md").read_text(encoding="utf-8")
HEADINGS_PAGE = (ROOT / "docs" / "headings.md").read_text(encoding="utf-8")


def test_every_heading_is_listed_and_recognised():
    units = {"battery_kwh": " (kWh)", "service_min": " (h)", "mcv_cost_per_km": " (PLN/km)"}
    units["station.charge_kw"] = " (kW)"
    for field, ranks in HEADINGS.items():
        groups = [[name.replace("_", " ") for name in names.split()] for names in ranks]
        assert f"| `{field}` | {'; '.join(map(', '.join, groups))} |" in HEADINGS_PAGE
        for rank, names in enumerate(groups):
            for name in names:
                found = [
                    m[:2]
                    for unit in ("", units.get(field, ""))
                    for m in meanings(name.title() + unit)
                ]
                assert (field, rank) in found, name


def test_every_option_key_and_limit_is_listed():
    options = [*convert.command.params, *generate.command.params]
    wanted = [f"`{option.opts[0]}" for option in options if option.opts[0].startswith("--")]
    keys = {*Instance.model_fields, *Plan.model_fields, *Sev.model_fields, *Station.model_fields}
    wanted += [f"`{key}`" for key in keys - {"streets"}]
    sizes = ("SEVS", "STATIONS", "JSON_DEPTH", "MATRIX_PLACES", "TABLE_ROWS", "TABLE_CELLS")
    sizes += ("DEPOTS", "MCV_TYPES")
    wanted += [f" {getattr(limits, f'MAX_{size}'):,} " for size in sizes]
    wanted.append(f"{MAX_COLUMNS:,} columns")
    wanted.append(f"{limits.MAX_FILE_BYTES // 2**20} MiB")
    assert [text for text in wanted if text not in PAGE] == []


def test_the_json_examples_load(write):
    instance, plan = re.findall(r"```json\n(.*?)```", PAGE, re.S)
    assert load(write(instance)).sevs[0].soc == 0.27
    assert load_plan(write(plan)).modes == {"2": "mobile", "5": "fixed"}
