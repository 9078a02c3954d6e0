"""The search tree: best bound first, and depth first once the queue is full."""

import heapq
import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.control import Run
from firmprice.solvers.general.bounds import Survey, has_known_extremes
from firmprice.solvers.general.polish import consider, polish, sweep
from firmprice.solvers.polyhedral.allowed import AllowedPrices
from firmprice.solvers.polyhedral.cell import Cell, obstacle, piece_ends
from firmprice.solvers.polyhedral.optimum import settle
from firmprice.solvers.polyhedral.partition import cells_in
from firmprice.solvers.start import offer_start

MOST_QUEUED = 100_000
_NODES_BETWEEN_POLISHES = 50
# A side shorter than this share of its price is not split again.
_SHORTEST = 1e-13
# The worst case ignores some types, which still decide where the optimum is.
_EVEN_SHARE = 0.05
_MOST_ELONGATION = 4


class _Node(NamedTuple):
    negated_bound: float
    order: int
    lower: Floats
    upper: Floats
    # Splits so far, per product that still matters.
    depth: float
    undecided: int
    product: int | None


def optimise(run: Run) -> None:
    offer_start(run)
    _Tree(run).search()


def finish(run: Run) -> None:
    """Search bounds that another search has already narrowed, where solving cells at once is likely to pay."""
    _Tree(run).search(depth=10)


