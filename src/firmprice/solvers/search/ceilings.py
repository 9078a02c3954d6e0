"""The highest prices worth searching."""

import numpy as np

from firmprice.evaluation import Problem
from firmprice.model.checks import Floats
from firmprice.model.utility import LinearUtility
from firmprice.solvers.search.penalty_terms import quadratic_terms


def useful_upper(problem: Problem) -> Floats:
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
