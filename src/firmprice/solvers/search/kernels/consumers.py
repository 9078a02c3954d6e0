"""What each consumer type can do, and can pay, on a box of prices."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.model.checks import Floats
from firmprice.model.market import Market
from firmprice.model.utility import LinearUtility, PiecewiseUtility
from firmprice.solvers.search.kernels.compiler import helper, inlined
from firmprice.solvers.search.kernels.lanes import LANES

# Unsigned, so that indexing needs no check for counting from the end.
Indices = NDArray[np.uint32]
Row = np.uint32
FIRST, SECOND, CHOSEN = range(3)
BAR, FIRST_MARGIN, SECOND_MARGIN, REST_MARGIN, REST_UTILITY, WEIGHT = range(6)


class Consumers(NamedTuple):
    """Row i of `rows` holds K intercepts net of the best alternative, K slopes, the weight and the tie tolerance.

    With price levels, type i also has `worths[i, s]` at `levels[s]`, and `rises[i, s]` per unit of price after it.
    """

    rows: Floats
    costs: Floats
    levels: Floats
    worths: Floats
    rises: Floats


class Torn(NamedTuple):
    """The types whose choice is open on the current box, in the order of their list.

    `products` has the two possible products that can pay most (K for none). All other possible options, the best
    alternative included, merge into one with the best utility and margin of any. No option under the bar is chosen.
    """

    products: Indices
    facts: Floats
    utilities: Floats
    bins: Floats


def pack_consumers(market: Market) -> Consumers:
    utility, types, count = market.utility, len(market.weights), len(market.products)
    assert isinstance(utility, LinearUtility | PiecewiseUtility)
    alternative = market.best_alternative
    if not market.alternatives.size:
        assured = utility.extremes(market.lower, market.upper)[0].max(axis=1)
        alternative = assured - 1e3 * market.tie_tolerance
    rows = np.empty((types, 2 * count + 2))
    np.subtract(utility.intercepts, alternative[:, None], out=rows[:, :count])
    rows[:, count:-2] = utility.slopes if isinstance(utility, LinearUtility) else 0
    rows[:, -2], rows[:, -1] = market.weights, market.tie_tolerance
    costs = np.array(market.costs, float)
    if isinstance(utility, LinearUtility):
        return Consumers(rows, costs, np.empty(0), np.empty((types, 0)), np.empty((types, 0)))
    levels, worths = np.array(utility.levels, float), np.array(utility.worths, float, order="C")
    return Consumers(rows, costs, levels, worths, np.diff(worths) / np.diff(levels))


def take_consumers(consumers: Consumers, types: NDArray[np.intp]) -> Consumers:
    return consumers._replace(rows=consumers.rows[types], worths=consumers.worths[types], rises=consumers.rises[types])


def new_torn(types: int, products: int) -> Torn:
    return Torn(np.empty((types, 3), np.uint32), np.empty((types, 6)), np.empty(products), np.empty((3, LANES)))


@inlined
def segment(levels: Floats, s: int) -> tuple[float, float]:
    """The end segments run on for ever."""
    return levels[s] if s > 0 else -math.inf, levels[s + 1] if s < len(levels) - 2 else math.inf


@helper
def _curve_range(levels: Floats, worths: Floats, rises: Floats, low: float, high: float) -> tuple[float, float]:
    least, greatest = math.inf, -math.inf
    for s in range(len(rises)):
        start, end = segment(levels, s)
        if start <= high and end >= low:
            left = worths[s] + rises[s] * (max(start, low) - levels[s])
            right = worths[s] + rises[s] * (min(end, high) - levels[s])
            least, greatest = min(least, min(left, right)), max(greatest, max(left, right))
    return least, greatest


@inlined
def utility_range(consumers: Consumers, i: Row, j: int, low: float, high: float) -> tuple[float, float]:
    intercept, slope = consumers.rows[i, j], consumers.rows[i, len(consumers.costs) + j]
    if len(consumers.levels):
        least, greatest = _curve_range(consumers.levels, consumers.worths[i], consumers.rises[i], low, high)
        return intercept + least, intercept + greatest
    return intercept - max(slope * low, slope * high), intercept - min(slope * low, slope * high)


@helper
def classify(
    consumers: Consumers, types: Indices, low: Floats, high: Floats, masses: Floats, kept: Indices, torn: Torn
) -> int:
    """Add the types with one possible option to its mass, list the others in `kept`, and count those.

    With no `masses`, keep every type.
    """
    rows, costs, count, found = consumers.rows, consumers.costs, len(low), 0
    for place in range(len(types)):
        i, assured = types[place], 0.0
        for j in range(count):
            least, torn.utilities[j] = utility_range(consumers, i, j, low[j], high[j])
            assured = max(assured, least)
        bar = assured - rows[i, 2 * count + 1]
        possible, only = int(bar <= 0), count
        for j in range(count):
            possible += torn.utilities[j] >= bar
            only = j if torn.utilities[j] >= bar else only
        if possible == 1 and len(masses):
            masses[only] += rows[i, 2 * count]
            continue
        first = second = count
        first_margin = second_margin = -math.inf
        rest_margin = rest_utility = 0.0 if bar <= 0 else -math.inf
        for j in range(count):
            if torn.utilities[j] >= bar:
                slope = rows[i, count + j]
                margin = (min(high[j], (rows[i, j] - bar) / slope) if slope > 0 else high[j]) - costs[j]
                other = j
                if margin > first_margin:
                    first, first_margin, other, margin = other, margin, first, first_margin
                if margin > second_margin:
                    second, second_margin, other, margin = other, margin, second, second_margin
                if other < count:
                    rest_margin, rest_utility = max(rest_margin, margin), max(rest_utility, torn.utilities[other])
        kept[found], facts = i, torn.facts[found]
        torn.products[found, FIRST], torn.products[found, SECOND] = first, second
        facts[BAR], facts[FIRST_MARGIN], facts[SECOND_MARGIN] = bar, first_margin, second_margin
        facts[REST_MARGIN], facts[REST_UTILITY], facts[WEIGHT] = rest_margin, rest_utility, rows[i, 2 * count]
        found += 1
    return found


@inlined
def most_paid(torn: Torn, place: int) -> float:
    return max(torn.facts[place, FIRST_MARGIN], torn.facts[place, REST_MARGIN])
