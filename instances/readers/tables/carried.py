"""`--carry`: columns such as an address, which are no rule but help a driver to find a car."""

from collections.abc import Iterator, Sequence

from instances.errors import InputError
from instances.places import Details
from instances.readers.messages import some
from instances.readers.tables.numerals import is_blank, unguarded
from instances.readers.tables.rows.filters import column_for
from instances.readers.tables.table import Table


class Carrier:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._headings: dict[str, str] = {}  # by name, as the first table spells it
        self._tables: list[str] = []

    def details(self, table: Table, rows: Sequence[int]) -> Iterator[Details]:
        """Call it last, so that to carry a column never changes how the table is read."""
        self._tables.append(f"{table.source}: {table.headings}")
        for kind in dict.fromkeys(table.kinds[k] for k in rows):
            cells = dict(self._columns(table, "SEV" if kind == "SEV" else "station"))
            for k in (k for k in rows if table.kinds[k] == kind and table.values[k]["id"]):
                texts = {h: " ".join(unguarded(column[k]).split()) for h, column in cells.items()}
                if own := {h: text for h, text in texts.items() if not is_blank(text)}:
                    yield Details(kind=kind.lower(), id=table.values[k]["id"], columns=own)

    def _columns(self, table: Table, kind: str) -> Iterator[tuple[str, list[str]]]:
        for given in self._names:
            # A heading may itself hold a comma.
            for name in [given] if given in table.header else map(str.strip, given.split(",")):
                if (column := column_for(table, name, kind, "--carry")) is not None:
                    table.also_used.add(column)
                    heading = self._headings.setdefault(name, table.header[column] or name)
                    yield heading, table.column(column)

    def require_found(self) -> None:
        lists = [given.split(",") for given in self._names if given not in self._headings]
        missing = [repr(n.strip()) for ns in lists for n in ns if n.strip() not in self._headings]
        if missing and self._tables:
            raise InputError(f"no column is {some(missing)}; {'; '.join(self._tables)}", "--carry")
