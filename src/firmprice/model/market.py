"""A market: consumer types, own products, their alternatives and the allowed prices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmprice.model import checks
from firmprice.model.characteristics import PerType
from firmprice.model.checks import Floats, Integers, PerProduct
from firmprice.model.price_set import PriceSet
from firmprice.model.utility import Utility

if TYPE_CHECKING:
    from firmprice.model.rules import Amounts, Held, PriceLists
    from firmprice.study.from_frames import FrameSettings

NO_PURCHASE = "No purchase"
# Two options are tied for a type when their utilities differ by at most this share of that type's utility scale.
TIE_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Rivals:
    """Other firms' products at their fixed prices."""

    names: tuple[str, ...]
    prices: Floats
    utility: Utility


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Market:
    """Consumer types and the products that they choose from. Build one with a `from_…` method."""

    products: tuple[str, ...]
    costs: Floats
    price_set: PriceSet
    utility: Utility
    weights: Floats
    # Utility of buying nothing; None if everyone buys something.
    no_purchase: Floats | None
    rivals: Rivals | None = None
    # NaN where a product has no price today.
    current_prices: Floats | None = None
    tastes: Floats | None = None
    taste_names: tuple[str, ...] = ()
    # One label per type. Draws of one respondent share a label; None makes every type its own respondent.
    respondents: NDArray[Any] | None = None
    segments: NDArray[Any] | None = None
    # Consumers in the whole market, which turns figures per consumer into totals.
    size: float | None = None
    # What reading the data found that the user should know.
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        intercepts: ArrayLike,
        slopes: ArrayLike,
        costs: PerProduct,
        lower: PerProduct,
        upper: PerProduct,
        weights: ArrayLike | None = None,
        tastes: ArrayLike | None = None,
        step: PerProduct | None = None,
        *,
        products: Sequence[str] | None = None,
    ) -> "Market":
        """Type i gets `intercepts[i, j] - slopes[i, j] * price[j]` from product j, and 0 from its best alternative.

        `slopes` may also be one number, or one per type. `costs`, `lower`, `upper` and `step` are each a number, a
        list in product order or a mapping by name. `tastes` has the columns that moment sets speak of.
        """
        from firmprice.model.builders import Listing, from_arrays

        return from_arrays(intercepts, slopes, Listing(costs, lower, upper, step, products, weights, tastes))

    @classmethod
    def from_characteristics(
        cls,
        tastes: ArrayLike,
        characteristics: ArrayLike,
        costs: PerProduct,
        lower: PerProduct,
        upper: PerProduct,
        *,
        partworths: PerType,
        sensitivity: PerType,
        shocks: PerType = 0.0,
        rival_prices: ArrayLike = (),
        weights: ArrayLike | None = None,
        step: PerProduct | None = None,
        products: Sequence[str] | None = None,
    ) -> "Market":
        """Product j gives `partworths @ characteristics[j] - sensitivity * price[j] + shocks`, and no purchase 0.

        The last rows of `characteristics` are the rivals, one for each of `rival_prices`. Each coefficient is an
        array, or a function of the tastes table, with a row per type and optionally a column per product.
        """
        from firmprice.model.builders import Listing, from_characteristics

        listing = Listing(costs, lower, upper, step, products, weights, tastes)
        return from_characteristics(characteristics, partworths, sensitivity, shocks, rival_prices, listing)

    @classmethod
    def from_function(
        cls,
        utility: Callable[[Floats, Floats], ArrayLike],
        tastes: ArrayLike,
        costs: PerProduct,
        lower: PerProduct,
        upper: PerProduct,
        *,
        monotone: bool = False,
        rival_prices: ArrayLike = (),
        weights: ArrayLike | None = None,
        step: PerProduct | None = None,
        products: Sequence[str] | None = None,
    ) -> "Market":
        """`utility(prices, tastes)` gives a row per type and a column per price, own then rival. No purchase gives 0.

        `monotone=True` declares that each utility only falls, or only rises, as its own price rises. Proofs need it.
        """
        from firmprice.model.builders import Listing, from_function

        listing = Listing(costs, lower, upper, step, products, weights, tastes)
        return from_function(utility, monotone, rival_prices, listing)

    @classmethod
    def from_frames(cls, tastes: Any, products: Any, **settings: "Unpack[FrameSettings]") -> "Market":
        """A market from a tastes table and a products table, each a pandas or Polars frame or the path of a file.

        `settings` are a study's keys under `[tastes]` and `[price]`, such as `coefficient="price", unit=100`, plus
        `attributes`, `rules`, `ignore` and `size`. Columns with plain names (id, weight, none, price) need none.
        """
        from firmprice.study.from_frames import market_from_frames

        return market_from_frames(tastes, products, settings)

    def with_rules(
        self,
        *linear: str,
        lower: PerProduct | None = None,
        upper: PerProduct | None = None,
        step: PerProduct | None = None,
        endings: "PriceLists | None" = None,
        allowed: "PriceLists | None" = None,
        hold: "Held | None" = None,
        min_margin: "Amounts | None" = None,
        max_change: "Amounts | None" = None,
        matrix: tuple[ArrayLike, ArrayLike | None, ArrayLike | None] | None = None,
        convex: Callable[[Any], Sequence[Any]] | None = None,
    ) -> "Market":
        """This market with fewer allowed prices, as in `with_rules("Pro >= Plus + 20", endings=9, hold="Basic")`.

        A mapping by name limits a rule to some products. `min_margin` and `max_change` are money, or text such as
        "10%". `step` replaces an earlier step. `matrix=(A, least, most)` asks for `least <= A @ prices <= most`, and
        `convex` maps a CVXPY variable of the prices to a list of constraints.
        """
        from firmprice.model.rules import Rules

        texts = [text for given in linear for text in (given if isinstance(given, list | tuple) else [given])]
        rules = Rules(texts, lower, upper, step, endings, allowed, hold, min_margin, max_change, matrix, convex)
        return replace(self, price_set=rules.apply(self))

    @property
    def lower(self) -> Floats:
        return self.price_set.lower

    @property
    def upper(self) -> Floats:
        return self.price_set.upper

    @property
    def options(self) -> tuple[str, ...]:
        """What a consumer can choose: own products, then rivals, then buying nothing."""
        rivals = self.rivals.names if self.rivals else ()
        return (*self.products, *rivals, *(() if self.no_purchase is None else (NO_PURCHASE,)))

    @cached_property
    def alternatives(self) -> Floats:
        """Utilities of the options after the own products, a column each."""
        columns = [np.empty((len(self.weights), 0))]
        if self.rivals:
            columns.append(self.rivals.utility.at(self.rivals.prices))
        if self.no_purchase is not None:
            columns.append(self.no_purchase[:, None])
        return np.asfortranarray(np.concatenate(columns, axis=1))

    @cached_property
    def best_alternative(self) -> Floats:
        """Each type's utility if it buys no own product; minus infinity if it has no such option."""
        return self.alternatives.max(axis=1, initial=-np.inf)

    @cached_property
    def tie_tolerance(self) -> Floats:
        """For each type, the difference in utility up to which two options are tied."""
        greatest = self.utility.extremes(self.lower, self.upper)[1]
        # Utility at cost gives the size of the price term. A loose bound would overstate it.
        magnitudes = np.abs(self.utility.at(np.clip(self.costs, self.lower, self.upper)))
        magnitudes += self.utility.magnitudes(self.lower, self.upper)
        # A product ruled out by a huge negative utility must not blur the ties between the others.
        magnitudes *= greatest + TIE_TOLERANCE * magnitudes >= self.best_alternative[:, None]
        scale = magnitudes.max(axis=1) + (np.abs(self.best_alternative) if self.alternatives.size else 0)
        return np.maximum(TIE_TOLERANCE * scale, 1e-200)

    @cached_property
    def effective_respondents(self) -> float:
        """Kish's effective sample size, counting all draws of a respondent as one."""
        weights: NDArray[Any] = self.weights
        if self.respondents is not None:
            weights = np.bincount(np.unique(self.respondents, return_inverse=True)[1], weights)
        return float(1 / (weights @ weights))

    def take(self, rows: Integers, weights: ArrayLike | None = None) -> "Market":
        """The market of the listed types alone, with their own weights unless others are given."""

        def picked(values: NDArray[Any] | None) -> Any:
            return None if values is None else values[rows]

        return replace(
            self,
            utility=self.utility.take(rows),
            weights=checks.normalised_weights(self.weights[rows] if weights is None else weights, len(rows)),
            no_purchase=picked(self.no_purchase),
            rivals=self.rivals and replace(self.rivals, utility=self.rivals.utility.take(rows)),
            tastes=picked(self.tastes),
            respondents=picked(self.respondents),
            segments=picked(self.segments),
        )

    def __repr__(self) -> str:
        rivals = len(self.rivals.names) if self.rivals else 0
        return f"<Market: {len(self.weights):,} consumer types, {len(self.products)} own products, {rivals} rivals>"
