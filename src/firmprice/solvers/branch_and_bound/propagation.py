"""Constraint propagation: price grids and linear rules, as `Grid` and `LinearRule` define them, on boxes of prices."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Polyhedron, PriceSet
from firmprice.model.amounts import ROUNDING
from firmprice.model.prices.linear_rules import RULE_TOLERANCE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, larger, smaller

_PROPAGATION_ROUNDS = 4


class Allowed(NamedTuple):
    """Product j's grid has `offsets[starts[j]:starts[j + 1]]`; with none, its price is continuous.

    The rules are `rows @ prices <= limits`.
    """

    periods: Floats
    denominators: Floats
    starts: Integers
    offsets: Floats
    rows: Floats
    limits: Floats


def pack_allowed(prices: PriceSet) -> Allowed:
    grids, polyhedron = prices.grids, Polyhedron(prices)
    return Allowed(
        np.array([grid.period if grid else 0 for grid in grids], float),
        np.array([grid.denominator if grid else 1 for grid in grids], float),
        np.array([0] + [len(grid.offsets) if grid else 0 for grid in grids], np.intp).cumsum(),
        np.array([offset for grid in grids if grid for offset in grid.offsets], float),
        polyhedron.rows,
        polyhedron.limits,
    )


@helper
def has_grid(allowed: Allowed, j: int) -> bool:
    return bool(allowed.starts[j + 1] > allowed.starts[j])


@helper
def grid_price(allowed: Allowed, j: int, index: int) -> float:
    count = allowed.starts[j + 1] - allowed.starts[j]
    cycle = index // count if count > 1 else index
    if cycle != 0 and allowed.periods[j] == 0:
        return math.inf * cycle
    offset = allowed.offsets[allowed.starts[j] + index - cycle * count]
    return (cycle * allowed.periods[j] + offset) / allowed.denominators[j]


@helper
def index_below(allowed: Allowed, j: int, price: float) -> int:
    first, last, period = allowed.starts[j], allowed.starts[j + 1], allowed.periods[j]
    units = (price + abs(price) * ROUNDING) * allowed.denominators[j]
    cycle = math.floor((units - allowed.offsets[first]) / period) if period > 0 else 0
    left, right = first, last
    while left < right:
        middle = (left + right) // 2
        if allowed.offsets[middle] <= units - cycle * period:
            left = middle + 1
        else:
            right = middle
    return cycle * (last - first) + left - first - 1


@helper
def round_down(allowed: Allowed, j: int, price: float) -> float:
    return grid_price(allowed, j, index_below(allowed, j, price)) if has_grid(allowed, j) else price


@helper
def round_up(allowed: Allowed, j: int, price: float) -> float:
    below = round_down(allowed, j, price)
    if below >= price - abs(price) * ROUNDING:
        return below
    return grid_price(allowed, j, index_below(allowed, j, price) + 1)


@helper
def round_to_nearest(allowed: Allowed, j: int, price: float) -> float:
    below, above = round_down(allowed, j, price), round_up(allowed, j, price)
    return below if price - below < above - price else above


@helper
def cut_into_bins(allowed: Allowed, low: Floats, high: Floats, bottoms: Floats, tops: Floats) -> None:
    """Cover each price's range with eight bins. A grid of fewer prices repeats some."""
    for j in range(len(low)):
        if has_grid(allowed, j):
            first = index_below(allowed, j, low[j])
            count = index_below(allowed, j, high[j]) - first + 1
            for g in range(WIDTH):
                start = count * g // WIDTH
                bottoms[j, g] = grid_price(allowed, j, first + start)
                tops[j, g] = grid_price(allowed, j, first + larger(start, count * (g + 1) // WIDTH - 1))
        else:
            for g in range(WIDTH):
                bottoms[j, g] = low[j] + (high[j] - low[j]) * (g / WIDTH)
                tops[j, g] = low[j] + (high[j] - low[j]) * ((g + 1) / WIDTH)
            tops[j, WIDTH - 1] = high[j]


@helper
def rule_room(rule: Floats, limit: float, low: Floats, high: Floats) -> tuple[float, float]:
    """How far the most favourable prices in a box stay below a rule's limit, and the tolerance on that."""
    room, size = limit, 0.0
    for j in range(len(low)):
        room -= smaller(rule[j] * low[j], rule[j] * high[j])
        size += abs(rule[j]) * larger(abs(low[j]), abs(high[j]))
    return room, size * RULE_TOLERANCE / 2


@helper
def propagate(allowed: Allowed, low: Floats, high: Floats) -> bool:
    """Shrink a box to what the rules leave of it. False if that is nothing."""
    for _ in range(_PROPAGATION_ROUNDS):
        changed = False
        for r in range(len(allowed.rows)):
            rule = allowed.rows[r]
            room, tolerance = rule_room(rule, allowed.limits[r], low, high)
            if room < -tolerance:
                return False
            for j in range(len(low)):
                reach = larger(room, 0.0) + (tolerance if has_grid(allowed, j) else 0.0)
                if abs(rule[j]) * (high[j] - low[j]) > reach:
                    changed = True
                    if rule[j] > 0:
                        high[j] = round_down(allowed, j, low[j] + reach / rule[j])
                    else:
                        low[j] = round_up(allowed, j, high[j] + reach / rule[j])
        if not changed:
            break
    return True


@helper
def repair(allowed: Allowed, prices: Floats, low: Floats, high: Floats) -> bool:
    """Move prices to meet the rules, fixing one at a time within a box that this overwrites. False on failure."""
    for turn in range(2 * len(prices)):
        j = turn % len(prices)
        # Continuous prices go last, because they can absorb what rounding to a grid leaves over.
        if has_grid(allowed, j) == (turn < len(prices)):
            prices[j] = low[j] = high[j] = smaller(larger(prices[j], low[j]), high[j])
            if not propagate(allowed, low, high):
                return False
    return True
