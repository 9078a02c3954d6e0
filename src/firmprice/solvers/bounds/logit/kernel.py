"""The steps of branch and bound on one box, under logit choice."""

import math
from typing import Any, NamedTuple

from firmprice.model import Goal, QuadraticTerms
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import helper, with_methods
from firmprice.numerics.simd import WIDTH, larger, load, smaller, store, total
from firmprice.solvers.bounds.logit.consumers import Consumers, Point, evaluate
from firmprice.solvers.bounds.logit.knots import Knots, between_knots, place_knots
from firmprice.solvers.bounds.logit.majorant import tabulate
from firmprice.solvers.bounds.logit.odds import Terms
from firmprice.solvers.bounds.logit.saddle import PartOfSet, Saddle, WholeSet, find_saddle, step
from firmprice.solvers.bounds.message_passing import Tables, clear, maximise, pick_bins
from firmprice.solvers.bounds.terms import least_penalty, score_terms
from firmprice.solvers.branch_and_bound import Bins, Stack, State, branch_on_box, cutoff, value_to_beat
from firmprice.solvers.branch_and_bound.propagation import Allowed, propagate, repair, round_to_nearest, rule_room

# Types respond to price in different ways, so their mean bends less than each does at its own best prices.
_CAUTION = 0.5
_MOST_STEPS, _MOST_FAILURES = 300, 8
_WORTHWHILE = 1e-13


@with_methods
class LogitKernel(NamedTuple):
    """A `TableKernel`. `limits` is the box of all allowed prices. From `point` on, the fields are scratch."""

    consumers: Consumers
    goal: Goal
    allowed: Allowed
    penalty: QuadraticTerms
    ambiguity: WholeSet | PartOfSet
    leads: bool
    limits: Floats
    work_per_node: float
    work_per_point: float
    point: Point
    saddle: Saddle
    knots: Knots
    terms: Terms
    tables: Tables
    bins: Bins
    picked: Integers
    box: Floats
    steps: Floats
    scores: Floats
    prices: Floats

    @property
    def entry_bounds(self) -> Floats:
        return self.knots.bounds

    def resume(self, stack: Stack, state: State) -> None:
        self.ambiguity.restart()

    def bound(self, stack: Stack, top: int, state: State) -> float:
        coarse = self.bound_coarsely(stack, top, state, cutoff(state))
        if coarse <= cutoff(state) or coarse == math.inf:
            return coarse
        clear(self.tables)
        offset = self.tabulate(stack, top, state)
        return smaller(coarse, maximise(self.tables, offset, cutoff(state), self.knots.bounds))

    def bound_coarsely(self, stack: Stack, top: int, state: State, enough: float) -> float:
        """No type pays more than the highest margin."""
        low, high, highest = stack.regions[top, 0], stack.regions[top, 1], 0.0
        state.budget -= self.work_per_node
        if not propagate(self.allowed, low, high):
            return -math.inf
        for j in range(len(low)):
            self.point.prices[j], highest = (low[j] + high[j]) / 2, larger(highest, self.goal.margin(high[j], j))
        if _value(self, state) == math.inf:
            return math.inf
        # A target's own saddle point says nothing of where the best prices are, so it keeps the centre's weights.
        if self.leads:
            box = stack.regions[top]
            find_saddle(self.saddle, self.ambiguity, self.penalty, self.allowed, self.point, box, _CAUTION)
        return highest - least_penalty(self.penalty, low, high)

    def tabulate(self, stack: Stack, top: int, state: State) -> float:
        allowed, knots, tables, point, saddle = self.allowed, self.knots, self.tables, self.point, self.saddle
        low, high = stack.regions[top, 0], stack.regions[top, 1]
        place_knots(knots, allowed, self.consumers.kinks, low, high, self.bins)
        offset = tabulate(self.consumers, self.goal, knots, point, saddle.weights, self.terms, tables)
        for j in range(len(low)):
            away = load(knots.at, j) - self.penalty.reference[j]
            store(tables.singles, j, load(tables.singles, j) - away * away * self.penalty.weight)
            offset += self.penalty.weight * smaller(knots.spacings[j], high[j] - low[j]) ** 2 / 4
        for r in range(len(allowed.rows)):
            rule, multiplier = allowed.rows[r], saddle.multipliers[r]
            offset += multiplier * (allowed.limits[r] + 2 * rule_room(rule, allowed.limits[r], low, high)[1])
            for j in range(len(low)):
                store(tables.singles, j, load(tables.singles, j) - load(knots.at, j) * (multiplier * rule[j]))
        return offset

    def propose(self, stack: Stack, top: int, state: State) -> float:
        pick_bins(self.tables, self.picked)
        value = self.try_picked(stack, top, state, False)
        return _ascend(self, value, state) if value_to_beat(state) < value < math.inf else value

    def try_picked(self, stack: Stack, top: int, state: State, wins_ties: bool) -> float:
        for j in range(len(self.prices)):
            self.prices[j] = self.point.prices[j] = self.knots.at[j, self.picked[j]]
        value = _try(self, stack.regions[top], state)
        for j in range(len(self.prices)):
            self.prices[j] = self.point.prices[j]
        return value

    def count_outcomes(self, low: Floats, high: Floats) -> int:
        moving = 0
        for j in range(len(low)):
            moving += low[j] < high[j]
        return int(moving == 0)

    def mean_payoff(
        self, lister: Any, outcome: int, prices: Floats, stack: Stack, top: int, state: State, enough: float
    ) -> float:
        for j in range(len(prices)):
            self.point.prices[j] = prices[j]
        return _value(self, state) + least_penalty(self.penalty, prices, prices)

    def branch(self, stack: Stack, top: int, state: State) -> int:
        self.ready_to_branch(stack, top, state)
        return branch_on_box(stack.regions, stack.bounds, top, self.bins, self.scores, state)

    def ready_to_branch(self, stack: Stack, top: int, state: State) -> None:
        low, high, bound = stack.regions[top, 0], stack.regions[top, 1], stack.bounds[top]
        slack = smaller(bound - cutoff(state), abs(bound))
        score_terms(self.penalty, self.allowed, self.prices, low, high, slack, self.scores)
        for j in range(len(low)):
            self.scores[j] += total(load(self.terms.scores, j)) + self.penalty.weight * (high[j] - low[j]) ** 2 / WIDTH
        between_knots(self.knots, self.allowed, self.bins)


