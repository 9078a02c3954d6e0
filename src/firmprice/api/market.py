"""The public market: its data, and the ways to build it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from firmprice.errors import FirmpriceError
from firmprice.model import NO_PURCHASE, PerProduct, behaviour, builders, checks, market
from firmprice.model.builders import Listing, PerType
from firmprice.model.calibration import calibrated
from firmprice.model.firm_rules import with_competition
from firmprice.model.groupings import grouping_of
from firmprice.model.lineup_rules import with_lineup
from firmprice.model.market import Rule
from firmprice.model.rules import Amounts, Held, PriceLists, Rules
from firmprice.model.target_rules import TargetRules
from firmprice.model.tax import tax_rates
from firmprice.numerics.arrays import Floats

if TYPE_CHECKING:
    from firmprice.inputs.study.from_frames import FrameSettings


class Market(market.Market):
    """Consumer types and the products that they choose from. Build one with a `from_…` method."""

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
        listing = Listing(costs, lower, upper, step, products, weights, tastes)
        return cls._of(builders.from_arrays(intercepts, slopes, listing))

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
        listing = Listing(costs, lower, upper, step, products, weights, tastes)
        data = builders.from_characteristics(characteristics, partworths, sensitivity, shocks, rival_prices, listing)
        return cls._of(data)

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
        listing = Listing(costs, lower, upper, step, products, weights, tastes)
        return cls._of(builders.from_function(utility, monotone, rival_prices, listing))

    @classmethod
    def from_frames(cls, tastes: Any, products: Any, **settings: "Unpack[FrameSettings]") -> "Market":
        """A market from a tastes table and a products table, each a pandas or Polars frame or the path of a file.

        `settings` are a study's keys under `[tastes]` and `[price]`, such as `coefficient="price", unit=100`, plus
        `attributes`, `rules`, `choice`, `calibration`, `lineup`, `competition`, `segments`, `ignore` and `size`.
        Columns with plain names (id, draw, weight, none, price) need none.
        """
        from firmprice.inputs.study.from_frames import market_from_frames

        return cls._of(market_from_frames(tastes, products, settings))

    def with_rules(
        self,
        *linear: str,
        lower: PerProduct | None = None,
        upper: PerProduct | None = None,
        step: PerProduct | None = None,
        endings: PriceLists | None = None,
        allowed: PriceLists | None = None,
        hold: Held | None = None,
        min_margin: Amounts | None = None,
        max_change: Amounts | None = None,
        matrix: tuple[ArrayLike, ArrayLike | None, ArrayLike | None] | None = None,
        convex: Callable[[Any], Sequence[Any]] | None = None,
        shares: str | Sequence[str] = (),
        units: str | Sequence[str] = (),
        min_profit: float | None = None,
        min_total_profit: float | None = None,
        worst_case: bool | None = None,
    ) -> "Market":
        """This market with fewer allowed prices, as in `with_rules("Pro >= Plus + 20", endings=9, hold="Basic")`.

        A mapping by name limits a rule to some products. `min_margin` and `max_change` are money, or text such as
        "10%". `step` replaces an earlier step. `matrix=(A, least, most)` asks for `least <= A @ prices <= most`, and
        `convex` maps a CVXPY variable of the prices to a list of constraints.

        `shares` and `units` are targets such as "Pro <= 25%" or "total >= 5000", and `min_profit` is per consumer. With
        `worst_case=True`, all targets must hold in the worst case too.
        """
        texts = [text for given in linear for text in (given if isinstance(given, list | tuple) else [given])]
        rules = Rules(texts, lower, upper, step, endings, allowed, hold, min_margin, max_change, matrix, convex)
        targets = TargetRules(shares, units, min_profit, min_total_profit, worst_case)
        return targets.apply(replace(self, price_set=rules.apply(self)))

    def with_lineup(
        self, at_most: int | None = None, keep: str | Sequence[str] = (), fixed_cost: PerProduct | None = None
    ) -> "Market":
        """This market, in which `solve` also chooses the products: `at_most` so many, with those to `keep`.

        `fixed_cost` is what offering a product costs in total money, and needs `with_size`.
        """
        return with_lineup(self, at_most, keep, fixed_cost)

    def with_competition(
        self,
        firms: Mapping[str, str] | None = None,
        *,
        costs: PerProduct | None = None,
        lower: PerProduct | None = None,
        upper: PerProduct | None = None,
        step: PerProduct | None = None,
        infer_costs: bool | None = None,
    ) -> "Market":
        """This market with what `compete` needs. `firms` maps products to firms; by default each rival is its own.

        The other arguments are for the rivals: one number, a list or a mapping by name. A rival with a cost and both
        bounds responds. Under logit, `infer_costs` finds an unknown cost from the rival's current price.
        """
        return with_competition(
            self, firms, {"costs": costs, "lower": lower, "upper": upper, "steps": step}, infer_costs
        )

    def with_segments(self, columns: Any) -> "Market":
        """This market with more ways to part it, from a frame or a mapping of columns with one label per type."""
        if not hasattr(columns, "keys") or getattr(columns, "ndim", 2) != 2:
            raise FirmpriceError('with_segments takes named columns, as in {"region": labels}.')
        added = {str(name): grouping_of(repr(name), columns[name], len(self.weights)) for name in columns}
        return replace(self, groupings=(self.groupings or {}) | added)

    def with_tax(self, tax: float | str | Mapping[str, float | str]) -> "Market":
        """This market, whose prices include a tax such as "20%", or one by product. Set it before any `min_margin`."""
        return replace(self, tax=tax_rates(tax, self.products))

    def with_size(self, size: float) -> "Market":
        """This market with a number of consumers, which turns figures per consumer into totals."""
        if checks.number(size, "size") <= 0:
            raise FirmpriceError(f"size is the number of consumers, so it must be above 0, not {size:g}.")
        if self.size not in (None, size) and any(abs(target.factor) != 1 for target in self.targets):
            raise FirmpriceError("This market has rules in totals for its present size. Set the size before those.")
        return replace(self, size=float(size))

    def with_choice(self, rule: Rule, scale: float | None = None) -> "Market":
        """This market under "first" choice or "logit" choice. Logit divides utilities by `scale`, which starts as 1.

        A calibrated market is calibrated again under the new rule.
        """
        return behaviour.with_choice(self, rule, scale)

    def with_price_shift(self, shift: float | str) -> "Market":
        """This market, in whose worst case everyone's price sensitivity may be higher or lower by a share: "20%"."""
        return behaviour.with_price_shift(self, shift)

    def with_shares(self, shares: Mapping[str, float], *, tune_scale: bool = False) -> "Market":
        """This market with a constant added to each named product or rival, to give it this share at current prices.

        Shares are fractions of all consumers, or of buyers if they add up to 1. `tune_scale` first picks the logit
        scale that comes nearest to them. The constants are in `calibration.constants`.
        """
        names = [option for option in self.options if option != NO_PURCHASE]
        if checks.by_name(shares) is None:
            raise FirmpriceError('shares must name each product whose share is known, as in {"Basic": 0.25}.')
        return calibrated(self, checks.per_product(shares, "shares", names, default=math.nan), tune_scale)

    @classmethod
    def _of(cls, data: market.Market) -> "Market":
        return cls(**{name: getattr(data, name) for name in data.__dataclass_fields__})
