"""What `explain` found, and how it reads as plain text."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cocharge.solving.finishing import exceeds
from cocharge.teaching.families import rows_table, typeset
from formulation.arcs.formulas import FORMULAS
from formulation.arcs.inspection import FamilySize, NodeRow, Row
from instances.checker import Check
from instances.notebook import as_html
from instances.plan import Plan, relative_gap
from instances.plan.text import gap_text, printable, text_table, visits_text

_KINDS = {"sev": "SEV", "copy": "recharge copy", "depart": "depot, 0", "return": "depot, N"}


@dataclass(frozen=True, repr=False)
class Explanation:
    """Prints as the command does. A part that was not asked for is empty or None."""

    plan: Plan  # the optimum, or the best plan found, under all the rules
    nodes: tuple[NodeRow, ...]
    why_copies: str | None  # why recharging may help; None where it provably cannot
    sizes: tuple[FamilySize, ...]
    plain_lp_bound: float | None = None
    lp_bound: float | None = None
    route_bound: float | None = None
    constraint: int | None = None
    rows: tuple[Row, ...] = ()
    without: tuple[int, ...] = ()
    relaxed: Plan | None = None  # the solution without those constraints, as the model priced it
    broken: Check | None = None  # the checker's verdict on that solution

    def __str__(self) -> str:
        return explanation_text(self)

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        numbers = [*self.without, *filter(None, [self.constraint])]
        return "\n\n".join([*map(typeset, dict.fromkeys(numbers)), as_html(self)])


def explanation_text(told: Explanation) -> str:
    sections = [printable(f"{told.plan.instance}: {_outcome(told.plan)}")]
    if told.without:
        sections.append(_without(told))
    if told.constraint is not None:
        sections.append(_rows(told, told.constraint))
    if not told.without and told.constraint is None:
        sections += [_nodes(told), _sizes(told), _bounds(told)]
    return "\n\n".join(sections)


def _outcome(plan: Plan) -> str:
    if plan.status == "optimal":
        return f"the optimum is {plan.cost:.2f}"
    if plan.found:
        return f"the best plan found costs {plan.cost:.2f}, and is not proved optimal"
    return (
        "there is no solution" if plan.status == "infeasible" else "no solution was found in time"
    )


def _nodes(told: Explanation) -> str:
    rows = [
        (
            node.name,
            _KINDS[node.kind],
            ", ".join(node.same_spot),
            f"{node.earliest:.1f}",
            f"{node.latest:.1f}",
            f"{node.need_kwh:.1f}" if node.kind == "sev" else "",
        )
        for node in told.nodes
    ]
    headings = ("node", "kind", "same spot as", "start from", "start by", "need, kWh")
    copies = (
        f"Recharge points have copies, because {told.why_copies}."
        if told.why_copies
        else "Recharge points have no copies: recharging is not allowed, or provably cannot help."
    )
    return f"Virtual nodes\n{text_table(headings, rows, left=3)}\n{copies}"


def _sizes(told: Explanation) -> str:
    rows = [
        (
            "" if family.number is None else f"({family.number})",
            family.name,
            family.kind,
            str(family.size),
        )
        for family in told.sizes
    ]
    variables, constraints = (
        sum(family.size for family in told.sizes if family.kind == kind)
        for kind in ("variable", "constraint")
    )
    table = text_table(("paper", "family", "kind", "size"), rows, left=3)
    return f"Model: {variables} variables, {constraints} constraints\n{table}"


def _bounds(told: Explanation) -> str:
    def row(name: str, value: float | None) -> tuple[str, str, str]:
        if value is None or value == math.inf:
            return name, "not reached in time" if value is None else "infeasible", ""
        gap = relative_gap(told.plan.cost, value)
        return name, f"{value:.2f}", "" if gap is None else gap_text(gap)

    rows = [
        row("LP bound, the paper's model", told.plain_lp_bound),
        row("LP bound, strengthened", told.lp_bound),
        row("route bound, at the root", told.route_bound),
    ]
    if told.plan.found:
        rows.append(
            row("optimum" if told.plan.status == "optimal" else "best plan", told.plan.cost)
        )
    return "Bounds\n" + text_table(("", "value", "gap"), rows)


def _rows(told: Explanation, number: int) -> str:
    kind, meaning = FORMULAS[number].kind, FORMULAS[number].meaning
    heading = f"({number}) {meaning}: {kind}, {len(told.rows)} rows"
    return f"{heading}\n{rows_table(told.rows)}" if told.rows else heading


def _without(told: Explanation) -> str:
    assert told.relaxed is not None
    removed = "; ".join(f"({number}) {FORMULAS[number].meaning}" for number in told.without)
    lines = [f"Without {removed}: {_outcome(told.relaxed)}"]
    if told.broken is None:
        return lines[0]
    lines.append(visits_text(told.relaxed))
    if told.broken.ok:
        lines.append("The checker accepts this plan: nothing broke on this instance.")
    else:
        lines.append("The checker rejects this plan:")
        lines += [f"  {violation}" for violation in told.broken.violations]
        if told.plan.cost is not None and not exceeds(told.plan.cost, told.relaxed.cost or 0.0):
            lines.append("Breaking the rules saved nothing here; the model merely no longer cares.")
    return "\n".join(lines)
