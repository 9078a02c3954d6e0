"""Shorten continuous prices for display. Best prices sit on ties, so plain rounding could lose the buyers there."""

import math
from collections.abc import Iterator

import numpy as np

from firmprice.evaluation import Evaluation
from firmprice.model.checks import Floats
from firmprice.model.choice import choose

_DIGITS = range(6, 13)
# The share of the value that shortening may cost.
_LOSS = 2e-5


def shortened(result: Evaluation) -> Evaluation:
    """The evaluation of allowed prices with few digits at which everyone chooses the same; or else `result`."""
    problem, market = result.problem, result.market
    for prices in _candidates(result):
        if np.array_equal(prices, result.prices):
            break
        if market.price_set.contains(prices) and (choose(market, prices, problem.ties).chosen == result.choices).all():
            short = problem.evaluate(prices)
            if short.value >= result.value - _LOSS * abs(result.value):
                return short
    return result


def _candidates(result: Evaluation) -> Iterator[Floats]:
    """Rounded; then a little lower, and the more so the higher the margin, because those products win the ties."""
    market, prices = result.market, result.prices
    is_free = np.array([grid is None for grid in market.price_set.grids]) & (market.lower < market.upper)
    ranks = np.argsort(np.argsort(prices - market.costs))
    for digits in _DIGITS:
        places = max(digits - 1 - math.floor(math.log10(np.abs(prices).max() or 1)), 0)
        units = prices * 10.0**places
        is_long = is_free & (np.abs(units - np.round(units)) > 1e-13 * np.abs(units))
        down = np.where(is_long, np.floor(units), np.round(units))
        for whole in (np.round(units), down, down - ranks, down - 4 * ranks):
            yield np.clip(np.where(is_free, whole / 10.0**places, prices), market.lower, market.upper)
