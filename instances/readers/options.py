"""The options of `load` that say how to read a table."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from instances.record import Amount, Id, Record

KM_PER = {"km": 1.0, "m": 0.001, "mi": 1.609344}

DistanceUnit = Literal["km", "m", "mi"]


def _mark(name: Any) -> Any:
    return {"point": ".", "comma": ","}.get(str(name), name)


class Options(Record):
    columns: dict[str, Id | Literal[""] | None] | None = None
    carry: tuple[Id, ...] = ()
    merge_within: Amount | None = None
    encoding: str | None = None
    sheet: Id | None = None
    stations_sheet: Id | None = None
    mcv_types_sheet: Id | None = None
    decimal: Annotated[Literal[".", ","] | None, BeforeValidator(_mark)] = None
    date_order: Literal["dmy", "mdy"] | None = None
    charge_unit: Literal["fraction", "percent"] | None = None
    time_unit: Literal["minutes", "hours", "excel", "clock"] | None = None
    distance_unit: DistanceUnit | None = None
    travel_time_unit: Literal["minutes", "seconds", "hours"] | None = None

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is unknown; try cp1252, gbk or utf-16") from None
        return name and codecs.lookup(name).name
