"""The data of the Pyomo model for one type of MCV: named nodes, arcs, and the big-M values."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from formulation.arcs.nodes import (
    Node,
    NodePair,
    depot_nodes,
    longest_legs,
    most_energy_kwh,
    sev_node,
)
from formulation.shortest_ways import shortened
from instances.distances import Floats
from instances.solving.problem import NO_WAY, ROUNDING, FleetType, Problem

Arc = tuple[str, str]

DAY_MIN = 1440.0  # a horizon up to this is harmless as a big-M, and is left as it is


class Network:
    """Nodes go by name; an SEV's name is its id.

    `tighten` narrows the windows, drops the arcs that no plan can use, and sizes each big-M for
    its own arc. `without` holds the numbers of formulas to leave out, for teaching.
    `most_late_min` closes each soft window that long after it is due.
    """

    def __init__(
        self,
        problem: Problem,
        kind: FleetType,
        steps: Iterable[NodePair],
        tighten: bool = True,
        without: Collection[int] = (),
        most_late_min: float = math.inf,
    ) -> None:
        self.problem, self.rules, self.type = problem, problem.parameters, kind
        self.tighten, self.without = tighten, frozenset(without)
        self.most_late_min = most_late_min
        steps = [(i, j) for i, j in steps if problem.km[i.location, j.location] < NO_WAY]
        self.horizon, most_kwh = _usable_time_and_energy(problem, kind, steps)
        # Q is also a big-M. One far beyond any use allows no better plan, and would leak.
        self.capacity = min(kind.battery_kwh, 100 * most_kwh)
        if 19 in without:
            self.capacity = max(self.capacity, most_kwh)
        is_partial = kind.start_kwh < kind.battery_kwh and 19 not in without
        self.most_load = min(kind.start_kwh, self.capacity) if is_partial else self.capacity
        self.max_parallel = problem.size if 26 in without else kind.max_parallel  # H

        self._takes_no_time = not kind.service_min.any()

        self.nodes: dict[str, Node] = {}
        self.window: dict[str, tuple[float, float]] = {}
        self._names: dict[Node, str] = {}
        self._unreachable: set[str] = set()
        self.sevs = [self._name(sev_node(problem, k)) for k in range(problem.size)]
        self.depart, self.end = map(self._name, depot_nodes(kind))

        arcs = [(self._name(tail), self._name(head)) for tail, head in steps]
        self.arcs = self._connected([arc for arc in arcs if not tighten or self._is_usable(*arc)])
        used = {name for arc in self.arcs for name in arc}
        self.nodes = {n: node for n, node in self.nodes.items() if node.kind != "copy" or n in used}
        self.copies = [name for name, node in self.nodes.items() if node.kind == "copy"]
        self.successors: dict[str, list[str]] = {name: [] for name in self.nodes}
        self.predecessors: dict[str, list[str]] = {name: [] for name in self.nodes}
        for i, j in self.arcs:
            self.successors[i].append(j)
            self.predecessors[j].append(i)
        self.parallel_arcs = [arc for arc in self.arcs if self.may_overlap(*arc)]

    def _name(self, node: Node) -> str:
        if node not in self._names:
            name = node.label
            while name in self.nodes:  # an SEV may well be called "return"
                name += "'"
            self._names[node], self.nodes[name] = name, node
            first, last = self._window(node)
            self.window[name] = first, max(first, last)  # a variable's bounds may not cross
            if first > last + ROUNDING:
                self._unreachable.add(name)
        return self._names[node]

    # The paper's symbols.

    def km(self, i: str, j: str) -> float:
        """d_ij"""
        return float(self.problem.km[self.nodes[i].location, self.nodes[j].location])

    def travel_min(self, i: str, j: str) -> float:
        """t_ij"""
        return float(self.problem.minutes[self.nodes[i].location, self.nodes[j].location])

    def drive_kwh(self, i: str, j: str) -> float:
        """h d_ij"""
        return self.km(i, j) * self.type.kwh_per_km

    def need(self, i: str) -> float:
        """q_i (4), or 0 where i is no SEV."""
        sev = self.nodes[i].sev
        return 0.0 if sev is None else float(self.problem.need[sev])

    def service_min(self, i: str) -> float:
        """α, or 0 where i is no SEV."""
        sev = self.nodes[i].sev
        return 0.0 if sev is None else float(self.type.service_min[sev])

    def due(self, k: str) -> float:
        """l_k, after which service is late."""
        return float(self.problem.latest[self.nodes[k].sev])

    def price(self, i: str) -> float:
        """β1 at a copy."""
        return float(self.problem.price[self.nodes[i].location])

    def last_sev(self, i: str) -> str | None:
        """The SEV that an MCV leaving node i has served last, if any."""
        after = self.nodes[i].after
        return None if after is None else self.sevs[after]

    def early_min(self, i: str, j: str) -> float:
        """(2) The waiting charged for SEV j, given the last SEV served on leaving node i."""
        last, sev = self.last_sev(i), self.nodes[j].sev
        if last is None or sev is None:
            return 0.0
        ready = self.due(last) + self.service_min(last) + self.travel_min(last, j)
        return max(0.0, float(self.problem.earliest[sev] - ready))

    def least_min(self, i: str, j: str) -> float:
        """The least time from the start at i to the start at j, where j follows i."""
        return 0.0 if self.may_overlap(i, j) else self.service_min(i) + self.travel_min(i, j)

    def big_m(self, i: str, j: str) -> float:
        """At least how far τ_i can exceed τ_j, so that an unused arc constrains nothing."""
        if self.tighten:
            return max(0.0, self.window[i][1] - self.window[j][0])
        return max(self.horizon, self.window[i][1])  # the paper's l_0

    def may_overlap(self, i: str, j: str) -> bool:
        """(23) Only two SEVs at one spot, distance 0 both ways, can be charged in parallel."""
        if not self.nodes[i].kind == self.nodes[j].kind == "sev":
            return False
        if self.tighten and (self.max_parallel == 1 or self._takes_no_time):
            return False
        return 23 in self.without or self.km(i, j) == self.km(j, i) == 0

    # Preprocessing: window tightening and arc elimination. None assumes the triangle inequality.

    @cached_property
    def shortest_km(self) -> Floats:
        """Between locations, by way of any others."""
        km = self.problem.km
        return shortened(km.copy(), range(len(km))) if self.problem.instance.has_matrix else km

    @cached_property
    def fastest_min(self) -> Floats:
        """Likewise. The fastest way need not be the shortest."""
        minutes = self.problem.minutes
        has_matrix = self.problem.instance.has_matrix
        return shortened(minutes.copy(), range(len(minutes))) if has_matrix else minutes

    def _window(self, node: Node) -> tuple[float, float]:
        """When the visit can start. It ends before it starts if no MCV can make the visit."""
        problem, rules = self.problem, self.rules
        first, last = 0.0, self.horizon
        if 12 not in self.without and node.kind == "copy":
            first, last = problem.opens[node.location], min(last, problem.closes[node.location])
        if 12 not in self.without and node.sev is not None:
            first = problem.earliest[node.sev]
            late_min = 0.0 if rules.windows == "hard" else self.most_late_min
            last = min(last, problem.latest[node.sev] + late_min)
        if not self.tighten:
            return float(first), float(last)

        fastest, here, home = self.fastest_min, node.location, self.type.depot
        stay = 0.0 if node.sev is None else self.type.service_min[node.sev]
        first = max(first, self.type.earliest + fastest[self.type.start, here])
        last = min(last, self.horizon - stay - fastest[here, home])
        if node.kind == "copy" and node.after is not None:
            free = self.window[self.sevs[node.after]][0] + self.type.service_min[node.after]
            first = max(first, free + fastest[problem.location[node.after], here])
        if node.before is not None:
            wanted = self.window[self.sevs[node.before]][1]
            last = min(last, wanted - fastest[here, problem.location[node.before]])
        # With no way there, `first` would be far too large to be a variable's bound.
        return (float(first), float(last)) if first < NO_WAY else (0.0, -1.0)

    @cached_property
    def _reserve_kwh(self) -> tuple[Floats, Floats]:
        """By location, the least energy to come from a source of energy, and to go on to one."""
        points, rate, km = self.problem.recharge_points, self.type.kwh_per_km, self.shortest_km
        come, go = km[[self.type.start, *points], :], km[:, [self.type.depot, *points]]
        return rate * come.min(axis=0), rate * go.min(axis=1)

    def _is_usable(self, i: str, j: str) -> bool:
        if i in self._unreachable or j in self._unreachable:
            return False
        come, go = self._reserve_kwh
        kwh = self.need(i) + self.drive_kwh(i, j) + self.need(j)
        kwh += come[self.nodes[i].location] + go[self.nodes[j].location]
        arrival = self.window[i][0] + self.least_min(i, j)
        return arrival <= self.window[j][1] + ROUNDING and kwh <= self.capacity + ROUNDING

    def _connected(self, arcs: list[Arc]) -> list[Arc]:
        """Drop the copies that cannot be entered or cannot be left, until none remains."""
        while True:
            through = {i for i, _ in arcs} & {j for _, j in arcs}
            dead = {n for n, node in self.nodes.items() if node.kind == "copy"} - through
            kept = [(i, j) for i, j in arcs if i not in dead and j not in dead]
            if len(kept) == len(arcs):
                return arcs
            arcs = kept


def _usable_time_and_energy(
    problem: Problem, kind: FleetType, steps: list[NodePair]
) -> tuple[float, float]:
    """A minute by which some best plan is over, and kWh that none of its routes exceeds.

    Solvers take 1 - 1e-6 for 1, so a big-M of 1e8 would let a row slip by 100 minutes. But any plan
    may buy only what it uses, and start each visit as soon as it can, at no greater cost. Then no
    MCV waits once the last window has opened, and it leaves each node at most once.
    """
    rules = problem.parameters
    tails = [node.location for node in dict.fromkeys(tail for tail, _ in steps)]
    kwh = problem.need.sum() + kind.kwh_per_km * longest_legs(problem.km)[tails].sum()
    if problem.minutes_per_km is not None:  # then that limit holds with recharges too
        kwh = min(kwh, most_energy_kwh(problem, kind))
    busy = longest_legs(problem.minutes)[tails].sum() + kind.service_min.sum()
    busy += rules.recharge_min_per_kwh * kwh
    opens = np.concatenate([problem.earliest, problem.opens, [kind.earliest]])
    all_open = opens[opens <= kind.latest].max()
    return float(min(kind.latest, max(DAY_MIN, all_open + busy))), float(kwh)
