"""Exercises that mark themselves: write one family of the model's rows, and ask if it is right."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from types import SimpleNamespace
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.core.expr.visitor import replace_expressions

from cocharge.solving.solve import require_instance
from cocharge.teaching.counterexamples import Search
from cocharge.teaching.families import require_model
from cocharge.teaching.modelling import build_model
from cocharge.teaching.program import Program
from cocharge.teaching.running import best_plan, checked_seconds, within
from formulation.arcs.constraints import Model
from formulation.arcs.formulas import formula
from formulation.arcs.network import Network
from instances.errors import InputError
from instances.instance import Instance
from instances.notebook import as_html
from instances.plan import Plan
from instances.plan.text import gap_text, printable, route_text, text_table, transfer_notation
from instances.readers import load
from instances.solving.problem import NO_WAY
from instances.solving.rules import PAPER, unknown_to
from instances.solving.run import Run

MOST_SEVS = 15  # marking solves a MILP for each row

TASKS = {
    None: "The model is whole. Add cuts: rows that raise its LP bound, and cut off no valid plan.",
    10: "Each SEV k in m.sevs is served once: by an MCV (m.mobile[k]), or by one of its "
    "transfers (m.transfer[k, f] for f in data.stations[k]).",
    11: "An MCV that enters a node of m.sevs or m.copies also leaves it. The arcs m.drive[i, j] "
    "are listed by data.successors[i] and data.predecessors[j].",
    12: "m.start[i] lies within the window of each SEV, and the hours of each copy. Where windows "
    "are soft, an SEV may be late, and the model already charges for that.",
    13: "Each node of m.copies is visited at most once. Other rows may imply this.",
    14: "A transfer (k, f) in m.transfers is within the range of the SEV's charge, data.p[k].",
    15: "A transfer (k, f) in m.transfers leaves at data.e[k], starts charging within the "
    "station's hours, charges for data.transfer_charge_min, and if data.transfer_return, is "
    "driven back. All that ends by data.T.",
    16: "An SEV that has no data.stations[k] is served by an MCV. Other rows imply this.",
    17: "m.level[i] is the MCV's kWh on arrival. It covers the need of each SEV that the MCV "
    "serves, and on each of m.arcs_from_sevs that is driven, it falls by the need and the drive.",
    18: "The level at each of m.first_stops is m.load_kwh[j], less the drive from data.depart. On "
    "each of m.arcs_from_copies, it rises by m.recharge_kwh[i] and falls by the drive.",
    19: "The battery holds at most data.Q: on leaving the depot (m.load_kwh[j] for j in "
    "m.first_stops), and after m.recharge_kwh[i] is added to m.level[i] at each of m.copies.",
    20: "An MCV leaves data.depart at minute 0 or later, so m.start[j] at its first stop, one of "
    "m.first_stops, allows for the drive.",
    21: "On each of m.arcs_from_sevs that is driven, m.start[j] waits for the drive, and for the "
    "service of i unless both are at one spot (data.s[i, j] is then 0).",
    22: "On each of m.arcs_from_copies that is driven, m.start[j] waits for the drive, and for "
    "data.g minutes for each kWh of m.recharge_kwh[i].",
    24: "On each of m.parallel_arcs that is driven, j starts before the service of i has ended "
    "only if m.parallel[i, j] is 1.",
    25: "Where m.parallel[i, j] is 1, m.place[j] is at least one more than m.place[i].",
    26: "No SEV's m.place[k] in its group is above data.H.",
}


@dataclass(frozen=True, repr=False)
class Marking:
    """What `Exercise.mark` found. The bounds are None where there is a counterexample."""

    verdict: Literal["too loose", "too tight", "no counterexample"]
    reason: str
    plan: Plan | None = None  # the counterexample
    evidence: tuple[str, ...] = ()  # the checker's words, or a row that cuts the plan off
    finished: bool = True  # False if time ran out before the search had
    lp_bound: float | None = None  # of the student's model
    plain_lp_bound: float | None = None  # of ours, without strengthening
    strengthened_lp_bound: float | None = None
    optimum: float | None = None  # if proved

    @property
    def passed(self) -> bool:
        return self.plan is None and self.finished

    def __repr__(self) -> str:
        lines = [f"{self.verdict.capitalize()}: {self.reason}."]
        lines += [f"  {printable(line)}" for line in self.evidence]
        return "\n\n".join(["\n".join(lines), *self._timetables()] if self.plan else self._bounds())

    def _repr_html_(self) -> str:
        return as_html(self)

    def _timetables(self) -> list[str]:
        assert self.plan is not None
        routes = groupby(self.plan.stops, key=lambda stop: stop.mcv)
        parts = [route_text(mcv, list(stops), self.plan.start_time) for mcv, stops in routes]
        moves = printable(", ".join(map(transfer_notation, self.plan.trips)))
        return [*parts, f"Transfers: {moves or 'none'}"]

    def _bounds(self) -> list[str]:
        bounds = {
            "with your rows": self.lp_bound,
            "with ours": self.plain_lp_bound,
            "with ours, and our cuts": self.strengthened_lp_bound,
        }
        best = self.optimum
        rows = [
            (name, f"{bound:.2f}", gap_text(1 - bound / best) if best else "")
            for name, bound in bounds.items()
            if bound is not None
        ]
        table = text_table(("LP bound", "value", "below the optimum"), rows)
        return [f"No counterexample: {self.reason}.", table]


class Exercise:
    """The model without one of (10)–(26), for a student to complete.

    With no `constraint` nothing is missing, and the task is to write cuts. The instance is the
    bundled `classroom` unless another small one is given.
    """

    def __init__(self, constraint: int | None = None, instance: Instance | None = None) -> None:
        if constraint is not None and formula(constraint) and constraint not in TASKS:
            raise InputError(f"({constraint}) has no rows to write: it says which variables exist")
        self.constraint = constraint
        self.instance = load("classroom") if instance is None else instance
        require_instance(self.instance)
        if not 0 < (size := len(self.instance.planned)) <= MOST_SEVS:
            raise InputError(f"an exercise needs 1 to {MOST_SEVS} SEVs to charge, not {size}")
        self._ours = build_model(self.instance, strengthen=False)
        if unknown := self._ours.built_from.problem.rules_in_use - PAPER:
            raise InputError(unknown_to("an exercise on the paper's model", unknown))
        self.data = _symbols(self._ours.network, self._ours.built_from.transfers.stations)

    def __repr__(self) -> str:
        number = self.constraint
        title = "cuts" if number is None else f"({number}) {formula(number).meaning}"
        return f"Exercise on {printable(self.instance.title)}: {title}\n{TASKS[number]}"

    def _repr_html_(self) -> str:
        return as_html(self)

    def model(self) -> Model:
        """A new copy of the incomplete model, without our strengthening."""
        without = [] if self.constraint is None else [self.constraint]
        model = build_model(self.instance, strengthen=False, without=without)
        for family in [f for f in model.component_objects(pyo.Constraint) if not f.active]:
            model.del_component(family)
        return model

    def mark(
        self, answer: Model | Callable[[Model, Any], object], *, time_limit: float | None = None
    ) -> Marking:
        """Look for a plan that shows the rows to be too loose or too tight.

        `answer` is a function that adds the rows, given a model and `data`. Or it is a model from
        `model()` that has them already. Finding no counterexample is evidence, and no proof.
        """
        seconds, model = checked_seconds(time_limit), answer
        if callable(answer) and not isinstance(answer, pyo.Block):
            answer(model := self.model(), self.data)
        self._require_own(model)
        ours, theirs, best = self._answer, Program(model), self._best

        def marked(run: Run) -> Marking:
            search = Search(ours, theirs, self._ours, run)
            if found := search.counterexample(best):
                return Marking(found.verdict, found.reason, found.plan, found.evidence)
            strong = Program(build_model(self.instance))
            bounds = [p.relaxed(Run().within(1.0)).bound for p in (theirs, ours, strong)]
            lp, plain, strengthened = (b if math.isfinite(b) else None for b in bounds)
            return Marking(
                "no counterexample", _NONE_FOUND if search.finished else _CUT_SHORT,
                finished=search.finished, lp_bound=lp, plain_lp_bound=plain,
                strengthened_lp_bound=strengthened,
                optimum=best.cost if best.status == "optimal" else None,
            )  # fmt: skip

        return within(seconds, marked) or Marking("no counterexample", _CUT_SHORT, finished=False)

    @cached_property
    def _answer(self) -> Program:
        """The student's model with our rows. Without (19) or (26), its big-Ms are not our own."""
        if self.constraint is None or not (names := formula(self.constraint).families):
            return Program(self._ours)
        model = self.model()
        twins = {
            id(variable): model.component(family.name)[index]
            for family in self._ours.component_objects(pyo.Var)
            for index, variable in family.items()
        }
        model.answer = pyo.ConstraintList()
        for family in self._ours.component_objects(pyo.Constraint):
            for row in family.values() if family.name in names else ():
                model.answer.add(replace_expressions(row.expr, twins))
        return Program(model)

    @cached_property
    def _best(self) -> Plan:
        return best_plan(self.instance, 20)

    def _require_own(self, model: Any) -> None:
        require_model(model)
        built, fresh = model.built_from, self.model()
        is_own = built.without == fresh.built_from.without and not built.strengthen
        if not is_own or built.problem.instance != self.instance:
            raise InputError("this model is not the exercise's; start from its model()")
        for kept in fresh.component_objects((pyo.Var, pyo.Objective)):
            now = model.find_component(kept.name)
            if now is None or now.ctype is not kept.ctype or not now.active:
                raise InputError(f"{kept.name} was replaced; give your rows a name of their own")


