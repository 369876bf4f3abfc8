"""Where an instance's distances and times come from, if not from straight lines."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from instances.distances import Bools, DistanceMatrix, Floats, TimeMatrix
from instances.doubts import stop_if_in_doubt
from instances.errors import InputError
from instances.instance import Instance, Sev, Station
from instances.parameters import Parameters
from instances.readers.draft import Draft
from instances.readers.messages import naming, note, some
from instances.readers.options import Options
from instances.readers.roads.coverage import Places
from instances.readers.roads.given.checks import (
    DISTANCES,
    TIMES,
    Given,
    Measure,
    check,
    other_measure,
)
from instances.readers.roads.given.labelled import MAX_CELLS, read_labelled
from instances.readers.roads.given.replies import read_reply
from instances.readers.tables.sources import as_book, open_content, source_name

TRAFFIC_RANGE = (0.1, 10)


@dataclass
class RoadSources:
    """The options of `load`. A given matrix joins the draft, and a map the finished instance."""

    distances: Any = None
    travel_times: Any = None
    roads: Any = None
    traffic: float | None = None
    drop_unservable: bool = False
    # The matrices that the draft had before a map took their place.
    _saved: tuple[DistanceMatrix | None, TimeMatrix | None] = field(
        default=(None, None), init=False
    )

    def __post_init__(self) -> None:
        if self.roads is not None:
            if not isinstance(self.roads, str | os.PathLike) or self.roads == "":
                raise InputError(f"roads: should be the path of a map, got {self.roads!r:.60}")
            if self.distances is not None or self.travel_times is not None:
                raise InputError(
                    "--roads gives both distances and times, so it goes with neither --distances "
                    "nor --travel-times"
                )
        low, high = TRAFFIC_RANGE
        traffic = 1 if self.traffic is None else self.traffic
        if isinstance(traffic, bool) or not isinstance(traffic, Real) or not low <= traffic <= high:
            raise InputError(
                f"traffic: should be a factor from {low} to {high}, such as 1.3 for times that are "
                f"30% longer, got {traffic!r:.60}"
            )

    def read_matrices(
        self, draft: Draft, options: Options, changes: dict[str, Any], new_places: bool = False
    ) -> None:
        """`new_places` says that the draft's own matrices no longer fit its places."""
        usual_kmh = Parameters().speed_kmh
        if changes.get("speed_kmh", usual_kmh) != usual_kmh and (
            self.roads is not None or self.travel_times is not None
        ):
            note("speed_kmh has no effect where times are given; --traffic scales them")
        if self.roads is not None:
            self._saved = draft.distance_km, draft.travel_min
            draft.distance_km = draft.travel_min = draft.streets = None
            if draft.depot is not None and not draft.depot.axes:
                raise InputError("has no positions, and --roads needs each place's lat and lon")
            return
        read: dict[str, Given] = {}
        threshold = (draft.parameters | changes).get("soc_threshold", Parameters().soc_threshold)
        if self.distances is not None or self.travel_times is not None:
            places = Places.of_draft(draft, threshold)
            places.require_within_limit()
        for measure, source in ((DISTANCES, self.distances), (TIMES, self.travel_times)):
            if source is not None:
                read |= self._read(source, measure, places, draft, options)
        if new_places:
            _refuse_stale(draft, read)
        if read:
            with naming(next(iter(read.values())).source):
                self._fill(draft, places, read)

    def _read(
        self, source: Any, measure: Measure, places: Places, draft: Draft, options: Options
    ) -> dict[str, Given]:
        name = source_name(source, "distances" if measure is DISTANCES else "travel_times")
        with naming(name):
            if name.lower().endswith((".pbf", ".osm", ".osm.gz", ".osm.bz2")):
                raise InputError("is a map; give it as --roads")
            content = open_content(source, name, options.encoding, MAX_CELLS)
            if not isinstance(content, dict | list):
                book, depot = as_book(content, name, MAX_CELLS), draft.depot_site
                return {measure.noun: read_labelled(book, measure, places, name, options, depot)}
            reply = read_reply(content, places, name, options.distance_unit)
            if measure.noun not in reply:
                other = other_measure(measure)
                raise InputError(
                    f"holds only {other.noun}; give it as {other.option}, or ask the router for "
                    f"{measure.noun} too"
                )
            # A reply's times come along with its distances, unless others are given.
            return reply if measure is DISTANCES else {measure.noun: reply[measure.noun]}

    def _fill(self, draft: Draft, places: Places, read: dict[str, Given]) -> None:
        far = {k: why for given in read.values() for k, why in given.far.items()}
        kept, covered = places.without_far(far, self.drop_unservable), np.ones(len(places), bool)
        for given in read.values():
            on_road = ~np.isin(given.numbers, list(far))
            given.values = given.values[np.ix_(on_road, on_road)]
            given.numbers = given.numbers[on_road]
            with naming(given.source):
                check(given, places)
            covered &= np.isin(np.arange(len(places)), given.numbers)
        stop_if_in_doubt()
        kept &= places.worth_keeping(covered)
        if bare := [repr(places.ids[k]) for k in np.flatnonzero(kept & ~covered) if k not in far]:
            note(f"has no way to SEV {some(bare)}, which need no charge")

        def matrix(measure: Measure, own: Any) -> Floats | None:
            if measure.noun in read:
                return read[measure.noun].over(kept)
            return None if own is None else own[np.ix_(kept, kept)]

        km, minutes = matrix(DISTANCES, draft.distance_km), matrix(TIMES, draft.travel_min)
        if minutes is not None:
            together = places.at_one_spot(kept) if km is None else (km == 0) & (km.T == 0)
            _zero_within_spots(minutes, together)
        draft.distance_km = None if km is None else DistanceMatrix(km)
        draft.travel_min = None if minutes is None else TimeMatrix(minutes)
        draft.stations, draft.sevs = places.among(kept, Station), places.among(kept, Sev)
        draft.description, draft.streets = places.described(draft.description), None

    def routed(self, instance: Instance) -> Instance:
        """The instance on its map, and in its traffic."""
        if self.roads is not None:
            return self._on_map(instance)
        if self.traffic is None:
            return instance
        if instance.travel_min is None:
            raise InputError(
                "--traffic scales the times of --roads, --travel-times or a router's reply; "
                "without them, --set speed_kmh"
            )
        return instance.replace(travel_min=instance.travel_min.values * self.traffic)

    def _on_map(self, instance: Instance) -> Instance:
        from instances.readers.roads.osm.routing import on_roads

        instance = on_roads(instance, self.roads, self.traffic or 1.0, self.drop_unservable)
        km, minutes = self._saved
        # It was saved from this map, which is given again for its streets. Its traffic stays.
        if km == instance.distance_km and minutes is not None and self.traffic is None:
            return instance.replace(travel_min=minutes)
        if self._saved not in ((None, None), (instance.distance_km, instance.travel_min)):
            note(f"its distances and times replace those of {instance.name}", str(self.roads))
        return instance


def _refuse_stale(draft: Draft, read: dict[str, Given]) -> None:
    for measure, own, kind in (
        (DISTANCES, draft.distance_km, "distance"),
        (TIMES, draft.travel_min, "time"),
    ):
        if own is not None and measure.noun not in read:
            raise InputError(
                f"has its own {kind} matrix, which would not cover the places that the options "
                f"add or move; give {measure.option} or --roads as well"
            )


def _zero_within_spots(minutes: Floats, together: Bools) -> None:
    """The rules allow no time between places at one spot, though a router may count some."""
    times = minutes[together]
    if count := int(((times > 0) & (times < math.inf)).sum()):
        note(f"times between places at one spot are taken as 0, in {count:,} cells")
    minutes[together] = 0
