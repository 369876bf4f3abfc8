"""Make a certificate: a run of the tree with only the steps that cocharge/verifier.py knows.

Those are branching, prices, ng-sets and cuts on three SEVs. It has no reduced-cost fixing, no
symmetry breaking and no route enumeration, and a route keeps the cost that its labels gave it.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Duals, Fleet
from formulation.routes.master.rows import BookingLimit, Capacity, FlowLimit, Row, SubsetRow
from formulation.routes.pricing.kernels.layout import EXACT
from formulation.routes.pricing.labeller import Labeller
from formulation.routes.search.node import Node, PricedNode
from formulation.routes.search.tree import Tree
from instances.distances import Bools
from instances.solving.bookings import DRIVERS
from instances.solving.problem import Problem
from instances.solving.run import Run
from instances.solving.starts import STRIDE

Json = dict[str, Any]

_STEPS_BETWEEN_LOOKS = 10
_BATTERY_WORK = 0.65  # with the battery, the verifier gets through the same work that much sooner


@dataclass(eq=False)
class _Proof:
    bound: float
    duals: Duals
    arcs: Bools
    with_battery: Bools
    work: float | None = None  # of pricing it as the verifier does, once that is known


@dataclass
class _Part:
    """A node of the tree, with each bound that it reached, and its two halves if it was split."""

    node: PricedNode
    proofs: list[_Proof] = field(default_factory=list)
    halves: tuple[_Part, ...] = ()
    split: Row | None = None  # of the lower half; None for a split on the number of MCVs

    @property
    def bound(self) -> float:
        own = self.proofs[-1].bound if self.proofs else 0.0
        return max(own, min((half.bound for half in self.halves), default=0.0))

    def first_to_reach(self, bound: float) -> _Proof | None:
        """The earliest has the fewest cuts, and is the quickest to verify."""
        return next((proof for proof in self.proofs if proof.bound >= bound), None)

    def proofs_of(self, bound: float) -> list[_Proof]:
        if (proof := self.first_to_reach(bound)) is not None:
            return [proof]
        return [proof for half in self.halves for proof in half.proofs_of(bound)]


class CertifyingTree(Tree):
    """`problem` and `run` are in the solvers' currency, and `unit` converts from it."""

    def __init__(self, problem: Problem, run: Run, unit: float) -> None:
        tuning = replace(
            run.tuning, fixing_gap=-math.inf, dives=False, triple_rounds=2**62, swaps_twins=False
        )
        fleet, self._unit = Fleet.of(problem, run), unit
        super().__init__(problem, fleet, replace(run, tuning=tuning))
        self.root.fleet, self.root.fixed_from = fleet, math.inf
        self._rule_rows = self.root.rows
        self.whole = _Part(self.root)
        self._parts = {self.root: self.whole}

    def grow(self) -> None:
        """Until the gap is closed, the time is up, or to verify more would take far too long."""
        with suppress(TimeoutError):
            while self.step():
                if self._steps % _STEPS_BETWEEN_LOOKS == 0 and not self._fits(self.whole.bound, 2):
                    break

    def best_in_reach(self) -> float:
        """The highest bound that the verifier should get through within `verifying_work`."""
        top = self.whole.bound
        if self._fits(top):
            return top
        bounds = {proof.bound for part in self._parts.values() for proof in part.proofs}
        levels = sorted({0.0} | {bound for bound in bounds if bound < top})
        return levels[bisect_left(levels, True, lo=1, key=lambda bound: not self._fits(bound)) - 1]

    def _fits(self, bound: float, times: float = 1) -> bool:
        left = times * self._tuning.verifying_work
        return all((left := left - self._work(proof)) >= 0 for proof in self.whole.proofs_of(bound))

    def _work(self, proof: _Proof) -> float:
        """The verifier searches forwards only, with no completion bounds."""
        if proof.work is None:
            weight = _BATTERY_WORK if proof.with_battery.any() else 1.0
            labeller, most = (
                Labeller(self._problem.size, Run()),
                self._tuning.verifying_work / weight,
            )
            prices = self.pricer.prices(proof.duals, proof.arcs, proof.with_battery)
            is_done = all(
                labeller.run(each.searches.forward(own, EXACT, 0.0), most - labeller.work)
                for each, own in zip(self.pricer.subproblems, prices, strict=True)
            )
            proof.work = weight * labeller.work if is_done else math.inf
        return proof.work

    def _offer_bound(self) -> None:
        node = self.frontier.current
        if isinstance(node, PricedNode) and node.duals is not None:
            part = self._parts[node]
            if not part.proofs or part.proofs[-1].duals is not node.duals:
                part.proofs.append(_Proof(node.bound, node.duals, node.arcs, node.with_battery))

    def _advance_priced(self, node: PricedNode) -> Sequence[Node]:
        successors, part = super()._advance_priced(node), self._parts[node]
        if len(successors) == 2:
            halves = [half for half in successors if isinstance(half, PricedNode)]
            part.halves = tuple(_Part(half, part.proofs[-1:]) for half in halves)
            part.split = halves[0].rows[-1] if halves[0].fleet == halves[1].fleet else None
            self._parts.update(zip(halves, part.halves, strict=True))
        return successors

    def _offer_plan(self, routes: Routes) -> bool:
        return False

    def _is_mispriced(self, node: PricedNode, best: Routes) -> bool:
        return self._price_battery(node, self._binding(best, np.ones(len(best)), 0.0))

    def as_json(self, bound: float) -> Json:
        """The least of the tree that proves this much."""
        return {
            "memory": self.pricer.neighbourhoods.sets(),
            "tree": self._node(self.whole, bound, ()),
        }

    def _node(self, part: _Part, bound: float, path: tuple[Row, ...]) -> Json:
        if bound > 0 and (proof := part.first_to_reach(bound)) is not None:
            return {"proof": self._proof(proof, path)}
        if bound <= 0 or not part.halves:
            return {}
        if (row := part.split) is None:
            split, paths = {"count": "mcvs", "at": part.halves[0].node.fleet.most}, [path, path]
        else:
            split = {"count": self._count(row), "at": int(row.upper)}
            paths = [(*path, _last_branch(half.node)) for half in part.halves]
        below, above = (self._node(h, bound, p) for h, p in zip(part.halves, paths, strict=True))
        return split | {"below": below, "above": above}

    def _count(self, row: Row) -> Json:
        if isinstance(row, FlowLimit):
            tails, heads = (np.flatnonzero(side).tolist() for side in (row.tails, row.heads))
            return {"from": tails, "to": heads} | ({} if row.kind is None else {"type": row.kind})
        assert isinstance(row, BookingLimit)
        starts, ends = self._problem.bookings.starts, [row.slots[0], row.slots[-1]]
        first, last = starts.slot[ends].tolist()
        count = {"station": int(starts.station[ends[0]]) - 1, "first": first, "last": last}
        return count | ({} if row.sev is None else {"sev": row.sev})

    def _moment(self, cell: int) -> int:
        """When to price a cell's resource.

        Alike bookings start only in the useful slots, but the verifier tries all, and a start just
        after a cell would escape its price. So take the last slot that its earliest holder holds.
        """
        bookings = self._problem.bookings
        moments, held = bookings.starts.moment, int(bookings.held_slots[0])
        if not bookings.are_alike:
            return int(moments[cell])
        return int(moments[np.searchsorted(moments, moments[cell] - held + 1)]) + held - 1

    def _proof(self, proof: _Proof, path: tuple[Row, ...]) -> Json:
        duals = proof.duals
        prices = (self._unit * np.abs(duals.of_rows)).tolist()
        priced = [(row, p) for row, p in zip(duals.rows.rows, prices, strict=True) if p > 0]
        held = [
            (*divmod(self._moment(row.cell), STRIDE), p)
            for row, p in priced
            if isinstance(row, Capacity)
        ]
        return {
            "sevs": (self._unit * duals.sevs).tolist(),
            "route": self._unit * duals.fleet,
            "splits": [sum(p for row, p in priced if row is branch) for branch in path],
            "types": [
                [row.kind, p]
                for row, p in priced
                if isinstance(row, FlowLimit) and row in self._rule_rows
            ],
            "plugs": [[at - 1, slot, p] for at, slot, p in held if at != DRIVERS],
            "drivers": [[slot, p] for at, slot, p in held if at == DRIVERS],
            "cuts": [
                [sorted(sev for sev, _ in row.weights), sorted(row.memory), p]
                for row, p in priced
                if isinstance(row, SubsetRow)
            ],
            "battery": np.flatnonzero(proof.with_battery).tolist(),
        }


def _last_branch(node: Node) -> Row:
    return next(row for row in reversed(node.rows) if not isinstance(row, SubsetRow))
