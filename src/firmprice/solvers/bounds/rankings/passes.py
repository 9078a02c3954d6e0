"""One pass over the types: each adds its bound to the dual, and the distributions follow after every batch of them."""

from typing import NamedTuple

import numpy as np

from firmprice.model import QuadraticTerms
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import WIDTH, broadcast, larger, load, smaller, store, total
from firmprice.solvers.bounds.rankings.bins import Bins, vectors_of
from firmprice.solvers.bounds.rankings.curves import Curves
from firmprice.solvers.bounds.rankings.dual import Dual, set_odds
from firmprice.solvers.bounds.rankings.lagrangian import Lagrangian, Plain
from firmprice.solvers.bounds.rankings.offers import GROUP, OFFERS, Offers, collect_charges, draw_offers, new_offers
from firmprice.solvers.bounds.rankings.options import Options
from firmprice.solvers.bounds.rankings.purchases import Purchases, buy_greedily, find_levels, new_purchases
from firmprice.solvers.bounds.rankings.rules import enforce_rule
from firmprice.solvers.bounds.rankings.staircase import add_staircase
from firmprice.solvers.branch_and_bound.propagation import Allowed


class Pass(NamedTuple):
    """Types count with `weights`. `payoffs` follows what they pay in the relaxation. The rest is scratch."""

    batches: int
    weights: Floats
    payoffs: Floats
    offers: Offers
    purchases: Purchases
    members: Integers
    stairs: Floats


def new_pass(curves: Curves) -> Pass:
    types, products = curves.intercepts.shape
    scratch = new_offers(curves), new_purchases(products), np.zeros(GROUP, np.intp), np.zeros((OFFERS, 2))
    return Pass(max(1, round(0.4 * types**0.5)), np.zeros(types), np.zeros(types), *scratch)


@helper
def make_pass(
    curves: Curves,
    objective: Plain | Lagrangian,
    allowed: Allowed,
    penalty: QuadraticTerms,
    box: Floats,
    bins: Bins,
    options: Options,
    step_size: float,
    emphasis: float,
    work: Pass,
    dual: Dual,
) -> None:
    """`emphasis` is the pass's weight in the figures for branching."""
    types, products, batches = len(work.weights), len(bins.counts), work.batches
    dual.passes[0] += 1
    dual.emphasis[0] += emphasis
    dual.constant[0] += objective.begin_pass()
    for batch in range(batches):
        for j in range(products):
            if penalty.weight:
                _charge_penalty(bins, j, penalty.weight / batches, penalty.reference[j], dual)
            set_odds(dual, bins, j, step_size)
        for r in range(len(allowed.rows)):
            enforce_rule(allowed.rows[r], allowed.limits[r], box[0], box[1], bins, step_size, emphasis, dual)
        for j in range(products):
            draw_offers(dual, bins, j, emphasis, work.offers)
        start, end = batch * types // batches, (batch + 1) * types // batches
        while start < end:
            start = _add_group(curves, objective, bins, options, start, end, emphasis, work, dual)
        for j in range(products):
            collect_charges(dual, bins, j, emphasis, work.offers)
    objective.end_pass()


@helper
def _charge_penalty(bins: Bins, j: int, weight: float, reference: float, dual: Dual) -> None:
    first, last = vectors_of(bins, j)
    for row in range(first, last):
        distances = smaller(larger(load(bins.bottoms, row), reference), load(bins.tops, row)) - reference
        store(dual.tables, row, load(dual.tables, row) - distances * distances * weight)


@helper
def _add_group(
    curves: Curves,
    objective: Plain | Lagrangian,
    bins: Bins,
    options: Options,
    start: int,
    end: int,
    emphasis: float,
    work: Pass,
    dual: Dual,
) -> int:
    """Add the bounds of the next few types that might buy, and return where the next group starts."""
    offers, purchases, members, pairs = work.offers, work.purchases, 0, 0
    while start < end and members < GROUP:
        work.payoffs[start] /= 2
        if options.starts[start] < options.starts[start + 1]:
            first, pairs = pairs, find_levels(curves, options, offers, start, members, pairs, purchases)
            objective.rank_offers(options, offers, purchases, start, members, work.weights[start], first, pairs)
            work.members[members], members = start, members + 1
        start += 1
    buy_greedily(offers, members, pairs, purchases)
    for g in range(members):
        i, paid = work.members[g], broadcast(0.0)
        for row in range(g * OFFERS // WIDTH, (g + 1) * OFFERS // WIDTH):
            paid = paid + load(purchases.margins, row)
        work.payoffs[i] += total(paid) / (2 * OFFERS)
        goal, weight = objective.value_purchases(offers, purchases, i, g, work.weights[i])
        if weight:
            add_staircase(curves, goal, bins, options, offers, purchases, i, g, weight, emphasis, work.stairs, dual)
    return start
