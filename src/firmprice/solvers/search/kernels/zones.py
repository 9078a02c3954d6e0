"""Depth-first branch and bound on zones, for moment sets when each type has one positive slope for all products.

Option 0 is the best alternative, at price 0. A zone is the set of prices with p[j] − p[k] ≤ zone[j, k], each limit
as tight as the others imply. Choices depend on such differences alone, so zones split exactly on a tie.
A type pays its choice's welfare (worth less cost) less its own surplus, and its surplus is convex in the prices.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model.checks import Floats, Integers
from firmprice.solvers.search.kernels import relaxation, simplex
from firmprice.solvers.search.kernels.compiler import entry, helper
from firmprice.solvers.search.kernels.lanes import LANES, if_at_least, larger, load, smaller, spread, store
from firmprice.solvers.search.kernels.penalty import Penalty, least_penalty
from firmprice.solvers.search.kernels.relaxation import Relaxation
from firmprice.solvers.search.kernels.simplex import Simplex
from firmprice.solvers.search.kernels.state import BUDGET, NODES, close, cutoff, may_go_on, report, value_to_beat

_WELFARE, _WANTED, _CHOSEN, _MOST, _PAID, _STAKE = range(6)
_MOST_CUTS = 40


class Worths(NamedTuple):
    """`worths[j, b]` is what option j is worth to the eight types of block b. All is in money, `tolerances` too."""

    worths: Floats
    tolerances: Floats
    costs: Floats
    ceiling: float
    # All prices are multiples of this, unless it is 0.
    step: float


class Scratch(NamedTuple):
    """`blocks` and `facts` are two views of the same figures about each type. Cut c rests on `supports[c]`."""

    blocks: Floats
    facts: Floats
    vectors: Floats
    scores: Floats
    supports: Integers
    support_weights: Floats


def new_scratch(types: int, options: int, conditions: int) -> Scratch:
    blocks = np.zeros((6, types // LANES, LANES))
    supports, weights = np.empty((_MOST_CUTS, conditions + 1), np.intp), np.empty((_MOST_CUTS, conditions + 1))
    return Scratch(
        blocks, blocks.reshape(6, -1), np.zeros((3, options)), np.empty((options, options)), supports, weights
    )


@helper
def _find_wanted(market: Worths, zone: Floats, blocks: Floats) -> None:
    """Each type's option of the highest welfare among those that it chooses somewhere in the zone."""
    worths, options = market.worths, len(market.costs)
    for b in range(worths.shape[1]):
        welfare, wanted = spread(-math.inf), spread(0.0)
        for j in range(options):
            rival = spread(-math.inf)
            for k in range(options):
                rival = larger(rival, load(worths[k], b) - zone[k * options + j])
            worth = load(worths[j], b)
            offered = if_at_least(worth + load(market.tolerances, b), rival, worth - market.costs[j], -math.inf)
            wanted, welfare = if_at_least(welfare, offered, wanted, float(j)), larger(welfare, offered)
        store(blocks[_WELFARE], b, welfare)
        store(blocks[_WANTED], b, wanted)


@helper
def _choose(market: Worths, prices: Floats, blocks: Floats) -> None:
    """Each type's choice at these prices, what that pays, and what its wanted option would at the same surplus."""
    worths = market.worths
    for b in range(worths.shape[1]):
        surplus, paid, chosen = spread(0.0), spread(-math.inf), spread(0.0)
        for j in range(len(prices)):
            surplus = larger(surplus, load(worths[j], b) - prices[j])
        bar = surplus - load(market.tolerances, b)
        for j in range(len(prices)):
            margin = if_at_least(load(worths[j], b) - prices[j], bar, prices[j] - market.costs[j], -math.inf)
            chosen, paid = if_at_least(paid, margin, chosen, float(j)), larger(paid, margin)
        store(blocks[_CHOSEN], b, chosen)
        store(blocks[_PAID], b, paid)
        store(blocks[_MOST], b, load(blocks[_WELFARE], b) - surplus)


@helper
def _add_stakes(types: Integers, weights: Floats, factor: float, facts: Floats) -> None:
    for r in range(len(types)):
        if types[r] < facts.shape[1]:
            facts[_STAKE, types[r]] += factor * weights[r]


