"""What a solution is compared with: today's prices, nominal prices, and a worst case."""

import numpy as np

from firmprice.ambiguity.base import AmbiguitySet
from firmprice.ambiguity.chi2 import ChiSquare
from firmprice.ambiguity.defaults import default_radius
from firmprice.evaluation import Evaluation, Problem
from firmprice.model.checks import Floats
from firmprice.model.market import Market
from firmprice.model.utility import PiecewiseUtility, Utility
from firmprice.solution import Solution
from firmprice.solvers.solve import solve


def within_survey(utility: Utility, prices: Floats) -> Floats:
    """The nearest prices at which the utilities are known."""
    if isinstance(utility, PiecewiseUtility) and not utility.extrapolate:
        return np.clip(prices, utility.levels[0], utility.levels[-1])
    return prices


def current_prices(market: Market) -> Floats | None:
    """Today's prices, if every product has one at which its utility is known."""
    prices = market.current_prices
    return prices if prices is not None and (within_survey(market.utility, prices) == prices).all() else None


def is_nominal(ambiguity: AmbiguitySet | None) -> bool:
    return ambiguity is None or getattr(ambiguity, "radius", None) == 0


def with_worst_case(result: Evaluation) -> Evaluation:
    """The result itself; or, as a nominal one has no worst case, its prices under chi2 at the default radius."""
    if not is_nominal(result.problem.ambiguity):
        return result
    return under(result.problem, ChiSquare(default_radius("chi2", result.market))).evaluate(result.prices)


def under(problem: Problem, ambiguity: AmbiguitySet | None) -> Problem:
    return Problem.build(problem.market, ambiguity, problem.penalty, problem.profit_utility, problem.ties)


def solved_under(result: Evaluation, ambiguity: AmbiguitySet | None, time_limit: float | None) -> Solution:
    """The same problem with another ambiguity set, starting from the result's prices."""
    problem = result.problem
    solution = solve(
        problem.market,
        ambiguity,
        problem.penalty,
        time_limit=time_limit,
        profit_utility=problem.profit_utility,
        ties=problem.ties,
        start=result.prices,
    )
    if solution.status == "interrupted":
        raise KeyboardInterrupt
    return solution
