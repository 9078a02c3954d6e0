"""The first-choice line-up bound, plugged into the driver. Its steps are in NumPy, around a compiled ascent."""

import math
import weakref
from typing import Any

import numpy as np

from firmprice.ambiguity.kernels.divergences import NOMINAL, divergence_of
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import prepare
from firmprice.solvers.bounds.lineups.ascent import Pace, ascend, new_work
from firmprice.solvers.bounds.lineups.branching import choose_split
from firmprice.solvers.bounds.lineups.groups import DROPPED, Groups, node_record
from firmprice.solvers.bounds.lineups.lines import Lines
from firmprice.solvers.bounds.lineups.offers import NOTHING, list_offers
from firmprice.solvers.bounds.rankings.weighting import Divergence
from firmprice.solvers.branch_and_bound import Relaxation, Stack, State, cutoff
from firmprice.solvers.branch_and_bound.depth_first import prune
from firmprice.solvers.run import Run

Line = tuple[int, ...]
# Fitted on seeded markets: the step of mirror ascent for a typical gain of 1 and 300 types, and the rest of a `Pace`.
_STEP_SIZE, _LEAST_PASSES, _LEAST_FIRST_PASSES, _PATIENCE, _INHERITED, _RETAINED = 85, 4, 16, 10.0, 0.2, 0.98
# A line within this share of the incumbent may beat it once its prices are exact.
_NEAR = 0.005
_PYTHON_WORK = 50_000


class LineUpRelaxation(Relaxation):
    """It prices no line-up itself. It lists in `leaves` those that it cannot rule out, each with its bound, and in
    `hints` those that look good. Whoever runs the tree takes them from there, and adds to `solved`.
    """

    is_compiled, is_threaded, is_proof = False, True, False

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        problem, market, lineup = run.problem, run.problem.market, run.problem.market.lineup
        assert lineup
        self._kind = divergence_of(problem.ambiguity, problem.adversary, market.weights)
        # Each batch of types should be a fair sample, however the table is sorted.
        self.types = np.random.default_rng(0).permutation(np.flatnonzero(market.weights + (self._kind is None)))
        self.at_most, free = lineup.at_most, lineup.free
        places = lineup.at_most - int(lineup.kept.sum())
        # Where most candidates fit in the line, each has a place of its own, which it may leave empty.
        is_pooled = 3 * places <= 2 * len(free)
        self.offers, self.prices = list_offers(problem, self.types, 1 if is_pooled else len(free))
        self.base, products = float(problem.gains(np.zeros(1))[0]), self.offers.products
        gains = problem.gains(problem.goal.margin(self.prices, products[: len(self.prices)])) - self.base
        self.lines = Lines(self.offers, np.pad(gains, (0, len(products) - len(gains))), lineup)
        groups = np.where(lineup.kept, lineup.kept.cumsum() - 1, DROPPED)
        groups[free] = lineup.kept.sum() + (0 if is_pooled else np.arange(len(free)))
        counts = [1] * int(lineup.kept.sum()) + ([places] if is_pooled else [1] * len(free))
        self.places = sum(counts)
        self.record = node_record(len(products), self.places)
        self._root = np.zeros(1, self.record)
        self._root["group"] = np.append(groups[products[: len(gains)]], groups[free[: len(products) - len(gains)]])
        self._root["counts"][0, : len(counts)] = counts
        self.leaves, self.hints, self.solved = list[tuple[Line, float]](), list[tuple[Line, float]](), set[Line]()

    @property
    def work_per_pass(self) -> float:
        return _PYTHON_WORK + 1000 * len(self.types)

    @property
    def weights(self) -> Floats:
        """Some weights in the ambiguity set: the incumbent's worst case."""
        problem, best = self.run.problem, self.run.best
        if best and best.offered:
            return best.worst_case_weights[self.types]
        return problem.adversary.worst_case(problem.market.weights).weights[self.types]

    def refresh(self) -> None:
        """Follow a new incumbent, while no kernel runs."""
        masses = self.run.problem.market.weights[self.types]
        self.divergence = Divergence(*self._kind, masses) if self._kind else Divergence(NOMINAL, 0.0, self.weights)
        self.step_size = _STEP_SIZE * (len(self.types) / 300) ** 0.2 / self._typical_gain()

    def _typical_gain(self) -> float:
        """What the incumbent's buyers pay, weighted by that. Without any, what the middle offer does."""
        problem, best = self.run.problem, self.run.best
        if best:
            paid = np.maximum(best.payoffs + problem.overhead(best.is_offered) - self.base, 0)
            if total := problem.market.weights @ paid:
                return float(problem.market.weights @ paid**2 / total)
        return float(np.median(self.offers.gains) or self.offers.gains.max() or 1)

    def line_of(self, offers: Integers) -> Line:
        return tuple(sorted({*self.offers.products[offers].tolist()} - {NOTHING}))

    def regions(self, low: Floats, high: Floats) -> Floats:
        return self._root.view(float)[None]

    def new_kernel(self) -> "_Kernel":
        return _Kernel(self)

    def prepare(self) -> None:
        self.refresh()
        pool, pace = Groups(self._root[0], self.offers).pool(), Pace(0.0, 0.0, 0, 0.0, 0.0, 0.0)
        arguments = self.offers, pool, self.divergence, pace, self.new_kernel().work, self.stop
        prepare(ascend, arguments, self.run.compiling)


