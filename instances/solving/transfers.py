"""Which transfers the rules allow, what they cost, and which are worth booking."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from instances.distances import Bools, Floats, Ints
from instances.limits import MAX_MAGNITUDE
from instances.parameters import Parameters
from instances.solving.arrays import ROUNDING, Arrays
from instances.solving.bookings import DRIVERS, Booked, Bookings, Drives, longest_wait
from instances.solving.queues import moved_up

MayGo = Callable[[int], Bools | bool]  # from a station to the SEVs that it is open to


class TransferOptions(NamedTuple):
    """Every SEV's transfer to one station, taken alone and started as soon as it can be."""

    used: Floats  # kWh on the way there
    start: Floats  # of charging; on the grid where it is a booking
    last_start: Floats  # that the station's hours allow, or a booking that is under way
    charge_min: Floats  # D
    done: Floats  # with charging and any drive back
    cost: Floats


def transfer_options(arrays: Arrays, station: int) -> TransferOptions:
    rules = arrays.parameters
    out, out_min = arrays.legs(arrays.place, station)
    back, back_min = arrays.legs(station, arrays.place) if rules.transfer_return else (0.0, 0.0)
    used, price = rules.sev_kwh_per_km * out, arrays.instance.stations[station - 1].price
    charge_min = _charge_min(arrays, station, arrays.need + used)
    last_start = arrays.closes[station] - rules.leave_by_closing * charge_min
    start = ready = np.maximum(arrays.leaves_from + out_min, arrays.opens[station])
    if arrays.is_booked(station):
        start = rules.slot_min * np.ceil((ready - ROUNDING) / rules.slot_min) + 0.0
    if arrays.is_under_way.any():
        is_here = arrays.booked_station == station
        if arrays.is_booked(station):
            on_the_grid = rules.slot_min * np.rint(arrays.booked_start / rules.slot_min)
            start = np.where(is_here, on_the_grid, start)
        last_start = np.where(arrays.is_under_way, np.where(is_here, start, -1.0), last_start)
    cost = (
        rules.transfer_cost
        + rules.transfer_cost_per_km * (out + back)
        + (rules.station_price if price is None else price) * (arrays.need + used)
        + rules.queue_cost_per_h / 60 * np.maximum(0.0, start - ready)
    )
    return TransferOptions(used, start, last_start, charge_min, start + charge_min + back_min, cost)


def _charge_min(arrays: Arrays, station: Ints | int, kwh: Floats) -> Floats:
    stations = arrays.instance.stations
    if isinstance(station, np.ndarray):
        kw = np.array([each.charge_kw or np.nan for each in stations])[station - 1]
    else:
        kw = np.array(stations[station - 1].charge_kw or np.nan)
    return np.where(np.isnan(kw), arrays.parameters.transfer_charge_min, 60 * kwh / kw)


def allowed_transfers(arrays: Arrays, station: int, options: TransferOptions) -> Bools:
    """(14)–(16), whatever the SEV's mode. `Instance` has checked those that are under way."""
    return (arrays.booked_station == station) | (
        (options.used <= arrays.charge + ROUNDING)
        & (options.start <= options.last_start + ROUNDING)
        & (options.done <= arrays.parameters.horizon_min + ROUNDING)
        & (arrays.plugs(station) != 0 and arrays.parameters.drivers != 0)
    )


def cheapest_transfers(
    arrays: Arrays, stations: Iterable[int], may_go: MayGo = lambda _: True
) -> tuple[Floats, Ints]:
    """Each SEV's cost and station, taken alone: inf and -1 where it has none."""
    best, where = np.full(arrays.size, np.inf), np.full(arrays.size, -1)
    for station in stations:
        options = transfer_options(arrays, station)
        allowed = may_go(station) & allowed_transfers(arrays, station, options)
        better = allowed & (options.cost < best)
        best[better], where[better] = options.cost[better], station
    return best, where


