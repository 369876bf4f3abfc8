"""Transfers to stations, and the plugs that they hold."""

import math
from bisect import bisect_right
from collections import defaultdict

import numpy as np

from instances.checker.ledger import ROUNDING, SLACK, Ledger
from instances.instance import Instance, Sev, Station
from instances.plan import PlugUse, Transfer, Trip


def is_booked(instance: Instance, station: Station) -> bool:
    return station.plugs is not None or instance.parameters.drivers is not None


class Transferable:
    """The SEVs that have an allowed transfer, each taken alone."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        usable = [s for s in instance.stations if 0 not in (s.plugs, instance.parameters.drivers)]
        self.places = np.array([instance.station_number[s.id] for s in usable], dtype=int)
        self.opens, self.closes = np.array([instance.window(s) for s in usable]).reshape(-1, 2).T
        self.books = np.array([is_booked(instance, station) for station in usable], dtype=bool)
        self.kw = np.array([station.charge_kw or np.nan for station in usable])

    def __contains__(self, sev: Sev) -> bool:
        instance, rules = self.instance, self.instance.parameters
        here = instance.sev_number[sev.id]
        km, battery = instance.km(here, self.places), instance.battery_kwh(sev)
        used = rules.sev_kwh_per_km * np.where(np.isinf(km), 0.0, km)  # with no way, it is too late
        kwh = battery * (rules.target_soc - sev.soc) + used
        ready = np.maximum(sev.earliest + instance.minutes(here, self.places), self.opens)
        on_grid = rules.slot_min * np.ceil((ready - ROUNDING) / rules.slot_min)
        start = np.where(self.books, on_grid, ready)
        end = start + np.where(np.isnan(self.kw), rules.transfer_charge_min, 60 * kwh / self.kw)
        done = end + instance.minutes(self.places, here) if rules.transfer_return else end
        in_hours = (end if rules.leave_by_closing else start) <= self.closes + ROUNDING
        in_range = used <= battery * sev.soc + ROUNDING
        return bool((in_hours & in_range & (done <= rules.horizon_min + ROUNDING)).any())


def replay_transfer(ledger: Ledger, transfer: Transfer) -> Trip | None:
    """(14)–(16), priced by (5)–(7)."""
    instance, rules, sev = ledger.instance, ledger.rules, ledger.sevs[transfer.sev]
    here, there = instance.sev_number[sev.id], instance.point_number[transfer.station]
    if transfer.station in instance.depot_number:
        message = f"SEV {sev.id!r} goes to {instance.place_name(there)}, which takes none"
        ledger.broken("transfer-to-depot", message)
        return None
    who, station = (
        f"SEV {sev.id!r} to station {transfer.station!r}",
        ledger.stations[transfer.station],
    )
    legs = ledger.drive(f"SEV {sev.id!r}", [here, there, here][: 2 + rules.transfer_return])
    (out, out_min), (back, back_min) = legs[0], legs[1] if rules.transfer_return else (0.0, 0.0)
    opens, closes = instance.window(station)
    leave, must_leave = instance.window(sev)
    start = ready = max(leave + out_min, opens)
    if is_booked(instance, station):
        start = _booked_start(ledger, who, transfer.start, ready)
        leave = max(leave, min(must_leave, start - out_min))
    used, held = rules.sev_kwh_per_km * out, instance.battery_kwh(sev) * sev.soc
    kwh, power = ledger.need(sev) + used, station.charge_kw
    end = start + (rules.transfer_charge_min if power is None else 60 * kwh / power)
    done = end + back_min

    if used > held + SLACK:
        ledger.broken("transfer-range", f"{who} takes {used:.4f} kWh, but it has {held:.4f}")
    if start > closes + SLACK:
        ledger.broken("station-hours", f"{who} starts at {start:.4f}, after {closes:g}")
    elif rules.leave_by_closing and end > closes + SLACK:
        ledger.broken("station-hours", f"{who} charges until {end:.4f}, after {closes:g}")
    if done > rules.horizon_min + SLACK:
        ledger.broken("horizon", f"{who} ends at {done:.4f}, after {rules.horizon_min:g}")

    wait = max(0.0, start - ready)
    price = rules.station_price if station.price is None else station.price
    costs = {
        "transfer_fees": rules.transfer_cost,
        "transfer_distance": rules.transfer_cost_per_km * (out + back),
        "transfer_energy": price * kwh,
        "queue": rules.queue_cost_per_h / 60 * wait,
    }
    for component, cost in costs.items():
        ledger.costs[component] += cost
    return Trip(
        sev=sev.id, station=station.id, km=out + back, leave=leave, arrive=leave + out_min,
        start=start, end=end, back=done if rules.transfer_return else None, kwh=kwh,
        cost=sum(costs.values()), wait=wait,
    )  # fmt: skip


def _booked_start(ledger: Ledger, who: str, start: float | None, ready: float) -> float:
    """A booking lies on the grid, once the SEV is there and the station is open."""
    slot = ledger.rules.slot_min
    if start is None:
        scarce = "the station's plugs" if ledger.rules.drivers is None else "a driver"
        ledger.broken("booking", f"{who} has no start, but {scarce} must be booked")
        return slot * math.ceil((ready - ROUNDING) / slot)
    if abs(off_grid := math.remainder(start, slot)) > SLACK:
        ledger.broken("booking", f"{who} starts at {start:.4f}, not a multiple of {slot:g}")
    else:
        start -= off_grid
    if start < ready - SLACK:
        ledger.broken("booking", f"{who} starts at {start:.4f}, but is ready at {ready:.4f}")
    return start


def check_plugs(ledger: Ledger, trips: list[Trip]) -> tuple[PlugUse, ...]:
    """No station has more plugs held than it has. The count can rise only as a booking starts."""
    at_station = defaultdict(list)
    for trip in trips:
        at_station[trip.station].append(trip)
    uses = []
    for station in ledger.instance.stations:
        if station.plugs is None:
            continue
        booked, who = at_station[station.id], f"station {station.id!r}"
        starts, ends = sorted(t.start for t in booked), sorted(t.end for t in booked)
        held = {at: bisect_right(starts, at) - bisect_right(ends, at + SLACK) for at in starts}
        peak = max([0, *held.values()])
        if station.plugs == 0 and booked:
            ledger.broken("plugs", f"{who} has 0 plugs, but takes SEV {booked[0].sev!r}")
        elif peak > station.plugs:
            at = max(held, key=held.__getitem__)
            ledger.broken(
                "plugs", f"{who} charges {peak} SEVs at minute {at:g}; plugs is {station.plugs}"
            )
        uses.append(
            PlugUse(station=station.id, plugs=station.plugs, transfers=len(booked), peak=peak)
        )
    return tuple(uses)
