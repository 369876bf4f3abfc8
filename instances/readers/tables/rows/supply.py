"""What a station's plugs supply: their power, and the price of a kWh.

A register's columns are free text as often as not, so a cell that cannot be read is a fault only
in a column that the user has named.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from instances.doubts import Ambiguous
from instances.readers.messages import note, some
from instances.readers.tables.columns.quantities import parse_quantity
from instances.readers.tables.context import Context
from instances.readers.tables.headings import CURRENCY, heading_key, tails, unit_of
from instances.readers.tables.numerals import is_blank, normalised
from instances.readers.tables.table import Table

Parser = Callable[[str, str, str | None], float | None]  # of a cell, its heading and decimal mark

# A column for each plug, as in the German and British registers, or for each kind of socket.
_ONE_PLUG = re.compile(r"nennleistungstecker\d+(kw)?|p\d+kw|connector\d+ratedoutputkw")
_ONE_SOCKET = re.compile(r"socket(?!schuko|type[ef]|bs1363|sev1011|nema|cee)\w+output")
_MOST_KW = 1500  # a larger number with no unit is in watts
_PRICE = re.compile(r"price|pricing|tarif|cost|preis|prix|precio|电价|\bcharge$", re.I)
_PER_KWH = re.compile(r"(/|per|pro|par|je)? ?(kwh|度)", re.I)
_CENTS = re.compile(r"(?<![a-z])(ct|cents?|c|p|pence|rp)(?![a-z])\.?|¢", re.I)
_FREE = ("free", "gratuit", "kostenlos", "免费")


def read_supply(table: Table, stations: list[list[int]], context: Context) -> None:
    """Give each station's first row the power of its slowest plug, and its highest price.

    A booking may get any plug, so only the slowest makes a plan that can be kept.
    """
    rows, plug_ids = [k for own in stations for k in own], table.cells("plug_id")
    powers = _read(table, rows, context, "charge_kw", _power_columns, _power)
    price = partial(_price, is_named="price" in table.chosen)
    prices = _read(table, rows, context, "price", _price_columns, price)
    for own in stations:
        by_plug = defaultdict(list)  # a car takes the fastest of one plug's connectors
        for k in (k for k in own if powers[k]):
            by_plug[plug_ids[k] or k].append(min(powers[k]))
        if by_plug:
            table.values[own[0]]["charge_kw"] = min(map(max, by_plug.values()))
        if stated := [value for k in own for value in prices[k]]:
            table.values[own[0]]["price"] = max(stated)
    _note_effects(table, [own[0] for own in stations], context)


def _read(
    table: Table,
    rows: list[int],
    context: Context,
    field: str,
    find: Callable[[Table], list[int]],
    parse: Parser,
) -> dict[int, list[float]]:
    """Each row's values, from the column that the user has named or else from those found."""
    if field in table.chosen:
        columns = [table.columns[field]] if field in table.columns else []
    else:
        columns = find(table)
        table.tentative.add(field)
    values = defaultdict(list)
    for column in reversed(columns):
        table.columns[field] = column
        table.also_used.add(column)
        cells, mark = table.column(column), table.decimal_mark(context.options.decimal, field)
        for k in (k for k in rows if not is_blank(cells[k])):
            try:
                if (value := parse(cells[k], _last_key(table.header[column]), mark)) is not None:
                    values[k].append(value)
            except ValueError as error:
                table.fault(k, field, error)
    if columns[1:]:
        table.readings[field] = f"with {some([repr(table.header[k]) for k in columns[1:]], 3)}"
    return values


def _last_key(heading: str) -> str:
    return [rest for _, rest in tails(heading)][-1]


def _free_columns(table: Table) -> Iterator[tuple[int, str]]:
    for k, heading in enumerate(table.header):
        is_hidden = any(k in span for span in table.grid.hidden_columns)
        if k not in table.columns.values() and not is_hidden:
            yield k, _last_key(heading)


