"""The methods that `solve` offers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from cocharge.solving.auto import Solver, search_then_prove
from heuristics.settings import GasaSettings, PaperSettings
from instances.errors import InputError
from instances.record import Record
from instances.solving.exchange import in_solver_currency

METHODS = ("auto", "milp", "exact", "gasa", "gasa-paper")
HEURISTICS = ("gasa", "gasa-paper")

Settings = GasaSettings | PaperSettings | Mapping[str, Any] | None


def checked_settings(method: str, settings: Settings) -> Any:
    """The method's own settings object, from one of those or from a mapping."""
    kind = PaperSettings if method == "gasa-paper" else GasaSettings
    if settings is None or settings == {}:
        return kind()
    if method == "milp":
        raise InputError("settings tune the heuristics, and the method milp has none")
    if isinstance(settings, Record) and not isinstance(settings, kind):
        raise InputError(f"the method {method} takes {kind.__name__}")
    try:
        return kind(**dict(settings))
    except InputError as error:
        raise InputError(error.faults, f"settings of {method}") from None


def prepare(method: str, settings: Any, solver: str, strengthen: bool) -> Solver:
    """Import and compile what the method needs. None of this counts in the time limit."""
    if method == "milp":
        from formulation.milp import solve_milp
        from formulation.solvers.others import find_solver

        if solver != "highs":
            find_solver(solver)
        return partial(solve_milp, solver=solver, strengthen=strengthen)

    from heuristics import gasa

    gasa.compile_kernels()
    if method == "gasa-paper":
        from heuristics.paper import solve_gasa_paper

        return partial(solve_gasa_paper, settings=settings)
    search = partial(gasa.solve_gasa, settings=settings)
    if method == "gasa":
        return search

    from formulation.routes import exact

    exact.compile_kernels()
    return in_solver_currency(partial(search_then_prove, search, exact.solve_exact, method))
