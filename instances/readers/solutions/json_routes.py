"""JSON that gives each route as a list of stops, with no times."""

from collections.abc import Iterator, Mapping
from typing import Any

from instances.errors import InputError
from instances.readers.solutions.visit_order import Point, VisitOrder, number_in

_STOPS = ("visits", "stops", "customers", "sevs", "nodes", "route")
_IDS = ("sev", "id", "customer", "job")
_NO_VISITS = ("start", "end", "break")


def is_order_only(data: Any) -> bool:
    """A file with any of our times is a plan, so that its own timetable is what gets checked."""
    if isinstance(data, list):
        return any(_stops_of(route) is not None for route in data)
    if not isinstance(data, dict):
        return False
    routes, transfers = data.get("routes"), data.get("transfers")
    if "code" in data and data.keys() & {"unassigned", "error"}:  # VROOM's
        return True
    if not routes:
        return bool(transfers) and not all(
            isinstance(move, dict) and "station" in move for move in _items(transfers)
        )
    return isinstance(routes, list | dict) and not any(map(_has_times, _routes(routes)))


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | dict) else []


def _routes(routes: Any) -> list[Any]:
    """A list, or an object that is keyed by the MCVs' names."""
    return list(routes.values()) if isinstance(routes, dict) else _items(routes)


def _stops_of(route: Any) -> list[Any] | None:
    if isinstance(route, dict) and isinstance(steps := route.get("steps"), list):  # VROOM's
        return [s for s in steps if not isinstance(s, dict) or s.get("type") not in _NO_VISITS]
    lists = [route.get(key) for key in _STOPS] if isinstance(route, dict) else [route]
    return next((stops for stops in lists if isinstance(stops, list)), None)


def _has_times(route: Any) -> bool:
    parts = [part for part in (route, *(_stops_of(route) or ())) if isinstance(part, dict)]
    return any(part.get(key) is not None for part in parts for key in ("depart", "start"))


def read_json_routes(data: Any, order: VisitOrder) -> None:
    content = data if isinstance(data, dict) else {"routes": data}
    if content.get("code") and content.get("error"):
        raise InputError(f"is a solver's error message: {content['error']!s:.300}")
    for number, route in enumerate(_routes(content.get("routes")), start=1):
        where, stops = f"route {number}", [route] if isinstance(route, str) else _stops_of(route)
        if stops is None:
            raise InputError(f'{where}: should be a list of stops, or have one under "visits"')
        kind = route.get("type") if isinstance(route, dict) else None
        names = [_stop(order, where, stop) for stop in stops]
        order.add_route(where, names, None if kind is None else _id(order, where, kind))
    if content.get("transfers") is not None:
        order.transfers = {}
        for sev, station in _transfers(content["transfers"]):
            where, start = "transfers", sev.get("start") if isinstance(sev, dict) else None
            to = None if station is None else _id(order, where, station)
            minute = number_in(str(start)) if type(start) in (int, float) else None
            order.add_transfer(where, _id(order, where, sev), to, minute)
    if content.get("skipped") is not None:
        order.skipped = []
        for sev in _list("skipped", content["skipped"]):
            order.add_skipped("skipped", _id(order, "skipped", sev))
    if isinstance(cost := content.get("cost"), int | float) and abs(cost) < 1e300:
        order.cost = float(cost)


def _stop(order: VisitOrder, where: str, stop: Any) -> str | Point:
    if isinstance(stop, dict) and _given(stop.get("recharge")):
        return Point(_id(order, where, stop["recharge"]))
    label, sevs = _id(order, where, stop), order.instance.sev_number
    # VROOM's ids are numbers, so a car's own may stand in the job's description.
    described = str(stop.get("description")) if isinstance(stop, dict) else label
    return described if label not in sevs and described in sevs else label


def _transfers(transfers: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(transfers, Mapping):
        yield from transfers.items()
        return
    for move in _list("transfers", transfers):
        if isinstance(move, list) and len(move) == 2:
            yield move[0], move[1]
        else:
            yield move, move.get("station") if isinstance(move, dict) else None


def _list(where: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{where}: should be a list, got {value!r:.60}")
    return value


def _given(value: Any) -> bool:
    return value is not None and value is not False


def _id(order: VisitOrder, where: str, value: Any) -> str:
    ids = (value.get(key) for key in _IDS) if isinstance(value, dict) else [value]
    if type(label := next(filter(_given, ids), None)) not in (str, int, float):
        raise InputError(f"{where}: expected an id, got {value!r:.60}")
    known = order.instance.sev_number, order.instance.point_number, order.types
    return str(label) if any(label in ids for ids in known) else str(label).strip()
