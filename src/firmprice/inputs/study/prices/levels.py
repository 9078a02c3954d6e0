"""Price codings that run in straight lines between a few prices."""

from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.study.file.settings import Price
from firmprice.inputs.study.prices.codings import PriceCoding
from firmprice.inputs.study.prices.terms import Terms, by_product, each_product
from firmprice.inputs.tables import quoted
from firmprice.model import PiecewiseUtility, Utility
from firmprice.numerics.arrays import Floats, Integers

# A product's rising prices, each with the amounts of the columns that make up its part-worth.
Curve = dict[float, dict[int, float]]
_LARGEST_CHANGE = 5


class _Piecewise(PriceCoding):
    """A product with no price term has an empty curve."""

    def __init__(self, settings: Price, terms: Terms, curves: list[Curve], extrapolate: bool) -> None:
        super().__init__(settings, terms)
        self._curves, self._extrapolate = curves, extrapolate

    def utility(self, intercepts: Floats, products: Integers) -> Utility:
        curves = [self._curves[product] for product in products]
        if all(curve == curves[0] for curve in curves) and curves[0]:
            return PiecewiseUtility(intercepts, np.array([*curves[0]]), self._worths(curves[0]), self._extrapolate)
        count, (lower, upper) = max(2, *map(len, curves)), self.terms.products.price_ranges
        levels, worths = np.empty((len(curves), count)), np.zeros((len(intercepts), len(curves), count))
        for k, (product, curve) in enumerate(zip(products, curves, strict=True)):
            if not curve:
                levels[k] = np.linspace(min(lower[product], 0), 2 * upper[product] + 1, count)
                continue
            # A product with fewer levels than others has its last line divided.
            amounts, own, along = [*curve], self._worths(curve), np.linspace(0, 1, count - len(curve) + 2)
            levels[k] = [*amounts[:-2], *np.linspace(amounts[-2], amounts[-1], len(along))]
            worths[:, k] = np.hstack([own[:, :-2], own[:, -2:-1] * (1 - along) + own[:, -1:] * along])
        return PiecewiseUtility(intercepts, levels, worths, self._extrapolate)

    def _worths(self, curve: Curve) -> Floats:
        worths = np.zeros((self.terms.types, len(curve)), order="F")
        for k, columns in enumerate(curve.values()):
            for place, amount in columns.items():
                worths[:, k] += amount * self.terms.tastes.used[place]
        return self._levelled(worths) if self.is_flattened else worths

    def _levelled(self, worths: Floats) -> Floats:
        return nearest_non_increasing(worths)


class Levels(_Piecewise):
    def __init__(self, settings: Price, terms: Terms) -> None:
        products, levels = terms.products, settings.levels or {}
        is_by_product = any(isinstance(value, dict) for value in levels.values())
        given: list[Any] = [levels] * len(products.names)
        if is_by_product:
            terms.require_each(given := by_product(levels, "levels under [price]", products), "{}")
        omitted = each_product(settings.omitted, "omitted under [price]", products)
        curves = [
            _curve(columns, base, settings, terms, "levels under [price]") if columns and not is_unpriced else {}
            for columns, base, is_unpriced in zip(given, omitted, products.is_unpriced, strict=True)
        ]
        for columns, amounts, section in terms.interactions(dict):
            for row in np.flatnonzero(amounts):
                base = None if omitted[row] in columns.values() else omitted[row]
                _add_curve(curves[row], _curve(columns, base, settings, terms, section), amounts[row], section)
            for column in columns:
                terms.claim(column)
        if settings.relative:
            curves = [_around_current(curve, row, terms) for row, curve in enumerate(curves)]
        super().__init__(settings, terms, curves, settings.extrapolate)

    def check_price(self, product: int, price: float, what: str) -> None:
        amounts = [*self._curves[product]]
        if amounts and not self.settings.extrapolate and (price < amounts[0] or price > amounts[-1]):
            remedy = "Stay within them, or set extrapolate = true under [price]"
            if amounts[0] <= 0 and amounts[-1] < 1 and not self.settings.relative:
                remedy = "If they are changes from each product's current price, set relative = true under [price]"
            elif amounts[-1] > 100 * amounts[0] > 0 or not amounts[0] / 100 < price < amounts[-1] * 100:
                remedy = "Check the amounts in levels under [price], such as 1.299 for 1299"
            raise FirmpriceError(
                f"{what}, {price:.10g}, is outside the surveyed price levels, {amounts[0]:.10g} to "
                f"{amounts[-1]:.10g}. {remedy}."
            )


