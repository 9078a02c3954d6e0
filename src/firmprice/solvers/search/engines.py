"""The two kinds of region that the search can split, behind one interface."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from firmprice.ambiguity.base import Ball, Nominal
from firmprice.evaluation import Evaluation, Problem
from firmprice.model.checks import Floats
from firmprice.model.price_set import PriceSet
from firmprice.model.utility import LinearUtility
from firmprice.solvers.control import Run
from firmprice.solvers.search.kernels import boxes, zones
from firmprice.solvers.search.kernels.allowed import pack_allowed
from firmprice.solvers.search.kernels.compiler import prepare
from firmprice.solvers.search.kernels.consumers import new_torn, pack_consumers, take_consumers
from firmprice.solvers.search.kernels.divergences import DIVERGENCES, NOMINAL, TOTAL_VARIATION
from firmprice.solvers.search.kernels.lanes import LANES
from firmprice.solvers.search.kernels.penalty import Penalty
from firmprice.solvers.search.kernels.relaxation import new_relaxation
from firmprice.solvers.search.kernels.simplex import new_simplex
from firmprice.solvers.search.kernels.tables import new_tables
from firmprice.solvers.search.kernels.weighing import new_groups
from firmprice.solvers.search.knowledge import Knowledge, Support, knowledge_of
from firmprice.solvers.search.penalty_terms import quadratic_terms
from firmprice.solvers.search.quick_moments import QuickMoments

STACK_DEPTH = 384
# The engines whose form of the kernel this process has loaded.
_READY: set[tuple[type, bool]] = set()


class Engine(ABC):
    """Runs a kernel on a stack of regions, each a row of floats that ends in its bound.

    An engine that `estimates` knows only part of the ambiguity set. Its bounds hold, but its values may be too high
    until it has learnt from the true worst case. Work counts in units of about 10 ns.
    """

    kernel: Any
    _knowledge: Knowledge | None = None

    def __init__(self, run: Run) -> None:
        self.run = run
        self.penalty = Penalty(*quadratic_terms(run.problem))
        # Any thread may set this to 1, to make every kernel call return after its present region.
        self.stop = np.zeros(1)
        self._idle: list[tuple[Any, ...]] = []

    @property
    @abstractmethod
    def work_per_pass(self) -> float:
        """The work of looking at every type once, which each newly loaded region needs."""

    @abstractmethod
    def regions(self, low: Floats, high: Floats) -> Floats:
        """The regions for some boxes, given as rows of lowest and of highest prices."""

    @property
    def estimates(self) -> bool:
        return self._knowledge is not None

    def learn(self, evaluation: Evaluation) -> bool:
        """Take in a true worst case, while no kernel runs. False if it held nothing new."""
        is_news = self._knowledge is not None and self._knowledge.learn(evaluation)
        if is_news:
            self._idle.clear()
        return is_news

    @abstractmethod
    def new_stack(self) -> tuple[Any, ...]:
        """What one depth-first search keeps between calls, ending with its rows of regions."""

    @abstractmethod
    def _arguments(self) -> tuple[Any, ...]:
        """The kernel's data, and scratch space for one thread."""

    def copy_trail(self, source: tuple[Any, ...], place: int, target: tuple[Any, ...]) -> bool:
        """Copy what one stack knows of a region to the bottom of another. False if it knows nothing."""
        return False

    def prepare(self) -> None:
        """Load the kernel, or compile it with due notice."""
        if (type(self), self.estimates) not in _READY:
            arguments = (*self._arguments(), *self.new_stack(), 0, False, self.stop, self.stop, self.stop)
            prepare(self.kernel, arguments, self.run.compiling)
            _READY.add((type(self), self.estimates))

    def call(self, stack: tuple[Any, ...], height: int, is_new: bool, state: Floats, prices: Floats) -> int:
        """Run the kernel and return the stack's new height. Threads may call this at the same time."""
        try:
            arguments = self._idle.pop()
        except IndexError:
            arguments = self._arguments()
        height = self.kernel(*arguments, *stack, height, is_new, state, self.stop, prices)
        self._idle.append(arguments)
        return height


def divergence_of(problem: Problem) -> tuple[int, float] | None:
    """The kind and radius of a set whose worst case depends only on how much weight chooses each option."""
    if isinstance(problem.adversary, Nominal):
        return NOMINAL, 0.0
    if not (isinstance(problem.ambiguity, Ball) and problem.ambiguity.kind in DIVERGENCES):
        return None
    kind = DIVERGENCES[problem.ambiguity.kind]
    # Total variation can move weight to a type that has none, which masses do not show.
    return (kind, float(problem.ambiguity.radius)) if kind != TOTAL_VARIATION or problem.market.weights.all() else None


