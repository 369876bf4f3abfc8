"""An instance as the solvers see it: its arrays, and each SEV's choices. Not for the checker."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from instances.distances import Bools, Floats, Ints
from instances.instance import Instance
from instances.plan import Plan, Route, Transfer
from instances.solving import transfers
from instances.solving.arrays import NO_WAY, ROUNDING, Arrays, FleetType
from instances.solving.bookings import Booked, Bookings
from instances.solving.currency import Currency, currency_of, repriced
from instances.solving.rules import rules_in_use

__all__ = ["NO_WAY", "ROUNDING", "FleetType", "Problem"]


class Problem(Arrays):
    """An SEV that is on no route has a booking, or else its *fallback*, which competes for nothing:
    the cheaper of being skipped and its best transfer that needs no booking.
    """

    transfer_options = transfers.transfer_options
    allowed_transfers = transfers.allowed_transfers

    def __init__(self, instance: Instance, stated: Instance | None = None) -> None:
        super().__init__(instance)
        self.stated = stated or instance  # the user's, before an upper choice was written into it
        rules, sevs = self.parameters, self.sevs

        # The cheapest allowed transfer, whatever the SEV's mode: inf and -1 where there is none.
        self.transfer_cost, self.transfer_station = transfers.cheapest_transfers(
            self, self.stations
        )
        reaches = np.isfinite(self.transfer_cost)
        wanted = np.array([sev.mode or rules.scheme for sev in sevs], dtype=str)
        wanted = np.where(self.is_under_way, "fixed", wanted)
        barred = np.array([sev.mode in ("fixed", "skipped") for sev in sevs], dtype=bool)
        self.may_transfer: Bools = reaches & ~np.isin(wanted, ("mobile", "skipped"))
        self.may_route: Bools = ~barred & ~(reaches & (wanted == "fixed"))
        self.may_skip: Bools = np.isfinite(self.skip_cost)

        # The fallback's cost is inf where there is none, and its station is -1 for skipping.
        self.fallback_cost, self.fallback_station = self._fallbacks()
        # The least that an SEV can cost off the routes, if it has all plugs and drivers to itself.
        self.off_route_cost: Floats = np.minimum(
            np.where(self.may_transfer, self.transfer_cost, np.inf), self.skip_cost
        )

    def _fallbacks(self) -> tuple[Floats, Ints]:
        cost, station = self.transfer_cost, self.transfer_station
        if any(map(self.is_booked, self.stations)):
            unlimited = [k for k in self.stations if not self.is_booked(k)]
            cost, station = transfers.cheapest_transfers(self, unlimited)
        goes = self.may_transfer & (cost <= self.skip_cost)
        return np.where(goes, cost, self.skip_cost), np.where(goes, station, -1)

    @cached_property
    def rules_in_use(self) -> frozenset[str]:
        """A bound runs only if it lists all of these."""
        return rules_in_use(self.instance)

    @cached_property
    def bookings(self) -> Bookings:
        return transfers.useful_bookings(self, lambda _: self.may_transfer, self.fallback_cost)

    @cached_property
    def currency(self) -> Currency:
        return currency_of(self, self.off_route_cost)

    @cached_property
    def normalised(self) -> Problem:
        """The same problem in the solvers' currency."""
        unit = self.currency.unit
        return self if unit == 1 else Problem(repriced(self.instance, 1 / unit))

    def without_queues(self) -> Problem:
        """A relaxation, for bounds only, in which no SEV waits for a plug or a driver."""
        relaxed = copy(self)
        relaxed.fallback_cost = self.off_route_cost
        vars(relaxed).pop("bookings", None)
        return relaxed

    @cached_property
    def most_mcvs(self) -> int:
        """How many can go out, by the fleet's limits and with an SEV for each."""
        candidates = int(self.may_route.sum())
        by_type = sum(candidates if kind.count is None else kind.count for kind in self.types)
        limit = self.parameters.max_mcvs
        return min(candidates, by_type, candidates if limit is None else limit)

    def plan(self, routes: Iterable[Route], booked: Booked | None = None, **claims: Any) -> Plan:
        """These routes and bookings, with every other SEV at its fallback."""
        routes, booked = tuple(routes), booked or {}
        routed = {sev for route in routes for sev in route.sevs}
        moves, skipped = [], []
        for k, sev in enumerate(self.sevs):
            if sev.id in routed:
                continue
            station, slot = booked.get(k, (self.fallback_station[k], None))
            if station < 0:
                skipped.append(sev.id)
            else:
                start = None if slot is None else slot * self.parameters.slot_min
                moves.append(Transfer(sev=sev.id, station=self.point_id(station), start=start))
        return Plan(routes=routes, transfers=moves, skipped=skipped, **claims)

    def booked(self, plan: Plan) -> dict[int, tuple[int, int]]:
        """A valid plan's bookings. Some may be missing from `bookings`, as never needed."""
        return {
            self.number[transfer.sev]: (station, round(transfer.start / self.parameters.slot_min))
            for transfer in plan.transfers
            if transfer.start is not None
            and self.is_booked(station := self.point_location(transfer.station))
        }
