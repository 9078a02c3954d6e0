"""Turn a firm's pricing rules into a set of allowed prices, or name the rules that contradict each other."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError, suggest
from firmprice.model import checks
from firmprice.model.conflicts import Restriction, combine
from firmprice.model.grid import Grid, decimal_fraction
from firmprice.model.linear_rules import RuleParser, same_name
from firmprice.model.market import Market
from firmprice.model.price_set import LinearRule, PriceSet

# A number is an amount of money, and text such as "30%" is a share.
Amounts = float | str | Sequence[float | str] | Mapping[str, float | str]
PriceLists = float | Sequence[float] | Mapping[str, float | Sequence[float]]
Held = str | Sequence[str] | Mapping[str, float | bool]


@dataclass(frozen=True)
class Rules:
    """The arguments of `Market.with_rules`."""

    linear: Sequence[str] = ()
    lower: checks.PerProduct | None = None
    upper: checks.PerProduct | None = None
    step: checks.PerProduct | None = None
    endings: PriceLists | None = None
    allowed: PriceLists | None = None
    hold: Held | None = None
    min_margin: Amounts | None = None
    max_change: Amounts | None = None
    matrix: tuple[ArrayLike, ArrayLike | None, ArrayLike | None] | None = None
    convex: Callable[[Any], Sequence[Any]] | None = None

    def apply(self, market: Market) -> PriceSet:
        """The market's allowed prices, narrowed by these rules. Its bounds may be infinite if the rules close them."""
        held = dict(self._held(market))
        earlier, steps = market.price_set, dict(each_product(self.step, "step", market))
        restrictions = []
        fixed = {j for j, grid in enumerate(earlier.grids) if grid is None and earlier.lower[j] == earlier.upper[j]}
        for j, name in enumerate(market.products):
            low, high, grid = earlier.lower[j], earlier.upper[j], earlier.grids[j]
            restrictions.append(Restriction(f"the lowest price of {name!r}, {low:.10g}", j, lower=low))
            restrictions.append(Restriction(f"the highest price of {name!r}, {high:.10g}", j, upper=high))
            if grid and grid.step:
                steps.setdefault(j, grid.step)
            elif grid and j not in held:
                restrictions.append(Restriction(f"the prices already allowed for {name!r}", j, grid=grid))
        restrictions += [grid for grid in self._grids(market, steps) if grid.product not in {*held, *fixed}]
        for j, price in held.items():
            restrictions.append(Restriction(f"holding {market.products[j]!r} at {price:.10g}", j, price, price))
        restrictions += self._bounds(market)
        rules, pegged = self._linear(market)
        restrictions += map(_linear_restriction, [*earlier.rules, *rules])
        for convex in filter(None, (earlier.convex, self.convex)):
            restrictions.append(Restriction("the convex constraints", convex=convex))
        return replace(combine(restrictions, market.products), pegged=(*earlier.pegged, *pegged))

    def _held(self, market: Market) -> Iterator[tuple[int, float]]:
        names: Any = [self.hold] if isinstance(self.hold, str) else self.hold
        if names is not None and checks.by_name(names) is None:
            if np.ndim(names) != 1:
                raise FirmpriceError(f"hold must list products, or map them to prices, not {names!r}.")
            names = dict.fromkeys(names, True)
        for j, price in each_product(names, "hold", market):
            if price is True:
                yield j, _current_price(market, j, "hold")
            elif price is not False:
                yield j, checks.number(price, f"hold of {market.products[j]!r}")

    def _grids(self, market: Market, steps: Mapping[int, Any]) -> Iterator[Restriction]:
        names = market.products
        for j, step in steps.items():
            if checks.number(step, f"step of {names[j]!r}") <= 0:
                raise FirmpriceError("step must be above zero. Leave it out for continuous prices.")
            yield Restriction(f"the step of {step:g} for {names[j]!r}", j, grid=Grid.multiples(float(step)))
        for j, endings in _lists(self.endings, "endings", market):
            yield Restriction(f"the endings {_brief(endings)} for {names[j]!r}", j, grid=_endings_grid(endings))
        for j, prices in _lists(self.allowed, "allowed", market):
            text = f"the allowed prices {_brief(prices)} for {names[j]!r}"
            yield Restriction(text, j, min(prices), max(prices), Grid.listed(prices))

    def _bounds(self, market: Market) -> Iterator[Restriction]:
        names = market.products
        for j, given in each_product(self.lower, "lower", market):
            price = checks.number(given, f"lower of {names[j]!r}")
            yield Restriction(f"the lowest price of {names[j]!r}, {price:.10g}", j, lower=price)
        for j, given in each_product(self.upper, "upper", market):
            price = checks.number(given, f"upper of {names[j]!r}")
            yield Restriction(f"the highest price of {names[j]!r}, {price:.10g}", j, upper=price)
        for j, given in each_product(self.min_margin, "min_margin", market):
            amount, is_share = money_or_share(given, f"min_margin of {names[j]!r}", least=-math.inf)
            if is_share and amount >= 1:
                raise FirmpriceError(f"min_margin is a share of the price, so it must be below 100%, not {given}.")
            cost = decimal_fraction(market.costs[j])
            gross = 1 + decimal_fraction(0.0 if market.tax is None else market.tax[j])
            least = float(gross * (cost / (1 - amount) if is_share else cost + amount))
            yield Restriction(f"min_margin {given} for {names[j]!r} (a price of {least:.10g} or more)", j, lower=least)
        for j, given in each_product(self.max_change, "max_change", market):
            amount, is_share = money_or_share(given, f"max_change of {names[j]!r}", least=0)
            current = decimal_fraction(_current_price(market, j, "max_change"))
            change = amount * abs(current) if is_share else amount
            low, high = float(current - change), float(current + change)
            yield Restriction(f"max_change {given} for {names[j]!r} ({low:.10g} to {high:.10g})", j, low, high)

    def _linear(self, market: Market) -> tuple[list[LinearRule], list[str]]:
        """The rules, and the texts of those that name a rival."""
        rules, pegged = list[LinearRule](), list[str]()
        if self.linear:
            rivals = dict(zip(market.rivals.names, market.rivals.prices, strict=True)) if market.rivals else {}
            parser = RuleParser(market.products, rivals)
            rules, pegged = [rule for text in self.linear for rule in parser.parse(text)], parser.pegged
        if self.matrix is not None:
            rules += _matrix_rules(self.matrix, len(market.products))
        return rules, pegged


