"""The charge: which column holds it, and whether that has 0.27, 27, 27% or kWh."""

import re
from collections.abc import Sequence
from decimal import Decimal

from instances.doubts import Answer, one_of
from instances.errors import InputError
from instances.readers.messages import note, some
from instances.readers.tables.headings import MEASURE, NESTED, words
from instances.readers.tables.numerals import is_blank, normalised, parse_number
from instances.readers.tables.rows.filters import keeping
from instances.readers.tables.table import Table, sample

NO_READING = ("", "-1", "255")  # as telematics units send it
# These go by the words of a heading. They only raise a doubt, so one that is missing costs little.
_OF_A_BATTERY = re.compile(
    r"bat+er|\bbatt?\b|soc\b|charge\b|akku|accu\b|\bla+d|energ|carga|电|^(percent(age)?|pct)$"
)
_NO_LEVEL = re.compile(
    r"\b(no|nr|max|min|soh|size|type)\b|limit|target|threshold|ca?pa[cz]it|health|count|cycle|"
    r"added|consum|request|current$|start|容量"
)
_OF_THE_STARTER = re.compile(r"\baux|starter|12 ?v|low volt|\blv\b")
_MOST_RIVALS = 50
_LARGEST_KWH = 80  # that a shared car is likely to hold
_UNITS = one_of("charge_unit", fraction="if full is 1", percent="if full is 100")

Levels = dict[int, Decimal]  # by row


def level_columns(table: Table, rows: Sequence[int], any_heading: bool = False) -> list[int]:
    """The unread columns that could be the charge, by their values and their headings."""
    found = {}
    for k, text, cells in table.unread(rows):
        own, is_hinted = words(table.header[k].rpartition(".")[2]), _OF_A_BATTERY.search(text)
        is_other = MEASURE.search(own) or _NO_LEVEL.search(own) or _OF_THE_STARTER.search(text)
        if (is_hinted or any_heading) and not is_other:
            levels = {_level(cell) for cell in cells if cell not in NO_READING}
            if all(n is not None and 0 <= n <= 100 for n in levels) and not levels <= {0, 1}:
                found[k] = is_hinted
    return sorted(found, key=lambda k: not found[k])


def _level(cell: str) -> Decimal | None:
    try:
        return parse_number(cell, None, small=True, unit="%")
    except ValueError:
        return None


def _levels(table: Table, column: int, rows: list[int]) -> Levels:
    cells = table.column(column)
    levels = {k: _level(cells[k]) for k in rows}
    return {k: n for k, n in levels.items() if n is not None and n not in (-1, 255)}


def _question_the_column(table: Table, rows: list[int], levels: Levels, unit: str | None) -> None:
    """Only an option, or a heading such as `soc` that is not nested, is beyond doubt."""
    own, rank, values = table.columns["soc"], table.ranks.get("soc"), set(levels.values())
    if table.chosen.keys() & {"soc", "soc_kwh"} or rank == 0:
        return
    name, cells = table.name(own), table.cells("soc")
    says_soc = rank is not None and rank % NESTED == 0
    is_bare = not (says_soc or table.unit("soc") or any("%" in cell for cell in cells))
    is_starter = bool(values) and all(11 <= n <= 15 for n in values)
    is_starter &= len(levels) > 2 or any(n % 1 for n in values)
    is_rating = len(levels) > 2 and max(values) > 1 and values <= set(range(6))
    may_be_kwh = is_bare and _may_be_kwh(table, levels)
    if rank is None:
        cause = "No heading says so plainly."
    elif _OF_THE_STARTER.search(words(name)):
        cause = f"{name!r} may be the 12 V battery."
    elif is_bare and (is_starter or is_rating or min(values, default=0) > 100):
        cause = f"{name!r} looks like volts, or some other measure."
    elif not says_soc and values <= {0} and len(rows) > 1:
        cause = f"{name!r} has no level above 0."
    else:
        cause = f"{name!r} may be percent or kWh." if may_be_kwh and not unit else ""
    others = level_columns(table, rows, any_heading=bool(cause))[:_MOST_RIVALS]
    if not cause:
        others = [k for k in others if not says_soc or "soc" in words(table.header[k]).split()]
        others = [k for k in others if _disagree(levels, _levels(table, k, rows))]
    columns = list(dict.fromkeys([own, *table.rivals.get("soc", ()), *others]))
    if cause or columns[1:]:
        question = f"which column is the charge? {cause}".strip()
        as_kwh = [Answer({"columns": {"soc_kwh": name}}, "reads it as kWh")] if may_be_kwh else []
        table.ask(["soc"], question, table.offers("soc", columns) + as_kwh)