def _curve(columns: dict[str, float], omitted: float | None, settings: Price, terms: Terms, section: str) -> Curve:
    places = [terms.claim(column) for column in columns]
    curve = {amount: {place: 1.0} for place, amount in zip(places, columns.values(), strict=True)}
    if omitted is not None:
        curve[omitted] = dict.fromkeys(places, -1.0) if settings.coding == "effects" else {}
    if len(curve) < max(2, len(places) + (omitted is not None)) or len({*places}) < len(places):
        raise FirmpriceError(f"{section} needs two or more columns, each with a different price.")
    return dict(sorted(curve.items()))


def _add_curve(curve: Curve, other: Curve, factor: float, section: str) -> None:
    if other.keys() != curve.keys():
        known = ", ".join(f"{amount:.10g}" for amount in curve) or "none"
        raise FirmpriceError(f"{section} needs one column for each price of levels under [price]: {known}.")
    for amount, columns in other.items():
        for place, sign in columns.items():
            curve[amount][place] = curve[amount].get(place, 0.0) + factor * sign


def _around_current(curve: Curve, row: int, terms: Terms) -> Curve:
    products = terms.products
    if curve and not -1 <= min(curve) <= max(curve) <= _LARGEST_CHANGE:
        raise FirmpriceError("With relative = true, levels under [price] are fractions. For 20% below, write -0.2.")
    if curve and not products.prices[row] > 0:
        raise FirmpriceError(
            f"{products.table.source}: relative price levels need the current price of {quoted(products.names[row])}, "
            "above 0. Put it in the price column."
        )
    # Rounding keeps 10% above 50 at 55, where a bound may be.
    return {float(f"{products.prices[row] * (1 + change):.14g}"): columns for change, columns in curve.items()}


class Slopes(_Piecewise):
    """The curve is 0 where the first slope begins, and the last slope has no end."""

    def __init__(self, settings: Price, terms: Terms) -> None:
        list(terms.interactions(type(None)))
        starts = dict(sorted((start, terms.claim(column)) for column, start in (settings.slopes or {}).items()))
        if len({*starts.values()}) < len(settings.slopes or {}):
            raise FirmpriceError("slopes under [price] needs a different column and price for each slope.")
        last, highest = max(starts), float(terms.products.price_ranges[1].max())
        knots = [*starts, highest if highest > last else last + (abs(last) or 1)]
        spans = [*zip(starts.values(), np.diff(knots) / settings.unit, strict=True)]
        curve = {knot: dict(spans[:k]) for k, knot in enumerate(knots)}
        super().__init__(settings, terms, [{} if none else curve for none in terms.products.is_unpriced], True)

    def _levelled(self, worths: Floats) -> Floats:
        return np.minimum(np.diff(worths, prepend=0), 0).cumsum(axis=1)

    def check_price(self, product: int, price: float, what: str) -> None:
        if not self.settings.extrapolate and price < (first := min(self._curves[product], default=-np.inf)):
            raise FirmpriceError(
                f"{what}, {price:.10g}, is below {first:.10g}, where the first slope begins. Stay above it, or set "
                "extrapolate = true under [price]."
            )


def nearest_non_increasing(worths: Floats) -> Floats:
    """Least-squares isotonic regression of every row at once: entry k is min over i ≤ k of max over j ≥ k of the
    mean from i to j."""
    rising = (np.diff(worths, axis=1) > 0).any(axis=1)
    rows = worths[rising]
    fitted = np.full(rows.shape, np.inf)
    for first in range(rows.shape[1]):
        means = np.cumsum(rows[:, first:], axis=1) / np.arange(1, rows.shape[1] - first + 1)
        greatest = np.maximum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
        np.minimum(fitted[:, first:], greatest, out=fitted[:, first:])
    flattened = worths.copy(order="F")
    flattened[rising] = fitted
    return flattened
