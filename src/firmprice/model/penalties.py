"""Penalties h(p, ξ) ≥ 0 that the objective subtracts from each type's profit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.checks import PerProduct
from firmprice.model.features import Feature
from firmprice.model.market import Market
from firmprice.model.user_functions import call, plane_below
from firmprice.numerics.arrays import Floats, Integers

_SPOT_CHECKS = 24


class Penalty(ABC):
    """A convex function of the prices: one number, or one per type. Its methods apply after `bind`."""

    @property
    def feature(self) -> Feature:
        return Feature.CONVEX_PENALTY

    def take(self, rows: Integers) -> Self:
        """The penalty of the listed types, to bind to their market."""
        return self

    @abstractmethod
    def bind(self, market: Market) -> Self:
        """A copy that is checked against the market, with names resolved."""

    @abstractmethod
    def at(self, prices: Floats) -> Floats | float:
        """The penalty at these prices."""

    @abstractmethod
    def least(self, lower: Floats, upper: Floats) -> Floats | float:
        """A proved lower bound on a box of prices, which closes as the box shrinks."""

    @abstractmethod
    def tangent(self, prices: Floats, lower: Floats, upper: Floats) -> tuple[Floats | float, Floats]:
        """Height at `prices` and gradient of a plane that stays below the penalty on a box; one, or one per type."""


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

    def take(self, rows: Integers) -> Self:
        weight, reference = np.asarray(self.weight), np.asarray(self.reference)
        weight, reference = (
            weight[rows] if weight.ndim else weight,
            reference[rows] if reference.ndim > 1 else reference,
        )
        return replace(self, weight=weight, reference=reference)

    def at(self, prices: Floats) -> Floats | float:
        return self.weight * (np.abs(prices - np.asarray(self.reference)) ** self.power).sum(axis=-1)

    def least(self, lower: Floats, upper: Floats) -> Floats | float:
        return self.at(np.clip(np.asarray(self.reference), lower, upper))

    def tangent(self, prices: Floats, lower: Floats, upper: Floats) -> tuple[Floats | float, Floats]:
        away = prices - np.asarray(self.reference)
        return self.at(prices), np.asarray(self.weight)[..., None] * (2 * away if self.power == 2 else np.sign(away))


class QuadraticPenalty(_DistancePenalty):
    """`weight * Σ (price − reference)²`.

    Args:
        weight: Zero or more: one number, or one per type.
        reference: The prices to stay near: a number, a list in product order, a mapping by name, or a row per type.
    """

    power = 2

    @property
    def feature(self) -> Feature:
        return Feature.CONVEX_PENALTY if self.varies_by_type else Feature.QUADRATIC_PENALTY


class QuadraticTerms(NamedTuple):
    """A quadratic penalty that all types share, as kernels take it. No penalty is a weight of 0."""

    weight: float
    reference: Floats

    @classmethod
    def of(cls, penalty: Penalty | None, products: int) -> "QuadraticTerms":
        if penalty is None:
            return cls(0.0, np.zeros(products))
        assert isinstance(penalty, QuadraticPenalty)
        return cls(np.asarray(penalty.weight, float).item(), np.array(penalty.reference, float))


class AbsolutePenalty(_DistancePenalty):
    """`weight * Σ |price − reference|`.

    Args:
        weight: Zero or more: one number, or one per type.
        reference: The prices to stay near: a number, a list in product order, a mapping by name, or a row per type.
    """

    power = 1


@dataclass(frozen=True, eq=False)
class ConvexPenalty(Penalty):
    """Any penalty that is convex in the prices and never negative. Both are spot-checked within the price bounds.

    Args:
        function: `function(prices, tastes)` gives one number, or one per row of the tastes table.
    """

    function: Callable[[Floats, Any], ArrayLike]
    _market: Market | None = field(default=None, repr=False, kw_only=True)

    def bind(self, market: Market) -> Self:
        bound = replace(self, _market=market)
        inside = np.random.default_rng(0).uniform(market.lower, market.upper, (_SPOT_CHECKS, 2, len(market.lower)))
        for first, second in [(market.lower, market.upper), *inside]:
            along = np.array([bound.at(prices) for prices in np.linspace(first, second, 5)])
            rounding = 1e-11 * np.abs(along).max()
            if along.min() < -rounding:
                raise FirmpriceError(f"The penalty falls to {along.min():g}. Add a constant to keep it zero or more.")
            if np.diff(along, 2, axis=0).min() < -rounding:
                raise FirmpriceError(
                    f"The penalty is not convex between the prices {first.round(4).tolist()} and "
                    f"{second.round(4).tolist()}. Give a function that is convex within the price bounds."
                )
        return bound

    def at(self, prices: Floats) -> Floats | float:
        assert self._market is not None
        values, types = call(self.function, "The penalty", prices, self._market.tastes), len(self._market.weights)
        if values.shape not in ((), (types,)):
            raise FirmpriceError(
                f"The penalty gave shape {values.shape}. Return one number, or one per type ({types})."
            )
        return values if values.ndim else float(values)

    def least(self, lower: Floats, upper: Floats) -> Floats | float:
        """No subgradient at the centre falls faster along an axis than the function rises towards a face."""
        centre = (lower + upper) / 2
        least = height = self.at(centre)
        for axis in np.eye(len(centre), dtype=bool)[lower < upper]:
            faces = self.at(np.where(axis, lower, centre)), self.at(np.where(axis, upper, centre))
            least = least - (np.maximum(*faces) - height)
        return least

    def tangent(self, prices: Floats, lower: Floats, upper: Floats) -> tuple[Floats | float, Floats]:
        return plane_below(self.at, prices, lower, upper)
