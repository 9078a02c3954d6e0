"""Linear rules and the limits of a line-up, as multiples of tables that no allowed prices make negative."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Market, Polyhedron, PriceSet
from firmprice.model.prices.linear_rules import RULE_TOLERANCE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import entry, helper
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.denominators.knots import Knots
from firmprice.solvers.bounds.denominators.node import Node

_MOST_ROUNDS = 40
# The most that a first step changes any binary log-probability by, and the least that counts.
_FIRST_STRIDE, _SETTLED = 4.0, 0.05


class Constraints(NamedTuple):
    """At allowed prices, the entries of a row of `tables` add up to at most its limit.

    `reaches` has the range of each row's entries for each product. `strides` is scratch.
    """

    tables: Floats
    limits: Floats
    reaches: Floats
    multipliers: Floats
    strides: Floats


def tabulate_constraints(market: Market, node: Node, knots: Knots) -> Constraints:
    """The rows depend on the node alone, and not on the knots."""
    price_set, owners, products = market.price_set, knots.owners, knots.products
    rules = price_set.rules_for(node.may_offer) if market.lineup and price_set.rules else price_set.rules
    allowed = Polyhedron(PriceSet(node.low, node.high, price_set.grids, tuple(rules)))
    rows = allowed.rows[:, products]
    ends = rows * node.low[products], rows * node.high[products]
    least, most = np.minimum(*ends), np.maximum(*ends)
    limits = allowed.limits + 2 * RULE_TOLERANCE * np.maximum(-least, most).sum(axis=1)
    # A rule lapses without any of its products. So that one counts for so little that no other prices can break it.
    excess = most.sum(axis=1) - limits
    lapsed = np.where(rows == 0, 0, most - np.maximum(excess, 0)[:, None])
    tables = np.where(knots.offered > 0, rows[:, owners] * knots.prices, lapsed[:, owners])[excess > 0]
    limits = limits[excess > 0]
    if lineup := market.lineup:
        offers, counts = np.unique(lineup.offers[products[node.may_lack[products]]], return_counts=True)
        groups = [np.ones(len(products)), *(lineup.offers[products] == offer for offer in offers[counts > 1])]
        tables = np.vstack([tables, np.array(groups)[:, owners] * knots.offered])
        limits = np.append(limits, [lineup.at_most, *[1] * (len(groups) - 1)])
    reaches = knots.peaks(tables) + knots.peaks(-tables)
    return Constraints(np.ascontiguousarray(tables), limits, np.ascontiguousarray(reaches), *np.zeros((2, len(limits))))


@entry
def distribute(
    table: Floats, starts: Integers, temperatures: Floats, constraints: Constraints, chances: Floats
) -> None:
    """Odds that double with each temperature in the table, after charging it so that they meet the constraints."""
    tables, limits, reaches, multipliers, strides = constraints
    for c in range(len(limits)):
        strides[c] = 0.0
        for b in range(len(table)):
            table[b] -= multipliers[c] * tables[c, b]
    for a in range(len(temperatures)):
        _set_chances(table, starts[a], starts[a + 1], temperatures[a], chances)
    settled = 0
    for turn in range(_MOST_ROUNDS * len(limits)):
        if settled == len(limits):
            break
        c = turn % len(limits)
        excess, curvature, sharpest = -limits[c], 1e-100, 1e-100
        for a in range(len(temperatures)):
            mean = square = 0.0
            for b in range(starts[a], starts[a + 1] if reaches[c, a] else starts[a]):
                away = tables[c, b] - tables[c, starts[a]]
                mean, square = mean + chances[b] * away, square + chances[b] * away * away
            excess += mean + tables[c, starts[a]]
            curvature += larger(square - mean * mean, 0.0) / temperatures[a]
            sharpest = larger(reaches[c, a] / temperatures[a], sharpest)
        # Where the chances are all but certain, Newton's step is far too long. It may double while it keeps its way.
        strides[c] = 2 * strides[c] if excess * strides[c] > 0 else _FIRST_STRIDE * (1 if excess > 0 else -1)
        longest = abs(strides[c]) / sharpest
        step = larger(smaller(excess / curvature, longest), -smaller(longest, multipliers[c]))
        multipliers[c] += step
        settled = settled + 1 if abs(step) * sharpest < _SETTLED else 0
        for a in range(len(temperatures) if step else 0):
            for b in range(starts[a], starts[a + 1]):
                table[b] -= step * tables[c, b]
            if reaches[c, a]:
                _set_chances(table, starts[a], starts[a + 1], temperatures[a], chances)


@helper
def _set_chances(table: Floats, start: int, end: int, temperature: float, chances: Floats) -> None:
    peak, mass = -math.inf, 0.0
    for b in range(start, end):
        peak = larger(table[b], peak)
    for b in range(start, end):
        chances[b] = math.exp(larger((table[b] - peak) * (math.log(2) / temperature), -60.0))
        mass += chances[b]
    for b in range(start, end):
        chances[b] /= mass
