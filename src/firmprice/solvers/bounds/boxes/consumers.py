"""The consumer types as the kernel reads them, and their utilities on a box of prices."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import CurvedUtility, LinearUtility, Market, PiecewiseUtility
from firmprice.model.utilities.curved import LEAST_PRICE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import WIDTH, broadcast, larger, largest, load, load_overrun, smaller, store

# Lists of types are read this far ahead. With a million types, each row would else be a wait for memory.
PREFETCH_DISTANCE = 12
LINEAR, PIECEWISE, LOGARITHM, SQUARE = range(4)


class Consumers(NamedTuple):
    """`rows[i]` holds all the fields of `Consumer` side by side, so that one fetch from memory brings a whole type.

    If the `shape` is not linear, the rows' slopes are 0. On a piecewise curve c, type i has `worths[i, c, s]` at
    `levels[c, s]`, and `rises[i, c, s]` per unit of price after it. On another, `rises[i, c]` holds the coefficients of
    the price and of its logarithm or square.
    """

    rows: Floats
    shape: int
    levels: Floats
    worths: Floats
    rises: Floats


class Consumer(NamedTuple):
    """One type. Its intercepts are net of its best alternative. Each array has one more entry than products."""

    intercepts: Floats
    slopes: Floats
    weight: float
    tie_tolerance: float


class Box(NamedTuple):
    """Scratch for `threshold`, padded to whole vectors with products that nobody wants.

    `logs` and `bin_logs` are for the two ends of each price's range, and of its bins. They are empty if not needed.
    """

    vectors: int
    logs: Floats
    bin_logs: Floats
    low: Floats
    high: Floats
    padding: Floats
    utilities: Floats


def pack_consumers(market: Market, types: Integers | slice, weights: Floats) -> Consumers:
    utility, count = market.utility, len(market.products)
    assert isinstance(utility, LinearUtility | PiecewiseUtility | CurvedUtility)
    alternative = market.best_alternative
    if not market.alternatives.size:
        assured = utility.extremes(market.lower, market.upper)[0].max(axis=1)
        alternative = assured - 1e3 * market.tie_tolerance
    # Spare rows at the end let a vector run past the last real one.
    rows = np.zeros((len(weights) + WIDTH // 4, 2, count + 1))[: len(weights)]
    np.subtract(utility.intercepts[types], alternative[types, None], out=rows[:, 0, :count])
    rows[:, 0, count], rows[:, 1, count] = weights, market.tie_tolerance[types]
    levels, worths = np.empty((0, 0)), np.empty((0, 0, 0))
    if isinstance(utility, LinearUtility):
        rows[:, 1, :count] = utility.slopes[types]
        return Consumers(rows, LINEAR, levels, worths, worths)
    if isinstance(utility, CurvedUtility):
        rises = np.ascontiguousarray(np.stack([-utility.slopes[types], utility.bends[types]], axis=2))
        return Consumers(rows, LOGARITHM if utility.is_log else SQUARE, levels, worths, rises)
    levels, worths = np.array(utility.knots, float, order="C"), np.array(utility.curves[types], float, order="C")
    return Consumers(rows, PIECEWISE, levels, worths, np.diff(worths) / np.diff(levels))


@inlined
def consumer(consumers: Consumers, i: int) -> Consumer:
    intercepts, slopes, last = consumers.rows[i, 0], consumers.rows[i, 1], np.uint64(consumers.rows.shape[2] - 1)
    return Consumer(intercepts, slopes, intercepts[last], slopes[last])


def new_box(products: int, shape: int) -> Box:
    logged = products * (shape == LOGARITHM)
    logs = np.zeros((logged, 2)), np.zeros((logged, 2, WIDTH))
    box = Box(-(-products // WIDTH), *logs, *np.zeros((4, (products // WIDTH + 1) * WIDTH)))
    box.padding[products:] = box.utilities[:] = -np.inf
    return box


@helper
def set_box(box: Box, low: Floats, high: Floats) -> None:
    for j in range(len(low)):
        box.low[j], box.high[j] = low[j], high[j]
    for j in range(len(box.logs)):
        box.logs[j, 0], box.logs[j, 1] = math.log(larger(low[j], LEAST_PRICE)), math.log(larger(high[j], LEAST_PRICE))


@inlined
def curve_of(consumers: Consumers, j: int) -> int:
    return smaller(j, consumers.rises.shape[1] - 1)


@inlined
def turning_price(rise: float, bend: float) -> float:
    """Where a parabola turns. Any price will do for a straight line."""
    return -rise / (2 * bend) if bend != 0 else 0.0


@helper
def slope_below(consumers: Consumers, i: int, j: int, price: float) -> float:
    """How fast type i's utility of product j falls, just under this price."""
    if consumers.shape == LINEAR:
        return float(consumer(consumers, i).slopes[j])
    rises, s = consumers.rises[i, curve_of(consumers, j)], 0
    if consumers.shape != PIECEWISE:
        return float(
            -rises[0] - rises[1] * (2 * price if consumers.shape == SQUARE else 1 / larger(price, LEAST_PRICE))
        )
    while s < len(rises) - 1 and consumers.levels[curve_of(consumers, j), s + 1] < price:
        s += 1
    return float(-rises[s])


