"""A bound on one type's payoff that is a sum of functions of one price each.

Take any staircase that falls as utility rises. The type pays at most its height at the best utility on offer, plus
what each product's margin stands above it. A stair is reached at least when one named product reaches it. The margins
of the type's purchases give the stairs, and the offers that caused them name the products.
"""

import math

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import inlined
from firmprice.numerics.simd import bit_length, if_at_least, larger, load, multiply_add, smaller, store, unsigned
from firmprice.solvers.bounds.rankings.bins import Bins
from firmprice.solvers.bounds.rankings.curves import Curves, greatest_utilities, least_utilities
from firmprice.solvers.bounds.rankings.dual import Dual
from firmprice.solvers.bounds.rankings.offers import OFFERS, Offers
from firmprice.solvers.bounds.rankings.options import Options, most_paid
from firmprice.solvers.bounds.rankings.purchases import Purchases

# Rounding must not lift a stair above the offer that caused it. As a share of the tie tolerance.
_SLACK = 0.001


@inlined
def add_staircase(
    curves: Curves,
    goal: Goal,
    bins: Bins,
    options: Options,
    offers: Offers,
    purchases: Purchases,
    i: int,
    g: int,
    weight: float,
    emphasis: float,
    stairs: Floats,
    dual: Dual,
) -> None:
    """Add the bound of type i, the group's type g, to the dual. `stairs` is scratch for levels and heights."""
    tolerance, threshold, start, end = (
        curves.tie_tolerances[i],
        options.thresholds[i],
        options.starts[i],
        options.starts[i + 1],
    )
    margins, causes, last = purchases.margins, purchases.causes, unsigned((g + 1) * OFFERS - 1)
    # If a product's offers keep the type from leaving, it might pay anything once that price is higher.
    foot = most_paid(options, goal, i) if causes[last] else margins[last]
    bits, height = 0, foot
    for back in range(OFFERS):
        margin = margins[last - unsigned(back)]
        bits, height = 2 * bits + ((margin < height) & (causes[last - unsigned(back)] > 0)), smaller(height, margin)
    for o in range(start, end):
        options.places[unsigned(options.listed[unsigned(o)].product)] = o
    count, height, on_leaving = 0, foot, foot
    while bits:
        q = bit_length(bits) - 1
        purchase = unsigned(g * OFFERS + q)
        offer, level = unsigned(int(causes[purchase]) - OFFERS), purchases.levels[purchase] - _SLACK * tolerance
        bits, drop, height = bits ^ (1 << q), weight * (height - margins[purchase]), margins[purchase]
        stairs[unsigned(count), 0], stairs[unsigned(count), 1], count = level - tolerance, height, count + 1
        on_leaving = height if level <= tolerance else on_leaving
        option, place = (
            options.listed[unsigned(options.places[offer // unsigned(OFFERS)])],
            unsigned(offers.bins[offer]),
        )
        if option.falls:
            offers.charges[place] += drop
            continue
        dual.multipliers[place] += emphasis * drop
        for row in range(option.start, option.end):
            least = least_utilities(curves, i, option.product, bins.terms, row)
            store(dual.tables, row, load(dual.tables, row) - if_at_least(least, level, drop, 0.0))
    for o in range(start, end):
        option = options.listed[unsigned(o)]
        rate, cost = goal.rates[unsigned(option.product)], goal.costs[unsigned(option.product)]
        for row in range(option.start, option.end if option.dearest * rate - cost > height else 0):
            greatest = greatest_utilities(curves, i, option.product, bins.terms, row)
            staircase = if_at_least(greatest, threshold, foot, math.inf)
            for s in range(count):
                staircase = if_at_least(greatest, stairs[s, 0], stairs[s, 1], staircase)
            above = larger(load(bins.tops, row) * rate - cost - staircase, 0.0)
            store(dual.tables, row, multiply_add(above, weight, load(dual.tables, row)))
    dual.constant[0] += weight * (foot + (larger(-on_leaving, 0.0) if threshold <= 0 else 0.0))
