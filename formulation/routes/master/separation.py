"""Find subset-row cuts that an LP solution breaks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from formulation.routes.master.columns import Order
from formulation.routes.master.restricted import Solution
from formulation.routes.master.rows import SubsetRow
from formulation.routes.master.subset_rows import LEAST_EXCESS, find_triples, improve_sets
from formulation.routes.pricing.kernels.layout import NONE
from instances.distances import Floats, Ints

_CANDIDATES = 200_000
_CUTS_PER_SEV = 3  # in one round; more would cut off much the same
_STARTS_PER_SEV = 4  # of the local search, for each row of the table below
_LARGER_WORTH = 0.8  # of a larger cut's excess beside a triple's, as it is harder to price

# Weights and divisors that no others beat (Pecin, Pessoa, Poggi, Uchoa and Santos, 2017).
_TRIPLE = (1, 1, 1), 2
_LARGER = (
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 1, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
)

Found = tuple[tuple[tuple[int, ...], int], Ints, Floats]  # weights and divisor, sets, their worth


def violated_cuts(
    solution: Solution, most: int, known: Iterable[SubsetRow] = (), larger: bool = True
) -> list[SubsetRow]:
    """The most violated, spread over the SEVs, each with the least memory that keeps it so.

    A cut that is `known` but for its memory keeps that memory too, and so takes over from it.
    """
    visits = np.ascontiguousarray(solution.routes.visits().toarray(), dtype=np.int8)
    together = (visits * solution.flow) @ visits.T
    triples, excess = np.empty((_CANDIDATES, 3), dtype=np.int64), np.empty(_CANDIDATES)
    count = find_triples(together, visits, solution.flow, triples, excess)
    found: list[Found] = [(_TRIPLE, triples[:count], excess[:count])]
    if larger:
        found += _larger_sets(solution, visits, together)
    family = np.concatenate([np.full(len(sets), k) for k, (_, sets, _) in enumerate(found)])
    worth = np.concatenate([worth for *_, worth in found])

    orders, uses = solution.routes.orders(), [0] * len(visits)
    memories = {(cut.weights, cut.divisor): cut.memory for cut in known}
    cuts: dict[SubsetRow, SubsetRow] = {}
    first = np.searchsorted(family, np.arange(len(found)))
    for number in np.argsort(-worth, kind="stable")[:5000].tolist():
        if len(cuts) >= most:
            break
        (weights, divisor), sets, _ = found[family[number]]
        sevs = sets[number - first[family[number]]].tolist()
        if max(uses[sev] for sev in sevs) >= _CUTS_PER_SEV:
            continue
        cut = SubsetRow(frozenset(zip(sevs, weights, strict=True)), divisor, frozenset(sevs))
        if cut not in cuts:
            for sev in sevs:
                uses[sev] += 1
            counted = np.flatnonzero(np.array(weights) @ visits[sevs] >= divisor)
            cuts[cut] = _with_memory(
                cut, (orders[k] for k in counted), memories.get((cut.weights, divisor), cut.memory)
            )
    return list(cuts.values())


def _larger_sets(solution: Solution, visits: NDArray[np.int8], together: Floats) -> Iterator[Found]:
    """Each search starts from an SEV and two others that share only part of its routes."""
    partly = (together > 1e-6) & (together < 1 - 1e-6) & ~np.eye(len(visits), dtype=bool)
    middles = np.repeat(np.flatnonzero(partly.sum(axis=1) > 1), _STARTS_PER_SEV)
    tails, heads = np.nonzero(partly)
    first, counts = np.searchsorted(tails, middles), partly.sum(axis=1)[middles]
    stops, random = np.ascontiguousarray(solution.routes.stops), np.random.default_rng(0)
    for weights, divisor in _LARGER if len(visits) >= 5 else ():
        one = random.integers(counts)
        other = (one + random.integers(1, counts)) % counts
        sets = np.full((len(middles), len(weights)), NONE)
        sets[:, :3] = np.column_stack([middles, heads[first + one], heads[first + other]])
        used, floors = np.empty(len(sets)), np.arange(128 * sum(weights)) // divisor
        room = np.empty(len(stops), dtype=np.int64), np.empty(len(visits))
        improve_sets(visits, stops, solution.flow, np.array(weights), floors, sets, used, *room)
        excess = used - sum(weights) // divisor
        broken = excess > LEAST_EXCESS
        yield (weights, divisor), sets[broken], _LARGER_WORTH * excess[broken]


def _with_memory(cut: SubsetRow, orders: Iterable[Order], known: frozenset[int]) -> SubsetRow:
    """Remember, on each route, the stretch with the fewest new SEVs that counts in full."""
    weight, memory = dict(cut.weights), set(known)
    for order in orders:
        places = [place for place, sev in enumerate(order) if sev in weight]
        weights = [weight[order[place]] for place in places]
        needed = sum(weights) // cut.divisor * cut.divisor
        stretches = (
            set(order[places[begin] : places[end]]) - memory
            for end in range(len(places))
            for begin in range(end)
            if sum(weights[begin : end + 1]) >= needed
        )
        memory |= min(stretches, key=len)
    return replace(cut, memory=frozenset(memory))
