"""A model's families of constraints: each formula typeset, with its rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from formulation.arcs.constraints import Model
from formulation.arcs.formulas import FORMULAS, LATEX, formula
from formulation.arcs.inspection import Row, formula_rows
from instances.errors import InputError
from instances.notebook import as_html
from instances.plan.text import text_table


def show_families(model: Model, *numbers: int, rows: int = 3) -> Families:
    """Some of (10)–(26), or all that the model has. A notebook typesets them.

    Each comes with its first `rows` rows. Once the model is solved, those have the least slack.
    """
    require_model(model)
    if not isinstance(rows, int) or rows < 0:
        raise InputError(f"rows: should be a whole number of at least 0, got {rows!r}")
    shown = []
    for number in numbers or FORMULAS:
        every = [] if number in model.built_from.without else formula_rows(model, number)
        if formula(number).kind != "arc filter" and all(row.slack is not None for row in every):
            every.sort(key=lambda row: round(row.slack or 0.0, 6))
        shown.append(_Family(number, None if number in model.built_from.without else every, rows))
    return Families(tuple(shown))


def require_model(model: object) -> None:
    if not hasattr(model, "fixed_modes"):
        raise InputError(f"expected a model from build_model(), got {model!r:.60}")


def typeset(number: int) -> str:
    """In Markdown."""
    lines = r" \\ ".join(LATEX[number])
    heading = f"**({number}) {FORMULAS[number].meaning}**"
    return f"{heading}\n\n$$\\begin{{gathered}} {lines} \\end{{gathered}}$$"


def rows_table(rows: Sequence[Row]) -> str:
    cells = [
        (row.name, row.text, "" if row.slack is None else f"{round(row.slack, 2) + 0.0:.2f}")
        for row in rows
    ]
    return text_table(("row", "inequality", "slack"), cells, left=2)


@dataclass(frozen=True)
class _Family:
    number: int
    rows: Sequence[Row] | None  # None if it was left out
    most: int

    def __str__(self) -> str:
        if self.rows is None:
            return "left out of this model"
        shown = self.rows[: self.most]
        count = f"{FORMULAS[self.number].kind}, rows: {len(self.rows)}"
        return f"{count}\n{rows_table(shown)}" if shown else count


@dataclass(frozen=True, repr=False)
class Families:
    families: tuple[_Family, ...]

    def __repr__(self) -> str:
        return "\n\n".join(f"({f.number}) {FORMULAS[f.number].meaning}: {f}" for f in self.families)

    def _repr_markdown_(self) -> str:
        return "\n\n".join(f"{typeset(f.number)}\n\n{as_html(f)}" for f in self.families)


@dataclass(frozen=True)
class ModelDisplay:
    """A model's `_repr_markdown_`. Unlike a closure, it follows the model into a copy."""

    model: Model

    def __call__(self) -> str:
        return show_families(self.model)._repr_markdown_()
