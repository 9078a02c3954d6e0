"""Upper bounds on a box of prices. They need only that g rises, h is convex and utilities have known extremes."""

import numpy as np

from firmprice.evaluation import Problem
from firmprice.model.checks import Floats
from firmprice.model.function_utility import FunctionUtility
from firmprice.model.utility import LinearUtility

_SLICES = np.linspace(0, 1, 129)[:, None]


def has_known_extremes(problem: Problem) -> bool:
    utility = problem.market.utility
    return not isinstance(utility, FunctionUtility) or utility.monotone


def plain_bound(problem: Problem) -> float:
    """The value if every type paid the most that it could at any allowed prices."""
    return problem.adversary.worst_case(payoff_bounds(problem, problem.market.lower, problem.market.upper)).value


def payoff_bounds(problem: Problem, lower: Floats, upper: Floats) -> Floats:
    """For each type, a payoff that no prices in the box exceed."""
    if has_known_extremes(problem):
        return Survey(problem, lower, upper).payoffs
    margins = np.full(len(problem.market.weights), max((upper - problem.market.costs).max(), 0))
    return _gains(problem, margins) - (problem.penalty.least(lower, upper) if problem.penalty else 0)


class Survey:
    """What each type might choose on a box, and the most that it could then pay. It holds for every tie rule."""

    def __init__(self, problem: Problem, lower: Floats, upper: Floats) -> None:
        market = problem.market
        self._problem, self._lower, self._upper = problem, lower, upper
        self._least, self._greatest = market.utility.extremes(lower, upper)
        sure = np.maximum(self._least.max(axis=1), market.best_alternative)
        bar = sure - market.tie_tolerance
        self.possible, self.may_leave = self._greatest >= bar[:, None], market.best_alternative >= bar
        self.undecided = self.possible.sum(axis=1) + self.may_leave > 1
        dearest = upper
        if isinstance(market.utility, LinearUtility):
            slopes = market.utility.slopes
            # A grid price that ties only within the tolerance must stay in reach.
            level = bar if any(market.price_set.grids) else sure
            reservation = (market.utility.intercepts - level[:, None]) / np.where(slopes > 0, slopes, 1)
            dearest = np.where(slopes > 0, np.minimum(np.maximum(reservation, lower), upper), upper)
        margins = np.where(self.possible, dearest - market.costs, -np.inf).max(axis=1)
        self._gains = _gains(problem, np.where(self.may_leave, np.maximum(margins, 0), margins))
        self.payoffs = self._gains - problem.penalty.least(lower, upper) if problem.penalty else self._gains

    def bound(self, weights: Floats) -> float:
        """A bound from any weights in the ambiguity set.

        A higher price earns more and may be penalised more. Maximising the two together, product by product on thin
        slices, keeps the bound close near a smooth maximum.
        """
        problem, lower, upper = self._problem, self._lower, self._upper
        plain = float(weights @ self.payoffs)
        if problem.penalty is None:
            return plain
        centre, loyal = (lower + upper) / 2, ~self.undecided & ~self.may_leave
        height, gradient = problem.penalty.tangent(centre, lower, upper)
        if np.ndim(height):
            height, gradient = weights @ height, weights @ gradient
        prices = np.minimum(lower + _SLICES * (upper - lower), upper)
        earned = (weights * loyal) @ self.possible * _gains(problem, prices[1:] - problem.market.costs)
        charged = gradient * (prices - centre)
        best = (earned - np.minimum(charged[1:], charged[:-1])).max(axis=0).sum()
        return min(plain, float((weights * ~loyal) @ self._gains + best - height))

    def stakes(self, weights: Floats) -> Floats:
        """Roughly how much of the bound's excess is due to each product's width."""
        problem, lower, upper = self._problem, self._lower, self._upper
        low, high = _gains(problem, np.array([lower, upper]) - problem.market.costs)
        stakes = weights @ self.possible * (high - low)
        if self.undecided.any():
            torn, possible = self.undecided, self.possible[self.undecided]
            worst = np.where(possible, low, np.inf).min(axis=1)
            worst = np.where(self.may_leave[torn], np.minimum(worst, _gains(problem, np.zeros(1))), worst)
            swings = (self._greatest[torn] - self._least[torn]) * possible
            stakes += (weights[torn] * np.abs(self._gains[torn] - worst) / (swings.sum(axis=1) + 1e-100)) @ swings
        if problem.penalty:
            for corner in (lower, upper):
                gradient = np.abs(problem.penalty.tangent(corner, lower, upper)[1])
                stakes += (weights @ gradient if gradient.ndim > 1 else gradient) * (upper - lower) / 4
        return stakes


def _gains(problem: Problem, margins: Floats) -> Floats:
    return problem.profit_utility.at(margins) if problem.profit_utility else margins
