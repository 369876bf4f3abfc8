"""The clock and the battery level as single-commodity flows on the arcs, which need no big-M."""

from typing import Any

import pyomo.environ as pyo

from formulation.arcs.constraints import Model
from formulation.arcs.network import Network
from formulation.arcs.nodes import most_energy_kwh


def add_time_flow(cuts: Model, m: Model, net: Network) -> None:
    """Carry the clock along the arcs. Unlike a big-M row, this still binds on half an arc.

    A visit ends here with its own service. Its group may end later, which only delays the next.
    """
    service, per_kwh = net.service_min, net.rules.recharge_min_per_kwh
    onward = m.arcs_from_sevs | m.arcs_from_copies
    cuts.leave = pyo.Var(onward, domain=pyo.NonNegativeReals, doc="when i ends, if j is next; or 0")

    def arrival(i: str, j: str) -> Any:
        left = net.type.earliest * m.drive[i, j] if i == net.depart else cuts.leave[i, j]
        overlap = m.parallel[i, j] if (i, j) in m.parallel_arcs else 0
        return left + net.travel_min(i, j) * m.drive[i, j] - service(i) * overlap

    def start(i: str) -> Any:
        """τ_i if i is visited, and otherwise 0."""
        stay = service(i) * m.mobile[i] if i in m.sevs else per_kwh * m.recharge_kwh[i]
        return sum(cuts.leave[i, j] for j in net.successors[i]) - stay

    @cuts.Constraint(m.sevs | m.copies)
    def clock_flows(_: Model, j: str) -> Any:
        """A visit starts after the arrival on whichever arc is used."""
        return start(j) >= sum(arrival(i, j) for i in net.predecessors[j])

    @cuts.Constraint(onward)
    def leave_after_window_opens(_: Model, i: str, j: str) -> Any:
        """No arc is taken before the visit at its tail can have ended."""
        return cuts.leave[i, j] >= (net.window[i][0] + service(i)) * m.drive[i, j]

    @cuts.Constraint(onward)
    def arrive_before_window_closes(_: Model, i: str, j: str) -> Any:
        """No arc is taken too late for its head."""
        last = net.window[j][1]
        if i in m.sevs:
            last = min(last, net.window[i][1] + service(i) + net.travel_min(i, j))
        return arrival(i, j) <= last * m.drive[i, j]

    @cuts.Constraint(m.sevs)
    def lateness_follows_clock(_: Model, k: str) -> Any:
        """Lateness is paid in proportion to the flow."""
        return m.late[k] >= start(k) - net.due(k) * m.mobile[k]


def add_energy_flow(cuts: Model, m: Model, net: Network) -> None:
    """Carry the battery level along the arcs, where it may run out."""

    if not net.copies and most_energy_kwh(net.problem, net.type) <= net.type.start_kwh:
        return
    cuts.carried = pyo.Var(m.arcs, domain=pyo.NonNegativeReals, doc="kWh on setting off; or 0")

    @cuts.Constraint(m.arcs)
    def carried_fits(_: Model, i: str, j: str) -> Any:
        """An MCV sets off with at most a full battery, less what it has just given."""
        return cuts.carried[i, j] <= (net.capacity - net.need(i)) * m.drive[i, j]

    @cuts.Constraint(m.arcs)
    def carried_suffices(_: Model, i: str, j: str) -> Any:
        """It sets off with enough for the drive and the next SEV."""
        return cuts.carried[i, j] >= (net.drive_kwh(i, j) + net.need(j)) * m.drive[i, j]

    @cuts.Constraint(m.first_stops)
    def carried_is_loaded(_: Model, j: str) -> Any:
        """It leaves the depot with no more than its load."""
        return cuts.carried[net.depart, j] <= m.load_kwh[j]

    @cuts.Constraint(m.sevs | m.copies)
    def energy_flows(_: Model, j: str) -> Any:
        """What leaves a node is at most what arrives, with the visit's gain or loss."""
        arrives = sum(
            cuts.carried[i, j] - net.drive_kwh(i, j) * m.drive[i, j] for i in net.predecessors[j]
        )
        change = -net.need(j) * m.mobile[j] if j in m.sevs else m.recharge_kwh[j]
        return sum(cuts.carried[j, k] for k in net.successors[j]) <= arrives + change
