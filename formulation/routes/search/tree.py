"""Branch, price and cut. The node with the lowest bound always takes the next step."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from formulation.routes.cheap_bound import cheap_bound
from formulation.routes.lp import LpFailure
from formulation.routes.master.bookings import BookingColumns
from formulation.routes.master.columns import Routes
from formulation.routes.master.duals import Fleet, Lagrangian
from formulation.routes.master.restricted import ZERO, Master, Solution, root_rows
from formulation.routes.master.separation import violated_cuts
from formulation.routes.pricing.pricer import Pricer
from formulation.routes.search import branching, enumeration
from formulation.routes.search.column_generation import Relaxed, TooHard, generate
from formulation.routes.search.diving import dive, greedy, price_heuristically
from formulation.routes.search.dual_ascent import ascend
from formulation.routes.search.frontier import Frontier
from formulation.routes.search.incumbent import Incumbent
from formulation.routes.search.node import EnumeratedNode, Node, PricedNode, working_gap
from formulation.routes.search.set_partitioning import Choice, best_partition
from instances.distances import Bools, Floats
from instances.solving.problem import Problem
from instances.solving.run import Run


class Tree:
    """Call `step` until it returns False. `frontier.bound` is true whenever the search stops."""

    def __init__(self, problem: Problem, fleet: Fleet, run: Run) -> None:
        self._problem, self._run, self._tuning = problem, run, run.tuning
        self._bookings = BookingColumns(problem, run.tuning.few_bookings)
        self._lagrangian = Lagrangian(problem, self._bookings)
        self.pricer = Pricer(problem, run)
        rows = root_rows(problem, self._bookings, fleet)
        self.incumbent = Incumbent(self.pricer, self._bookings, fleet, rows, run)
        self.root = PricedNode(
            fleet=fleet,
            routes=self.incumbent.routes,
            rows=rows,
            arcs=self.pricer.arcs & (fleet.most > 0),
            with_battery=np.zeros(len(problem.types), dtype=bool),
        )
        known = min(self.incumbent.cost, self.incumbent.ceiling)
        if (most := max(fleet.fewest, self.pricer.most_routes(known))) < fleet.most:
            self.root.fleet = Fleet(fleet.fewest, most)
            self.root.note_fixing(known)
        self.frontier = Frontier(self.root)
        self._master: Master | None = None  # the current node's, kept from one step to the next
        self._steps = self._next_dive = 0
        self._enumeration_gap = math.inf  # an enumeration failed with a little more than this
        self._next_offer = 0.0
        self._penalty = _first_penalty(self.pricer)
        # Where MCVs are free, their number is no better a branch than any other.
        self._fleet_first = any(kind.cost > 0 for kind in problem.types)
        self.failures: dict[str, None] = {}  # what went wrong, in words, each once and in order

    @property
    def source(self) -> str:
        """What proves the bound, in words."""
        if self._steps <= 1:
            return "Lagrangian bound of the route formulation"
        return "branch, price and cut on the route formulation"

    def step(self) -> bool:
        """Work on the weakest node. False if there is no more to do. Raises TimeoutError."""
        node, board = self.frontier.current, self._run.board
        # GASA may have found a better plan meanwhile.
        if board.cost is not None and board.cost < self.incumbent.cost - 1e-6:
            self.incumbent.adopt(board.best_plan())
        if node is None or node.proved >= self.incumbent.cutoff:
            return False
        successors: Sequence[Node] = ()
        with self._noting_failure("a node was left at the bound it had"):
            if self._steps == 0 and not self.warm_up():
                return False
            self._steps += 1
            if isinstance(node, PricedNode):
                successors = self._advance_priced(node)
            elif isinstance(node, EnumeratedNode):
                successors = self._advance_enumerated(node)
        self.frontier.replace_current(successors)
        if self.frontier.current is not node:
            self._master = None
        self._offer_bound()
        return True

    @contextmanager
    def _noting_failure(self, outcome: str) -> Iterator[None]:
        try:
            yield
        except (TooHard, LpFailure) as failure:
            self.failures[f"{failure}, so {outcome}"] = None

    def warm_up(self) -> bool:
        """Prepare the root. False if the time left is too short to improve on its bound."""
        problem, incumbent, began = self._problem, self.incumbent, time.monotonic()
        known = self.root.routes
        refilled = self.pricer.refills(known) > self._tuning.refills
        if problem.size < self._tuning.ascent_from_sevs:
            self._price_battery(self.root, refilled)
            if len(problem.recharge_points) == 0:
                self._price_binding_batteries()
            return True
        estimate = 1.25 * cheap_bound(problem) if incumbent.plan is None else incumbent.cost
        ascend(self.root, self.pricer, self._lagrangian, estimate, self._offer_bound)
        best = self.root.routes[: problem.size]
        binding = self._binding(best, np.ones(len(best)), self._tuning.battery_share)
        if len(problem.recharge_points) == 0 and self._price_battery(self.root, binding):
            ascend(self.root, self.pricer, self._lagrangian, estimate, self._offer_bound)
        self._price_battery(self.root, refilled)
        if incumbent.plan is None:
            self._offer_plan(greedy(self.pricer, self.root.routes))
        spent = time.monotonic() - began
        return problem.size < self._tuning.slow_simplex_sevs or self._run.seconds_left > 10 * spent

    def _price_binding_batteries(self) -> None:
        """A battery that binds and cannot be refilled makes routes short and pricing easy."""
        root, pricer = self.root, self.pricer
        while not root.with_battery.all():
            master = self._master = self._new_master(root)
            solution = price_heuristically(master, pricer, root.arcs, root.with_battery)
            wanted = pricer.heuristic(pricer.prices(solution.duals, root.arcs, root.with_battery))
            binding = self._binding(solution.routes, solution.flow, self._tuning.battery_share)
            binding |= self._binding(wanted.routes, np.ones(len(wanted.routes)), 0.8)
            if not self._price_battery(root, binding):
                return

    def _offer_bound(self) -> None:
        bound = self.frontier.bound
        if bound < self.incumbent.ceiling and time.monotonic() >= self._next_offer:
            self._run.board.offer_bound(bound, self.source)
            self._next_offer = time.monotonic() + 0.05

    def _new_master(self, node: Node) -> Master:
        problem, cutoff = self._problem, self.incumbent.cutoff
        master = Master(problem, self._bookings, node.fleet, self._penalty, cutoff, self._run)
        master.add_rows(node.rows)
        master.add_routes(
            self.pricer.usable(node.routes, node.arcs)
            if isinstance(node, PricedNode)
            else node.routes
        )
        return master

    def relax(self, node: PricedNode, tolerance: float | None = None) -> tuple[Master, Relaxed]:
        """Solve the node's LP. Given a tolerance, slow pricing may also leave it unfinished."""
        master = self._master = self._master or self._new_master(node)

        def can_wait(solution: Solution) -> bool:
            if tolerance is None or not self.pricer.is_slow or solution.artificial > ZERO:
                return False
            is_ahead = node.bound - self.frontier.next_bound > solution.value - node.bound
            return is_ahead or (self._fleet_first and 0.1 < solution.flow.sum() % 1 < 0.9)

        return master, generate(
            node, master, self.pricer, self._lagrangian, self.incumbent.cutoff,
            tolerance or 0.0, self._offer_bound, can_wait,
        )  # fmt: skip

    def _advance_priced(self, node: PricedNode) -> Sequence[Node]:
        """The nodes that take this one's place, which may be itself again."""
        cutoff = self.incumbent.cutoff
        master, relaxed = self.relax(
            node, self._tuning.lp_tolerance * working_gap(node.bound, cutoff)
        )
        is_whole = relaxed.converged and branching.whole_routes(relaxed.solution) is not None
        if node.bound < cutoff and is_whole:
            master, relaxed = self.relax(node)
        if node.bound >= cutoff:
            return []
        solution = relaxed.solution
        node.routes = master.routes[master.promising(4 * self._problem.size + 200)]
        node.rows = master.drop_slack_cuts(solution)
        if self._fleet_first and (children := branching.by_fleet(node, master, solution, cutoff)):
            return children
        if (
            self.start_pricing_battery(node, solution, self._tuning.battery_share)
            or not relaxed.converged
        ):
            return [node]
        if (whole := branching.whole_routes(solution)) is not None:
            if self._is_mispriced(node, whole):
                return [node]
            cutoff = self.incumbent.cutoff
            return (
                branching.by_bookings(node, master, solution, cutoff) if node.bound < cutoff else []
            )
        self._dive(node)
        if node.bound >= (cutoff := self.incumbent.cutoff):
            return []
        if (pool := self._reduce(node, master, relaxed)) is not None:
            return [pool]
        cuts_help = node.cuts_still_help(solution.value, cutoff, self._tuning.least_gain)
        if cuts_help and self._tighten(node, master, solution):
            return [node]
        children = branching.by_fleet(node, master, solution, cutoff)
        return children or branching.by_flow(node, master, solution, self.pricer.spot, cutoff)

    def _advance_enumerated(self, node: EnumeratedNode) -> Sequence[Node]:
        cutoff, weakest = self.incumbent.cutoff, node.proved  # no other open node is below it
        master = self._master = self._master or self._new_master(node)
        solution = enumeration.relax(node, master, self._lagrangian, cutoff)
        if node.bound >= cutoff:
            return []
        node.rows = master.drop_slack_cuts(solution)
        is_plan = solution.artificial < ZERO and branching.has_whole_bookings(solution)
        chosen = branching.whole_routes(solution) if is_plan else None
        if chosen is None and len(node.pool) > self._tuning.mip_routes:
            if children := branching.by_fleet(node, master, solution, cutoff):
                return children
            cuts_help = node.cuts_still_help(
                solution.value, cutoff, self._tuning.least_enumerated_gain
            )
            if cuts_help and enumeration.add_cuts(master, solution):
                node.rows = master.rows.rows
                return [node]
            if children := branching.by_pair(node, master, solution, cutoff):
                return children
        if chosen is None:
            among = Choice(node.pool, node.bookings)
            best, bound = best_partition(
                self._problem, self._bookings, among, node.fleet, node.rows, cutoff, self._run
            )
            chosen, node.bound = None if best is None else best.routes, max(node.bound, bound)
        if chosen is None or not self._is_mispriced(node.origin, chosen):
            return []
        # The pool kept one order for each set, which may be the wrong one: enumerate afresh.
        origin = node.origin
        self.frontier.withdraw(
            lambda other: isinstance(other, EnumeratedNode) and other.origin is origin
        )
        origin.bound, origin.gap_at_fixing = max(origin.bound, weakest), math.inf
        return [origin]

    def start_pricing_battery(self, node: PricedNode, solution: Solution, share: float) -> bool:
        """Price the battery of each type that has more than `share` of its routes ignoring it."""
        return self._price_battery(node, self._binding(solution.routes, solution.flow, share))

    def _binding(self, routes: Routes, flow: Floats, share: float) -> Bools:
        types, ignoring = len(self._problem.types), self.pricer.battery_matters(routes)
        ignored, whole = (np.bincount(routes.kind, some, types) for some in (flow * ignoring, flow))
        return ignored > share * whole

    def _price_battery(self, node: PricedNode, types: Bools) -> bool:
        """From this node down. False if they are priced already. Bounds without it still hold."""
        new = types & ~node.with_battery
        if not new.any():
            return False
        node.with_battery, self._master = node.with_battery | new, None
        wrong = new[node.routes.kind] & self.pricer.battery_matters(node.routes)
        node.routes = node.routes[~wrong] + self.incumbent.routes
        return True

    def _offer_plan(self, routes: Routes) -> bool:
        """True if some route turns out dearer than it was priced, which pricing now knows."""
        dearer = self.incumbent.offer(routes)
        for key, cost in dearer.items():
            self.pricer.correct(key, cost)
        return bool(dearer)

    def _is_mispriced(self, node: PricedNode, best: Routes) -> bool:
        """Offer a node's best plan. If it costs more than it seemed to, the node must go on."""
        if not self._offer_plan(best):
            return False
        self._master = None
        self._price_battery(node, self._binding(best, np.ones(len(best)), 0.0))
        return True

    def _dive(self, node: PricedNode) -> None:
        """Look for a better plan, ever more rarely, and not while a far weaker node waits."""
        if not self._tuning.dives:
            return
        lead = node.bound - self.frontier.next_bound
        if self._steps < self._next_dive or lead > (self.incumbent.cutoff - node.bound) / 2:
            return
        self._next_dive = self._steps * (2 if self.incumbent.plan is None else 3) + 1
        with self._noting_failure("a dive was given up"):
            routes = dive(self._new_master(node), self.pricer, node, self.incumbent.cutoff)
            if routes is not None:
                self._offer_plan(routes)

    def _reduce(self, node: PricedNode, master: Master, relaxed: Relaxed) -> EnumeratedNode | None:
        """Fix arcs by reduced cost, and enumerate the routes that are left if they are few."""
        cutoff, pricer = self.incumbent.cutoff, self.pricer
        gap = self._lagrangian.reduced_cost_gap(relaxed.duals, node.fleet, relaxed.least, cutoff)
        route_cost = cutoff / max(1, relaxed.solution.flow.sum())
        if gap > min(
            self._tuning.fixing_gap * route_cost, self._tuning.fixing_again * node.gap_at_fixing
        ):
            return None
        node.gap_at_fixing = gap
        prices = pricer.fix_arcs(pricer.prices(relaxed.duals, node.arcs, node.with_battery), gap)
        if prices is None:
            return None
        node.arcs = np.array([own.arcs < math.inf for own in prices])
        node.note_fixing(cutoff)
        master.keep_routes(master.routes.arc_sums(~node.arcs) == 0)
        if gap > self._enumeration_gap or not self._problem.rules_in_use <= enumeration.HOLDS_UNDER:
            return None
        labels = self._tuning.enumeration_labels * min(
            self._tuning.most_enumeration, 1 + pricer.work // self._tuning.enumeration_work
        )
        routes = pricer.enumerate_routes(prices, gap, labels)
        if routes is None:
            self._enumeration_gap = 0.8 * gap
            return None
        return EnumeratedNode(
            fleet=node.fleet,
            routes=routes[:0],
            rows=enumeration.on_sets(node.rows, self._problem.size),
            bound=node.bound,
            fixed_from=node.fixed_from,
            pool=routes,
            bookings=np.arange(len(self._bookings)),
            origin=node,
        )

    def _tighten(self, node: PricedNode, master: Master, solution: Solution) -> bool:
        """Grow the ng-sets and add cuts. False if there is neither to be had."""
        neighbourhoods = self.pricer.neighbourhoods
        if grown := neighbourhoods.grow(solution.routes):
            master.keep_routes(neighbourhoods.allow(master.routes))
        larger = len(node.values) > self._tuning.triple_rounds
        cuts = violated_cuts(solution, self._tuning.cuts_per_round, master.rows.cuts, larger)
        master.add_rows(cuts)
        node.rows = master.rows.rows
        return grown or bool(cuts)


def _first_penalty(pricer: Pricer) -> float:
    """Artificials start at twice what an MCV for one SEV can cost, lateness aside."""
    alone = 0.0
    for each in pricer.subproblems:
        graph, reached = each.graphs.unlimited, each.graphs.arcs[-1]
        cost = graph.pair_cost[-1] + 2 * graph.cost_per_km * graph.km[-1]
        alone = cost.max(initial=alone, where=reached)
    return 2 * alone + 1
