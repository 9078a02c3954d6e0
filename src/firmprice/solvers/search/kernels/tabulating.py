"""Write the terms of the objective on a box into tables over bins of prices, each entry a bound for its bins."""

import math

from firmprice.model.checks import Floats
from firmprice.solvers.search.kernels.allowed import rule_room
from firmprice.solvers.search.kernels.cells import MOST_UNITS, add_best_possible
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
    is_settled,
    look_ahead,
    most_paid,
    segment,
    signed,
)
from firmprice.solvers.search.kernels.lanes import (
    LANES,
    Lanes,
    bits_at_least,
    count_bits,
    if_at_least,
    larger,
    load,
    smaller,
    spread,
    store,
)
from firmprice.solvers.search.kernels.penalty import Penalty
from firmprice.solvers.search.kernels.tables import Tables, add_units, pair_rows

# Slices are finer than bins, but only bins know the exact price of a tie, which matters once few types are left.
_FEW = 12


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


@inlined
def _add_to_slice(j: int, limit: float, weight: float, bottoms: Floats, tops: Floats, slices: Floats) -> None:
    """Count a type in the slice that holds the highest price at which it buys product j."""
    g = larger(count_bits(bits_at_least(limit, load(bottoms, j))) - 1, 0)
    along = (limit - bottoms[j, g]) / (tops[j, g] - bottoms[j, g] + 1e-300)
    slices[j * LANES + int(smaller(larger(along * LANES, 0.0), LANES - 1.0)), g] += weight


@inlined
def _side(bar: Lanes, utility: Lanes, pays: Lanes, rest_utility: float, rest_pays: float) -> tuple[Lanes, ...]:
    """One product's side of `add_best_possible`. Utilities count from the type's bar on the whole box."""
    return bar, utility, if_at_least(utility, 0.0, pays, 0.0), if_at_least(rest_utility, bar, rest_pays, 0.0)


@helper
def tabulate_torn(
    consumers: Consumers, types: Indices, torn: Torn, bottoms: Floats, tops: Floats, masses: Floats, tables: Tables
) -> float:
    """Add the most that each listed type can pay, bin by bin, to the tables. Returns the part that no table holds.

    A settled type joins `masses` instead, and one that simply buys up to some price joins the slices.
    """
    costs, count, constant = consumers.costs, len(consumers.costs), 0.0
    # Margins count from the lowest there is, so that an impossible option can be masked to zero.
    base = highest = 0.0
    unsettled = 1 + 1e-6 - masses[count]
    for j in range(count):
        base, highest = smaller(base, bottoms[j, 0] - costs[j]), larger(highest, tops[j, LANES - 1] - costs[j])
        unsettled -= masses[j]
    units = MOST_UNITS / (unsettled * (highest - base) + 1e-200)
    for place in range(len(types)):
        look_ahead(consumers.rows, types, place)
        i, facts, products = types[place], torn.facts[place], torn.products[place]
        j, k, weight, bar = signed(products[FIRST]), signed(products[SECOND]), facts[WEIGHT], facts[BAR]
        j_margin, k_margin = facts[FIRST_MARGIN], facts[SECOND_MARGIN]
        if k < j:
            j, k, j_margin, k_margin = k, j, k_margin, j_margin
        row = pair_rows(tables, j, k) if k < count and weight > 0 else 0
        if j == count or weight == 0 or row < 0:
            constant += weight * most_paid(torn, place)
        elif is_settled(torn, place):
            masses[j] += weight
        elif k == count and len(types) > _FEW and consumers.rows[i, count + j] > 0 and bottoms[j, 0] >= costs[j]:
            _add_to_slice(
                j, (consumers.rows[i, j] - bar) / consumers.rows[i, count + j], weight, bottoms, tops, tables.slices
            )
        else:
            constant += weight * base
            tolerance, scale = consumers.rows[i, 2 * count + 1], weight * units if k < count else weight
            rest_utility, rest_pays = facts[REST_UTILITY] - bar, scale * (larger(facts[REST_MARGIN], base) - base)
            least, greatest = _utility_ranges(consumers, i, j, bottoms, tops)
            j_pays = (smaller(load(tops, j) - costs[j], j_margin) - base) * scale
            j_side = _side(least - (bar + tolerance), greatest - bar, j_pays, rest_utility, rest_pays)
            if k == count:
                store(tables.singles, j, load(tables.singles, j) + larger(j_side[2], j_side[3]))
                continue
            least, greatest = _utility_ranges(consumers, i, k, bottoms, tops)
            k_pays = (smaller(load(tops, k) - costs[k], k_margin) - base) * scale
            k_side = _side(least - (bar + tolerance), greatest - bar, k_pays, rest_utility, rest_pays)
            add_best_possible(tables.units, row, j_side, k_side)
    add_units(tables, 1 / units)
    return constant


@helper
def tabulate_settled(
    penalty: Penalty, costs: Floats, masses: Floats, bottoms: Floats, tops: Floats, tables: Tables
) -> None:
    """On each slice, the settled buyers, those who buy up to there, and the penalty make a parabola in the price."""
    slices, reach = tables.slices, 0.5 / larger(penalty.weight, 1e-200)
    for j in range(len(costs)):
        first, reference = j * LANES, penalty.reference[j]
        peak = reference if penalty.weight > 0 else math.inf
        # Summing from the top down turns each slice's own weight into the weight that buys there.
        buyers = masses[j]
        for place in range(LANES * LANES - 1, -1, -1):
            buyers += slices[first + (place & 7), place >> 3]
            slices[first + (place & 7), place >> 3] = buyers
        best, start, end = spread(-math.inf), load(bottoms, j), load(tops, j)
        step = (end - start) * (1 / LANES)
        for s in range(LANES):
            mass, top = load(slices, first + s), end - step * float(LANES - 1 - s)
            prices = smaller(larger(mass * reach + peak, top - step), top)
            best = larger(
                best, (prices - costs[j]) * mass - (prices - reference) * (prices - reference) * penalty.weight
            )
            store(slices, first + s, 0.0)
        store(tables.singles, j, load(tables.singles, j) + best)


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
    j, k = smaller(first, second), larger(first, second)
    row = pair_rows(tables, j, k) if j >= 0 and first_reach + second_reach > room else -1
    if row >= 0:
        room += tolerance + smaller(rule[j] * low[j], rule[j] * high[j]) + smaller(rule[k] * low[k], rule[k] * high[k])
        used = smaller(load(bottoms, k) * rule[k], load(tops, k) * rule[k])
        for g in range(LANES):
            left = room - smaller(rule[j] * bottoms[j, g], rule[j] * tops[j, g])
            store(tables.pairs, row + g, load(tables.pairs, row + g) - if_at_least(left, used, 0.0, forfeit))
