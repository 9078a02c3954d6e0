"""A quadratic penalty inside a linear program."""

import numpy as np

from firmprice.model import QuadraticPenalty
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program


class Squares:
    """Columns that lie above tangents to `(price − centre)²`, one per product.

    The penalty is `height + gradient @ (prices − centre) + weight · Σ columns`, even where it varies by type. Cutting
    each product's square apart from the others takes far fewer rounds than cutting their sum.
    """

    def __init__(
        self, program: Program, prices: Integers, penalty: QuadraticPenalty, box: tuple[Floats, Floats], scales: Floats
    ) -> None:
        self._program, self._prices = program, prices
        self.centre = np.clip(np.atleast_2d(np.asarray(penalty.reference)).mean(axis=0), *box)
        self.plane = self.height, self.gradient = penalty.tangent(self.centre, *box)
        self.weight = np.asarray(penalty.weight)
        self.columns = program.add_columns(len(prices), 0, np.inf, scales**2 / 16)

    def cut(self, prices: Floats) -> None:
        away = prices - self.centre
        terms = [(self.columns, 1), (self._prices, -2 * away)]
        self._program.add_rows(len(prices), terms, least=-away * (prices + self.centre))
