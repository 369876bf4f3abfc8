"""The rules of real fleets, which are not in the paper. A rule that is not in use adds nothing.

`target_soc`, `charge_kw`, `travel_min`, further depots, a station's price and `leave_by_closing`
only change the data, and the end of a shift is l_N in (12), so none of them is here.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from formulation.arcs.constraints import Model
from formulation.arcs.network import Network
from formulation.arcs.transfers import Transfers

# Rules for the whole model.


def add_mcv_types(model: Model, networks: Sequence[Network]) -> None:
    """The paper's third index: a block for each type, in which the families of routes will go."""
    model.mcv_type = pyo.Block([net.type.id for net in networks])
    for net in networks:
        block = model.mcv_type[net.type.id]
        block.sevs = pyo.Set(dimen=1, initialize=net.sevs, doc="K")
        block.mobile = pyo.Var(block.sevs, domain=pyo.Binary, doc="this type serves k")
        block.mcvs = pyo.Var(
            domain=pyo.NonNegativeIntegers, bounds=(0, net.type.count), doc="of this type"
        )

    @model.Constraint(model.sevs)
    def one_type_serves(m: Model, k: str) -> Any:
        """A mobile SEV is served by one type."""
        return sum(block.mobile[k] for block in m.mcv_type.values()) == m.mobile[k]

    @model.Constraint()
    def types_add_up(m: Model) -> Any:
        """f_m counts the MCVs of all types."""
        return sum(block.mcvs for block in m.mcv_type.values()) == m.mcvs


def add_skipping(model: Model, transfers: Transfers) -> Any:
    """Returns what skipping costs."""
    if not transfers.skip_cost:
        return 0
    model.skipped = pyo.Var(list(transfers.skip_cost), domain=pyo.Binary, doc="k is not charged")

    @model.Constraint(list(transfers.skip_cost))
    def served_or_skipped(m: Model, k: str) -> Any:
        """In place of (10), an SEV that has a skip cost is served once or is skipped."""
        return (
            m.mobile[k] + sum(m.transfer[k, f] for f in transfers.stations[k]) + m.skipped[k] == 1
        )

    return sum(cost * model.skipped[k] for k, cost in transfers.skip_cost.items())


def add_plugs(model: Model, transfers: Transfers) -> Any:
    """Returns what waiting past the first slot costs."""
    if not transfers.slots:
        return 0
    rules = transfers.rules
    bookings = [(k, f, slot) for (k, f), slots in transfers.slots.items() for slot in slots]
    model.booking = pyo.Var(bookings, domain=pyo.Binary, doc="k starts charging at f in this slot")
    starts: dict[str, list[int]] = defaultdict(list)  # the plugs in use rise only at these
    for f, slot in sorted({(f, slot) for _, f, slot in bookings if f in transfers.plugs}):
        starts[f].append(slot)
    charging: dict[tuple[str, int], list[tuple[str, str, int]]] = defaultdict(list)
    for k, f, slot in bookings:
        ends = slot + transfers.held_slots(k, f)
        for now in starts[f][bisect_left(starts[f], slot) : bisect_left(starts[f], ends)]:
            charging[f, now].append((k, f, slot))

    @model.Constraint(list(transfers.slots))
    def transfer_is_booked(m: Model, k: str, f: str) -> Any:
        """A transfer that must be booked starts in one slot."""
        return sum(m.booking[k, f, slot] for slot in transfers.slots[k, f]) == m.transfer[k, f]

    @model.Constraint(list(charging))
    def plugs_suffice(m: Model, f: str, now: int) -> Any:
        """The bookings that have started and not ended hold no more plugs than there are."""
        return sum(m.booking[booking] for booking in charging[f, now]) <= transfers.plugs[f]

    add_drivers(model, transfers)
    waited = sum(
        (slot - transfers.slots[k, f][0]) * model.booking[k, f, slot] for k, f, slot in bookings
    )
    return rules.queue_cost_per_h / 60 * rules.slot_min * waited


def add_drivers(model: Model, transfers: Transfers) -> None:
    if (drivers := transfers.rules.drivers) is None:
        return
    driving: dict[int, list[tuple[str, str, int]]] = defaultdict(list)
    for booking in model.booking:
        for now in transfers.driver_slots(*booking):
            driving[now].append(booking)

    @model.Constraint(sorted(driving))
    def drivers_suffice(m: Model, now: int) -> Any:
        """The bookings that are on their way in a slot take no more drivers than there are."""
        return sum(m.booking[booking] for booking in driving[now]) <= drivers


# Rules for the routes of one type.


def add_shift(model: Model, net: Network) -> None:
    if net.type.earliest == 0:
        return

    @model.Constraint(model.first_stops)
    def time_after_shift_starts(m: Model, j: str) -> Any:
        """Beside (20), the first visit waits for the shift to start, and then for the drive."""
        arrival = net.type.earliest + net.travel_min(net.depart, j)
        return m.start[j] >= arrival * m.drive[net.depart, j]


def add_unequal_services(model: Model, net: Network) -> None:
    """A group ends with its last member only if all take equally long. Otherwise F must be kept."""
    if all(net.service_min(i) == net.service_min(j) for i, j in net.parallel_arcs):
        return
    members = list(dict.fromkeys(k for arc in net.parallel_arcs for k in arc))
    last = max(net.window[k][1] + net.service_min(k) for k in members)
    model.free = pyo.Var(members, bounds=(0, last), doc="F: when k and those before it have ended")

    def big_m(j: str) -> float:
        return max(0.0, last - net.window[j][0])

    @model.Constraint(members)
    def free_after_service(m: Model, k: str) -> Any:
        """The MCV is busy until k's own service ends."""
        return m.free[k] >= m.start[k] + net.service_min(k)

    @model.Constraint(model.parallel_arcs)
    def free_after_group(m: Model, i: str, j: str) -> Any:
        """It is also busy until the group that j joined has ended."""
        return m.free[j] >= m.free[i] - big_m(j) * (1 - m.parallel[i, j])

    onward = [(i, j) for i in members for j in net.successors[i]]

    @model.Constraint([arc for arc in onward if arc not in model.parallel_arcs])
    def time_after_group(m: Model, i: str, j: str) -> Any:
        """Beside (21), the next visit waits for the whole group, and for the drive."""
        x = m.drive[i, j]
        return m.start[j] >= m.free[i] + net.travel_min(i, j) * x - big_m(j) * (1 - x)

    @model.Constraint(model.parallel_arcs)
    def overlap_with_group(m: Model, i: str, j: str) -> Any:
        """Beside (24), the next SEV starts before the group has ended only if it joins it."""
        return m.start[j] >= m.free[i] - big_m(j) * (1 - m.drive[i, j] + m.parallel[i, j])


FAMILIES = (add_shift, add_unequal_services)
