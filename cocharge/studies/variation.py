"""What a study can vary in an instance: a parameter, a field of an MCV type, or one of stations.

They are named `mcv_cost`, `van.count`, and `station.price` for every station or `F1.price` for one.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from instances.errors import InputError, suggestion
from instances.fleet import OVERRIDES
from instances.instance import Instance, McvType, Station
from instances.parameters import Parameters
from instances.readers import load_parameters, parse_value

_EVERY_STATION = "station"
_STATIONS_ALONE = ("plugs", "price")  # which need no owner, unlike `charge_kw`
_STATION_FIELDS = (*_STATIONS_ALONE, "charge_kw")
_TYPE_FIELDS = tuple(name for name in McvType.model_fields if name != "id")


def checked_value(name: str, value: Any) -> Any:
    """The value, which may be text, as its field holds it."""
    owner, _, field = name.rpartition(".")
    value = value.item() if hasattr(value, "item") else value  # such as NumPy's numbers
    if not owner and field not in _STATIONS_ALONE:
        if name in _TYPE_FIELDS and name not in Parameters.model_fields:
            raise InputError(f"{name}: belongs to an MCV type; write TYPE.{name}")
        if isinstance(value, str):
            return parse_value(name, value)
        return load_parameters({name: value})[name]
    if field not in (known := (*_TYPE_FIELDS, *_STATIONS_ALONE)):
        hint = suggestion(field, known)
        raise InputError(f"{name}: a type or a station has no {field!r} to vary; {hint}")
    if isinstance(value, str):
        value = value.strip()
        value = None if field != "depot" and value.lower() in ("none", "null") else value
    try:
        kind = Station if field in _STATIONS_ALONE else McvType
        return getattr(kind(id="any", **{field: value}), field)
    except InputError as error:
        raise InputError(f"{owner}{'.' * bool(owner)}{fault}" for fault in error.faults) from None


def varied(instance: Instance, values: Mapping[str, Any]) -> Instance:
    """A copy with those values. One station's own comes before that for every station."""
    parameters: dict[str, Any] = {}
    types = {kind.id: dict(kind) for kind in instance.mcv_types}
    stations = {station.id: dict(station) for station in instance.stations}
    for name in sorted(values, key=lambda name: name.rpartition(".")[0] in stations):
        (owner, _, field), value = name.rpartition("."), values[name]
        kind, owners = ("station", stations) if field in _STATIONS_ALONE else ("MCV type", types)
        if field == "charge_kw":
            kind, owners = "MCV type or station", stations | types
        is_for_all = owner == _EVERY_STATION and owner not in owners and field in _STATION_FIELDS
        if is_for_all or name in _STATIONS_ALONE:
            for station in stations.values():
                station[field] = value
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
        own = {"station_price": "price", "transfer_charge_min": "charge_kw"}.get(name)
        if own and instance.stations and all(dict(s)[own] is not None for s in instance.stations):
            yield (
                f"every station of {instance.title} has its own {own}, so {name} changes no "
                f"transfer; vary {_EVERY_STATION}.{own} for that"
            )
        if name == "speed_kmh" and instance.travel_min is not None:
            yield f"{instance.title} has travel times, which speed_kmh does not change"
