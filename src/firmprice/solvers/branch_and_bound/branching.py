"""Branching on boxes, for any bound: shrink the box, pick a price, and split its range in two.

A box is a row of lowest prices above a row of highest prices.
"""

import math
from typing import NamedTuple

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.branch_and_bound.depth_first import State, cutoff, prune

_NARROWEST = 1e-13
_MOST_ELONGATION = 64


class Bins(NamedTuple):
    """Rising ranges that cover each price's allowed values. `bounds[j, g]` holds on the box with price j in bin g."""

    bottoms: Floats
    tops: Floats
    bounds: Floats


@helper
def branch_on_box(regions: Floats, bounds: Floats, top: int, bins: Bins, scores: Floats, state: State) -> int:
    """`Kernel.branch` for a box. `scores` says roughly how much of the bound's excess is due to each price."""
    bottoms, tops, low, high = bins.bottoms, bins.tops, regions[top, 0], regions[top, 1]
    _drop_end_bins(bins, low, high, state)
    j = _branching_price(bins, scores, low, high)
    if j < 0:
        return 0
    split, miss = -1, math.inf
    for g in range(1, bottoms.shape[1]):
        distance = abs(bottoms[j, g] + tops[j, g - 1] - low[j] - high[j])
        if distance < miss and bottoms[j, g] > larger(low[j], bottoms[j, g - 1]) and tops[j, g - 1] < high[j]:
            split, miss = g, distance
    if split < 0:
        return 1
    below = above = -math.inf
    for g in range(split):
        below = larger(below, bins.bounds[j, g])
    for g in range(split, bottoms.shape[1]):
        above = larger(above, bins.bounds[j, g])
    for k in range(len(low)):
        regions[top + 1, 0, k], regions[top + 1, 1, k] = low[k], high[k]
    # The half with the higher bound is searched first.
    lower, upper = (top + 1, top) if below > above else (top, top + 1)
    regions[lower, 1, j], regions[upper, 0, j] = tops[j, split - 1], bottoms[j, split]
    bounds[lower], bounds[upper] = smaller(bounds[top], below), smaller(bounds[top], above)
    return 2


@helper
def _drop_end_bins(bins: Bins, low: Floats, high: Floats, state: State) -> None:
    """Bound tightening: shrink the box to the bins that can beat the cutoff."""
    limit = cutoff(state)
    for j in range(len(low)):
        low[j], high[j] = math.inf, -math.inf
        for g in range(bins.bounds.shape[1]):
            if bins.bounds[j, g] > limit:
                low[j], high[j] = smaller(low[j], bins.bottoms[j, g]), bins.tops[j, g]
            else:
                prune(state, bins.bounds[j, g])


@helper
def _branching_price(bins: Bins, scores: Floats, low: Floats, high: Floats) -> int:
    """The price with the highest score times the root of its width; -1 if every price's bins were too narrow."""
    highest = widest = 0.0
    for j in range(len(low)):
        highest = larger(highest, scores[j])
    for j in range(len(low)):
        if scores[j] > 1e-5 * highest:
            widest = larger(widest, high[j] - low[j])
    chosen, best = -1, -1.0
    for j in range(len(low)):
        score = (scores[j] + 1e-6 * highest + 1e-100) * math.sqrt(high[j] - low[j])
        # A tie through the box keeps its score however thin the box gets, and must not starve the other prices.
        if high[j] - low[j] < widest / _MOST_ELONGATION:
            score *= 1e-9
        if score > best and bins.tops[j, -1] - bins.bottoms[j, 0] > _NARROWEST * larger(-low[j], high[j]) + 1e-30:
            chosen, best = j, score
    return chosen
