"""Telling the formats apart by their content, and handing each to its reader."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from instances.cases import locate, names_like
from instances.errors import InputError, suggestion
from instances.fleet import McvType
from instances.instance import Instance
from instances.readers.benchmarks import schneider, solomon, vrplib_files
from instances.readers.benchmarks.others import refuse_other_formats
from instances.readers.draft import Draft, Sites
from instances.readers.feeds.gbfs import Feed
from instances.readers.feeds.gbfs_schema import is_feed
from instances.readers.feeds.gbfs_stations import read_stations
from instances.readers.feeds.gbfs_vehicles import read_vehicles
from instances.readers.files import stem_of
from instances.readers.messages import naming, note, some
from instances.readers.native.instance import is_own_file, read_instance
from instances.readers.tables.context import Context
from instances.readers.tables.grid import Book, Grid, is_frame
from instances.readers.tables.site_table import is_sev_table, is_station_table, read_sites
from instances.readers.tables.sources import as_book, choose_sheet, open_content, source_name
from instances.readers.tables.type_table import is_about_mcvs, is_type_table, read_types

_BENCHMARKS = (
    (schneider.is_schneider, schneider.read_schneider),
    (solomon.is_solomon, solomon.read_solomon),
    (vrplib_files.is_vrplib, vrplib_files.read_vrplib),
)


class _Role(NamedTuple):
    """What a table may be for."""

    kind: str
    fits: Callable[[Grid, Context], bool]
    option: str  # that names its sheet
    titles: str  # a pattern for the sheets that are read without being asked for
    is_sure: Callable[[Grid], bool] = lambda grid: True  # what such a sheet must also pass


_SEVS = _Role("SEVs", is_sev_table, "sheet", "")
_STATIONS = _Role("stations", is_station_table, "stations_sheet", "station|charger|站")
_DEPOTS = _Role("depots", is_station_table, "", r"^\W*depots?\W*$")
_TYPES = _Role(
    "MCV types", is_type_table, "mcv_types_sheet", "mcv|type|van|truck|车型", is_about_mcvs
)


class Reader:
    """Reads the sources of one call of `load`. A workbook may hold several of its tables."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.feed: Feed | None = None
        self._books: dict[str, Book] = {}
        self._read: set[tuple[str, str | None]] = set()  # files and sheets

    def draft(self, source: Any) -> Draft:
        if isinstance(source, Instance):
            return Draft.of(source, source.name)
        name = source_name(source)
        with naming(name):
            if not is_frame(source):
                source = _located(source, name)
            content = None if _is_folder(source) else self._content(source, name)
            if isinstance(content, str):
                refuse_other_formats(content)
                for recognises, read in _BENCHMARKS:
                    if recognises(content):
                        return read(content, name, self.context.changes)
            elif content is None or is_feed(content):
                self.feed = Feed(source, content, self.context)
                return read_vehicles(self.feed)
            elif is_own_file(content):
                return read_instance(content, name)
            sites = self._sites(self._sheet(content, name, _SEVS), "SEV")
        draft = Draft(name, stem_of(name), sites.sevs, from_fleet=True)
        draft.km_per_unit = sites.km_per_unit
        draft.take_sites(sites)
        return draft

    def add_stations(self, draft: Draft, source: Any) -> None:
        """From `source`, or else from the feed or from a sheet beside the SEVs."""
        if self.feed is not None:
            draft.take_sites(read_stations(self.feed))
        if source is None:
            if grid := self._beside(_STATIONS):
                draft.take_sites(self._sites(grid, "station"))
            return
        with naming(name := source_name(source, "stations")):
            content = self._content(source, name)
            if is_feed(content):
                sites = read_stations(Feed(Path(source), content, self.context), alone=True)
            elif is_own_file(content):
                other = read_instance(content, name)
                details = [d for d in other.details if d.kind == "station"]
                sites = Sites(name, stations=other.stations, details=details)
            else:
                sites = self._sites(self._sheet(content, name, _STATIONS), "station")
        draft.take_sites(sites)

    def add_types(self, draft: Draft, source: Any) -> None:
        """From `source`, or else from a sheet beside the SEVs or the stations."""
        if source is None:
            if grid := self._beside(_TYPES):
                draft.take_types(self._types(grid), grid.source)
            return
        is_list = isinstance(source, list | tuple)
        with naming(name := "mcv_types" if is_list else source_name(source, "MCV types")):
            if is_list:
                types = _listed_types(source)
            elif is_own_file(content := self._content(source, name)):
                types = list(read_instance(content, name).mcv_types)
            else:
                types = self._types(self._sheet(content, name, _TYPES))
        draft.take_types(types, name)

    def add_depots(self, draft: Draft) -> None:
        """From a sheet of their own, in any of the workbooks."""
        if grid := self._beside(_DEPOTS):
            draft.take_sites(self._sites(grid, "depot"))

    def note_unread_sheets(self) -> None:
        for name, book in self._books.items():
            if unread := [repr(title) for title in book.visible if (name, title) not in self._read]:
                note(f"sheets not read: {some(unread)}", name)

    def _sites(self, grid: Grid, usual: str) -> Sites:
        with naming(grid.source):
            return read_sites(grid, usual, self.context)

    def _types(self, grid: Grid) -> list[McvType]:
        with naming(grid.source):
            return read_types(grid, self.context)

    def _content(self, source: Any, name: str) -> Any:
        return self._books.get(name) or open_content(source, name, self.context.options.encoding)

    def _sheet(self, content: Any, name: str, role: _Role) -> Grid:
        book = as_book(content, name)
        wanted = getattr(self.context.options, role.option)
        if wanted is None and len(titled := self._titled(book, role)) == 1:
            wanted = titled[0].sheet
        grid = choose_sheet(
            book, lambda g: role.fits(g, self.context), role.kind, role.option, wanted
        )
        if book.has_names:
            self._books[name] = book
            self._read |= {
                (name, title) for title in book.visible if f"{grid.sheet}.".startswith(f"{title}.")
            }
        return grid

    def _titled(self, book: Book, role: _Role) -> list[Grid]:
        titles = [t for t in book.visible if role.titles and re.search(role.titles, t, re.I)]
        return [g for g in book.filled(titles) if role.fits(g, self.context) and role.is_sure(g)]

    def _beside(self, role: _Role) -> Grid | None:
        """In a workbook that is open: the sheet that the user names, or one named for the role."""
        wanted = getattr(self.context.options, role.option, None)
        for number, (name, book) in enumerate(self._books.items(), start=1):
            with naming(name):
                if wanted is None:
                    grids = [
                        g for g in self._titled(book, role) if (name, g.sheet) not in self._read
                    ]
                else:
                    is_here = wanted.strip().lower() in (t.strip().lower() for t in book.sheets)
                    grids = [book.named(wanted)] if is_here or number == len(self._books) else []
            if len(grids) == 1:
                self._read.add((name, grids[0].sheet))
                return grids[0]
        return None


def _is_folder(source: Any) -> bool:
    return not is_frame(source) and os.path.isdir(source)


def _located(source: Any, name: str) -> Path:
    path = locate(source)
    if not os.path.exists(path) and (alike := names_like(name)):
        raise InputError(f"no such file or bundled case; {suggestion(name, alike)}")
    return path


def _listed_types(items: Any) -> list[McvType]:
    if not all(isinstance(item, McvType | Mapping) for item in items):
        raise InputError(f"should be a table, or a list of McvType or of dicts, got {items!r:.60}")
    return [McvType(**{str(key): value for key, value in dict(item).items()}) for item in items]
