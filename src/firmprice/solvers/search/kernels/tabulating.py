"""Write the terms of the objective on a box into tables over bins of prices, each entry a bound for its bins."""

import math

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels.allowed import Allowed, round_down, round_up, rule_room
from firmprice.solvers.search.kernels.compiler import helper, inlined
from firmprice.solvers.search.kernels.consumers import (
    BAR,
    FIRST,
    FIRST_MARGIN,
    REST_MARGIN,
    REST_UTILITY,
    SECOND,
    SECOND_MARGIN,
    WEIGHT,
    Consumers,
    Indices,
    Row,
    Torn,
    most_paid,
    segment,
)
from firmprice.solvers.search.kernels.lanes import LANES, Lanes, if_at_least, larger, load, smaller, spread, store
from firmprice.solvers.search.kernels.penalty import Penalty
from firmprice.solvers.search.kernels.tables import Tables, pair_rows


@inlined
def _utility_ranges(consumers: Consumers, i: Row, j: int, bottoms: Floats, tops: Floats) -> tuple[Lanes, Lanes]:
    """Least and greatest utility in each bin of product j."""
    intercept, slope = consumers.rows[i, j], consumers.rows[i, len(consumers.costs) + j]
    low, high = load(bottoms, j), load(tops, j)
    if not len(consumers.levels):
        return intercept - larger(low * slope, high * slope), intercept - smaller(low * slope, high * slope)
    least, greatest = spread(math.inf), spread(-math.inf)
    for s in range(len(consumers.levels) - 1):
        start, end = segment(consumers.levels, s)
        if start <= tops[j, LANES - 1] and end >= bottoms[j, 0]:
            first, last, worth = larger(low, start), smaller(high, end), intercept + consumers.worths[i, s]
            left = (first - consumers.levels[s]) * consumers.rises[i, s] + worth
            right = (last - consumers.levels[s]) * consumers.rises[i, s] + worth
            least = if_at_least(last, first, smaller(least, smaller(left, right)), least)
            greatest = if_at_least(last, first, larger(greatest, larger(left, right)), greatest)
    return least, greatest


@helper
def tabulate_torn(
    consumers: Consumers, types: Indices, torn: Torn, bottoms: Floats, tops: Floats, tables: Tables
) -> float:
    """Add the most that each torn type can pay, bin by bin, to the tables. Returns the part that no table holds."""
    costs, count, constant = consumers.costs, len(consumers.costs), 0.0
    # Margins count from the lowest there is, so that an impossible option can be masked to zero.
    base = 0.0
    for j in range(count):
        base = min(base, bottoms[j, 0] - costs[j])
    for place in range(len(types)):
        i, facts = types[place], torn.facts[place]
        j, k, weight, bar = (
            np.intp(torn.products[place, FIRST]),
            np.intp(torn.products[place, SECOND]),
            facts[WEIGHT],
            facts[BAR],
        )
        j_margin, k_margin = facts[FIRST_MARGIN], facts[SECOND_MARGIN]
        if k < j:
            j, k, j_margin, k_margin = k, j, k_margin, j_margin
        row = pair_rows(tables, j, k) if k < count and weight > 0 else 0
        if j == count or weight == 0 or row < 0:
            constant += weight * most_paid(torn, place)
            continue
        constant += weight * base
        tolerance, rest_utility = consumers.rows[i, 2 * count + 1], facts[REST_UTILITY]
        rest_pays = weight * (max(facts[REST_MARGIN], base) - base)
        least, greatest = _utility_ranges(consumers, i, j, bottoms, tops)
        pays = (smaller(load(tops, j) - costs[j], j_margin) - base) * weight
        pays = if_at_least(greatest, bar, pays, 0.0)
        if k == count:
            pays = larger(pays, if_at_least(rest_utility, least - tolerance, rest_pays, 0.0))
            store(tables.singles, j, load(tables.singles, j) + pays)
            continue
        store(torn.bins, 0, least - tolerance)
        store(torn.bins, 1, greatest)
        store(torn.bins, 2, pays)
        least, greatest = _utility_ranges(consumers, i, k, bottoms, tops)
        pays = if_at_least(greatest, bar, (smaller(load(tops, k) - costs[k], k_margin) - base) * weight, 0.0)
        k_bar = least - tolerance
        rest = if_at_least(rest_utility, k_bar, rest_pays, 0.0)
        for g in range(LANES):
            j_bar = torn.bins[0, g]
            paid = larger(
                if_at_least(torn.bins[1, g], k_bar, torn.bins[2, g], 0.0), if_at_least(greatest, j_bar, pays, 0.0)
            )
            paid = larger(paid, if_at_least(rest_utility, j_bar, rest, 0.0))
            store(tables.pairs, row + g, load(tables.pairs, row + g) + paid)
    return constant


@helper
def tabulate_settled(
    allowed: Allowed,
    penalty: Penalty,
    costs: Floats,
    masses: Floats,
    bottoms: Floats,
    tops: Floats,
    peaks: Floats,
    singles: Floats,
) -> None:
    """Settled buyers and the penalty make a parabola in each price. `peaks` keeps its best price in each bin."""
    for j in range(len(costs)):
        reference, peak = penalty.reference[j], tops[j, LANES - 1]
        if penalty.weight > 0:
            exact = min(max(reference + masses[j] / (2 * penalty.weight), bottoms[j, 0]), peak)
            below, above = round_down(allowed, j, exact), round_up(allowed, j, exact)
            peak = below if exact - below < above - exact else above
        prices = smaller(larger(peak, load(bottoms, j)), load(tops, j))
        forfeit = (prices - reference) * (prices - reference) * penalty.weight
        store(peaks, j, prices)
        store(singles, j, load(singles, j) + (prices - costs[j]) * masses[j] - forfeit)


@helper
def tabulate_rule(
    rule: Floats, low: Floats, high: Floats, bottoms: Floats, tops: Floats, forfeit: float, tables: Tables
) -> None:
    """Take `forfeit` off the bins that a rule forbids, in the table of the two prices that can move it most."""
    room, tolerance = rule_room(rule, low, high)
    first = second = -1
    first_reach = second_reach = 0.0
    for j in range(len(low)):
        reach = abs(rule[j]) * (high[j] - low[j])
        if reach > first_reach:
            first, second, first_reach, second_reach = j, first, reach, first_reach
        elif reach > second_reach:
            second, second_reach = j, reach
    j, k = min(first, second), max(first, second)
    row = pair_rows(tables, j, k) if j >= 0 and first_reach + second_reach > room else -1
    if row >= 0:
        room += tolerance + min(rule[j] * low[j], rule[j] * high[j]) + min(rule[k] * low[k], rule[k] * high[k])
        used = smaller(load(bottoms, k) * rule[k], load(tops, k) * rule[k])
        for g in range(LANES):
            left = room - min(rule[j] * bottoms[j, g], rule[j] * tops[j, g])
            store(tables.pairs, row + g, load(tables.pairs, row + g) - if_at_least(left, used, 0.0, forfeit))
