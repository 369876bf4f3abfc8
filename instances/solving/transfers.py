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
    rivals = np.array(max(0, len(sevs) - 1))
    longest = longest_wait(rivals, arrays.plugs(station) or 1, arrays.held_slots)
    later = np.clip(np.floor((spare_min + ROUNDING) / rules.slot_min), 0, longest)
    first = np.rint(start / rules.slot_min)
    return first.astype(np.int64), (first + later).astype(np.int64)


def plugs_by_location(arrays: Arrays) -> Ints:
    """For depots and stations; 0 where nothing is booked."""
    plugs = np.zeros(len(arrays.point_ids), dtype=np.int64)
    plugs[arrays.stations] = [arrays.plugs(station) or 0 for station in arrays.stations]
    return plugs


def useful_bookings(arrays: Arrays, may_go: MayGo, fallback: Floats) -> Bookings:
    """Those that an optimal plan may need: allowed, and cheaper than what the SEV is sure of."""
    slot_cost = arrays.parameters.queue_cost_per_h / 60 * arrays.parameters.slot_min
    plugs = plugs_by_location(arrays)
    cost, at, first, last = _choices(arrays, np.flatnonzero(plugs), may_go, fallback)
    needed = np.isfinite(cost)

    # An SEV's cheapest stations may have more plugs together than it has rivals. It is then sure
    # of its first slot at one of them, and needs nothing dearer.
    rivals, own = needed.any(axis=1).sum() - 1, plugs[at] * needed
    sure_of = fallback
    if (own.sum(axis=1) > rivals).any():
        so_far = own.cumsum(axis=1)
        needed &= so_far - own <= rivals
        enough = needed & (so_far > rivals)
        sure_of = np.minimum(fallback, cost.min(axis=1, where=enough, initial=np.inf))

    sev = np.repeat(np.arange(arrays.size), needed.sum(axis=1))
    cost, at, first, last = cost[needed], at[needed], first[needed], last[needed]
    others = np.bincount(at, minlength=len(plugs)) - 1
    np.minimum(last, first + longest_wait(others, plugs.clip(1), arrays.held_slots)[at], out=last)
    if slot_cost > 0:
        affordable = np.minimum(last - first, (sure_of[sev] - cost) / slot_cost)
        last = first + affordable.astype(np.int64)
    return Bookings(sev, at, first, last, cost, slot_cost, arrays.held_slots, plugs)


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
