"""Prices together with which products are on offer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmprice.numerics.arrays import Floats, Integers, Mask


class PriceList(NamedTuple):
    """An entry of each for every own product. One that is not offered has a price of 0, which means nothing.

    Users give and get one array, with NaN for such a product. Only `of` and `published` know that.
    """

    prices: Floats
    is_offered: Mask

    @classmethod
    def of(cls, given: "Prices") -> "PriceList":
        if isinstance(given, PriceList):
            return given
        is_absent = np.isnan(given)
        return cls(np.where(is_absent, 0.0, given), ~is_absent)

    @classmethod
    def of_line(cls, count: int, line: Sequence[int] | Integers, prices: Floats) -> "PriceList":
        """Of `count` products, only those in `line` are offered, at these prices."""
        made = cls(np.zeros(count), np.zeros(count, bool))
        made.prices[[*line]], made.is_offered[[*line]] = prices, True
        return made

    @property
    def published(self) -> Floats:
        return np.where(self.is_offered, self.prices, np.nan)

    @property
    def line(self) -> Integers:
        """The places of the products on offer."""
        return self.is_offered.nonzero()[0]

    def without(self, product: int) -> "PriceList":
        rest = self.line[self.line != product]
        return self.of_line(len(self.prices), rest, self.prices[rest])


# What takes prices takes them in either form.
Prices = Floats | PriceList
