"""The parts of the search tree."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Duals, Fleet
from formulation.routes.master.rows import Row
from instances.distances import Bools, Ints


def working_gap(bound: float, cutoff: float) -> float:
    """The gap to judge progress by. With no plan or a poor one, it is taken to be a usual 2%."""
    return min(cutoff - bound, 0.02 * bound)


@dataclass(kw_only=True, eq=False)
class Node:
    """The plans within `fleet` that keep to `rows`."""

    fleet: Fleet
    routes: Routes  # to start its master with
    rows: tuple[Row, ...] = ()
    bound: float = 0.0
    # Arcs or routes were fixed to zero for leading only to plans that cost at least this much.
    fixed_from: float = math.inf
    values: list[float] = field(default_factory=list)  # of the LP, before each round of cuts

    @property
    def proved(self) -> float:
        """A bound that also covers the plans that fixing dropped."""
        return min(self.bound, self.fixed_from)

    def note_fixing(self, cutoff: float) -> None:
        """Some of the node's plans were dropped, none of them under `cutoff`."""
        self.fixed_from = min(self.fixed_from, max(cutoff, self.proved))

    def cuts_still_help(self, value: float, cutoff: float, least_gain: float) -> bool:
        """Note the LP's value. False once two rounds close less than this share of the gap."""
        self.values.append(value)
        if len(self.values) < 3:
            return True
        return value - self.values[-3] > max(1e-9, least_gain * working_gap(value, cutoff))


@dataclass(kw_only=True, eq=False)
class PricedNode(Node):
    """Its routes come from pricing, over `arcs`."""

    arcs: Bools  # [type, tail, head]
    with_battery: Bools  # by type: whether pricing heeds it
    duals: Duals | None = None  # the best known, to steady the next ones
    gap_at_fixing: float = math.inf


@dataclass(kw_only=True, eq=False)
class EnumeratedNode(Node):
    """Its routes are among `pool`. It is a part of `origin`."""

    pool: Routes
    bookings: Ints  # the booking columns that reduced-cost fixing has left
    origin: PricedNode
