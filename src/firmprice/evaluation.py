"""The one place where prices get their value."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from firmprice.ambiguity.base import Adversary, AmbiguitySet, Nominal, weighted_sum
from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.checks import Floats, Integers, PerProduct
from firmprice.model.choice import TIE_RULES, Choices, Ties, choose
from firmprice.model.market import Market
from firmprice.model.penalties import Penalty
from firmprice.model.profit_utility import ProfitUtility


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """What some prices earn, per consumer.

    `value` is the objective under the worst-case weights, and `nominal_value` under the market's own. Profits,
    `revenue` and `shares` are plain money and fractions, before any penalty or utility of profit. `choices` indexes
    `market.options` and `profits` holds the margin earned, for each type.
    """

    prices: Floats
    value: float
    nominal_value: float
    expected_profit: float
    worst_case_profit: float
    revenue: float
    shares: dict[str, float]
    choices: Integers = field(repr=False)
    profits: Floats = field(repr=False)
    worst_case_weights: Floats = field(repr=False)
    multipliers: dict[str, Floats] = field(repr=False)
    problem: "Problem" = field(repr=False)

    @property
    def market(self) -> Market:
        return self.problem.market

    @property
    def prices_by_product(self) -> dict[str, float]:
        return dict(zip(self.market.products, self.prices.tolist(), strict=True))

    def _as_arguments(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(Evaluation)}


@dataclass(frozen=True, eq=False)
class Problem:
    """A market with its objective: the least, over the ambiguity set, of the mean of g(margin) − h(prices)."""

    market: Market
    ambiguity: AmbiguitySet | None
    adversary: Adversary
    penalty: Penalty | None = None
    profit_utility: ProfitUtility | None = None
    ties: Ties = "optimistic"

    @classmethod
    def build(
        cls,
        market: Market,
        ambiguity: AmbiguitySet | None = None,
        penalty: Penalty | None = None,
        profit_utility: ProfitUtility | None = None,
        ties: Ties = "optimistic",
    ) -> "Problem":
        _expect(market, Market, "market must be a Market, such as Market.from_arrays(…) gives")
        _expect(ambiguity, AmbiguitySet | None, "ambiguity must be None or a set such as ambiguity.ChiSquare(0.05)")
        _expect(penalty, Penalty | None, "penalty must be None or a penalty such as QuadraticPenalty(…)")
        _expect(profit_utility, ProfitUtility | None, "profit_utility must be None or a utility of profit")
        checks.one_of(ties, "tie rule", TIE_RULES)
        if profit_utility:
            profit_utility.check(market)
        adversary = ambiguity.bind(market) if ambiguity else Nominal(market.weights)
        return cls(market, ambiguity, adversary, penalty.bind(market) if penalty else None, profit_utility, ties)

    def payoffs(self, prices: Floats, choices: Choices | None = None) -> Floats:
        """Each type's term of the objective."""
        margins = (choices or choose(self.market, prices, self.ties)).margins
        payoffs = self.profit_utility.at(margins) if self.profit_utility else margins
        return payoffs - self.penalty.at(prices) if self.penalty else payoffs

    def evaluate(self, prices: Floats) -> Evaluation:
        market = self.market
        choices = choose(market, prices, self.ties)
        payoffs = self.payoffs(prices, choices)
        worst = self.adversary.worst_case(payoffs)
        shares = choices.shares(market.weights)
        return Evaluation(
            prices=np.array(prices),
            value=worst.value,
            nominal_value=weighted_sum(market.weights, payoffs),
            expected_profit=weighted_sum(market.weights, choices.margins),
            worst_case_profit=weighted_sum(worst.weights, choices.margins),
            revenue=float(shares[: len(prices)] @ prices),
            shares=dict(zip(market.options, shares.tolist(), strict=True)),
            choices=choices.chosen,
            profits=choices.margins,
            worst_case_weights=worst.weights.copy(),
            multipliers=worst.multipliers,
            problem=self,
        )


def evaluate(
    market: Market,
    prices: PerProduct,
    ambiguity: AmbiguitySet | None = None,
    penalty: Penalty | None = None,
    *,
    profit_utility: ProfitUtility | None = None,
    ties: Ties = "optimistic",
) -> Evaluation:
    """Choices, shares, profit and the worst case at given prices, which need not obey the market's price rules."""
    problem = Problem.build(market, ambiguity, penalty, profit_utility, ties)
    return problem.evaluate(checks.per_product(prices, "prices", market.products))


def _expect(value: object, kind: Any, demand: str) -> None:
    if not isinstance(value, kind):
        raise FirmpriceError(f"{demand}, not {type(value).__name__}.")
