"""Rules on what prices bring about: shares, units and profit."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from firmprice.model.goal import Goal
from firmprice.numerics.arrays import Floats, Integers

# A target holds if it is missed by no more than this share of the most that a sale adds to it.
TARGET_TOLERANCE = 1e-9
WHOLE_LINE = "total"
Measure = Literal["shares", "units", "min_profit", "min_total_profit"]


@dataclass(frozen=True, eq=False)
class Target:
    """`coefficients @ shares`, or without them the profit per consumer, is at least `least`.

    The user wrote `text` under the key `measure`, in figures `factor` times these. That is negative for an upper limit.
    `named` marks the products that the text names.
    """

    coefficients: Floats | None
    least: float
    text: str
    measure: Measure
    factor: float
    named: NDArray[np.bool_]

    def goal(self, profit: Goal) -> Goal:
        """What each sale adds to it."""
        return profit if self.coefficients is None else Goal(np.zeros(len(self.coefficients)), -self.coefficients)

    def select(self, products: Integers, overhead: float) -> "Target":
        """For a line of these products, whose profit must also cover a fixed cost per consumer."""
        if self.coefficients is None:
            return replace(self, least=self.least + overhead, named=self.named[products])
        return replace(self, coefficients=self.coefficients[products], named=self.named[products])

    def tolerance(self, profit: Goal, prices: Floats) -> float:
        return TARGET_TOLERANCE * float(np.nanmax(self.goal(profit).magnitudes(prices), initial=0))

    def figure(self, level: float) -> str:
        """A level as the user would write it, rounded so that asking for it asks for no more."""
        shown = level * abs(self.factor) * (100 if self.measure == "shares" else 1)
        unit = 10.0 ** (math.floor(math.log10(abs(shown))) - 3) if shown else 1.0
        rounded = math.floor(shown / unit + 1e-7) * unit * math.copysign(1, self.factor)
        return f"{rounded:z.10g}{'%' * (self.measure == 'shares')}"

    def restated(self, level: float, products: tuple[str, ...]) -> str:
        """The rule with another limit."""
        if self.coefficients is None:
            return f"{self.measure} = {self.figure(level)}"
        coefficients = self.coefficients * math.copysign(1, self.factor)
        shared = float(coefficients[~self.named][0]) if not self.named.all() else 0.0
        terms = [(shared, WHOLE_LINE), *zip((coefficients - shared).tolist(), products, strict=True)]
        sum_ = " ".join(
            f"{'-' if size < 0 else '+'} {f'{abs(size):.10g} * ' * (abs(size) != 1)}{name}"
            for size, name in terms
            if size
        )
        return f"{sum_.removeprefix('+ ')} {'>=' if self.factor > 0 else '<='} {self.figure(level)}"
