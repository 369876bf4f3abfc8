"""Write the certificate for a run's bound, which `verify` can then check."""

from __future__ import annotations

import threading
from dataclasses import replace
from typing import Any

from cocharge import verifier
from cocharge.solving.options import DEFAULT_SECONDS
from cocharge.solving.supervisor import Supervised
from cocharge.solving.upper_choice import pinned_problem
from instances.instance import Instance
from instances.notes import note
from instances.plan import Plan
from instances.saving import PathLike, write_json
from instances.solving.currency import repriced
from instances.solving.problem import Problem
from instances.solving.run import Run

_TREE_SHARE = 0.85  # of the time; the rest is for cutting the tree down to what can be verified


def save_certificate(
    instance: Instance, plan: Plan, path: PathLike, time_limit: float | None, gap: float = 0.0
) -> bool:
    """For the result `plan` of a run. True if Ctrl-C cut it short; what there is is then saved."""
    problem, modes = pinned_problem(instance, dict(plan.fixed_modes) or None)
    content: dict[str, Any] = {"format": verifier.FORMAT, "instance": instance.title}
    if modes:
        content["modes"] = dict(modes)
    if plan.fixed_mcvs is not None:
        content["mcvs"] = plan.fixed_mcvs
    if plan.status == "infeasible":
        # At prices of 0, any bound above 0 shows that there is no plan.
        content["infeasible"], problem = True, Problem(repriced(problem.instance, 0.0))
    run = Run(mcvs=plan.fixed_mcvs, gap=gap, stop=threading.Event())
    making = Supervised(lambda: _proof(problem, plan, run, time_limit or DEFAULT_SECONDS), run.stop)
    if making.result is None and making.interrupted:
        return True
    bound, proof = making.result or (0.0, {})
    sevs = [sev.id for sev in problem.sevs]
    write_json(path, content | {"sevs": sevs, "memory": [], "tree": {}} | proof)
    if proof and not bound and (plan.cost or plan.status == "unknown"):
        note("no bound was reached that is quick enough to verify, so the certificate is weak")
    return making.interrupted


def _proof(problem: Problem, plan: Plan, run: Run, seconds: float) -> tuple[float, dict[str, Any]]:
    from cocharge.solving.compiling import EXACT
    from formulation.routes.certificate import CertifyingTree
    from formulation.routes.exact import can_price
    from formulation.routes.master.duals import Fleet

    fleet, unit = Fleet.of(problem, run), problem.currency.unit
    if problem.size == 0 or fleet.fewest > fleet.most:
        return 0.0, {}
    nodes, points = problem.size + len(problem.recharge_points), len(problem.recharge_points)
    if not (verifier.can_price(len(problem.types), nodes, points) and can_price(problem, run)):
        note("the case is too large to verify routes for, so the certificate is weak")
        return 0.0, {}
    start = None if plan.cost is None else plan.bare().replace(cost=plan.cost / unit)
    with EXACT.ready_for(problem.size):
        try:
            run = replace(run, start=start).within(_TREE_SHARE * seconds)
            tree = CertifyingTree(problem.normalised, run, unit)
        except TimeoutError:
            return 0.0, {"tree": {}}
        tree.grow()
        bound = tree.best_in_reach()
    return bound, tree.as_json(bound)
