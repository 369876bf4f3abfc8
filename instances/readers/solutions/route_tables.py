"""Routes as a table: a row for each stop, or a row for each route."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Container
from itertools import dropwhile
from typing import NamedTuple

from instances.errors import InputError
from instances.readers.messages import note, some
from instances.readers.solutions.visit_order import Point, VisitOrder, number_in
from instances.readers.tables.grid import HEADER_WITHIN, Grid, Row
from instances.readers.tables.headings import heading_key
from instances.readers.tables.numerals import is_blank, unguarded

# In order of preference, and a column is taken once: `stop` is an id only if nothing else is.
_HEADINGS = {
    "route": "route routeid routeno routenumber mcv mcvid tour trip vehicle vehicleid truck van",
    "id": "sev sevid customer customerid client node nodeid car carid id stopid location "
    "visits stops customers sevs nodes path stop visit sequence",
    "order": "order sequence seq position rank step stop visit stopnumber visitorder",
    "kind": "kind",
    "station": "station stationid",
    "type": "mcvtype vehicletype type",
}
# Of our own stop list, which these first headings mark. Elsewhere they could mean anything.
_STOP_LIST = ["mcv", "stop", "kind", "id", "station"]
_DECISIONS = ("start", "kwh")
_KINDS = ("", "service", "sev", "recharge", "transfer", "skipped", "depart", "return", "depot")
_NO_VALUE = re.compile(r"nan|#[a-z/0]+[!?]", re.IGNORECASE)  # of pandas, or a formula that failed


class _Stop(NamedTuple):
    where: str
    route: str = ""
    id: str = ""
    order: str = ""
    kind: str = ""
    station: str = ""
    type: str = ""
    start: str = ""
    kwh: str = ""


def _columns(cells: list[str]) -> dict[str, int]:
    keys, columns = [heading_key(cell) for cell in cells], dict[str, int]()
    for name, headings in _HEADINGS.items():
        found = (keys.index(heading) for heading in headings.split() if heading in keys)
        if (column := next((k for k in found if k not in columns.values()), None)) is not None:
            columns[name] = column
    return columns


def _header(grid: Grid) -> int | None:
    rows = enumerate(grid.rows[:HEADER_WITHIN])
    return next((k for k, row in rows if _columns(row.cells).keys() >= {"route", "id"}), None)


def is_route_table(grid: Grid) -> bool:
    return _header(grid) is not None


def is_stop_list(text: str) -> bool:
    return text.startswith(",".join(_STOP_LIST))


def read_route_table(grid: Grid, order: VisitOrder) -> None:
    if (header := _header(grid)) is None:
        _read_route_rows(grid, order)
        return
    headings = grid.rows[header].cells
    columns = _columns(headings)
    if not (rows := [row for row in grid.rows[header + 1 :] if row.cells != headings]):
        if not order.instance.planned:
            return
        raise InputError("has a header but no rows")
    if headings[: len(_STOP_LIST)] == _STOP_LIST:
        if "instance" in headings:  # a carried column after it may have a name such as Route
            last = headings.index("instance")
            columns = _columns(
                [h if k < last or h == "type" else "" for k, h in enumerate(headings)]
            )
        columns |= {name: headings.index(name) for name in _DECISIONS if name in headings}
    if (
        "queue" not in headings
    ):  # it was made without limits on plugs or drivers, so no start is a booking
        columns.pop("start", None)
    used = ", ".join(f"{name} = {headings[k]!r}" for name, k in columns.items())
    note(f"columns: {used}")
    sevs, points = order.instance.sev_number, order.instance.point_number
    ids: dict[str, Container[str]] = {
        "id": {*sevs, *points},
        "station": points,
        "type": order.types,
    }
    routes: dict[str, list[_Stop]] = defaultdict(list)
    loads: dict[str, str] = {}
    for row in rows:
        cells = {name: _cell(row, k, order, ids.get(name, ())) for name, k in columns.items()}
        stop = _Stop(f"row {row.number}", **cells)
        label = unicodedata.normalize("NFKC", stop.route).removesuffix(".0")
        stop = stop._replace(kind=stop.kind.lower())
        if any(row.cells[len(headings) :]):
            order.faults.append(
                f"{stop.where}: has more cells than the header; quote a whole route"
            )
        elif stop.kind == "left out":  # of the instance
            continue
        elif stop.kind not in _KINDS:
            order.faults.append(f"{stop.where}, kind: should be one of {', '.join(_KINDS[1:])}")
        elif stop.kind == "skipped":
            order.add_skipped(stop.where, stop.id)
        elif stop.kind == "transfer" or (stop.station and not stop.route):
            if (start := number_in(stop.start)) is None and stop.start:
                order.faults.append(
                    f"{stop.where}, start: should be minutes, got {stop.start!r:.60}"
                )
            order.add_transfer(stop.where, stop.id, stop.station or None, start)
        elif not stop.route:
            order.faults.append(f"{stop.where}: names no route, and no station for a transfer")
        elif stop.kind == "depart":
            loads[label] = stop.kwh
        elif stop.kind != "return" and (stop.id or stop.station):
            routes[label].append(stop)
    is_empty = not (routes or order.transfers or order.skipped or order.faults)
    if is_empty and order.instance.planned:
        raise InputError(f"has no stops: the column {headings[columns['id']]!r} is empty")
    for label, stops in routes.items():
        in_order = _in_order(stops, order) if "order" in columns else stops
        _add_route(order, f"route {label:.40}", in_order, loads.get(label, ""))


def _cell(row: Row, column: int, order: VisitOrder, ids: Container[str]) -> str:
    """One of `ids` is itself, even if it looks like a gap, as NA does."""
    cell = row.cells[column] if column < len(row.cells) else ""
    if label := order.id_in(cell, ids) or order.id_in(cell := unguarded(cell), ids):
        return label
    return "" if is_blank(cell) or _NO_VALUE.fullmatch(cell) else cell


def _in_order(stops: list[_Stop], order: VisitOrder) -> list[_Stop]:
    placed: dict[float, _Stop] = {}
    for stop in stops:
        if not re.fullmatch(r"\d{1,9}(\.\d+)?", stop.order):
            order.faults.append(f"{stop.where}, order: should be a number, got {stop.order!r:.60}")
        elif (other := placed.setdefault(float(stop.order), stop)) is not stop:
            order.faults.append(f"{stop.where}, order: {stop.order} is also that of {other.where}")
    return [placed[position] for position in sorted(placed)]


def _add_route(order: VisitOrder, where: str, stops: list[_Stop], load: str) -> None:
    types = sorted({stop.type for stop in stops} - {""})
    if len(types) > 1 and order.instance.mcv_types:
        order.faults.append(f"{where}: has several MCV types: {some(types)}")
    names = [Point(s.id or s.station) if s.kind == "recharge" or not s.id else s.id for s in stops]
    amounts = [load, *(stop.kwh for stop in stops if stop.kind == "recharge")]
    order.add_route(where, names, types[0] if types else None, map(number_in, amounts))


def _is_remark(row: Row, order: VisitOrder) -> bool:
    return row.cells[0].startswith("#") and not order.stops_named(row.cells[0])


def _read_route_rows(grid: Grid, order: VisitOrder) -> None:
    """The E-VRPTW verifier's files have comments and a line with the cost above the routes."""
    rows = list(dropwhile(lambda row: _is_remark(row, order), grid.rows)) or grid.rows
    top = ",".join(filter(None, rows[0].cells))
    if rows[1:] and not order.stops_named(top) and re.fullmatch(r"\d+(\.\d+)?", top):
        starts = (re.split(r"[\s,]", row.cells[0])[0] for row in rows[1:])
        if all(start.lower() == "d0" for start in starts):
            order.cost, rows = number_in(top), rows[1:]
    first = [cell for cell in rows[0].cells if cell]
    if not any(order.stops_named(unguarded(cell)) for cell in first):
        raise InputError(
            "is not a plan, a .sol file or a table of routes, which has the columns route and sev; "
            f"its first row is {some([repr(cell[:40]) for cell in first])}"
        )
    note("has no columns route and sev, so each row is read as a route")
    for row in rows:
        cells = (
            _cell(row, column, order, order.instance.sev_number) for column in range(len(row.cells))
        )
        order.add_route(f"row {row.number}", filter(None, cells))