class BoxEngine(Engine):
    """Boxes take any slopes, price levels, grids, linear rules and ambiguity set."""

    kernel = staticmethod(boxes.search_boxes)

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        problem, market = run.problem, run.problem.market
        self._consumers, self._allowed = pack_consumers(market), pack_allowed(market.price_set)
        divergence = divergence_of(problem)
        self._kind, self._radius = divergence or (NOMINAL, 0.0)
        if divergence is None:
            self._knowledge = knowledge_of(problem.adversary, len(market.weights))

    @property
    def work_per_pass(self) -> float:
        types = len(self._knowledge.types if self._knowledge else self._consumers.rows)
        return (types + 16) * (len(self._consumers.costs) + 2) * (4 if self.estimates else 1)

    def regions(self, low: Floats, high: Floats) -> Floats:
        return np.concatenate([low, high, np.full((len(low), 1), math.inf)], axis=1)

    def new_stack(self) -> tuple[Any, ...]:
        count = len(self._consumers.costs)
        return boxes.new_trail(len(self._consumers.rows), count, STACK_DEPTH), np.empty((STACK_DEPTH, 2 * count + 1))

    def copy_trail(self, source: tuple[Any, ...], place: int, target: tuple[Any, ...]) -> bool:
        (start, end), types = source[0].spans[place], len(self._consumers.rows)
        target[0].lists[types : types + end - start] = source[0].lists[start:end]
        target[0].masses[0], target[0].spans[0] = source[0].masses[place], (types, types + end - start)
        return not self.estimates

    def _arguments(self) -> tuple[Any, ...]:
        consumers, count, by_type = self._consumers, len(self._consumers.costs), None
        if self._knowledge:
            consumers, by_type = take_consumers(consumers, self._knowledge.types), self._knowledge.for_kernel()
            consumers.rows[:, -2] = 1 / len(consumers.rows)
        scratch = new_torn(len(consumers.rows), count), new_tables(count), boxes.new_scratch(count)
        return consumers, self._allowed, self.penalty, new_groups(self._kind, self._radius, count), by_type, *scratch


def _common_step(prices: PriceSet) -> float:
    """The step of which all prices are multiples, and the only limit on them within their bounds; else 0."""
    grid = prices.grids[0]
    is_common = grid is not None and grid.offsets == (0,) and len(set(prices.grids)) == 1
    return grid.period / grid.denominator if grid and is_common else 0.0


class ZoneEngine(Engine):
    """Zones need far fewer splits than boxes, where they apply."""

    kernel = staticmethod(zones.search_zones)
    _knowledge: Support

    @staticmethod
    def suits(run: Run) -> bool:
        market, utility, prices = run.problem.market, run.problem.market.utility, run.problem.market.price_set
        if not (isinstance(run.problem.adversary, QuickMoments) and isinstance(utility, LinearUtility)):
            return False
        slopes = utility.slopes[:, 0]
        return bool(
            market.alternatives.size
            and len(market.products) <= 40
            and not prices.rules
            and (not any(prices.grids) or (_common_step(prices) and not run.problem.penalty))
            and (utility.slopes == slopes[:, None]).all()
            # A slope near zero would make a tie a wide band of prices.
            and (market.tie_tolerance < 1e-9 * slopes * np.abs(market.upper).max()).all()
        )

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        assert isinstance(run.problem.adversary, QuickMoments)
        self._knowledge = Support(run.problem.adversary)

    @property
    def work_per_pass(self) -> float:
        return (len(self._knowledge.types) + LANES) * (len(self.penalty.reference) + 9)

    def regions(self, low: Floats, high: Floats) -> Floats:
        count = low.shape[1] + 1
        lowest, highest = np.zeros((2, len(low), count))
        lowest[:, 1:], highest[:, 1:] = low, high
        limits = (highest[:, :, None] - lowest[:, None, :]) * (1 - np.eye(count))
        return np.concatenate([limits.reshape(len(low), -1), np.full((len(low), 1), math.inf)], axis=1)

    def new_stack(self) -> tuple[Any, ...]:
        return (np.empty((STACK_DEPTH, (len(self.penalty.reference) + 1) ** 2 + 1)),)

    def _arguments(self) -> tuple[Any, ...]:
        market, utility = self.run.problem.market, self.run.problem.market.utility
        assert isinstance(utility, LinearUtility)
        # Repeating a few types fills the last block.
        types = np.resize(self._knowledge.types, -(-len(self._knowledge.types) // LANES) * LANES)
        options, slopes = len(market.products) + 1, utility.slopes[types, 0]
        worths = np.zeros((options, len(types)))
        worths[1:] = (utility.intercepts[types].T - market.best_alternative[types]) / slopes
        tolerances = (market.tie_tolerance[types] / slopes).reshape(-1, LANES)
        highest = np.clip(worths[1:].max(axis=1), market.lower, market.upper)
        ceiling = float(np.abs([market.lower - market.costs, highest - market.costs]).max())
        data = zones.Worths(
            worths.reshape(options, -1, LANES),
            tolerances,
            np.append(0.0, market.costs),
            ceiling,
            _common_step(market.price_set),
        )
        lp = new_simplex(self._knowledge.conditions(types))
        return data, self.penalty, lp, new_relaxation(options - 1), zones.new_scratch(len(types), options, len(lp.rows))
