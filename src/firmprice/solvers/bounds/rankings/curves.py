"""Every price curve as an intercept plus coefficients times terms that rise with the price.

So one formula gives the least and greatest utility on a range of prices, for any curve and any sign.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Market
from firmprice.model.utilities.curved import LEAST_PRICE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import WIDTH, Vector, larger, load, multiply_add, smaller, unsigned
from firmprice.solvers.bounds.boxes.consumers import LINEAR, LOGARITHM, PIECEWISE, pack_consumers, segment

# The ends of a range of prices.
BOTTOM, TOP = 0, 1


class Curves(NamedTuple):
    """Type i has `intercepts[i, j]`, net of its best alternative, and `coefficients[i, j, r]` on product j's term r.

    If all products share one curve, `coefficients` and `levels` have just one.
    """

    intercepts: Floats
    coefficients: Floats
    tie_tolerances: Floats
    shape: int
    levels: Floats


def pack_curves(market: Market, types: Integers) -> Curves:
    rows, shape, levels, worths, rises = pack_consumers(market, types, market.weights[types])
    intercepts, tolerances = rows[:, 0, :-1], rows[:, 1, -1]
    if shape == PIECEWISE:
        intercepts = intercepts + worths[:, :, 0]
    coefficients = -rows[:, 1, :-1, None] if shape == LINEAR else rises[:, :, 1:] if shape == LOGARITHM else rises
    return Curves(np.array(intercepts, order="C"), np.array(coefficients, order="C"), tolerances.copy(), shape, levels)


@helper
def term(curves: Curves, j: int, r: int, price: float) -> float:
    """A square rises only from a price of 0."""
    if curves.shape == PIECEWISE:
        levels = curves.levels[smaller(j, len(curves.levels) - 1)]
        start, end = segment(levels, r)
        return float(smaller(larger(price, start), end) - levels[r])
    if curves.shape == LOGARITHM:
        return math.log(larger(price, LEAST_PRICE))
    return price * price if r else price


@inlined
def coefficient(curves: Curves, i: int, j: int, r: int) -> float:
    curve = smaller(j, curves.coefficients.shape[1] - 1)
    return float(curves.coefficients[unsigned(i), unsigned(curve), unsigned(r)])


@inlined
def utilities(curves: Curves, i: int, j: int, terms: Floats, row: int, if_rising: int, if_falling: int) -> Vector:
    """Type i's utilities for eight ranges of price j, each term taken at the end that goes with its direction.

    `terms[2 * r + end]` has term r at that end of every range, and `row` counts vectors in it.
    """
    rows, factor = terms.shape[1] // WIDTH, coefficient(curves, i, j, 0)
    first = load(terms, (if_falling if factor < 0 else if_rising) * rows + row)
    total = multiply_add(factor, first, curves.intercepts[unsigned(i), unsigned(j)])
    for r in range(1, curves.coefficients.shape[2]):
        factor = coefficient(curves, i, j, r)
        end = if_falling if factor < 0 else if_rising
        total = multiply_add(factor, load(terms, (2 * r + end) * rows + row), total)
    return total


@inlined
def least_utilities(curves: Curves, i: int, j: int, terms: Floats, row: int) -> Vector:
    return utilities(curves, i, j, terms, row, BOTTOM, TOP)


@inlined
def greatest_utilities(curves: Curves, i: int, j: int, terms: Floats, row: int) -> Vector:
    return utilities(curves, i, j, terms, row, TOP, BOTTOM)
