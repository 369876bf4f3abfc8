"""What a study can vary in an instance: a parameter, a field of an MCV type, or of a place.

They are named `mcv_cost`, `van.count`, `north.recharge` for a further depot, and `plugs` for every
station or `F1.plugs` for one.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from instances.errors import InputError, suggestion
from instances.fleet import OVERRIDES
from instances.instance import Depot, Instance, McvType, Station
from instances.parameters import Parameters
from instances.readers import load_parameters, parse_value

PLUGS = "plugs"
_TYPE_FIELDS = tuple(name for name in McvType.model_fields if name != "id")
_OWNERS = {PLUGS: Station, "recharge": Depot} | dict.fromkeys(_TYPE_FIELDS, McvType)


def checked_value(name: str, value: Any) -> Any:
    """The value, which may be text, as its field holds it."""
    owner, _, field = name.rpartition(".")
    value = value.item() if hasattr(value, "item") else value  # such as NumPy's numbers
    if not owner and field != PLUGS:
        if name in _TYPE_FIELDS and name not in Parameters.model_fields:
            raise InputError(f"{name}: belongs to an MCV type; write TYPE.{name}")
        if isinstance(value, str):
            return parse_value(name, value)
        return load_parameters({name: value})[name]
    if field not in _OWNERS:
        hint = suggestion(field, _OWNERS)
        raise InputError(f"{name}: a type, a station or a depot has no {field!r} to vary; {hint}")
    if isinstance(value, str):
        value = value.strip()
        value = None if field != "depot" and value.lower() in ("none", "null") else value
    try:
        return getattr(_OWNERS[field](id="any", **{field: value}), field)
    except InputError as error:
        raise InputError(f"{owner}{'.' * bool(owner)}{fault}" for fault in error.faults) from None


def varied(instance: Instance, values: Mapping[str, Any]) -> Instance:
    """A copy with those values. One station's plugs come before those for every station."""
    parameters: dict[str, Any] = {}
    types = {kind.id: dict(kind) for kind in instance.mcv_types}
    stations = {station.id: dict(station) for station in instance.stations}
    depots = {depot.id: dict(depot) for depot in instance.depots}
    places = {PLUGS: ("station", stations), "recharge": ("further depot", depots)}
    for name, value in sorted(values.items(), key=lambda item: item[0] != PLUGS):
        owner, _, field = name.rpartition(".")
        kind, owners = places.get(field, ("MCV type", types))
        if name == PLUGS:
            for station in stations.values():
                station[PLUGS] = value
        elif not owner:
            parameters[name] = value
        elif owner in owners:
            owners[owner][field] = value
        else:
            hint = suggestion(owner, owners) if owners else "it lists none"
            raise InputError(f"{name}: {instance.title} has no {kind} {owner!r}; {hint}")
    return instance.replace(
        parameters=instance.parameters.replace(**parameters),
        mcv_types=list(types.values()),
        stations=list(stations.values()),
        depots=list(depots.values()),
    )


def varied_for_all_types(instance: Instance, values: Mapping[str, Any]) -> Instance:
    """Likewise, and a parameter also takes the place of each type's own value."""
    own = {
        f"{t.id}.{name}": None for t in instance.mcv_types for name in OVERRIDES if name in values
    }
    return varied(instance, {**values, **own})


def overridden(instance: Instance, names: Iterable[str]) -> Iterator[str]:
    """A remark for each parameter that it would be no use to vary."""
    types = instance.mcv_types
    for name in names:
        if name in OVERRIDES and types and all(getattr(t, name) is not None for t in types):
            yield (
                f"every MCV type of {instance.title} has its own {name}, which the parameter does "
                f"not change; vary {types[0].id}.{name} instead"
            )
        if name == "speed_kmh" and instance.travel_min is not None:
            yield f"{instance.title} has travel times, which speed_kmh does not change"
