"""Each driver's own drives, where the people who drive transfers are limited."""

from collections import defaultdict
from typing import NamedTuple

from cocharge.reports.review import Review


class Drive(NamedTuple):
    """One way of a transfer."""

    sev: str
    way: str  # "there" or "back"
    station: str
    km: float
    leave: float
    arrive: float
    start: float  # of charging
    end: float


def drives_by_driver(review: Review) -> dict[int, list[Drive]]:
    """By the driver's number, in the order of the day. Empty where there is no limit."""
    instance, drives = review.instance, defaultdict(list)
    for trip in review.trips:
        if trip.driver is None:
            continue
        here, there = instance.sev_number[trip.sev], instance.station_number[trip.station]
        km = min(trip.km, float(instance.km(here, there)))  # a plan may lack a way, and be invalid
        out = Drive(
            trip.sev, "there", trip.station, km, trip.leave, trip.arrive, trip.start, trip.end
        )
        drives[trip.driver].append(out)
        if trip.driver_back is not None and trip.back is not None:
            back = out._replace(way="back", km=trip.km - km, leave=trip.end, arrive=trip.back)
            drives[trip.driver_back].append(back)
    return {n: sorted(drives[n], key=lambda drive: drive.leave) for n in sorted(drives)}