def slot_ranges(
    arrays: Arrays, station: int, options: TransferOptions, sevs: Ints
) -> tuple[Ints, Ints]:
    """The first slot of each of `sevs`, and the last that it could need with them as rivals."""
    rules, start = arrays.parameters, options.start[sevs]
    spare_min = np.minimum(options.last_start[sevs] - start, rules.horizon_min - options.done[sevs])
    later = np.floor((spare_min + ROUNDING) / rules.slot_min).clip(0)
    if rules.drivers is None:
        held = _slots_until(options.charge_min[sevs].max(initial=0), rules.slot_min)
        rivals = np.array(max(0, len(sevs) - 1))
        later = np.minimum(later, longest_wait(rivals, arrays.plugs(station) or 1, held))
    first = np.rint(start / rules.slot_min)
    return first.astype(np.int64), (first + later).astype(np.int64)


def _slots_until(minutes: Any, slot_min: float) -> Any:
    """The first slot that starts at or after `minutes`, allowing for rounding."""
    return np.ceil((np.minimum(minutes, MAX_MAGNITUDE) - ROUNDING) / slot_min).astype(np.int64)


def _capacity(arrays: Arrays) -> Ints:
    """By resource. A station that is booked only for the drivers' sake has a plug for everyone."""
    capacity = np.zeros(len(arrays.point_ids), dtype=np.int64)
    for station in filter(arrays.is_booked, arrays.stations.tolist()):
        capacity[station] = arrays.size if (plugs := arrays.plugs(station)) is None else plugs
    capacity[DRIVERS] = arrays.parameters.drivers or 0
    return capacity


def bookings_of(
    arrays: Arrays, sev: Ints, at: Ints, first: Ints, last: Ints, cost: Floats
) -> Bookings:
    """These rows, with what each holds."""
    rules, place = arrays.parameters, arrays.place[sev]
    charge_min, drives = np.full(len(sev), rules.transfer_charge_min), None
    has_power = any(station.charge_kw is not None for station in arrays.instance.stations)
    if has_power or rules.drivers is not None:
        km, out_min = arrays.legs(place, at)
        charge_min = _charge_min(arrays, at, arrays.need[sev] + rules.sev_kwh_per_km * km)
    if rules.drivers is not None:
        back_min = arrays.legs(at, place)[1] if rules.transfer_return else None
        leaves_by = np.maximum(arrays.leaves_from, arrays.latest)[sev]
        drives = _drives(rules, leaves_by, out_min, charge_min, back_min)
    slot_cost = rules.queue_cost_per_h / 60 * rules.slot_min
    held_slots = _slots_until(charge_min, rules.slot_min).clip(0)
    return Bookings(sev, at, first, last, cost, slot_cost, held_slots, drives, _capacity(arrays))


def _drives(
    rules: Parameters,
    leaves_by: Floats,
    out_min: Floats,
    charge_min: Floats,
    back_min: Floats | None,
) -> Drives:
    """The way there takes a driver over [L − A, L + t), the way back over [s + D − A, s + D + t).

    The SEV leaves at L = s − t, or at `leaves_by` if that is sooner. A way of no length takes none.
    """
    access, slot_min = rules.driver_access_min, rules.slot_min

    def slot_of(minutes: Floats) -> Ints:
        return -_slots_until(-minutes, slot_min)

    has_out = access + out_min > ROUNDING
    out_ends_by = has_out * _slots_until(leaves_by + out_min, slot_min)
    has_back = back_min is not None and access + back_min > ROUNDING
    back_ends = _slots_until(charge_min + (0.0 if back_min is None else back_min), slot_min)
    return Drives(
        out_lead=_slots_until(access + out_min, slot_min),
        out_begins_by=slot_of(leaves_by - access),
        out_ends_by=out_ends_by,
        back_begins=has_back * slot_of(charge_min - access),
        back_ends=has_back * back_ends,
    )


