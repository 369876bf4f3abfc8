"""What each value of a column says about its rows. Where the meaning is in doubt, it is unclear."""

import re
from collections import Counter

from instances.readers.tables.headings import heading_key
from instances.readers.tables.numerals import is_blank, normalised
from instances.readers.tables.rows import vocabulary as words
from instances.readers.tables.rows.filters import truth
from instances.readers.tables.rows.vocabulary import KEEP, NOT_ELECTRIC, OUT_OF_SERVICE, UNCLEAR
from instances.readers.tables.table import Table

_FEW = 6  # values, beyond which a column under an unknown heading is no status


def telling_columns(table: Table, rows: list[int], kind: str) -> set[int]:
    """The free columns whose heading or cells may speak of propulsion or of service."""
    columns = {
        column
        for cells in (table.rows[k].cells for k in rows)
        if not words.TELLING_CELLS.isdisjoint(cells)
        for column, cell in enumerate(cells[: len(table.header)])
        if cell in words.TELLING_CELLS
    }
    keys = (heading_key(heading[-60:]) for heading in table.header)
    columns.update(k for k, key in enumerate(keys) if words.TOPICS[kind].fullmatch(key))
    return columns - set(table.columns.values())


def judge(heading: str, values: Counter[str], kind: str) -> dict[str, str]:
    """The verdict on each value that has one, in a column of SEVs or of stations."""
    key = heading_key(heading[-60:])
    flags = [(bad, why) for bad, why, pattern in words.FLAGS[kind] if pattern.fullmatch(key)]
    filled = Counter({cell: count for cell, count in values.items() if not is_blank(cell)})
    if formulas := [cell for cell in filled if normalised(cell).startswith("=")]:
        return dict.fromkeys(formulas, UNCLEAR)  # no spreadsheet has computed them
    if flags and any(truth(cell) is not None for cell in filled):
        return {cell: flags[0][1] for cell in filled if truth(cell) is flags[0][0]}
    if kind == "station" and words.ACCESS.fullmatch(key):
        return {cell: UNCLEAR for cell in filled if words.RESTRICTED.search(cell)}
    if filled.keys() & {"charging_station", "fuel"} and words.AMENITY.fullmatch(key):
        # Overpass also lists the bare corners of each area.
        bare = dict.fromkeys(values.keys() - filled.keys(), "not a charging station")
        return {cell: _propulsion(cell, kind, True) for cell in filled} | bare
    verdicts = _on_status(key, list(filled), kind) or _on_propulsion(key, filled, kind)
    # In a script for which we have few words, any few values that repeat may be a status.
    if not verdicts and kind == "station" and re.fullmatch(words.FOREIGN, key):
        is_status = 1 < len(filled) <= min(_FEW, filled.total() / 2)
        return {cell: UNCLEAR for cell in filled if is_status and cell.isalpha()}
    return verdicts


def _on_status(key: str, cells: list[str], kind: str) -> dict[str, str]:
    if not words.ANY_STATUS.fullmatch(key):
        return {cell: OUT_OF_SERVICE for cell in cells if heading_key(cell) in words.PLAINLY_DOWN}
    verdicts = {cell: _status(cell, key, kind) for cell in cells}
    if words.OWN_STATUS[kind].fullmatch(key):
        is_region = key.endswith("state") and set(verdicts.values()) == {UNCLEAR}
        return {} if is_region and (len(cells) > _FEW or max(map(len, cells)) <= 3) else verdicts
    # Perhaps that of a door or of one connector, so only the plainest words count.
    is_related = words.RELATED_STATUS.search(key) and "connector" not in key
    plain = words.PLAINLY_DOWN.union(words.BUSY) if is_related else ()
    is_status = 1 < len(cells) <= _FEW and words.SOME_STATUS.fullmatch(key)
    return {
        cell: found if heading_key(cell) in plain else UNCLEAR
        for cell, found in verdicts.items()
        if found != KEEP and (found != UNCLEAR or (is_status and not cell[-1].isdigit()))
    }


def _status(cell: str, heading: str, kind: str) -> str:
    key = heading_key(re.sub(r"\(.*|\.0$", "", cell))
    codes = (own for end, own in words.STATUS_CODES.items() if heading.endswith(end))
    up, down = next(codes, ((), ())) if kind == "station" else ((), ())
    if key in words.DOWN or key in down:
        return OUT_OF_SERVICE
    if key in words.BUSY and kind == "SEV":
        return words.BUSY[key]
    return KEEP if key in words.IN_SERVICE or key in words.BUSY or key in up else UNCLEAR


def _on_propulsion(key: str, cells: Counter[str], kind: str) -> dict[str, str]:
    is_sure = bool(words.PROPULSION.fullmatch(key))
    has_codes = is_sure or bool(words.MAYBE_PROPULSION.fullmatch(key))
    verdicts = {cell: _propulsion(cell, kind, has_codes) for cell in cells}
    understood = sum(cells[cell] for cell, found in verdicts.items() if found != UNCLEAR)
    is_mostly = 2 * understood >= cells.total()
    # A charger's site may well be a petrol station.
    if is_sure or (is_mostly and (has_codes or kind == "SEV" or KEEP in verdicts.values())):
        return verdicts
    return {cell: UNCLEAR for cell, found in verdicts.items() if found == NOT_ELECTRIC}


def _propulsion(cell: str, kind: str, has_codes: bool) -> str:
    parts = set(re.split(r"[\W_]+", normalised(cell).casefold()))
    electric = parts & words.ELECTRIC or (has_codes and parts & words.ELECTRIC_CODES)
    fuel = parts & words.FUELS or (has_codes and not electric and parts & words.FUEL_CODES)
    if fuel and not (electric and kind == "station"):  # a forecourt may have both
        return NOT_ELECTRIC
    return KEEP if electric else UNCLEAR
