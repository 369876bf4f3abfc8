"""`verify`: the bound that a certificate establishes, by the verifier and no solver."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cocharge import verifier
from cocharge.solving.options import RunOptions
from instances.checker import check
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Plan, relative_gap
from instances.saving import PathLike


@dataclass(frozen=True)
class Verification:
    """No plan in the `scope` costs less than `bound`, which is inf where there is none."""

    bound: float
    scope: str  # "every plan", unless the certificate is for given modes or a number of MCVs
    cost: float | None = None  # of the plan, by the checker
    proved_bound: float | None = None  # the plan's own, which rests on the solver's word

    @property
    def gap(self) -> float | None:
        """(cost − bound) / cost. The checker's slack can put a plan a hair under the bound."""
        gap = relative_gap(self.cost, self.bound)
        return None if gap is None else max(0.0, gap)

    def __str__(self) -> str:
        shown = f"{self.bound:.12g}"  # all of its digits, so that it is not rounded up
        lines = [f"verified bound  {shown}, on {self.scope}"]
        if self.bound == math.inf:
            lines = [f"verified: infeasible. The bound on {self.scope} is infinite"]
        if self.cost is not None:
            lines += [f"plan's cost     {self.cost:.12g}", f"verified gap    {self.gap:.4%}"]
        if self.proved_bound is not None:
            lines.append(
                f"proved bound    {self.proved_bound:.12g}, as the plan's solver states it"
            )
        return "\n".join(lines)


def verify(
    instance: Instance,
    certificate: PathLike | Mapping[str, Any],
    plan: Plan | None = None,
    *,
    time_limit: float | None = None,
) -> Verification:
    """Work out the bound that a certificate gives, trusting nothing in it.

    Args:
        certificate: A file that `solve` or `bound` wrote, or its content.
        plan: A plan to check and to measure against the bound.
        time_limit: Seconds, after which the certificate is refused. The default is 600.

    Raises:
        InputError: The verifier refuses, or the plan is invalid or outside the certificate's scope.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, got {instance!r:.60}; read it with load() first")
    if not isinstance(plan, Plan | None):
        raise InputError(f"expected a Plan, got {plan!r:.60}; read it with load_plan() first")
    seconds = RunOptions(time_limit=time_limit).time_limit or verifier.SECONDS
    if plan is not None and not (verdict := check(instance, plan)).ok:
        raise InputError(map(str, verdict.violations), "the plan")
    try:
        content: Any = certificate
        if isinstance(certificate, str | os.PathLike):
            content = verifier.read(os.fspath(certificate))
        bound = verifier.verified_bound(instance.to_dict(), content, seconds)
    except verifier.Refusal as refusal:
        raise InputError(f"the verifier refuses: {refusal}") from None
    if plan is None:
        return Verification(bound, verifier.scope(content))
    modes, given = plan.modes, content.get("modes") or {}
    differs = any(modes.get(sev, mode) != mode for sev, mode in given.items())
    if differs or content.get("mcvs") not in (None, sum(bool(route.sevs) for route in plan.routes)):
        raise InputError(
            f"is not covered: the certificate is for {verifier.scope(content)}", "the plan"
        )
    return Verification(bound, verifier.scope(content), verdict.cost, plan.lower_bound)
