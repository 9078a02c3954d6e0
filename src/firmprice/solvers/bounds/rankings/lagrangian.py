"""What a pass bounds: the objective, plus a multiple of each target's surplus if there are targets.

A type's part of that sum is a margin like any other, though its own where the objective and the targets weigh it
differently. The multipliers stay fixed within a pass, and then follow what the relaxation falls short by.
"""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Goal
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, inlined, with_methods
from firmprice.numerics.simd import WIDTH, larger, smaller, tagged, unsigned
from firmprice.solvers.bounds.rankings.dual import ROWS
from firmprice.solvers.bounds.rankings.offers import GROUP, OFFERS, Offers
from firmprice.solvers.bounds.rankings.options import Options
from firmprice.solvers.bounds.rankings.purchases import Purchases
from firmprice.solvers.bounds.rankings.weighting import Weighting
from firmprice.solvers.bounds.targets import Targets, goal_of

# A type with no weight still ranks offers by the objective, as its next weight depends on what it then pays.
_LEAST_WEIGHT = 1e-6
# In units of a multiplier, and in steps.
_LONGEST_STEP, _LOOK_AHEAD = 0.25, 4
# The sum of the multipliers while seeking, in their units.
_SEEKING = 1e4
# Multipliers shorten the steps of the ascent once their terms outweigh the objective by this much.
_LARGE_TERMS = 4


@with_methods
class Plain(NamedTuple):
    """The objective alone."""

    goal: Goal

    def size_of_terms(self) -> float:
        """The least scale for the steps of the ascent, from what the targets add to the margins."""
        return 0.0

    def begin_pass(self) -> float:
        """Returns the constant of the pass's bound."""
        return 0.0

    def rank_offers(
        self,
        options: Options,
        offers: Offers,
        purchases: Purchases,
        i: int,
        g: int,
        weight: float,
        start: int,
        end: int,
    ) -> None:
        """Give keys to the pairs from `start` to `end`, which are those of type i, the group's type g."""

    def value_purchases(
        self, offers: Offers, purchases: Purchases, i: int, g: int, weight: float
    ) -> tuple[Goal, float]:
        """The goal and the weight for the type's staircase. Its purchases' margins are then that goal's."""
        return self.goal, weight

    def end_pass(self) -> None:
        pass


