"""The products that each type might buy in a box, and at which bins."""

import math
from typing import Any, NamedTuple

import numpy as np

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    WIDTH,
    bits_at_least,
    broadcast,
    if_at_least,
    larger,
    largest,
    load,
    smaller,
    unsigned,
)
from firmprice.solvers.bounds.rankings.bins import BINS, Bins, vectors_of
from firmprice.solvers.bounds.rankings.curves import (
    BOTTOM,
    TOP,
    Curves,
    coefficient,
    greatest_utilities,
    least_utilities,
)

_FIELDS = {
    "type": np.intp,
    "product": np.intp,
    # The rows of the vectors of bins at which the type might buy it.
    "start": np.intp,
    "end": np.intp,
    "next": np.intp,  # Another option with the same product, or -1.
    "falls": np.bool_,  # No term makes its utility rise with the price.
    "dearest": float,  # The highest price at those bins.
    "utility": float,  # At the candidate's price.
}
OPTION = np.dtype(list(_FIELDS.items()), align=True)


class Options(NamedTuple):
    """Type i's are `listed[starts[i]:starts[i + 1]]`, and `heads[j]` is the first for product j.

    It takes nothing with a utility under `thresholds[i]`. The last two fields are scratch.
    """

    listed: Any
    starts: Integers
    heads: Integers
    thresholds: Floats
    reach: Floats
    places: Integers


def new_options(types: int, products: int) -> Options:
    return Options(
        listed=np.empty(types * products, OPTION),
        starts=np.zeros(types + 1, np.intp),
        heads=np.zeros(products, np.intp),
        thresholds=np.zeros(types),
        reach=np.zeros(products),
        places=np.zeros(products, np.intp),
    )


@helper
def list_options(curves: Curves, bins: Bins, options: Options) -> None:
    products, count = len(bins.counts), 0
    for j in range(products):
        options.heads[j] = -1
    for i in range(len(options.thresholds)):
        threshold = _assured_utility(curves, bins, i, options.reach) - curves.tie_tolerances[i]
        for j in range(products):
            if options.reach[j] < threshold:
                continue
            first, last = vectors_of(bins, j)
            start, end, tops = last, first, broadcast(-math.inf)
            for row in range(first, last):
                greatest = greatest_utilities(curves, i, j, bins.terms, row)
                tops = larger(tops, if_at_least(greatest, threshold, load(bins.tops, row), -math.inf))
                is_possible = bits_at_least(greatest, threshold) != 0
                start, end = smaller(start, row if is_possible else last), row + 1 if is_possible else end
            if start >= end:
                continue
            option = options.listed[count]
            option.type, option.product, option.start, option.end = i, j, start, end
            option.falls = True
            for r in range(curves.coefficients.shape[2]):
                is_flat = bins.terms[2 * r + BOTTOM, j * BINS] == bins.terms[2 * r + TOP, last * WIDTH - 1]
                option.falls &= is_flat or coefficient(curves, i, j, r) <= 0
            option.next, option.dearest, options.heads[j] = options.heads[j], largest(tops), count
            count += 1
        options.starts[i + 1], options.thresholds[i] = count, threshold


@inlined
def most_paid(options: Options, goal: Goal, i: int) -> float:
    """The most that type i pays anywhere in the box."""
    most = 0.0 if options.thresholds[i] <= 0 else -math.inf
    for o in range(options.starts[i], options.starts[i + 1]):
        option = options.listed[unsigned(o)]
        most = larger(most, goal.margin(option.dearest, unsigned(option.product)))
    return most


@helper
def _assured_utility(curves: Curves, bins: Bins, i: int, reach: Floats) -> float:
    """The utility that type i is sure of. No utility of product j is above `reach[j]`."""
    assured, terms = 0.0, curves.coefficients.shape[2]
    for j in range(len(reach)):
        least = greatest = curves.intercepts[unsigned(i), unsigned(j)]
        for r in range(terms):
            at_bottom = coefficient(curves, i, j, r) * bins.terms[unsigned(2 * r + BOTTOM), unsigned(j * BINS)]
            last = unsigned(j * BINS + bins.counts[j] - 1)
            at_top = coefficient(curves, i, j, r) * bins.terms[unsigned(2 * r + TOP), last]
            least, greatest = least + smaller(at_bottom, at_top), greatest + larger(at_bottom, at_top)
        assured, reach[j] = larger(assured, least), greatest
    # Terms that pull opposite ways are closer bin by bin.
    for j in range(len(reach) if terms > 1 else 0):
        if reach[j] > assured:
            lowest, (first, last) = broadcast(math.inf), vectors_of(bins, j)
            for row in range(first, last):
                lowest = smaller(lowest, least_utilities(curves, i, j, bins.terms, row))
            assured = larger(assured, -largest(0.0 - lowest))
    return assured
