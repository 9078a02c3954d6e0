"""One step of Sinkhorn's iteration on a block of stars, toward distributions of the prices that all types share.

Together these are the iterative Bregman projections of Benamou, Carlier, Cuturi, Nenna and Peyré (2015). They only
choose the multipliers that `certificate` takes, and so run in single precision.
"""

from typing import NamedTuple

from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    Vector,
    if_at_least,
    larger,
    load,
    load_narrow,
    multiply_add,
    narrow,
    rough_log2,
    rough_power,
    smaller,
    store,
    widen,
)
from firmprice.solvers.bounds.denominators.stars import (
    FIRST,
    LEAST,
    LIMIT,
    NEVER,
    OFFSET,
    RECORD,
    SECOND,
    SUMMARY,
    Prices,
    Scratch,
    Singles,
    Stars,
    add_entry,
    odds_at,
)

# The vectors of a line's maxima, and of a state's sums.
_HARD, _SOFT, _MEAN, _VARIANCE, _MAXIMA = range(5)
_VALUE, _RATIO, _CURVATURE, _SHIFT, _SUMS = range(5)
_LN2 = 0.693
# Fitted on `drawn`. Messages move this many times as far as a step asks, and a pivot at most so many temperatures.
_OVERRELAXATION, _STRIDE = 1.7, 3.2
# Neighbouring pivots hold each other by this multiple of what their difference costs, with the corner at 0 rounded.
_GRIP, _LEAST_FALL = 1.5, 0.03


class Pace(NamedTuple):
    """Pivots stay between `lowest` and `highest`. At most `at_most` products are on offer."""

    temperature: float
    lowest: float
    highest: float
    at_most: float


@helper
def fit_states(stars: Stars, prices: Prices, outside: Vector, pace: Pace, block: int, scratch: Scratch) -> None:
    """From the messages, set the pivots and each product's offset in each state."""
    knots, states, sums, maxima = prices.knots, scratch.states, scratch.sums, scratch.maxima
    count, size, heats = len(knots.products), stars.pivots.shape[1], narrow(0.0)
    for k in range(size):
        row = block * size + k
        inverse, pivot = 1.0 / load_narrow(stars.denominators, row), load_narrow(stars.pivots, row)
        # A denominator up to the next state's is interpolated from this one.
        top = load_narrow(stars.denominators, row + 1) if k + 1 < size else narrow(NEVER)
        store(states, RECORD * k + FIRST, inverse)
        store(states, RECORD * k + SECOND, 0.0 - pivot * inverse)
        store(states, RECORD * k + LIMIT, smaller(narrow(load(stars.summaries, block * SUMMARY + LEAST)) - top, 0.0))
        store(sums, _SUMS * k + _VALUE, pivot - pivot * inverse * outside)
        store(sums, _SUMS * k + _RATIO, outside * inverse)
        store(sums, _SUMS * k + _CURVATURE, 1e-6)
    for a in range(count):
        heat, first, last = load_narrow(stars.heats, block * count + a), knots.starts[a], knots.starts[a + 1]
        for b in range(first, last):
            message = load_narrow(stars.messages, block * len(knots.prices) + b)
            store(scratch.knots, RECORD * b + OFFSET, heat * prices.beliefs[b] - message)
        heats, temperature = heats + heat, heat * pace.temperature
        _soft_maxima(states, 0, size, scratch.knots, first, last, SECOND, temperature, scratch)
        for k in range(size):
            inverse, value = load_narrow(states, RECORD * k + FIRST), load_narrow(maxima, _MAXIMA * k + _SOFT)
            share = load_narrow(maxima, _MAXIMA * k + _MEAN) * inverse
            variance = load_narrow(maxima, _MAXIMA * k + _VARIANCE) * inverse * inverse
            store(scratch.offsets, a * size + k, value)
            store(scratch.shares, a * size + k, share)
            _add(sums, _SUMS * k + _VALUE, value)
            _add(sums, _SUMS * k + _RATIO, share)
            _add(sums, _SUMS * k + _CURVATURE, variance * _LN2 / temperature)
    _move_pivots(stars, outside, pace, heats, block, scratch)
    for a in range(count):
        heat = load_narrow(stars.heats, block * count + a)
        for k in range(size):
            moved = load_narrow(scratch.shares, a * size + k) * load_narrow(sums, _SUMS * k + _SHIFT)
            spread = load_narrow(sums, _SUMS * k + _VALUE) * heat
            store(scratch.offsets, a * size + k, spread - load_narrow(scratch.offsets, a * size + k) + moved)