class _Kernel:
    prices = np.empty(0)

    def __init__(self, relaxation: LineUpRelaxation) -> None:
        # The relaxation keeps its idle kernels, and a circle would keep their large tables until a collection.
        self._relaxation: LineUpRelaxation = weakref.proxy(relaxation)
        self._offers = relaxation.offers
        self.work = new_work(relaxation.offers, relaxation.places)

    def resume(self, stack: Stack, state: State) -> None:
        self._is_warm = False

    def _node(self, stack: Stack, top: int) -> Any:
        return stack.regions[top].view(self._relaxation.record)[0]

    def bound(self, stack: Stack, top: int, state: State) -> float:
        shared, node, limit = self._relaxation, self._node(stack, top), cutoff(state) - self._relaxation.base
        state.budget -= _PYTHON_WORK + len(self._offers.products)
        groups = self._groups = Groups(node, self._offers)
        prune(state, groups.drop_beaten(limit) + shared.base)
        if not groups.propagate(shared.at_most):
            return -math.inf
        if (line := groups.line()) in shared.solved:
            return -math.inf
        pool = groups.pool()
        if not self._is_warm:
            self.work.payoffs[:], self._is_warm = shared.lines.payoffs(groups.likeliest(node["table"]))[0], True
        least = _LEAST_PASSES if node["dual"][1] else _LEAST_FIRST_PASSES
        pace = Pace(float(limit), shared.step_size, least, _PATIENCE, _INHERITED, _RETAINED)
        bound = ascend(self._offers, pool, shared.divergence, pace, self.work, shared.stop) + shared.base
        state.budget -= self.work.spent[0]
        groups.keep_dual(pool)
        self._masses = np.bincount(pool.listed, pool.masses, len(self._offers.products)).astype(float)
        if line is not None and bound > cutoff(state):
            shared.leaves.append((line, min(bound, stack.bounds[top])))
            return -math.inf
        return bound

    def propose(self, stack: Stack, top: int, state: State) -> float:
        shared = self._relaxation
        offers = self._groups.likeliest(self._masses)
        value = shared.lines.value(offers, self.work.weights) + shared.base
        if value > state.incumbent - _NEAR * abs(state.incumbent):
            shared.hints.append((shared.line_of(offers), value))
        return -math.inf

    def branch(self, stack: Stack, top: int, state: State) -> int:
        shared, groups = self._relaxation, self._groups
        prune(state, groups.drop_beaten(cutoff(state) - shared.base) + shared.base)
        if not groups.propagate(shared.at_most):
            stack.bounds[top] = -math.inf
            return 0
        if groups.line() is not None:
            return 1
        g, moved = choose_split(self._offers, groups, self._masses, self.work.weights)
        children = groups.children(g, moved)
        if top + len(children) >= len(stack.bounds):
            state.is_full = True
            return 1
        bounds = np.minimum(stack.bounds[top], [bound + shared.base for _, bound in children])
        for place, k in enumerate(np.argsort(bounds, kind="stable"), top):
            stack.regions[place], stack.bounds[place] = children[k][0].view(float), bounds[k]
        return len(children)
