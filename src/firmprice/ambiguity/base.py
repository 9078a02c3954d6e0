"""What ambiguity sets share: the allowed weights with the least mean payoff, and the error for an empty set."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from firmprice.errors import EmptyAmbiguitySetError
from firmprice.model import Market, checks
from firmprice.numerics.arrays import Floats, weighted_sum


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The least favourable weights in an ambiguity set, for given payoffs.

    Attributes:
        value: The least mean payoff.
        weights: Weights that attain it, one per type.
        multipliers: The dual multipliers, by constraint name.
    """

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
        """Check the set against a market, and give an object whose `worst_case(payoffs)` is a `WorstCase`.

        Args:
            market: The market whose types are reweighted.
        """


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


class Divergence(Ball):
    """A ball whose worst case follows from the weights and the payoffs alone."""

    def adversary(self, market: Market) -> Adversary:
        return _OfWeights(self, market.weights)

    @abstractmethod
    def _worst_case(self, own: Floats, payoffs: Floats) -> WorstCase:
        """About the market's `own` weights."""


@dataclass(frozen=True, eq=False)
class _OfWeights(Adversary):
    divergence: Divergence
    weights: Floats

    def worst_case(self, payoffs: Floats) -> WorstCase:
        return self.divergence._worst_case(self.weights, payoffs)


def rounded_up(limit: float) -> str:
    """Five digits, rounded up so that typing them back mends the set."""
    unit = 10.0 ** (np.floor(np.log10(limit)) - 4) if limit > 0 else 1.0
    return f"{np.ceil(limit / unit - 1e-7) * unit:.5g}"


def empty_set_error(kind: str, remedy: str, widening: float) -> EmptyAmbiguitySetError:
    message = f"The {kind} ambiguity set is empty: no weights on these consumer types meet its limits. {remedy}."
    return EmptyAmbiguitySetError(message, widening)


def raising_both(gamma1: float, gamma2: float, widening: float) -> str:
    return (
        f"Raise gamma1 and gamma2 by {rounded_up(widening)} each, "
        f"to {rounded_up(gamma1 + widening)} and {rounded_up(gamma2 + widening)}"
    )