def _may_be_kwh(table: Table, levels: Levels) -> bool:
    """Each fits its battery, under a heading about energy, or with decimals beside a capacity."""
    if max(levels.values(), default=0) <= 1:
        return False
    fits = all(n <= table.values[k].get("battery_kwh", _LARGEST_KWH) for k, n in levels.items())
    is_measured = "battery_kwh" in table.columns and any(n % 1 for n in levels.values())
    return fits and (is_measured or bool(re.search("energy$|度", words(table.heading("soc")))))


def _disagree(ours: Levels, theirs: Levels) -> bool:
    """A column that is the same for all is a setting, and one within 5 % is the same reading."""
    if len(theirs) > 2 and len(set(theirs.values())) == 1 < len(set(ours.values())):
        return False
    one, other = (100 if max(levels.values(), default=0) <= 1 else 1 for levels in (ours, theirs))
    return any(k not in ours or abs(one * ours[k] - other * n) > 5 for k, n in theirs.items())


def read_charge(table: Table, rows: list[int], unit: str | None, usual_kwh: float) -> None:
    """Give each of `rows` its state of charge, from 0 to 1."""
    cells, levels = table.cells("soc"), _levels(table, table.columns["soc"], rows)
    _question_the_column(table, rows, levels, unit)
    silent = [k for k in rows if k not in levels and (is_blank(cells[k]) or _level(cells[k]))]
    signed = {k for k in levels if normalised(cells[k]).endswith("%")}
    bare = {k: level for k, level in levels.items() if k not in signed}
    unit = "kWh" if "soc_kwh" in table.chosen else unit
    table.readings["soc"] = unit = unit or _decide(table, bare, bool(signed))

    def fraction(k: int, cell: str) -> float:
        battery_kwh = table.values[k].get("battery_kwh", usual_kwh)
        level = parse_number(cell, None, small=True, unit="%|kWh" if unit == "kWh" else "%")
        own = "percent" if normalised(cell).endswith("%") else unit
        full = {"percent": 100, "fraction": 1}.get(own, Decimal(str(battery_kwh)))
        if not 0 <= level <= full:
            most = {"percent": "100 %", "fraction": 1}.get(own, f"its battery's {full} kWh")
            raise ValueError(f"should be from 0 to {most}, got {cell!r}")
        return float(level / (full or 1)) + 0.0

    for k in sorted(set(rows) - set(silent)):
        try:
            table.values[k]["soc"] = fraction(k, cells[k])
        except ValueError as error:
            table.fault(k, "soc", error)
    if "soc" not in table.asked:
        note_if_all_alike([own["soc"] for own in table.values if "soc" in own])
    for k in rows:
        table.values[k].setdefault("soc", 0.0)
    if silent and "soc" not in table.asked:
        names = some([f"{table.label(k)} ({cells[k] or 'empty'})" for k in silent])
        if len(silent) == len(rows):
            raise InputError(f"no SEV has a reading of the charge: {names}")
        odd = {cells[k] for k in silent if not is_blank(cells[k])}.difference(NO_READING)
        marks, column = [*NO_READING, *sorted(odd)], table.columns["soc"]
        way_on = keeping(table, column, "SEV", marks, "leaves them out", but=True)
        table.ask([names], f"no reading of the charge for {names}. Plan without them?", [way_on])


def note_if_all_alike(levels: list[float], what: str = "charge") -> None:
    if len(levels) > 2 and len(set(levels)) == 1:
        note(
            f"all {len(levels):,} vehicles report the same {what}, so it may be a "
            "placeholder rather than a reading; check it before you use the plan"
        )


def _decide(table: Table, bare: Levels, has_signs: bool) -> str:
    """One stray value must not turn a column of fractions into a fleet of empty batteries."""
    says, heading = table.unit("soc"), table.heading("soc")
    low = [k for k, level in bare.items() if 0 < level < 1]
    high = [k for k, level in bare.items() if level > 1]
    ones = [k for k, level in bare.items() if level == 1]
    if says in ("fraction", "kwh"):
        return "kWh" if says == "kwh" else "fraction"
    if has_signs and (low or ones) and len(high) <= len(low):
        odd = low or ones
    elif low and len(low) >= len(high):
        odd = [k for k in high if bare[k] <= 100]
        if says == "%" and not high:
            note(
                f"{heading!r} says percent, but no value is above 1, "
                "so they are read as fractions; --charge-unit percent overrides this"
            )
        if not odd:
            return "fraction"
    else:
        odd = ones + high if says != "%" and max(bare.values(), default=2) < 2 else []
        if low:
            numbers = some([table.rows[k].number for k in low])
            note(f"the charge is in percent, so is below 1 % in row {numbers}")
    if odd:
        found = f"{bare[odd[0]]} in row {table.rows[odd[0]].number}"
        question = f"{heading!r} has {found}, among {sample(table.cells('soc'))}. What is full?"
        table.ask(["soc"], question, _UNITS)
    return "percent"
