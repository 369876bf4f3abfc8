"""The paper's constraints, a function for each family, and the few that complete them.

The rest of (10)–(26) are a variable bound in `model.py` and three arc filters, in `network.py`
and `transfers.py`. `formulas.py` maps every number to its component.
"""

from typing import Any, TypeAlias

import pyomo.environ as pyo

from formulation.arcs.network import Network
from formulation.arcs.transfers import Transfers

Model: TypeAlias = pyo.ConcreteModel

INSTANT_MIN = 0.1  # a step this short cannot be trusted to break a cycle, within tolerances


def leaving(m: Model, net: Network, i: str) -> Any:
    """Σ_j x_ij"""
    return sum(m.drive[i, j] for j in net.successors[i])


def entering(m: Model, net: Network, j: str) -> Any:
    """Σ_i x_ij"""
    return sum(m.drive[i, j] for i in net.predecessors[j])


def add_upper_level(model: Model, net: Network) -> None:
    """Tie the upper level's choices, the modes and the size of the fleet, to the routes."""

    @model.Constraint(model.sevs)
    def mobile_is_visited(m: Model, k: str) -> Any:
        """An MCV leaves SEV k exactly when k's mode is mobile."""
        return leaving(m, net, k) == m.mobile[k]

    @model.Constraint()
    def fleet_size(m: Model) -> Any:
        """f_m (1) is the number of routes that leave the depot."""
        return leaving(m, net, net.depart) == m.mcvs


def add_coverage(model: Model, transfers: Transfers) -> None:
    stations = transfers.stations
    must_be_served = [k for k in model.sevs if k not in transfers.skip_cost]

    @model.Constraint(must_be_served)
    def served_once(m: Model, k: str) -> Any:
        """(10) Each SEV is served by an MCV, or by one transfer."""
        return m.mobile[k] + sum(m.transfer[k, f] for f in stations[k]) == 1

    @model.Constraint([k for k in must_be_served if not stations[k]])
    def stranded_is_mobile(m: Model, k: str) -> Any:
        """(16) An SEV that can reach no station is served by an MCV."""
        return m.mobile[k] == 1


def add_flow(model: Model, net: Network) -> None:
    @model.Constraint([i for i in net.sevs + net.copies if net.successors[i] + net.predecessors[i]])
    def flow_balance(m: Model, i: str) -> Any:
        """(11) An MCV that enters a node also leaves it."""
        return entering(m, net, i) == leaving(m, net, i)

    @model.Constraint(model.copies)
    def copy_used_once(m: Model, i: str) -> Any:
        """(13) Each copy of a recharge point is visited at most once."""
        return leaving(m, net, i) <= 1


def add_energy(model: Model, net: Network) -> None:
    full = net.capacity

    @model.Constraint(model.sevs)
    def level_covers_need(m: Model, k: str) -> Any:
        """(17) On reaching an SEV, the MCV holds enough to fill it."""
        return m.level[k] >= net.need(k) * m.mobile[k]

    @model.Constraint(model.arcs_from_sevs)
    def level_after_sev(m: Model, i: str, j: str) -> Any:
        """(17) The level falls by the SEV's need, and by the drive to the next node."""
        used = net.need(i) + net.drive_kwh(i, j)
        return m.level[j] <= m.level[i] - used * m.drive[i, j] + full * (1 - m.drive[i, j])

    @model.Constraint(model.first_stops)
    def level_after_depot(m: Model, j: str) -> Any:
        """(18) The level at the first stop is the load, less the drive there."""
        x = m.drive[net.depart, j]
        return m.level[j] <= m.load_kwh[j] - net.drive_kwh(net.depart, j) * x + full * (1 - x)

    @model.Constraint(model.arcs_from_copies)
    def level_after_recharge(m: Model, i: str, j: str) -> Any:
        """(18) The level after a recharge is Y_i = y_i + the amount, less the drive on."""
        x = m.drive[i, j]
        return m.level[j] <= m.level[i] + m.recharge_kwh[i] - net.drive_kwh(i, j) * x + full * (
            1 - x
        )

    @model.Constraint(model.first_stops)
    def load_fits(m: Model, j: str) -> Any:
        """(19) An MCV leaves the depot with at most a full battery, or what it starts with."""
        return m.load_kwh[j] <= net.most_load * m.drive[net.depart, j]

    @model.Constraint(model.copies)
    def recharge_fits(m: Model, i: str) -> Any:
        """(19) A recharge stops at a full battery, and needs a visit."""
        return m.level[i] + m.recharge_kwh[i] <= full * leaving(m, net, i)

    @model.Constraint()
    def energy_is_bought(m: Model) -> Any:
        """(3) The MCVs buy all the energy that they use on the road and give to SEVs."""
        bought = sum(m.load_kwh.values()) + sum(m.recharge_kwh.values())
        used = sum((net.need(i) + net.drive_kwh(i, j)) * m.drive[i, j] for i, j in net.arcs)
        return bought >= used if net.arcs else pyo.Constraint.Skip


