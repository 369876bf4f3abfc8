"""A binary heap of the labels that wait to be extended. The earliest to be free is first."""

from __future__ import annotations

from formulation.routes.pricing.kernels.layout import Counters, Queued
from instances.solving.compiled import inlined
from instances.solving.records import Structs


@inlined
def push(queue: Structs[Queued], counters: Counters, free: float, label: int) -> None:
    hole = counters.queued
    counters.queued += 1
    while hole > 0 and queue[(hole - 1) >> 1].free > free:
        queue[hole] = queue[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    queue[hole].free, queue[hole].label = free, label


@inlined
def pop(queue: Structs[Queued], counters: Counters) -> int:
    label = queue[0].label
    counters.queued -= 1
    size, hole, child = counters.queued, 0, 1
    while child < size:
        if child + 1 < size and queue[child + 1].free < queue[child].free:
            child += 1
        if queue[child].free >= queue[size].free:
            break
        queue[hole] = queue[child]
        hole, child = child, 2 * child + 1
    queue[hole] = queue[size]
    return label
