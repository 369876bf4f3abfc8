"""E-VRPTW files of Schneider, Stenger and Goeke (2014), with partial recharging."""

import re
from typing import Any

from instances.errors import InputError
from instances.instance import Station
from instances.limits import MAX_SEVS
from instances.readers.benchmarks.nodes import (
    NODE_FIELDS,
    Node,
    least_distance_draft,
    lines_of,
    numbers_in,
    site_at,
)
from instances.readers.draft import Draft
from instances.readers.messages import note, require_at_most

_CONSTANTS = {
    "Q": "fuel tank capacity",
    "C": "load capacity",
    "r": "fuel consumption rate",
    "g": "inverse refueling rate",
    "v": "average velocity",
}


def is_schneider(text: str) -> bool:
    return (
        re.search(r"^[ \t]*StringID\s+Type\s+x\s+y\s+demand", text[:2000], re.I | re.M) is not None
    )


def read_schneider(text: str, source: str, changes: dict[str, Any]) -> Draft:
    faults: list[str] = []
    nodes, constants = _parse(text, faults)
    if len(nodes["d"]) != 1:
        raise InputError([*faults, f"should have one depot (type d), has {len(nodes['d'])}"])
    require_at_most(len(nodes["c"]), MAX_SEVS, "customers")
    stations = [station for node in nodes["f"] for station in site_at(Station, node, faults)]
    faults += [
        f"{node.where}, service time: should be 0 at a station, got {node.service:g}"
        for node in nodes["f"]
        if node.service != 0
    ]
    draft = least_distance_draft(source, nodes["d"] + nodes["c"], changes, faults, cargo=False)
    draft.stations = stations
    note(
        f"read as an E-VRPTW with partial recharging; cargo capacity is not modelled "
        f"(the file's is {constants['C']:g}, for a total demand of "
        f"{sum(node.demand for node in nodes['c']):g})"
    )
    draft.parameters |= {
        "mcv_battery_kwh": constants["Q"],
        "mcv_kwh_per_km": constants["r"],
        "recharge_min_per_kwh": constants["g"],
        "speed_kmh": 60 * constants["v"],
        "recharge": "stations",
    }
    return draft


def _parse(text: str, faults: list[str]) -> tuple[dict[str, list[Node]], dict[str, float]]:
    """The nodes by type, and the constants of the closing lines by their letter."""
    nodes: dict[str, list[Node]] = {"d": [], "f": [], "c": []}
    constants: dict[str, float] = {}
    missing = dict(_CONSTANTS)
    lines = lines_of(text)
    header = next((k for k, line in enumerate(lines) if line.words[0].lower() == "stringid"), 0)
    for number, (label, *words) in lines[header + 1 :]:
        where = f"line {number} ({label:.40})"
        if words and words[0].lower() in nodes:
            if values := numbers_in(words[1:], NODE_FIELDS, where, faults):
                nodes[words[0].lower()].append(Node(where, label, *values))
        elif label in missing and (found := re.search(r"/([^/]*)/$", " ".join(words))):
            if values := numbers_in([found[1]], [missing.pop(label)], where, faults):
                constants[label] = values[0]
        else:
            faults.append(
                f"{where}: damaged row; expected a node of type d, f or c, "
                "or one line each for Q, C, r, g and v that ends in /value/"
            )
    if missing:
        names = ", ".join(f"{letter} ({meaning})" for letter, meaning in missing.items())
        faults.append(f"has no line for {names}, as if cut short")
    return nodes, constants
