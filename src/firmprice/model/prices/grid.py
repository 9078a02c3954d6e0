"""The separate prices that one product may take."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from firmprice.model.amounts import ROUNDING, decimal_fraction


@dataclass(frozen=True)
class Grid:
    """The prices `(n * period + offset) / denominator` for every whole n and every offset.

    Offsets rise and span less than the period. A period of 0 makes them a plain list. Whole numbers over a
    denominator make 19.99 the float that `19.99` parses to, and a fine step over a wide range takes no memory.
    """

    period: float
    offsets: tuple[float, ...]
    denominator: float = 1.0

    @classmethod
    def repeating(cls, period: Fraction, offsets: Iterable[Fraction] = (Fraction(0),)) -> "Grid":
        residues = sorted({offset % period for offset in offsets})
        denominator = math.lcm(period.denominator, *(residue.denominator for residue in residues))
        return cls(float(period * denominator), tuple(float(r * denominator) for r in residues), float(denominator))

    @classmethod
    @lru_cache(maxsize=64)
    def multiples(cls, step: float) -> "Grid":
        return cls.repeating(decimal_fraction(step))

    @classmethod
    def listed(cls, prices: Iterable[float]) -> "Grid":
        return cls(0.0, tuple(sorted({float(price) for price in prices})))

    @property
    def step(self) -> float:
        """The step, if the prices are just its multiples; else 0."""
        return self.period / self.denominator if self.offsets == (0,) else 0.0

    def intersection(self, other: "Grid") -> "Grid | None":
        """The prices on both grids; None if there are none."""
        if not self.period or not other.period:
            listed, rest = (other, self) if self.period else (self, other)
            common = [price for price in map(listed.price, range(len(listed.offsets))) if rest.has(price)]
            return Grid.listed(common) if common else None
        denominator = math.lcm(int(self.denominator), int(other.denominator))
        (period, offsets), (other_period, other_offsets) = self._in_units(denominator), other._in_units(denominator)
        shared = math.gcd(period, other_period)
        inverse = pow(period // shared, -1, other_period // shared)
        # The Chinese remainder theorem, for each pair of offsets.
        residues = [
            Fraction(offset + period * inverse * ((wanted - offset) // shared), denominator)
            for offset in offsets
            for wanted in other_offsets
            if (wanted - offset) % shared == 0
        ]
        return Grid.repeating(Fraction(math.lcm(period, other_period), denominator), residues) if residues else None

    def _in_units(self, denominator: int) -> tuple[int, list[int]]:
        factor = denominator // int(self.denominator)
        return int(self.period) * factor, [int(offset) * factor for offset in self.offsets]

    def has(self, price: float) -> bool:
        return self.floor(price) == self.ceil(price)

    def price(self, index: int) -> float:
        """The grid's prices in rising order; infinite beyond the ends of a list."""
        cycle, place = divmod(index, len(self.offsets))
        if cycle and not self.period:
            return math.copysign(math.inf, cycle)
        return (cycle * self.period + self.offsets[place]) / self.denominator

    def index_below(self, price: float) -> int:
        """The index of the highest grid price that is at most `price`."""
        units = (price + abs(price) * ROUNDING) * self.denominator
        cycle = math.floor((units - self.offsets[0]) / self.period) if self.period else 0
        return cycle * len(self.offsets) + bisect_right(self.offsets, units - cycle * self.period) - 1

    def floor(self, price: float) -> float:
        return self.price(self.index_below(price))

    def ceil(self, price: float) -> float:
        index = self.index_below(price)
        return self.price(index if self.price(index) >= price - abs(price) * ROUNDING else index + 1)

    def nearest(self, price: float) -> float:
        below, above = self.floor(price), self.ceil(price)
        return below if price - below <= above - price else above
