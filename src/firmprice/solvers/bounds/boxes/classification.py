"""Sort the types on a box into fixed ones, which have one possible option, and undecided ones."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    WIDTH,
    bits_at_least,
    count_bits,
    larger,
    load,
    lowest_bit,
    prefetch,
    smaller,
    unsigned,
)
from firmprice.solvers.bounds.boxes.consumers import PREFETCH_DISTANCE, Box, Consumers, consumer, threshold

Indices = NDArray[np.uint32]
_FIELDS = {
    "index": np.uint32,
    # The two possible products that can pay most. The number of products stands for none.
    "first": np.uint32,
    "second": np.uint32,
    "chosen": np.uint32,  # At the candidate's prices.
    "threshold": float,
    "first_margin": float,
    "second_margin": float,
    # All other possible options, the best alternative included, as one with the best margin and utility of any.
    "rest_margin": float,
    "rest_utility": float,
    "weight": float,  # In the bound.
}
UNDECIDED = np.dtype(list(_FIELDS.items()), align=True)
Undecided = Any


@helper
def classify(
    consumers: Consumers, goal: Goal, types: Indices, box: Box, masses: Floats, kept: Indices, undecided: Undecided
) -> int:
    """Add each fixed type's weight to its option's mass. List the others in `kept` and `undecided`, and count them.

    With no `masses`, every type is listed.
    """
    utilities, count, found = box.utilities, len(goal.costs), 0
    for place in range(len(types)):
        prefetch(consumers.rows[types[unsigned(smaller(place + PREFETCH_DISTANCE, len(types) - 1))]])
        i = types[place]
        one, least = consumer(consumers, i), threshold(consumers, i, box)
        possible, only = int(least <= 0), count
        for b in range(box.vectors):
            bits = bits_at_least(load(utilities, b), least)
            possible += count_bits(bits)
            only = b * WIDTH + lowest_bit(bits) if bits else only
        if possible == 1 and len(masses):
            masses[unsigned(only)] += one.weight
            continue
        first = second = unsigned(count)
        first_margin = second_margin = -math.inf
        rest_margin = rest_utility = 0.0 if least <= 0 else -math.inf
        for b in range(box.vectors):
            bits = bits_at_least(load(utilities, b), least)
            while bits:
                j, bits = unsigned(b * WIDTH + lowest_bit(bits)), bits & (bits - 1)
                reservation = (one.intercepts[j] - least) / one.slopes[j] if one.slopes[j] > 0 else math.inf
                margin = goal.margin(smaller(box.high[j], reservation), j)
                first, j = (j, first) if margin > first_margin else (first, j)
                first_margin, margin = larger(first_margin, margin), smaller(first_margin, margin)
                second, j = (j, second) if margin > second_margin else (second, j)
                second_margin, margin = larger(second_margin, margin), smaller(second_margin, margin)
                rest_margin, rest_utility = larger(rest_margin, margin), larger(rest_utility, utilities[j])
        kept[found], entry = i, undecided[found]
        entry.index, entry.first, entry.second, entry.threshold, entry.weight = i, first, second, least, one.weight
        entry.first_margin, entry.second_margin = first_margin, second_margin
        entry.rest_margin, entry.rest_utility = rest_margin, rest_utility
        found += 1
    return found


@inlined
def is_fixed(entry: Undecided) -> bool:
    """Whether a listed type has just one possible option."""
    products = int(entry.first_margin > -math.inf) + (entry.second_margin > -math.inf)
    return bool(products + (entry.rest_margin > -math.inf) == 1)


@inlined
def most_paid(entry: Undecided) -> float:
    return larger(entry.first_margin, entry.rest_margin)
