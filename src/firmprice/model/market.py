"""A market: consumer types, own products, their alternatives and the allowed prices."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.characteristics import PerType, linear_terms, rival_price_list
from firmprice.model.checks import Floats, Integers, PerProduct
from firmprice.model.function_utility import FunctionUtility
from firmprice.model.grid import Grid
from firmprice.model.price_set import PriceSet
from firmprice.model.utility import LinearUtility, Utility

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
        intercept_table = checks.table(intercepts, "intercepts")
        types, count = intercept_table.shape
        utility = LinearUtility(intercept_table, _slope_table(slopes, types, count))
        return cls._from_utility(utility, (types, count), costs, lower, upper, weights, tastes, step, products)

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
        table, fixed = checks.table(tastes, "tastes"), rival_price_list(rival_prices)
        intercepts, slopes = linear_terms(table, characteristics, partworths, sensitivity, shocks)
        count = intercepts.shape[1] - len(fixed)
        if count < 1:
            raise FirmpriceError("characteristics has no own product. List the own products first, then the rivals.")
        own, rivals = (LinearUtility(intercepts[:, part], slopes[:, part]) for part in np.s_[:count, count:])
        market = cls._from_utility(own, (len(table), count), costs, lower, upper, weights, tastes, step, products)
        return market._against(fixed, rivals)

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
        table, fixed = checks.table(tastes, "tastes"), rival_price_list(rival_prices)
        if products is None and (named := checks.by_name(costs)) is not None:
            products = list(named)
        sizes = (checks.finite_array(given, "Each cost and bound").size for given in (costs, lower, upper))
        count = max(max(sizes) if products is None else np.size(products), 1)
        prices = np.append(checks.per_product(lower, "lower", _product_names(products, count)), fixed)
        own = FunctionUtility(utility, table, prices, slice(count), bool(monotone))
        market = cls._from_utility(own, (len(table), count), costs, lower, upper, weights, tastes, step, products)
        own.spot_check(market.lower, market.upper, market.products)
        return market._against(fixed, replace(own, columns=slice(count, None)))

    def _against(self, prices: Floats, utility: Utility) -> "Market":
        names = [*self.products, *(f"Rival {k + 1}" for k in range(len(prices)))]
        rival_names = _product_names(names, len(names))[len(self.products) :]
        return replace(self, rivals=Rivals(rival_names, prices, utility)) if rival_names else self

    @classmethod
    def _from_utility(
        cls,
        utility: Utility,
        shape: tuple[int, int],
        costs: PerProduct,
        lower: PerProduct,
        upper: PerProduct,
        weights: ArrayLike | None,
        tastes: ArrayLike | None,
        step: PerProduct | None,
        products: Sequence[str] | None,
    ) -> "Market":
        types, count = shape
        names = _product_names(products, count)
        taste_table = None if tastes is None else checks.table(tastes, "tastes", types)
        default_taste_names = [] if taste_table is None else [f"xi{s + 1}" for s in range(taste_table.shape[1])]
        bounds = checks.per_product(lower, "lower", names), checks.per_product(upper, "upper", names)
        return cls(
            products=names,
            costs=checks.per_product(costs, "costs", names),
            price_set=PriceSet.between(*bounds, _step_grids(step, names), names),
            utility=utility,
            weights=checks.normalised_weights(weights, types),
            no_purchase=np.zeros(types),
            tastes=taste_table,
            taste_names=tuple(map(str, getattr(tastes, "columns", default_taste_names))),
        )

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
        magnitudes = self.utility.magnitudes(self.lower, self.upper) + np.abs(greatest)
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


def _slope_table(slopes: ArrayLike, types: int, count: int) -> Floats:
    array = checks.finite_array(slopes, "slopes")
    if array.shape not in ((), (types,), (types, 1), (1, count), (types, count)):
        raise FirmpriceError(
            f"slopes has shape {array.shape}, but intercepts has {(types, count)}. "
            "Give the same shape, one slope per consumer type, or a single number."
        )
    if array.shape == (types, count):
        return array
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, (types, count))


def _product_names(products: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if products is None:
        return tuple(f"Product {j + 1}" for j in range(count))
    if np.ndim(products) != 1 or len(products) != count:
        raise FirmpriceError(f"products must be a list of {count} names, one per column of utilities.")
    names = tuple(map(str, products))
    name, uses = Counter([*names, NO_PURCHASE]).most_common(1)[0]
    if uses > 1:
        raise FirmpriceError(f"The name {name!r} is taken. Give each product a name of its own.")
    return names


def _step_grids(step: PerProduct | None, products: Sequence[str]) -> list[Grid | None]:
    if step is None:
        return [None] * len(products)
    steps = checks.per_product(step, "step", products, default=np.nan)
    if (steps <= 0).any():
        raise FirmpriceError("step must be above zero. Leave it out for continuous prices.")
    return [None if np.isnan(size) else Grid.multiples(size) for size in steps.tolist()]
