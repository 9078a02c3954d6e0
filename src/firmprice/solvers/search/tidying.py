"""Give up the last sliver of value that only the tolerance on ties lets prices earn.

Prices that sit exactly on their ties earn the same in anyone's spreadsheet.
"""

from functools import partial

import numpy as np

from firmprice.evaluation import Evaluation
from firmprice.model.checks import Floats
from firmprice.model.utility import LinearUtility
from firmprice.solvers.control import Run


def tidy(run: Run) -> None:
    for adjust in (_onto_ties, partial(_short_decimals, negligible=run.negligible)):
        assert run.best is not None
        prices = adjust(run.best)
        if (prices != run.best.prices).any():
            allowance = 1e-9 * abs(run.value) + run.negligible
            if run.is_proved:
                spare = max(run.target_gap * abs(run.value), run.negligible) - (run.upper_bound - run.value)
                allowance = min(allowance, 0.9 * spare)
            run.offer(prices, allowance=allowance)


def _onto_ties(best: Evaluation) -> Floats:
    """Move each price until its buyers lose nothing by their choice."""
    market, utility, prices = best.market, best.market.utility, best.prices.copy()
    if not isinstance(utility, LinearUtility):
        return prices
    buyers = np.flatnonzero(best.choices < len(prices))
    products = best.choices[buyers]
    for _ in range(2 * len(prices)):
        utilities = utility.at(prices)
        regrets = np.maximum(utilities.max(axis=1), market.best_alternative)[buyers] - utilities[buyers, products]
        places = np.flatnonzero(regrets > 1e-4 * market.tie_tolerance[buyers])
        if not len(places):
            break
        for j, place in dict(zip(products[places].tolist(), places.tolist(), strict=True)).items():
            if slope := utility.slopes[buyers[place], j]:
                prices[j] -= regrets[place] / slope
    return market.price_set.snap(prices)


def _short_decimals(best: Evaluation, negligible: float) -> Floats:
    """7 rather than 6.99999999999."""
    prices = best.prices
    short = np.array([float(f"{price:.7g}") if abs(price) > negligible else 0.0 for price in prices])
    return np.where(np.abs(short - prices) <= 1e-9 * np.abs(prices) + negligible, short, prices)