def useful_bookings(arrays: Arrays, may_go: MayGo, fallback: Floats) -> Bookings:
    """Those that an optimal plan may need: allowed, and cheaper than what the SEV is sure of."""
    capacity, has_drivers = _capacity(arrays), arrays.parameters.drivers is not None
    stations = arrays.stations[capacity[arrays.stations] > 0]
    cost, at, first, last = _choices(arrays, stations, may_go, fallback)
    needed = np.isfinite(cost)

    # An SEV's cheapest stations may have more plugs together than it has rivals. Unless it may
    # lack a driver, it is then sure of its first slot at one of them, and needs nothing dearer.
    rivals, own = needed.any(axis=1).sum() - 1, capacity[at] * needed
    sure_of = fallback
    if not has_drivers and (own.sum(axis=1) > rivals).any():
        so_far = own.cumsum(axis=1)
        needed &= so_far - own <= rivals
        enough = needed & (so_far > rivals)
        sure_of = np.minimum(fallback, cost.min(axis=1, where=enough, initial=np.inf))

    sev = np.repeat(np.arange(arrays.size), needed.sum(axis=1))
    cost, at, first, last = cost[needed], at[needed], first[needed], last[needed]
    bookings = bookings_of(arrays, sev, at, first, last, cost)
    if not has_drivers:
        others, longest = np.bincount(at, minlength=len(capacity)) - 1, np.zeros_like(capacity)
        np.maximum.at(longest, at, bookings.held_slots)
        last = np.minimum(last, first + longest_wait(others, capacity.clip(1), longest)[at])
    if bookings.slot_cost > 0:
        affordable = np.minimum(last - first, (sure_of[sev] - cost) / bookings.slot_cost)
        last = first + affordable.astype(np.int64)
    return replace(bookings, last_slot=last)


def without_idle_waits(arrays: Arrays, booked: Booked) -> Booked:
    """The same queues, with each SEV in the first slot that has a plug and a driver for it."""
    sev = np.array(sorted(booked), dtype=np.int64)
    at, slot = np.array([booked[k] for k in sev.tolist()], dtype=np.int64).reshape(-1, 2).T
    first = np.zeros_like(slot)
    for station in np.unique(at).tolist():
        soonest = transfer_options(arrays, station).start[sev[at == station]]
        first[at == station] = np.rint(soonest / arrays.parameters.slot_min)
    bookings = bookings_of(arrays, sev, at, first, slot, np.zeros(len(sev)))
    moved = moved_up(bookings, {}, dict(enumerate(slot.tolist())))
    return {int(sev[row]): (int(at[row]), start) for row, start in moved.items()}


def _choices(
    arrays: Arrays, stations: Ints, may_go: MayGo, fallback: Floats
) -> tuple[Floats, Ints, Ints, Ints]:
    """[SEV, choice], cheapest first: the cost, the station, and the first and the last slot.

    Where an SEV has fewer choices than another, the rest cost inf.
    """
    found, count = [], np.zeros(arrays.size, np.int64)
    for station in stations.tolist():
        options = transfer_options(arrays, station)
        useful = may_go(station) & (options.cost < fallback)
        sevs = np.flatnonzero(useful & allowed_transfers(arrays, station, options))
        first, last = slot_ranges(arrays, station, options, sevs)
        found.append((sevs, options.cost[sevs], station, first, last))
        count[sevs] += 1
    shape = count.max(initial=0), arrays.size
    tables = [np.full(shape, np.inf), *(np.zeros(shape, np.int64) for _ in range(3))]
    while found:
        sevs, *columns = found.pop()
        count[sevs] -= 1
        places = count[sevs] * arrays.size + sevs
        for table, column in zip(tables, columns, strict=True):
            table.ravel()[places] = column
    order = np.argsort(tables[0].T, axis=1, kind="stable") * arrays.size
    order += np.arange(arrays.size)[:, None]
    cost, at, first, last = (tables.pop(0).take(order) for _ in range(4))
    return cost, at, first, last