@helper
def _value(kernel: LogitKernel, state: State) -> float:
    """The objective at the kernel's point, leaving the worst-case weights in its saddle."""
    point = kernel.point
    state.budget -= kernel.work_per_point
    evaluate(kernel.consumers, kernel.goal, point)
    mean = kernel.ambiguity.least_mean(point.payoffs, kernel.saddle.weights)
    return mean - least_penalty(kernel.penalty, point.prices, point.prices)


@helper
def _try(kernel: LogitKernel, box: Floats, state: State) -> float:
    """Move the kernel's point to allowed prices nearby in a box, and value them. Minus infinity if it finds none."""
    prices, low, high = kernel.point.prices, kernel.box[0], kernel.box[1]
    for j in range(len(prices)):
        low[j], high[j] = box[0, j], box[1, j]
        prices[j] = round_to_nearest(kernel.allowed, j, smaller(larger(prices[j], low[j]), high[j]))
    is_allowed = not len(kernel.allowed.rows) or repair(kernel.allowed, prices, low, high)
    return _value(kernel, state) if is_allowed else -math.inf


@helper
def _ascend(kernel: LogitKernel, value: float, state: State) -> float:
    """Improve a new incumbent by the model's steps, shorter after each failure. It may leave its node."""
    point, saddle, prices, caution, failures = kernel.point, kernel.saddle, kernel.prices, 1.0, 0
    for _ in range(_MOST_STEPS):
        if not failures:
            find_saddle(saddle, kernel.ambiguity, kernel.penalty, kernel.allowed, point, kernel.limits, caution)
        has_moved = False
        for j in range(len(prices)):
            kernel.steps[j] = kernel.steps[j] / 3 if failures else step(saddle, j, 0.0)
            point.prices[j] = prices[j] + kernel.steps[j]
        trial = _try(kernel, kernel.limits, state)
        for j in range(len(prices)):
            has_moved = has_moved or point.prices[j] != prices[j]
        is_better = value < trial < math.inf
        failures, caution = (0, caution / 1.3) if is_better else (failures + 1, caution * 3)
        if is_better:
            is_settled, value = trial - value <= _WORTHWHILE * abs(trial), trial
            for j in range(len(prices)):
                prices[j] = point.prices[j]
            if is_settled:
                break
        if not has_moved or failures > _MOST_FAILURES:
            break
    return value
