"""The steps of branch and bound with the ranking bound, under rules on shares, units and profit."""

import math
from typing import NamedTuple

from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import larger, smaller
from firmprice.solvers.bounds.rankings.annealing import improve
from firmprice.solvers.bounds.rankings.branching import drop_unmet
from firmprice.solvers.bounds.rankings.dual import has_parent
from firmprice.solvers.bounds.rankings.kernel import RankingKernel, Tuning
from firmprice.solvers.bounds.rankings.lagrangian import Lagrangian
from firmprice.solvers.bounds.rankings.options import most_paid
from firmprice.solvers.bounds.rankings.trials import Trial, begin_trial
from firmprice.solvers.bounds.targets import FOR_BOUNDS, goal_of, least_that_holds, least_value, size_on
from firmprice.solvers.bounds.terms import least_penalty
from firmprice.solvers.branch_and_bound import Stack, State, cutoff

# The relaxation wins share by a small chance of a low price on each product. So splits lean towards those tails.
TUNING = Tuning(least_passes=3, patience=8, inherited=0.5, retained=1.0, step=8.0, lean=0.75)


@with_methods
class TargetedRankingKernel(NamedTuple):
    """The `plain` kernel keeps the node and the candidate on trial. `prices` is the best that met the targets."""

    plain: RankingKernel
    lagrangian: Lagrangian
    trial: Trial
    prices: Floats

    def resume(self, stack: Stack, state: State) -> None:
        self.plain.resume(stack, state)

    def bound(self, stack: Stack, top: int, state: State) -> float:
        plain, lagrangian, low, high = self.plain, self.lagrangian, stack.regions[top, 0], stack.regions[top, 1]
        bound = plain.open_node(stack, top, state)
        if bound <= cutoff(state):
            return bound
        if not _aim(plain, lagrangian, low, high):
            return -math.inf
        if _is_decided(plain, low, high):
            bound = smaller(bound, _decided_value(self, low, high))
        # A bound under the floor shows that no prices here meet the targets, even before there is an incumbent.
        floor = least_value(lagrangian.goal, plain.penalty, low, high)
        lagrangian.take_from(stack.regions[top])
        limit = larger(cutoff(state), floor)
        if bound > limit:
            bound = plain.ascend(lagrangian, bound, limit, stack, top, state)
            drop_unmet(plain.dual, plain.bins, floor)
        return bound if bound > floor else -math.inf

    def propose(self, stack: Stack, top: int, state: State) -> float:
        if not self.plain.round_prices(stack, top):
            return -math.inf
        is_new = not has_parent(stack.regions[top])
        return improve(self.plain, self.lagrangian, self.trial, is_new, state, self.prices)

    def branch(self, stack: Stack, top: int, state: State) -> int:
        self.lagrangian.leave_in(stack.regions[top])
        return self.plain.branch(stack, top, state)


@helper
def _aim(plain: RankingKernel, lagrangian: Lagrangian, low: Floats, high: Floats) -> bool:
    """Set each target's level and scale for the node. False if one is missed even when every type does its best."""
    masses, options, most = plain.weighting.masses, plain.options, plain.payoffs
    size = 1e-6 * size_on(lagrangian.goal, low, high)
    for i in range(len(masses)):
        size += masses[i] * abs(plain.most[i])
    for t in range(len(lagrangian.least)):
        goal, least = goal_of(lagrangian.targets, t), least_that_holds(lagrangian.targets, t, low, high, FOR_BOUNDS)
        reach = 1e-6 * size_on(goal, low, high)
        square, buyers = reach * reach, 1e-6
        for i in range(len(masses)):
            most[i], largest = most_paid(options, goal, i), 0.0
            for o in range(options.starts[i], options.starts[i + 1]):
                largest = larger(largest, abs(goal.margin(options.listed[o].dearest, options.listed[o].product)))
            reach, square = reach + masses[i] * largest, square + masses[i] * largest * largest
            buyers += masses[i] * (options.starts[i] < options.starts[i + 1])
            lagrangian.payoffs[t, i] = lagrangian.payoffs[t, i] if plain.work.offers.draws[0] else most[i] / 2
        if lagrangian.weighting.worst(most, plain.weights) < least:
            return False
        # A unit makes what a sale adds to the target as large as what it adds to the objective.
        lagrangian.least[t], lagrangian.sizes[t], lagrangian.units[t] = least, reach, size / buyers * reach / square
    return True


@helper
def _is_decided(plain: RankingKernel, low: Floats, high: Floats) -> bool:
    """Whether every product that some type might buy has just one price left."""
    is_decided = True
    for j in range(len(low)):
        is_decided &= low[j] == high[j] or plain.options.heads[j] < 0
    return is_decided


@helper
def _decided_value(kernel: TargetedRankingKernel, low: Floats, high: Floats) -> float:
    """Multipliers break a tie to suit the targets. Consumers do not, so a decided box is valued by their rule."""
    plain, lagrangian, trial = kernel.plain, kernel.lagrangian, kernel.trial
    for j in range(len(low)):
        plain.prices[j] = high[j]
    begin_trial(plain, lagrangian, trial)
    for t in range(len(lagrangian.least)):
        if lagrangian.weighting.worst(trial.payoffs[t], plain.weights) < lagrangian.least[t]:
            return -math.inf
    value = plain.weighting.worst(trial.payoffs[len(lagrangian.least)], plain.weights)
    return value - least_penalty(plain.penalty, low, high)
