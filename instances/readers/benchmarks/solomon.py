"""VRPTW files in the layout of Solomon (1987).

The vrplib package reads a damaged or fractional number in these as -1, so it does not serve here.
"""

import re
from typing import Any

from instances.errors import InputError
from instances.readers.benchmarks.nodes import NODE_FIELDS, Node, lines_of, numbers_in, vrptw_draft
from instances.readers.draft import Draft


def is_solomon(text: str) -> bool:
    pattern = r"^[ \t]*(VEHICLE\s+NUMBER\s+CAPACITY|CUST[ \t]+NO\.\s+XCOORD)"
    return re.search(pattern, text[:2000], re.I | re.M) is not None


def read_solomon(text: str, source: str, changes: dict[str, Any]) -> Draft:
    lines = lines_of(text)
    starts = [line.words[0].upper() for line in lines]
    if "NUMBER" not in starts or "CUST" not in starts[starts.index("NUMBER") :][2:-1]:
        raise InputError(
            "is a Solomon file that is damaged or cut short: it needs the heading NUMBER CAPACITY "
            "and its values, then the heading CUST NO. and its rows"
        )
    faults: list[str] = []
    number, words = lines[starts.index("NUMBER") + 1]
    fleet = numbers_in(words, ("number", "capacity"), f"line {number}", faults)
    vehicles, capacity = fleet or (0, 0)

    nodes = []
    rows = lines[starts.index("CUST") + 1 :]
    for number, (label, *words) in rows:
        where = f"line {number} (customer {label:.40})"
        if not label.isdecimal():
            faults.append(f"{where}: damaged row; it should start with a whole number")
        elif values := numbers_in(words, NODE_FIELDS, where, faults):
            nodes.append(Node(where, label, *values))
    if rows[0].words[0] not in ("0", "1"):
        faults.append(f"line {rows[0].number}: the first row should be the depot, number 0")
    if not nodes or nodes[0].id != rows[0].words[0]:
        raise InputError(faults)
    return vrptw_draft(
        source, nodes, capacity=capacity, vehicles=vehicles, changes=changes, faults=faults
    )
