"""The SEVs and stations at the moment of the cut."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cocharge.replanning.events import Events
from cocharge.replanning.vans import NEW
from instances.distances import euclidean_km, haversine_km
from instances.instance import Instance, Place, Sev, Station
from instances.notes import note
from instances.plan import Trip
from instances.plan.text import listed
from instances.readers.roads.coverage import MOVED_KM


@dataclass
class Cars:
    left: list[tuple[Sev, int]] = field(default_factory=list)  # each with its old row
    done: dict[str, float] = field(default_factory=dict)  # the minute at which each is, or will be
    spent: float = 0.0


def position(place: Place) -> dict[str, float]:
    return {axis: getattr(place, axis) for axis in place.axes}


def gone_or_moved(instance: Instance, events: Events) -> set[str]:
    """Those that the export lacks, or shows farther off than a fix of the position drifts."""
    if events.cars is None:
        return set()
    fresh = {car.id: [*position(car).values()] for car in events.cars}
    measure = haversine_km if instance.is_geographic else euclidean_km
    was = instance.coordinates
    return {
        sev
        for sev, row in instance.sev_number.items()
        if sev not in fresh or (fresh[sev] and measure(was[row], np.array(fresh[sev])) > MOVED_KM)
    }


def cars_at(
    instance: Instance,
    trips: Mapping[str, Trip],
    served: Mapping[str, float],
    events: Events,
    gone: set[str],
) -> Cars:
    """The plan speaks for an SEV that is being charged or driven, and an export for all others."""
    rules, now, cars = instance.parameters, events.now, Cars(done=dict(served))
    waiting: dict[str, tuple[Sev, int]] = {}
    fresh = {car.id: car for car in events.cars or ()}
    for sev in instance.sevs:
        row, trip = instance.sev_number[sev.id], trips.get(sev.id)
        if trip is None or (trip.leave >= now and not sev.booked):
            if sev.id not in served:
                waiting[sev.id] = sev, row
            if trip is not None:  # from here on, the wait for its booking counts from now
                waited = now + trip.arrive - trip.leave - (trip.start - trip.wait)
                cars.spent += rules.queue_cost_per_h / 60 * min(max(0.0, waited), trip.wait)
        elif trip.station in events.closed and trip.start >= now:
            cars.left.append(_turned_away(instance, sev, trip))
            out_km = float(instance.km(row, instance.station_number[trip.station]))
            cars.spent += rules.transfer_cost + rules.transfer_cost_per_km * out_km
        elif _holds_something(instance, trip, events):
            # `now_min` does not apply to a booking, so the window must say when it could leave.
            earliest = sev.earliest if sev.booked else max(sev.earliest, rules.now_min)
            latest = None if sev.latest is None else max(sev.latest, earliest)
            booking = {"station": trip.station, "start": trip.start}
            cars.left.append((sev.replace(earliest=earliest, latest=latest, booked=booking), row))
        else:
            cars.done[sev.id] = trip.back or trip.end
            cars.spent += trip.cost
    if events.cars is None:
        cars.left += waiting.values()
        return cars

    busy = {sev.id for sev, _ in cars.left} | {k for k, end in cars.done.items() if end > now}
    for car in (car for car in fresh.values() if car.id not in busy):
        if car.id in waiting:
            sev, row = waiting[car.id]
            news = car.model_dump(exclude_defaults=True)
            if {"earliest", "latest"} & news.keys():
                news |= {"earliest": car.earliest, "latest": car.latest}
            news |= {} if car.id in gone else position(sev)
            car, row = sev.replace(**news), NEW if car.id in gone else row
        else:
            row = NEW if car.id in gone else instance.sev_number.get(car.id, NEW)
        if car.soc < rules.soc_threshold:
            cars.left.append((car, row))
    if again := [sev.id for sev, _ in cars.left if sev.id in cars.done]:
        note(f"should be charged by now, but low in the export, so planned again: {listed(again)}")
        cars.done = {sev: end for sev, end in cars.done.items() if sev not in again}
    return cars


def _holds_something(instance: Instance, trip: Trip, events: Events) -> bool:
    """Whether it is under way, or holds a driver in a slot that a new transfer could need."""
    rules, end = instance.parameters, trip.back or trip.end
    if trip.station in events.closed and rules.leave_by_closing:
        return False  # no closing time would both let it finish and keep others out
    if rules.drivers is not None:
        end = rules.slot_min * math.ceil(end / rules.slot_min) + rules.driver_access_min
    return end > events.now


def _turned_away(instance: Instance, sev: Sev, trip: Trip) -> tuple[Sev, int]:
    """It stands at the closed station, with what the drive has left it."""
    row = instance.station_number[trip.station]
    used = instance.parameters.sev_kwh_per_km * instance.km(instance.sev_number[sev.id], row)
    soc = max(0.0, sev.soc - float(used) / (instance.battery_kwh(sev) or 1.0))
    there = position(instance.places[row])
    return sev.replace(soc=soc, earliest=trip.arrive, latest=None, booked=None, **there), row


def stations_at(instance: Instance, cars: Cars, events: Events) -> list[Station]:
    """A closed station stays only for the SEVs that charge there, with its hours over."""
    last_start: dict[str, float] = {}
    for booking in (sev.booked for sev, _ in cars.left if sev.booked):
        last_start[booking.station] = max(booking.start, last_start.get(booking.station, 0.0))
    return [
        station.replace(latest=last_start[station.id]) if station.id in events.closed else station
        for station in instance.stations
        if station.id not in events.closed or station.id in last_start
    ]
