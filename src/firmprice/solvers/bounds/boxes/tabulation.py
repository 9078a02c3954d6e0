"""Write the terms of the objective on a box into tables over bins of prices, each entry a bound for its bins."""

import math
from typing import NamedTuple

from firmprice.model import Goal, QuadraticTerms
from firmprice.model.utilities.curved import LEAST_PRICE
from firmprice.numerics import simd
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    WIDTH,
    Vector,
    broadcast,
    if_at_least,
    larger,
    load,
    signed,
    smaller,
    store,
    unsigned,
)
from firmprice.solvers.bounds.boxes.classification import Undecided, is_fixed, most_paid
from firmprice.solvers.bounds.boxes.consumers import (
    LINEAR,
    PIECEWISE,
    PREFETCH_DISTANCE,
    Consumers,
    consumer,
    curve_of,
    segment,
    turning_price,
)
from firmprice.solvers.bounds.message_passing import Tables, pair_rows
from firmprice.solvers.branch_and_bound import Bins

# Slices are finer than bins, but only bins know the exact price of a tie, which matters once few types are left.
_FEW = 12


@inlined
def _utility_ranges(consumers: Consumers, i: int, j: int, bins: Bins, logs: Floats) -> tuple[Vector, Vector]:
    """Least and greatest utility in each bin of product j."""
    one = consumer(consumers, i)
    intercept, slope = one.intercepts[j], one.slopes[j]
    low, high = load(bins.bottoms, j), load(bins.tops, j)
    if consumers.shape == LINEAR:
        return intercept - larger(low * slope, high * slope), intercept - smaller(low * slope, high * slope)
    c = curve_of(consumers, j)
    if consumers.shape != PIECEWISE:
        rise, bend = consumers.rises[i, c, 0], consumers.rises[i, c, 1]
        if len(logs):
            left = middle = load(logs, 2 * j) * bend
            right = load(logs, 2 * j + 1) * bend
        else:
            turn = smaller(larger(low, turning_price(rise, bend)), high)
            left, middle, right = (low * bend + rise) * low, (turn * bend + rise) * turn, (high * bend + rise) * high
        return smaller(smaller(left, middle), right) + intercept, larger(larger(left, middle), right) + intercept
    least, greatest, levels = broadcast(math.inf), broadcast(-math.inf), consumers.levels[c]
    for s in range(len(levels) - 1):
        start, end = segment(levels, s)
        if start <= bins.tops[j, WIDTH - 1] and end >= bins.bottoms[j, 0]:
            first, last, worth = larger(low, start), smaller(high, end), intercept + consumers.worths[i, c, s]
            left = (first - levels[s]) * consumers.rises[i, c, s] + worth
            right = (last - levels[s]) * consumers.rises[i, c, s] + worth
            least = if_at_least(last, first, smaller(least, smaller(left, right)), least)
            greatest = if_at_least(last, first, larger(greatest, larger(left, right)), greatest)
    return least, greatest


@inlined
def _add_to_slice(j: int, limit: float, weight: float, bottoms: Floats, tops: Floats, slices: Floats) -> None:
    """Count a type in the slice that holds the highest price at which it buys product j."""
    g = larger(simd.count_bits(simd.bits_at_least(limit, load(bottoms, j))) - 1, 0)
    along = (limit - bottoms[j, g]) / (tops[j, g] - bottoms[j, g] + 1e-300)
    slices[j * WIDTH + int(smaller(larger(along * WIDTH, 0.0), WIDTH - 1.0)), g] += weight


class _Side(NamedTuple):
    """For each bin of a product: the threshold that it sets, its greatest utility, and what it pays.

    `rest_pays` is what the options outside the pair pay, if they can reach that threshold.
    """

    threshold: Vector
    utility: Vector
    pays: Vector
    rest_pays: Vector


@inlined
def _side(least: Vector, greatest: Vector, pays: Vector, rest_utility: float, rest_pays: float) -> _Side:
    """Utilities count from the type's threshold on the whole box."""
    own, rest = if_at_least(greatest, 0.0, pays, 0.0), if_at_least(rest_utility, least, rest_pays, 0.0)
    return _Side(least, greatest, own, rest)


@inlined
def _add_best_possible(tables: Tables, first: int, j: _Side, k: _Side) -> None:
    """Add to each cell of a pair's table the best payment of the options that reach both sides' thresholds."""
    lanes = tables.lanes
    store(lanes, 0, j.threshold)
    store(lanes, 1, j.utility)
    store(lanes, 2, j.pays)
    store(lanes, 3, j.rest_pays)
    for g in range(WIDTH):
        j_pays = if_at_least(lanes[1, g], k.threshold, lanes[2, g], 0.0)
        k_pays = if_at_least(k.utility, lanes[0, g], k.pays, 0.0)
        paid = larger(larger(j_pays, k_pays), smaller(k.rest_pays, lanes[3, g]))
        store(tables.pairs, first + g, load(tables.pairs, first + g) + paid)


