"""A node: a range for each price, what is settled about the line-up, and for a few types a range of denominators."""

import math

import numpy as np

from firmprice.numerics.arrays import Floats, Integers, Mask

# Up to this many types, the search also branches on their denominators.
FEW_TYPES = 8
_ROWS = 6
# The single numbers, which follow the rows. The log-denominators come after them.
_GRADE, _PARENT, _GAIN, _SPLITS, _IS_REFINED, _NUMBERS = range(6)


class Node:
    """A view of a region. Its first two rows are a box of prices, as in other bounds.

    The best prices are expected within about `spreads` of `centres`. `log_denominators` has a row of least values
    and a row of greatest, for the first few types.
    """

    def __init__(self, region: Floats) -> None:
        self.region, self._numbers = region, region[_ROWS:].reshape(-1)
        self.low, self.high, self.centres, self.spreads, self._may_offer, self._may_lack = region[:_ROWS]
        self.log_denominators = self._numbers[_NUMBERS : _NUMBERS + 2 * FEW_TYPES].reshape(2, FEW_TYPES)

    @classmethod
    def of_box(cls, low: Floats, high: Floats) -> "Node":
        """With every product on offer."""
        node = cls(np.zeros((_ROWS + math.ceil((_NUMBERS + 2 * FEW_TYPES) / len(low)), len(low))))
        node.low[:], node.high[:], node._may_offer[:], node.gain = low, high, 1, math.inf
        node.log_denominators[:] = [[-math.inf], [math.inf]]
        return node

    def copy(self) -> "Node":
        return Node(self.region.copy())

    def refined(self) -> "Node":
        """The same node, to be bounded with the next grade of effort."""
        node = self.copy()
        node._numbers[[_GRADE, _IS_REFINED]] = self.grade + 1, 1
        return node

    def branched(self, parent: int) -> "Node":
        self._numbers[[_PARENT, _SPLITS, _IS_REFINED]] = parent, self._numbers[_SPLITS] + 1, 0
        return self

    @property
    def grade(self) -> int:
        return int(self._numbers[_GRADE])

    @property
    def is_refined(self) -> bool:
        return bool(self._numbers[_IS_REFINED])

    @property
    def is_root(self) -> bool:
        return not self._numbers[_SPLITS]

    @property
    def parent(self) -> int:
        """The number of the memory to start from."""
        return int(self._numbers[_PARENT])

    @parent.setter
    def parent(self, number: int) -> None:
        self._numbers[_PARENT] = number

    @property
    def gain(self) -> float:
        """What the last rise in grade took off the bound."""
        return float(self._numbers[_GAIN])

    @gain.setter
    def gain(self, gain: float) -> None:
        self._numbers[_GAIN] = gain

    @property
    def may_offer(self) -> Mask:
        return self._may_offer > 0

    @property
    def may_lack(self) -> Mask:
        return self._may_lack > 0

    @property
    def is_undecided(self) -> Mask:
        return self.may_offer & self.may_lack

    def allow(self, products: int | Integers | Mask, *, offering: bool, lacking: bool) -> None:
        self._may_offer[products], self._may_lack[products] = offering, lacking
