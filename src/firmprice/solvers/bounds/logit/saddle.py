"""Weights from the ambiguity set, multipliers for the rules, and a step uphill, from a quadratic model at a point.

Any weights in the set and any multipliers of zero or more give a valid bound. The best prices may lie on a rule, or
where the worst case switches, and there only those of the saddle point give a tight one.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity.kernels import simplex
from firmprice.ambiguity.kernels.divergences import NOMINAL, worst_weights
from firmprice.ambiguity.kernels.restricted import PackedSet, restricted_worst_case
from firmprice.model import QuadraticTerms
from firmprice.model.prices.linear_rules import RULE_TOLERANCE
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined, with_methods
from firmprice.numerics.simd import WIDTH, aligned_zeros, broadcast, larger, load, smaller, store, total
from firmprice.solvers.bounds.logit.consumers import Point
from firmprice.solvers.branch_and_bound.propagation import Allowed

_FRANK_WOLFE_STEPS, _RULE_SWEEPS, _BISECTIONS = 8, 12, 40
# The weights are good enough once better ones could take only this share off the model's gain.
_CLOSE_ENOUGH = 0.02


@with_methods
class WholeSet(NamedTuple):
    """A divergence about `masses`. Like `PartOfSet`, it fills in the worst-case weights and returns their mean."""

    kind: int
    radius: float
    masses: Floats

    def restart(self) -> None:
        pass

    def is_nominal(self) -> bool:
        return self.kind == NOMINAL

    def least_mean(self, payoffs: Floats, weights: Floats) -> float:
        if self.kind == NOMINAL:
            return _dot(weights, payoffs)
        types = len(self.masses)
        return worst_weights(self.kind, self.radius, self.masses, payoffs[:types], weights[:types])


@with_methods
class PartOfSet(NamedTuple):
    restricted_set: PackedSet
    type_count: int

    def restart(self) -> None:
        simplex.restart(self.restricted_set.lp)

    def is_nominal(self) -> bool:
        return False

    def least_mean(self, payoffs: Floats, weights: Floats) -> float:
        types = self.type_count
        return restricted_worst_case(self.restricted_set, payoffs[:types], weights[:types], -math.inf)


class Saddle(NamedTuple):
    """The model gains `slopes[j] * step - curvatures[j] * step² / 2` by a step in price j from `least` to `most`.

    `slopes` includes the rules' `multipliers`. The fields from `changes` on are scratch.
    """

    weights: Floats
    multipliers: Floats
    slopes: Floats
    curvatures: Floats
    least: Floats
    most: Floats
    changes: Floats
    other_weights: Floats
    payoffs: Floats


def new_saddle(masses: Floats, allowed: Allowed) -> Saddle:
    weights, *scratch = (aligned_zeros(len(masses) // WIDTH).ravel() for _ in range(3))
    weights[:] = masses
    return Saddle(weights, np.zeros(len(allowed.rows)), *np.zeros((5, len(allowed.periods))), *scratch)


@inlined
def step(saddle: Saddle, j: int, tilt: float) -> float:
    """The model's best step in price j, if its slope were higher by `tilt`."""
    return smaller(larger((saddle.slopes[j] + tilt) / saddle.curvatures[j], saddle.least[j]), saddle.most[j])


@helper
def find_saddle(
    saddle: Saddle,
    ambiguity: WholeSet | PartOfSet,
    penalty: QuadraticTerms,
    allowed: Allowed,
    point: Point,
    box: Floats,
    caution: float,
) -> None:
    """Start from the worst-case weights at the point. `caution` multiplies the model's curvature."""
    for j in range(len(point.prices)):
        price = point.prices[j]
        saddle.slopes[j] = _mean_slope(point, saddle.weights, j) - 2 * penalty.weight * (price - penalty.reference[j])
        saddle.least[j], saddle.most[j] = box[0, j] - price, box[1, j] - price
        # Without a floor, a price that nobody answers to would take a step of 0 / 0, or an unbounded multiplier.
        floor = 1e-6 * abs(saddle.slopes[j]) / (box[1, j] - box[0, j] + 1e-100) + 1e-250
        saddle.curvatures[j] = caution * (larger(point.curvatures[j], floor) + 2 * penalty.weight)
    for r in range(len(allowed.rows)):
        saddle.multipliers[r] = 0.0
    _fit_multipliers(saddle, allowed, point.prices)
    for _ in range(0 if ambiguity.is_nominal() else _FRANK_WOLFE_STEPS):
        is_close = _mix_weights(saddle, ambiguity, point)
        _fit_multipliers(saddle, allowed, point.prices)
        if is_close:
            break


