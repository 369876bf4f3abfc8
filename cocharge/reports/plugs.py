"""How many SEVs charge, and how many wait for their booking, for each station over time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from cocharge.reports.review import Review
from instances.plan import Trip


class Step(NamedTuple):
    """What holds from this minute until the next step's."""

    minute: float
    charging: int
    queueing: int


class StationLoad(NamedTuple):
    station: str
    plugs: int | None  # None where there is no limit
    transfers: int
    queue_min: float  # in all
    steps: list[Step]  # the last has nobody
    charge_kw: float | None
    price: float | None

    @property
    def peak(self) -> int:
        """The most that charge at once."""
        return max((step.charging for step in self.steps), default=0)

    @property
    def top(self) -> int:
        """What a chart must reach, with the queue drawn above those that charge."""
        present = max((step.charging + step.queueing for step in self.steps), default=0)
        return max(present, self.plugs or 0, 1)

    def outline(self, with_queue: bool) -> list[tuple[float, int]]:
        """(minute, SEVs) at each corner of the steps, from zero and back to it."""
        corners, level = [], 0
        for minute, charging, queueing in self.steps:
            corners += [(minute, level), (minute, level := charging + with_queue * queueing)]
        return corners


def station_loads(review: Review) -> list[StationLoad]:
    """Each station that takes a transfer or has a number of plugs, in the instance's order."""
    trips = defaultdict(list)
    for trip in review.plan.trips:
        trips[trip.station].append(trip)
    return [
        StationLoad(
            site.id, site.plugs, len(own), sum(trip.wait for trip in own), _steps(own),
            site.charge_kw, site.price,
        )
        for site in review.instance.stations
        if (own := trips[site.id]) or site.plugs is not None
    ]  # fmt: skip


def most_at_once(trips: Sequence[Trip]) -> int:
    """The most SEVs that charge together at any one station."""
    stations = {trip.station for trip in trips}
    steps = (_steps([trip for trip in trips if trip.station == name]) for name in stations)
    return max((step.charging for own in steps for step in own), default=0)


def _steps(trips: Sequence[Trip]) -> list[Step]:
    charging, queueing = Counter[float](), Counter[float]()  # the change at each moment
    for trip in trips:
        # Rounded, so that a booking does not overlap the one that it follows by float noise.
        ready, start, end = (round(at, 3) for at in (trip.start - trip.wait, trip.start, trip.end))
        queueing[ready] += 1
        queueing[start] -= 1
        charging[start] += 1
        charging[end] -= 1
    minutes = sorted(at for at in {*charging, *queueing} if charging[at] or queueing[at])
    counts = [accumulate([changes[at] for at in minutes]) for changes in (charging, queueing)]
    return [Step(*step) for step in zip(minutes, *counts, strict=True)]
