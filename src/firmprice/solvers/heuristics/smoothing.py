"""First prices for a long product line, by moving all of them at once.

Maximise logit-smoothed profit at decreasing temperatures: by Rprop (Riedmiller and Braun, 1993), or under targets by
the logit ascent.
"""

from dataclasses import replace

import numpy as np

from firmprice.model import QuadraticTerms
from firmprice.model.choice.rules import Logit
from firmprice.numerics.arrays import Floats
from firmprice.solvers.heuristics.ascent import ascend, find_prices
from firmprice.solvers.run import InnerRun, Run

# As shares of the typical margin.
_TEMPERATURES = (0.1, 0.04, 0.016, 0.006)
_STEPS_PER_TEMPERATURE = 25
_MOST_TIGHTENINGS = 3


def maximise_smoothed(run: Run, prices: Floats) -> None:
    """Offer the prices that each temperature leads to. A price's step size grows while its gradient keeps its sign."""
    market = run.problem.market
    span = market.upper - market.lower
    best, worst = market.utility.extremes(market.lower, market.upper)[::-1]
    sensitivities = (best - worst).sum(axis=1) / (span.sum() or 1)
    sensitivities = np.maximum(sensitivities, 1e-3 * sensitivities.mean() + 1e-100)
    for temperature in _TEMPERATURES:
        start = run.offer(market.price_set.snap(prices)) or run.problem.evaluate(prices)
        bought = sum(start.shares[product] for product in market.products)
        margin = abs(start.expected_profit) / bought if bought and start.expected_profit else span.mean() / 4
        step_sizes, last = np.full(len(prices) + 1, temperature * margin / 2), np.zeros(len(prices) + 1)
        for _ in range(_STEPS_PER_TEMPERATURE):
            if run.should_stop():
                return
            gradient = _gradient(run, prices, start.worst_case_weights, temperature * margin * sensitivities)
            gradient *= np.where(gradient > 0, prices < market.upper, prices > market.lower)
            # Close substitutes hold each other in place, so a shift of all prices has a step size of its own.
            signs = np.sign(np.append(gradient, gradient.sum()))
            step_sizes *= np.where(signs * last < 0, 0.5, 1.2)
            moves, last = signs * step_sizes, signs
            prices = np.clip(prices + moves[:-1] + moves[-1], market.lower, market.upper)
    run.offer(market.price_set.snap(prices))


def meet_targets_smoothed(run: Run) -> None:
    """Offer prices that meet targets under first choice. Each ascent aims higher by what the last one's missed."""
    problem, market = run.problem, run.problem.market
    least, greatest = market.utility.extremes(market.lower, market.upper)
    sensitivity = float(market.weights @ (greatest - least).sum(axis=1)) / ((market.upper - market.lower).sum() or 1)
    aims, prices = np.array([target.least for target in market.targets]), None
    for step, temperature in enumerate([_TEMPERATURES[0], *[_TEMPERATURES[1]] * _MOST_TIGHTENINGS]):
        if not (scale := temperature * run.typical_price * sensitivity) > 0 or run.should_stop():
            return
        targets = [replace(target, least=aim) for target, aim in zip(market.targets, aims.tolist(), strict=True)]
        inner = InnerRun(run, replace(problem.aiming_at(targets), choice=Logit(scale)))
        if prices is None:
            find_prices(inner)
        else:
            ascend(inner, prices)
        if inner.best is None:
            return
        prices = inner.best.prices
        if run.offer(prices) and step:
            return
        misses = np.array([each.target.least - each.level for each in problem.evaluate(prices).attainments])
        aims += np.maximum(misses, 0) * (1 + step / 2)


def _gradient(run: Run, prices: Floats, weights: Floats, noise: Floats) -> Floats:
    market = run.problem.market
    utilities = market.utility.at(prices)
    nudges = 1e-6 * np.where(2 * prices < market.lower + market.upper, 1, -1) * (market.upper - market.lower)
    slopes = (market.utility.at(prices + nudges) - utilities) / np.where(nudges == 0, 1, nudges)
    highest = np.maximum(utilities.max(axis=1), market.best_alternative)
    shares = np.exp(np.maximum((utilities - highest[:, None]) / noise[:, None], -60))
    totals = shares.sum(axis=1) + np.exp((market.best_alternative - highest) / noise)
    margins, rates = run.problem.goal.margin(prices), run.problem.goal.rates
    gains = (margins - (np.einsum("ij,j", shares, margins) / totals)[:, None]) * slopes / noise[:, None] + rates
    penalty, reference = QuadraticTerms.of(run.problem.penalty, len(prices))
    return np.einsum("i,ij,ij->j", weights / totals, shares, gains) - 2 * penalty * (prices - reference)
