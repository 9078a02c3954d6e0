"""Utilities with a term in the logarithm or the square of price."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.model.features import Feature
from firmprice.model.utilities.base import LinearUtility, Utility
from firmprice.numerics.arrays import Floats, Integers

# Stands for lower prices in a logarithm. Only an option with no price term can have those.
LEAST_PRICE = 1e-60


@dataclass(frozen=True, eq=False)
class CurvedUtility(Utility):
    """`intercepts[i, j] - slopes[i, j] * price + bends[i, j] * price²`, or with `is_log`, `… * ln(price)`.

    With a logarithm the slopes are 0, and `typical_price` is where its tangent says what paying nothing is worth.
    """

    intercepts: Floats
    slopes: Floats
    bends: Floats
    is_log: bool = False
    typical_price: float = 1.0
    feature = Feature.CURVED_UTILITY

    def at(self, prices: Floats) -> Floats:
        if self.is_log and ((prices <= 0) & self.bends.any(axis=0)).any():
            raise FirmpriceError(f"The price {prices.min():g} has no logarithm. Give a price above 0.")
        return self.intercepts - self.slopes * prices + self.bends * self._bent(prices)

    def take(self, rows: Integers) -> "CurvedUtility":
        return replace(self, intercepts=self.intercepts[rows], slopes=self.slopes[rows], bends=self.bends[rows])

    def select(self, products: Integers) -> "CurvedUtility":
        intercepts, slopes, bends = (table[:, products] for table in (self.intercepts, self.slopes, self.bends))
        return replace(self, intercepts=intercepts, slopes=slopes, bends=bends)

    def terms(self) -> Floats:
        return np.vstack([self.intercepts, self.slopes, self.bends])

    def raised(self, constants: Floats) -> "CurvedUtility":
        return replace(self, intercepts=self.intercepts + constants)

    def sensitised(self, factors: Floats) -> "CurvedUtility":
        factors, free = factors[:, None], np.log(self.typical_price) - 1 if self.is_log else 0.0
        intercepts = self.intercepts + (1 - factors) * self.bends * free
        return replace(self, intercepts=intercepts, slopes=self.slopes * factors, bends=self.bends * factors)

    def nearest_known(self, prices: Floats) -> Floats:
        return np.where(self.bends.any(axis=0), np.maximum(prices, LEAST_PRICE), prices) if self.is_log else prices

    def tangent(self, prices: Floats, lower: Floats, upper: Floats) -> LinearUtility:
        slopes = self._falls(prices)
        return LinearUtility(self.at(prices) + slopes * prices, slopes)

    def rises(self, lower: Floats, upper: Floats) -> NDArray[np.bool_]:
        return np.minimum(self._falls(lower), self._falls(upper)).min(axis=1) < 0

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, greatest = super().extremes(lower, upper)
        if self.is_log:
            return least, greatest
        at_turn = self.at(np.clip(self.slopes / np.where(self.bends == 0, np.inf, 2 * self.bends), lower, upper))
        return np.minimum(least, at_turn), np.maximum(greatest, at_turn)

    def magnitudes(self, lower: Floats, upper: Floats) -> Floats:
        # The upper bound may be loose. At a tie, no term is much larger than the others together.
        return np.abs(self.intercepts) + np.abs(self.slopes * lower) + np.abs(self.bends * self._bent(lower))

    def _bent(self, prices: Floats) -> Floats:
        return np.log(np.maximum(prices, LEAST_PRICE)) if self.is_log else prices * prices

    def _falls(self, prices: Floats) -> Floats:
        return self.slopes - self.bends * (1 / np.maximum(prices, LEAST_PRICE) if self.is_log else 2 * prices)
