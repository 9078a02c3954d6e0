"""What every ambiguity set offers: given a payoff for each type, the allowed weights with the least mean."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from firmprice.model import checks
from firmprice.model.checks import Floats
from firmprice.model.market import Market


def weighted_sum(weights: Floats, values: Floats) -> float:
    """Not `@`, which on long arrays wakes BLAS threads that then spin on the cores that the search needs."""
    return float(np.einsum("i,i", weights, values))


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The least mean payoff, weights that attain it, and the dual multipliers by constraint name."""

    value: float
    weights: Floats
    multipliers: dict[str, Floats] = field(default_factory=dict)


class Adversary(ABC):
    """An ambiguity set tied to one market's types. It may keep solver state, so each thread needs its own."""

    @abstractmethod
    def worst_case(self, payoffs: Floats) -> WorstCase:
        """The weights must lie in the set, because solvers prove their bounds with them."""


class AmbiguitySet(ABC):
    """The weights on consumer types that the firm thinks possible."""

    kind: ClassVar[str]

    @abstractmethod
    def bind(self, market: Market) -> Adversary:
        """Check the set against a market and prepare to answer for it."""


@dataclass(frozen=True, eq=False)
class Nominal(Adversary):
    """Only the market's own weights."""

    weights: Floats

    def worst_case(self, payoffs: Floats) -> WorstCase:
        return WorstCase(weighted_sum(self.weights, payoffs), self.weights)


@dataclass(frozen=True)
class Ball(AmbiguitySet):
    """Weights within `radius` of the market's own. Radius 0 is nominal."""

    radius: float
    radius_limit: ClassVar[float] = np.inf

    def __post_init__(self) -> None:
        checks.number(self.radius, f"The {self.kind} radius", least=0, below=self.radius_limit)

    def bind(self, market: Market) -> Adversary:
        return self.adversary(market) if self.radius > 0 else Nominal(market.weights)

    @abstractmethod
    def adversary(self, market: Market) -> Adversary:
        """`bind` for a positive radius."""
