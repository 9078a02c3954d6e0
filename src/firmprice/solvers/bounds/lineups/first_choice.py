"""One type's part of the dual under first choice: the ranking bound's staircase, with groups in place of products."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, inlined
from firmprice.numerics.simd import (
    WIDTH,
    bits_at_least,
    count_bits,
    if_at_least,
    larger,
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

    By draw, `greatest` has its utility, `unused` how much of it is left, and `live` a bit while some is. `ranked` lists
    draws by their `keys`, and `met` counts by group those passed so far.
    """

    levels: Floats
    gains: Floats
    causes: Integers
    stairs: Floats
    greatest: Floats
    keys: Floats
    ranked: Integers
    unused: Integers
    live: Integers
    met: Integers


def new_purchases(groups: int) -> Purchases:
    (levels, gains), (greatest, keys) = np.zeros((2, DRAWS)), np.zeros((2, DRAWS * groups + WIDTH))
    causes, ranked, unused, live, met = np.zeros((5, DRAWS * groups), np.intp)
    return Purchases(levels, gains, causes, np.zeros((DRAWS, 2)), greatest, keys, ranked, unused, live, met)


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
def _rank_draws(views: Views, draws: Draws, first: int, threshold: float, work: Purchases) -> int:
    """List the draws that can force a purchase, the best first, and return how many. Counting takes no branches."""
    size, count = draws.size[0], 0
    for d in range(size):
        place = unsigned(first + draws.places[unsigned(d)])
        work.greatest[unsigned(d)], work.unused[unsigned(d)] = views.greatest[place], draws.times[unsigned(d)]
        work.keys[unsigned(count)] = tagged(2.0 + views.least[place], d)
        count += views.least[place] >= threshold
    for k in range(WIDTH):
        work.keys[unsigned(count + k)] = 0.0
    for row in range((size + WIDTH - 1) // WIDTH):
        work.live[unsigned(row)] = (1 << smaller(size - row * WIDTH, WIDTH)) - 1
    for k in range(count):
        key, rank = work.keys[unsigned(k)], -1
        for row in range((count + WIDTH - 1) // WIDTH):
            rank += count_bits(bits_at_least(load(work.keys, row), key))
        work.ranked[unsigned(rank)] = tag_of(key)
    return count


@inlined
def _buy_greedily(
    pool: Pool, views: Views, draws: Draws, i: int, slack: float, work: Purchases
) -> tuple[int, float, float]:
    """Once a group has made q offers of some utility for each of its places, the type has bought q that are as good.

    Returns how many purchases are forced, the gain of the very last, and the mean gain.
    """
    first, threshold, rows = i * len(pool.listed), views.thresholds[i], (draws.size[0] + WIDTH - 1) // WIDTH
    for g in range(len(pool.counts)):
        work.met[g] = 0
    bought, paid, gain = 0, 0.0, 0.0
    for k in range(_rank_draws(views, draws, first, threshold, work)):
        d = unsigned(work.ranked[unsigned(k)])
        g = unsigned(draws.groups[d])
        work.met[g] += draws.times[d]
        while (bought + 1) * pool.counts[g] <= work.met[g]:
            level = float(views.least[unsigned(first + draws.places[d])])
            gain = _take_best(pool, draws, work, rows, level - slack)
            work.levels[unsigned(bought)], work.gains[unsigned(bought)], work.causes[unsigned(bought)] = level, gain, g
            bought, paid = bought + 1, paid + gain
        if bought == DRAWS:
            break
    for _ in range(bought, DRAWS):
        gain = _take_best(pool, draws, work, rows, threshold - slack)
        paid += gain
        if gain == 0:
            break
    return bought, gain, paid / DRAWS


@inlined
def _take_best(pool: Pool, draws: Draws, work: Purchases, rows: int, level: float) -> float:
    """Use up one of the best-paying draws left at this level, and return its gain. With none, the type leaves."""
    for row in range(rows):
        bits = bits_at_least(load(work.greatest, row), level) & work.live[unsigned(row)]
        if bits:
            d = unsigned(row * WIDTH + lowest_bit(bits))
            work.unused[d] -= 1
            work.live[unsigned(row)] ^= (bits & -bits) * (work.unused[d] == 0)
            return float(pool.gains[unsigned(draws.places[d])])
    return 0.0
