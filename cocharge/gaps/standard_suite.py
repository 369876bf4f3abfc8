"""The standard suite of synthetic instances, and the best plan and bound known for each."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from typing import Any

from cocharge.solving.solve import require_instance
from instances.cases import FAMILIES, SIZES, SUITE, bundled_file
from instances.checker import check, with_replay
from instances.errors import InputError, InternalError
from instances.instance import Instance
from instances.plan import Plan
from instances.readers import load, load_plan
from instances.solving.rules import FOR_DISPLAY

PLAN_SUFFIX = ".plan.json"


def suite(
    family: str | Iterable[str] | None = None,
    size: int | Iterable[int] | None = None,
    *,
    max_size: int | None = None,
) -> list[Instance]:
    """The standard instances, by family and then by size. All are synthetic.

    Args:
        family: One or several of `paper`, `hard`, `hubs`, `vans`, `free` and `fleet`.
        size: One or several numbers of SEVs, of 10, 20, 30, 41, 60, 100, 200, 400 and 1000.
        max_size: Leave out those with more SEVs than this.
    """
    families, sizes = _chosen("family", family, FAMILIES), _chosen("size", size, SIZES)
    if max_size is not None:
        if not isinstance(max_size, int) or max_size < SIZES[0]:
            raise InputError(
                f"max_size: should be a whole number, at least {SIZES[0]}, got {max_size!r:.60}"
            )
        sizes = [count for count in sizes if count <= max_size]
    return [_instance(name) for name, (kind, n) in SUITE.items() if kind in families and n in sizes]


def best_known(instance: Instance) -> Plan | None:
    """The best plan known, checked, with the best `lower_bound`; or None outside the suite.

    An instance is found by its content. Its name does not matter, and every rule and number does.
    """
    require_instance(instance)
    if (name := name_in_suite(instance)) is None:
        return None
    plan = load_plan(bundled_file(name, PLAN_SUFFIX))
    if not (verdict := check(instance, plan)).ok:
        raise InternalError(f"the stored plan of {name} is {verdict}")
    # The checker's sum may differ from the stored cost in its last digits.
    bound = min(plan.lower_bound or 0.0, verdict.cost)
    return with_replay(instance, plan.replace(lower_bound=bound), verdict)


def name_in_suite(instance: Instance) -> str | None:
    """The name under which the suite holds this problem. `SUITE` has its family and size."""
    names = [name for name, (_, size) in SUITE.items() if size == len(instance.sevs)]
    wanted = digest(instance) if names else None
    return next((name for name in names if digest(_instance(name)) == wanted), None)


def digest(instance: Instance) -> str:
    """A fingerprint of the problem, without what is only for display.

    Keys at their defaults are left out, so a release that adds an optional key changes no digest.
    """
    content = instance.model_dump(mode="json", exclude_defaults=True, exclude=set(FOR_DISPLAY))
    content = {key: value for key, value in content.items() if value not in ({}, [])}
    if not instance.has_matrix:  # only a matrix gives the order of a list a meaning
        for key in {"stations", "sevs", "depots", "mcv_types"} & content.keys():
            content[key].sort(key=lambda item: item["id"])
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _instance(name: str) -> Instance:
    return load(bundled_file(name))


def _chosen(argument: str, given: Any, known: tuple[Any, ...]) -> list[Any]:
    if given is None:
        return list(known)
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if unknown := [value for value in values if value not in known]:
        choices = ", ".join(map(str, known))
        raise InputError(f"{argument}: the suite has no {unknown[0]!r:.60}; choose from {choices}")
    return values
