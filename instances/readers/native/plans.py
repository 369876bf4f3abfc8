"""Plan files, ours or another program's, and the modes that a plan or a table chooses."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

from instances.errors import InputError
from instances.instance import Mode
from instances.plan import PLAN_FORMAT, Plan
from instances.readers.files import read_text
from instances.readers.json_files import is_json, parse_json
from instances.readers.messages import naming, note, raise_any
from instances.readers.native.instance import require_format
from instances.readers.options import Options
from instances.readers.tables.mode_table import is_mode_table, modes_from_mapping, modes_from_table
from instances.readers.tables.sources import as_book, choose_sheet, open_content, source_name
from instances.saving import PathLike

if TYPE_CHECKING:
    import pandas as pd

_ESSENTIAL = ("routes", "transfers")


def load_plan(path: PathLike) -> Plan:
    """Read a plan file. Only `routes` and `transfers` are needed, and only they can be faulty.

    Any other field is kept if it has the shape that we write, and otherwise left out.
    """
    text = read_text(path)
    with naming(path):
        if not is_json(text):
            raise InputError(
                "is not valid JSON; read a .sol file or a table of routes with "
                "load_solution(instance, path)"
            )
        return plan_from_content(parse_json(text))


def plan_from_content(content: dict[str, Any]) -> Plan:
    if str(content.get("format")).startswith("cocharge"):
        require_format(content["format"], PLAN_FORMAT)
    has_none = content.get("status") in ("infeasible", "unknown")
    if not (has_none or content.keys() & {*_ESSENTIAL, "skipped"}):
        raise InputError('is not a plan: it has neither "routes" nor "transfers"')
    fields = {key: content[key] for key in _ESSENTIAL if content.get(key) is not None}
    routes, transfers = (_objects(fields.get(key)) for key in _ESSENTIAL)
    for visit in (visit for route in routes for visit in _objects(route.get("visits"))):
        # Some programs give every visit both `sev` and `recharge`, with one of them null.
        for kind in (k for k in ("sev", "recharge") if visit.get(k) is None or visit[k] is False):
            visit.pop(kind, None)
    foreign = _drop_foreign(routes, "type", str) + _drop_foreign(transfers, "start", float)
    plan = Plan(**fields)

    extras = {}
    for name, value in content.items():
        if name in Plan.model_fields and name not in _ESSENTIAL:
            try:
                extras[name] = getattr(Plan(**{name: value}), name)
            except InputError:
                foreign.append(name)
    if foreign:
        note(f"ignored, as not in the form that cocharge writes: {', '.join(foreign)}")
    return plan.replace(**extras)


def _objects(items: Any) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _drop_foreign(items: list[dict[str, Any]], key: str, kind: type) -> list[str]:
    """Another program may use an optional key for something else. Returns it if so."""
    usual = (kind, int, type(None))
    foreign = [item for item in items if type(item.get(key)) not in usual or item.get(key) == ""]
    for item in foreign:
        del item[key]
    return [key] if foreign else []


def load_modes(
    source: PathLike | Plan | Mapping[str, str] | pd.DataFrame, *, encoding: str | None = None
) -> dict[str, Mode]:
    """Each SEV's mode, from a table with columns `id` and `mode`, a plan, or a mapping."""
    if isinstance(source, Plan):
        return _modes_of(source)
    if isinstance(source, Mapping):
        return modes_from_mapping(source)
    name = source_name(source, "modes")
    with naming(name):
        content = open_content(source, name, Options(encoding=encoding).encoding)
        if isinstance(content, dict) and content.keys() & {"format", *_ESSENTIAL}:
            return _modes_of(plan_from_content(content))
        if isinstance(content, dict) and not {*map(type, content.values())} & {list, dict}:
            return modes_from_mapping(content)
        grid = choose_sheet(as_book(content, name), is_mode_table, "modes")
    with naming(grid.source):
        return modes_from_table(grid)


def _modes_of(plan: Plan) -> dict[str, Mode]:
    if not plan.found and not plan.modes:
        raise InputError(f"holds no modes, because its status is {plan.status}")
    choices = {
        "on a route": {sev for route in plan.routes for sev in route.sevs},
        "transferred": {transfer.sev for transfer in plan.transfers},
        "skipped": set(plan.skipped),
    }
    raise_any(
        f"SEV {sev!r} is both {one} and {other}"
        for one, other in combinations(choices, 2)
        for sev in sorted(choices[one] & choices[other])
    )
    return plan.modes
