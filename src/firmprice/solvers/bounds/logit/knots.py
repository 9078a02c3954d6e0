"""Eight knots across each price's range. The bound is worked out at the knots, and holds between them by curvature."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, larger, smaller
from firmprice.solvers.branch_and_bound import Bins
from firmprice.solvers.branch_and_bound.propagation import Allowed, cut_into_bins, round_down, round_up

LAST = WIDTH - 1


class Knots(NamedTuple):
    """Price j has the knots `at[j]`, at most `spacings[j]` apart, with one on each kink.

    The spacing is 0 if the knots are all of its allowed prices, and infinite if it has too many kinks. `bounds` has
    the bound at each knot.
    """

    at: Floats
    spacings: Floats
    bounds: Floats


def new_knots(count: int) -> Knots:
    return Knots(np.zeros((count, WIDTH)), np.zeros(count), np.zeros((count, WIDTH)))


@helper
def place_knots(knots: Knots, allowed: Allowed, kinks: Floats, low: Floats, high: Floats, scratch: Bins) -> None:
    bottoms, tops = scratch.bottoms, scratch.tops
    cut_into_bins(allowed, low, high, bottoms, tops)
    for j in range(len(low)):
        at, is_exact = knots.at[j], True
        for g in range(WIDTH):
            at[g], is_exact = bottoms[j, g], is_exact and bottoms[j, g] == tops[j, g]
        knots.spacings[j] = 0.0 if is_exact else _spread(at, kinks[j], low[j], high[j])


@helper
def _spread(at: Floats, kinks: Floats, low: float, high: float) -> float:
    """Space the knots evenly from one kink to the next, and return the widest spacing."""
    first = inside = 0
    for kink in kinks:
        first, inside = first + (kink <= low), inside + (low < kink < high)
    widest = 0.0 if inside < LAST else math.inf
    inside, g, at[0] = inside if inside < LAST else 0, 0, low
    for k in range(inside + 1):
        price = kinks[first + k] if k < inside else high
        end = smaller(larger(int((price - low) / (high - low) * LAST + 0.5), g + 1), LAST - inside + k)
        spacing = (price - at[g]) / (end - g)
        for h in range(g + 1, end):
            at[h] = at[g] + spacing * (h - g)
        g, at[end], widest = end, price, larger(widest, spacing)
    return widest


@helper
def between_knots(knots: Knots, allowed: Allowed, bins: Bins) -> None:
    """Turn the bounds at the knots into bounds on the allowed prices between each knot and the next."""
    for j in range(len(knots.at)):
        for g in range(WIDTH):
            left, right = (smaller(g, LAST - 1), smaller(g + 1, LAST)) if knots.spacings[j] else (g, g)
            bottom, top = round_up(allowed, j, knots.at[j, left]), round_down(allowed, j, knots.at[j, right])
            bound = larger(knots.bounds[j, left], knots.bounds[j, right])
            bins.bottoms[j, g], bins.tops[j, g], bins.bounds[j, g] = bottom, top, bound if bottom <= top else -math.inf
