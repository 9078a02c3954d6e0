"""Upper bounds on a box of prices. They need only that g rises, h is convex and utilities have known extremes."""

import numpy as np

from firmprice.model import CONVEX, Feature, LinearUtility
from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem

_LARGEST_EXPONENT = 300
_SLICES = np.linspace(0, 1, 129)[:, None]
SUPPORTS = CONVEX | {Feature.OTHER_TIES, Feature.MONOTONE_UTILITY, Feature.INCREASING_PROFIT_UTILITY, Feature.LOGIT}
SUPPORTS |= {Feature.CURVED_UTILITY, Feature.TARGETS}


def plain_bound(problem: Problem) -> float:
    """The value if every type paid the most that it could at any allowed prices. It holds for every problem."""
    market, lower, upper = problem.market, problem.market.lower, problem.market.upper
    if problem.features <= SUPPORTS:
        return problem.adversary.worst_case(PayoffBounds(problem, lower, upper).payoffs).value
    gains = problem.gains(np.full(len(market.weights), problem.goal.margin_range(lower, upper)[1]))
    return problem.adversary.worst_case(gains - (problem.penalty.least(lower, upper) if problem.penalty else 0)).value


class PayoffBounds:
    """What each type might choose on a box, and the most that it could then pay. It holds for every tie rule."""

    def __init__(self, problem: Problem, lower: Floats, upper: Floats) -> None:
        market = problem.market
        self._problem, self._lower, self._upper = problem, lower, upper
        self._least, self._greatest = market.utility.extremes(lower, upper)
        sure = np.maximum(self._least.max(axis=1), market.best_alternative)
        by_rule = {Feature.FIRST_CHOICE: self._most_at_first, Feature.LOGIT: self._most_in_logit}
        (self._gains,) = (most(sure) for feature, most in by_rule.items() if feature in problem.features)
        self.payoffs = self._gains - problem.penalty.least(lower, upper) if problem.penalty else self._gains

    def _most_at_first(self, sure: Floats) -> Floats:
        problem, market, lower, upper = self._problem, self._problem.market, self._lower, self._upper
        threshold = sure - market.tie_tolerance
        self.possible, self.may_leave = self._greatest >= threshold[:, None], market.best_alternative >= threshold
        self.undecided = self.possible.sum(axis=1) + self.may_leave > 1
        dearest = upper
        if isinstance(market.utility, LinearUtility):
            slopes = market.utility.slopes
            # A grid price that ties only within the tolerance must stay in reach.
            level = threshold if any(market.price_set.grids) else sure
            reservation = (market.utility.intercepts - level[:, None]) / np.where(slopes > 0, slopes, 1)
            dearest = np.where(slopes > 0, np.minimum(np.maximum(reservation, lower), upper), upper)
        margins = np.where(self.possible, problem.goal.margin(dearest), -np.inf).max(axis=1)
        return problem.gains(np.where(self.may_leave, np.maximum(margins, 0), margins))

    def _most_in_logit(self, sure: Floats) -> Floats:
        """Each product pays its highest margin. Those above some margin have their most odds, the rest their least."""
        problem, market = self._problem, self._problem.market
        self.possible, self.may_leave = np.ones_like(self._least, bool), np.ones_like(sure, bool)
        self.undecided = self.may_leave

        def odds(utilities: Floats) -> Floats:
            assert problem.choice.error_scale
            return np.exp(np.minimum((utilities - sure[:, None]) / problem.choice.error_scale, _LARGEST_EXPONENT))

        gains = problem.gains(np.append(problem.goal.margin(self._upper), 0.0))
        least, order = odds(self._least), np.argsort(-gains[:-1])
        outside, extra = odds(market.alternatives).sum(axis=1), (odds(self._greatest) - least)[:, order]
        paid, total = least @ gains[:-1] + outside * gains[-1], least.sum(axis=1) + outside
        raised = (paid[:, None] + (extra * gains[order]).cumsum(axis=1)) / (total[:, None] + extra.cumsum(axis=1))
        return np.maximum(paid / total, raised.max(axis=1))

    def bound(self, weights: Floats) -> float:
        """A bound from any weights in the ambiguity set.

        A higher price earns more and may be penalised more. Maximising the two together, product by product on thin
        slices, keeps the bound close near a smooth maximum.
        """
        problem, lower, upper = self._problem, self._lower, self._upper
        plain = float(weights @ self.payoffs)
        if problem.penalty is None:
            return plain
        centre, fixed = (lower + upper) / 2, ~self.undecided & ~self.may_leave
        height, gradient = problem.penalty.tangent(centre, lower, upper)
        if np.ndim(height):
            height, gradient = weights @ height, weights @ gradient
        prices = np.minimum(lower + _SLICES * (upper - lower), upper)
        earned = (weights * fixed) @ self.possible * problem.gains(problem.goal.margin(prices[1:]))
        charged = gradient * (prices - centre)
        best = (earned - np.minimum(charged[1:], charged[:-1])).max(axis=0).sum()
        return min(plain, float((weights * ~fixed) @ self._gains + best - height))

    def scores(self, weights: Floats) -> Floats:
        """Branching scores: roughly how much of the bound's excess is due to each product's width."""
        problem, lower, upper = self._problem, self._lower, self._upper
        low, high = problem.gains(problem.goal.margin(np.array([lower, upper])))
        scores = weights @ self.possible * (high - low)
        if self.undecided.any():
            rows, possible = self.undecided, self.possible[self.undecided]
            worst = np.where(possible, low, np.inf).min(axis=1)
            worst = np.where(self.may_leave[rows], np.minimum(worst, problem.gains(np.zeros(1))), worst)
            swings = (self._greatest[rows] - self._least[rows]) * possible
            scores += (weights[rows] * np.abs(self._gains[rows] - worst) / (swings.sum(axis=1) + 1e-100)) @ swings
        if problem.penalty:
            for corner in (lower, upper):
                gradient = np.abs(problem.penalty.tangent(corner, lower, upper)[1])
                scores += (weights @ gradient if gradient.ndim > 1 else gradient) * (upper - lower) / 4
        return scores
