"""Search one continuous price exactly, by its breakpoints.

Between two breakpoints the same types buy, so the objective there is the margin times a fixed worst-case share, less
the penalty. Any allowed weights bound that share on every piece at once, so few pieces need a worst case of their own.
"""

import numpy as np

from firmprice.ambiguity.transport import Transport
from firmprice.model import BASIC, LinearUtility, Market, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem
from firmprice.solvers.run import Run, Solver


def _suits(problem: Problem) -> bool:
    # One worst case of a Wasserstein ball says little about other prices, so that needs the routes that boxes keep.
    return len(problem.market.products) == 1 and not isinstance(problem.adversary, Transport)


class _Buyers:
    """Type i buys at prices from `starts[i]` to `ends[i]`. Row 0 is below cost, where a tied type leaves."""

    def __init__(self, market: Market, cost: float) -> None:
        assert isinstance(market.utility, LinearUtility)
        surplus, slopes = market.utility.intercepts[:, 0] - market.best_alternative, market.utility.slopes[:, 0]
        generous = surplus + np.outer([-1, 1], market.tie_tolerance)
        with np.errstate(all="ignore"):
            self.breakpoints, limits = surplus / slopes, generous / slopes
        self._starts = np.where(slopes < 0, limits, -np.inf)
        self._ends = np.where(slopes > 0, limits, np.where((slopes < 0) | (generous >= 0), np.inf, -np.inf))
        self._cost = cost

    def payoffs(self, price: float) -> Floats:
        """The margin from each type, in units of its size."""
        row = int(price >= self._cost)
        return ((self._starts[row] <= price) & (price <= self._ends[row])) * (2.0 * row - 1)

    def mean_payoffs(self, weights: Floats, prices: Floats) -> Floats:
        """The weighted mean of `payoffs` at each of some rising prices."""
        types, gains = np.flatnonzero(weights), int(prices.searchsorted(self._cost))
        weights, means = weights[types], np.empty(len(prices))
        for row, part in enumerate((slice(gains), slice(gains, None))):
            if count := len(prices[part]):
                joins = prices[part].searchsorted(self._starts[row, types], "left")
                leaves = prices[part].searchsorted(self._ends[row, types], "right")
                changes = np.bincount(np.append(joins, leaves), np.append(weights, -weights), count + 1)
                means[part] = changes[:-1].cumsum() * (2 * row - 1)
        return means


def optimise(run: Run) -> None:
    with run.valuing_quickly():
        _search(run)


def _search(run: Run) -> None:
    market, goal = run.problem.market, run.problem.goal
    cost, lowest, highest = goal.costs[0], market.lower[0], market.upper[0]
    weight, (reference,) = QuadraticTerms.of(run.problem.penalty, 1)

    def best_on(left: Floats, right: Floats, shares: Floats) -> tuple[Floats, Floats]:
        prices = np.minimum(np.maximum(reference + shares / (2 * weight), left), right) if weight else left
        return prices, goal.margin(prices, 0) * shares - weight * (prices - reference) ** 2

    buyers = _Buyers(market, cost)
    points = np.append(buyers.breakpoints, [cost, lowest, highest])
    points = np.unique(points[(points >= lowest) & (points <= highest)])
    # Each point is a piece. So is each stretch between two, if a penalty can put the optimum inside it.
    left, right = (np.repeat(points, 2)[:-1], np.repeat(points, 2)[1:]) if weight else (points, points)
    probes = (left + right) / 2
    signs = np.where(probes >= cost, 1.0, -1.0)
    shares = np.maximum(signs, 0)
    best_price, best_value = None, -np.inf
    try:
        while True:
            bounds = best_on(left, right, shares)[1]
            top = int(bounds.argmax())
            run.prove(max(best_value, bounds[top]))
            if bounds[top] <= best_value + run.negligible or (best_price is not None and run.should_stop()):
                return None
            worst = run.problem.adversary.worst_case(buyers.payoffs(probes[top]))
            shares = signs * np.minimum(signs * shares, buyers.mean_payoffs(worst.weights, probes))
            # This piece's share is now exact, and it needs no more thought.
            price, value = best_on(left[top], right[top], signs[top] * worst.value)
            if value > best_value:
                best_price, best_value = price, float(value)
            is_open = bounds >= best_value
            is_open[top] = False
            if not is_open.any():
                return run.prove(best_value)
            left, right, probes, signs, shares = (part[is_open] for part in (left, right, probes, signs, shares))
    finally:
        if best_price is not None:
            run.offer(np.array([best_price]))


SOLVER = Solver("breakpoints", BASIC, optimise, _suits)