def add_timing(model: Model, net: Network) -> None:
    per_kwh = net.rules.recharge_min_per_kwh

    @model.Constraint(model.first_stops)
    def time_after_depot(m: Model, j: str) -> Any:
        """(20) The first visit starts no sooner than an MCV that left at minute 0 could arrive."""
        return m.start[j] >= net.travel_min(net.depart, j) * m.drive[net.depart, j]

    @model.Constraint(model.arcs_from_sevs)
    def time_after_sev(m: Model, i: str, j: str) -> Any:
        """(21) The next visit waits for the drive, and if it is elsewhere, for the service."""
        x = m.drive[i, j]
        apart = (i, j) not in m.parallel_arcs  # s_ij (23)
        busy = net.service_min(i) * apart + net.travel_min(i, j)
        return m.start[j] >= m.start[i] + busy * x - net.big_m(i, j) * (1 - x)

    @model.Constraint(model.arcs_from_copies)
    def time_after_recharge(m: Model, i: str, j: str) -> Any:
        """(22) The next visit waits for the recharge and the drive."""
        x = m.drive[i, j]
        busy = per_kwh * m.recharge_kwh[i] + net.travel_min(i, j) * x
        return m.start[j] >= m.start[i] + busy - (net.big_m(i, j) + per_kwh * net.capacity) * (
            1 - x
        )

    @model.Constraint(model.sevs)
    def lateness(m: Model, k: str) -> Any:
        """(2) Minutes past l_k count as late, for an SEV that an MCV serves."""
        unavoidable = max(0.0, net.window[k][0] - net.due(k))
        return m.late[k] >= m.start[k] - net.due(k) - unavoidable * (1 - m.mobile[k])


def add_parallel_groups(model: Model, net: Network) -> None:
    most = net.max_parallel

    @model.Constraint(model.parallel_arcs)
    def overlap_is_counted(m: Model, i: str, j: str) -> Any:
        """(24) The next SEV starts before i has finished only if it is marked as in parallel."""
        x = m.drive[i, j]
        in_turn = x - m.parallel[i, j]
        return m.start[j] >= m.start[i] + net.service_min(i) * in_turn - net.big_m(i, j) * (1 - x)

    @model.Constraint(model.parallel_arcs)
    def overlap_needs_arc(m: Model, i: str, j: str) -> Any:
        """(24) Only an SEV that follows i on a route can be in parallel with it."""
        return m.parallel[i, j] <= m.drive[i, j]

    @model.Constraint(model.parallel_arcs)
    def group_grows(m: Model, i: str, j: str) -> Any:
        """(25) An SEV that joins a running group is one place further down it."""
        return m.place[j] >= m.place[i] + 1 - most * (1 - m.parallel[i, j])

    @model.Constraint(model.sevs)
    def group_limit(m: Model, k: str) -> Any:
        """(26) A group has at most H members."""
        return m.place[k] <= most


def add_cycle_breaking(model: Model, net: Network) -> None:
    """Time breaks every cycle that takes time, and (25) every cycle in parallel. Not the rest."""
    quickest = min(map(net.service_min, net.sevs), default=0.0)  # a subtour that matters has an SEV
    instant = [
        (i, j)
        for i, j in net.arcs
        if max(quickest, net.service_min(i)) < INSTANT_MIN
        and net.travel_min(i, j) < INSTANT_MIN
        and i != net.depart
        and j != net.end
    ]
    nodes = list(dict.fromkeys(node for arc in instant for node in arc))
    model.rank = pyo.Var(nodes, bounds=(1, len(nodes)), doc="order among visits that take no time")

    @model.Constraint(instant)
    def no_instant_cycle(m: Model, i: str, j: str) -> Any:
        """Miller–Tucker–Zemlin order on the steps that take no time, so they form no subtour."""
        return m.rank[j] >= m.rank[i] + 1 - len(nodes) * (1 - m.drive[i, j])


FAMILIES = (add_flow, add_energy, add_timing, add_parallel_groups, add_cycle_breaking)
