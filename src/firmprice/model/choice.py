"""The choice rule: every type takes an option of the highest utility."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from firmprice.model.checks import Floats, Integers
from firmprice.model.market import Market

Ties = Literal["optimistic", "pessimistic", "even"]
TIE_RULES = ("optimistic", "pessimistic", "even")
# Margins such as 0.3 - 0.1 and 0.2 are equal.
_MARGIN_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Choices:
    """`chosen[i]` indexes `market.options`, and `margins[i]` is what type i pays the firm above cost.

    Under an even split, `fractions` says how each type divides, and `chosen` is its first tied option.
    """

    chosen: Integers
    margins: Floats
    option_count: int
    fractions: Floats | None = None

    def shares(self, weights: Floats) -> Floats:
        """The weight that each option attracts."""
        if self.fractions is not None:
            return weights @ self.fractions
        return np.bincount(self.chosen, weights, self.option_count).astype(float, copy=False)


def best_options(market: Market, prices: Floats) -> NDArray[np.bool_]:
    """Which options tie for each type's highest utility."""
    own = market.utility.at(prices)
    bar = (np.maximum(own.max(axis=1), market.best_alternative) - market.tie_tolerance)[:, None]
    tied = np.empty((len(own), own.shape[1] + market.alternatives.shape[1]), bool, order="F")
    np.greater_equal(own, bar, out=tied[:, : own.shape[1]])
    np.greater_equal(market.alternatives, bar, out=tied[:, own.shape[1] :])
    return tied


def choose(market: Market, prices: Floats, ties: Ties = "optimistic") -> Choices:
    """A tied type takes the option that pays the firm most, or least, or splits evenly.

    Among equal margins it takes the first option listed.
    """
    tied = best_options(market, prices)
    count = tied.shape[1]
    margins = np.zeros(count)
    margins[: len(prices)] = prices - market.costs
    if ties == "even":
        fractions = tied / tied.sum(axis=1, keepdims=True)
        return Choices(tied.argmax(axis=1), fractions @ margins, count, fractions)
    rounding = (_MARGIN_ROUNDING * (np.abs(prices) + np.abs(market.costs))).tolist() + [0.0] * (count - len(prices))
    order = _least_preferred_first((margins if ties == "optimistic" else -margins).tolist(), rounding)
    rank = np.empty(count, np.int32)
    rank[order] = np.arange(count)
    chosen = order[(tied * rank).max(axis=1)]
    return Choices(chosen, margins[chosen], count)


def _least_preferred_first(merits: list[float], rounding: list[float]) -> Integers:
    rising = sorted(range(len(merits)), key=merits.__getitem__)
    for below, above in zip(rising, rising[1:], strict=False):  # noqa: RUF007
        if merits[above] - merits[below] <= rounding[above] + rounding[below]:
            merits[above] = merits[below]
    return np.array(sorted(rising, key=lambda option: (merits[option], -option)))
