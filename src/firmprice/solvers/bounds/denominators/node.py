"""A node: a range for each price, what is settled about the line-up, and how hard to work on it."""

import math

import numpy as np

from firmprice.numerics.arrays import Floats, Integers, Mask

_ROWS = 6
# The single numbers, which follow the rows.
_GRADE, _PARENT, _GAIN, _SPLITS, _IS_REFINED, _NUMBERS = range(6)


class Node:
    """A view of a region. Its first two rows are a box of prices, as in other bounds.

    The best prices are expected within about `spreads` of `centres`.
    """

    def __init__(self, region: Floats) -> None:
        self.region, self._numbers = region, region[_ROWS:].reshape(-1)
        self.low, self.high, self.centres, self.spreads, self._may_offer, self._may_lack = region[:_ROWS]

    @classmethod
    def of_box(cls, low: Floats, high: Floats) -> "Node":
        """With every product on offer."""
        node = cls(np.zeros((_ROWS + math.ceil(_NUMBERS / len(low)), len(low))))
        node.low[:], node.high[:], node._may_offer[:], node.gain = low, high, 1, math.inf
        return node

    def copy(self) -> "Node":
        return Node(self.region.copy())

    def refined(self, parent: int) -> "Node":
        """Mark it to be bounded again, with the next grade of effort."""
        self._numbers[[_PARENT, _GRADE, _IS_REFINED]] = parent, self.grade + 1, 1
        return self

    def branched(self, parent: int) -> "Node":
        """Mark it as a part of its parent."""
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

    @property
    def gain(self) -> float:
        """What the last rise in grade took off the bound. Infinite until the node is first bounded."""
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
