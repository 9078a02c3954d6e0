"""The set of prices that the firm allows itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.model.convex_set import Convex, meets_convex
from firmprice.model.features import Feature
from firmprice.model.grid import Grid
from firmprice.numerics.arrays import Floats, Integers

# A linear rule holds if it is missed by no more than this share of the size of its terms.
RULE_TOLERANCE = 1e-11
# Grid positions must stay exact in a float.
_MOST_GRID_UNITS = 1e14


@dataclass(frozen=True, eq=False)
class LinearRule:
    """`least <= coefficients @ prices <= most`, where either limit may be infinite. `text` names it in messages."""

    coefficients: Floats
    least: float
    most: float
    text: str

    def holds(self, prices: Floats) -> bool:
        """A rule that names a product with no price has lapsed."""
        terms = np.where(self.coefficients != 0, self.coefficients * prices, 0)
        total, slack = terms.sum(), RULE_TOLERANCE * np.abs(terms).sum()
        return not (total < self.least - slack or total > self.most + slack)


@dataclass(frozen=True, eq=False)
class PriceSet:
    """Bounds, a grid or None for each product, linear rules, and optionally the user's convex constraints.

    `lower` and `upper` lie on the grids. `pegged` has the texts of the rules that name a rival.
    """

    lower: Floats
    upper: Floats
    grids: tuple[Grid | None, ...]
    rules: tuple[LinearRule, ...] = ()
    convex: Convex | None = None
    pegged: tuple[str, ...] = ()

    @classmethod
    def between(cls, lower: Floats, upper: Floats, grids: Sequence[Grid | None], products: Sequence[str]) -> "PriceSet":
        """Check the bounds and pull them in to the grids."""
        lower, upper = lower.copy(), upper.copy()
        for j, (product, grid) in enumerate(zip(products, grids, strict=True)):
            least, most = lower[j], upper[j]
            if least > most:
                raise FirmpriceError(
                    f"The lowest price of {product!r}, {least:g}, is above its highest, {most:g}. Swap or correct them."
                )
            if grid is None:
                continue
            if grid.period and max(abs(least), abs(most)) * grid.denominator / grid.period > _MOST_GRID_UNITS:
                raise FirmpriceError(f"The price step of {product!r} is too fine for its prices. Leave it out.")
            lower[j], upper[j] = grid.ceil(least), grid.floor(most)
            if lower[j] > upper[j]:
                raise FirmpriceError(
                    f"{product!r} has no allowed price between {least:g} and {most:g}. "
                    "Widen its bounds or use a finer price step."
                )
        return cls(lower, upper, tuple(grids))

    @property
    def features(self) -> set[Feature]:
        parts = {Feature.GRID: any(self.grids), Feature.LINEAR_RULES: self.rules, Feature.CONVEX_RULES: self.convex}
        return {feature for feature, part in parts.items() if part}

    @property
    def has_grid(self) -> NDArray[np.bool_]:
        return np.array([grid is not None for grid in self.grids])

    @property
    def counts(self) -> Floats:
        """How many prices each product may take, apart from the rules."""
        counts = np.where(self.lower < self.upper, np.inf, 1)
        for j, grid in enumerate(self.grids):
            if grid:
                counts[j] = grid.index_below(self.upper[j]) - grid.index_below(self.lower[j]) + 1
        return counts

    @property
    def is_discrete(self) -> bool:
        """Whether there are finitely many allowed price vectors."""
        return all(grid or low == high for grid, low, high in zip(self.grids, self.lower, self.upper, strict=True))

    def select(self, products: Integers) -> "PriceSet":
        """The allowed prices of the listed products. Rules that name any other lapse."""
        rules = [
            replace(rule, coefficients=rule.coefficients[products])
            for rule in self.rules
            if not np.delete(rule.coefficients, products).any()
        ]
        grids = tuple(self.grids[j] for j in products)
        return PriceSet(self.lower[products], self.upper[products], grids, tuple(rules))

    def snap(self, prices: Floats) -> Floats:
        """The nearest prices within the bounds and on the grids, ignoring the rules."""
        clipped = np.minimum(np.maximum(prices, self.lower), self.upper)
        return np.array([grid.nearest(p) if grid else p for grid, p in zip(self.grids, clipped.tolist(), strict=True)])

    def contains(self, prices: Floats) -> bool:
        if not ((self.snap(prices) == prices).all() and all(rule.holds(prices) for rule in self.rules)):
            return False
        return self.convex is None or meets_convex(self.convex, self.lower, self.upper, prices)
