"""Which of the own products may be on offer together. One that is left out has NaN for its price."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmprice.numerics.arrays import Floats

# The most products that a line-up may hold.
LONGEST_LINE = 200


@dataclass(frozen=True, eq=False)
class LineUp:
    """At most `at_most` products, the `kept` ones among them. Each costs its entry of `fixed_costs` in total money."""

    at_most: int
    kept: NDArray[np.bool_]
    fixed_costs: Floats

    def allows(self, offered: NDArray[np.bool_]) -> bool:
        return bool(offered.sum() <= self.at_most and offered[self.kept].all())
