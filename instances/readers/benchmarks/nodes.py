"""What the Schneider, Solomon and VRPLIB readers share: numeric rows, and the reductions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from instances.distances import DistanceMatrix, Floats
from instances.errors import InputError
from instances.instance import Place, Sev, Site
from instances.limits import MAX_MAGNITUDE, MAX_MATRIX_PLACES
from instances.readers.benchmarks.edge_weights import rounded_km
from instances.readers.draft import Draft
from instances.readers.files import stem_of
from instances.readers.messages import note, raise_any, require_at_most
from instances.readers.tables.numerals import float_or_nan

SiteKind = TypeVar("SiteKind", bound=Site)

# One minute a km, and distance the only cost.
_LEAST_DISTANCE = {
    "scheme": "mobile", "windows": "hard", "early_cost_per_h": 0, "max_parallel": 1,
    "speed_kmh": 60, "mcv_cost": 0, "mcv_cost_per_km": 1, "depot_price": 0, "station_price": 0,
}  # fmt: skip
NODE_FIELDS = ("x", "y", "demand", "ready time", "due date", "service time")


class Line(NamedTuple):
    number: int
    words: list[str]


class Node(NamedTuple):
    where: str  # for messages
    id: str
    x: float | None
    y: float | None
    demand: float
    ready: float
    due: float
    service: float


def lines_of(text: str) -> list[Line]:
    """The lines that are neither blank nor comments."""
    lines = (Line(number, line.split()) for number, line in enumerate(text.split("\n"), start=1))
    return [line for line in lines if line.words and not line.words[0].startswith("#")]


def numbers_in(
    words: Sequence[str], fields: Sequence[str], where: str, faults: list[str]
) -> list[float] | None:
    """One number for each field, or None with the reasons added to `faults`."""
    if len(words) != len(fields):
        faults.append(
            f"{where}: damaged row; expected {len(fields)} values ({', '.join(fields)}), "
            f"found {len(words)}"
        )
        return None
    values = list(map(float_or_nan, words))
    wrong = [
        f"{where}, {field}: should be a number up to {MAX_MAGNITUDE:g}, got {word!r:.60}"
        for field, word, value in zip(fields, words, values, strict=True)
        if not abs(value) <= MAX_MAGNITUDE
    ]
    faults += wrong
    return None if wrong else values


def site_at(kind: type[SiteKind], node: Node, faults: list[str], **extra: Any) -> list[SiteKind]:
    """The node as an SEV or a station. The list is empty if that added to `faults`."""
    try:
        return [kind(id=node.id, x=node.x, y=node.y, earliest=node.ready, latest=node.due, **extra)]
    except InputError as error:
        faults += [
            f"{node.where}, {fault}".replace("battery_kwh", "demand") for fault in error.faults
        ]
        return []


def least_distance_draft(
    source: str, nodes: Sequence[Node], changes: dict[str, Any], faults: list[str], cargo: bool
) -> Draft:
    """Of the depot and then the customers. With `cargo`, demand is energy. Raises all `faults`."""
    depot, *customers = nodes
    for field, value in (
        ("ready time", depot.ready), ("demand", depot.demand), ("service time", depot.service),
    ):  # fmt: skip
        if value != 0:
            faults.append(f"{depot.where}, {field}: should be 0 at the depot, got {value:g}")
    if depot.due <= 0:
        faults.append(f"{depot.where}, due date: should be above 0, got {depot.due:g}")
    if not customers:
        raise InputError(faults or "has no customers, as if cut short")
    usual = Counter(node.service for node in customers).most_common(1)[0][0]
    sevs = []
    for node in customers:
        own = None if node.service == usual or "service_min" in changes else node.service
        sevs += site_at(Sev, node, faults, soc=0, battery_kwh=node.demand * cargo, service_min=own)
    raise_any(faults)
    rules = _LEAST_DISTANCE | {"horizon_min": depot.due, "service_min": usual}
    return Draft(source, stem_of(source), sevs, depot=Place(x=depot.x, y=depot.y), parameters=rules)


def vrptw_draft(
    source: str,
    nodes: Sequence[Node],
    *,
    capacity: float,
    vehicles: float | None,
    changes: dict[str, Any],
    faults: list[str],
    km: Floats | None = None,
    remark: str = "read as a VRPTW, with demand as energy and distances truncated to 0.1",
) -> Draft:
    """A VRPTW whose first node is the depot: cargo becomes energy, which driving does not use."""
    require_at_most(len(nodes), MAX_MATRIX_PLACES, "places in its distance matrix")
    draft = least_distance_draft(source, nodes, changes, faults, cargo=True)
    if km is None:  # the convention of the published optima
        km = rounded_km([(node.x, node.y) for node in nodes], "truncated", 10)
    if vehicles is not None and "max_mcvs" not in changes:
        remark += f"; its fleet size is no limit unless you --set max_mcvs={vehicles:g}"
    note(remark)
    draft.parameters |= {"mcv_battery_kwh": capacity, "mcv_kwh_per_km": 0, "recharge": "none"}
    draft.distance_km = DistanceMatrix(km)
    return draft
