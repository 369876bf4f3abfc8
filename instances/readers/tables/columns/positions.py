"""Coordinates: a table's columns of them, the depot option, and signs of a mix-up."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from instances.distances import haversine_km
from instances.doubts import Answer, one_of
from instances.errors import InputError
from instances.instance import Instance, Place
from instances.readers.messages import note, some
from instances.readers.options import KM_PER, Options
from instances.readers.tables.columns.datums import datum_named, in_wgs84
from instances.readers.tables.headings import NESTED
from instances.readers.tables.numerals import is_blank, normalised, parse_number
from instances.readers.tables.table import PAIRS, Table

_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ARC = rf"""(?:[°o] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:"|”|′′|'') ?)?)?)?"""
_DEGREES = re.compile(rf"([-+NSEW]?) ?{_PART} ?{_ARC}([NSEW]?)")
_DATUM = re.compile(r"坐标系|坐标类型|coord\w*?[ _]?(type|sys)|\b(crs|datum)$", re.I)
_FAR_KM = 500
# Between two coordinates, in the order tried. The last ones go by the letters of the hemispheres.
_SEPARATORS = (r" *[;/|] *", r" *, +", r" *, *", r" +", r"(?<=[NSEW]) +(?=\d)", r" +(?=[NSEW])")
_FORMS = (("lat", "lon"), ("x", "y"), *((field,) for field in PAIRS))
POSITION_FIELDS = tuple(field for form in _FORMS for field in form)


def parse_degrees(cell: str) -> Decimal:
    """Such as -97.725, 97.725° W or 97°43'30"W."""
    try:
        return parse_number(cell, None, small=True)
    except ValueError:
        found = _DEGREES.fullmatch(normalised(cell[:100]))
        if found is None or (found[1] and found[5]):
            raise
    parts = [Decimal((part or "0").replace(",", ".")) for part in found.group(2, 3, 4)]
    if max(parts[1:]) >= 60:
        raise ValueError(f"has 60 or more minutes or seconds of arc: {cell!r}")
    sign = -1 if (found[1] or found[5]) in ("-", "S", "W") else 1
    return sign * (parts[0] + parts[1] / 60 + parts[2] / 3600)


def surely_swapped(lats: Sequence[float], lons: Sequence[float]) -> bool:
    """Whether the pairs are on Earth only the other way round. One mistyped row is not enough."""
    return (
        any(abs(lat) > 90 for lat in lats)
        and all(85 < abs(lat) <= 180 for lat in lats)
        and all(abs(lon) <= 85 for lon in lons)
    )


def settle_position_columns(table: Table, optional: bool) -> list[str]:
    """Keep the one form of position that the table gives best. Returns its fields."""

    def distance(form: tuple[str, ...]) -> tuple[bool, int]:
        """The user's choice comes first, and then what is least deeply nested."""
        depth = max(table.ranks.get(field, 0) // NESTED for field in form)
        return not table.chosen.keys() >= set(form), depth

    found = table.columns.keys()
    whole = [form for form in _FORMS if found >= set(form)]
    halves = [form for form in _FORMS[: 2 - optional] if found & set(form)]
    fields = min(whole, key=distance) if whole else [*halves, () if optional else _FORMS[0]][0]
    for field in set(POSITION_FIELDS) - set(fields):
        table.columns.pop(field, None)
    return list(fields)


def read_positions(table: Table, options: Options, near: Place | None) -> None:
    """Give each row lat and lon, or x and y in km. A faulty row gets neither.

    `near` is some place in the region, by which to tell the order of a pair in one cell.
    """
    pair = next((field for field in PAIRS if field in table.columns), None)
    if pair is not None:
        cells = _split_pairs(table, pair, near)
    else:
        cells = {axis: table.cells(axis) for axis in Place.model_fields if axis in table.columns}
    unit, mark = options.distance_unit, table.decimal_mark(options.decimal, "x", "y")
    scale = Decimal(str(km_per_unit(table, unit)))
    values: dict[str, dict[int, float]] = {axis: {} for axis in cells}
    for axis in cells:
        for k, cell in enumerate(cells[axis]):
            try:
                if is_blank(cell):
                    way_on = f"{table.heading(pair or axis)}!="
                    raise ValueError(f"is missing; --where {way_on!r} leaves out such rows")
                exact = parse_number(cell, mark) * scale if axis in "xy" else parse_degrees(cell)
                values[axis][k] = float(exact)
            except ValueError as error:
                table.fault(k, pair or axis, error)

    if "lat" in cells and surely_swapped(*(list(values[a].values()) for a in ("lat", "lon"))):
        note(
            f"latitude and longitude are swapped ({table.heading(pair or 'lat')!r} "
            "holds values beyond 90), so each column is read as the other"
        )
        values = {"lat": values["lon"], "lon": values["lat"]}
        if pair is None:
            table.columns |= {"lat": table.columns["lon"], "lon": table.columns["lat"]}
    if "x" in cells and unit is None and table.unit("x") is None:
        _require_km(table, list(values["x"].values()), list(values["y"].values()))
    for k, own in enumerate(table.values):
        if all(k in values[axis] for axis in values):
            own.update({axis: values[axis][k] for axis in values})
    if "lat" in cells:
        _convert_datums(table, [pair] if pair else ["lat", "lon"])


def _convert_datums(table: Table, fields: list[str]) -> None:
    """The coordinates' headings name the datum, or else a column does for each row."""
    names = [" ".join(map(table.heading, fields))] * len(table.rows)
    stating = [k for k, heading in enumerate(table.header) if _DATUM.search(heading[-60:])]
    if stating and names and not (datum_named(names[0]) or "84" in names[0]):
        names = table.column(stating[0])
        table.also_used.add(stating[0])
    datums = {name: datum for name in set(names) if (datum := datum_named(name))}
    for own, name in zip(table.values, names, strict=True):
        if "lat" in own and name in datums:
            own["lat"], own["lon"] = in_wgs84(own["lat"], own["lon"], datums[name])
    if datums:
        note(
            f"positions are converted from {some(sorted({*datums.values()}))} to "
            "WGS 84, in which maps, --depot and the plan have them"
        )


def split_pair(text: str) -> list[str]:
    """The two coordinates in text such as `48.7, 9.1` or `POINT (9.1 48.7)`, less any height."""
    text = re.sub(r"^[^(]*POINT ?Z?", "", normalised(text[:200]), flags=re.I).strip("()[] ")
    for by in _SEPARATORS:
        parts = [part.strip('" ') if part.startswith('"') else part for part in re.split(by, text)]
        if len(parts) == 2 or (len(parts) == 3 and "." in parts[0] and "." in parts[1]):
            return parts[:2]
    return []


def _split_pairs(table: Table, field: str, near: Place | None) -> dict[str, list[str]]:
    """The cells of lat and of lon."""
    cells = table.cells(field)
    pairs = [split_pair(cell) for cell in cells]
    for k, cell in enumerate(cells):
        if not pairs[k] and not is_blank(cell):
            table.fault(k, field, f"should be two coordinates, got {cell!r:.60}")
    lon_first = field == "lon_lat"
    if field == "position":
        lon_first = _lon_comes_first(cells, list(filter(None, pairs)), near)
        other = "lat_lon" if lon_first else "lon_lat"
        table.readings[field] = (
            f"{'lon, lat' if lon_first else 'lat, lon'}; "
            f"--column {table.prefix}{other}=HEADING turns it round"
        )
    axes = ("lon", "lat") if lon_first else ("lat", "lon")
    return {axis: [pair[k] if pair else "" for pair in pairs] for k, axis in enumerate(axes)}


def _lon_comes_first(cells: list[str], pairs: list[list[str]], near: Place | None) -> bool:
    """As the values or a known place show. Otherwise as GIS formats have it, but people do not."""
    if any(re.search("[NSEW]", first) for first, _ in pairs):
        return any(re.search("[EW]", first) for first, _ in pairs)
    numbers = []
    for pair in pairs[:: 1 + len(pairs) // 1000]:
        with suppress(ValueError):
            numbers.append([float(parse_degrees(part)) for part in pair])
    points = np.clip(np.reshape(numbers, (-1, 2)), -180, 180)
    beyond = (np.abs(points) > 90).sum(axis=0)
    if beyond.max() > len(points) / 2:
        return bool(beyond[0] > beyond[1])
    if any("POINT" in cell.upper() for cell in cells):
        return True
    if numbers and near is not None and near.lat is not None:
        km = [
            haversine_km(p, np.array([near.lat, near.lon])).min() for p in (points, points[:, ::-1])
        ]
        if min(km) < _FAR_KM < max(km):
            return bool(km[1] < km[0])
    return any(cell.startswith("[") for cell in cells)


def km_per_unit(table: Table, given: str | None) -> float:
    """Of the x and y columns. Their own heading comes first."""
    return KM_PER.get(table.unit("x") or table.unit("y") or given or "km", 1.0)


def _require_km(table: Table, xs: list[float], ys: list[float]) -> None:
    """GIS programs write degrees or metres under X and Y, and either would pass for km."""
    if len(xs) < 2 or len(ys) < 2:
        return
    span = max(max(xs) - min(xs), max(ys) - min(ys))
    size = max(map(abs, xs + ys))
    answers = one_of("distance_unit", m="", km="")
    if 0 < span < 1 and 5 < size <= 180 and any(round(value, 3) != value for value in xs + ys):
        answers[0] = Answer({"columns": {"lon": table.heading("x"), "lat": table.heading("y")}})
        table.ask(["x", "y"], f"x and y look like degrees: {xs[0]}, {ys[0]}. Are they?", answers)
    elif float(np.median(np.abs(xs + ys))) > 2000:
        table.ask(["x", "y"], f"x and y are large: {xs[0]}, {ys[0]}. What is their unit?", answers)


def _pair(depot: Any) -> list[Decimal]:
    pair = split_pair(depot) if isinstance(depot, str) else [str(value) for value in depot]
    return list(map(parse_degrees, pair[:: -1 if "POINT" in str(depot).upper() else 1]))


def place_in_degrees(depot: Any) -> Place | None:
    """The depot option as a place on Earth, if it can be one."""
    with suppress(TypeError, ValueError):
        lat, lon = (depot.lat, depot.lon) if isinstance(depot, Place) else _pair(depot)
        return Place(lat=lat, lon=lon)
    return None


def parse_depot(depot: Any, axes: tuple[str, ...], km_per: float) -> Place:
    """A `Place`, or a pair in the `axes` and the unit of the SEVs, as numbers or as text."""
    if isinstance(depot, Place):
        return Place(**{axis: getattr(depot, axis) for axis in depot.axes})
    try:
        first, second = _pair(depot)
    except (TypeError, ValueError):
        names = ",".join(axes or ("lat", "lon")).upper()
        raise InputError(f"should be {names}, such as 32.67,118.37, got {depot!r:.60}") from None
    if axes == ("x", "y"):
        return Place(x=float(first * Decimal(str(km_per))), y=float(second * Decimal(str(km_per))))
    if surely_swapped([float(first)], [float(second)]):
        note(f"latitude and longitude are swapped, so it is read as {second},{first}")
        first, second = second, first
    return Place(lat=float(first), lon=float(second))


def note_outliers(instance: Instance) -> None:
    """Point out places far from the fleet, as a swapped pair or a lost sign makes them."""
    if not instance.is_geographic or not instance.sevs:
        return
    points = instance.coordinates
    fleet = points[list(instance.sev_number.values())]
    middle = fleet[np.argsort(fleet[:, 0], kind="stable")[len(fleet) // 2]]
    far = np.flatnonzero(haversine_km(points, middle) > _FAR_KM)
    if not far.size:
        return
    swapped = (haversine_km(points[far, ::-1], middle) < _FAR_KM).all()
    cause = "; latitude and longitude seem swapped, there or for the fleet" if swapped else ""
    names = some([instance.place_name(k) for k in far.tolist()])
    note(f"over {_FAR_KM} km from the fleet: {names}{cause}")
