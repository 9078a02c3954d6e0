"""Try every way in which a box's few undecided types could choose, and keep the ways that meet the targets.

Multipliers would let part of a type buy. At a tie that keeps a bound too high, however small the box.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity.kernels.divergences import worst_weights
from firmprice.model import Goal
from firmprice.model.choice.rules import MARGIN_ROUNDING
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger
from firmprice.solvers.bounds.boxes.classification import Indices
from firmprice.solvers.bounds.boxes.consumers import Box, Consumers, consumer, threshold
from firmprice.solvers.bounds.boxes.weighting import ByGroup
from firmprice.solvers.bounds.lagrangian import Targets, goal_of, least_that_holds

_MOST_TYPES, _MOST_WAYS = 7, 128


class Assignments(NamedTuple):
    """Open type k has `weights[k]`, and `counts[k]` options, listed in `options[k]`. The rest is by option."""

    options: Integers
    counts: Integers
    weights: Floats
    settled: Floats
    masses: Floats
    margins: Floats
    tilted: Floats


def new_assignments(products: int) -> Assignments:
    listed = np.zeros((_MOST_TYPES + 1, products + 1), np.intp), np.zeros(_MOST_TYPES + 1, np.intp)
    return Assignments(*listed, np.zeros(_MOST_TYPES + 1), *np.zeros((4, products + 1)))


@helper
def best_assignment(
    consumers: Consumers,
    goal: Goal,
    weighting: ByGroup,
    targets: Targets,
    types: Indices,
    fixed: Floats,
    box: Box,
    tolerances: float,
    work: Assignments,
) -> float:
    """A bound on the mean margin where the targets hold, exact on a single point. Infinity if there are too many ways.

    `fixed` has the weight of the other types on each option.
    """
    products, count, ways = len(goal.costs), 0, 1
    for j in range(products + 1):
        work.settled[j] = fixed[j]
    for i in types:
        work.weights[count] = consumer(consumers, i).weight
        work.counts[count] = _list_options(consumers, goal, i, box, work.options[count])
        if work.counts[count] == 1 or work.weights[count] == 0:
            work.settled[work.options[count, 0]] += work.weights[count]
            continue
        count, ways = count + 1, ways * work.counts[count]
        if ways > _MOST_WAYS:
            return math.inf
    best, low, high = -math.inf, box.low[:products], box.high[:products]
    for way in range(ways):
        for j in range(products + 1):
            work.masses[j] = work.settled[j]
        rest = way
        for k in range(count):
            work.masses[work.options[k, rest % work.counts[k]]] += work.weights[k]
            rest //= work.counts[k]
        value = _mean(goal, weighting.kind, weighting.radius, high, work)
        for t in range(len(targets.least) if value > best else 0):
            level = _mean(goal_of(targets, t), targets.kind, targets.radius, high, work)
            value = value if level >= least_that_holds(targets, t, low, high, tolerances) else -math.inf
        best = larger(best, value)
    return best


@helper
def _mean(goal: Goal, kind: int, radius: float, prices: Floats, work: Assignments) -> float:
    for j in range(len(prices)):
        work.margins[j] = goal.margin(prices[j], j)
    return worst_weights(kind, radius, work.masses, work.margins, work.tilted)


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
