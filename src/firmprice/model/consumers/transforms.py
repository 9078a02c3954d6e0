"""Features that turn consumer types into more types, so that no solver needs to know of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model.amounts import money_or_share
from firmprice.model.consumers.types import Consumers
from firmprice.numerics.arrays import Integers, Mask

Transform = Callable[[Consumers], Consumers]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Multiplies price sensitivity by one factor, or by one for each type. No shift is left to come after it."""

    factors: ArrayLike

    def __call__(self, consumers: Consumers) -> Consumers:
        factors = np.broadcast_to(np.asarray(self.factors, float), len(consumers.weights))
        return replace(consumers.with_utilities(lambda utility: utility.sensitised(factors)), price_shift=0.0)


@dataclass(frozen=True)
class PriceShift:
    """Lists all the types once for each of the `factors` on price sensitivity. The surveyed ones come first."""

    share: float

    @classmethod
    def parse(cls, given: Any) -> "PriceShift":
        """From 0.2, "0.2", "20%" or "±20%"."""
        try:
            if isinstance(written := given, str):
                written = given.strip().removeprefix("±").removeprefix("+-")
                written = written if "%" in written else float(written)
            if (share := money_or_share(written, "", least=0)[0]) < 1:
                return cls(float(share))
        except ValueError:
            pass
        raise FirmpriceError(
            f'The shift in price sensitivity is {given!r}. Give a share from 0 to below 100%, such as "20%" or 0.2; '
            "it applies in both directions."
        )

    @property
    def factors(self) -> tuple[float, ...]:
        return (1.0, 1 - self.share, 1 + self.share) if self.share else (1.0,)

    def rows(self, types: int) -> Integers:
        """The type that each new type is a copy of."""
        return np.tile(np.arange(types), len(self.factors))

    def __call__(self, consumers: Consumers) -> Consumers:
        types = len(consumers.weights)
        return Sensitivity(np.repeat(self.factors, types))(consumers.take(self.rows(types)))


@dataclass(frozen=True, eq=False)
class Noise:
    """Repeats each type `draws` times, with an independent Gumbel error on every option, as logit choice has.

    Errors are drawn for no purchase, and then for the products in their table's order, which `is_own` gives.
    """

    scale: float
    draws: int
    seed: int
    is_own: Mask

    def __call__(self, consumers: Consumers) -> Consumers:
        copies = consumers.take(np.repeat(np.arange(len(consumers.weights)), self.draws))
        shape = 1 + len(self.is_own), len(copies.weights)
        errors = np.random.default_rng(self.seed).gumbel(scale=self.scale, size=shape)
        noisy = copies.raised(errors[1:][self.is_own].T, errors[1:][~self.is_own].T)
        no_purchase = None if copies.no_purchase is None else copies.no_purchase + errors[0]
        return replace(noisy, no_purchase=no_purchase, units="noisy")
