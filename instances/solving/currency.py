"""The solvers' own unit of money, and how far their proofs can be trusted.

Tolerances on money, ours and HiGHS's, are absolute. They suit prices at which an SEV costs some
tens of units, so every solver works in a currency where it does, whether the user's is euros or
rupiah. The unit is a power of two, which changes no digit of any cost.

No unit helps where one price is a billion times another: the rounding of the large one is then as
big as the small one. So each bound is lowered by the most that such rounding may have added.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.distances import Floats
from instances.instance import Instance
from instances.limits import MAX_MAGNITUDE
from instances.parameters import PRICES
from instances.plan import OPTIMALITY_TOLERANCE
from instances.record import Record
from instances.solving.arrays import NO_WAY, Arrays

_SEV_COST = 32.0  # in the solvers' units, give or take a factor of four
_DEAREST_CHARGE = 1e7  # in those units. Past it, the unit grows and the small prices give way.
_SEVS_PER_MCV = 8  # a guess, for the scale alone
# Of the dearest charge, for each SEV. It covers 10,000 roundings of that charge, and the lateness
# or energy that pricing overlooks where two labels differ by under 1e-10 minutes or kWh.
_NOISE = 1e-12


class Charge(NamedTuple):
    """What one price comes to for one SEV: a fee, an hour, a battery or a long leg."""

    amount: float
    name: str
    price: float


@dataclass(frozen=True)
class Currency:
    """All amounts are in the instance's own money."""

    unit: float  # what the solvers call 1
    doubt: float  # what rounding may have added to a solver's bound
    negligible: float  # a cost this small is rounding, even at the lowest price
    dearest: Charge

    def safe_bound(self, bound: float) -> float:
        """A solver's bound, which is in its own units, as one that holds despite rounding."""
        return max(0.0, bound * self.unit - self.doubt) if math.isfinite(bound) else bound

    def why_unproved(self, cost: float) -> str | None:
        """The reason, if the doubt alone can keep a plan of this cost from being proved optimal."""
        if self.doubt <= OPTIMALITY_TOLERANCE / 2 * cost:
            return None
        return (
            f"the prices are too far apart for a safe proof: {self.dearest.name} is "
            f"{self.dearest.price:g}, beside a plan that costs {cost:.6g}, so the bound is lowered "
            f"by {self.doubt:.2g} for rounding"
        )


def currency_of(arrays: Arrays, off_route_cost: Floats) -> Currency:
    km = arrays.legs(0, arrays.place)[0]
    km = np.where(km < NO_WAY, km, 0.0)  # from the depot
    charges = sorted(c for c in _charges(arrays, 2 * km.max(initial=0.0)) if c.amount > 0)
    if not charges or arrays.size == 0:
        return Currency(1.0, 0.0, 0.0, Charge(0.0, "", 0.0))
    by_type = [(kind.cost + 2 * kind.cost_per_km * km) / _SEVS_PER_MCV for kind in arrays.types]
    routed = np.min(by_type, axis=0) + arrays.price.min() * arrays.need
    typical = float(np.minimum(routed, off_route_cost).mean()) or charges[0].amount
    wanted = max(typical / _SEV_COST, charges[-1].amount / _DEAREST_CHARGE)
    # Even a price that nobody pays has to stay within what an instance may hold.
    wanted = max(wanted, 4 * max(_prices(arrays.instance)) / MAX_MAGNITUDE, 1e-300)
    return Currency(
        unit=16.0 ** round(math.log(wanted, 16)),
        doubt=_NOISE * (10 + arrays.size) * charges[-1].amount,
        negligible=_NOISE * charges[0].amount,
        dearest=charges[-1],
    )


def _charges(arrays: Arrays, km: float) -> Iterator[Charge]:
    rules, kwh = arrays.parameters, float(arrays.need.max(initial=0.0))
    driving_kwh = km * max(rules.sev_kwh_per_km, *(kind.kwh_per_km for kind in arrays.types))
    quantities = {
        "depot_price": kwh + driving_kwh,
        "station_price": kwh + driving_kwh,
        "transfer_cost": 1.0,
        "transfer_cost_per_km": km,
        "early_cost_per_h": 1.0,
        "late_cost_per_h": float(rules.windows == "soft"),
        "queue_cost_per_h": 1.0,
    }
    for name, quantity in quantities.items():
        yield Charge(getattr(rules, name) * float(quantity), name, getattr(rules, name))
    for price in {station.price for station in arrays.instance.stations if station.price}:
        yield Charge(price * float(kwh + driving_kwh), "a station's price", price)
    for kind in arrays.types:
        yield Charge(kind.cost, "mcv_cost", kind.cost)
        yield Charge(kind.cost_per_km * float(km), "mcv_cost_per_km", kind.cost_per_km)
    for price in np.unique(arrays.skip_cost[np.isfinite(arrays.skip_cost)]).tolist():
        yield Charge(price, "skip_cost", price)


def _own_prices(record: Record) -> dict[str, float]:
    return {name: price for name in PRICES if (price := vars(record).get(name)) is not None}


def _prices(instance: Instance) -> Iterator[float]:
    for record in (instance.parameters, *instance.mcv_types, *instance.stations, *instance.sevs):
        yield from _own_prices(record).values()


def repriced(instance: Instance, factor: float) -> Instance:
    """The same instance with every price multiplied by `factor`."""

    def scaled(record: Record) -> Record:
        prices = {name: factor * price for name, price in _own_prices(record).items()}
        return record.replace(**prices) if prices else record

    lists = {
        name: tuple(map(scaled, getattr(instance, name)))
        for name in ("mcv_types", "stations", "sevs")
    }
    return instance.replace(parameters=scaled(instance.parameters), **lists)
