"""Which rules an instance uses, so that a bound can stand aside from one that it does not know.

A *rule* is a key of the instance that is not at its default, such as "stations.plugs". Where a key
chooses among words, each word is a rule, such as "parameters.windows=hard". Rules are read off the
types themselves, so a new key or word is a new rule without any change here.

Each bound lists the rules under which its argument holds, and runs only if
`problem.rules_in_use <= HOLDS_UNDER`. A forgotten rule thus gives a weaker bound, not a false one.

Never add to `PAPER` or `REAL_FLEETS`: that would vouch for every bound at once. Give new rules a
set of their own, and add it to each bound whose argument you have checked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, get_args, get_origin

from instances.instance import Instance
from instances.record import Record


def keys(part: str, names: str) -> frozenset[str]:
    """Rules of one part of an instance, such as `keys("stations", "charge_kw price")`."""
    return frozenset(f"{part}.{name}" for name in names.split())


_PLACE = "lat lon x y"
FOR_DISPLAY = {"name", "description", "synthetic", "start_time", "left_out", "details", "streets"}

# With one of these a detour may be the shorter way, and a way may be missing.
MATRICES = frozenset({"distance_km", "travel_min"})

PAPER = frozenset({"parameters", "depot", "stations", "sevs", "distance_km"}).union(
    keys("parameters", "horizon_min soc_threshold speed_kmh sev_battery_kwh sev_kwh_per_km"),
    keys("parameters", "mcv_battery_kwh mcv_kwh_per_km mcv_cost mcv_cost_per_km max_mcvs"),
    keys("parameters", "max_parallel service_min depot_price station_price"),
    keys("parameters", "recharge=stations recharge=depot recharge=none recharge_min_per_kwh"),
    keys("parameters", "transfer_cost transfer_cost_per_km transfer_charge_min transfer_return"),
    keys("parameters", "windows=hard early_cost_per_h late_cost_per_h scheme=mobile scheme=fixed"),
    keys("depot", _PLACE),
    keys("stations", f"id {_PLACE} earliest latest"),
    keys("sevs", f"id {_PLACE} earliest latest soc battery_kwh mode=mobile mode=fixed"),
)

REAL_FLEETS = frozenset({"depots", "mcv_types", "travel_min"}).union(
    keys("parameters", "target_soc charge_kw slot_min queue_cost_per_h skip_cost"),
    keys("depots", f"id {_PLACE}"),
    keys("mcv_types", "id count depot earliest latest mcv_battery_kwh mcv_kwh_per_km mcv_cost"),
    keys("mcv_types", "mcv_cost_per_km max_parallel service_min charge_kw"),
    keys("stations", "plugs"),
    keys("sevs", "service_min skip_cost mode=skipped"),
)


DRIVEN_TRANSFERS = keys("parameters", "leave_by_closing drivers driver_access_min").union(
    keys("stations", "charge_kw price")
)


def rules_in_use(instance: Instance) -> frozenset[str]:
    return frozenset(_rules_of([instance], prefix=""))


def unknown_to(who: str, rules: frozenset[str]) -> str:
    """Why a method stands aside, in words."""
    return f"{who} does not know the rule {' or '.join(sorted(rules))}"


def _rules_of(records: Sequence[Record], prefix: str) -> Iterator[str]:
    for kind in {type(record) for record in records}:
        own = [vars(record) for record in records if type(record) is kind]
        for name, field in kind.model_fields.items():
            rule, default = prefix + name, field.default
            given = [v for row in own if (v := row[name]) is not default and v != default]
            if not given or rule in FOR_DISPLAY:
                continue
            if _is_a_choice(field.annotation):
                yield from (f"{rule}={word}" for word in set(given))
                continue
            yield rule
            if isinstance(given[0], Record):
                yield from _rules_of(given, f"{rule}.")
            elif isinstance(given[0], tuple):
                items = [item for items in given for item in items if isinstance(item, Record)]
                yield from _rules_of(items, f"{rule}.")


def _is_a_choice(annotation: Any) -> bool:
    return any(get_origin(part) is Literal for part in (annotation, *get_args(annotation)))
