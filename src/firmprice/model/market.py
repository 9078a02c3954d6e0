"""A market: its parts as they were stated, and all that follows from them together."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmprice.errors import FirmpriceError, NoPricesError, UnmetTargetsError
from firmprice.model import checks
from firmprice.model.choice.calibration import Calibration
from firmprice.model.choice.rules import CHOICE_RULES, ChoiceRule, RuleName
from firmprice.model.choice.settings import ChoiceSettings
from firmprice.model.consumers.catalogue import Catalogue
from firmprice.model.consumers.groupings import Grouping
from firmprice.model.consumers.transforms import PriceShift, Sensitivity, Transform
from firmprice.model.consumers.types import Consumers, Units
from firmprice.model.decisions.firms import Firms
from firmprice.model.decisions.lineup import LineUp
from firmprice.model.goal import Goal, GoalName
from firmprice.model.names import NO_PURCHASE
from firmprice.model.objective import Objective
from firmprice.model.parts import Decisions, Parts, Rivals, derived, stated
from firmprice.model.prices.conflicts import Allowed, ContradictionError, UnboundedError
from firmprice.model.prices.price_list import PriceList, Prices
from firmprice.model.prices.price_set import PriceSet
from firmprice.model.prices.rules import PriceRules
from firmprice.model.questions import Question
from firmprice.model.targets import Target
from firmprice.model.utilities.base import Utility
from firmprice.model.utilities.twins import twin_groups
from firmprice.numerics.arrays import Floats, Integers

# Two options are tied for a type when their utilities differ by at most this share of that type's utility scale.
TIE_TOLERANCE = 1e-11
# The parts that calibrated utilities, and allowed prices, depend on.
_DEMAND = "consumers", "assortment", "choice_settings"
_SUPPLY = "assortment", "price_rules", "decisions"


class Market(Parts):
    """Consumer types and the products that they choose from. The public subclass adds the ways to build one."""

    weights: Floats = stated("weights")
    no_purchase: Floats | None = stated("no_purchase")
    units: Units = stated("units")
    tastes: Floats | None = stated("tastes")
    taste_names: tuple[str, ...] = stated("taste_names")
    catalogue: Catalogue | None = stated("catalogue")
    respondents: NDArray[Any] | None = stated("respondents")
    draws: NDArray[Any] | None = stated("draws")
    segments: NDArray[Any] | None = stated("segments")
    groupings: dict[str, Grouping] | None = stated("groupings")
    size: float | None = stated("size")
    price_shift: float = stated("price_shift")
    products: tuple[str, ...] = stated("products")
    costs: Floats = stated("costs")
    current_prices: Floats | None = stated("current_prices")
    tax: Floats | None = stated("tax")
    choice: RuleName = stated("choice")
    firms: Firms | None = stated("firms")
    targets_in_worst_case: bool = stated("targets_in_worst_case")
    warnings: tuple[str, ...] = stated("warnings")
    unconfirmed: tuple[Question, ...] = stated("unconfirmed")

    @derived(*_DEMAND)
    def calibration(self) -> Calibration | None:
        return self.choice_settings.calibrate(self.consumers, self.assortment)

    @derived(*_DEMAND)
    def choice_rule(self) -> ChoiceRule:
        return CHOICE_RULES[self.choice](self.scale)

    @property
    def scale(self) -> float:
        return (self.calibration and self.calibration.tuned_scale) or self.choice_settings.scale

    @derived(*_DEMAND)
    def _calibrated(self) -> Consumers:
        if self.calibration is None:
            return self.consumers
        return self.consumers.raised(*np.split(self.calibration.constants, [len(self.products)]))

    @property
    def utility(self) -> Utility:
        return self._calibrated.utility

    @property
    def rivals(self) -> Rivals | None:
        utility, assortment = self._calibrated.rival_utility, self.assortment
        return Rivals(assortment.rival_names, assortment.rival_prices, utility) if utility else None

    @property
    def options(self) -> tuple[str, ...]:
        """What a consumer can choose: own products, then rivals, then buying nothing."""
        return (*self.products, *self.assortment.rival_names, *(() if self.no_purchase is None else (NO_PURCHASE,)))

    @derived(*_DEMAND)
    def alternatives(self) -> Floats:
        """Utilities of the options after the own products, a column each."""
        return self._calibrated.alternatives(self.assortment.rival_prices)

    @derived(*_DEMAND)
    def best_alternative(self) -> Floats:
        """Each type's utility if it buys no own product; minus infinity if it has no such option."""
        return self.alternatives.max(axis=1, initial=-np.inf)

    @property
    def effective_respondents(self) -> float:
        return self.consumers.effective_respondents

    @derived(*_SUPPLY)
    def _allowed(self) -> Allowed:
        lineup = self.decisions.lineup
        return self.price_rules.allowed(self.assortment, lineup.kept if lineup else None)

    @property
    def price_set(self) -> PriceSet:
        return self._allowed.price_set

    @property
    def lower(self) -> Floats:
        return self._allowed.price_set.lower

    @property
    def upper(self) -> Floats:
        return self._allowed.price_set.upper

    @derived(*_DEMAND, *_SUPPLY)
    def lineup(self) -> LineUp | None:
        if (lineup := self.decisions.lineup) is None:
            return None
        if lineup.fixed_costs.any():
            self.consumers.total("fixed_cost")
        return replace(lineup, offers=twin_groups(self.utility.terms()), barred=self._allowed.barred)

    @derived("consumers", "objective")
    def targets(self) -> tuple[Target, ...]:
        return self.objective.per_consumer(self.consumers)

    @property
    def goals(self) -> dict[GoalName, Goal]:
        return self.assortment.goals

    @property
    def profit(self) -> Goal:
        """A sale pays its price less tax and cost."""
        return self.assortment.goals["profit"]

    @property
    def break_even(self) -> Floats:
        """The prices that leave no margin."""
        return self.costs / self.profit.rates

    @derived(*_DEMAND, *_SUPPLY)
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

    @property
    def _notes(self) -> list[str]:
        """What reading the data, calibrating and the line-up's rules found that the user should know."""
        calibration = self.calibration.notes if self.calibration else ()
        return [*self.warnings, *calibration, *(self.lineup.notes(self.assortment) if self.lineup else ())]

    def _check(self) -> None:
        """Raise if the settings do not fit together. Builders leave this until the market is used."""
        _ = self.price_set, self.utility, self.lineup, self.targets

    def _ruling(self, added: PriceRules, objective: Objective) -> Self:
        """Rules that by themselves leave no prices for products on sale are refused at once.

        Any other contradiction waits, since a later hold, step or line-up may be meant to lift it.
        """
        market = self._with(price_rules=self.price_rules.adding(added), objective=objective)
        if (error := market._contradiction()) and self._with(price_rules=added)._contradiction():
            raise error
        return market

    def _contradiction(self) -> ContradictionError | None:
        """One among the rules for products on sale."""
        try:
            _ = self.price_set
        except ContradictionError as error:
            return error if self.assortment.is_on_sale[error.products].all() else None
        except UnboundedError:
            pass
        return None

    def _choosing(self, rule: RuleName, scale: float | None = None) -> Self:
        return self._fitted(self._with_tuned_scale().with_rule(rule, scale, self.consumers))

    def _calibrating(self, shares: Floats, tunes_scale: bool) -> Self:
        return self._fitted(self._with_tuned_scale().with_shares(shares, tunes_scale))

    def _fitted(self, settings: ChoiceSettings) -> Self:
        """Shares that cannot be met are refused at once, unless the fit waits for a rule with a scale to tune."""
        market = self._with(choice_settings=settings)
        if not settings.lacks_scale_to_tune:
            _ = market.utility
        return market

    def _with_tuned_scale(self) -> ChoiceSettings:
        """A scale that was tuned stays until another replaces it."""
        settings = self.choice_settings
        is_tuned = settings.tunes_scale and not settings.lacks_scale_to_tune
        return replace(settings, scale=self.scale) if is_tuned else settings

    def _shifting(self, shift: Any) -> Self:
        if share := PriceShift.parse(shift).share:
            # Utilities that have no price term refuse here, and not in the middle of a solve.
            Sensitivity(1 + share)(self.consumers)
        return self._with(price_shift=share)

    def take(self, rows: Integers, weights: ArrayLike | None = None) -> Self:
        """The market of some of the types alone. It keeps the calibration constants of the whole.

        Args:
            rows: The places of the types, which may repeat.
            weights: One for each of them, in place of their own.
        """
        return self._transformed(lambda consumers: consumers.take(rows, weights))

    def _transformed(self, transform: Transform) -> Self:
        return self._with(consumers=transform(self.consumers), calibration=self.calibration)

    def _facing(self, **settings: Any) -> Self:
        """With other products or rivals, whose utilities already hold any calibration constants."""
        settled = {"consumers": self._calibrated, "choice_settings": ChoiceSettings(self.choice, self.scale)}
        return self._with(**settled | {"price_set": self.price_set} | settings)

    def _regrets(self, prices: Floats) -> Floats:
        """How far each own product falls short of each type's best option, in utility."""
        utilities = self.utility.at(prices)
        best: Floats = np.maximum(utilities.max(axis=1), self.best_alternative)
        return best[:, None] - utilities

    def _selecting(self, products: Integers, **settings: Any) -> Self:
        """What consumers see if the whole line is the listed products. Rules between prices and targets are dropped."""
        plain = {"price_set": self.price_set.bounds_of(products), "objective": Objective(), "decisions": Decisions()}
        own = {"assortment": self.assortment.select(products), "utility": self.utility.select(products)}
        return self._facing(**own, catalogue=None, **plain | settings)

    def _offering(self, products: Integers) -> Self:
        """The market whose whole line is the listed products, with all that the rules and targets imply for them."""
        if (price_set := self.price_set.select(products)) is None:
            raise NoPricesError("No prices of these products meet the rules between prices.")
        targets, overhead = [], self._overhead(products)
        for target in self.targets:
            if target.product is None or target.product in products:
                targets.append(target.select(products, overhead))
        for target in targets:
            if target.is_constant and target.least > 0:
                raise UnmetTargetsError(f"None of these products counts towards {target.text!r}.")
        left = tuple(target for target in targets if not target.is_constant)
        objective = Objective(left, self.targets_in_worst_case and bool(left))
        return self._selecting(products, price_set=price_set, objective=objective)

    def _overhead(self, products: Any) -> float:
        """The fixed cost of offering these products, per consumer."""
        lineup = self.decisions.lineup
        return float(lineup.fixed_costs[products].sum()) / self.size if lineup and self.size else 0.0

    def _allows(self, prices: Prices) -> bool:
        if self.lineup is None:
            return self.price_set.contains(prices.published if isinstance(prices, PriceList) else prices)
        listed = PriceList.of(prices)
        if any(self.lineup.breaches(listed.line, self.products)) or not len(listed.line) + self.alternatives.size:
            return False
        allowed = self.price_set.select(listed.line)
        return allowed is not None and allowed.contains(listed.prices[listed.line])

    def _read_prices(self, given: Any, name: str) -> Floats:
        """With a line-up, a product that has NaN, None or no entry is left out."""
        prices = checks.per_product(given, name, self.products, may_lack=self.lineup is not None)
        if not PriceList.of(prices).is_offered.any() and not self.alternatives.size:
            raise FirmpriceError(f"{name} leaves consumers nothing to choose from. Give at least one product a price.")
        return prices

    def __repr__(self) -> str:
        rivals = len(self.assortment.rival_names)
        return f"<Market: {len(self.weights):,} consumer types, {len(self.products)} own products, {rivals} rivals>"
