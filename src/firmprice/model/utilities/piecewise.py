"""Utilities that run in straight lines between part-worths at a few prices."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.model.features import Feature
from firmprice.model.utilities.base import LinearUtility, Utility
from firmprice.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class PiecewiseUtility(Utility):
    """`intercepts[i, j]` plus type i's part-worths `worths[i, j]` at the rising prices `levels[j]`, joined by lines.

    If all products share one curve, `levels` and `worths` lack the products' axis. `knots` and `curves` have it.
    """

    intercepts: Floats
    levels: Floats
    worths: Floats
    extrapolate: bool = False
    feature = Feature.PIECEWISE_UTILITY

    @property
    def knots(self) -> Floats:
        return np.atleast_2d(self.levels)

    @property
    def curves(self) -> Floats:
        return self.worths if self.worths.ndim == 3 else self.worths[:, None]

    def at(self, prices: Floats) -> Floats:
        for j in np.flatnonzero(self.nearest_known(prices) != prices):
            levels = self.knots[j % len(self.knots)]
            raise FirmpriceError(
                f"The price {prices[j]:g} is outside the surveyed levels, {levels[0]:g} to {levels[-1]:g}. "
                "Stay within them, or set extrapolate = true under [price]."
            )
        start, end, at_start, at_end = self._segments(prices)
        along = (prices - start) / (end - start)
        return self.intercepts + at_start * (1 - along) + at_end * along

    def take(self, rows: Integers) -> "PiecewiseUtility":
        return replace(self, intercepts=self.intercepts[rows], worths=self.worths[rows])

    def select(self, products: Integers) -> "PiecewiseUtility":
        curves = products if len(self.knots) > 1 and len(products) else slice(1)
        levels, worths = self.knots[curves], self.curves[:, curves]
        return replace(self, intercepts=self.intercepts[:, products], levels=levels, worths=worths)

    def terms(self) -> Floats:
        if len(self.knots) == 1:
            return self.intercepts
        return np.vstack([self.knots.T, *(self.intercepts + level for level in self.curves.transpose(2, 0, 1))])

    def raised(self, constants: Floats) -> "PiecewiseUtility":
        return replace(self, intercepts=self.intercepts + constants)

    def sensitised(self, factors: Floats) -> "PiecewiseUtility":
        # The line through the first and last levels says what a price of 0 is worth, as a slope would.
        first, last, levels = self.curves[..., :1], self.curves[..., -1:], self.knots
        free = first - (last - first) * levels[:, :1] / (levels[:, -1:] - levels[:, :1])
        worths = self.curves + (factors[:, None, None] - 1) * (self.curves - free)
        return replace(self, worths=worths.reshape(self.worths.shape))

    def nearest_known(self, prices: Floats) -> Floats:
        return prices if self.extrapolate else np.clip(prices, self.knots[:, 0], self.knots[:, -1])

    def kinks(self, product: int) -> Floats:
        return self.knots[product % len(self.knots), 1:-1]

    def tangent(self, prices: Floats, lower: Floats, upper: Floats) -> LinearUtility:
        start, end, at_start, at_end = self._segments(prices)
        slopes = (at_start - at_end) / (end - start)
        return LinearUtility(self.intercepts + at_start + slopes * start, slopes)

    def rises(self, lower: Floats, upper: Floats) -> NDArray[np.bool_]:
        # An omitted level is a sum, so equal part-worths may differ by its rounding.
        return np.diff(self.curves).max(axis=(1, 2)) > 1e-14 * np.abs(self.curves).max(axis=(1, 2))

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, greatest = super().extremes(lower, upper)
        for level in self.knots.T[((lower < self.knots.T) & (upper > self.knots.T)).any(axis=1)]:
            at_level = self.at(np.clip(level, lower, upper))
            np.minimum(least, at_level, out=least)
            np.maximum(greatest, at_level, out=greatest)
        return least, greatest

    def magnitudes(self, lower: Floats, upper: Floats) -> Floats:
        return np.abs(self.intercepts) + np.abs(self.curves).max(axis=2)

    def _segments(self, prices: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The levels on either side of each price, and their part-worths."""
        curves, left = np.arange(len(prices)) % len(self.knots), (self.knots[:, 1:-1] < prices[:, None]).sum(axis=1)
        start, end = (curves, left), (curves, left + 1)
        return self.knots[start], self.knots[end], self.curves[:, *start], self.curves[:, *end]
