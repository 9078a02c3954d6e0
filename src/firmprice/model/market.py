"""A market: consumer types, own products, their alternatives and the allowed prices."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.catalogue import Catalogue
from firmprice.model.firms import Firms
from firmprice.model.goal import Goal, GoalName
from firmprice.model.groupings import Grouping
from firmprice.model.lineup import LineUp
from firmprice.model.price_set import PriceSet
from firmprice.model.questions import Question
from firmprice.model.targets import Target
from firmprice.model.utility import Utility
from firmprice.numerics.arrays import Floats, Integers

NO_PURCHASE = "No purchase"
# Two options are tied for a type when their utilities differ by at most this share of that type's utility scale.
TIE_TOLERANCE = 1e-11
Rule = Literal["first", "logit"]
# What utilities are measured in. "noisy" ones are on the logit scale, and already hold the logit's error.
Units = Literal["unknown", "logit", "noisy", "money", "rescaled"]


@dataclass(frozen=True, eq=False)
class Rivals:
    """Other firms' products at their fixed prices."""

    names: tuple[str, ...]
    prices: Floats
    utility: Utility


@dataclass(frozen=True, eq=False)
class Calibration:
    """Known shares of the own products and the rivals, NaN where unknown, and the constants added to meet them."""

    shares: Floats
    tunes_scale: bool
    constants: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Market:
    """Consumer types and the products that they choose from. The public subclass adds the ways to build one."""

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
    # The sampler's iteration that each type comes from, if the types are posterior draws.
    draws: NDArray[Any] | None = None
    segments: NDArray[Any] | None = None
    choice: Rule = "first"
    # Logit choice divides utilities by this.
    scale: float = 1.0
    units: Units = "unknown"
    calibration: Calibration | None = None
    # The share by which everyone's price sensitivity may be higher or lower.
    price_shift: float = 0.0
    # Consumers in the whole market, which turns figures per consumer into totals.
    size: float | None = None
    # The tax that each own price includes, as a share of the price without it.
    tax: Floats | None = None
    targets: tuple[Target, ...] = ()
    targets_in_worst_case: bool = False
    lineup: LineUp | None = None
    firms: Firms | None = None
    catalogue: Catalogue | None = None
    groupings: dict[str, Grouping] | None = None
    # What reading the data found that the user should know.
    warnings: tuple[str, ...] = ()
    # While a study has open questions, every result on its market is provisional.
    unconfirmed: tuple[Question, ...] = ()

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
    def goals(self) -> dict[GoalName, Goal]:
        ones = np.ones(len(self.costs))
        rates = ones if self.tax is None else 1 / (1 + self.tax)
        profit = Goal(rates, np.array(self.costs, float))
        return {"profit": profit, "revenue": Goal(rates, 0 * ones), "share": Goal(0 * ones, -ones)}

    @property
    def profit(self) -> Goal:
        """A sale pays its price less tax and cost."""
        return self.goals["profit"]

    @property
    def break_even(self) -> Floats:
        """The prices that leave no margin."""
        return self.costs / self.profit.rates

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
        scale = magnitudes.max(axis=1, initial=0) + (np.abs(self.best_alternative) if self.alternatives.size else 0)
        return np.maximum(TIE_TOLERANCE * scale, 1e-200)

    @cached_property
    def effective_respondents(self) -> float:
        """Kish's effective sample size, counting all draws of a respondent as one."""
        weights: NDArray[Any] = self.weights
        if self.respondents is not None:
            weights = np.bincount(np.unique(self.respondents, return_inverse=True)[1], weights)
        return float(1 / (weights @ weights))

    def take(self, rows: Integers, weights: ArrayLike | None = None) -> Self:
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
            draws=picked(self.draws),
            segments=picked(self.segments),
            catalogue=self.catalogue and self.catalogue.take(rows),
            groupings=self.groupings and {name: each.take(rows) for name, each in self.groupings.items()},
        )

    def _offering(self, products: Integers) -> Self:
        """The market whose whole line is the listed products. Rules that name any other lapse."""

        def picked(values: Floats | None) -> Floats | None:
            return None if values is None else values[products]

        overhead = self._overhead(products)
        targets = (each for each in self.targets if not np.delete(each.named, products).any())
        return replace(
            self,
            products=tuple(self.products[j] for j in products),
            costs=self.costs[products],
            price_set=self.price_set.select(products),
            utility=self.utility.select(products),
            current_prices=picked(self.current_prices),
            tax=picked(self.tax),
            targets=tuple(target.select(products, overhead) for target in targets),
            lineup=None,
            firms=None,
            catalogue=None,
            calibration=None,
        )

    def _overhead(self, products: Any) -> float:
        """The fixed cost of offering these products, per consumer."""
        return float(self.lineup.fixed_costs[products].sum()) / self.size if self.lineup and self.size else 0.0

    def _allows(self, prices: Floats) -> bool:
        if self.lineup is None:
            return self.price_set.contains(prices)
        offered = np.flatnonzero(is_offered := ~np.isnan(prices))
        is_possible = self.lineup.allows(is_offered) and bool(len(offered) or self.alternatives.size)
        return is_possible and self.price_set.select(offered).contains(prices[offered])

    def _read_prices(self, given: Any, name: str) -> Floats:
        """With a line-up, a product that has NaN, None or no entry is left out."""
        prices = checks.per_product(given, name, self.products, may_lack=self.lineup is not None)
        if np.isnan(prices).all() and not self.alternatives.size:
            raise FirmpriceError(f"{name} leaves consumers nothing to choose from. Give at least one product a price.")
        return prices

    def _sensitised(self, factors: ArrayLike) -> Self:
        """The market after a shift: price sensitivity times one factor, or one for each type."""
        each = np.broadcast_to(np.asarray(factors, float), len(self.weights))
        rivals = self.rivals and replace(self.rivals, utility=self.rivals.utility.sensitised(each))
        return replace(self, utility=self.utility.sensitised(each), rivals=rivals, price_shift=0.0)

    def __repr__(self) -> str:
        rivals = len(self.rivals.names) if self.rivals else 0
        return f"<Market: {len(self.weights):,} consumer types, {len(self.products)} own products, {rivals} rivals>"
