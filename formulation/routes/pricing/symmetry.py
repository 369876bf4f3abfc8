"""Orders of SEVs at one spot that need not be searched.

Call two SEVs twins if every leg to or from one is the same for the other. Rank them by earliest
start, and then by due time plus service. Let a route go straight from i to a twin j of lower rank.
The two can be swapped, with every other stop left as it is:

- If j joins i's group, both can start when i did.
- If their services are equal and j is due no later, each can take the other's start. Lateness is
  convex, so it does not rise.

The early penalty (2) into j is no more than it was into i. The swap is made only where there is
none from j to i, and no more out of i than there was out of j. So it never costs more, and as each
swap undoes one inversion, some optimal plan has no such step left.
"""

from __future__ import annotations

import numpy as np

from formulation.routes.pricing.legs import Legs
from instances.distances import Bools, Ints
from instances.solving.problem import FleetType
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS

HOLDS_UNDER = (
    PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
)  # only windows and service times tell twins' turns apart


def swappable(legs: Legs, kind: FleetType) -> tuple[Ints, Ints, Bools]:
    """The pairs i, j where j need never join i, and whether it need not follow i in turn either."""
    problem, service = legs.problem, kind.service_min
    earliest, latest = problem.earliest, problem.latest
    idle_from = latest + service
    rank = np.argsort(np.lexsort((idle_from, earliest)))
    i, j = np.nonzero(legs.one_spot)
    swaps = (legs.twins[i] == legs.twins[j]) & (rank[j] < rank[i])
    swaps &= problem.rules_in_use <= HOLDS_UNDER
    if problem.parameters.early_cost_per_h > 0:
        swaps &= earliest[i] <= idle_from[j]
        swaps &= idle_from[i] >= np.minimum(idle_from[j], earliest.max())
    i, j = i[swaps], j[swaps]
    return i, j, (service[i] == service[j]) & (latest[j] <= latest[i])
