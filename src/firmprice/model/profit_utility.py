"""The firm's utility g of the margin that it earns from one consumer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.features import Feature
from firmprice.model.market import Market
from firmprice.model.user_functions import call, plane_below
from firmprice.numerics.arrays import Floats

_SPOT_CHECKS = 513
_SLICES = 2048


class ProfitUtility(ABC):
    """A strictly increasing, continuous function, applied to each margin."""

    concave: bool = True

    @property
    def feature(self) -> Feature:
        return Feature.CONCAVE_PROFIT_UTILITY if self.concave else Feature.INCREASING_PROFIT_UTILITY

    def check(self, market: Market) -> None:
        """Raise unless the function is finite and increasing over the margins that the market allows."""
        self.at(np.array(market.profit.margin_range(market.lower, market.upper)))

    @abstractmethod
    def at(self, margins: Floats) -> Floats:
        """The utility of each margin."""

    @abstractmethod
    def tangents(self, margins: Floats, least: float, most: float) -> tuple[Floats, Floats]:
        """Height and slope of a line at each margin. A concave function stays below it from `least` to `most`."""

    def chords(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """Height at `least` and slope of a line on each range of margins. Any increasing function stays below it."""
        margins = np.linspace(least, most, _SLICES + 1)
        values = self.at(margins)
        slopes = (values[-1] - values[0]) / np.where(most > least, most - least, 1)
        return (values[1:] - slopes * (margins[:-1] - least)).max(axis=0), slopes


@dataclass(frozen=True)
class ExponentialUtility(ProfitUtility):
    """`(1 − exp(−aversion * margin)) / aversion`.

    Args:
        aversion: The constant absolute risk aversion, per unit of money. Above 0.
    """

    aversion: float

    def __post_init__(self) -> None:
        if checks.number(self.aversion, "aversion", least=0) == 0:
            raise FirmpriceError("aversion must be above zero. Leave profit_utility out for plain profit.")

    def at(self, margins: Floats) -> Floats:
        if self.aversion * margins.min() < -100:
            raise FirmpriceError(
                f"With aversion {self.aversion:g}, a margin of {margins.min():g} is too great a loss to compute. "
                "Lower the aversion, or raise the lowest prices."
            )
        return -np.expm1(-self.aversion * margins) / self.aversion

    def tangents(self, margins: Floats, least: float, most: float) -> tuple[Floats, Floats]:
        return self.at(margins), np.exp(-self.aversion * margins)


@dataclass(frozen=True)
class LogUtility(ProfitUtility):
    """`wealth * log(1 + margin / wealth)`.

    Args:
        wealth: Money per consumer, above the largest loss on a sale. The smaller it is, the more averse to risk.
    """

    wealth: float

    def __post_init__(self) -> None:
        if checks.number(self.wealth, "wealth", least=0) == 0:
            raise FirmpriceError("wealth must be above zero.")

    def at(self, margins: Floats) -> Floats:
        if margins.min() <= -self.wealth:
            raise FirmpriceError(
                f"A margin of {margins.min():g} loses the whole wealth of {self.wealth:g}, and has no logarithm. "
                "Raise the wealth, or the lowest prices."
            )
        return self.wealth * np.log1p(margins / self.wealth)

    def tangents(self, margins: Floats, least: float, most: float) -> tuple[Floats, Floats]:
        return self.at(margins), self.wealth / (self.wealth + margins)


@dataclass(frozen=True)
class IncreasingUtility(ProfitUtility):
    """Any increasing utility of profit. What you declare is spot-checked over the margins that the bounds allow.

    Args:
        function: Maps an array of margins to their utilities.
        concave: Declares it concave, which opens it to every method.
    """

    function: Callable[[Floats], ArrayLike]
    concave: bool = False

    def check(self, market: Market) -> None:
        margins = np.linspace(*market.profit.margin_range(market.lower, market.upper), _SPOT_CHECKS)
        values = self.at(margins)
        rises, rounding = np.diff(values), 1e-12 * np.abs(values).max()
        if rises.min() < -rounding or (margins[-1] > margins[0] and values[-1] <= values[0]):
            raise FirmpriceError(
                f"The utility of profit does not rise at a margin of {margins[rises.argmin()]:g}. "
                f"Give a function that increases from {margins[0]:g} to {margins[-1]:g}."
            )
        if self.concave and np.diff(rises).max() > rounding:
            raise FirmpriceError(
                f"The utility of profit is not concave at a margin of {margins[np.diff(rises).argmax() + 1]:g}. "
                "Leave out concave=True."
            )

    def at(self, margins: Floats) -> Floats:
        values = call(self.function, "The utility of profit", margins.ravel())
        if values.shape != (margins.size,):
            raise FirmpriceError(f"The utility of profit gave shape {values.shape}. Return one number per margin.")
        return values.reshape(margins.shape)

    def tangents(self, margins: Floats, least: float, most: float) -> tuple[Floats, Floats]:
        ends = np.array([least]), np.array([most])
        planes = [plane_below(lambda point: -self.at(point)[0], np.array([margin]), *ends) for margin in margins]
        return -np.array([height for height, _ in planes]), -np.array([gradient[0] for _, gradient in planes])
