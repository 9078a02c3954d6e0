"""What a sale pays the firm."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from firmprice.model.features import Feature
from firmprice.numerics.arrays import Floats, Integers

GoalName = Literal["profit", "revenue", "share"]
GOALS: tuple[GoalName, ...] = get_args(GoalName)
_EVERY_PRODUCT = slice(None)


class Goal(NamedTuple):
    """A sale of product j pays `rates[j]` of its price less `costs[j]`, and any other option pays 0.

    No rate is negative. Profit has rates of 1 less any tax, revenue has no costs, and share has rates of 0 and costs
    of −1.
    """

    rates: Floats
    costs: Floats

    def margin(self, price: Any, j: Any = _EVERY_PRODUCT) -> Any:
        """What a sale of product j pays, or one of each product. The kernels compile this same method."""
        return price * self.rates[j] - self.costs[j]

    def select(self, products: Integers) -> "Goal":
        return Goal(self.rates[products], self.costs[products])

    def margin_range(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        """The least and the most that any option pays on a box of prices."""
        return min(float(self.margin(lower).min()), 0.0), max(float(self.margin(upper).max()), 0.0)

    def magnitudes(self, prices: Floats) -> Floats:
        """The size of each margin's terms, which sets its rounding error."""
        return np.abs(prices) * self.rates + np.abs(self.costs)

    @property
    def features(self) -> set[Feature]:
        return {Feature.SCALED_PRICES} if (self.rates != 1).any() else set()
