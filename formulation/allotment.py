"""The cheapest stations and bookings for SEVs that are known to be on no route."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from instances.distances import Bools, Floats, Ints
from instances.notes import note
from instances.plan import Transfer
from instances.solving.bookings import Bookings, Slots
from instances.solving.problem import Problem
from instances.solving.transfers import cheapest_transfers, useful_bookings

ANY_STATION = -1
MOST_SECONDS = 30.0  # thousands of SEVs may take longer to prove


def best_allotment(
    problem: Problem, wanted: Mapping[int, int], may_skip: Collection[int] = ()
) -> tuple[list[Transfer], list[int]]:
    """Transfers for the SEVs in `wanted`, each to its station or to `ANY_STATION`, and the rest.

    The rest are those of `may_skip` for which that is cheaper, and those with no allowed transfer.
    Modes are not looked at. If the plugs cannot suffice, as few SEVs as possible are overbooked.
    """
    goes_to = np.full(problem.size, ANY_STATION - 1)
    goes_to[list(wanted)] = list(wanted.values())

    def may_go(station: int) -> Bools:
        return np.isin(goes_to, (station, ANY_STATION))

    unlimited = [at for at in problem.stations.tolist() if problem.plugs(at) is None]
    fallback, station = cheapest_transfers(problem, unlimited, may_go)
    for k in (k for k in may_skip if problem.skip_cost[k] < fallback[k]):
        fallback[k], station[k] = problem.skip_cost[k], -1

    starts: dict[int, float] = {}
    if len(bookings := useful_bookings(problem, may_go, fallback)):
        slots = bookings.by_slot()
        for row in _chosen_rows(slots, bookings, fallback):
            station[slots.sev[row]] = slots.station[row]
            starts[int(slots.sev[row])] = int(slots.slot[row]) * problem.parameters.slot_min
    transfers = [
        Transfer(sev=problem.sevs[k].id, station=problem.point_id(station[k]), start=starts.get(k))
        for k in wanted
        if station[k] >= 0
    ]
    return transfers, [k for k in wanted if station[k] < 0]


def _chosen_rows(slots: Slots, bookings: Bookings, fallback: Floats) -> Ints:
    """An assignment of SEVs to slots or to their fallbacks, within the plugs."""
    sevs, cheapest_row = np.unique(slots.sev, return_index=True)
    needs_plug = np.isinf(fallback[sevs])
    # Going without a plug is dearer than any other change, so it is the last resort.
    otherwise = np.where(needs_plug, 0.0, fallback[sevs])
    otherwise[needs_plug] = 1 + len(sevs) * max(slots.cost.max(), otherwise.max())
    taken = _solve_assignment(slots, bookings, np.searchsorted(sevs, slots.sev), otherwise)
    overbooked = needs_plug & ~np.isin(sevs, slots.sev[taken])
    return np.concatenate([np.flatnonzero(taken), cheapest_row[overbooked]])


def _solve_assignment(slots: Slots, bookings: Bookings, owner: Ints, otherwise: Floats) -> Bools:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    columns, held = np.arange(len(owner)), bookings.held_slots
    one_each = csr_array((np.ones(len(owner)), (owner, columns)))
    limits = [LinearConstraint(one_each, ub=1)]
    if held:
        moments = [np.repeat(slots.station, held), (slots.slot[:, None] + np.arange(held)).ravel()]
        (station, _), row = np.unique(moments, axis=1, return_inverse=True)
        holds = csr_array((np.ones(row.size), (row.ravel(), np.repeat(columns, held))))
        limits.append(LinearConstraint(holds, ub=bookings.plugs[station]))
    result = milp(
        slots.cost - otherwise[owner], integrality=np.ones(len(owner)), bounds=Bounds(0, 1),
        constraints=limits, options={"mip_rel_gap": 0, "time_limit": MOST_SECONDS},
    )  # fmt: skip
    if not result.success:
        note(f"the bookings are the best found in {MOST_SECONDS:g} s, and may not be the cheapest")
    return np.zeros(len(owner), dtype=bool) if result.x is None else result.x > 0.5