@helper
def _admit_cut(market: Worths, penalty: Penalty, lp: Simplex, qp: Relaxation, facts: Floats, label: int) -> None:
    """Under the last weights, no type keeps less surplus than its present choice leaves it."""
    shares, height = qp.vectors[qp.size[0]], 0.0
    for j in range(len(shares)):
        shares[j] = 0.0
    for r in range(len(lp.basis)):
        i = lp.basis[r]
        if i < facts.shape[1]:
            j = int(facts[_CHOSEN, i])
            shares[j] += lp.values[r]
            price = penalty.reference[j - 1] if j else 0.0
            height += lp.values[r] * (facts[_WELFARE, i] - market.worths[j, i // LANES, i % LANES] + price)
    if label == 0:
        qp.level[0] = height
    relaxation.admit(qp, penalty.weight, height, True, label)


@helper
def _keep_to_zone(zone: Floats, penalty: Penalty, qp: Relaxation, prices: Floats, slack: float, limit: float) -> float:
    """Admit broken limits, worst first, until the prices lie in the zone or the bound is at most `limit`."""
    options, bound = len(prices), math.inf
    for _ in range(6 * options):
        bound = relaxation.read_off(qp, penalty, prices)
        worst, j, k = slack, 0, 0
        for u in range(options):
            for v in range(options):
                if prices[u] - prices[v] - zone[u * options + v] > worst:
                    worst, j, k = prices[u] - prices[v] - zone[u * options + v], u, v
        if bound <= limit or j == k or qp.size[0] >= len(qp.heights) - 1:
            break
        vector = qp.vectors[qp.size[0]]
        for u in range(options):
            vector[u] = 1.0 if u == k else -1.0 if u == j else 0.0
        apart = (penalty.reference[j - 1] if j else 0.0) - (penalty.reference[k - 1] if k else 0.0)
        relaxation.admit(qp, penalty.weight, zone[j * options + k] - apart, False, -1)
    return bound


@helper
def _lower_into_zone(zone: Floats, wishes: Floats, prices: Floats) -> None:
    options = len(prices)
    for j in range(1, options):
        prices[j] = zone[j * options]
        for k in range(1, options):
            prices[j] = smaller(prices[j], larger(-zone[k], wishes[k]) + zone[j * options + k])


@helper
def _pick_tie(market: Worths, zone: Floats, facts: Floats, scores: Floats) -> int:
    """The type whose tie is most central to the pair of options with most at stake; -1 if nothing is at stake."""
    for j in range(len(scores)):
        for k in range(len(scores)):
            scores[j, k] = 0.0
    best, wanted, chosen = 0.0, 0, 0
    for i in range(facts.shape[1]):
        if facts[_STAKE, i] > 0:
            j, k = int(facts[_WANTED, i]), int(facts[_CHOSEN, i])
            missed, tolerance = facts[_MOST, i] - facts[_PAID, i], market.tolerances[i // LANES, i % LANES]
            can_split = zone[j * len(scores) + k] + zone[k * len(scores) + j] > 0.01 * tolerance
            facts[_STAKE, i] *= missed if missed > 2 * tolerance and can_split else 0.0
            scores[j, k] += facts[_STAKE, i]
            if scores[j, k] > best:
                best, wanted, chosen = scores[j, k], j, k
    centre, picked, nearest = 0.0, -1, math.inf
    for turn in range(2):
        for i in range(facts.shape[1]):
            if facts[_STAKE, i] > 0 and facts[_WANTED, i] == wanted and facts[_CHOSEN, i] == chosen:
                tie = market.worths[wanted, i // LANES, i % LANES] - market.worths[chosen, i // LANES, i % LANES]
                if turn == 0:
                    centre += facts[_STAKE, i] * tie / best
                elif abs(tie - centre) < nearest:
                    picked, nearest = i, abs(tie - centre)
    return picked


@helper
def _restrict(zone: Floats, options: int, j: int, k: int, limit: float, into: Floats) -> None:
    """Add p[j] − p[k] ≤ limit, which some prices in the zone must meet. `into` may be the zone itself."""
    for u in range(options):
        through = zone[u * options + j] + limit
        for v in range(options):
            into[u * options + v] = smaller(zone[u * options + v], through + zone[k * options + v]) if u != v else 0.0
    into[-1] = zone[-1]


@entry
def search_zones(
    market: Worths,
    penalty: Penalty,
    lp: Simplex,
    qp: Relaxation,
    scratch: Scratch,
    stack: Floats,
    height: int,
    is_new: bool,
    state: Floats,
    stop: Floats,
    best_prices: Floats,
) -> int:
    """As `search_boxes`. A row of `stack` holds a zone's limits, row by row, and its bound."""
    blocks, facts, vectors, scores, supports, support_weights = scratch
    options, types = len(market.costs), facts.shape[1]
    prices, wishes, lowest = vectors[0], vectors[1], vectors[2]
    simplex.restart(lp)
    while 0 < height < len(stack) and may_go_on(state, stop):
        height -= 1
        zone = stack[height]
        if zone[-1] <= cutoff(state):
            close(state, zone[-1])
            continue
        state[NODES] += 1
        state[BUDGET] -= types * (options + 8) / 2
        for j in range(options):
            prices[j], lowest[j] = zone[j * options], -zone[j]
        _find_wanted(market, zone, blocks)
        _choose(market, prices, blocks)
        forfeit = least_penalty(penalty, lowest[1:], prices[1:])
        mean = simplex.minimise(lp, facts[_MOST], market.ceiling, cutoff(state) + forfeit)
        bound = smaller(zone[-1], mean - forfeit)
        for i in range(types):
            facts[_STAKE, i] = 0.0
        qp.size[0] = cuts = 0
        while penalty.weight > 0 and bound > cutoff(state) and mean < math.inf and cuts < _MOST_CUTS:
            for r in range(len(lp.basis)):
                supports[cuts, r], support_weights[cuts, r] = lp.basis[r], lp.values[r]
            _admit_cut(market, penalty, lp, qp, facts, cuts)
            cuts += 1
            state[BUDGET] -= 4 * types + 4 * options * options
            bound = smaller(bound, _keep_to_zone(zone, penalty, qp, wishes, 1e-9 * market.ceiling, cutoff(state)))
            if bound > cutoff(state):
                _lower_into_zone(zone, wishes, prices)
                _choose(market, prices, blocks)
                forfeit = least_penalty(penalty, prices[1:], prices[1:])
                mean = simplex.minimise(lp, facts[_MOST], market.ceiling, -math.inf)
                # The relaxation's value lies between these two. Once that is well above the cutoff, split instead.
                if (
                    mean - forfeit > bound - 0.5 * smaller(bound - cutoff(state), abs(bound))
                    or qp.size[0] >= len(qp.heights) - 1
                ):
                    break
        if bound <= cutoff(state) or mean == math.inf:
            close(state, bound)
            continue

        _add_stakes(lp.basis, lp.values, 0.3 if cuts else 1.0, facts)
        for n in range(qp.size[0]):
            if qp.labels[n] >= 0:
                _add_stakes(supports[qp.labels[n]], support_weights[qp.labels[n]], qp.multipliers[n], facts)
        forfeit = least_penalty(penalty, prices[1:], prices[1:])
        mean = simplex.minimise(lp, facts[_PAID], market.ceiling, value_to_beat(state) + forfeit)
        _add_stakes(lp.basis, lp.values, 0.1, facts)
        is_better = report(state, mean - forfeit, prices[1:], best_prices)
        i = _pick_tie(market, zone, facts, scores) if bound > cutoff(state) else -1
        zone[-1] = bound
        if i < 0:
            # With a higher value to beat, the relaxation will be solved more exactly.
            if is_better:
                height += 1
            else:
                close(state, bound)
            continue
        j, k, b, lane = int(facts[_WANTED, i]), int(facts[_CHOSEN, i]), i // LANES, i % LANES
        tie, past = market.worths[j, b, lane] - market.worths[k, b, lane], 1.01 * market.tolerances[b, lane]
        if market.step > 0:
            tie, past = math.floor((tie + market.tolerances[b, lane]) / market.step) * market.step, market.step
        tie = larger(tie, -zone[k * options + j])
        beyond = smaller(tie + past, zone[j * options + k])
        _restrict(zone, options, k, j, -beyond, stack[height + 1])
        _restrict(zone, options, j, k, tie, zone)
        height += 2
    return height
