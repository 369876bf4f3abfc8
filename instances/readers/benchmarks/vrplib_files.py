"""CVRP and VRPTW files in the VRPLIB layout.

The vrplib package does not serve here. It drops line and node numbers, so it can neither name a
damaged row nor notice a missing one, and its rounding can turn an exact 5 into 4.
"""

import re
from typing import Any

import numpy as np

from instances.distances import Floats
from instances.errors import InputError
from instances.limits import MAX_MAGNITUDE, MAX_MATRIX_PLACES
from instances.readers.benchmarks.edge_weights import LAYOUTS, explicit_km, rounded_km
from instances.readers.benchmarks.nodes import Line, Node, lines_of, numbers_in, vrptw_draft
from instances.readers.draft import Draft
from instances.readers.messages import note, raise_any, require_at_most, some

_COLUMNS = {
    "NODE_COORD_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    "TIME_WINDOW_SECTION": ("ready time", "due date"),
    "SERVICE_TIME_SECTION": ("service time",),
}
_NUMBERS = ("DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME", "SCALE", "DISTANCE")
_UNDERSTOOD = {
    *_COLUMNS, *_NUMBERS, "NAME", "COMMENT", "TYPE", "DEPOT_SECTION", "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE",
    "DISPLAY_DATA_SECTION",
}  # fmt: skip
_TYPES = r"A?D?C?VRP|A?C?VRPTW|"
# Any other key that sounds like this would change the distances, the times or the ways allowed.
_ABOUT_LEGS = r"DIST|EDGE|WEIGHT|SCAL|ROUND|PRECISION|DECIMAL|SPEED|COORD|COST|DURATION|MATRIX|GRID"
# As in LKH-3, where these types come from: the rounding, and the scale if the file gives none.
_ROUNDINGS = {
    "EUC_2D": ("rounded", 1.0),
    "EXACT_2D": ("rounded", 1000.0),
    "FLOOR_2D": ("truncated", 1.0),
    "CEIL_2D": ("rounded up", 1.0),
}

Sections = dict[str, list[Line]]


def is_vrplib(text: str) -> bool:
    keys = r"^[ \t]*(NAME|TYPE|DIMENSION|CAPACITY|EDGE_WEIGHT_TYPE)[ \t]*:"
    found = {key.upper() for key in re.findall(keys, text[:4000], re.I | re.M)}
    return len(found) > 2 or "DIMENSION" in found


def read_vrplib(text: str, source: str, changes: dict[str, Any]) -> Draft:
    faults: list[str] = []
    specs, sections = _split(lines_of(text), faults)
    kind = specs.get("TYPE", "").upper().partition(" ")[0]
    if not re.fullmatch(_TYPES, kind):
        raise InputError(f"is a VRPLIB file of TYPE {kind:.40}; cocharge reads CVRP and VRPTW")
    unused = [key for key in (*specs, *sections) if key not in _UNDERSTOOD]
    faults += [
        f"{key:.60}: is not supported, and ignoring it could change the distances"
        for key in unused
        if re.search(_ABOUT_LEGS, key) and not re.search("BEST|OPTIM|BKS", key)
    ]
    needed = ["DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE", "DEMAND_SECTION"]
    needed += ["TIME_WINDOW_SECTION"] * kind.endswith("TW")
    explicit = specs.get("EDGE_WEIGHT_TYPE", "").upper() == "EXPLICIT"
    needed.append("EDGE_WEIGHT_SECTION" if explicit else "NODE_COORD_SECTION")
    if missing := [key for key in needed if key not in specs and key not in sections]:
        faults.append(f"has no {', '.join(missing)}: it is cut short, or not a CVRP or VRPTW file")
    numbers = {
        key: values[0]
        for key in _NUMBERS
        if key in specs and (values := numbers_in([specs[key]], ["value"], key, faults))
    }
    if "DIMENSION" in numbers and not (
        numbers["DIMENSION"].is_integer() and numbers["DIMENSION"] > 1
    ):
        faults.append(f"DIMENSION: should be a whole number above 1, got {specs['DIMENSION']}")
    faults += [
        f"{key}: should be above 0" for key in ("SCALE", "DISTANCE") if numbers.get(key, 1) <= 0
    ]
    has_windows = "TIME_WINDOW_SECTION" in sections
    if has_windows and "DISTANCE" in specs:
        faults.append("DISTANCE: a limit on a route's length is not supported beside time windows")
    depots = [word for line in sections.get("DEPOT_SECTION", ()) for word in line.words]
    if depots not in ([], ["1"], ["1", "-1"]):
        faults.append(f"DEPOT_SECTION: the one depot should be node 1, got {' '.join(depots):.60}")
    raise_any(faults)

    size = int(numbers["DIMENSION"])
    require_at_most(size, MAX_MATRIX_PLACES, "places in its distance matrix")
    nodes = _nodes(sections, size, numbers.get("SERVICE_TIME", 0.0))
    km, how = _edge_weights(specs, sections, nodes, numbers.get("SCALE"))
    if not has_windows:
        # With no waiting, a limit on driving and service together is a horizon.
        horizon = numbers.get("DISTANCE") or _idle_horizon(nodes, km, changes)
        nodes = [node._replace(due=horizon) for node in nodes]
    remark = f"read as a {'VRPTW' if has_windows else 'CVRP'}, with demand as energy and {how}"
    draft = vrptw_draft(
        source, nodes, capacity=numbers["CAPACITY"], vehicles=numbers.get("VEHICLES"),
        changes=changes, faults=faults, km=km, remark=remark,
    )  # fmt: skip
    note("an SEV's id is its node number less 1, as in VRPLIB solution files")
    if unused:
        note(f"not modelled, so ignored: {', '.join(unused)}")
    draft.description = specs.get("COMMENT", "")
    return draft


