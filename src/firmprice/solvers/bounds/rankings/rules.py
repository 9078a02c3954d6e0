"""Linear rules as constraints on the distributions of prices.

Each adds to the dual a term that no allowed prices make negative, just large enough for the distributions to obey it.
"""

import math

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.rankings.bins import BINS, Bins
from firmprice.solvers.bounds.rankings.dual import Dual, set_odds
from firmprice.solvers.branch_and_bound.propagation import rule_room

_LEAST_BREACH = 0.01
# No single step changes the odds by more than e to this power.
_LONGEST_STEP = 8.0


@helper
def enforce_rule(
    rule: Floats, limit: float, low: Floats, high: Floats, bins: Bins, step_size: float, emphasis: float, dual: Dual
) -> None:
    room, tolerance = rule_room(rule, limit, low, high)
    first, second, moving, reach = 0, 0, 0, 0.0
    for j in range(len(rule)):
        if rule[j] != 0 and low[j] < high[j]:
            first, second, moving, reach = j, first, moving + 1, reach + abs(rule[j]) * (high[j] - low[j])
    if reach <= room + 2 * tolerance:
        return
    if moving == 2:
        _exclude_tails(rule, first, second, room + 2 * tolerance, bins, step_size, emphasis, dual)
    else:
        _limit_mean(rule, room + 2 * tolerance, reach, bins, step_size, emphasis, dual)


@helper
def _place(rule: Floats, bins: Bins, j: int, rank: int) -> int:
    """The bins of price j, from the one that uses least of the rule's room."""
    return int(j * BINS + (rank if rule[j] > 0 else bins.counts[j] - 1 - rank))


@helper
def _used(rule: Floats, bins: Bins, j: int, rank: int) -> float:
    """The least that a bin takes of the room that the box leaves."""
    ends = bins.bottoms if rule[j] > 0 else bins.tops
    return float(rule[j] * (ends[_place(rule, bins, j, rank)] - ends[_place(rule, bins, j, 0)]))


@helper
def _exclude_tails(
    rule: Floats, j: int, k: int, room: float, bins: Bins, step_size: float, emphasis: float, dual: Dual
) -> None:
    """A tail of price j and a tail of price k exclude each other. Charge the two that are likeliest together."""
    tail, other_tail, other_rank = 1.0, 0.0, bins.counts[k]
    breach, starts, shares = _LEAST_BREACH, (-1, -1), (0.0, 0.0)
    for rank in range(bins.counts[j]):
        left = room - _used(rule, bins, j, rank)
        while other_rank and _used(rule, bins, k, other_rank - 1) > left:
            other_rank -= 1
            other_tail += dual.odds[_place(rule, bins, k, other_rank)]
        if tail + other_tail - 1 > breach:
            breach, starts, shares = tail + other_tail - 1, (rank, other_rank), (tail, other_tail)
        tail -= dual.odds[_place(rule, bins, j, rank)]
    if starts[0] < 0:
        return
    odds = shares[0] * shares[1] / (larger(1 - shares[0], 1e-9) * larger(1 - shares[1], 1e-9))
    charge = smaller(math.log(odds) / 2, _LONGEST_STEP) / step_size
    dual.constant[0] += charge
    for side in range(2):
        product = k if side else j
        for rank in range(starts[side], bins.counts[product]):
            dual.tables[_place(rule, bins, product, rank)] -= charge
        dual.multipliers[_place(rule, bins, product, starts[side])] += emphasis * charge
        set_odds(dual, bins, product, step_size)


@helper
def _limit_mean(
    rule: Floats, room: float, reach: float, bins: Bins, step_size: float, emphasis: float, dual: Dual
) -> None:
    """The mean prices obey the rule. One Newton step on its multiplier."""
    breach, variance = -room, 1e-300
    for j in range(len(rule)):
        mean = square = 0.0
        for rank in range(bins.counts[j] if rule[j] != 0 else 0):
            used, share = _used(rule, bins, j, rank), dual.odds[_place(rule, bins, j, rank)]
            mean, square = mean + share * used, square + share * used * used
        breach, variance = breach + mean, variance + larger(square - mean * mean, 0.0)
    if breach <= 0:
        return
    charge = smaller(breach / variance, len(rule) * _LONGEST_STEP / reach) / step_size
    dual.constant[0] += charge * room
    for j in range(len(rule)):
        if rule[j] != 0:
            for rank in range(bins.counts[j]):
                place, used = _place(rule, bins, j, rank), _used(rule, bins, j, rank)
                dual.tables[place] -= charge * used
                dual.multipliers[place] += emphasis * charge * (used - _used(rule, bins, j, larger(rank - 1, 0)))
            set_odds(dual, bins, j, step_size)
