"""Parameters from a file, a mapping or `name=value` text."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from instances.errors import InputError
from instances.instance import INSTANCE_FORMAT
from instances.parameters import Parameters, checked_changes
from instances.plan import PLAN_FORMAT
from instances.readers.files import read_text
from instances.readers.json_files import is_json, parse_json
from instances.readers.messages import naming, raise_any
from instances.readers.native.instance import require_format
from instances.saving import PathLike

ParameterSource = Parameters | Mapping[str, Any] | PathLike
_OPTIONAL = [name for name, value in Parameters() if value is None]


def load_parameters(
    source: ParameterSource | None, *, encoding: str | None = None
) -> dict[str, Any]:
    """The validated values that `source` sets, by name.

    A mapping, or a JSON or TOML file of names and values, sets those that it names. `Parameters`,
    an instance file and a plan file set them all.
    """
    if source is None:
        return {}
    if isinstance(source, Parameters):
        return dict(source)
    if isinstance(source, Mapping):
        return checked_changes({str(name): _plain(value) for name, value in source.items()})
    text = read_text(source, encoding)
    with naming(source):
        content = parse_json(text) if is_json(text) else _parse_toml(text)
        whole = "format" in content or "sevs" in content or "routes" in content
        if "format" in content:
            is_plan = str(content["format"]).startswith("cocharge-plan")
            require_format(content["format"], PLAN_FORMAT if is_plan else INSTANCE_FORMAT)
        if whole or content.keys() == {"parameters"}:
            inner = content.get("parameters", {} if "sevs" in content else None)
            if not isinstance(inner, dict):
                raise InputError("parameters: is missing, or is not an object of names and values")
            content = inner
        values = load_parameters(content)
        return dict(Parameters(**values)) if whole else values


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is neither JSON nor valid TOML: {error}") from None


def _plain(value: Any) -> Any:
    """TOML and the command line have no null, so the word stands for it."""
    if not isinstance(value, str):
        return value
    word = value.strip().strip("\"'").lower()
    return None if word == "null" else word


def parse_value(name: str, text: str) -> Any:
    """One parameter's validated value, from text such as `3`, `0.5`, `false`, `null` or `hard`."""
    if name in _OPTIONAL and text.strip().lower() == "none":
        text = "null"
    return load_parameters({name: text})[name]


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Values by name, from `name=value` texts. A later one replaces an earlier."""
    values, faults = {}, []
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            faults.append(f"{setting!r} should be name=value")
            continue
        name = name.replace("-", "_")
        try:
            values[name] = parse_value(name, text)
        except InputError as error:
            faults += error.faults
    raise_any(faults, "--set")
    return values
