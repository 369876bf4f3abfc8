"""Seeded synthetic cities."""

from __future__ import annotations

import math
import zlib
from random import Random
from typing import Annotated

from pydantic import Field

from instances.instance import Instance, Place, Sev, Station
from instances.limits import MAX_SEVS, MAX_STATIONS
from instances.parameters import Parameters, Positive
from instances.readers.native.parameters import ParameterSource, load_parameters
from instances.record import Amount, Count, Record

# Window widths as multiples of the mean: mostly short, with a few long ones, as in Table 2.
_WIDTHS = (0.35, 0.55, 0.7, 1.25, 2.15)
_LONGEST_CHANGES = 48  # characters of a name that spell out options; more become a checksum


class _City(Record):
    sevs: Annotated[Count, Field(le=MAX_SEVS)]
    stations: Annotated[Count, Field(le=MAX_STATIONS)] | None
    area_km: Positive
    per_spot: Annotated[Amount, Field(ge=1)]
    window_min: Amount
    seed: Count


def generate(
    sevs: int,
    *,
    seed: int = 0,
    area_km: float = 35.0,
    per_spot: float = 2.0,
    window_min: float = 56.0,
    stations: int | None = None,
    parameters: ParameterSource | None = None,
) -> Instance:
    """A square city `area_km` on a side, with the depot near one corner.

    `per_spot` is the mean number of SEVs that share a parking spot, and `window_min` the mean
    width of a window. Every SEV is below the threshold. Where the horizon allows it, an MCV
    can reach each one within its window and be back in time. `parameters` is as in `load`.
    """
    city = _City(
        sevs=sevs, stations=stations, area_km=area_km, per_spot=per_spot,
        window_min=window_min, seed=seed,
    )  # fmt: skip
    rules = Parameters(**load_parameters(parameters))
    random = Random(city.seed)

    def point(margin: float) -> tuple[float, float]:
        x, y = (city.area_km * random.uniform(margin, 1 - margin) for _ in range(2))
        return round(x, 3), round(y, 3)

    depot = round(0.9 * city.area_km, 3), round(0.2 * city.area_km, 3)
    count = max(2, round(0.63 * math.sqrt(city.sevs))) if city.stations is None else city.stations
    sites = [point(0.03) for _ in range(count)]
    spots = [point(0.0) for _ in range(max(1, round(city.sevs / city.per_spot)))]
    cars = []
    for k in range(city.sevs):
        x, y = spots[k] if k < len(spots) else random.choice(spots)
        drive_min = 60 * math.dist(depot, (x, y)) / rules.speed_kmh
        state = random_state(random, rules, drive_min, city.window_min)
        cars.append(Sev(id=str(k + 1), x=x, y=y, soc=state[0], earliest=state[1], latest=state[2]))
    return Instance(
        name=_name(city, rules),
        synthetic=True,
        parameters=rules,
        depot=Place(x=depot[0], y=depot[1]),
        stations=tuple(Station(id=f"F{k + 1}", x=x, y=y) for k, (x, y) in enumerate(sites)),
        sevs=tuple(cars),
    )


def _name(city: _City, rules: Parameters) -> str:
    """With every option that is not at its default, so that two cities never share a name."""
    defaults = (generate.__kwdefaults__ or {}) | dict(Parameters())
    changes = "".join(
        f"-{name}-{str(value).removesuffix('.0')}"
        for name, value in (*city, *rules)
        if name not in ("sevs", "seed") and value != defaults[name]
    )
    if len(changes) > _LONGEST_CHANGES:
        changes = f"-{zlib.crc32(changes.encode()):08x}"
    return f"city-{city.sevs}-seed-{city.seed}{changes}"


def random_state(
    random: Random, rules: Parameters, drive_min: float, window_min: float
) -> tuple[float, float, float]:
    """The charge, earliest and latest of an SEV that is `drive_min` from the depot."""
    soc = round(rules.soc_threshold * random.uniform(0.05, 0.95), 3)
    width = round(window_min * random.choice(_WIDTHS))
    last = math.floor(
        min(0.72 * rules.horizon_min, rules.horizon_min - rules.service_min - drive_min)
    )
    first = math.ceil(drive_min)
    earliest = random.randint(first, last) if first <= last else max(0, last)
    return soc, earliest, min(earliest + width, rules.horizon_min)
