"""Choice rules: which option each type takes at given prices."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import EllipsisType
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.checks import PerProduct
from firmprice.model.features import Feature
from firmprice.model.goal import Goal
from firmprice.model.market import NO_PURCHASE, Market
from firmprice.numerics.arrays import Floats, Integers

Ties = Literal["optimistic", "pessimistic", "even"]
TIE_RULES = ("optimistic", "pessimistic", "even")
# Margins such as 0.3 - 0.1 and 0.2 are equal.
MARGIN_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Choices:
    """`chosen[i]` indexes `market.options`. Where types divide between options, `fractions` says how.

    Its columns are the options in `columns`: all of them, unless some products are left out.
    """

    chosen: Integers
    option_count: int
    fractions: Floats | None = None
    columns: Integers | EllipsisType = ...

    def paid(self, margins: Floats, otherwise: float = 0.0) -> Floats:
        """What each type pays, given the margin of each own product and that of any other option."""
        by_option = np.full(self.option_count, otherwise)
        by_option[: len(margins)] = margins
        return by_option[self.chosen] if self.fractions is None else self.fractions @ by_option[self.columns]

    def shares(self, weights: Floats) -> Floats:
        """The weight that each option attracts."""
        if self.fractions is None:
            return np.bincount(self.chosen, weights, self.option_count).astype(float, copy=False)
        shares = np.zeros(self.option_count)
        shares[self.columns] = weights @ self.fractions
        return shares

    def buying(self, option: int) -> Floats:
        """Each type's chance of taking an option."""
        return self.paid(np.eye(1, option + 1, option)[0])


def best_options(market: Market, prices: Floats) -> NDArray[np.bool_]:
    """Which options tie for each type's highest utility."""
    own = market.utility.at(prices)
    bar = (np.maximum(own.max(axis=1, initial=-np.inf), market.best_alternative) - market.tie_tolerance)[:, None]
    tied = np.empty((len(own), own.shape[1] + market.alternatives.shape[1]), bool, order="F")
    np.greater_equal(own, bar, out=tied[:, : own.shape[1]])
    np.greater_equal(market.alternatives, bar, out=tied[:, own.shape[1] :])
    return tied


class ChoiceRule(ABC):
    @property
    @abstractmethod
    def features(self) -> set[Feature]: ...

    @abstractmethod
    def choose(self, market: Market, goal: Goal, prices: Floats) -> Choices:
        """With every product on offer."""

    def choose_offered(self, market: Market, goal: Goal, prices: Floats) -> Choices:
        """A product with no price is no option."""
        if market.lineup is None:
            return self.choose(market, goal, prices)
        offered, count = np.flatnonzero(~np.isnan(prices)), len(market.options)
        options = np.append(offered, np.arange(len(prices), count))
        choices = self.choose(market._offering(offered), goal.select(offered), prices[offered])
        return Choices(options[choices.chosen], count, choices.fractions, options)


@dataclass(frozen=True)
class FirstChoice(ChoiceRule):
    """Every type takes an option of the highest utility.

    A tied type takes the one that pays the goal most, or least, and among equal margins the first listed. Or it
    splits evenly, and then `chosen` is its first tied option.
    """

    ties: Ties = "optimistic"

    def __post_init__(self) -> None:
        checks.one_of(self.ties, "tie rule", TIE_RULES)

    @property
    def features(self) -> set[Feature]:
        return {Feature.FIRST_CHOICE} if self.ties == "optimistic" else {Feature.FIRST_CHOICE, Feature.OTHER_TIES}

    def choose(self, market: Market, goal: Goal, prices: Floats) -> Choices:
        tied = best_options(market, prices)
        count = tied.shape[1]
        if self.ties == "even":
            return Choices(tied.argmax(axis=1), count, tied / tied.sum(axis=1, keepdims=True))
        merits, others = goal.margin(prices) * (1 if self.ties == "optimistic" else -1), [0.0] * (count - len(prices))
        rounding = MARGIN_ROUNDING * goal.magnitudes(prices)
        order = _least_preferred_first(merits.tolist() + others, rounding.tolist() + others)
        rank = np.empty(count, np.int32)
        rank[order] = np.arange(count)
        return Choices(order[(tied * rank).max(axis=1)], count)


@dataclass(frozen=True)
class Logit(ChoiceRule):
    """A type takes each option with a probability in proportion to exp(utility / scale). `chosen` is the likeliest."""

    scale: float

    @property
    def features(self) -> set[Feature]:
        return {Feature.LOGIT}

    def choose(self, market: Market, goal: Goal, prices: Floats) -> Choices:
        utilities = np.empty((len(market.weights), len(market.options)), order="F")
        utilities[:, : len(prices)], utilities[:, len(prices) :] = market.utility.at(prices), market.alternatives
        return Choices(utilities.argmax(axis=1), utilities.shape[1], logit_shares(utilities, self.scale))


def logit_shares(utilities: Floats, scale: float) -> Floats:
    """Each row's choice probabilities. Exponents are taken from the row's highest, so that none overflows."""
    odds = np.exp((utilities - utilities.max(axis=1, keepdims=True)) / scale)
    return np.divide(odds, odds.sum(axis=1, keepdims=True), out=odds)


def choice_rule(market: Market, ties: Ties) -> ChoiceRule:
    """The market's rule. Logit choice leaves no ties to break."""
    first = FirstChoice(ties)
    return Logit(market.scale) if market.choice == "logit" else first


def _least_preferred_first(merits: list[float], rounding: list[float]) -> Integers:
    rising = sorted(range(len(merits)), key=merits.__getitem__)
    for below, above in zip(rising, rising[1:], strict=False):  # noqa: RUF007
        if merits[above] - merits[below] <= rounding[above] + rounding[below]:
            merits[above] = merits[below]
    return np.array(sorted(rising, key=lambda option: (merits[option], -option)))


def sparse_solution(market: Market, prices: PerProduct, ties: Ties = "optimistic") -> Floats:
    """Purchases y, with a row per type and a column per product: own products, then rivals.

    A row holds a single 1, or only zeros if the type buys nothing. An even split and logit give fractions.
    """
    if not isinstance(market, Market):
        raise FirmpriceError(f"sparse_solution takes a Market first, not {type(market).__name__}.")
    choices = choice_rule(market, ties).choose_offered(market, market.profit, market._read_prices(prices, "prices"))
    return np.column_stack([choices.buying(j) for j, option in enumerate(market.options) if option != NO_PURCHASE])
