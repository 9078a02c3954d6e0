"""The proof: tables over single prices whose sum is above a type's expected margin, between knots and states too.

With odds e_j, margins m_j, other options' odds o and denominator d = o + Σ e_j, the type pays

    r (1 − o / d) + Σ_j (m_j − r) e_j / d

for any pivot r. Take offsets for each product and state that add up to at least the first term. The type then pays
at most the sum, over products, of the greatest (m_j − r) e_j / d + offset in any state. This holds for whatever
states, pivots and offsets the sweeps found, and is worked out in double precision.
"""

import math
from typing import NamedTuple

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    Vector,
    aligned_zeros,
    broadcast,
    exp,
    if_at_least,
    larger,
    load,
    load_singles,
    multiply_add,
    smaller,
    store,
)
from firmprice.solvers.bounds.denominators.knots import Knots
from firmprice.solvers.bounds.denominators.stars import NEVER, STEEPEST, Scratch, Stars, margin_at
from firmprice.solvers.bounds.logit.consumers import Consumers, departure_from_chord, size_of, utility_at

# The vectors of a knot's record, and of a state's.
_HIGH, _LOW, _FLOOR, _MARGIN, _KNOT = range(5)
_DENOMINATOR, _INVERSE, _PIVOT, _ROOM, _REST, _OFFSET, _STATE = range(7)
# This share of a term covers its rounding error.
_ROUNDING = 1e-13


class Certificate(NamedTuple):
    """The knots and margins to tabulate on, which may be finer than the sweeps'. The task adds its types to `table`
    and `constant`. The rest is scratch.
    """

    knots: Knots
    margins: Floats
    table: Floats
    constant: Floats
    records: Floats
    states: Floats


def new_certificate(knots: Knots, margins: Floats, states: int) -> Certificate:
    sizes = len(knots.prices), 1, _KNOT * len(knots.prices), _STATE * states
    return Certificate(knots, margins, *map(aligned_zeros, sizes))


@helper
def certify(
    consumers: Consumers, stars: Stars, at_most: float, block: int, scratch: Scratch, proof: Certificate
) -> None:
    """Add a block of types, with the offsets in `scratch`."""
    knots, records, states, size = proof.knots, proof.records, proof.states, stars.pivots.shape[1]
    origin, count = load(stars.origins, block), len(knots.products)
    outside = exp(load(consumers.outside, block) - origin)
    least, most, greatest, highest = outside, broadcast(0.0), broadcast(0.0), broadcast(0.0)
    for a in range(count):
        low, high, margin = _enclose(consumers, stars, block, a, proof)
        least, most, greatest, highest = least + low, most + high, larger(greatest, high), larger(highest, margin)
    most = outside + smaller(most, greatest * at_most)
    # A type whose odds range too widely for the states pays at most the highest margin.
    weight = load(stars.weights, block)
    kept = if_at_least(math.exp(STEEPEST), most, if_at_least(least, math.exp(-STEEPEST / 2), weight, 0.0), 0.0)
    store(proof.constant, 0, load(proof.constant, 0) + (weight - kept) * highest)
    lowest = larger(least, exp(load(stars.ranges, 2 * block) - origin))
    utmost = smaller(most, exp(load(stars.ranges, 2 * block + 1) - origin))
    _fill_states(stars, outside, least, lowest, utmost, block, scratch, proof)
    heats = broadcast(0.0)
    for a in range(count):
        heats = heats + _within(load_singles(stars.heats, block * count + a), 1e-9, 9.0)
    for a in range(count):
        part = _within(load_singles(stars.heats, block * count + a), 1e-9, 9.0) / heats
        for k in range(size):
            rest = load(states, _STATE * k + _REST)
            store(states, _STATE * k + _OFFSET, _offset(scratch, a * size + k) + rest * part)
        for b in range(knots.starts[a], knots.starts[a + 1]):
            high, low = load(records, _KNOT * b + _HIGH), load(records, _KNOT * b + _LOW)
            floor, margin = load(records, _KNOT * b + _FLOOR), load(records, _KNOT * b + _MARGIN)
            top = broadcast(-NEVER)
            for k in range(size):
                excess = margin - load(states, _STATE * k + _PIVOT)
                takings = larger(excess * high, excess * low)
                entry = multiply_add(takings, load(states, _STATE * k + _INVERSE), load(states, _STATE * k + _OFFSET))
                top = larger(if_at_least(load(states, _STATE * k + _ROOM), floor, entry, -NEVER), top)
            store(proof.table, b, load(proof.table, b) + if_at_least(0.0, kept, 0.0, kept * top))


