"""Exact coordinate ascent, as in Example 5.4 of Jiang, Sun and Chen (2024), until a whole round gains nothing.

`details["objectives"]` is the objective at the start and after each step, and `details["products"]` names the product
that each step priced. The method can stall far from the optimum, so it proves nothing beyond one free price.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

import numpy as np

from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem
from firmprice.solvers.run import InnerRun, Run


def optimise(run: Run, search: Callable[[Run], None]) -> None:
    market = run.problem.market
    start = (market.lower + market.upper) / 2
    if market.current_prices is not None:
        start = np.where(market.assortment.is_on_sale, market.current_prices, start)
    run.offer_start(start)
    objectives, products = [run.value], list[str]()
    run.details.update(objectives=objectives, products=products)
    free, steps_since_gain = np.flatnonzero(market.lower < market.upper), 0
    for j in cycle(free.tolist()):
        if run.best is None or steps_since_gain == len(free) or run.should_stop():
            break
        enough, step = run.cutoff, InnerRun(run, _with_one_price(run.problem, run.best.prices, j))
        step.offer(run.best.prices)
        search(step)
        if step.best:
            run.offer(step.best.prices)
        if len(free) == 1:
            run.prove(step.upper_bound)
        objectives.append(run.value)
        products.append(market.products[j])
        steps_since_gain = 1 if run.value > enough else steps_since_gain + 1


def _with_one_price(problem: Problem, prices: Floats, j: int) -> Problem:
    market, moves = problem.market, np.arange(len(prices)) == j
    lower, upper = np.where(moves, [market.lower, market.upper], prices)
    return problem.within(replace(market.price_set, lower=lower, upper=upper))
