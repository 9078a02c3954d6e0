"""First prices for a long product line, by moving all of them at once.

Logit choice blurs the jumps in profit into slopes that can be followed. The blur is then taken away step by step.
"""

import numpy as np

from firmprice.model.checks import Floats
from firmprice.solvers.control import Run
from firmprice.solvers.search.penalty_terms import quadratic_terms

# The blur, as a share of the typical margin.
_BLURS = (0.1, 0.04, 0.016, 0.006)
_STEPS_PER_BLUR = 25


def follow_slopes(run: Run, prices: Floats) -> None:
    """Offer the prices that each blur leads to. Each price has a stride that grows while its slope keeps its sign."""
    market = run.problem.market
    span = market.upper - market.lower
    best, worst = market.utility.extremes(market.lower, market.upper)[::-1]
    sensitivities = (best - worst).sum(axis=1) / (span.sum() or 1)
    sensitivities = np.maximum(sensitivities, 1e-3 * sensitivities.mean() + 1e-100)
    for blur in _BLURS:
        start = run.offer(market.price_set.snap(prices)) or run.problem.evaluate(prices)
        bought = sum(start.shares[product] for product in market.products)
        margin = abs(start.expected_profit) / bought if bought and start.expected_profit else span.mean() / 4
        strides, last = np.full(len(prices) + 1, blur * margin / 2), np.zeros(len(prices) + 1)
        for _ in range(_STEPS_PER_BLUR):
            if run.should_stop():
                return
            gradient = _gradient(run, prices, start.worst_case_weights, blur * margin * sensitivities)
            gradient *= np.where(gradient > 0, prices < market.upper, prices > market.lower)
            # Close substitutes hold each other in place, so a shift of all prices has a stride of its own.
            signs = np.sign(np.append(gradient, gradient.sum()))
            strides *= np.where(signs * last < 0, 0.5, 1.2)
            moves, last = signs * strides, signs
            prices = np.clip(prices + moves[:-1] + moves[-1], market.lower, market.upper)
    run.offer(market.price_set.snap(prices))


def _gradient(run: Run, prices: Floats, weights: Floats, noise: Floats) -> Floats:
    market = run.problem.market
    utilities = market.utility.at(prices)
    nudges = 1e-6 * np.where(2 * prices < market.lower + market.upper, 1, -1) * (market.upper - market.lower)
    slopes = (market.utility.at(prices + nudges) - utilities) / np.where(nudges == 0, 1, nudges)
    highest = np.maximum(utilities.max(axis=1), market.best_alternative)
    shares = np.exp(np.maximum((utilities - highest[:, None]) / noise[:, None], -60))
    totals = shares.sum(axis=1) + np.exp((market.best_alternative - highest) / noise)
    margins = prices - market.costs
    gains = (margins - (np.einsum("ij,j", shares, margins) / totals)[:, None]) * slopes / noise[:, None] + 1
    penalty, reference = quadratic_terms(run.problem)
    return np.einsum("i,ij,ij->j", weights / totals, shares, gains) - 2 * penalty * (prices - reference)
