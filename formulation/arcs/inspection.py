"""The model laid open for a reader: its nodes, its size, and its rows with the numbers in."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.visitor import expression_to_string

from formulation.arcs.constraints import Model
from formulation.arcs.data import ModelData, routing_blocks
from formulation.arcs.formulas import FORMULAS, formula
from formulation.arcs.network import Network
from formulation.arcs.nodes import Node, most_energy_kwh, why_recharging_may_help
from instances.solving.problem import NO_WAY, Problem


class NodeRow(NamedTuple):
    name: str
    kind: str
    earliest: float
    latest: float
    need_kwh: float
    same_spot: tuple[str, ...]  # the SEVs that it may be charged in parallel with


class FamilySize(NamedTuple):
    number: int | None  # the paper's
    name: str
    kind: str
    size: int


class Row(NamedTuple):
    """One inequality. For an arc filter, a negative slack means that the arc is left out."""

    name: str
    text: str
    slack: float | None


def node_rows(model: Model) -> list[NodeRow]:
    """Where there are types, each has its own nodes, and their names start with its id."""

    def row(net: Network, name: str, node: Node) -> NodeRow:
        spot = [k for k in net.sevs if node.kind == "sev" and k != name and _one_spot(net, name, k)]
        label = name if net.type.id is None else f"{net.type.id}: {name}"
        return NodeRow(label, node.kind, *net.window[name], net.need(name), tuple(spot))

    return [row(net, *node) for _, net in routing_blocks(model) for node in net.nodes.items()]


def why_copies(model: Model) -> str | None:
    """Why recharging may help, or None where it provably cannot."""
    problem, reasons = model.built_from.problem, []
    for kind in problem.types:
        why = why_recharging_may_help(problem, kind, most_energy_kwh(problem, kind))
        if why and kind.count != 0:
            reasons.append(why if kind.id is None else f"for {kind.id}, {why}")
    return "; ".join(reasons) or None


def _one_spot(net: Network, i: str, j: str) -> bool:
    return net.km(i, j) == net.km(j, i) == 0


def family_sizes(model: Model) -> list[FamilySize]:
    """The variables, then (10)–(26) in order, then the other constraints."""
    data: ModelData = model.built_from
    variables = _sizes(model.component_objects(pyo.Var))
    sizes = [FamilySize(None, name, "variable", size) for name, size in variables.items()]
    others = _sizes(model.component_objects(pyo.Constraint, active=True))
    for number, paper in FORMULAS.items():
        if number in data.without:
            continue
        if paper.kind == "constraint":
            names = [name for name in others if name.split(".")[-1] in paper.components]
            sizes += [FamilySize(number, name, paper.kind, others.pop(name)) for name in names]
        else:
            rows = formula_rows(model, number)
            sizes.append(FamilySize(number, paper.components[0], paper.kind, len(rows)))
    return sizes + [FamilySize(None, name, "constraint", size) for name, size in others.items()]


def _sizes(families: Iterable[Any]) -> Counter[str]:
    """By name, with all types' blocks counted together as mcv_type[*]."""
    sizes: Counter[str] = Counter()
    for family in families:
        sizes[re.sub(r"\[.*\]", "[*]", family.name, flags=re.DOTALL)] += len(family)
    return sizes


def formula_rows(model: Model, number: int) -> list[Row]:
    """Every row of one formula, with its slack at the values that the variables hold."""
    paper, blocks = formula(number), routing_blocks(model)
    if number == 23:
        return [row for block, net in blocks for row in _same_spot_rows(block, net)]
    if paper.kind == "arc filter":
        return list(_transfer_rows(model.built_from.problem, number))
    if paper.kind == "variable bound":
        return [_bound_row(variable) for block, _ in blocks for variable in block.start.values()]
    families = (
        f for f in model.component_objects(pyo.Constraint) if f.local_name in paper.families
    )
    return [constraint_row(row) for family in families for row in family.values()]


def _name(data: Any) -> str:
    """Such as drive[2,39], without the quotes that Pyomo puts round ids."""
    family, index = data.parent_component().local_name, data.index()
    if index is None:
        return str(family)
    return f"{family}[{','.join(map(str, index if isinstance(index, tuple) else (index,)))}]"


def full_name(data: Any) -> str:
    """With its type's block, if it is in one. The variables in a row's text are of that block."""
    block = data.parent_block()
    return _name(data) if block is data.model() else f"{_name(block)}.{_name(data)}"


def short(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def constraint_row(row: Any) -> Row:
    # Variables stand aside while the numbers are rounded, since an id may look like a number.
    names: list[str] = []

    def stand_in(variable: Any) -> str:
        names.append(_name(variable))
        return f"<{len(names) - 1}>"

    text = expression_to_string(row.expr, labeler=stand_in)
    text = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda match: short(float(match[0])), text)
    text = re.sub(r"<(\d+)>", lambda match: names[int(match[1])], " ".join(text.split()))
    known = pyo.value(row.body, exception=False) is not None
    return Row(full_name(row), text, row.slack() if known else None)


def _bound_row(variable: Any) -> Row:
    text = f"{short(variable.lb)} <= {_name(variable)} <= {short(variable.ub)}"
    at = variable.value
    return Row(
        full_name(variable), text, None if at is None else min(at - variable.lb, variable.ub - at)
    )


def _transfer_rows(problem: Problem, number: int) -> Iterator[Row]:
    horizon = problem.parameters.horizon_min
    for station in problem.stations.tolist():
        used, start, last_start, _, done, _ = problem.transfer_options(station)
        for sev, k in problem.number.items():
            if done[k] >= NO_WAY / 2 or problem.plugs(station) == 0:
                continue
            if number == 14:
                slack = problem.charge[k] - used[k]
                text = f"uses {short(used[k])} <= holds {short(problem.charge[k])} kWh"
            else:
                slack = min(last_start[k] - start[k], horizon - done[k])
                text = (
                    f"starts {short(start[k])} <= {short(last_start[k])}, "
                    f"ends {short(done[k])} <= {short(horizon)}"
                )
            verdict = "" if slack >= -1e-9 else "  (false: left out)"
            yield Row(f"transfer[{sev},{problem.point_id(station)}]", text + verdict, float(slack))


def _same_spot_rows(block: Model, net: Network) -> Iterator[Row]:
    for (i, j), variable in block.parallel.items():
        yield Row(full_name(variable), f"distance {short(net.km(i, j))} km, so s = 0", None)
