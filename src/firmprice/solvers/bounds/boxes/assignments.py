"""Number the ways in which a box's few undecided types could choose."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Goal
from firmprice.model.choice.rules import MARGIN_ROUNDING
from firmprice.numerics.arrays import Integers
from firmprice.numerics.compiler import helper
from firmprice.solvers.bounds.boxes.classification import Undecided
from firmprice.solvers.bounds.boxes.consumers import Box, Consumers, consumer, threshold

_MOST_TYPES, _MOST_WAYS = 7, 128


class Assignments(NamedTuple):
    """Open type k is `undecided[places[k]]`, and has the `options[k, :counts[k]]`. A count of 0 ends the list."""

    options: Integers
    counts: Integers
    places: Integers


def new_assignments(products: int) -> Assignments:
    return Assignments(np.zeros((_MOST_TYPES + 1, products + 1), np.intp), *np.zeros((2, _MOST_TYPES + 1), np.intp))


@helper
def list_assignments(consumers: Consumers, goal: Goal, undecided: Undecided, box: Box, work: Assignments) -> int:
    """Return how many there are, or 0 if too many. A type with one option left, or no weight, gets its choice now."""
    k, ways = 0, 1
    for place in range(len(undecided)):
        i = undecided[place].index
        count = _list_options(consumers, goal, i, box, work.options[k])
        undecided[place].chosen = work.options[k, 0]
        if count > 1 and consumer(consumers, i).weight > 0:
            work.counts[k], work.places[k], k, ways = count, place, k + 1, ways * count
            if ways > _MOST_WAYS:
                return 0
    work.counts[k] = 0
    return ways


@helper
def assign(work: Assignments, way: int, undecided: Undecided) -> None:
    k, rest = 0, way
    while work.counts[k]:
        undecided[work.places[k]].chosen = work.options[k, rest % work.counts[k]]
        k, rest = k + 1, rest // work.counts[k]


@helper
def _list_options(consumers: Consumers, goal: Goal, i: int, box: Box, options: Integers) -> int:
    """Those that type i might take. If none of their prices can move, just the one that the tie rule gives it."""
    least, products, count, can_move = threshold(consumers, i, box), len(goal.costs), 0, False
    chosen, paid, rounding = products, -math.inf, 0.0
    for j in range(products + 1):
        if (box.utilities[j] if j < products else 0.0) >= least:
            options[count], count, margin, error = j, count + 1, 0.0, 0.0
            if j < products:
                can_move, margin = can_move or box.low[j] < box.high[j], goal.margin(box.high[j], j)
                error = MARGIN_ROUNDING * (abs(box.high[j]) * goal.rates[j] + abs(goal.costs[j]))
            if margin - paid > error + rounding:
                chosen, paid, rounding = j, margin, error
    options[0] = options[0] if can_move else chosen
    return count if can_move else 1
