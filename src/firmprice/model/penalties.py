"""Penalties h(p, ξ) ≥ 0 that the objective subtracts from each type's profit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.checks import Floats, PerProduct
from firmprice.model.market import Market


class Penalty(ABC):
    """A convex function of the prices: one number, or one per type. Its methods apply after `bind`."""

    @abstractmethod
    def bind(self, market: Market) -> Self:
        """A copy that is checked against the market, with names resolved."""

    @abstractmethod
    def at(self, prices: Floats) -> Floats | float:
        """The penalty at these prices."""

    @abstractmethod
    def least(self, lower: Floats, upper: Floats) -> Floats | float:
        """A proved lower bound on a box of prices, which closes as the box shrinks."""


@dataclass(frozen=True, eq=False)
class _DistancePenalty(Penalty):
    weight: float | ArrayLike
    reference: PerProduct
    power: ClassVar[int]

    def bind(self, market: Market) -> Self:
        types, count = len(market.weights), len(market.products)
        weight = checks.finite_array(self.weight, "The penalty's weight")
        if weight.shape not in ((), (types,)) or weight.min() < 0:
            raise FirmpriceError(f"The penalty's weight must be zero or more: one number, or one per type ({types}).")
        reference: Any = self.reference
        if checks.by_name(reference) is None:
            reference = checks.finite_array(reference, "The penalty's reference")
        if np.shape(reference) != (types, count):
            reference = checks.per_product(reference, "The penalty's reference", market.products)
        return replace(self, weight=weight if weight.ndim else float(weight), reference=reference)

    @property
    def varies_by_type(self) -> bool:
        return np.ndim(self.weight) > 0 or np.asarray(self.reference).ndim > 1

    def at(self, prices: Floats) -> Floats | float:
        return self.weight * (np.abs(prices - np.asarray(self.reference)) ** self.power).sum(axis=-1)

    def least(self, lower: Floats, upper: Floats) -> Floats | float:
        return self.at(np.clip(np.asarray(self.reference), lower, upper))


class QuadraticPenalty(_DistancePenalty):
    """`weight * Σ (price − reference)²`. Either argument may have one entry, or one row, per type."""

    power = 2


class AbsolutePenalty(_DistancePenalty):
    """`weight * Σ |price − reference|`. Either argument may have one entry, or one row, per type."""

    power = 1
