"""The lower bound alone."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from cocharge.solving.options import Listener
from cocharge.solving.solve import solve
from instances.instance import Instance
from instances.plan import Plan
from instances.saving import PathLike


@dataclass(frozen=True)
class Bound:
    """No plan costs less than `value`, which is inf where there is provably no plan."""

    value: float
    source: str
    is_optimum: bool

    def __str__(self) -> str:
        if self.value == math.inf:
            return f"infeasible: {self.source}"
        kind = "the optimum" if self.is_optimum else "not proved to be the optimum"
        return f"lower bound {self.value:.4f} ({kind})\nfrom {self.source}"


def bound_of(plan: Plan) -> Bound:
    if plan.status == "infeasible":
        return Bound(math.inf, plan.reason or "proved", is_optimum=False)
    source = plan.bound_source or "costs never being negative"
    return Bound(plan.lower_bound or 0.0, source, is_optimum=plan.status == "optimal")


def bound(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    modes: Any = None,
    mcvs: int | None = None,
    progress: Listener | None = None,
    certificate: PathLike | None = None,
) -> Bound:
    """The best lower bound that the exact method proves in the time. See `solve` for the rest."""
    plan = solve(
        instance, method="exact", time_limit=time_limit, seed=seed, threads=threads,
        modes=modes, mcvs=mcvs, progress=progress, certificate=certificate,
    )  # fmt: skip
    return bound_of(plan)
