"""The firm's targets as it stated them, such as `Basic + Plus >= 40%`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.consumers.types import Consumers
from firmprice.model.names import folded
from firmprice.model.prices.parser import RuleParser
from firmprice.model.targets import WHOLE_LINE, Measure, Target
from firmprice.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Objective:
    """What prices must bring about. What they maximise is an argument of `solve`."""

    targets: tuple[Target, ...] = ()
    targets_in_worst_case: bool = False

    def adding(
        self,
        products: Sequence[str],
        alternatives: Sequence[str],
        *,
        shares: str | Sequence[str] = (),
        units: str | Sequence[str] = (),
        min_profit: float | None = None,
        min_total_profit: float | None = None,
        worst_case: bool | None = None,
    ) -> "Objective":
        """With the arguments of `Market.with_rules` that are not about prices. `alternatives` are the other options."""
        if not isinstance(worst_case, bool | None):
            raise FirmpriceError(f"worst_case must be true or false, not {worst_case!r}.")
        added: list[Target] = []
        sales: dict[Measure, Any] = {"shares": shares, "units": units}
        for measure, given in sales.items():
            for text in given if isinstance(given, list | tuple) else [given]:
                added += _SalesParser(products, alternatives, measure).targets(text)
        profits: dict[Measure, Any] = {"min_profit": min_profit, "min_total_profit": min_total_profit}
        for measure, given in profits.items():
            if given is not None:
                least = checks.number(given, measure)
                added.append(Target(None, least, f"{measure} = {least:.10g}", measure, measure == "min_total_profit"))
        return Objective((*self.targets, *added), self.targets_in_worst_case if worst_case is None else worst_case)

    def per_consumer(self, consumers: Consumers) -> tuple[Target, ...]:
        if self.targets_in_worst_case and not self.targets:
            raise FirmpriceError("worst_case applies to rules on shares, units or profit. Add one, or remove it.")
        return tuple(each.shared_by(consumers.total(each.measure)) if each.is_total else each for each in self.targets)


class _SalesParser(RuleParser):
    """A name stands for a product's share or units. The whole line is one more name, unless a product has that one."""

    example, subject = "Basic + Plus >= 40%", "sales"

    def __init__(self, products: Sequence[str], alternatives: Sequence[str], measure: Measure) -> None:
        self._own, self._measure = len(products), measure
        has_total = WHOLE_LINE not in map(folded, (*products, *alternatives))
        super().__init__([*products, *[WHOLE_LINE] * has_total], dict.fromkeys(alternatives, 0.0))

    def targets(self, text: Any) -> Iterator[Target]:
        for rule in self.parse(text):
            if rule.least == rule.most:
                raise self._error("prices can seldom hit a figure exactly. Give a range, as in 24% <= Pro <= 26%")
            sign, limit = (1, rule.least) if rule.most == np.inf else (-1, rule.most)
            named, whole = sign * rule.coefficients[: self._own], sign * float(rule.coefficients[self._own :].sum())
            if not (coefficients := named + whole).any():
                raise self._error("its terms cancel. Name the products whose sales it limits")
            if self._measure == "shares" and "%" not in text and abs(limit) > np.abs(coefficients).max():
                raise self._error("a share is at most 1. Write a percentage with its sign, or put units under units")
            yield Target(
                coefficients,
                sign * limit,
                rule.text,
                self._measure,
                is_total=self._measure == "units",
                factor=-1.0 if coefficients.max() <= 0 else 1.0,
                whole_line=whole,
                product=int(np.flatnonzero(named)[0]) if np.count_nonzero(named) == 1 and not whole else None,
            )

    def _percentage(self, before: str | Floats) -> Floats:
        if self._measure != "shares":
            raise self._error("units are not a percentage. Give a number, or put the rule under shares")
        if isinstance(before, str) or before[:-1].any():
            raise self._error("a % sign has no number before it. Write it like Pro <= 25%")
        return before / 100

    def _rival(self, name: str) -> Floats:
        raise self._error(f"{name!r} is not an own product. Limit own products, or the whole line as {WHOLE_LINE}")