class _Tree:
    def __init__(self, run: Run) -> None:
        self._run, self._problem = run, run.problem
        price_set = run.problem.market.price_set
        self._allowed = AllowedPrices(price_set)
        self._has_cells = obstacle(replace(run.problem, profit_utility=None)) is None and not price_set.is_discrete
        self._queue: list[_Node] = []
        self._stack: list[_Node] = []
        self._order = count(0, -1)
        self._closed = -np.inf
        self._weights: Floats | None = None
        self._polished = -np.inf

    def search(self, depth: float = 0) -> None:
        run, market = self._run, self._problem.market
        self._add(market.lower, market.upper, np.inf, depth)
        self._prove()
        sweep(run)
        for nodes in count():
            run.stats["nodes"] = nodes
            if not (self._queue or self._stack) or run.should_stop() or self._open_bound() <= run.cutoff:
                break
            node = self._stack.pop() if self._stack else heapq.heappop(self._queue)
            if nodes % _NODES_BETWEEN_POLISHES == 0:
                self._polish(node if nodes % (4 * _NODES_BETWEEN_POLISHES) == 0 else None)
                self._prove(-node.negated_bound)
            self._expand(node)
        self._polish(None)
        self._prove()

    def _open_bound(self) -> float:
        return max((-node.negated_bound for node in (*self._queue[:1], *self._stack)), default=-np.inf)

    def _prove(self, in_hand: float = -np.inf) -> None:
        if self._run.best and has_known_extremes(self._problem):
            self._run.prove(max(self._closed, self._open_bound(), self._run.value, in_hand))

    def _polish(self, node: _Node | None) -> None:
        """Corners seldom meet an equality, so under rules a node's centre is also moved onto them."""
        run, price_set = self._run, self._problem.market.price_set
        if node and len(self._allowed.rows):
            polish(run, self._allowed, (node.lower + node.upper) / 2)
        if run.best and run.value > self._polished and not price_set.is_discrete:
            polish(run, self._allowed, run.best.prices)
            self._polished = run.value

    def _expand(self, node: _Node) -> None:
        run, bound, lower, upper = self._run, -node.negated_bound, node.lower, node.upper
        centre = (lower + upper) / 2
        if bound > run.cutoff:
            consider(run, np.where(np.arange(len(lower)) == node.product, centre, upper if node.order % 2 else centre))
        is_solved, utility = False, self._problem.profit_utility
        if bound > run.cutoff and self._has_few_cells(node):
            cells = cells_in(run, Cell.pieces(self._problem.market, self._allowed, lower, upper))
            highest = max((settle(run, cell, run.cutoff).bound for cell in cells), default=-np.inf)
            bound = bound if run.stopped_by else min(bound, highest)
            is_solved = highest < np.inf and (utility is None or utility.concave)
        if bound <= run.cutoff or is_solved:
            self._close(bound)
        elif node.product is None:
            self._close_point(node, bound)
        else:
            if (self._allowed.rows @ centre <= self._allowed.limits).all():
                self._allowed.cut_off(centre)
            j, grid = node.product, self._problem.market.price_set.grids[node.product]
            below, above = upper.copy(), lower.copy()
            below[j] = above[j] = centre[j]
            if grid:
                index = min(grid.index_below(centre[j]), grid.index_below(upper[j]) - 1)
                below[j], above[j] = grid.price(index), grid.price(index + 1)
            self._add(lower, below, bound, node.depth)
            self._add(above, upper, bound, node.depth)

    def _has_few_cells(self, node: _Node) -> bool:
        """Solving a box's cells ends the splitting that a ridge of ties or a smooth maximum would prolong."""
        if not self._has_cells:
            return False
        if node.depth >= 40 or node.product is None:
            return True
        if node.undecided > (0 if node.depth < 5 else len(node.lower) + 1 if node.depth < 10 else 4 * node.depth):
            return False
        pieces = math.prod(len(ends) - 1 for ends in piece_ends(self._problem.market, node.lower, node.upper))
        return pieces == 1 or (pieces <= 2 ** len(node.lower) and node.depth >= 10)

    def _close_point(self, node: _Node, bound: float) -> None:
        """No price that matters can be split, so either the value is the same all over the box, or the box is tiny."""
        price_set = self._problem.market.price_set
        self._run.offer(node.lower)
        earned = self._run.offer(node.upper)
        if price_set.is_discrete:
            self._close(earned.value if earned else -np.inf)
        else:
            polish(self._run, self._allowed, node.upper)
            self._close(bound)

    def _close(self, bound: float) -> None:
        self._closed = max(self._closed, bound)

    def _add(self, lower: Floats, upper: Floats, bound: float, depth: float) -> None:
        if (box := self._allowed.shrink(lower, upper)) is None:
            return
        run, survey = self._run, Survey(self._problem, *box)
        if run.best and self._weights is not None and self._problem.ambiguity:
            bound = min(
                bound, *(float(known @ survey.payoffs) for known in (self._weights, run.best.worst_case_weights))
            )
        if bound > run.cutoff and not (self._weights is not None and run.should_stop()):
            self._weights = self._problem.adversary.worst_case(survey.payoffs).weights
            bound = min(bound, survey.bound(self._weights))
        if bound <= run.cutoff or self._weights is None:
            self._close(bound)
            return
        stakes = self._stakes(survey, self._weights, *box)
        product = self._product_to_split(stakes, box[1] - box[0])
        depth += 1 / max(int(np.count_nonzero(stakes)), 1)
        node = _Node(-bound, next(self._order), *box, depth, int(survey.undecided.sum()), product)
        if self._stack or len(self._queue) >= MOST_QUEUED:
            self._stack.append(node)
        else:
            heapq.heappush(self._queue, node)

    def _product_to_split(self, stakes: Floats, width: Floats) -> int | None:
        """The highest stake among the longer sides. A tie along a short side would else keep that side's stake high."""
        if not stakes.any():
            return None
        market, width = self._problem.market, width * (stakes > 0)
        share = width / np.where(width > 0, market.upper - market.lower, 1)
        is_long = (width >= width.max() / _MOST_ELONGATION) | (share >= share.max() / _MOST_ELONGATION)
        return int((stakes * is_long).argmax())

    def _stakes(self, survey: Survey, weights: Floats, lower: Floats, upper: Floats) -> Floats:
        """Zero for a price that cannot be split, or that changes neither the objective nor what is allowed."""
        allowed, width = self._allowed, upper - lower
        stakes = survey.stakes((1 - _EVEN_SHARE) * weights + _EVEN_SHARE / len(weights))
        matters = survey.possible.any(axis=0) | (self._problem.penalty is not None)
        binding = np.maximum(allowed.rows * lower, allowed.rows * upper).sum(axis=1) > allowed.limits
        if binding.any():
            swings = np.abs(allowed.rows[binding]) * width
            stakes = stakes + stakes.sum() / 2 * (swings / (swings.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0)
            matters |= swings.any(axis=0)
        if allowed.price_set.convex:
            stakes, matters = stakes + stakes.sum() / 8 * width / (width.sum() or 1), np.ones_like(matters)
        gridded = np.array([grid is not None for grid in allowed.price_set.grids])
        shortest = _SHORTEST * np.maximum(np.abs(upper), 1e-6 * (allowed.price_set.upper - allowed.price_set.lower))
        return np.where(matters & (width > shortest * ~gridded), stakes + 1e-300, 0)
