"""What a timeline shows, in minutes. The page and the figure both draw from this."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Literal, NamedTuple

from cocharge.reports.review import Review
from cocharge.reports.ways import place_number
from instances.instance import Instance, Site
from instances.plan import Stop, Trip

Activity = Literal["window", "drive", "wait", "queue", "service", "recharge", "late"]

ACTIVITY_NAMES: dict[Activity, str] = {
    "window": "time window",
    "drive": "driving",
    "wait": "waiting",
    "queue": "queueing for a booking",
    "service": "charging an SEV",
    "recharge": "MCV recharging",
    "late": "late",
}
# Each bar's top and height, as shares of a row. Lateness runs above the work that it overlaps.
BAR_SHAPES: dict[Activity, tuple[float, float]] = {
    "window": (0.06, 0.88),
    "drive": (0.45, 0.1),
    "wait": (0.32, 0.36),
    "queue": (0.32, 0.36),
    "service": (0.22, 0.56),
    "recharge": (0.22, 0.56),
    "late": (0.04, 0.2),
}
_VISIBLE_MIN = 0.05


class Bar(NamedTuple):
    activity: Activity
    start: float
    end: float


class Row(NamedTuple):
    label: str
    mcv: int  # 0 for a transfer
    bars: list[Bar]


def time_span(review: Review) -> tuple[float, float]:
    """The whole cycle, unless the plan runs outside it or uses only a small part of it."""
    plan, horizon = review.plan, review.instance.parameters.horizon_min
    times = [time for stop in plan.stops for time in (stop.arrive, stop.start, stop.end)]
    times += [trip.back or trip.end for trip in plan.trips]
    last = max(times, default=horizon)
    return min([0.0, *times]), max(last, min(horizon, 2 * last), 1.0)


def stop_name(review: Review, stop: Stop, length: int = 1000, car: str = "SEV") -> str:
    """Such as "station F1". An id such as "CAR 7" says itself what it is."""
    kind = "depot" if stop.id in review.instance.depot_number else "station"
    kind = car if stop.kind == "service" else kind
    if re.match(rf"{kind}(?![a-z])", stop.id, re.IGNORECASE):
        return review.short(stop.id, length)
    return f"{kind} {review.short(stop.id, length - len(kind) - 1)}"


def stop_window(instance: Instance, stop: Stop) -> tuple[float, float] | None:
    """An SEV's window, a station's hours, or the shift of a type that has one."""
    if stop.kind in ("depart", "return"):
        whole_cycle = (0, instance.parameters.horizon_min)
        shifts = ((kind.earliest, kind.latest) for kind in instance.fleet if kind.id == stop.type)
        return next((shift for shift in shifts if shift != whole_cycle), None)
    place = instance.places[place_number(instance, stop)]
    return instance.window(place) if isinstance(place, Site) else None


def _with_free_time(stops: list[Stop]) -> Iterator[tuple[float, Stop]]:
    """Each stop after the first, with the time when all the services before it have ended."""
    return zip(accumulate((stop.end for stop in stops), max), stops[1:], strict=False)


def departures(stops: list[Stop]) -> list[float | None]:
    """When the MCV leaves each stop; None if the next SEV joins its group, and at the end."""
    return [None if stop.place > 1 else free for free, stop in _with_free_time(stops)] + [None]


def stop_rows(review: Review, stops: list[Stop], car: str = "SEV") -> list[Row]:
    """A row for each stop of one route, with the drive that leads to it."""
    rows = []
    for free, stop in _with_free_time(stops):
        window = stop_window(review.instance, stop)
        bars = [Bar("window", *window)] if window else []
        bars += _visible(
            Bar("drive", free, stop.arrive),
            Bar("wait", stop.arrive, stop.start),
            Bar("late", stop.start - stop.late, stop.start),
        )
        if stop.kind in ("service", "recharge"):
            bars.append(Bar(stop.kind, stop.start, stop.end))
        label = ("+ " if stop.place > 1 else "") + stop_name(review, stop, 18, car)
        rows.append(Row(label, stop.mcv, bars))
    return rows


def route_row(review: Review, mcv: int) -> Row:
    """A whole route on one row, which leaves room for no window but its shift."""
    instance, stops = review.instance, review.routes[mcv]
    shift = stop_window(instance, stops[0])
    bars = [Bar("window", *shift)] if shift else []
    bars += [b for row in stop_rows(review, stops) for b in row.bars if b.activity != "window"]
    return Row(review.mcv_name(mcv, 9), mcv, bars)


def transfer_row(review: Review, trip: Trip) -> Row:
    """An SEV waits for its booking where it is parked, and at the station only if it must."""
    at_station = min(trip.wait, trip.start - trip.arrive)
    bars = _visible(
        Bar("queue", trip.leave - (trip.wait - at_station), trip.leave),
        Bar("drive", trip.leave, trip.arrive),
        Bar("wait", trip.arrive, trip.start - trip.wait),
        Bar("queue", trip.start - at_station, trip.start),
        Bar("drive", trip.end, trip.back or trip.end),
    )
    label = f"{review.short(trip.sev, 9)} → {review.short(trip.station, 8)}"
    return Row(label, 0, [*bars, Bar("service", trip.start, trip.end)])


def _visible(*bars: Bar) -> list[Bar]:
    return [bar for bar in bars if bar.end - bar.start >= _VISIBLE_MIN]


def battery_curve(stops: list[Stop]) -> list[tuple[float, float]]:
    """(minute, kWh) along a route. Energy flows evenly, and parallel flows add up."""
    jumps: dict[float, float] = defaultdict(float)
    rates: dict[float, float] = defaultdict(float)
    for last, (free, stop) in zip(stops, _with_free_time(stops), strict=False):
        gained = -stop.kwh if stop.kind == "service" else stop.kwh
        driven = stop.level_kwh - gained - last.level_kwh
        flows = [(stop.start, stop.end, gained)] + [(free, stop.arrive, driven)] * (stop.km > 0)
        for start, end, kwh in flows:
            if end - start < 1e-6:
                jumps[start] += kwh
            else:
                rates[start] += kwh / (end - start)
                rates[end] -= kwh / (end - start)
    curve, rate = [(stops[0].end, stops[0].level_kwh)], 0.0
    for time in sorted(jumps.keys() | rates.keys()):
        then, level = curve[-1]
        level += rate * (time - then)
        curve.append((time, level))
        if jumps[time]:
            curve.append((time, level + jumps[time]))
        rate += rates[time]
    return curve
