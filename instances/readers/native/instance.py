"""Instance files."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from instances.errors import InputError
from instances.instance import INSTANCE_FORMAT, Instance, Site
from instances.limits import MAX_SEVS, MAX_STATIONS
from instances.plan import PLAN_FORMAT
from instances.readers.draft import DEPOT_IDS, Draft
from instances.readers.files import stem_of
from instances.readers.messages import note, require_at_most

_KINDS = {INSTANCE_FORMAT: "an instance", PLAN_FORMAT: "a plan"}


def require_format(found: Any, wanted: str) -> None:
    if found == wanted:
        return
    if isinstance(found, str) and found in _KINDS:
        raise InputError(f"is {_KINDS[found]}, where {_KINDS[wanted]} is needed")
    raise InputError(f"format: unknown version {found!r:.60}; this cocharge reads {wanted!r}")


def is_own_file(content: Any) -> bool:
    """Any other JSON is a table."""
    if not isinstance(content, dict):
        return False
    return str(content.get("format")).startswith("cocharge") or "sevs" in content


def read_instance(content: dict[str, Any], source: str) -> Draft:
    fields = {"name": stem_of(source)} | content
    if "format" in fields:
        require_format(fields.pop("format"), INSTANCE_FORMAT)
    else:
        note(f'has no "format", so read as {INSTANCE_FORMAT}')
    for key, kind, limit in (("sevs", "SEVs", MAX_SEVS), ("stations", "stations", MAX_STATIONS)):
        if isinstance(fields.get(key), list):
            require_at_most(len(fields[key]), limit, kind)

    # A depot is only a place, but is often written like a station.
    extras = {}
    if isinstance(depot := fields.get("depot"), dict):
        extras = {key: depot[key] for key in ("id", "earliest", "latest") if key in depot}
        fields["depot"] = {key: value for key, value in depot.items() if key not in extras}
    try:
        draft = Draft.of(Instance(**fields), source)
    except InputError as error:
        raise InputError(dict.fromkeys([*error.faults, *_duplicates(fields)])) from None
    draft.parameters = {name: draft.parameters[name] for name in fields.get("parameters", ())}
    try:
        site = Site(**{"id": DEPOT_IDS[0]} | extras)
    except InputError as error:
        raise InputError(f"depot, {fault}" for fault in error.faults) from None
    draft.describe_depot(site, source)
    return draft


def _duplicates(fields: dict[str, Any]) -> Iterator[str]:
    """`Instance` looks for these only once all else is right, but a user wants all faults now."""
    for key, kind in (("stations", "station"), ("sevs", "SEV")):
        items = fields[key] if isinstance(fields.get(key), list) else []
        ids = Counter(
            str(item["id"]) for item in items if isinstance(item, dict) and item.get("id")
        )
        for label, count in ids.items():
            if count > 1:
                yield f"{kind} {label!r}, id: duplicate, used {count} times"
