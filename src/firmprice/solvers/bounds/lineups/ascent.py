"""Mirror ascent on each group's distribution of offers. The mean of the types' bounds over its passes is the dual."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity.kernels.divergences import worst_weights
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import entry
from firmprice.numerics.simd import WIDTH, load, smaller, store
from firmprice.solvers.bounds.lineups.first_choice import Purchases, add_staircase, new_purchases
from firmprice.solvers.bounds.lineups.offers import Offers
from firmprice.solvers.bounds.lineups.pool import Draws, Pool, Views, draw, gather, new_draws, new_views, settle
from firmprice.solvers.bounds.rankings.weighting import Divergence

_MOST_PASSES = 60


class Pace(NamedTuple):
    """A node gets more passes than the `least` while `patience` more, at the rate of the last three, would prune it.

    Earlier passes keep the share `inherited` of their weight at a new node, and `retained` at each pass.
    """

    cutoff: float
    step_size: float
    least: int
    patience: float
    inherited: float
    retained: float


class Work(NamedTuple):
    """One thread's scratch. `payoffs` follows what each type pays in the relaxation. `spent[0]` counts work."""

    views: Views
    draws: Draws
    purchases: Purchases
    payoffs: Floats
    weights: Floats
    history: Floats
    spent: Floats


def new_work(offers: Offers, groups: int) -> Work:
    parts = new_views(offers, groups), new_draws(offers, groups), new_purchases(groups)
    payoffs, weights = np.zeros((2, len(offers.slacks)))
    return Work(*parts, payoffs, weights, np.zeros(_MOST_PASSES + 1), np.zeros(1))


@entry
def ascend(offers: Offers, pool: Pool, divergence: Divergence, pace: Pace, work: Work, stop: Floats) -> float:
    """Improve the pool's dual, and return the least bound that any pass gave."""
    views, types, rows = work.views, len(work.weights), len(pool.listed) // WIDTH
    blocks, batches = gather(offers, pool, views), 1 + int(0.4 * math.sqrt(types))
    work.spent[0], kept, bound = types * rows, pace.inherited, math.inf
    for turn in range(1, _MOST_PASSES + 1):
        pool.dual[0], pool.dual[1] = pool.dual[0] * kept * pace.retained, pool.dual[1] * kept * pace.retained + 1
        for row in range(rows):
            store(pool.tables, row, load(pool.tables, row) * (kept * pace.retained))
        worst_weights(divergence.kind, divergence.radius, divergence.masses, work.payoffs, work.weights)
        for batch in range(batches):
            draw(pool, pace.step_size, turn * batches + batch, float(turn), work.draws)
            for row in range(rows):
                store(pool.tables, row, load(pool.tables, row) - load(pool.charges, row) / float(batches))
            for i in range(batch * types // batches, (batch + 1) * types // batches):
                paid, slack, weight = 0.0, offers.slacks[i], work.weights[i]
                if views.lengths[i]:
                    paid = add_staircase(pool, views, work.draws, i, slack, weight, work.purchases)
                work.payoffs[i] = (work.payoffs[i] + paid) / 2
        work.spent[0] += blocks + types * (4 + work.draws.size[0])
        work.history[turn] = latest = settle(pool)
        kept, bound = 1.0, smaller(bound, latest)
        if bound <= pace.cutoff or stop[0]:
            break
        if turn >= pace.least and (work.history[turn - 3] - latest) * pace.patience / 3 < latest - pace.cutoff:
            break
    return bound