@helper
def _enclose(
    consumers: Consumers, stars: Stars, block: int, a: int, proof: Certificate
) -> tuple[Vector, Vector, Vector]:
    """Write one product's records. Returns its least and greatest odds, and its highest margin.

    Between two knots, (m − r) e is at most the interpolation of the greater of (margin − r) high and (margin − r) low.
    Where the utility falls by β, the odds are at least exp(−β² / 8) of their chord, by Hoeffding's lemma, and the
    chord times a margin that rises by Δ is at most Δ tanh(β / 4) above its own chord, for each unit of odds.
    """
    knots, records, j = proof.knots, proof.records, proof.knots.products[a]
    first, last, origin = knots.starts[a], knots.starts[a + 1], load(stars.origins, block)
    least, most, highest, rounding = broadcast(math.inf), broadcast(0.0), broadcast(0.0), load(consumers.rounding, block)
    # These are for the gap before a knot.
    lift, above, below, dip = broadcast(0.0), rounding, rounding, rounding
    for b in range(first, last):
        price, gap, margin = knots.prices[b], knots.gaps[b], margin_at(stars, proof.margins, block, b)
        utility, before = utility_at(consumers, block, j, price), (lift, above, below, dip)
        fall, departure, lift = broadcast(0.0), rounding, broadcast(0.0)
        if gap > 0:
            fall = utility - utility_at(consumers, block, j, knots.prices[b + 1])
            departure = rounding + departure_from_chord(consumers, block, j, price, gap, knots.bows[b])
            rise = margin_at(stars, proof.margins, block, b + 1) - margin
            lift = smaller(larger(fall * 0.25, 0.0), 1.0) * rise
        above, below, dip = departure, departure + smaller(fall * fall * 0.125, size_of(fall)), departure + larger(fall, 0.0)
        exponent, offered = utility - origin, knots.offered[b]
        high = exp(exponent + larger(above, before[1])) * offered
        floor = exp(exponent - larger(dip, before[3])) * offered
        store(records, _KNOT * b + _HIGH, high)
        store(records, _KNOT * b + _LOW, exp(exponent - larger(below, before[2])) * offered)
        store(records, _KNOT * b + _FLOOR, floor)
        store(records, _KNOT * b + _MARGIN, margin + larger(lift, before[0]))
        least, most, highest = smaller(least, floor), larger(most, high), larger(highest, margin * offered)
        dip = departure + larger(0.0 - fall, 0.0)
    for b in range(first, last):
        store(records, _KNOT * b + _FLOOR, load(records, _KNOT * b + _FLOOR) - least)
    return least, most, highest


@helper
def _fill_states(
    stars: Stars,
    outside: Vector,
    least: Vector,
    lowest: Vector,
    utmost: Vector,
    block: int,
    scratch: Scratch,
    proof: Certificate,
) -> None:
    """Make the states cover `lowest` to `utmost`, and find the `_REST` that the offsets lack in each.

    A denominator between two states is interpolated in 1 / d. If they are w apart in log d, a pivot that falls
    between them by Δ then costs at most Δ tanh(w / 4).
    """
    states, size = proof.states, stars.pivots.shape[1]
    denominator = _within(smaller(load_singles(stars.denominators, block * size), lowest), 1e-20, 1e20)
    for k in range(size):
        store(states, _STATE * k + _DENOMINATOR, denominator)
        store(states, _STATE * k + _INVERSE, 1.0 / denominator)
        store(states, _STATE * k + _PIVOT, _within(load_singles(stars.pivots, block * size + k), -1e20, 1e20))
        if k + 1 < size:
            given = _within(load_singles(stars.denominators, block * size + k + 1), 1e-20, 1e20)
            denominator = larger(denominator, larger(given, utmost) if k + 2 == size else given)
        store(states, _STATE * k + _ROOM, denominator * (1 + _ROUNDING) - least if k + 1 < size else broadcast(math.inf))
    below = broadcast(0.0)
    for k in range(size):
        after, pivot = smaller(k + 1, size - 1), load(states, _STATE * k + _PIVOT)
        here, there = load(states, _STATE * k + _DENOMINATOR), load(states, _STATE * after + _DENOMINATOR)
        above = larger(pivot - load(states, _STATE * after + _PIVOT), 0.0) * _tanh_of_quarter(there / here)
        rest, terms = pivot * (1.0 - outside / here) + larger(below, above), size_of(pivot)
        for a in range(len(proof.knots.products)):
            rest, terms = rest - _offset(scratch, a * size + k), terms + size_of(_offset(scratch, a * size + k))
        store(states, _STATE * k + _REST, rest + terms * _ROUNDING)
        below = above


@inlined
def _tanh_of_quarter(ratio: Vector) -> Vector:
    """At least tanh(log(ratio) / 4), which is (root − 1) / (root + 1) for the ratio's square root."""
    # Heron's steps come down to the root from above.
    root = (ratio + 1.0) * 0.5
    for _ in range(3):
        root = (root + ratio / root) * 0.5
    return (root - 1.0) / (root + 1.0)


@inlined
def _offset(scratch: Scratch, row: int) -> Vector:
    return _within(load_singles(scratch.offsets, row), -1e20, 1e20)


@inlined
def _within(value: Vector, low: float, high: float) -> Vector:
    """NaN becomes `low`, so that nothing that went wrong in a sweep can falsify the proof."""
    return smaller(larger(value, low), high)
