"""The firm's utility g of the margin that it earns from one consumer."""

from abc import ABC, abstractmethod

from firmprice.model.checks import Floats
from firmprice.model.market import Market


class ProfitUtility(ABC):
    """A strictly increasing, continuous function, applied to each margin."""

    @abstractmethod
    def check(self, market: Market) -> None:
        """Raise unless the function is finite and increasing over the margins that the market allows."""

    @abstractmethod
    def at(self, margins: Floats) -> Floats:
        """The utility of each margin."""
