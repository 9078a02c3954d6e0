"""Each price's range in a box, cut into bins. A child's bins lie inside its parent's, whose dual it can so take over.

A position is a price, or on a grid its index. Bins are a power of two positions wide, and start at a multiple of that.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, aligned_zeros, larger, smaller
from firmprice.solvers.bounds.rankings.curves import BOTTOM, TOP, Curves, term
from firmprice.solvers.branch_and_bound.propagation import Allowed, grid_price, has_grid, index_below

BINS = 128
VECTORS = BINS // WIDTH
_NARROWEST = 1e-13


class Bins(NamedTuple):
    """Price j has `counts[j]` bins of `widths[j]` positions. The first starts at `firsts[j]` widths.

    Its bin c is entry `j * BINS + c` of the tables, and the last is repeated to the end of its vector. `margins`
    holds what a sale pays at the top, and `terms` is as `utilities` takes it.
    """

    counts: Integers
    firsts: Floats
    widths: Floats
    bottoms: Floats
    tops: Floats
    margins: Floats
    terms: Floats


def new_table(products: int, size: int = BINS) -> Floats:
    return aligned_zeros(products * size // WIDTH).reshape(-1)


def new_terms(curves: Curves, size: int) -> Floats:
    products, terms = curves.intercepts.shape[1], curves.coefficients.shape[2]
    return new_table(2 * terms * products, size).reshape(2 * terms, -1)


def new_bins(curves: Curves) -> Bins:
    products = curves.intercepts.shape[1]
    tables = new_table(products), new_table(products), new_table(products)
    return Bins(np.zeros(products, np.intp), np.zeros(products), np.zeros(products), *tables, new_terms(curves, BINS))


@helper
def vectors_of(bins: Bins, j: int) -> tuple[int, int]:
    """The rows of price j's vectors run from the first to just before the second."""
    return j * VECTORS, j * VECTORS + (bins.counts[j] + WIDTH - 1) // WIDTH


@helper
def cut_into_bins(
    curves: Curves, goal: Goal, allowed: Allowed, j: int, low: float, high: float, width: float, bins: Bins
) -> None:
    """Use the narrowest bins that fit, and none wider than `width`."""
    is_grid = has_grid(allowed, j)
    start, end = (float(index_below(allowed, j, low)), float(index_below(allowed, j, high))) if is_grid else (low, high)
    narrowest = 1.0 if is_grid else _NARROWEST * larger(-low, high) + 1e-30
    while width >= 2 * narrowest and end - start <= (BINS - 1) * width / 2:
        width /= 2
    first = math.floor(start / width)
    count = math.floor(end / width) + 1 - first if is_grid else larger(math.ceil(end / width) - first, 1)
    bins.counts[j], bins.firsts[j], bins.widths[j] = count, first, width
    for c in range((count + WIDTH - 1) // WIDTH * WIDTH):
        edge, place = (first + smaller(c, count - 1)) * width, j * BINS + c
        bottom, top = larger(edge, start), smaller(edge + width - is_grid, end)
        if is_grid:
            bottom, top = grid_price(allowed, j, int(bottom)), grid_price(allowed, j, int(top))
        bins.bottoms[place], bins.tops[place], bins.margins[place] = bottom, top, goal.margin(top, j)
        for r in range(curves.coefficients.shape[2]):
            bins.terms[2 * r + BOTTOM, place] = term(curves, j, r, bottom)
            bins.terms[2 * r + TOP, place] = term(curves, j, r, top)
