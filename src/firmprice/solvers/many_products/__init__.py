"""Many products that each interest few types: annealing for the prices, then the mixed-integer program for a bound.

Splitting the range of each price fails here, because there are too many prices to split.
"""

import numpy as np

from firmprice.ambiguity.base import Nominal
from firmprice.evaluation import Problem
from firmprice.model.utility import LinearUtility
from firmprice.solvers.control import Run

_LEAST_PRODUCTS = 15
_MOST_OPTIONS = 50_000
_MOST_ENTRIES = 3_000_000


def suits(problem: Problem) -> bool:
    """Whether the market has this shape, and a model that the mixed-integer program holds without cuts."""
    return (
        has_shape(problem)
        and isinstance(problem.adversary, Nominal)
        and not (problem.penalty or problem.profit_utility)
    )


def has_shape(problem: Problem) -> bool:
    """Many products with linear utilities, and few types or few products of interest to each."""
    market, types, count = problem.market, len(problem.market.weights), len(problem.market.products)
    if count < _LEAST_PRODUCTS or types * count > _MOST_ENTRIES or not isinstance(market.utility, LinearUtility):
        return False
    if problem.ties != "optimistic" or market.price_set.convex:
        return False
    options = np.count_nonzero(
        market.utility.extremes(market.lower, market.upper)[1] > market.best_alternative[:, None]
    )
    return bool(options <= _MOST_OPTIONS and (types <= 4 * count or options <= types * count / 5))


def optimise(run: Run) -> None:
    from firmprice.solvers import mpcc

    find_start(run, share_of_time=0.5)
    if not run.should_stop():
        mpcc.optimise(run)


def find_start(run: Run, share_of_time: float) -> None:
    """Anneal for nominal profit, if every slope is positive, anyone can leave, and any grid is a plain step."""
    market = run.problem.market
    assert isinstance(market.utility, LinearUtility)
    plain_grids = all(grid is None or (grid.period and grid.offsets == (0,)) for grid in market.price_set.grids)
    if plain_grids and market.alternatives.size and market.utility.slopes.min() > 0 and market.lower.min() >= 0:
        from firmprice.solvers.many_products.local_search import improve

        improve(run, share_of_time)
