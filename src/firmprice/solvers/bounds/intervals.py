"""Boxes by interval arithmetic (Moore, 1966) in NumPy, for models that kernels cannot hold.

A box with few cells of constant choices is solved exactly.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from firmprice.model import CONVEX, Feature, Polyhedron
from firmprice.numerics.arrays import Floats
from firmprice.solvers.bounds.payoffs import SUPPORTS, PayoffBounds
from firmprice.solvers.bounds.targets import FOR_BOUNDS, goal_of, least_that_holds, pack_targets, size_on
from firmprice.solvers.branch_and_bound import Bins, Relaxation, Stack, State, branch_on_box, cutoff
from firmprice.solvers.cells import Cell, cells_in, piece_ends, solve_cell
from firmprice.solvers.heuristics.polish import Polisher, consider, polish
from firmprice.solvers.run import Run

_NODES_BETWEEN_POLISHES = 100
# A side shorter than this share of its price is not split again.
_SHORTEST = 1e-13
# The worst case ignores some types, which still decide where the optimum is.
_EVEN_SHARE = 0.05
_MOST_ELONGATION = 4


class IntervalRelaxation(Relaxation):
    """It is its own kernel, and offers candidates straight to the run.

    Each price counts as halved at least `least_depth` times. The deeper a box, the sooner its cells are solved.
    """

    supports = SUPPORTS | {Feature.ARBITRARY_UTILITY}
    is_compiled, work_per_pass = False, 100_000

    def __init__(self, run: Run, least_depth: float = 0) -> None:
        super().__init__(run)
        self._problem, self._least_depth, self.is_proof = run.problem, least_depth, run.problem.features <= SUPPORTS
        self._price_set = price_set = run.problem.market.price_set
        self._allowed = Polyhedron(price_set)
        self._is_convex = run.problem.features - {Feature.TARGETS} <= CONVEX
        features = run.problem.features - {Feature.INCREASING_PROFIT_UTILITY, Feature.TARGETS}
        self._has_cells = features <= CONVEX and not price_set.is_discrete
        self._targets, plain = pack_targets(run.problem.market), replace(run.problem, penalty=None, profit_utility=None)
        self._surpluses = [replace(plain, goal=goal_of(self._targets, t)) for t in range(len(self._targets.least))]
        self._weights: Floats | None = None
        self._scores, self._nodes, self.polisher = np.empty(0), 0, Polisher(run, self._allowed)
        self.prices = price_set.lower

    def new_kernel(self) -> Self:
        return self

    def resume(self, stack: Stack, state: State) -> None:
        state.incumbent = max(state.incumbent, self.run.value)

    def bound(self, stack: Stack, top: int, state: State) -> float:
        run, problem = self.run, self._problem
        state.budget -= self.work_per_pass
        self.stop[0] = run.should_stop()
        if (box := self._allowed.shrink(*stack.regions[top])) is None:
            return -math.inf
        stack.regions[top], bounds, bound = box, PayoffBounds(problem, *box), stack.bounds[top]
        if run.best and self._weights is not None and problem.ambiguity:
            bound = min(bound, self._weights @ bounds.payoffs, run.best.worst_case_weights @ bounds.payoffs)
        if self._weights is None or (bound > cutoff(state) and not run.stopped_by):
            self._weights = problem.adversary.worst_case(bounds.payoffs).weights
            bound = min(bound, bounds.bound(self._weights))
        if bound <= cutoff(state):
            return bound
        if (scores := self._score_targets(*box)) is None:
            return -math.inf
        self._scores = self._branching_scores(bounds, self._weights, scores, *box)
        if self._has_few_cells(int(bounds.undecided.sum()), *box):
            cells = cells_in(run, Cell.pieces(problem, self._allowed, *box))
            highest = max((solve_cell(run, cell, run.cutoff).bound for cell in cells), default=-math.inf)
            bound = bound if run.stopped_by else min(bound, highest)
            if highest < math.inf and self._is_convex and not run.stopped_by:
                self._scores[:] = 0
                return bound
        return bound if self._scores.any() else min(bound, self._bound_of_point(*box))

    def propose(self, stack: Stack, top: int, state: State) -> float:
        run, (lower, upper) = self.run, stack.regions[top]
        centre, self._nodes = (lower + upper) / 2, self._nodes + 1
        consider(run, np.where(self._scores.max() * (self._nodes % 2) > self._scores, upper, centre))
        # Corners seldom meet an equality, so under rules a box's centre is also moved onto them.
        if self._nodes % (4 * _NODES_BETWEEN_POLISHES) == 1 and len(self._allowed.rows):
            polish(run, self._allowed, centre)
        if self._nodes % _NODES_BETWEEN_POLISHES == 1:
            self.polisher.polish_incumbent()
        self.prices = run.best.prices if run.best else centre
        return run.value

    def branch(self, stack: Stack, top: int, state: State) -> int:
        if not self._scores.any():
            return 0
        lower, upper = stack.regions[top]
        below, above = (lower + upper) / 2, (lower + upper) / 2
        if (self._allowed.rows @ below <= self._allowed.limits).all():
            self._allowed.cut_off(below)
        for j, grid in enumerate(self._price_set.grids):
            if grid and lower[j] < upper[j]:
                index = min(grid.index_below(below[j]), grid.index_below(upper[j]) - 1)
                below[j], above[j] = grid.price(index), grid.price(index + 1)
        halves = np.array([[lower, above], [below, upper], np.full((2, len(lower)), stack.bounds[top])])
        return branch_on_box(stack.regions, stack.bounds, top, Bins(*halves.transpose(0, 2, 1)), self._scores, state)

    def _score_targets(self, lower: Floats, upper: Floats) -> Floats | None:
        """Their part of the branching scores, in the objective's units. None if one is out of reach on the box."""
        scores, adversary = np.zeros(len(lower)), self._problem.target_adversary
        for t, problem in enumerate(self._surpluses):
            bounds, least = (
                PayoffBounds(problem, lower, upper),
                least_that_holds(self._targets, t, lower, upper, FOR_BOUNDS),
            )
            if adversary.worst_case(bounds.payoffs).value < least:
                return None
            scale = size_on(self._problem.goal, lower, upper) / size_on(problem.goal, lower, upper)
            scores += scale * bounds.scores(problem.market.weights)
        return scores

    def _has_few_cells(self, undecided: int, lower: Floats, upper: Floats) -> bool:
        """Solving a box's cells ends the splitting that a ridge of ties or a smooth maximum would prolong."""
        if not (self._has_cells and self._scores.any()):
            return self._has_cells
        market, matters = self._problem.market, self._scores > 0
        halvings = np.log2((market.upper - market.lower)[matters] / (upper - lower)[matters])
        if (depth := max(halvings.mean(), self._least_depth)) >= 40:
            return True
        if undecided > (0 if depth < 5 else len(lower) + 1 if depth < 10 else 4 * depth):
            return False
        pieces = math.prod(len(ends) - 1 for ends in piece_ends(market, lower, upper))
        return pieces == 1 or (pieces <= 2 ** len(lower) and depth >= 10)

    def _bound_of_point(self, lower: Floats, upper: Floats) -> float:
        """No price that matters can be split, so either the value is the same all over the box, or the box is tiny."""
        self.run.offer(lower.copy())
        earned = self.run.offer(upper.copy())
        if self._price_set.is_discrete:
            return earned.value if earned else -math.inf
        polish(self.run, self._allowed, upper)
        return math.inf

    def _branching_scores(
        self, bounds: PayoffBounds, weights: Floats, others: Floats, lower: Floats, upper: Floats
    ) -> Floats:
        """Zero for a price that cannot be split, or that changes neither the objective nor what is allowed."""
        allowed, width, span = self._allowed, upper - lower, self._price_set.upper - self._price_set.lower
        scores = others + bounds.scores((1 - _EVEN_SHARE) * weights + _EVEN_SHARE / len(weights))
        matters = bounds.possible.any(axis=0) | (self._problem.penalty is not None)
        binding = np.maximum(allowed.rows * lower, allowed.rows * upper).sum(axis=1) > allowed.limits
        if binding.any():
            swings = np.abs(allowed.rows[binding]) * width
            scores = scores + scores.sum() / 2 * (swings / (swings.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0)
            matters |= swings.any(axis=0)
        if self._price_set.convex:
            scores, matters = scores + scores.sum() / 8 * width / (width.sum() or 1), np.ones_like(matters)
        matters &= width > _SHORTEST * np.maximum(np.abs(upper), 1e-6 * span) * ~self._price_set.has_grid
        # Only the longer sides keep their scores. A tie along a short side would else keep that side's score high.
        width, share = width * matters, width * matters / np.where(matters, span, 1)
        is_long = (width >= width.max() / _MOST_ELONGATION) | (share >= share.max() / _MOST_ELONGATION)
        return matters * (scores * is_long + 1e-50)
