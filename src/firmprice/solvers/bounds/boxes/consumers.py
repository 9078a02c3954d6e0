"""The consumer types as the kernel reads them, and their utilities on a box of prices."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import LinearUtility, Market, PiecewiseUtility
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import WIDTH, broadcast, larger, largest, load, load_overrun, smaller, store

# Lists of types are read this far ahead. With a million types, each row would else be a wait for memory.
PREFETCH_DISTANCE = 12


class Consumers(NamedTuple):
    """`rows[i]` holds all the fields of `Consumer` side by side, so that one fetch from memory brings a whole type.

    With price levels, type i also has `worths[i, s]` at `levels[s]`, and `rises[i, s]` per unit of price after it.
    """

    rows: Floats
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
    """Scratch for `threshold`, padded to whole vectors with products that nobody wants."""

    vectors: int
    low: Floats
    high: Floats
    padding: Floats
    utilities: Floats


def pack_consumers(market: Market, types: Integers | slice, weights: Floats) -> Consumers:
    utility, count = market.utility, len(market.products)
    assert isinstance(utility, LinearUtility | PiecewiseUtility)
    alternative = market.best_alternative
    if not market.alternatives.size:
        assured = utility.extremes(market.lower, market.upper)[0].max(axis=1)
        alternative = assured - 1e3 * market.tie_tolerance
    # Spare rows at the end let a vector run past the last real one.
    rows = np.zeros((len(weights) + WIDTH // 4, 2, count + 1))[: len(weights)]
    np.subtract(utility.intercepts[types], alternative[types, None], out=rows[:, 0, :count])
    rows[:, 0, count], rows[:, 1, count] = weights, market.tie_tolerance[types]
    if isinstance(utility, LinearUtility):
        rows[:, 1, :count] = utility.slopes[types]
        return Consumers(rows, np.empty(0), np.empty((len(rows), 0)), np.empty((len(rows), 0)))
    levels, worths = np.array(utility.levels, float), np.array(utility.worths[types], float, order="C")
    return Consumers(rows, levels, worths, np.diff(worths) / np.diff(levels))


@inlined
def consumer(consumers: Consumers, i: int) -> Consumer:
    intercepts, slopes, last = consumers.rows[i, 0], consumers.rows[i, 1], np.uint64(consumers.rows.shape[2] - 1)
    return Consumer(intercepts, slopes, intercepts[last], slopes[last])


def new_box(products: int) -> Box:
    box = Box(-(-products // WIDTH), *np.zeros((4, (products // WIDTH + 1) * WIDTH)))
    box.padding[products:] = box.utilities[:] = -np.inf
    return box


@helper
def set_box(box: Box, low: Floats, high: Floats) -> None:
    for j in range(len(low)):
        box.low[j], box.high[j] = low[j], high[j]


@inlined
def segment(levels: Floats, s: int) -> tuple[float, float]:
    """The prices between two levels. The end segments run on for ever."""
    return levels[s] if s > 0 else -math.inf, levels[s + 1] if s < len(levels) - 2 else math.inf


@helper
def _assured_on_curve(intercepts: Floats, levels: Floats, worths: Floats, rises: Floats, box: Box) -> float:
    assured = 0.0
    for j in range(len(intercepts) - 1):
        least, greatest = math.inf, -math.inf
        for s in range(len(rises)):
            start, end = segment(levels, s)
            if start <= box.high[j] and end >= box.low[j]:
                left = worths[s] + rises[s] * (larger(start, box.low[j]) - levels[s])
                right = worths[s] + rises[s] * (smaller(end, box.high[j]) - levels[s])
                least, greatest = smaller(least, smaller(left, right)), larger(greatest, larger(left, right))
        assured, box.utilities[j] = larger(assured, intercepts[j] + least), intercepts[j] + greatest
    return assured


@inlined
def threshold(consumers: Consumers, i: int, box: Box) -> float:
    """The utility that type i is sure of on the box, less its tie tolerance. It chooses no option under that.

    Its greatest utility for each product goes to `box.utilities`.
    """
    one = consumer(consumers, i)
    if len(consumers.levels):
        curve = _assured_on_curve(one.intercepts, consumers.levels, consumers.worths[i], consumers.rises[i], box)
        return curve - one.tie_tolerance
    assured = broadcast(0.0)
    for b in range(box.vectors):
        intercepts, slopes = load_overrun(one.intercepts, b) + load(box.padding, b), load_overrun(one.slopes, b)
        at_low, at_high = slopes * load(box.low, b), slopes * load(box.high, b)
        assured = larger(assured, intercepts - larger(at_low, at_high))
        store(box.utilities, b, intercepts - smaller(at_low, at_high))
    return largest(assured) - one.tie_tolerance
