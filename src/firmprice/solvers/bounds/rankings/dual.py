"""The dual of the relaxation: a bound on the objective that is a constant plus one table per price.

Each pass over the types adds another such bound, and older ones fade. Their mean is a bound too, and it also gives the
next distribution of each price: odds that are exponential in its table. This is mirror ascent on the distributions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, broadcast, exp, larger, largest, load, smaller, store, total
from firmprice.solvers.bounds.rankings.bins import BINS, Bins, new_table, vectors_of

# A node's rows after its lowest and highest prices. The last three hold one number each.
_FIRSTS, _WIDTHS, _CONSTANT, _PASSES, _DEPTH = range(2, 7)
# The codes take a byte per bin, and start where a node is then a whole number of vectors.
_CODES, _BYTES = WIDTH, np.dtype(float).itemsize
ROWS = _CODES + BINS // _BYTES
_WIDEST = 2.0**1000
_DEEPEST, _DROPPED = 254, 255
# This share of the terms covers their rounding error.
_ROUNDING = 1e-13
Codes = NDArray[np.uint8]


class Dual(NamedTuple):
    """The bound at some bins is (`constant[0]` + their entries of `tables`) / `passes[0]`.

    An entry of minus infinity marks a bin that is dropped. `odds` holds each bin's probability. For branching,
    `masses` sums those over the node's passes, and `multipliers` what the bound charges for falling to each bin.
    Later passes count for more, and `emphasis[0]` is the sum of those weights.
    """

    constant: Floats
    passes: Floats
    emphasis: Floats
    tables: Floats
    odds: Floats
    masses: Floats
    multipliers: Floats


def new_dual(products: int) -> Dual:
    return Dual(*np.zeros((3, 1)), *(new_table(products) for _ in range(4)))


@helper
def fade(dual: Dual, bins: Bins, kept: float) -> None:
    dual.constant[0] *= kept
    dual.passes[0] *= kept
    for j in range(len(bins.counts)):
        first, last = vectors_of(bins, j)
        for row in range(first, last):
            store(dual.tables, row, load(dual.tables, row) * kept)


@helper
def _peak(dual: Dual, bins: Bins, j: int) -> float:
    peaks, (first, last) = broadcast(-math.inf), vectors_of(bins, j)
    for row in range(first, last):
        peaks = larger(peaks, load(dual.tables, row))
    return float(largest(peaks))


@helper
def settle(dual: Dual, bins: Bins) -> float:
    """Move each table's peak into the constant, and return the bound on the box."""
    size = abs(dual.constant[0])
    for j in range(len(bins.counts)):
        peak, (first, last) = _peak(dual, bins, j), vectors_of(bins, j)
        if peak == -math.inf:
            return peak
        dual.constant[0], size = dual.constant[0] + peak, size + abs(peak)
        for row in range(first, last):
            store(dual.tables, row, load(dual.tables, row) - peak)
    dual.constant[0] += _ROUNDING * size
    return float(dual.constant[0] / dual.passes[0])


@helper
def set_odds(dual: Dual, bins: Bins, j: int, step_size: float) -> None:
    peak, sums, (first, last) = _peak(dual, bins, j), broadcast(0.0), vectors_of(bins, j)
    for row in range(first, last):
        odds = exp((load(dual.tables, row) - peak) * step_size)
        store(dual.odds, row, odds)
        sums = sums + odds
    share = 1 / total(sums)
    for row in range(first, last):
        store(dual.odds, row, load(dual.odds, row) * share)


@helper
def parent_width(region: Floats, j: int) -> float:
    """A region of zeros has no parent."""
    return float(region[_WIDTHS, j]) or _WIDEST


@helper
def has_parent(region: Floats) -> bool:
    return bool(region[_PASSES, 0] > 0)


@helper
def inherit(region: Floats, codes: Codes, bins: Bins, dual: Dual) -> None:
    """Start from the dual that `bequeath` left in a region. `codes` is the same region as bytes."""
    dual.constant[0], dual.passes[0], products = region[_CONSTANT, 0], region[_PASSES, 0], len(bins.counts)
    dual.emphasis[0] = 0.0
    for j in range(products):
        ratio, start = bins.widths[j] / parent_width(region, j), _CODES * products * _BYTES + j * BINS
        for c in range((bins.counts[j] + WIDTH - 1) // WIDTH * WIDTH):
            outer = math.floor((bins.firsts[j] + c) * ratio) - int(region[_FIRSTS, j])
            code, place = codes[start + smaller(larger(outer, 0), BINS - 1)], j * BINS + c
            is_live = c < bins.counts[j] and code != _DROPPED
            dual.tables[place] = -region[_DEPTH, 0] * (code / _DEEPEST) * (code / _DEEPEST) if is_live else -math.inf
            dual.masses[place] = dual.multipliers[place] = 0.0


@helper
def bequeath(dual: Dual, bins: Bins, region: Floats, codes: Codes) -> None:
    """Keep a settled dual in a byte per bin, rounded up, and most exactly near the peak."""
    depth, products = 1e-300, len(bins.counts)
    for j in range(products):
        for place in range(j * BINS, j * BINS + bins.counts[j]):
            depth = larger(depth, -dual.tables[place] if dual.tables[place] > -math.inf else 0.0)
    region[_CONSTANT, 0], region[_PASSES, 0], region[_DEPTH, 0] = dual.constant[0], dual.passes[0], depth
    for j in range(products):
        region[_FIRSTS, j], region[_WIDTHS, j] = bins.firsts[j], bins.widths[j]
        # A box can shrink to the very top of its parent's last bin, which is where the next would start.
        for c in range(smaller(bins.counts[j] + 1, BINS)):
            entry = dual.tables[j * BINS + smaller(c, bins.counts[j] - 1)]
            code = int(_DEEPEST * math.sqrt(-entry / depth)) if entry > -math.inf else _DROPPED
            codes[_CODES * products * _BYTES + j * BINS + c] = code
