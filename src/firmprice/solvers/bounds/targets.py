"""Rules on shares, units and profit, for any bound that writes a goal's mean payoff into tables over prices.

A target asks that another goal pay at least some level. So a second copy of the bound's kernel tabulates that goal, and
each target is one more multiplier on the sum of tables.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from firmprice.model import Goal, Market, QuadraticTerms
from firmprice.model.targets import TARGET_TOLERANCE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import WIDTH, larger, smaller
from firmprice.solvers.bounds.lagrangian import Layers, minimise, score_targets, stash
from firmprice.solvers.bounds.message_passing import Tables, clear
from firmprice.solvers.bounds.terms import least_penalty
from firmprice.solvers.branch_and_bound import Bins, Stack, State, branch_on_box, cutoff, value_to_beat

# In tolerances of a target. A bound allows just over one and a candidate just under, so that rounding decides nothing.
FOR_BOUNDS, FOR_CANDIDATES = 1.01, 0.99


class Targets(NamedTuple):
    """Target t is met if the goal in row t of `rates` and `costs` pays at least `least[t]` per consumer."""

    rates: Floats
    costs: Floats
    least: Floats


def pack_targets(market: Market) -> Targets:
    goals = [target.goal(market.profit) for target in market.targets]
    rates, costs = np.array([goal.rates for goal in goals]), np.array([goal.costs for goal in goals])
    return Targets(rates, costs, np.array([target.least for target in market.targets], float))


@helper
def goal_of(targets: Targets, t: int) -> Goal:
    return Goal(targets.rates[t], targets.costs[t])


@helper
def size_on(goal: Goal, low: Floats, high: Floats) -> float:
    """The greatest of `Goal.magnitudes` on a box."""
    size = 1e-100
    for j in range(len(low)):
        size = larger(size, larger(-low[j], high[j]) * goal.rates[j] + abs(goal.costs[j]))
    return size


@helper
def least_that_holds(targets: Targets, t: int, low: Floats, high: Floats, tolerances: float) -> float:
    return float(targets.least[t] - tolerances * TARGET_TOLERANCE * size_on(goal_of(targets, t), low, high))


class TableKernel(Protocol):
    """What a kernel provides to take targets. An outcome is one way in which the types could choose on a box."""

    goal: Goal
    penalty: QuadraticTerms
    tables: Tables
    bins: Bins
    picked: Integers
    scores: Floats
    prices: Floats

    def resume(self, stack: Stack, state: State) -> None: ...

    def bound_coarsely(self, stack: Stack, top: int, state: State, enough: float) -> float:
        """Shrink the node, fix its weights and give a first bound, which need not be tight once it is `enough`."""

    def tabulate(self, stack: Stack, top: int, state: State) -> float:
        """Add a bound on the node to `tables`, and return its constant."""

    def try_picked(self, stack: Stack, top: int, state: State, wins_ties: bool) -> float:
        """As `Kernel.propose`, from the entries of the tables that are `picked`."""

    def count_outcomes(self, low: Floats, high: Floats) -> int:
        """List the outcomes on a box in the node. A single point has one, and 0 means that there are too many."""

    def mean_payoff(
        self, lister: Any, outcome: int, prices: Floats, stack: Stack, top: int, state: State, enough: float
    ) -> float:
        """The worst case of its own goal, in an outcome that `lister` listed; or any figure up to `enough`."""

    def ready_to_branch(self, stack: Stack, top: int, state: State) -> None:
        """Fill in `bins` and `scores`."""


@with_methods
class TargetedKernel(NamedTuple):
    """`surplus` shares the `objective`'s tables, has no penalty or rules, and takes on each target's goal in turn.

    `entry_bounds` is where the objective expects a bound for each entry of a price's table. Those are bins of prices
    if `has_bins`, and otherwise knots.
    """

    objective: TableKernel
    surplus: TableKernel
    targets: Targets
    layers: Layers
    entry_bounds: Floats
    has_bins: bool
    prices: Floats

    def resume(self, stack: Stack, state: State) -> None:
        self.objective.resume(stack, state)
        self.surplus.resume(stack, state)

    def bound(self, stack: Stack, top: int, state: State) -> float:
        objective, surplus, tables, limit = self.objective, self.surplus, self.objective.tables, cutoff(state)
        low, high = stack.regions[top, 0], stack.regions[top, 1]
        first = objective.bound_coarsely(stack, top, state, limit)
        if limit < first < math.inf:
            first = smaller(first, _best_outcome(self, low, high, FOR_BOUNDS, stack, top, state))
        if not limit < first < math.inf:
            return first
        clear(tables)
        stash(self.layers, 0, tables, objective.tabulate(stack, top, state), 1.0)
        for t in range(len(self.targets.least)):
            least = _aim_at(self, t, low, high, FOR_BOUNDS)
            most = surplus.bound_coarsely(stack, top, state, least)
            if not least <= most < math.inf:
                return -math.inf if most < least else math.inf
            scale = size_on(objective.goal, low, high) / size_on(surplus.goal, low, high)
            stash(self.layers, t + 1, tables, surplus.tabulate(stack, top, state) - least, scale)
        state.budget -= 100 * (tables.pair_count[0] + len(low))
        floor = least_value(objective.goal, objective.penalty, low, high)
        return smaller(first, minimise(self.layers, tables, limit, floor, self.entry_bounds, self.has_bins))

    def propose(self, stack: Stack, top: int, state: State) -> float:
        for j in range(len(self.prices)):
            self.objective.picked[j] = self.layers.picked[j]
        # Winning a tie within a bin may be just what breaks a target.
        for attempt in range(2 if self.has_bins else 1):
            if self.objective.try_picked(stack, top, state, attempt == 0) <= value_to_beat(state):
                break
            value = _best_outcome(self, self.prices, self.prices, FOR_CANDIDATES, stack, top, state)
            if value > -math.inf:
                return value
        return -math.inf

    def branch(self, stack: Stack, top: int, state: State) -> int:
        objective, scores, highest = self.objective, self.objective.scores, 0.0
        objective.ready_to_branch(stack, top, state)
        score_targets(self.layers, objective.tables, 1 / WIDTH if self.has_bins else 1.0, scores)
        for j in range(len(self.prices)):
            highest = larger(highest, scores[j])
        # A price that the tables leave out can still decide a target.
        for j in range(len(self.prices)):
            scores[j] += 1e-4 * highest
        return branch_on_box(stack.regions, stack.bounds, top, objective.bins, scores, state)


@helper
def _aim_at(kernel: TargetedKernel, t: int, low: Floats, high: Floats, tolerances: float) -> float:
    """Give the surplus kernel the goal of target t, and return the level that it must reach."""
    goal, targets = kernel.surplus.goal, kernel.targets
    for j in range(len(low)):
        goal.rates[j], goal.costs[j] = targets.rates[t, j], targets.costs[t, j]
    return least_that_holds(targets, t, low, high, tolerances)


@helper
def _best_outcome(
    kernel: TargetedKernel, low: Floats, high: Floats, tolerances: float, stack: Stack, top: int, state: State
) -> float:
    """A bound on a box from the outcomes that meet every target, exact on a single point. Infinity if too many.

    Multipliers let part of a type buy. At a tie that would keep a bound too high, however small the box.
    """
    objective, count = kernel.objective, kernel.objective.count_outcomes(low, high)
    best, forfeit = -math.inf if count else math.inf, least_penalty(objective.penalty, low, high)
    for outcome in range(count):
        value = objective.mean_payoff(objective, outcome, high, stack, top, state, best)
        for t in range(len(kernel.targets.least)):
            least = _aim_at(kernel, t, low, high, tolerances)
            if value > best and kernel.surplus.mean_payoff(objective, outcome, high, stack, top, state, least) < least:
                value = -math.inf
        best = larger(best, value)
    return best - forfeit


@helper
def least_value(goal: Goal, penalty: QuadraticTerms, low: Floats, high: Floats) -> float:
    """No prices in the box have so low a value. So a bound below it shows that none meet the targets."""
    least = forfeit = 0.0
    for j in range(len(low)):
        distance = larger(high[j] - penalty.reference[j], penalty.reference[j] - low[j])
        least, forfeit = smaller(least, goal.margin(low[j], j)), forfeit + penalty.weight * distance * distance
    return least - 1.01 * forfeit - 0.01 * size_on(goal, low, high)
