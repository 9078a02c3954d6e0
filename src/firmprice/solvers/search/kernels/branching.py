"""Shrink a box that its bound did not close, and split it where that helps most.

A box is a row of lowest prices, highest prices and its bound. `given[j, g]` bounds it with price j in bin g.
"""

import math

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels.allowed import rule_room
from firmprice.solvers.search.kernels.compiler import helper
from firmprice.solvers.search.kernels.lanes import LANES, larger, smaller
from firmprice.solvers.search.kernels.penalty import Penalty
from firmprice.solvers.search.kernels.state import close, cutoff

_NARROWEST = 1e-13
_MOST_ELONGATION = 64


@helper
def blame_terms(
    penalty: Penalty, rules: Floats, prices: Floats, low: Floats, high: Floats, slack: float, stakes: Floats
) -> None:
    """Start each price's stake with what the candidate loses to the penalty, and a share of `slack` for the rules."""
    for j in range(len(prices)):
        actual = prices[j] - penalty.reference[j]
        least = smaller(larger(penalty.reference[j], low[j]), high[j]) - penalty.reference[j]
        stakes[j] = 0.1 * penalty.weight * (actual * actual - least * least)
    for r in range(len(rules)):
        reach = 0.0
        for j in range(len(prices)):
            reach += abs(rules[r, j]) * (high[j] - low[j])
        if reach > larger(rule_room(rules[r], low, high)[0], 0.0):
            for j in range(len(prices)):
                stakes[j] += slack * abs(rules[r, j]) * (high[j] - low[j]) / reach


@helper
def choose_price(stakes: Floats, low: Floats, high: Floats, bottoms: Floats, tops: Floats) -> int:
    """The price to split in a box that was shrunk from these bins; -1 if the bins were too narrow to go on."""
    highest = widest = 0.0
    for j in range(len(low)):
        highest = larger(highest, stakes[j])
    for j in range(len(low)):
        if stakes[j] > 1e-5 * highest:
            widest = larger(widest, high[j] - low[j])
    chosen, best = -1, -1.0
    for j in range(len(low)):
        score = (stakes[j] + 1e-6 * highest + 1e-100) * math.sqrt(high[j] - low[j])
        # A tie through the box keeps its stake however thin the box gets, and must not starve the other prices.
        if high[j] - low[j] < widest / _MOST_ELONGATION:
            score *= 1e-9
        if score > best and tops[j, LANES - 1] - bottoms[j, 0] > _NARROWEST * larger(-low[j], high[j]) + 1e-30:
            chosen, best = j, score
    return chosen


@helper
def shrink(state: Floats, given: Floats, bottoms: Floats, tops: Floats, low: Floats, high: Floats) -> None:
    """Drop the end bins that cannot beat the cutoff."""
    limit = cutoff(state)
    for j in range(len(low)):
        low[j], high[j] = math.inf, -math.inf
        for g in range(LANES):
            if given[j, g] > limit:
                low[j], high[j] = smaller(low[j], bottoms[j, g]), tops[j, g]
            else:
                close(state, given[j, g])


@helper
def halve(box: Floats, other: Floats, j: int, given: Floats, bottoms: Floats, tops: Floats) -> bool:
    """Split a box between two bins of price j, the more promising half going to `other`. False if it spans one bin."""
    count = len(given)
    low, high, cut, miss = box[j], box[count + j], -1, math.inf
    for g in range(1, LANES):
        distance = abs(bottoms[j, g] + tops[j, g - 1] - low - high)
        if distance < miss and bottoms[j, g] > larger(low, bottoms[j, g - 1]) and tops[j, g - 1] < high:
            cut, miss = g, distance
    if cut < 0:
        return False
    below = above = -math.inf
    for g in range(cut):
        below = larger(below, given[j, g])
    for g in range(cut, LANES):
        above = larger(above, given[j, g])
    for place in range(len(box)):
        other[place] = box[place]
    lower, upper = (other, box) if below > above else (box, other)
    lower[count + j], lower[2 * count] = tops[j, cut - 1], smaller(lower[2 * count], below)
    upper[j], upper[2 * count] = bottoms[j, cut], smaller(upper[2 * count], above)
    return True
