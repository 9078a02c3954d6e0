"""Branch and bound on boxes in NumPy, for models with parts that compiled kernels cannot call."""

import heapq
from itertools import count

import numpy as np

from firmprice.evaluation import Problem
from firmprice.model.checks import Floats
from firmprice.solvers.control import Run


def payoff_bounds(problem: Problem, lower: Floats, upper: Floats) -> Floats:
    """For each type, a payoff that no prices in the box exceed."""
    market = problem.market
    least, greatest = market.utility.extremes(lower, upper)
    bar = np.maximum(least.max(axis=1), market.best_alternative) - market.tie_tolerance
    margins = np.where(greatest >= bar[:, None], upper - market.costs, -np.inf).max(axis=1)
    margins = np.where(market.best_alternative >= bar, np.maximum(margins, 0), margins)
    payoffs = problem.profit_utility.at(margins) if problem.profit_utility else margins
    return payoffs - problem.penalty.least(lower, upper) if problem.penalty else payoffs


def optimise(run: Run) -> None:
    problem, prices = run.problem, run.problem.market.price_set
    order = count()
    heap = [(-np.inf, next(order), prices.lower, prices.upper)]
    closed = -np.inf
    run.offer(prices.upper)
    while heap and -heap[0][0] > run.cutoff and not run.should_stop():
        _, _, lower, upper = heapq.heappop(heap)
        j = int(np.argmax(upper - lower))
        if upper[j] == lower[j]:
            continue
        middle, grid = (lower[j] + upper[j]) / 2, prices.grids[j]
        below, above = upper.copy(), lower.copy()
        below[j], above[j] = (
            (grid.floor(middle), grid.price(grid.index_below(middle) + 1)) if grid else (middle, middle)
        )
        run.offer(below)
        for box in ((lower, below), (above, upper)):
            bound = problem.adversary.worst_case(payoff_bounds(problem, *box)).value
            if bound <= run.cutoff:
                closed = max(closed, bound)
            else:
                heapq.heappush(heap, (-bound, next(order), *box))
        run.prove(max(closed, run.value, -heap[0][0] if heap else -np.inf))
    if not heap:
        run.prove(max(closed, run.value))
