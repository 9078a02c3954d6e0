"""Search one continuous price exactly, by its breakpoints.

Between two breakpoints the same types buy, so the objective there is the margin times a fixed worst-case share, less
the penalty. Any allowed weights bound that share on every piece at once, so few pieces need a worst case of their own.
"""

import numpy as np

from firmprice.model.checks import Floats
from firmprice.model.market import Market
from firmprice.model.utility import LinearUtility
from firmprice.solvers.control import Run
from firmprice.solvers.search.penalty_terms import quadratic_terms


def suits(market: Market) -> bool:
    prices = market.price_set
    is_plain = isinstance(market.utility, LinearUtility) and not (prices.rules or prices.grids[0])
    return len(market.products) == 1 and is_plain and bool(market.alternatives.size)


class _Buyers:
    """Type i buys at prices from `starts[i]` to `ends[i]`. Row 0 is below cost, where a tied type leaves."""

    def __init__(self, market: Market) -> None:
        assert isinstance(market.utility, LinearUtility)
        surplus, slopes = market.utility.intercepts[:, 0] - market.best_alternative, market.utility.slopes[:, 0]
        generous = surplus + np.outer([-1, 1], market.tie_tolerance)
        with np.errstate(all="ignore"):
            self.breakpoints, limits = surplus / slopes, generous / slopes
        self._starts = np.where(slopes < 0, limits, -np.inf)
        self._ends = np.where(slopes > 0, limits, np.where((slopes < 0) | (generous >= 0), np.inf, -np.inf))

    def shares(self, weights: Floats, prices: Floats, gains: int) -> Floats:
        """The weight that buys at each of some rising prices, of which those from place `gains` on cover the cost."""
        types = np.flatnonzero(weights)
        changes, weights = np.zeros(len(prices) + 1), weights[types]
        for row, first, last in ((0, 0, gains), (1, gains, len(prices))):
            if first < last:
                for sign, limits, side in ((1, self._starts, "left"), (-1, self._ends, "right")):
                    places = np.searchsorted(prices[first:last], limits[row, types], side)  # type: ignore[call-overload]
                    changes[first : last + 1] += np.bincount(places, sign * weights, last - first + 1)
        return changes[:-1].cumsum()


def optimise(run: Run) -> None:
    market = run.problem.market
    cost, lowest, highest = market.costs[0], market.lower[0], market.upper[0]
    weight, (reference,) = quadratic_terms(run.problem)
    buyers = _Buyers(market)
    points = np.append(buyers.breakpoints, [cost, lowest, highest])
    points = np.unique(points[(points >= lowest) & (points <= highest)])
    # Each point is a piece. So is each stretch between two, if a penalty can put the optimum inside it.
    left, right = (np.repeat(points, 2)[:-1], np.repeat(points, 2)[1:]) if weight else (points, points)
    shares = np.where(left + right >= 2 * cost, 1.0, 0.0)
    closed = -np.inf
    while len(left):
        prices = np.clip(reference + shares / (2 * weight), left, right) if weight else left
        bounds = (prices - cost) * shares - weight * (prices - reference) ** 2
        top = int(bounds.argmax())
        run.prove(max(closed, bounds[top]))
        if bounds[top] <= run.value + run.negligible or (run.best and run.should_stop()):
            return
        is_open = bounds > run.value
        probes = (left + right) / 2
        evaluation = run.offer(probes[top : top + 1])
        assert evaluation is not None
        gains = int(np.searchsorted(probes, cost))
        bought = buyers.shares(evaluation.worst_case_weights, probes, gains)
        shares[:gains], shares[gains:] = np.maximum(shares, bought)[:gains], np.minimum(shares, bought)[gains:]
        # This piece's share is now exact, so its best price closes it.
        best = np.clip(reference + shares[top] / (2 * weight), left[top], right[top]) if weight else left[top]
        value = (best - cost) * shares[top] - weight * (best - reference) ** 2
        if best != probes[top] and value > run.value:
            run.offer(np.array([best]))
        closed, is_open[top] = max(closed, value), False
        left, right, shares = left[is_open], right[is_open], shares[is_open]
    run.prove(max(closed, run.value))
