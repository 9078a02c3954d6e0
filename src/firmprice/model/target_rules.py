"""Read targets such as `Basic + Plus >= 40%`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.calibration import AnyMarket
from firmprice.model.linear_rules import RuleParser, same_name
from firmprice.model.market import Market
from firmprice.model.targets import WHOLE_LINE, Measure, Target
from firmprice.numerics.arrays import Floats


@dataclass(frozen=True)
class TargetRules:
    """The arguments of `Market.with_rules` that are not about prices."""

    shares: str | Sequence[str] = ()
    units: str | Sequence[str] = ()
    min_profit: float | None = None
    min_total_profit: float | None = None
    worst_case: bool | None = None

    def apply(self, market: AnyMarket) -> AnyMarket:
        if not isinstance(self.worst_case, bool | None):
            raise FirmpriceError(f"worst_case must be true or false, not {self.worst_case!r}.")
        targets = (*market.targets, *self._on_sales(market, "shares"), *self._on_sales(market, "units"))
        targets += (*self._on_profit(market, "min_profit"), *self._on_profit(market, "min_total_profit"))
        if self.worst_case and not targets:
            raise FirmpriceError("worst_case applies to rules on shares, units or profit. Add one, or remove it.")
        in_worst_case = market.targets_in_worst_case if self.worst_case is None else self.worst_case
        return replace(market, targets=targets, targets_in_worst_case=in_worst_case)

    def _on_sales(self, market: Market, measure: Measure) -> Iterator[Target]:
        given = getattr(self, measure)
        for text in given if isinstance(given, list | tuple) else [given]:
            yield from _SalesParser(market, measure).targets(text)

    def _on_profit(self, market: Market, measure: Measure) -> Iterator[Target]:
        if (given := getattr(self, measure)) is not None:
            least, factor = checks.number(given, measure), 1.0 if measure == "min_profit" else _size(market, measure)
            unnamed = np.zeros(len(market.products), bool)
            yield Target(None, least / factor, f"{measure} = {least:.10g}", measure, factor, unnamed)


def _size(market: Market, setting: str) -> float:
    if market.size is None:
        raise FirmpriceError(f"{setting} needs the number of consumers. Give size under [market], or call with_size.")
    return market.size


class _SalesParser(RuleParser):
    """A name stands for a product's share or units. The whole line is one more name, unless a product has that one."""

    example, subject = "Basic + Plus >= 40%", "sales"

    def __init__(self, market: Market, measure: Measure) -> None:
        self._market, self._measure = market, measure
        self._unit = 1.0 if measure == "shares" else _size(market, measure)
        others = market.options[len(market.products) :]
        has_total = not any(same_name(name, WHOLE_LINE) for name in market.options)
        super().__init__([*market.products, *[WHOLE_LINE] * has_total], dict.fromkeys(others, 0.0))

    def targets(self, text: Any) -> Iterator[Target]:
        count = len(self._market.products)
        for rule in self.parse(text):
            if rule.least == rule.most:
                raise self._error("prices can seldom hit a figure exactly. Give a range, as in 24% <= Pro <= 26%")
            sign, limit = (1, rule.least) if rule.most == np.inf else (-1, rule.most)
            coefficients = sign * (rule.coefficients[:count] + rule.coefficients[count:].sum())
            if not coefficients.any():
                raise self._error("its terms cancel. Name the products whose sales it limits")
            if self._measure == "shares" and "%" not in text and abs(limit) > np.abs(coefficients).max():
                raise self._error("a share is at most 1. Write a percentage with its sign, or put units under units")
            factor = self._unit * (-1 if coefficients.max() <= 0 else 1)
            named = rule.coefficients[:count] != 0
            yield Target(coefficients, sign * limit / self._unit, rule.text, self._measure, factor, named)

    def _percentage(self, before: str | Floats) -> Floats:
        if self._measure != "shares":
            raise self._error("units are not a percentage. Give a number, or put the rule under shares")
        if isinstance(before, str) or before[:-1].any():
            raise self._error("a % sign has no number before it. Write it like Pro <= 25%")
        return before / 100

    def _rival(self, name: str) -> Floats:
        raise self._error(f"{name!r} is not an own product. Limit own products, or the whole line as {WHOLE_LINE}")
