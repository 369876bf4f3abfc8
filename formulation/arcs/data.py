"""All that a Pyomo model is built from: the transfers, and a network for each type of MCV."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from formulation.arcs.constraints import Model
from formulation.arcs.formulas import formula
from formulation.arcs.network import Network
from formulation.arcs.nodes import all_arcs, count_arcs, needs_copies
from formulation.arcs.transfers import Transfers
from instances.errors import InputError
from instances.solving.problem import FleetType, Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS, unknown_to
from instances.solving.tuning import Tuning

HOLDS_UNDER = (
    PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
)  # the rows state these, and nodes.py leaves out no needed copy
STRENGTHENING_HOLDS_UNDER = (
    PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT
)  # the cuts, the dropped arcs and the relaxed fleet

MAX_ARCS = 500_000  # Pyomo and HiGHS together take several kB for each


@dataclass(frozen=True)
class ModelData:
    problem: Problem
    transfers: Transfers
    networks: Sequence[Network]
    mcvs: int | None = None  # exactly this many
    strengthen: bool = True
    without: frozenset[int] = frozenset()  # the numbers of formulas to leave out
    time_buckets: bool = False  # a stronger and larger relaxation, in place of the time flow

    @property
    def has_types(self) -> bool:
        return bool(self.problem.instance.mcv_types)


def routing_blocks(model: Model) -> list[tuple[Model, Network]]:
    """Where each type's routes are: on its own block, or with no types, on the model itself."""
    data: ModelData = model.built_from
    return [
        (model.mcv_type[net.type.id] if data.has_types else model, net) for net in data.networks
    ]


def model_data(
    problem: Problem,
    *,
    mcvs: int | None = None,
    strengthen: bool = True,
    without: Collection[int] = (),
    keep_copies: bool = False,
    every_slot_up_to: int = Tuning.every_slot_bookings,
    types: Sequence[FleetType] | None = None,
    most_late_min: float = math.inf,
    checkpoint: Callable[[], None] = lambda: None,
) -> ModelData:
    """For a whole problem. `types` stand in for its own. `checkpoint` may raise, to give up.

    `most_late_min` cuts off every plan in which an SEV is later than that.
    """
    for number in without:
        formula(number)
    # The cuts follow from the rules, so they would go on enforcing a rule that was left out.
    strengthen = strengthen and not without and can_strengthen(problem)
    types = types or problem.types
    require_buildable(problem, types, keep_copies)
    transfers = Transfers(problem, without, every_slot_up_to)
    networks = []
    for kind in types:
        checkpoint()
        arcs = all_arcs(problem, kind, keep_copies or needs_copies(problem, kind))
        networks.append(Network(problem, kind, arcs, strengthen, without, most_late_min))
    return ModelData(problem, transfers, networks, mcvs, strengthen, frozenset(without))


def can_strengthen(problem: Problem) -> bool:
    return problem.rules_in_use <= STRENGTHENING_HOLDS_UNDER


def total_arcs(problem: Problem, types: Sequence[FleetType], keep_copies: bool = False) -> int:
    """At most how many arcs the model has."""
    return sum(
        count_arcs(problem, keep_copies or needs_copies(problem, kind))
        for kind in types
        if kind.count != 0
    )


def require_buildable(
    problem: Problem, types: Sequence[FleetType], keep_copies: bool = False
) -> None:
    if unknown := problem.rules_in_use - HOLDS_UNDER:
        raise InputError(unknown_to("the MILP", unknown))
    if (arcs := total_arcs(problem, types, keep_copies)) > MAX_ARCS:
        raise InputError(
            f"the MILP of {problem.size} SEVs would have up to {arcs:,} arcs, and the limit is "
            f"{MAX_ARCS:,}, to keep within memory; use the method auto, exact or gasa"
        )
