"""Count a route's coefficient in the rank-1 (subset-row) cuts, for 64 cuts at a time.

A cut gives weights to a few SEVs, and has a divisor of 3 or 4. Along a route, the weights of the
SEVs visited are added up. Each time the sum reaches the divisor, the divisor is taken off and the
coefficient grows by 1, which adds the cut's dual penalty to the reduced cost. With limited memory
(Pecin et al., 2017), the sum returns to 0 at any SEV outside the cut's memory set.

A label must therefore carry each cut's *remainder*, from 0 to 3. Two words hold those of 64 cuts:
one has the low bits and the next the high bits.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from formulation.routes.pricing.kernels.bits import ONE, lowest, total
from formulation.routes.pricing.kernels.layout import Cuts, Int32s, Words
from instances.distances import Floats, Ints
from instances.solving.compiled import entry, inlined

Word = np.uint64


@inlined
def add(cuts: Cuts, word: int, low: Word, high: Word, other: Words) -> tuple[Word, Word, Word]:
    """Add the remainders in `other`. Returns the cuts that count 1, and the new remainders."""
    other_low, other_high = other[2 * word], other[2 * word + 1]
    carry = low & other_low
    four = (high & other_high) | (carry & (high ^ other_high))
    low, high = low ^ other_low, high ^ other_high ^ carry
    three = cuts.thirds[word] & low & high
    return three | four, (low ^ three) | (four & cuts.thirds[word]), high ^ three


@inlined
def visit(cuts: Cuts, word: int, low: Word, high: Word, sev: int) -> tuple[Word, Word, Word]:
    """A cut forgets its remainder at an SEV outside its memory."""
    keeps = cuts.keeps[sev, word]
    return add(cuts, word, low & keeps, high & keeps, cuts.weights[sev])


@inlined
def ahead(word: int, first: Words, second: Words) -> Word:
    """The cuts in which the first remainder is the greater."""
    high, other_high = first[2 * word + 1], second[2 * word + 1]
    return (high & ~other_high) | (first[2 * word] & ~second[2 * word] & ~(high ^ other_high))


@entry
def count_cuts(cuts: Cuts, stops: Int32s, coefficients: NDArray[np.int16]) -> None:
    """Fill in [route, cut]."""
    for route in range(len(stops)):
        for word in range(cuts.words):
            low = high = np.uint64(0)
            for sev in stops[route]:
                counted, low, high = visit(cuts, word, low, high, sev)
                while counted:
                    coefficients[route, 64 * word + lowest(counted)] += 1
                    counted &= counted - ONE


@entry
def take_duals_off(cuts: Cuts, earned: Floats, stops: Int32s, kind: Ints, cost: Floats) -> None:
    """Turn routes' costs into reduced ones. `earned` is [type, tail, head]."""
    for route in range(len(stops)):
        end, reduced = 1, cost[route] - earned[kind[route], stops[route, 0], stops[route, 1]]
        while stops[route, end] != stops[route, 0]:
            reduced -= earned[kind[route], stops[route, end], stops[route, end + 1]]
            end += 1
        for word in range(cuts.words):
            low = high = np.uint64(0)
            for place in range(1, end):
                counted, low, high = visit(cuts, word, low, high, stops[route, place])
                reduced += total(cuts.penalty, word, counted)
        cost[route] = reduced
