"""Utilities that the user computes, which may be nonlinear in each product's own price."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model.features import Feature
from firmprice.model.user_functions import call
from firmprice.model.utilities.base import Utility
from firmprice.numerics.arrays import Floats, Integers

_SPOT_CHECKS = 65
_SAMPLED_PRICES = 9


@dataclass(frozen=True, eq=False)
class FunctionUtility(Utility):
    """The `columns` of `function(prices, tastes)`.

    `prices` and `highest` have each product's lowest and highest price. Those outside `columns` stay at the lowest.
    """

    function: Callable[[Floats, Floats], ArrayLike]
    tastes: Floats
    prices: Floats
    highest: Floats
    columns: slice | Integers
    monotone: bool

    @property
    def feature(self) -> Feature:
        return Feature.MONOTONE_UTILITY if self.monotone else Feature.ARBITRARY_UTILITY

    def at(self, prices: Floats) -> Floats:
        every_price = self.prices.copy()
        every_price[self.columns] = prices
        values = call(self.function, "The utility function", every_price, self.tastes)
        shape = (len(self.tastes), len(every_price))
        if values.shape != shape and (values.shape, shape[1]) != (shape[:1], 1):
            raise FirmpriceError(
                f"The utility function gave shape {values.shape}, not {shape}. "
                "Return a row for each row of tastes, and a column for each price."
            )
        return values.reshape(shape)[:, self.columns]

    def take(self, rows: Integers) -> "FunctionUtility":
        return replace(self, tastes=self.tastes[rows])

    def select(self, products: Integers) -> "FunctionUtility":
        return replace(self, columns=np.arange(len(self.prices))[self.columns][products])

    def terms(self) -> Floats:
        """A function can only be sampled: over the prices that all products allow, or else over each one's own."""
        lower, upper = self.prices[self.columns], self.highest[self.columns]
        if lower.max() < upper.min():
            lower, upper = np.full_like(lower, lower.max()), np.full_like(upper, upper.min())
        return np.vstack([lower, upper, *map(self.at, np.linspace(lower, upper, _SAMPLED_PRICES))])

    def spot_check(self, lower: Floats, upper: Floats, products: tuple[str, ...]) -> None:
        """Look for a breach of what the bounds rest on. Passing is evidence, not proof."""
        first, last = self.at(lower), self.at(upper)
        rounding = 1e-12 * (np.abs(first) + np.abs(last))
        for j, product in enumerate(products):
            alone = np.arange(len(products)) == j
            if (np.abs(self.at(np.where(alone, upper, lower)) - np.where(alone, last, first)) > rounding).any():
                raise FirmpriceError(
                    f"The price of {product!r} changes another product's utility, or the utility function is random. "
                    "Make each column depend on its own price and the tastes alone."
                )
        if not self.monotone:
            return
        direction, before = np.where(last > first, 1, -1), first
        for prices in np.linspace(lower, upper, _SPOT_CHECKS)[1:]:
            here = self.at(prices)
            if (turns := (here - before) * direction < -rounding).any():
                i, j = np.argwhere(turns)[0]
                raise FirmpriceError(
                    f"The utility of {products[j]!r} for type {i} both rises and falls with its price, near "
                    f"{prices[j]:g}. Narrow the price bounds, or leave out monotone=True for an answer with no proof."
                )
            before = here