def _power_columns(table: Table) -> list[int]:
    ranks = {k: r for k, r in table.candidates("station.charge_kw").items() if table.is_filled(k)}
    several = [
        k
        for k, heading in _free_columns(table)
        if any(form.fullmatch(heading_key(heading)) for form in (_ONE_PLUG, _ONE_SOCKET))
        and table.is_filled(k)
    ]
    best = sorted(ranks, key=ranks.__getitem__)[:1]
    return best if best and ranks[best[0]] == 0 else several + best


def _power(cell: str, heading: str, mark: str | None) -> float | None:
    """Registers write 0 for a power that is not known, and several with semicolons between."""
    unit, powers = unit_of(heading), []
    for part in filter(None, map(str.strip, cell.split(";"))):
        kw = parse_quantity(part, "charge_kw", mark, unit) or 0.0
        in_watts = kw > _MOST_KW and unit != "w" and not re.search("w", part, re.I)
        powers.append(kw / 1000 if in_watts else kw)
    choose = max if _ONE_PLUG.fullmatch(heading_key(heading)) else min
    return choose((kw for kw in powers if kw >= 0.001), default=None)


def _is_price_of_a_kwh(heading: str) -> bool:
    plain = heading_key(_CENTS.sub("", CURRENCY.sub("", normalised(heading))))
    return "kwh" in plain or plain in ("price", "电价", "电价度")


def _price_columns(table: Table) -> list[int]:
    """A price may be for an hour or a session, so the heading or the cells must name the kWh."""
    named = [(k, heading) for k, heading in _free_columns(table) if _PRICE.search(heading)]
    found = [k for k, heading in named if _is_price_of_a_kwh(heading) and table.is_filled(k)]
    found += [k for k, _ in named if "kwh" in "".join(table.column(k)).lower()]
    return found[:1]


def _price(cell: str, heading: str, mark: str | None, is_named: bool) -> float | None:
    if cell.lower() in _FREE:
        return 0.0
    text, per_kwh = _PER_KWH.subn("", normalised(cell[:100]))
    text, in_cents = _CENTS.subn("", text)
    text, in_whole_units = CURRENCY.subn("", text)
    in_cents = in_cents or (not in_whole_units and bool(_CENTS.search(heading)))
    if per_kwh or is_named or _is_price_of_a_kwh(heading):
        try:
            price = parse_quantity(text.strip(), "price", mark) or 0.0
            return round(price / 100, 12) if in_cents else price
        except ValueError as error:
            if isinstance(error, Ambiguous):
                raise
    raise ValueError(f"should be a price for each kWh, such as 0.45 €/kWh, got {cell!r:.60}")


def _note_effects(table: Table, firsts: list[int], context: Context) -> None:
    rules = context.rules
    effects = {
        "charge_kw": "kW at the slowest plug, which sets a transfer's time there in place of "
        "transfer_charge_min",
        "price": "a kWh, which transfers pay there in place of station_price",
    }
    for field, effect in effects.items():
        if own := [table.values[k][field] for k in firsts if field in table.values[k]]:
            span = " to ".join(dict.fromkeys(f"{value:g}" for value in (min(own), max(own))))
            note(
                f"{table.heading(field)!r} gives {len(own):,} of {len(firsts):,} stations {span} "
                f"{effect}; --column station.{field}= ignores it"
            )
    rate = rules.recharge_min_per_kwh
    weak = [
        repr(values["id"])
        for values in (table.values[k] for k in firsts)
        if "charge_kw" in values and values["charge_kw"] * rate < 60 - 1e-9
    ]
    if weak and rules.recharge in ("anywhere", "stations"):
        need = f"{60 / rate:g} kW" if rate else "no time at all"
        note(
            f"MCVs cannot recharge at {some(weak)}: the plugs there are slower than "
            f"recharge_min_per_kwh={rate:g}, which means {need}"
        )
