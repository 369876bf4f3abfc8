"""What the tables of one call of `load` share."""

from dataclasses import dataclass, field
from typing import Any

from instances.errors import InputError, suggestion
from instances.fleet import OVERRIDES
from instances.parameters import Parameters
from instances.places import Place
from instances.readers.draft import Draft
from instances.readers.options import Options
from instances.readers.tables.carried import Carrier
from instances.readers.tables.columns.positions import POSITION_FIELDS
from instances.readers.tables.columns.times import Cycle
from instances.readers.tables.grid import Grid
from instances.readers.tables.header import column_named, fields_in, header_position
from instances.readers.tables.rows.filters import RowFilter
from instances.readers.tables.table import Table

_WINDOW = ("earliest", "latest", "window")
_SITE = ("id", *POSITION_FIELDS, *_WINDOW, "kind")
_SEVS_ALONE = ("soc", "soc_kwh", "battery_kwh", "mode", "service_min", "skip_cost", "timestamp")
PLUG_FIELDS = ("plugs", "plug_id")
SUPPLY_FIELDS = ("charge_kw", "price")  # of stations, and looked for only once there are some
# The fields of each kind of table, by the prefix that confines `--column` to it.
SEVS, STATIONS, TYPES = "", "station.", "type."
FIELDS = {
    SEVS: (*_SITE, *_SEVS_ALONE, *PLUG_FIELDS),
    STATIONS: (*_SITE, *PLUG_FIELDS),
    TYPES: ("id", "count", "depot", *_WINDOW, *OVERRIDES),
}
_TYPES_ALONE = tuple(name for name in FIELDS[TYPES] if name not in FIELDS[SEVS])


@dataclass
class Context:
    options: Options
    changes: dict[str, Any]  # to the parameters
    cycle: Cycle
    where: RowFilter
    has_matrix: bool  # so that places need no positions
    has_times: bool = False  # so that `speed_kmh` does not hold
    near: Place | None = None  # somewhere in the region
    fleet: Draft | None = None  # once the SEVs are read
    read_a_table: bool = False
    carrier: Carrier = field(init=False)
    _columns: dict[str, str | None] = field(init=False)

    def __post_init__(self) -> None:
        self.carrier = Carrier(self.options.carry)
        self._columns = {n.strip().lower(): h for n, h in (self.options.columns or {}).items()}
        known = [prefix + name for prefix, names in FIELDS.items() for name in names]
        known += ["price", *(STATIONS + name for name in SUPPLY_FIELDS)]
        if unknown := [name for name in self._columns if name not in (*known, *_TYPES_ALONE)]:
            faults = (f"unknown field {name!r}; {suggestion(name, known)}" for name in unknown)
            raise InputError(faults, "--column")

    @property
    def rules(self) -> Parameters:
        return Parameters(**(self.fleet.parameters if self.fleet else {}) | self.changes)

    def table(self, grid: Grid, prefix: str) -> Table:
        self.read_a_table = True
        supply = {} if prefix == TYPES else self._chosen_supply(grid, prefix)
        return Table(grid, FIELDS[prefix], self._chosen(grid, prefix) | supply, prefix)

    def fields_in(self, grid: Grid, prefix: str) -> set[str]:
        return fields_in(grid, self._chosen(grid, prefix))

    def _chosen_supply(self, grid: Grid, prefix: str) -> dict[str, str | None]:
        """A heading that may be meant for another table counts only where it is found."""
        header, chosen = grid.rows[header_position(grid, self._chosen(grid, prefix))].cells, {}
        for name in SUPPLY_FIELDS:
            for key in (key for key in (name, STATIONS + name) if key in self._columns):
                heading, is_sure = self._columns[key], prefix == STATIONS and key != "charge_kw"
                if is_sure or not heading or (heading[0] != "#" and column_named(header, heading)):
                    chosen[name] = heading
        return chosen

    def _chosen(self, grid: Grid, prefix: str) -> dict[str, str | None]:
        """The user's headings. The SEVs' and the stations' hold for both, where both have them."""
        columns = self._columns
        bare = {name: columns[name] for name in FIELDS[prefix] if name in columns}
        usual = {SEVS: set(bare) - set(PLUG_FIELDS), STATIONS: PLUG_FIELDS, TYPES: _TYPES_ALONE}
        own = {name: heading for name, heading in bare.items() if name in usual[prefix]}
        if prefix:
            own |= {n: columns[prefix + n] for n in FIELDS[prefix] if prefix + n in columns}
        shared = {n: h for n, h in bare.items() if h and h[0] != "#" and prefix != TYPES}
        header = grid.rows[header_position(grid, shared | own)].cells
        off = {name: None for name in PLUG_FIELDS if name in bare and not bare[name]}
        return {name: h for name, h in shared.items() if column_named(header, h)} | off | own