@inlined
def segment(levels: Floats, s: int) -> tuple[float, float]:
    """The prices between two levels. The end segments run on for ever."""
    return levels[s] if s > 0 else -math.inf, levels[s + 1] if s < len(levels) - 2 else math.inf


@helper
def _assured_on_pieces(intercepts: Floats, levels: Floats, worths: Floats, rises: Floats, box: Box) -> float:
    assured = 0.0
    for j in range(len(intercepts) - 1):
        least, greatest, c = math.inf, -math.inf, smaller(j, len(levels) - 1)
        for s in range(rises.shape[1]):
            start, end = segment(levels[c], s)
            if start <= box.high[j] and end >= box.low[j]:
                left = worths[c, s] + rises[c, s] * (larger(start, box.low[j]) - levels[c, s])
                right = worths[c, s] + rises[c, s] * (smaller(end, box.high[j]) - levels[c, s])
                least, greatest = smaller(least, smaller(left, right)), larger(greatest, larger(left, right))
        assured, box.utilities[j] = larger(assured, intercepts[j] + least), intercepts[j] + greatest
    return assured


@helper
def _assured_on_curve(intercepts: Floats, rises: Floats, box: Box) -> float:
    assured = 0.0
    for j in range(len(rises)):
        rise, bend, low, high = rises[j, 0], rises[j, 1], box.low[j], box.high[j]
        if len(box.logs):
            left = middle = bend * box.logs[j, 0]
            right = bend * box.logs[j, 1]
        else:
            turn = smaller(larger(turning_price(rise, bend), low), high)
            left, middle, right = (rise + bend * low) * low, (rise + bend * turn) * turn, (rise + bend * high) * high
        assured = larger(assured, intercepts[j] + smaller(smaller(left, middle), right))
        box.utilities[j] = intercepts[j] + larger(larger(left, middle), right)
    return assured


@inlined
def threshold(consumers: Consumers, i: int, box: Box) -> float:
    """The utility that type i is sure of on the box, less its tie tolerance. It chooses no option under that.

    Its greatest utility for each product goes to `box.utilities`.
    """
    one = consumer(consumers, i)
    if consumers.shape == PIECEWISE:
        curve = _assured_on_pieces(one.intercepts, consumers.levels, consumers.worths[i], consumers.rises[i], box)
        return curve - one.tie_tolerance
    if consumers.shape != LINEAR:
        return _assured_on_curve(one.intercepts, consumers.rises[i], box) - one.tie_tolerance
    assured = broadcast(0.0)
    for b in range(box.vectors):
        intercepts, slopes = load_overrun(one.intercepts, b) + load(box.padding, b), load_overrun(one.slopes, b)
        at_low, at_high = slopes * load(box.low, b), slopes * load(box.high, b)
        assured = larger(assured, intercepts - larger(at_low, at_high))
        store(box.utilities, b, intercepts - smaller(at_low, at_high))
    return largest(assured) - one.tie_tolerance
