"""The boxes that a search begins with."""

from itertools import product

import numpy as np

from firmprice.evaluation import Problem
from firmprice.model.checks import Floats
from firmprice.model.utility import LinearUtility
from firmprice.solvers.search.penalty_terms import quadratic_terms


def root_boxes(problem: Problem, guess: Floats | None) -> tuple[Floats, Floats]:
    """Rows of lowest and of highest prices. Given a good guess, each range is cut well above it.

    The first few splits never close anything, and on a large market each would cost a pass over every type.
    """
    market, upper = problem.market, _useful_upper(problem)
    if guess is None:
        return market.lower[None], upper[None]
    cuts = np.minimum(market.price_set.snap(market.costs + 1.3 * (guess - market.costs)), upper)
    ranges = [
        [(low, cut), (cut, high)] if low < cut < high else [(low, high)]
        for low, cut, high in zip(market.lower, cuts, upper, strict=True)
    ]
    boxes = np.array(list(product(*ranges)))
    return boxes[..., 0], boxes[..., 1]


def _useful_upper(problem: Problem) -> Floats:
    """The upper bounds, lowered to where nobody buys any more. Higher prices change no choice and no penalty falls."""
    market, utility = problem.market, problem.market.utility
    if not isinstance(utility, LinearUtility) or market.price_set.rules or not market.alternatives.size:
        return market.upper
    upper, reference = market.upper.copy(), quadratic_terms(problem)[1]
    surplus = 2 * market.tie_tolerance - market.best_alternative
    for j in np.flatnonzero(utility.slopes.min(axis=0) > 0):
        limit = ((utility.intercepts[:, j] + surplus) / utility.slopes[:, j]).max()
        limit = max(limit + 0.01 * abs(limit), market.lower[j], market.costs[j], reference[j])
        if limit < upper[j]:
            grid = market.price_set.grids[j]
            upper[j] = grid.ceil(limit) if grid else limit
    return upper