@helper
def _move_pivots(stars: Stars, outside: Vector, pace: Pace, heats: Vector, block: int, scratch: Scratch) -> None:
    """A Newton step toward pivots at which each state's mean denominator is its own.

    Afterwards the sums have each state's value for a unit of heat, and the step by which to multiply its shares.
    """
    sums, size = scratch.sums, stars.pivots.shape[1]
    pull_below = grip_below = narrow(0.0)
    for k in range(size):
        pivot, inverse = load_narrow(stars.pivots, block * size + k), load_narrow(scratch.states, RECORD * k + FIRST)
        fall, width = _to_next(stars, block, k, scratch)
        grip = _GRIP * width / (larger(fall, 0.0 - fall) + _LEAST_FALL)
        ratio, curvature = load_narrow(sums, _SUMS * k + _RATIO), load_narrow(sums, _SUMS * k + _CURVATURE)
        curvature = curvature + larger(ratio - 1.0, 1.0 - ratio) * (1 / (_STRIDE * pace.temperature))
        step = (ratio - 1.0 - grip * fall + pull_below) / (curvature + 2.0 * (grip + grip_below))
        step = smaller(larger(pivot + step, pace.lowest), pace.highest) - pivot
        shift = step * larger(1.0 - curvature * step * 0.5 / ratio, 0.5)
        store(stars.pivots, block * size + k, pivot + step)
        store(scratch.states, RECORD * k + SECOND, 0.0 - (pivot + step) * inverse)
        store(sums, _SUMS * k + _SHIFT, shift)
        _add(sums, _SUMS * k + _VALUE, step * (1.0 - outside * inverse) - shift * (ratio - outside * inverse))
        pull_below, grip_below = grip * fall, grip
    below = narrow(0.0)
    for k in range(size):
        fall, width = _to_next(stars, block, k, scratch)
        above, value = larger(fall * width, 0.0), load_narrow(sums, _SUMS * k + _VALUE)
        store(stars.log_masses, block * size + k, value / (heats * pace.temperature))
        store(sums, _SUMS * k + _VALUE, (value + larger(below, above)) / heats)
        below = above


@inlined
def _to_next(stars: Stars, block: int, k: int, scratch: Scratch) -> tuple[Vector, Vector]:
    """How far the pivot falls to the next state's, and about what each unit of that costs between the two."""
    size = stars.pivots.shape[1]
    after = smaller(k + 1, size - 1)
    here, there = load_narrow(scratch.states, RECORD * k + FIRST), load_narrow(scratch.states, RECORD * after + FIRST)
    fall = load_narrow(stars.pivots, block * size + k) - load_narrow(stars.pivots, block * size + after)
    return fall, (here - there) / (here + there) * 0.5


@helper
def send_messages(stars: Stars, prices: Prices, outside: Vector, pace: Pace, block: int, scratch: Scratch) -> None:
    """From the offsets, set the messages and payoffs, and add to the tables."""
    knots, maxima, margins, weight = prices.knots, scratch.maxima, prices.margins, load(stars.weights, block)
    count, size, goals, everything = len(knots.products), stars.pivots.shape[1], len(margins), narrow(0.0)
    for g in range(goals):
        store(stars.payoffs, block * goals + g, 0.0)
    for a in range(count):
        first, last = knots.starts[a], knots.starts[a + 1]
        for k in range(size):
            store(scratch.states, RECORD * k + OFFSET, load_narrow(scratch.offsets, a * size + k))
        temperature = load_narrow(stars.heats, block * count + a) * pace.temperature
        _soft_maxima(scratch.knots, first, last, scratch.states, 0, size, FIRST, temperature, scratch)
        for b in range(first, last):
            message = load_narrow(maxima, _MAXIMA * b + _SOFT)
            old = load_narrow(stars.messages, block * len(knots.prices) + b)
            message = old + (message - old) * _OVERRELAXATION
            store(stars.messages, block * len(knots.prices) + b, message)
            add_entry(scratch.soft_table, b, weight, message)
            add_entry(scratch.hard_table, b, weight, load_narrow(maxima, _MAXIMA * b + _HARD))
            inverse = load_narrow(maxima, _MAXIMA * b + _MEAN) * prices.chances[b]
            share = odds_at(scratch.knots, b) * inverse
            everything = everything + share + outside * inverse * (1 / count)
            for g in range(goals):
                add_entry(stars.payoffs, block * goals + g, margins[g, b], share)
    # Until the iteration has converged, the shares do not add up to 1.
    for g in range(goals):
        store(stars.payoffs, block * goals + g, load(stars.payoffs, block * goals + g) / widen(everything + 1e-30))


