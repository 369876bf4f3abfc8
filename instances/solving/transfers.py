"""Which transfers the rules allow, what they cost, and which are worth booking."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from instances.distances import Bools, Floats, Ints
from instances.solving.arrays import ROUNDING, Arrays
from instances.solving.bookings import Bookings, longest_wait

MayGo = Callable[[int], Bools | bool]  # from a station to the SEVs that it is open to


class TransferOptions(NamedTuple):
    """Every SEV's transfer to one station, taken alone and started as soon as it can be."""

    used: Floats  # kWh on the way there
    start: Floats  # of charging; on the grid where the station has plugs
    done: Floats  # with charging and any drive back
    cost: Floats


def transfer_options(arrays: Arrays, station: int) -> TransferOptions:
    rules = arrays.parameters
    out, out_min = arrays.legs(arrays.place, station)
    back, back_min = arrays.legs(station, arrays.place) if rules.transfer_return else (0.0, 0.0)
    used = rules.sev_kwh_per_km * out
    start = ready = np.maximum(arrays.earliest + out_min, arrays.opens[station])
    if arrays.plugs(station) is not None:
        start = rules.slot_min * np.ceil((ready - ROUNDING) / rules.slot_min) + 0.0
    cost = (
        rules.transfer_cost
        + rules.transfer_cost_per_km * (out + back)
        + rules.station_price * (arrays.need + used)
        + rules.queue_cost_per_h / 60 * np.maximum(0.0, start - ready)
    )
    return TransferOptions(used, start, start + rules.transfer_charge_min + back_min, cost)


def allowed_transfers(arrays: Arrays, station: int, options: TransferOptions) -> Bools:
    """(14)–(16), whatever the SEV's mode."""
    return (
        (options.used <= arrays.charge + ROUNDING)
        & (options.start <= arrays.closes[station] + ROUNDING)
        & (options.done <= arrays.parameters.horizon_min + ROUNDING)
        & (arrays.plugs(station) != 0)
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
    spare_min = np.minimum(arrays.closes[station] - start, rules.horizon_min - options.done[sevs])
    longest = longest_wait(max(0, len(sevs) - 1), arrays.plugs(station) or 1, arrays.held_slots)
    later = np.clip(np.floor((spare_min + ROUNDING) / rules.slot_min), 0, longest)
    first = np.rint(start / rules.slot_min)
    return first.astype(np.int64), (first + later).astype(np.int64)


def useful_bookings(arrays: Arrays, may_go: MayGo, fallback: Floats) -> Bookings:
    """Those that an optimal plan may need: allowed, and cheaper than the SEV's `fallback`."""
    slot_cost = arrays.parameters.queue_cost_per_h / 60 * arrays.parameters.slot_min
    plugs = np.zeros(len(arrays.point_ids), dtype=np.int64)
    plugs[arrays.stations] = [arrays.plugs(station) or 0 for station in arrays.stations]
    rows = [np.empty((5, 0))]
    for station in np.flatnonzero(plugs).tolist():
        options = transfer_options(arrays, station)
        useful = may_go(station) & (options.cost < fallback)
        sevs = np.flatnonzero(useful & allowed_transfers(arrays, station, options))
        first, last = slot_ranges(arrays, station, options, sevs)
        cost = options.cost[sevs]
        if slot_cost > 0:
            last = np.minimum(last, first + np.floor((fallback[sevs] - cost) / slot_cost))
        rows.append(np.array([sevs, np.full(len(sevs), station), first, last, cost]))
    table = np.hstack(rows)
    table = table[:, np.lexsort((table[4], table[0]))]
    sev, at, first, last = np.ascontiguousarray(table[:4], dtype=np.int64)
    return Bookings(sev, at, first, last, table[4].copy(), slot_cost, arrays.held_slots, plugs)
