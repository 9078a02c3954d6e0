"""Bound the maximum of a sum of tables, each over the bins of one price or of two.

Messages move value from the pair tables into the single ones without changing the sum at any choice of bins, until
no pair table has a positive entry. The single tables' maxima then add up to a bound. This is max-product linear
programming (MPLP) of Globerson and Jaakkola (2007).
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import WIDTH, Vector, broadcast, larger, largest, load, smaller, store

_MOST_PAIRS = 2048
_MOST_SWEEPS = 12
# Under very loose price bounds, huge entries cancel. This share of them covers the rounding error.
_ROUNDING = 1e-14


class Tables(NamedTuple):
    """Pair e joins products `ends[2e]` < `ends[2e + 1]`, and `slots` gives e for two products, or -1.

    Side s of a pair (2e or 2e + 1) has rows 8s to 8s + 7 of `pairs`: a row for each bin of that side's product.
    `slices[8j + s, g]` is scratch for the s-th eighth of bin g of price j, and is zero between uses. `lanes` is scratch
    for reading four vectors entry by entry.
    """

    singles: Floats
    slices: Floats
    pairs: Floats
    lanes: Floats
    messages: Floats
    slots: Integers
    ends: Integers
    pair_count: Integers


def new_tables(products: int) -> Tables:
    sides = min(products * (products - 1), 2 * _MOST_PAIRS)
    return Tables(
        np.empty((products, WIDTH)),
        np.zeros((products * WIDTH, WIDTH)),
        np.empty((sides * WIDTH, WIDTH)),
        np.zeros((4, WIDTH)),
        np.empty((sides, WIDTH)),
        np.full((products, products), -1, np.intp),
        np.empty(sides, np.intp),
        np.zeros(1, np.intp),
    )


@helper
def clear(tables: Tables) -> None:
    for e in range(tables.pair_count[0]):
        tables.slots[tables.ends[2 * e], tables.ends[2 * e + 1]] = -1
    tables.pair_count[0] = 0
    for j in range(len(tables.singles)):
        store(tables.singles, j, 0.0)


@inlined
def pair_rows(tables: Tables, j: int, k: int) -> int:
    """The first row of the table for products j < k, opened if new; negative if there is no room for it."""
    e = tables.slots[j, k]
    if e < 0 and 2 * tables.pair_count[0] < len(tables.ends):
        e = tables.slots[j, k] = tables.pair_count[0]
        tables.pair_count[0] += 1
        tables.ends[2 * e], tables.ends[2 * e + 1] = j, k
        for g in range(WIDTH):
            store(tables.pairs, 2 * e * WIDTH + g, 0.0)
    return 2 * e * WIDTH


@inlined
def _max_marginal(tables: Tables, side: int) -> Vector:
    """For each bin on the other side of a pair, the most that the pair and this side's product can give."""
    j, best = tables.ends[side], broadcast(-math.inf)
    for g in range(WIDTH):
        best = larger(best, load(tables.pairs, side * WIDTH + g) + (tables.singles[j, g] - tables.messages[side, g]))
    return best


@helper
def _sweep(tables: Tables) -> float:
    for e in range(tables.pair_count[0]):
        marginals = (_max_marginal(tables, 2 * e + 1), _max_marginal(tables, 2 * e))
        for end in range(2):
            side = 2 * e + end
            without = load(tables.singles, tables.ends[side]) - load(tables.messages, side)
            shared = (without + marginals[end]) * 0.5
            store(tables.singles, tables.ends[side], shared)
            store(tables.messages, side, shared - without)
    total = 0.0
    for j in range(len(tables.singles)):
        best = largest(load(tables.singles, j))
        total += best + _ROUNDING * abs(best)
    return total


@helper
def maximise(tables: Tables, offset: float, target: float, given: Floats) -> float:
    """A bound on the sum, `offset` included. If it is above `target`, `given[j, g]` bounds price j in bin g."""
    for e in range(tables.pair_count[0]):
        store(tables.messages, 2 * e, 0.0)
        store(tables.messages, 2 * e + 1, 0.0)
        for g in range(WIDTH):
            for h in range(WIDTH):
                tables.pairs[(2 * e + 1) * WIDTH + h, g] = tables.pairs[2 * e * WIDTH + g, h]
    total = math.inf
    for _ in range(_MOST_SWEEPS):
        previous, total = total, offset + _ROUNDING * abs(offset) + _sweep(tables)
        if total <= target:
            return total
        if previous - total < 0.03 * (total - target):
            break
    for j in range(len(tables.singles)):
        store(given, j, load(tables.singles, j) + (total - largest(load(tables.singles, j))))
    # A product and its pairs form a tree, whose maximum is exact.
    for side in range(2 * tables.pair_count[0]):
        j, other = tables.ends[side], tables.ends[side ^ 1]
        loss = _max_marginal(tables, side ^ 1) - load(tables.messages, side) - largest(load(tables.singles, other))
        store(given, j, load(given, j) + loss)
    for j in range(len(tables.singles)):
        total = smaller(total, largest(load(given, j)))
    return total


@helper
def pick_bins(tables: Tables, bins: Integers) -> None:
    """Bins with a high sum, each chosen in view of those before it."""
    for k in range(len(bins)):
        merit = load(tables.singles, k)
        for j in range(k):
            e = tables.slots[j, k]
            if e >= 0:
                merit = merit + load(tables.pairs, 2 * e * WIDTH + bins[j]) - load(tables.messages, 2 * e + 1)
        store(tables.singles, k, merit)
        bins[k] = 0
        for g in range(WIDTH):
            if tables.singles[k, g] >= tables.singles[k, bins[k]]:
                bins[k] = g