@helper
def tabulate_undecided(
    consumers: Consumers, goal: Goal, undecided: Undecided, bins: Bins, logs: Floats, masses: Floats, tables: Tables
) -> float:
    """Add the most that each listed type can pay, bin by bin, to the tables. Returns the part that no table holds.

    A fixed type joins `masses` instead, and one that simply buys up to some price joins the slices. `logs` is
    scratch for the logarithms of the bins' ends.
    """
    bottoms, tops, count, constant = bins.bottoms, bins.tops, len(goal.costs), 0.0
    for j in range(len(logs)):
        store(logs, 2 * j, simd.log(larger(load(bottoms, j), LEAST_PRICE)))
        store(logs, 2 * j + 1, simd.log(larger(load(tops, j), LEAST_PRICE)))
    # Margins count from the lowest there is, so that an impossible option can be masked to zero.
    base = 0.0
    for j in range(count):
        base = smaller(base, goal.margin(bottoms[j, 0], j))
    for place in range(len(undecided)):
        simd.prefetch(consumers.rows[undecided[unsigned(smaller(place + PREFETCH_DISTANCE, len(undecided) - 1))].index])
        entry = undecided[place]
        i, j, k, weight, floor = entry.index, signed(entry.first), signed(entry.second), entry.weight, entry.threshold
        one, j_margin, k_margin = consumer(consumers, i), entry.first_margin, entry.second_margin
        if k < j:
            j, k, j_margin, k_margin = k, j, k_margin, j_margin
        row = pair_rows(tables, j, k) if k < count and weight > 0 else 0
        if j == count or weight == 0 or row < 0:
            constant += weight * most_paid(entry)
        elif is_fixed(entry):
            masses[j] += weight
        elif k == count and len(undecided) > _FEW and one.slopes[j] > 0 and goal.margin(bottoms[j, 0], j) >= 0:
            _add_to_slice(j, (one.intercepts[j] - floor) / one.slopes[j], weight, bottoms, tops, tables.slices)
        else:
            constant += weight * base
            assured = floor + one.tie_tolerance
            rest_utility, rest_pays = entry.rest_utility - floor, weight * (larger(entry.rest_margin, base) - base)
            least, greatest = _utility_ranges(consumers, i, j, bins, logs)
            j_pays = (smaller(goal.margin(load(tops, j), j), j_margin) - base) * weight
            j_side = _side(least - assured, greatest - floor, j_pays, rest_utility, rest_pays)
            if k == count:
                store(tables.singles, j, load(tables.singles, j) + larger(j_side.pays, j_side.rest_pays))
                continue
            least, greatest = _utility_ranges(consumers, i, k, bins, logs)
            k_pays = (smaller(goal.margin(load(tops, k), k), k_margin) - base) * weight
            k_side = _side(least - assured, greatest - floor, k_pays, rest_utility, rest_pays)
            _add_best_possible(tables, row, j_side, k_side)
    return constant


@helper
def tabulate_fixed(goal: Goal, penalty: QuadraticTerms, masses: Floats, bins: Bins, tables: Tables) -> None:
    """On each slice, the fixed buyers, those who buy up to there, and the penalty make a parabola in the price."""
    slices = tables.slices
    for j in range(len(goal.costs)):
        first, reference, reach = j * WIDTH, penalty.reference[j], 0.5 * goal.rates[j] / larger(penalty.weight, 1e-200)
        peak = reference if penalty.weight > 0 else math.inf
        # Summing from the top down turns each slice's own weight into the weight that buys there.
        buyers = masses[j]
        for place in range(WIDTH * WIDTH - 1, -1, -1):
            buyers += slices[first + (place & 7), place >> 3]
            slices[first + (place & 7), place >> 3] = buyers
        best, start, end = broadcast(-math.inf), load(bins.bottoms, j), load(bins.tops, j)
        step = (end - start) * (1 / WIDTH)
        for s in range(WIDTH):
            mass, top = load(slices, first + s), end - step * float(WIDTH - 1 - s)
            prices = smaller(larger(mass * reach + peak, top - step), top)
            forfeit = (prices - reference) * (prices - reference) * penalty.weight
            best = larger(best, goal.margin(prices, j) * mass - forfeit)
            store(slices, first + s, 0.0)
        store(tables.singles, j, load(tables.singles, j) + best)
