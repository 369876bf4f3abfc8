"""The numbers and switches of the model. Units are km, minutes, kWh and one currency."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from instances.record import Amount, Count, Fraction, Record

Positive = Annotated[Amount, Field(gt=0)]
Power = Annotated[Amount, Field(ge=0.001)]

# Every field that is money, of the parameters or of anything that overrides them.
PRICES = (
    "mcv_cost", "mcv_cost_per_km", "depot_price", "station_price", "transfer_cost",
    "transfer_cost_per_km", "early_cost_per_h", "late_cost_per_h", "queue_cost_per_h", "skip_cost",
    "price",
)  # fmt: skip


class Parameters(Record):
    """Defaults are the paper's section 4.2, where it gives one."""

    horizon_min: Positive = 300.0
    soc_threshold: Fraction = 0.4
    speed_kmh: Annotated[Amount, Field(ge=0.001)] = 30.0
    sev_battery_kwh: Amount = 50.0  # P
    sev_kwh_per_km: Amount = 0.2  # h
    mcv_battery_kwh: Amount = 800.0  # Q
    mcv_kwh_per_km: Amount = 0.2  # h
    mcv_cost: Amount = 100.0  # β2
    mcv_cost_per_km: Amount = 0.0
    max_mcvs: Count | None = None
    max_parallel: Annotated[Count, Field(ge=1)] = 5  # H
    service_min: Amount = 20.0  # α
    recharge: Literal["anywhere", "stations", "depot", "none"] = "anywhere"
    recharge_min_per_kwh: Amount = 0.25  # g
    depot_price: Amount = 0.5  # β1 at the depot
    station_price: Amount = 1.0  # β1 at a station
    transfer_cost: Amount = 10.0  # β3
    transfer_cost_per_km: Amount = 0.8  # β4
    transfer_charge_min: Amount = 60.0
    transfer_return: bool = True
    windows: Literal["soft", "hard"] = "soft"
    early_cost_per_h: Amount = 300.0  # p_e
    late_cost_per_h: Amount = 300.0  # p_l
    scheme: Literal["cooperative", "mobile", "fixed"] = "cooperative"

    # Real fleets. These defaults leave the paper's problem as it is.
    target_soc: Fraction = 1.0
    charge_kw: Power | None = None  # into each SEV; with None, all take `service_min`
    slot_min: Annotated[Amount, Field(ge=0.01)] = 15.0  # the grid of bookings for plugs
    queue_cost_per_h: Amount = 0.0
    skip_cost: Amount | None = None  # with None, every low SEV must be charged

    # Transfers that can be driven.
    leave_by_closing: bool = False  # a transfer's charging must also end by the station's closing
    drivers: Count | None = None  # who drive the transfers; with None there is no limit
    driver_access_min: Amount = 15.0  # A, for a driver to get to a car before each drive

    now_min: Amount = 0.0  # no MCV or transfer leaves before it

    @model_validator(mode="after")
    def _target_is_above_threshold(self) -> Self:
        if self.target_soc < self.soc_threshold:
            raise ValueError(
                f"target_soc: {self.target_soc:g} may not be below soc_threshold, "
                f"which is {self.soc_threshold:g}"
            )
        return self


def checked_changes(values: Mapping[str, Any]) -> dict[str, Any]:
    """Some parameters, validated. One that is not named may yet come from elsewhere."""
    checked = Parameters(**{"soc_threshold": 0.0} | dict(values))
    return {name: getattr(checked, name) for name in values}
