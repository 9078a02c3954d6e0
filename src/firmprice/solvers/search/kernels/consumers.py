"""What each consumer type can do, and can pay, on a box of prices."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.model.checks import Floats
from firmprice.model.market import Market
from firmprice.model.utility import LinearUtility, PiecewiseUtility
from firmprice.solvers.search.kernels.compiler import helper, inlined
from firmprice.solvers.search.kernels.lanes import (
    LANES,
    bits_at_least,
    count_bits,
    larger,
    largest,
    load_from,
    lowest_bit,
    prefetch,
    smaller,
    spread,
    store,
)

# Unsigned, so that indexing needs no check for counting from the end.
Indices = NDArray[np.uint32]
Row = np.uint32
signed: Callable[[Any], int] = np.intp  # type: ignore[assignment]
FIRST, SECOND, CHOSEN = range(3)
BAR, FIRST_MARGIN, SECOND_MARGIN, REST_MARGIN, REST_UTILITY, WEIGHT = range(6)
_LOW, _HIGH, _PADDING = range(3)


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
    alternative included, merge into one with the best utility and margin of any.
    The other arrays are scratch, padded to whole lanes with products that nobody wants.
    """

    products: Indices
    facts: Floats
    ends: Floats
    utilities: Floats


def _new_rows(types: int, products: int) -> Floats:
    """Spare rows at the end let lanes run past the last real one."""
    return np.zeros((types + LANES // 4, 2 * products + 2))[:types]


def pack_consumers(market: Market) -> Consumers:
    utility, types, count = market.utility, len(market.weights), len(market.products)
    assert isinstance(utility, LinearUtility | PiecewiseUtility)
    alternative = market.best_alternative
    if not market.alternatives.size:
        assured = utility.extremes(market.lower, market.upper)[0].max(axis=1)
        alternative = assured - 1e3 * market.tie_tolerance
    rows = _new_rows(types, count)
    np.subtract(utility.intercepts, alternative[:, None], out=rows[:, :count])
    rows[:, count:-2] = utility.slopes if isinstance(utility, LinearUtility) else 0
    rows[:, -2], rows[:, -1] = market.weights, market.tie_tolerance
    costs = np.array(market.costs, float)
    if isinstance(utility, LinearUtility):
        return Consumers(rows, costs, np.empty(0), np.empty((types, 0)), np.empty((types, 0)))
    levels, worths = np.array(utility.levels, float), np.array(utility.worths, float, order="C")
    return Consumers(rows, costs, levels, worths, np.diff(worths) / np.diff(levels))


def take_consumers(consumers: Consumers, types: NDArray[np.intp]) -> Consumers:
    rows = _new_rows(len(types), len(consumers.costs))
    rows[:] = consumers.rows[types]
    return consumers._replace(rows=rows, worths=consumers.worths[types], rises=consumers.rises[types])


def new_torn(types: int, products: int) -> Torn:
    width = (products // LANES + 1) * LANES
    ends, utilities = np.zeros((3, width)), np.full(width, -np.inf)
    ends[_PADDING, products:] = -np.inf
    return Torn(np.empty((types, 3), np.uint32), np.empty((types, 6)), ends, utilities)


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
            left = worths[s] + rises[s] * (larger(start, low) - levels[s])
            right = worths[s] + rises[s] * (smaller(end, high) - levels[s])
            least, greatest = smaller(least, smaller(left, right)), larger(greatest, larger(left, right))
    return least, greatest


@inlined
def look_ahead(rows: Floats, types: Indices, place: int) -> None:
    """A short list picks rows far apart, and with a million types each would be a wait for memory."""
    prefetch(rows[types[np.uint64(smaller(place + 12, len(types) - 1))]])


@helper
def set_ends(torn: Torn, low: Floats, high: Floats) -> None:
    """Name the box that `survey` looks at."""
    for j in range(len(low)):
        torn.ends[_LOW, j], torn.ends[_HIGH, j] = low[j], high[j]


@helper
def _survey_curves(consumers: Consumers, i: Row, ends: Floats, utilities: Floats) -> float:
    assured = 0.0
    for j in range(len(consumers.costs)):
        least, greatest = _curve_range(
            consumers.levels, consumers.worths[i], consumers.rises[i], ends[_LOW, j], ends[_HIGH, j]
        )
        assured, utilities[j] = larger(assured, consumers.rows[i, j] + least), consumers.rows[i, j] + greatest
    return assured


@inlined
def survey(consumers: Consumers, i: Row, torn: Torn) -> float:
    """Write type i's greatest utility for each product on the box to `torn.utilities`, and return its bar.

    The bar is the utility that the type is sure of, less the tie tolerance. No option under it is chosen.
    """
    row, count, ends = consumers.rows[i], len(consumers.costs), torn.ends
    if len(consumers.levels):
        return _survey_curves(consumers, i, ends, torn.utilities) - row[2 * count + 1]
    assured = spread(0.0)
    for j in range(0, count, LANES):
        intercepts, slopes = load_from(row, j) + load_from(ends[_PADDING], j), load_from(row, count + j)
        at_low, at_high = slopes * load_from(ends[_LOW], j), slopes * load_from(ends[_HIGH], j)
        assured = larger(assured, intercepts - larger(at_low, at_high))
        store(torn.utilities, j >> 3, intercepts - smaller(at_low, at_high))
    return largest(assured) - row[2 * count + 1]


@helper
def classify(
    consumers: Consumers, types: Indices, low: Floats, high: Floats, masses: Floats, kept: Indices, torn: Torn
) -> int:
    """Add the types with one possible option to its mass, list the others in `kept`, and count those.

    With no `masses`, keep every type.
    """
    costs, utilities, count, found = consumers.costs, torn.utilities, len(low), 0
    set_ends(torn, low, high)
    for place in range(len(types)):
        look_ahead(consumers.rows, types, place)
        i = types[place]
        row, bar = consumers.rows[i], survey(consumers, i, torn)
        possible, only = int(bar <= 0), count
        for start in range(0, count, LANES):
            bits = bits_at_least(load_from(utilities, start), bar)
            possible += count_bits(bits)
            only = start + lowest_bit(bits) if bits else only
        if possible == 1 and len(masses):
            masses[np.uint64(only)] += row[2 * count]
            continue
        first = second = np.uint64(count)
        first_margin = second_margin = -math.inf
        rest_margin = rest_utility = 0.0 if bar <= 0 else -math.inf
        for start in range(0, count, LANES):
            bits = bits_at_least(load_from(utilities, start), bar)
            while bits:
                j, bits = np.uint64(start + lowest_bit(bits)), bits & (bits - 1)
                slope = row[np.uint64(count) + j]
                margin = smaller(high[j], (row[j] - bar) / slope if slope > 0 else math.inf) - costs[j]
                first, j = (j, first) if margin > first_margin else (first, j)
                first_margin, margin = larger(first_margin, margin), smaller(first_margin, margin)
                second, j = (j, second) if margin > second_margin else (second, j)
                second_margin, margin = larger(second_margin, margin), smaller(second_margin, margin)
                rest_margin, rest_utility = larger(rest_margin, margin), larger(rest_utility, utilities[j])
        kept[found], facts = i, torn.facts[found]
        torn.products[found, FIRST], torn.products[found, SECOND] = first, second
        facts[BAR], facts[FIRST_MARGIN], facts[SECOND_MARGIN] = bar, first_margin, second_margin
        facts[REST_MARGIN], facts[REST_UTILITY], facts[WEIGHT] = rest_margin, rest_utility, row[2 * count]
        found += 1
    return found


@inlined
def is_settled(torn: Torn, place: int) -> bool:
    """Whether a listed type has just one possible option."""
    facts = torn.facts
    options = (facts[place, FIRST_MARGIN], facts[place, SECOND_MARGIN], facts[place, REST_MARGIN])
    return bool((options[0] > -math.inf) + (options[1] > -math.inf) + (options[2] > -math.inf) == 1)


@inlined
def most_paid(torn: Torn, place: int) -> float:
    return larger(torn.facts[place, FIRST_MARGIN], torn.facts[place, REST_MARGIN])
