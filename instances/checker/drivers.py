"""The people who drive the transfers: how many are needed at once, and who takes which drive."""

import math
from heapq import heappop, heappush
from typing import NamedTuple

from instances.checker.ledger import SLACK, Ledger
from instances.plan import Trip


class _Job(NamedTuple):
    """Slots in a row for which one transfer holds a driver."""

    first: int
    after: int  # the first slot in which the driver is free again
    trip: int
    ways: tuple[str, ...]  # the fields of the trip that name this driver


def check_drivers(ledger: Ledger, trips: list[Trip]) -> tuple[list[Trip], int | None]:
    """The trips, with their drivers where those are limited, and the most held in any slot.

    Jobs are handed out as they begin, each to the free driver with the lowest number. A new driver
    is called only when all the others are held in that slot, so the last one's number is the peak.
    """
    if not trips:
        return trips, None
    rules = ledger.rules
    jobs = sorted(job for k, trip in enumerate(trips) for job in _jobs(ledger, k, trip))
    named: list[dict[str, int]] = [{} for _ in trips]
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    peak = peak_slot = 0
    for job in jobs:
        driver = 1  # for a drive of no length, which holds nobody
        if job.after > job.first:
            while busy and busy[0][0] <= job.first:
                heappush(free, heappop(busy)[1])
            if not free:
                peak, peak_slot = peak + 1, job.first
            driver = heappop(free) if free else peak
            heappush(busy, (job.after, driver))
        named[job.trip].update(dict.fromkeys(job.ways, driver))

    if rules.drivers is None:
        return trips, peak
    if rules.drivers == 0:
        ledger.broken("drivers", f"SEV {trips[0].sev!r} is transferred, but drivers is 0")
    elif peak > rules.drivers:
        slot = f"the slot from minute {peak_slot * rules.slot_min:g}"
        ledger.broken("drivers", f"{peak} drivers are held in {slot}; drivers is {rules.drivers}")
    return [trip.replace(**own) for trip, own in zip(trips, named, strict=True)], peak


def _jobs(ledger: Ledger, number: int, trip: Trip) -> list[_Job]:
    """A job for each way. Ways that share a slot hold one driver in it, and so are one job."""
    rules = ledger.rules

    def job(way: str, leave: float, arrive: float) -> _Job:
        begin, end = max(0.0, leave - rules.driver_access_min) + SLACK, arrive - SLACK
        first = math.floor(begin / rules.slot_min)
        after = math.ceil(end / rules.slot_min) if end > begin else first
        return _Job(first, after, number, (way,))

    there = job("driver", trip.leave, trip.arrive)
    if trip.back is None:
        return [there]
    back = job("driver_back", trip.end, trip.back)
    if there.first < there.after > back.first < back.after:
        return [there._replace(after=max(there.after, back.after), ways=there.ways + back.ways)]
    return [there, back]
