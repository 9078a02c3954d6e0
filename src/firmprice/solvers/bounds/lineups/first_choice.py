"""One type's part of the dual under first choice: the ranking bound's staircase, with groups in place of products."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    WIDTH,
    bits_at_least,
    broadcast,
    if_at_least,
    larger,
    largest,
    load,
    load_singles,
    lowest_bit,
    multiply_add,
    smaller,
    store,
    tag_of,
    tagged,
    unsigned,
)
from firmprice.solvers.bounds.lineups.pool import DRAWS, Draws, Pool, Views


class Purchases(NamedTuple):
    """Scratch. The group `causes[q]` forces purchase q up to the utility `levels[q]`, and it pays `gains[q]`.

    By draw, `pending` has the least utility until it has been met, `available` the greatest until it is used up, and
    `unused` how much of it is left. `met` counts by group.
    """

    levels: Floats
    gains: Floats
    causes: Integers
    stairs: Floats
    pending: Floats
    available: Floats
    unused: Integers
    met: Integers


def new_purchases(groups: int) -> Purchases:
    (levels, gains), (pending, available) = np.zeros((2, DRAWS)), np.zeros((2, DRAWS * groups))
    causes, unused, met = (np.zeros(size, np.intp) for size in (DRAWS, DRAWS * groups, groups))
    return Purchases(levels, gains, causes, np.zeros((DRAWS, 2)), pending, available, unused, met)


@helper
def add_staircase(
    pool: Pool, views: Views, draws: Draws, i: int, slack: float, weight: float, work: Purchases
) -> float:
    """Add type i's bound to the dual, and return what it pays for the draws."""
    count, foot, paid = _buy_greedily(pool, views, draws, i, slack, work)
    first, height, stairs, steps = i * len(pool.listed) // WIDTH, foot, work.stairs, 0
    for back in range(count):
        q = unsigned(count - 1 - back)
        if work.gains[q] < height:
            g, level = work.causes[q], work.levels[q]
            drop, height = weight * (height - work.gains[q]) / pool.counts[g], work.gains[q]
            for row in range(pool.starts[g] // WIDTH, pool.starts[g + 1] // WIDTH):
                reached = if_at_least(load_singles(views.least, first + row), level, drop, 0.0)
                store(pool.tables, row, load(pool.tables, row) - reached)
            stairs[unsigned(steps), 0], stairs[unsigned(steps), 1], steps = level - slack, height, steps + 1
    threshold = views.thresholds[i] - slack
    for listed in range(views.lengths[i] if height < views.most[i] else 0):
        row = 2 * views.blocks[unsigned(first // 2 + listed)]
        one, two = load_singles(views.greatest, first + row), load_singles(views.greatest, first + row + 1)
        under_one, under_two = if_at_least(one, threshold, foot, math.inf), if_at_least(two, threshold, foot, math.inf)
        for s in range(steps):
            under_one = if_at_least(one, stairs[unsigned(s), 0], stairs[unsigned(s), 1], under_one)
            under_two = if_at_least(two, stairs[unsigned(s), 0], stairs[unsigned(s), 1], under_two)
        above_one, above_two = (
            larger(load(pool.gains, row) - under_one, 0.0),
            larger(load(pool.gains, row + 1) - under_two, 0.0),
        )
        store(pool.tables, row, multiply_add(above_one, weight, load(pool.tables, row)))
        store(pool.tables, row + 1, multiply_add(above_two, weight, load(pool.tables, row + 1)))
    pool.dual[0] += weight * foot
    return paid


@inlined
def _buy_greedily(
    pool: Pool, views: Views, draws: Draws, i: int, slack: float, work: Purchases
) -> tuple[int, float, float]:
    """Once a group has made q offers of some utility for each of its places, the type has bought q that are as good.

    Returns how many purchases are forced, the staircase's greatest height, and the mean payment.
    """
    size, first, threshold = draws.size[0], i * len(pool.listed), views.thresholds[i]
    rows = (size + WIDTH - 1) // WIDTH
    store(work.pending, rows - 1, -math.inf)
    store(work.available, rows - 1, -math.inf)
    for d in range(size):
        place = unsigned(first + draws.places[unsigned(d)])
        work.pending[unsigned(d)] = tagged(2.0 + views.least[place], d)
        work.available[unsigned(d)], work.unused[unsigned(d)] = views.greatest[place], draws.times[unsigned(d)]
    for g in range(len(pool.counts)):
        work.met[g] = 0
    count, bought, paid, gain, is_forced = 0, 0, 0.0, 0.0, True
    while bought < DRAWS and is_forced:
        highest = broadcast(-math.inf)
        for row in range(rows):
            highest = larger(highest, load(work.pending, row))
        key = largest(highest)
        d = unsigned(tag_of(key))
        g, level = draws.groups[d], float(views.least[unsigned(first + draws.places[d])])
        is_forced, work.pending[d] = key > 0 and level >= threshold, -math.inf
        work.met[g] += draws.times[d]
        due = work.met[g] // pool.counts[g] if is_forced else DRAWS
        while bought < due:
            gain, times = _take_best(pool, draws, work, rows, (level if is_forced else threshold) - slack, due - bought)
            bought, paid = bought + times, paid + gain * times
            if is_forced:
                work.levels[unsigned(count)], work.gains[unsigned(count)], work.causes[unsigned(count)] = level, gain, g
                count += 1
    return count, gain, paid / DRAWS


@inlined
def _take_best(pool: Pool, draws: Draws, work: Purchases, rows: int, level: float, wanted: int) -> tuple[float, int]:
    """The gain of the best-paying draw left at this level, and how much of it is taken. With none, the type leaves."""
    for row in range(rows):
        bits = bits_at_least(load(work.available, row), level)
        if bits:
            d = unsigned(row * WIDTH + lowest_bit(bits))
            times = smaller(wanted, work.unused[d])
            work.unused[d] -= times
            work.available[d] = work.available[d] if work.unused[d] else -math.inf
            return pool.gains[unsigned(draws.places[d])], times
    return 0.0, wanted