_NONE_FOUND = "no plan was found on which your rows and the rules disagree, which is no proof"
_CUT_SHORT = "time ran out before the search had ended, so this says little; raise time_limit"


def _symbols(net: Network, stations: dict[str, list[str]]) -> SimpleNamespace:
    """The instance's numbers under the paper's letters, by node, and by station for transfers."""
    problem, rules = net.problem, net.rules
    points = {problem.point_id(at): at for at in problem.stations.tolist()}
    if clash := sorted(points.keys() & net.nodes.keys()):
        raise InputError(
            f"an exercise needs stations and SEVs with different ids, not {clash[0]!r}"
        )
    at = points | {name: node.location for name, node in net.nodes.items()}
    pairs = [(i, j) for i in at for j in at if problem.km[at[i], at[j]] < NO_WAY]
    windows = {i: (problem.opens[at[i]], problem.closes[at[i]]) for i in (*points, *net.copies)}
    windows |= {k: (problem.earliest[problem.number[k]], net.due(k)) for k in net.sevs}
    windows |= dict.fromkeys((net.depart, net.end), (0.0, rules.horizon_min))
    return SimpleNamespace(
        depart=net.depart, end=net.end, successors=net.successors, predecessors=net.predecessors,
        stations=stations,
        d={(i, j): float(problem.km[at[i], at[j]]) for i, j in pairs},
        t={(i, j): float(problem.minutes[at[i], at[j]]) for i, j in pairs},
        s={arc: int(not net.may_overlap(*arc)) for arc in net.arcs},
        e={i: float(window[0]) for i, window in windows.items()},
        l={i: float(window[1]) for i, window in windows.items()},
        q={i: net.need(i) for i in net.nodes},
        p={k: float(problem.charge[problem.number[k]]) for k in net.sevs},
        alpha=rules.service_min, g=rules.recharge_min_per_kwh, h=rules.mcv_kwh_per_km,
        h_sev=rules.sev_kwh_per_km, Q=rules.mcv_battery_kwh, H=rules.max_parallel,
        T=rules.horizon_min, transfer_charge_min=rules.transfer_charge_min,
        transfer_return=rules.transfer_return,
    )  # fmt: skip