@inlined
def _add(table: Singles, row: int, term: Vector) -> None:
    store(table, row, load_narrow(table, row) + term)


@helper
def _soft_maxima(
    lines: Singles,
    first: int,
    last: int,
    points: Singles,
    start: int,
    end: int,
    factor: int,
    temperature: Vector,
    scratch: Scratch,
) -> None:
    """For each line's record, the maximum over the points' records, and the moments of one `factor` of theirs.

    Two lines go at once, so that the processor need not wait for each sum.
    """
    tile, sharpness = scratch.tile, 1.0 / temperature
    for pair in range((last - first + 1) // 2):
        one, two = first + 2 * pair, smaller(first + 2 * pair + 1, last - 1)
        (a1, b1, room1), (a2, b2, room2) = _line(lines, one), _line(lines, two)
        top1 = top2 = narrow(-NEVER)
        for p in range(start, end):
            a, b = load_narrow(points, RECORD * p + FIRST), load_narrow(points, RECORD * p + SECOND)
            offset, limit = load_narrow(points, RECORD * p + OFFSET), load_narrow(points, RECORD * p + LIMIT)
            x1 = if_at_least(room1, limit, multiply_add(a1, a, multiply_add(b1, b, offset)), -NEVER)
            x2 = if_at_least(room2, limit, multiply_add(a2, a, multiply_add(b2, b, offset)), -NEVER)
            store(tile, 2 * p, x1)
            store(tile, 2 * p + 1, x2)
            top1, top2 = larger(x1, top1), larger(x2, top2)
        mass1 = mass2 = sum1 = sum2 = square1 = square2 = narrow(0.0)
        for p in range(start, end):
            b = load_narrow(points, RECORD * p + factor)
            x1 = rough_power(load_narrow(tile, 2 * p) - top1, sharpness)
            x2 = rough_power(load_narrow(tile, 2 * p + 1) - top2, sharpness)
            mass1, sum1, square1 = mass1 + x1, multiply_add(x1, b, sum1), multiply_add(x1, b * b, square1)
            mass2, sum2, square2 = mass2 + x2, multiply_add(x2, b, sum2), multiply_add(x2, b * b, square2)
        _record(scratch.maxima, one, top1, temperature, mass1, sum1, square1)
        _record(scratch.maxima, two, top2, temperature, mass2, sum2, square2)


@inlined
def _line(lines: Singles, line: int) -> tuple[Vector, Vector, Vector]:
    row = RECORD * line
    return load_narrow(lines, row + FIRST), load_narrow(lines, row + SECOND), 0.0 - load_narrow(lines, row + LIMIT)


@inlined
def _record(
    maxima: Singles, line: int, top: Vector, temperature: Vector, mass: Vector, total: Vector, square: Vector
) -> None:
    inverse = 1.0 / mass
    mean = total * inverse
    store(maxima, _MAXIMA * line + _HARD, top)
    store(maxima, _MAXIMA * line + _SOFT, multiply_add(rough_log2(mass), temperature, top))
    store(maxima, _MAXIMA * line + _MEAN, mean)
    store(maxima, _MAXIMA * line + _VARIANCE, larger(square * inverse - mean * mean, 0.0))
