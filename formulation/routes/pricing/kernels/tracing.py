"""Read routes off a finished search, by following each last label's parents back to the depot.

A search often finds thousands of routes that are nearly alike. The LP gains more from a few that
cover different SEVs, so this file also picks those.
"""

from __future__ import annotations

from formulation.routes.pricing.kernels.layout import (
    Int32s,
    Label,
)
from instances.distances import Ints
from instances.solving.compiled import entry
from instances.solving.records import Structs


@entry
def trace(labels: Structs[Label], ends: Ints, stops: Int32s) -> None:
    """Write each label's SEVs into a row of `stops`, from its second column on."""
    for row in range(len(ends)):
        label = labels[ends[row]]
        while label.count > 0:
            stops[row, label.count] = label.last
            label = labels[label.parent]


@entry
def pick_varied(labels: Structs[Label], ends: Ints, uses: Ints, overlap: float, most: int) -> int:
    """Move to the front of `ends` routes whose SEVs are, on average, in few picked before."""
    picked = 0
    for end in ends:
        label, shared = labels[end], 0
        while label.count > 0:
            shared += uses[label.last] if label.node == label.last else 0
            label = labels[label.parent]
        label = labels[end]
        if shared > overlap * label.count:
            continue
        while label.count > 0:
            uses[label.last] += label.node == label.last
            label = labels[label.parent]
        ends[picked] = end
        picked += 1
        if picked == most:
            break
    return picked