def own_product(name: Any, products: Sequence[str], setting: str) -> int:
    """The place of an own product, named in any letter case."""
    if name in products:
        return products.index(name)
    alike = [j for j, product in enumerate(products) if same_name(product, str(name))]
    if len(alike) != 1:
        raise FirmpriceError(f"{setting} names {name!r}, which is not an own product. {suggest(name, products)}")
    return alike[0]


def each_product(values: Any, setting: str, market: Market) -> list[tuple[int, Any]]:
    """Products with their values, from one value for all, a list in product order, or a mapping for some."""
    if values is None:
        return []
    if (named := checks.by_name(values)) is not None:
        places = {name: j for j, name in enumerate(market.products)}
        found = (places[name] if name in places else own_product(name, market.products, setting) for name in named)
        return list(zip(found, named.values(), strict=True))
    if isinstance(values, str) or not np.iterable(values):
        return [(j, values) for j in range(len(market.products))]
    if len(values := list(values)) != len(market.products):
        raise FirmpriceError(f"{setting} has {len(values)} entries. Give one per own product, or name the products.")
    return list(enumerate(values))


def _lists(values: Any, setting: str, market: Market) -> Iterator[tuple[int, list[float]]]:
    """A bare list applies to every product."""
    if values is not None and checks.by_name(values) is None:
        values = dict.fromkeys(market.products, values)
    for j, given in each_product(values, setting, market):
        prices = checks.finite_array(given, f"{setting} of {market.products[j]!r}")
        if prices.ndim > 1 or not prices.size:
            raise FirmpriceError(f"{setting} of {market.products[j]!r} must be a list of at least one number.")
        yield j, np.atleast_1d(prices).tolist()


def _brief(prices: Sequence[float]) -> str:
    return ", ".join(f"{price:.10g}" for price in prices[:6]) + (", …" if len(prices) > 6 else "")


def _endings_grid(endings: Sequence[float]) -> Grid:
    """An ending repeats with the next power of ten: 0.99 every 1, and 9 or 4.99 every 10."""
    if min(endings) < 0 or max(endings) >= 1e6:
        raise FirmpriceError(f"endings are the last digits of a price, such as 0.99 or 9, not {_brief(endings)}.")
    period = 10 ** len(str(int(max(endings)))) if max(endings) >= 1 else 1
    return Grid.repeating(Fraction(period), map(decimal_fraction, endings))


def money_or_share(given: Any, name: str, *, least: float) -> tuple[Fraction, bool]:
    """Exact, so that 10% of 129.90 lands on the cent that a person would compute."""
    if not isinstance(given, str):
        return decimal_fraction(checks.number(given, name, least=least)), False
    percent = re.fullmatch(r"\s*(-?\d{1,9}(?:\.\d{1,12})?)\s*%\s*", given)
    if not percent or float(percent[1]) < least:
        raise FirmpriceError(f'{name} is {given!r}. Give an amount of money such as 20, or a share such as "10%".')
    return Fraction(percent[1]) / 100, True


def _current_price(market: Market, j: int, setting: str) -> float:
    if market.current_prices is None or np.isnan(market.current_prices[j]):
        raise FirmpriceError(
            f"{setting} needs the current price of {market.products[j]!r}. "
            "Put it in the products table's price column, or give the rule in prices."
        )
    return float(market.current_prices[j])


def _matrix_rules(matrix: Any, count: int) -> Iterator[LinearRule]:
    try:
        coefficients, least, most = matrix
        rows = np.atleast_2d(checks.finite_array(coefficients, "matrix"))
        lows = np.broadcast_to(np.array(-np.inf if least is None else least, float), len(rows))
        highs = np.broadcast_to(np.array(np.inf if most is None else most, float), len(rows))
        if rows.shape[1:] != (count,) or not ((lows < np.inf) & (highs > -np.inf)).all():
            raise ValueError
    except (TypeError, ValueError):
        raise FirmpriceError(
            f"matrix must be (A, least, most) for least <= A @ prices <= most. A has {count} columns of finite "
            "numbers, and each limit is None, a number or one number per row."
        ) from None
    for k, row in enumerate(rows):
        yield LinearRule(np.ascontiguousarray(row), float(lows[k]), float(highs[k]), f"row {k} of the matrix")


def _linear_restriction(rule: LinearRule) -> Restriction:
    """A rule on one price is a bound, which solvers handle best."""
    restriction = Restriction(f"the rule {rule.text!r}", rule=rule)
    if np.count_nonzero(rule.coefficients) != 1 or rule.least > rule.most:
        return restriction
    j = int(np.flatnonzero(rule.coefficients)[0])
    low, high = sorted(float(f"{limit / rule.coefficients[j]:.15g}") for limit in (rule.least, rule.most))
    return replace(restriction, product=j, lower=low, upper=high, rule=None)
