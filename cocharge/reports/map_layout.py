"""What the map shows, in pixels. The page and the figure both draw from this."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cocharge.reports.canvas import Canvas
from cocharge.reports.lines import along, joined, length, thinned
from cocharge.reports.markers import MARKER_NAMES, Kind, Marker, place_labels
from cocharge.reports.review import Review, counted
from cocharge.reports.street_map import street_layers
from cocharge.reports.style import shortened
from cocharge.reports.ways import Leg, Ways
from instances.clock import show_time
from instances.distances import Floats
from instances.plan import Stop
from instances.plan.text import printable

LABELLED_SEVS = 120  # past this, labels and arrows would hide the routes
_UNSEEN_BEND = 0.04  # pixels, which stay unseen until the map is zoomed far in


class MapLayout:
    """`routes` has a line for each leg of each MCV, and `transfers` one for each drive."""

    def __init__(self, review: Review) -> None:
        self.review, instance, ways = review, review.instance, Ways(review)
        self.canvas = Canvas(instance, ways.streets.values())
        self.crowded = len(instance.planned) + len(instance.stations) > LABELLED_SEVS
        bends = thinned([self.canvas.project(way) for way in ways.streets.values()], _UNSEEN_BEND)
        streets = dict(zip(ways.streets, bends, strict=True))

        def line(leg: Leg) -> Floats:
            return streets[leg] if streets else self.canvas.pixels[list(leg)]

        self.routes = {mcv: [line(leg) for leg in legs] for mcv, legs in ways.routes.items()}
        self.transfers = [line(legs[0]) for legs in ways.transfers]
        # A drive back over the same line would fill the gaps between its dots.
        self.transfers += [
            line(back)
            for out, *rest in ways.transfers
            for back in rest
            if streets and not math.isclose(length(line(out)), length(line(back)), abs_tol=0.5)
        ]
        self.street_map = street_layers(instance.streets, self.canvas) if instance.streets else []
        self.markers = [*self._fixed_places(), *self._visits(), *self._other_sevs()]
        self._fan_out()
        self._place_labels()

    @property
    def kinds(self) -> list[Kind]:
        """The kinds of marker that the legend has to explain."""
        present = {marker.kind for marker in self.markers}
        return [kind for kind in MARKER_NAMES if kind in present]

    def arrows(self, mcv: int) -> Iterator[tuple[float, float, float]]:
        """A point on each leg that is long enough, and the leg's heading in degrees."""
        for leg in self.routes[mcv]:
            if (pixels := length(leg)) > 36:
                # Off the middle, so that the way out and the way back each show their own.
                tail, (x, y), tip = along(leg, [0.56 * pixels + step for step in (-6, 0, 6)])
                dx, dy = tip - tail
                yield x, y, math.degrees(math.atan2(dy, dx))

    def dots(self) -> dict[tuple[Kind, int | None], list[Floats]]:
        """The SEVs' positions by kind and route, for a map too large for a marker each."""
        dots: dict[tuple[Kind, int | None], list[Floats]] = defaultdict(list)
        for marker in self.markers:
            if not marker.is_landmark:
                kind = "served" if marker.kind == "group" else marker.kind
                dots[kind, marker.mcv].append(np.array([[marker.x, marker.y]]))
        return dots

    def own_pixels(self, place: int) -> Floats:
        own = self.review.position(place)
        if own is self.review.instance.places[place]:
            return self.canvas.pixels[place]
        return self.canvas.project(np.array([[getattr(own, axis) for axis in own.axes]]))[0]

    def tethers(self) -> tuple[list[Floats], list[Floats]]:
        """A line from its spot to where each merged SEV stands, and a dot there."""
        moved = [place for place, details in self.review.details.items() if details.position]
        lines = [np.array([self.canvas.pixels[place], self.own_pixels(place)]) for place in moved]
        return lines, [line[1:] for line in lines]

    def _marker(
        self, kind: Kind, place: int, label: str, tip: str, mcv: int | None = None, count: int = 1
    ) -> Marker:
        radius = {"depot": 10, "station": 7, "group": 8.5, "charged": 2.5}.get(kind, 5)
        radius *= 0.62 if self.crowded and kind not in ("depot", "station") else 1
        x, y = self.canvas.pixels[place]
        return Marker(kind, x, y, printable(label), printable(tip), mcv, count, radius)

    def _fixed_places(self) -> Iterator[Marker]:
        instance, plan = self.review.instance, self.review.plan
        departures = Counter(stop.id for stop in plan.stops if stop.kind == "depart")
        for name, place in instance.depot_number.items():
            tip = f"Depot{f' {name}' if place else ''}; MCVs: {departures[name]}"
            yield self._marker("depot", place, self.review.short(name, 14), tip)
        recharges = Counter(stop.id for stop in plan.stops if stop.kind == "recharge")
        arrivals = Counter(trip.station for trip in plan.trips)
        for site in instance.stations:
            plugs = "" if site.plugs is None else f", {counted(site.plugs, 'plug')}"
            tip = f"transfers: {arrivals[site.id]}, MCV recharges: {recharges[site.id]}"
            place, label = instance.station_number[site.id], self.review.short(site.id, 14)
            yield self._marker("station", place, label, f"Station {site.id}{plugs}; {tip}")

    def _visits(self) -> Iterator[Marker]:
        instance = self.review.instance
        for mcv, stops in self.review.routes.items():
            for group in parallel_groups(stops):
                ids = [stop.id for stop in group]
                label = ",".join(self.review.short(name, 12) for name in ids)
                start = show_time(group[0].start, instance.start_time)
                tip = f"{self.review.mcv_name(mcv)} at {start}: SEV {', '.join(ids)}"
                place = instance.sev_number[ids[0]]
                if len(ids) == 1:
                    yield self._marker("served", place, label, tip, mcv)
                else:
                    label = f"({shortened(label, 26)})"
                    yield self._marker("group", place, label, f"{tip} in parallel", mcv, len(ids))

    def _other_sevs(self) -> Iterator[Marker]:
        instance, plan = self.review.instance, self.review.plan
        trips, skips = {trip.sev: trip for trip in plan.trips}, {s.sev: s for s in plan.skips}
        routed = {stop.id for stop in plan.stops if stop.kind == "service"}
        for sev in instance.sevs:
            place, label = instance.sev_number[sev.id], self.review.short(sev.id, 12)
            who = f"SEV {sev.id} ({sev.soc:.0%})"
            if trip := trips.get(sev.id):
                tip = f"{who} goes to station {trip.station}"
                tip += f", and queues for {trip.wait:.0f} min" if trip.wait >= 0.5 else ""
                yield self._marker("transferred", place, label, tip, 0)
            elif sev.id in routed:
                continue
            elif skip := skips.get(sev.id):
                tip = f"{who} is left uncharged, at a cost of {skip.cost:,.2f}"
                yield self._marker("skipped", place, label, tip)
            elif sev.soc < instance.parameters.soc_threshold:
                yield self._marker("unserved", place, label, f"{who} is not served")
            else:
                yield self._marker("charged", place, "", f"{who} needs no charge")

    def _fan_out(self) -> None:
        def spot(marker: Marker) -> tuple[int, int]:
            return round(marker.x * 10), round(marker.y * 10)

        shown = sorted((m for m in self.markers if m.kind != "charged"), key=spot)
        for _, together in groupby(shown, spot):
            first, *others = together
            for k, marker in enumerate(others):
                reach = (first.radius + marker.radius) * (1 + 0.6 * min(k // 6, 2))
                angle = math.radians(60 * k + 30 * (k // 6) + 30)
                marker.shift = (reach * math.cos(angle), reach * math.sin(angle))

    def _place_labels(self) -> None:
        """Show the labels that fit. The rest show with their route, so avoid only its others."""
        labelled = [marker for marker in self.markers if marker.label]
        if self.crowded:
            depots = [marker for marker in labelled if marker.kind == "depot"]
            place_labels(depots, self.canvas.width, only_if_clear=True)
        else:
            lines = [*map(joined, self.routes.values()), *self.transfers]
            place_labels(labelled, self.canvas.width, lines, only_if_clear=True)
        routes = defaultdict(list)
        for marker in labelled:
            routes[marker.mcv].append(marker)
        for markers in routes.values():
            for first in range(0, len(markers), LABELLED_SEVS):
                place_labels(markers[first : first + LABELLED_SEVS], self.canvas.width)


def parallel_groups(stops: list[Stop]) -> list[list[Stop]]:
    """A route's services, with those that run in parallel together."""
    groups: list[list[Stop]] = []
    for stop in stops:
        if stop.place == 1:
            groups.append([stop])
        elif stop.place > 1:
            groups[-1].append(stop)
    return groups
