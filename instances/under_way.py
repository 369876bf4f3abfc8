"""Transfers that are under way are facts, so an instance whose rules forbid them is refused."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from instances.parameters import Parameters
from instances.places import Sev, Station

_ROUNDING = 1e-9  # as strict as the solvers, which must be able to keep every booking
_PRINTED = 1e-4  # for a start that decides nothing, and may have been rounded


class UnderWay(NamedTuple):
    """A booked SEV, with what the instance knows of its transfer."""

    sev: Sev
    station: Station
    start: float
    battery_kwh: float
    km: float  # to the station
    out_min: float
    back_min: float  # 0 if it is not driven back


def booking_faults(rules: Parameters, transfers: Sequence[UnderWay]) -> Iterator[str]:
    """What forbids each booking taken alone, or else all of them together."""
    alone = [
        f"SEV {move.sev.id!r}, booked: at station {move.station.id!r}, but {cause}"
        for move in transfers
        if (cause := next(_causes(rules, move), None))
    ]
    yield from alone or (*_plug_faults(rules, transfers), *_driver_faults(rules, transfers))


def _causes(rules: Parameters, move: UnderWay) -> Iterator[str]:
    sev, station, start = move.sev, move.station, move.start
    if sev.soc >= rules.soc_threshold:
        yield f"its soc is not below the threshold of {rules.soc_threshold:g}"
    if 0 in (station.plugs, rules.drivers):
        yield "that has 0 plugs" if station.plugs == 0 else "drivers is 0"
    if math.isinf(move.out_min + move.back_min):
        yield f"there is no direct way {'there' if math.isinf(move.out_min) else 'back'}"
    used, held = rules.sev_kwh_per_km * move.km, move.battery_kwh * sev.soc
    if used > held + _ROUNDING:
        yield f"the drive takes {used:.4f} kWh, and it has {held:.4f}"

    on_grid = station.plugs is not None or rules.drivers is not None
    ready = max(sev.earliest + move.out_min, station.earliest)
    if start < ready - (_ROUNDING if on_grid else _PRINTED):
        yield f"it starts at {start:g}, and is ready only at {ready:.4f}"
    if not on_grid:
        start = ready
    elif abs(math.remainder(start, rules.slot_min)) > _ROUNDING:
        yield f"its start of {start:g} is not a multiple of slot_min, {rules.slot_min:g}"
    end = start + _charging_min(rules, move)
    verb, last = ("charges until", end) if rules.leave_by_closing else ("starts at", start)
    if station.latest is not None and last > station.latest + _ROUNDING:
        yield f"it {verb} {last:g}, and the station closes at {station.latest:g}"
    if (done := end + move.back_min) > rules.horizon_min + _ROUNDING:
        yield f"it ends at {done:.4f}, after the horizon of {rules.horizon_min:g}"


def _charging_min(rules: Parameters, move: UnderWay) -> float:
    kwh = move.battery_kwh * (rules.target_soc - move.sev.soc) + rules.sev_kwh_per_km * move.km
    power = move.station.charge_kw
    return rules.transfer_charge_min if power is None else 60 * kwh / power


def _plug_faults(rules: Parameters, transfers: Sequence[UnderWay]) -> Iterator[str]:
    for station in {move.station.id: move.station for move in transfers}.values():
        if station.plugs is None:
            continue
        here = [move for move in transfers if move.station is station]
        starts = sorted(move.start for move in here)
        ends = sorted(move.start + _charging_min(rules, move) for move in here)
        held, at = max(
            (bisect_right(starts, t) - bisect_right(ends, t + _ROUNDING), t) for t in starts
        )
        if held > station.plugs:
            yield (
                f"station {station.id!r}, plugs: is {station.plugs}, "
                f"but {held} SEVs are booked to charge at minute {at:g}"
            )


def _driver_faults(rules: Parameters, transfers: Sequence[UnderWay]) -> Iterator[str]:
    if rules.drivers is None:
        return

    def slots(leave: float, minutes: float) -> range:
        begin = max(0.0, leave - rules.driver_access_min) + _ROUNDING
        end = leave + minutes - _ROUNDING
        after = math.ceil(end / rules.slot_min) if end > begin else 0
        return range(math.floor(begin / rules.slot_min), after)

    held: Counter[int] = Counter()
    for move in transfers:
        latest = rules.horizon_min if move.sev.latest is None else move.sev.latest
        there = slots(max(move.sev.earliest, min(latest, move.start - move.out_min)), move.out_min)
        back = slots(move.start + _charging_min(rules, move), move.back_min)
        held.update({*there, *(back if rules.transfer_return else ())})
    for slot, count in held.most_common(1):
        if count > rules.drivers:
            yield (
                f"drivers: is {rules.drivers}, but the booked SEVs hold {count} "
                f"in the slot from minute {slot * rules.slot_min:g}"
            )
