"""The set of prices that the firm allows itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model.features import Feature
from firmprice.model.prices.convex_set import Convex, meets_convex
from firmprice.model.prices.grid import Grid
from firmprice.model.prices.linear_rules import LinearRule, projected
from firmprice.numerics.arrays import Floats, Integers, Mask

# Grid positions must stay exact in a float.
_MOST_GRID_UNITS = 1e14
_KEPT_PROJECTIONS = 64


@dataclass(frozen=True, eq=False)
class PriceSet:
    """Bounds, a grid or None for each product, linear rules, and optionally the user's convex constraints.

    `lower` and `upper` lie on the grids, and already meet the linear rules on one price, which are in `single`.
    `pegged` has the texts of the rules that name a rival.
    """

    lower: Floats
    upper: Floats
    grids: tuple[Grid | None, ...]
    rules: tuple[LinearRule, ...] = ()
    convex: Convex | None = None
    pegged: tuple[str, ...] = ()
    single: tuple[LinearRule, ...] = ()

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
    def has_grid(self) -> Mask:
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

    def bounds_of(self, products: Integers) -> "PriceSet":
        """The bounds and grids of the listed products."""
        return PriceSet(self.lower[products], self.upper[products], tuple(self.grids[j] for j in products))

    def rules_for(self, is_offered: Mask) -> list[LinearRule]:
        """What the linear rules imply for these products, whatever price the others would have had."""
        key = (is_offered & self.is_ruled).tobytes()
        if (rules := self._projections.get(key)) is None:
            if len(self._projections) >= _KEPT_PROJECTIONS:
                self._projections.clear()
            passed_on = [rule for rule in self.single if rule.coefficients[self.is_ruled & ~is_offered].any()]
            rules = self._projections[key] = projected([*self.rules, *passed_on], is_offered)
        return rules

    @cached_property
    def _projections(self) -> dict[bytes, list[LinearRule]]:
        return {}

    @cached_property
    def is_ruled(self) -> Mask:
        """The products that a rule ties to another."""
        return np.any([np.zeros(len(self.lower)), *(rule.coefficients for rule in self.rules)], axis=0)

    def select(self, products: Integers) -> "PriceSet | None":
        """The allowed prices if only the listed products are offered. None if there are plainly none."""
        line = self.bounds_of(products)
        if not self.rules:
            return line
        lower, upper, rules = line.lower.copy(), line.upper.copy(), []
        for whole in self.rules_for(np.bincount(products, minlength=len(self.lower)) > 0):
            rule = replace(whole, coefficients=whole.coefficients[products])
            if bounds := rule.as_bounds():
                j, low, high = bounds
                lower[j], upper[j] = max(lower[j], low), min(upper[j], high)
            elif rule.least > rule.most or not (rule.coefficients.any() or rule.holds(lower)):
                return None
            elif rule.coefficients.any():
                rules.append(rule)
        ends = line.on_grids(lower, upper)
        return ends and PriceSet(*ends, line.grids, tuple(rules))

    def on_grids(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """A box pulled in to the grids, or None if nothing is left."""
        lower, upper = lower.copy(), upper.copy()
        for j, grid in enumerate(self.grids):
            if grid:
                lower[j], upper[j] = grid.ceil(lower[j]), grid.floor(upper[j])
        return (lower, upper) if (lower <= upper).all() else None

    def snap(self, prices: Floats) -> Floats:
        """The nearest prices within the bounds and on the grids, ignoring the rules."""
        clipped = np.minimum(np.maximum(prices, self.lower), self.upper)
        return np.array([grid.nearest(p) if grid else p for grid, p in zip(self.grids, clipped.tolist(), strict=True)])

    def contains(self, prices: Floats) -> bool:
        if not ((self.snap(prices) == prices).all() and all(rule.holds(prices) for rule in self.rules)):
            return False
        return self.convex is None or meets_convex(self.convex, self.lower, self.upper, prices)