@helper
def _dot(a: Floats, b: Floats) -> float:
    result = broadcast(0.0)
    for block in range(len(a) // WIDTH):
        result = result + load(a, block) * load(b, block)
    return total(result)


@helper
def _mean_slope(point: Point, weights: Floats, j: int) -> float:
    result = broadcast(0.0)
    for block in range(len(point.gradients)):
        result = result + load(weights, block) * load(point.gradients, block * len(point.prices) + j)
    return total(result)


@helper
def _mix_weights(saddle: Saddle, ambiguity: WholeSet | PartOfSet, point: Point) -> bool:
    """One Frank-Wolfe step toward the worst case at the model's best prices. True if it had little left to gain."""
    count, weights, others, gain = len(point.prices), saddle.weights, saddle.other_weights, 0.0
    for j in range(count):
        saddle.changes[j] = step(saddle, j, 0.0)
        gain += saddle.slopes[j] * saddle.changes[j]
    for block in range(len(point.gradients)):
        payoff = load(point.payoffs, block)
        for j in range(count):
            payoff = payoff + load(point.gradients, block * count + j) * saddle.changes[j]
        store(saddle.payoffs, block, payoff)
    shortfall = _dot(weights, saddle.payoffs) - ambiguity.least_mean(saddle.payoffs, others)
    if not shortfall > 0:
        return True
    for j in range(count):
        saddle.changes[j] = _mean_slope(point, others, j) - _mean_slope(point, weights, j)
    along = _line_search(saddle, _dot(others, point.payoffs) - _dot(weights, point.payoffs), 0.0, 1.0)
    for block in range(len(point.gradients)):
        store(weights, block, load(weights, block) * (1 - along) + load(others, block) * along)
    return shortfall <= _CLOSE_ENOUGH * gain


@helper
def _fit_multipliers(saddle: Saddle, allowed: Allowed, prices: Floats) -> None:
    """Coordinate descent: each multiplier in turn is the least that keeps the model's best step within its rule."""
    for _ in range(_RULE_SWEEPS):
        has_moved = False
        for r in range(len(allowed.rows)):
            rule, room, enough, multiplier = allowed.rows[r], allowed.limits[r], 0.0, saddle.multipliers[r]
            for j in range(len(prices)):
                # Without the tolerance, rounding would set the two sides of an equality against each other for ever.
                room -= rule[j] * prices[j] - RULE_TOLERANCE * abs(rule[j] * prices[j])
                saddle.changes[j] = -rule[j]
                if rule[j] != 0:
                    span = saddle.curvatures[j] * (saddle.most[j] - saddle.least[j])
                    enough = larger(enough, (abs(saddle.slopes[j]) + span) / abs(rule[j]))
            change = _line_search(saddle, room, -multiplier, enough)
            saddle.multipliers[r] += change
            has_moved = has_moved or abs(change) > 1e-6 * multiplier
        if not has_moved:
            return


@helper
def _line_search(saddle: Saddle, rise: float, low: float, high: float) -> float:
    """Add to the slopes the multiple of `changes` that makes the model's maximum, plus `rise` times it, least."""
    middle = low
    for _ in range(_BISECTIONS):
        derivative = rise
        for j in range(len(saddle.slopes)):
            derivative += saddle.changes[j] * step(saddle, j, middle * saddle.changes[j])
        low, high = (middle, high) if derivative < 0 else (low, middle)
        if low == high:
            break
        middle = (low + high) / 2
    for j in range(len(saddle.slopes)):
        saddle.slopes[j] += high * saddle.changes[j]
    return high
