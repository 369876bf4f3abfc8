"""Lists of records in JSON and GeoJSON, as tables. A nested key's heading is its dotted path."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from heapq import nlargest
from itertools import chain
from typing import Any

from instances.errors import InputError
from instances.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from instances.readers.messages import note, require_at_most
from instances.readers.tables.formats.standards import (
    in_plain_terms,
    is_in_service,
    is_ocpi_location,
)
from instances.readers.tables.grid import MAX_COLUMNS, Book, Grid, Row, cell_text
from instances.readers.tables.headings import meanings

_TOP = "records"  # the name of a list that is the whole file
_NESTED_TRIED = 50  # of the lists within records, the longest; each repeats the keys above it
_LONGEST_PATH = 1_000  # characters; each key below it repeats the path

# A record, and the records that it lies in, each with the key of its own list.
Nested = tuple[Mapping[str, Any], tuple[tuple[str, Mapping[str, Any]], ...]]


def open_records(content: Any, source: str) -> Book:
    """Each list of records is a sheet, named by its path."""
    if isinstance(content, dict) and content.get("type") == "Feature":
        content = [content]
    elif isinstance(content, dict):
        content = _from_columns(content) or content
    with suppress(LookupError, TypeError):
        if content["links"]["next"]:
            note("is one page of a longer list, as its links.next shows")
    lists: dict[str, list[Nested]] = {}
    _collect(content, "", (), lists)
    outer = [path for path, records in lists.items() if not records[0][1]]
    inner = [path for path, records in lists.items() if records[0][1]]
    names = {path: source if outer == [path] else f"{source}, list {path!r}" for path in lists}
    return Book(
        {path: partial(_grid, lists[path], names[path], path) for path in lists},
        visible=outer,
        nested=nlargest(_NESTED_TRIED, inner, key=lambda path: len(lists[path])),
    )


def _from_columns(content: dict[str, Any]) -> list[dict[str, Any]]:
    """As pandas saves a table: `columns` and rows of `data`, or each column by row number."""
    header, rows = content.get("columns"), content.get("data")
    if isinstance(header, list) and isinstance(rows, list):
        return [dict(zip(map(str, header), r, strict=False)) for r in rows if isinstance(r, list)]
    columns = content.values()
    if all(isinstance(cells, dict) and all(map(str.isdecimal, cells)) for cells in columns):
        numbers = dict.fromkeys(number for cells in columns for number in cells)
        if len(content) > 2 and len(content) * len(numbers) <= MAX_TABLE_CELLS:
            return [{name: cells.get(n) for name, cells in content.items()} for n in numbers]
    return []


def record_grid(records: list[dict[str, Any]], source: str) -> Grid:
    return _grid([(record, ()) for record in records], source, None)


def _records_in(value: Any) -> list[Any]:
    """A list of objects, or an object of like objects that is keyed by their ids, or one alone."""
    if isinstance(value, list):
        return value if any(isinstance(item, Mapping) for item in value) else []
    if is_ocpi_location(value):
        return [value]
    items = list(value.values())
    if len(items) > 2 and all(isinstance(i, dict) and i.keys() == items[0].keys() for i in items):
        return [{"id": label} | item for label, item in value.items()]
    return []


def _collect(value: Any, path: str, parents: Any, lists: dict[str, list[Nested]]) -> None:
    if not isinstance(value, dict | list):
        return
    _require_short(path)
    if records := _records_in(value):
        path = path or _TOP
        for record in records:
            record = record if isinstance(record, Mapping) else {"value": record}
            lists.setdefault(path, []).append((record, parents))
            within = (*parents, (path.rpartition(".")[2], record))
            for key, inner in record.items():
                _collect(inner, f"{path}.{key}", within, lists)
    elif isinstance(value, dict):
        for key, inner in value.items():
            _collect(inner, f"{path}.{key}" if path else str(key), parents, lists)


def _require_short(path: str) -> None:
    if len(path) > _LONGEST_PATH:
        raise InputError(f"has a key of over {_LONGEST_PATH:,} characters: {path!r:.60}")


def _grid(records: list[Nested], source: str, sheet: str | None) -> Grid:
    """Records are numbered from 1. Each also has the keys of those that it lies in."""
    require_at_most(len(records), MAX_TABLE_ROWS, "records")
    flat = [dict(_cells(in_plain_terms(record), "")) for record, _ in records]
    # A GIS program counts features from 0. That is no id, unless some have been filtered out.
    counts = [str(record.get("id")) for record, _ in records if record.get("type") == "Feature"]
    has_own_ids = "0" in counts and all("properties.id" in cells for cells in flat)
    if has_own_ids or counts == list(map(str, range(len(flat)))):
        counts = []
        flat = [{key: cell for key, cell in cells.items() if key != "id"} for cells in flat]
    above = {id(parent): (key, parent) for _, parents in records for key, parent in parents}
    inherited = {k: dict(_cells(parent, f"{key}.")) for k, (key, parent) in above.items()}
    header = _header(flat, inherited.values())
    rows = [header]
    for (_, parents), cells in zip(records, flat, strict=True):
        row = [cells.get(heading, "") for heading in header]
        for _, parent in parents:
            shared = inherited[id(parent)]
            row = [cell or shared.get(h, "") for cell, h in zip(row, header, strict=True)]
        rows.append(row)
    numbered = list(map(Row, range(len(rows)), rows))
    return Grid(source, numbered, sheet=sheet, header=0, counts_from_zero="0" in counts)


def _header(own: list[dict[str, str]], above: Iterable[dict[str, str]]) -> list[str]:
    """The keys that there is room for. OpenStreetMap's tags make thousands of empty columns."""
    uses = Counter(heading for cells in chain(above, own) for heading in cells)
    require_at_most(len(uses), MAX_COLUMNS, "different keys")
    if not uses:
        raise InputError("its records are empty")
    room = MAX_TABLE_CELLS // (len(own) + 1)
    if len(uses) <= room:
        return list(uses)
    note(f"the {len(uses) - room:,} rarest keys are not read")
    kept = set(sorted(uses, key=lambda heading: (not meanings(heading), -uses[heading]))[:room])
    return [heading for heading in uses if heading in kept]


def _cells(record: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    _require_short(prefix)
    for key, value in record.items():
        if value is None or (key, value) == ("type", "Feature"):
            continue
        if isinstance(value, Mapping):
            if centre := _centre(value):
                inner = prefix if key == "geometry" else f"{prefix}{key}."
                yield from _cells(centre, inner)
            else:  # Overpass gives a way's position as its `center`
                yield from _cells(value, prefix if key == "center" else f"{prefix}{key}.")
        elif isinstance(value, list) and _records_in(value):
            yield f"{prefix}{key}.count", cell_text(sum(map(is_in_service, value)))
        else:
            text = json.dumps(value, default=str) if isinstance(value, list) else cell_text(value)
            yield f"{prefix}{key}", text


def _centre(geometry: Mapping[str, Any]) -> dict[str, Any] | None:
    """The position of a GeoJSON point, or the middle of the box around a line or an area."""
    depths = {"Point": 0, "MultiPoint": 1, "LineString": 1, "Polygon": 2, "MultiPolygon": 3}
    try:
        points = [geometry["coordinates"]]
        for _ in range(depths[geometry["type"]]):
            points = [point for part in points for point in part]
        lons, lats = ([float(point[k]) for point in points] for k in (0, 1))
        return {"lat": (min(lats) + max(lats)) / 2, "lon": (min(lons) + max(lons)) / 2}
    except (LookupError, TypeError, ValueError, OverflowError):
        return None
