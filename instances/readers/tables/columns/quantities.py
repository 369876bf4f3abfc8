"""Optional columns of counts, prices, energies and durations."""

import re
from collections.abc import Iterable
from decimal import Decimal

from instances.limits import MAX_MAGNITUDE
from instances.readers.tables.columns.times import MINUTES_PER, parse_clock
from instances.readers.tables.formats.number_formats import as_duration
from instances.readers.tables.headings import CURRENCY, heading_key, unit_named
from instances.readers.tables.numerals import normalised, parse_number
from instances.readers.tables.table import Table

# For each field, the units that its heading or its cells may have, and their worth in ours.
_UNITS: dict[str, dict[str, Decimal]] = {
    "battery_kwh": {"kwh": Decimal(1)},
    "mcv_battery_kwh": {"kwh": Decimal(1)},
    "charge_kw": {"kw": Decimal(1), "w": Decimal(".001")},
    "mcv_kwh_per_km": {"kwh/km": Decimal(1), "kwh/100km": Decimal(".01"), "wh/km": Decimal(".001")},
    "service_min": MINUTES_PER,
}
_COUNTS = ("plugs", "count", "max_parallel")
_NO_LIMIT = ("unlimited", "no limit", "any", "∞")
_CONNECTORS = re.compile(r"ccs|chademo|type ?[12]|j1772|nacs|schuko|gb/?t|tesla", re.I)
_LONGEST_SERVICE = 4 * 60  # beyond it, 20:00 is likelier to be minutes and seconds


def read_quantities(table: Table, field: str, rows: Iterable[int], decimal: str | None) -> None:
    if field not in table.columns:
        return
    mark, unit = table.decimal_mark(decimal, field), table.unit(field)
    if field not in table.chosen and _means_something_else(table, field):
        table.tentative.add(field)

    def parse(cell: str) -> float | None:
        try:
            return parse_quantity(cell, field, mark, unit)
        except ValueError as error:
            if re.search("[0-9]", cell):
                raise
            way_on = f"--column {table.prefix}{field}= ignores this column"
            raise ValueError(f"{error}; {way_on}") from None

    table.read(field, rows, parse)


def _means_something_else(table: Table, field: str) -> bool:
    """Such as a `Service time` of dates, or `Plugs` that lists their kinds."""
    cells = table.cells(field)
    if field == "plugs" and any(map(_CONNECTORS.search, cells)):
        return True
    is_our_name = heading_key(table.heading(field)) == heading_key(field)
    if field not in ("plugs", "service_min") or is_our_name:
        return False
    return not any(re.fullmatch(r"\W*[0-9][0-9.,:]*\D*", cell) for cell in cells)


def parse_quantity(
    cell: str, field: str, mark: str | None, unit: str | None = None
) -> float | None:
    """None for no limit. Raises `ValueError` with a message for the user."""
    units = _UNITS.get(field, {})
    if field in ("plugs", "count") and cell.lower() in _NO_LIMIT:
        return None
    if field == "service_min" and (minutes := parse_clock(as_duration(cell))) is not None:
        if minutes > _LONGEST_SERVICE:
            raise ValueError(f"{cell!r} may be hours or minutes; write the number of minutes")
        return minutes
    suffix = re.sub(r"^[-+0-9.,' ]*", "", normalised(cell[:100]))
    unit, suffix = (unit_named(suffix), suffix) if unit_named(suffix) in units else (unit, "")
    if "cost" in field and CURRENCY.search(cell):
        cell = CURRENCY.sub("", normalised(cell)).strip()
    value = parse_number(cell, mark, unit=re.escape(suffix)) * units.get(unit or "", 1)
    if not 0 <= value <= MAX_MAGNITUDE:
        limit = "at least 0" if value < 0 else f"at most {MAX_MAGNITUDE:g}"
        raise ValueError(f"should be {limit}, got {cell!r:.60}")
    if field in _COUNTS and value % 1:
        raise ValueError(f"should be a whole number, got {cell!r:.60}")
    return float(value)
