"""Large-neighbourhood search (Shaw, 1998): each move is a short branch and bound on a box around the prices."""

import math

import numpy as np

from firmprice.numerics.arrays import Floats
from firmprice.solvers.branch_and_bound.diver import Diver
from firmprice.solvers.branch_and_bound.relaxation import Relaxation

_GAP = 1e-6
_CALL_WORK = 10_000


class LocalSearch:
    """One sequence of improving prices. When it stalls, it restarts from a perturbed incumbent, or at random."""

    _passes_per_move = 40

    def __init__(self, relaxation: Relaxation, seed: int) -> None:
        self._relaxation, self._market = relaxation, relaxation.run.problem.market
        self._diver = Diver(relaxation)
        relaxation.prepare()
        self._random = np.random.default_rng(seed)
        self._turns: list[int] = []
        self._failures = 0
        self.prices: Floats = self._market.price_set.snap((self._market.lower + self._market.upper) / 2)
        self.value = self.best_value = -math.inf
        self._credit = 0.0

    def move_to(self, prices: Floats, value: float = -math.inf) -> None:
        self.prices, self.value, self._failures = prices, value, 0
        self.best_value = max(self.best_value, value)

    @property
    def is_stalled(self) -> bool:
        return self._failures > 2 * len(self.prices) + 8

    def restart(self, best: Floats) -> None:
        market, random = self._market, self._random
        if random.random() < 0.25:
            perturbed = random.uniform(np.clip(market.break_even, market.lower, market.upper), market.upper)
        else:
            moving = random.random(len(best)) < max(0.3, 2 / len(best)) * random.random() + 1 / len(best)
            perturbed = best + moving * random.normal(size=len(best)) * 0.3 * self._spans(best)
        self.move_to(market.price_set.snap(perturbed))

    def improve(self, budget: float) -> float:
        """Make moves until the budget is spent or the search stalls. Returns the work done."""
        # A move can overdraw the budget, and later calls pay that back.
        work, self._credit = 0.0, min(self._credit, 0.0) + budget
        while work < self._credit and not (self.is_stalled or self._relaxation.stop[0]):
            self._diver.load(self._relaxation.nodes(*self._next_boxes()))
            result = self._diver.dive(self.value, _GAP, self._passes_per_move * self._relaxation.work_per_pass)
            work += result.work + _CALL_WORK
            self._failures += 1
            if result.prices is not None:
                self._failures *= not result.value - self.value > 1e-5 * abs(result.value)
                self.prices, self.value = result.prices, result.value
        self._credit -= work
        return work

    def _spans(self, prices: Floats) -> Floats:
        """The scale of a move: the width of the bounds, unless that dwarfs the margins."""
        market = self._market
        return np.minimum(market.upper - market.lower, 2 * np.median(np.abs(market.profit.margin(prices))) or math.inf)

    def _next_boxes(self) -> tuple[Floats, Floats]:
        market, random, prices, count = self._market, self._random, self.prices, len(self.prices)
        if not self._turns:
            joint = [count + 1 + turn % 2 for turn in range(count // 2 + 2)]
            self._turns = [*random.permutation([*range(count), *joint]).tolist(), count]
        turn = self._turns.pop() if self.value > -math.inf or self._failures else count
        low, high = prices.copy(), prices.copy()
        if turn < count:
            low[turn], high[turn] = market.lower[turn], market.upper[turn]
        elif turn == count:
            # Close substitutes hold each other's prices down, so scale every margin at once.
            factors = np.exp(np.linspace(-1, 1, 9) * (1.2 if self.value == -math.inf else 0.4 * random.random() ** 2))
            floor = market.break_even
            points = np.array([market.price_set.snap(floor + f * (prices - floor)) for f in factors])
            return points, points
        else:
            is_moving = random.permutation(count) < (count if turn == count + 1 else 3)
            reach = is_moving * self._spans(prices) * 10 ** random.uniform(-2.3, -1 if turn == count + 1 else -0.3)
            low, high = market.price_set.snap(prices - reach), market.price_set.snap(prices + reach)
        return low[None], high[None]


class JointSearch(LocalSearch):
    """For a bound whose nodes are dear but tight. Each move changes all prices a little, and often a few freely."""

    _passes_per_move = 4

    def _next_boxes(self) -> tuple[Floats, Floats]:
        allowed, random, prices = self._market.price_set, self._random, self.prices
        reach = self._spans(prices) * 10 ** random.uniform(-2, -0.6)
        if random.random() < 0.6:
            reach = np.where(random.permutation(len(prices)) < 3 + len(prices) // 12, math.inf, reach / 2)
        return allowed.snap(prices - reach)[None], allowed.snap(prices + reach)[None]