@with_methods
class Lagrangian(NamedTuple):
    """It has the methods of `Plain`. On the node, target t holds only if its level is at least `least[t]`.

    A pass uses `multipliers`, which run ahead of `centres` to damp their swings, and ends with `levels`. Candidates use
    `charges`, since whole prices need other multipliers than the relaxation. `sizes` are the scales of the levels, and
    `units` those of the multipliers. Type i counts with `weights[t, i]`, and `payoffs` follows what it adds in the
    relaxation. Row g of `own` is the goal of the group's type g.

    If it `seeks` prices that meet the targets, the multipliers keep a sum so large that the objective hardly counts.
    """

    goal: Goal
    targets: Targets
    weighting: Weighting
    seeks: bool
    least: Floats
    multipliers: Floats
    centres: Floats
    charges: Floats
    levels: Floats
    units: Floats
    sizes: Floats
    weights: Floats
    payoffs: Floats
    own: Goal

    def size_of_terms(self) -> float:
        size = 0.0
        for t in range(len(self.least)):
            size += self.centres[t] * self.sizes[t]
        return size if self.seeks else size / _LARGE_TERMS

    def begin_pass(self) -> float:
        constant = 0.0
        for t in range(len(self.least)):
            self.weighting.worst(self.payoffs[t], self.weights[t])
            for i in range(self.payoffs.shape[1]):
                self.payoffs[t, i] /= 2
            self.levels[t], constant = 0.0, constant - self.multipliers[t] * self.least[t]
        return constant

    def rank_offers(
        self,
        options: Options,
        offers: Offers,
        purchases: Purchases,
        i: int,
        g: int,
        weight: float,
        start: int,
        end: int,
    ) -> None:
        goal, targets, own, products = self.goal, self.targets, self.own, len(self.goal.rates)
        for o in range(options.starts[i], options.starts[i + 1]):
            j = unsigned(options.listed[unsigned(o)].product)
            rate, cost = weight * goal.rates[j], weight * goal.costs[j]
            for t in range(len(self.least)):
                factor = self.multipliers[t] * self.weights[t, i]
                rate, cost = rate + factor * targets.rates[t, j], cost + factor * targets.costs[t, j]
            own.rates[g, j], own.costs[g, j] = rate, cost
        extra = _LEAST_WEIGHT * self.weighting.masses[i]
        for p in range(start, end):
            pair = purchases.pairs[p]
            k = int(pair.keys) // (OFFERS + 1)
            rate, cost = own.rates[g, k] + extra * goal.rates[k], own.costs[g, k] + extra * goal.costs[k]
            pair.keys = place = ((g + 1) * products + k) * (OFFERS + 1)
            for q in range(OFFERS):
                number = (k + 1) * OFFERS + q
                offers.keys[unsigned(place + q + 1)] = tagged(offers.prices[unsigned(number)] * rate - cost, number)

    def value_purchases(
        self, offers: Offers, purchases: Purchases, i: int, g: int, weight: float
    ) -> tuple[Goal, float]:
        own, counts = Goal(self.own.rates[g], self.own.costs[g]), weight > 0
        for purchase in range(g * OFFERS, (g + 1) * OFFERS):
            purchases.margins[unsigned(purchase)] = _margin(own, offers, purchases, purchase)
        for t in range(len(self.least)):
            goal, paid = goal_of(self.targets, t), 0.0
            for purchase in range(g * OFFERS, (g + 1) * OFFERS):
                paid += _margin(goal, offers, purchases, purchase)
            self.payoffs[t, i] += paid / (2 * OFFERS)
            self.levels[t] += self.weights[t, i] * paid / OFFERS
            counts |= self.multipliers[t] * self.weights[t, i] > 0
        return own, 1.0 if counts else 0.0

    def end_pass(self) -> None:
        for t in range(len(self.least)):
            shortfall = (self.least[t] - self.levels[t]) / self.sizes[t]
            step = self.units[t] * smaller(larger(shortfall, -_LONGEST_STEP), _LONGEST_STEP)
            step *= _SEEKING / len(self.least) if self.seeks else 1.0
            self.centres[t] = larger(self.centres[t] + step, 0.0)
            self.multipliers[t] = larger(self.centres[t] + _LOOK_AHEAD * step, 0.0)
        _keep_sums(self)

    def take_from(self, region: Floats) -> None:
        for t in range(len(self.least)):
            row, column = ROWS + 2 * (t // region.shape[1]), t % region.shape[1]
            self.multipliers[t] = self.centres[t] = region[row, column]
            self.charges[t] = region[row + 1, column]
        _keep_sums(self)

    def leave_in(self, region: Floats) -> None:
        """Keep the multipliers for the node's children."""
        for t in range(len(self.least)):
            row, column = ROWS + 2 * (t // region.shape[1]), t % region.shape[1]
            region[row, column], region[row + 1, column] = self.centres[t], self.charges[t]


@helper
def _keep_sums(lagrangian: Lagrangian) -> None:
    units = lagrangian.units
    for turn in range(2 if lagrangian.seeks else 0):
        multipliers, total = lagrangian.multipliers if turn else lagrangian.centres, 0.0
        for t in range(len(units)):
            multipliers[t] += units[t]
            total += multipliers[t] / units[t]
        for t in range(len(units)):
            multipliers[t] *= _SEEKING / total


@inlined
def _margin(goal: Goal, offers: Offers, purchases: Purchases, purchase: int) -> float:
    number = unsigned(purchases.taken[unsigned(purchase)])
    return float(goal.margin(offers.prices[number], number // unsigned(OFFERS) - unsigned(1))) if number else 0.0


def rows_for(targets: int, products: int) -> int:
    """The rows that `leave_in` needs, with a node still a whole number of vectors."""
    return WIDTH * math.ceil(2 * math.ceil(targets / products) / WIDTH)


def new_lagrangian(goal: Goal, targets: Targets, weighting: Weighting, seeks: bool) -> Lagrangian:
    count, products = targets.rates.shape
    least, multipliers, centres, charges, levels, units, sizes = np.zeros((7, count))
    (weights, payoffs), own = np.zeros((2, count, len(weighting.masses))), Goal(*np.zeros((2, GROUP, products)))
    return Lagrangian(
        goal,
        targets,
        weighting,
        seeks,
        least,
        multipliers,
        centres,
        charges,
        levels,
        units,
        sizes,
        weights,
        payoffs,
        own,
    )