def _split(lines: list[Line], faults: list[str]) -> tuple[dict[str, str], Sections]:
    """The `KEY : value` lines, and the rows of each section."""
    specs: dict[str, str] = {}
    sections: Sections = {}
    rows = None
    for line in lines:
        key, colon, value = (part.strip() for part in " ".join(line.words).partition(":"))
        key = key.upper()
        if key == "EOF":
            break
        if key != "COMMENT" and (key in specs or key in sections):
            faults.append(f"line {line.number}: {key} is given twice")
        elif re.fullmatch(r"[A-Z_]+_SECTION", key):
            rows = sections[key] = []
        elif colon and re.fullmatch(r"[A-Z][A-Z0-9_]*", key):
            specs[key] = value
        elif rows is not None:
            rows.append(line)
        else:
            faults.append(f"line {line.number}: damaged row; expected KEY : value, or a section")
    else:
        if "DEPOT_SECTION" not in sections:
            faults.append("has neither DEPOT_SECTION nor EOF, as if cut short")
    return specs, sections


def _nodes(sections: Sections, size: int, service_min: float) -> list[Node]:
    faults: list[str] = []
    values: dict[str, dict[int, list[float] | None]] = {section: {} for section in _COLUMNS}
    labels = {str(node + 1): node for node in range(size)}
    for section in [section for section in _COLUMNS if section in sections]:
        for number, (label, *words) in sections[section]:
            where = f"line {number} ({section}, node {label:.40})"
            if label not in labels:
                faults.append(f"{where}: damaged row; nodes are numbered from 1 to {size}")
            elif labels[label] in values[section]:
                faults.append(f"{where}: duplicate node")
            else:
                values[section][labels[label]] = numbers_in(words, _COLUMNS[section], where, faults)
        if absent := [label for label, node in labels.items() if node not in values[section]]:
            faults.append(f"{section}: has no row for node {some(absent, 5)}")
    raise_any(faults)

    def node(k: int) -> Node:
        point, demand, window, service = (values[section].get(k) or [] for section in _COLUMNS)
        x, y = point or (None, None)
        service = service or [service_min if k else 0.0]
        return Node(f"node {k + 1}", str(k), x, y, *demand, *(window or (0.0, 0.0)), *service)

    return [node(k) for k in range(size)]


def _edge_weights(
    specs: dict[str, str], sections: Sections, nodes: list[Node], scale: float | None
) -> tuple[Floats, str]:
    """The distances, and how they were found."""
    kind = specs["EDGE_WEIGHT_TYPE"].upper()
    layout = specs.get("EDGE_WEIGHT_FORMAT", "").upper()
    if kind == "EXPLICIT" and layout in LAYOUTS:
        if scale not in (None, 1):
            raise InputError(
                "SCALE: programs differ on whether EXPLICIT weights are scaled; remove it"
            )
        return explicit_km(sections["EDGE_WEIGHT_SECTION"], layout, len(nodes)), "its own distances"
    if kind not in _ROUNDINGS:
        raise InputError(
            f"EDGE_WEIGHT_TYPE: {f'{kind} {layout}'.strip():.60} is not supported; use "
            f"{', '.join(_ROUNDINGS)}, or EXPLICIT with a format such as FULL_MATRIX or LOWER_ROW"
        )
    if "EDGE_WEIGHT_SECTION" in sections:
        raise InputError(
            f"EDGE_WEIGHT_SECTION: is given, but EDGE_WEIGHT_TYPE is {kind}, not EXPLICIT"
        )
    rounding, usual = _ROUNDINGS[kind]
    if kind == "EUC_2D" and scale is None and "TIME_WINDOW_SECTION" in sections:
        rounding, usual = "truncated", 10.0  # the convention of the published VRPTW optima
    scale = scale or usual
    km = rounded_km([(node.x, node.y) for node in nodes], rounding, scale)
    return km, f"distances {rounding} to {'whole numbers' if scale == 1 else f'{1 / scale:g}'}"


def _idle_horizon(nodes: list[Node], km: Floats, changes: dict[str, Any]) -> float:
    """Longer than any route, as one that left every node by its longest leg would be."""
    driving = km.max(axis=1).sum() * 60 / changes.get("speed_kmh", 60)
    service = sum(changes.get("service_min", node.service) for node in nodes[1:])
    return float(min(np.ceil(driving + service) + 1, MAX_MAGNITUDE))
