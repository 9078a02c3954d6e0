"""Combine restrictions on prices, and find the fewest that contradict each other."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model.prices import feasibility
from firmprice.model.prices.convex_set import Convex, constraints_of
from firmprice.model.prices.grid import Grid
from firmprice.model.prices.linear_rules import LinearRule
from firmprice.model.prices.price_set import PriceSet
from firmprice.numerics.arrays import Mask

# While a product's own bounds are set aside, its price may go this many times beyond every stated amount.
_ROOM = 100
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Restriction:
    """One rule as the user would name it: bounds and a grid for one `product`, a linear `rule`, or `convex` ones.

    A linear rule on one price is also a bound, which solvers handle best.
    """

    text: str
    product: int | None = None
    lower: float = -math.inf
    upper: float = math.inf
    grid: Grid | None = None
    rule: LinearRule | None = None
    convex: Convex | None = None

    @classmethod
    def of_rule(cls, rule: LinearRule) -> "Restriction":
        product, lower, upper = rule.as_bounds() or (None, -math.inf, math.inf)
        return cls(f"the rule {rule.text!r}", product, lower, upper, rule=rule)

    @classmethod
    def of_convex(cls, convex: Convex) -> "Restriction":
        return cls("the convex constraints", convex=convex)


class Allowed(NamedTuple):
    """`barred` has the products that no line-up can offer, each with the rules that leave it no price."""

    price_set: PriceSet
    barred: Mapping[int, str] = {}


class ContradictionError(FirmpriceError):
    """No prices meet some rules. `products` are the places of those whose own rules are among them."""

    def __init__(self, message: str, products: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.products = [*products]


class UnboundedError(FirmpriceError):
    """The rules so far leave a price without a limit."""


@dataclass(frozen=True)
class _AllOf:
    parts: tuple[Convex, ...]

    def __call__(self, prices: Any) -> list[Any]:
        return [constraint for part in self.parts for constraint in constraints_of(part, prices)]


def combine(restrictions: Sequence[Restriction], products: Sequence[str], kept: Mask | None) -> Allowed:
    """The prices that meet every restriction. With a line-up, only the `kept` products must have some."""
    barred, ignored = {}, set[Restriction]()
    for j, own in _by_product(restrictions).items():
        if (ends := _range(own)) is None:
            conflict = fewest(own, lambda some: _range(some) is None)
            if kept is None or kept[j]:
                raise _contradiction(conflict)
            barred[j] = _texts(conflict)
            compatible = _compatible(own)
            ignored |= {*own} - {*compatible}
            ends = _range(compatible)
        if not _is_finite(ends):
            raise UnboundedError(f"{products[j]!r} has no lowest or no highest price. Give min_price and max_price.")
    rest = [each for each in restrictions if each not in ignored]
    prices = _price_set(rest, products, math.inf)
    if feasibility.is_empty(prices):
        if kept is None or prices.convex or feasibility.is_empty(prices.select(np.flatnonzero(kept))):
            raise _contradiction(_conflict(rest, products, None if prices.convex else kept))
        for j in np.flatnonzero(prices.is_ruled & ~kept).tolist():
            line = kept | (np.arange(len(kept)) == j)
            if j not in barred and feasibility.is_empty(prices.select(np.flatnonzero(line))):
                barred[j] = _texts(_conflict(rest, products, line))
    if len(barred) == len(products):
        raise ContradictionError(
            f"No candidate has a price that meets its rules. For {products[0]!r} they are {barred[0]}. Loosen one.",
            [*barred],
        )
    return Allowed(prices, barred)


def _compatible(own: Sequence[Restriction]) -> list[Restriction]:
    """Restrictions that leave a barred product a range for pages to show. Its first two are its table's bounds."""
    found = [*own[:2]] if _is_finite(_range(own[:2])) else []
    for each in sorted(own, key=lambda r: not _is_finite((r.lower, r.upper))):
        if each.rule is None and _range([*found, each]):
            found.append(each)
    return found


def _is_finite(ends: tuple[Any, ...] | None) -> bool:
    return ends is not None and math.isfinite(ends[0]) and math.isfinite(ends[1])


def _conflict(restrictions: Sequence[Restriction], products: Sequence[str], line: Mask | None) -> list[Restriction]:
    """The fewest restrictions that leave no prices for all products, or for those in a line."""
    amounts = [end for r in restrictions for end in ((r.rule.least, r.rule.most) if r.rule else (r.lower, r.upper))]
    reach = _ROOM * max(abs(amount) for amount in [*amounts, 1e-6] if math.isfinite(amount))
    counted = [r for r in restrictions if line is None or r.rule or r.product is None or line[r.product]]
    return fewest(counted, lambda some: feasibility.is_empty(_price_set(some, products, reach)))


def _by_product(restrictions: Sequence[Restriction]) -> dict[int, list[Restriction]]:
    groups = defaultdict(list)
    for restriction in restrictions:
        if restriction.product is not None:
            groups[restriction.product].append(restriction)
    return groups


def _range(own: Sequence[Restriction]) -> tuple[float, float, Grid | None] | None:
    """The bounds and the grid of one product, or None if it has no price left."""
    lower, upper = max((r.lower for r in own), default=-math.inf), min((r.upper for r in own), default=math.inf)
    grids = [r.grid for r in own if r.grid]
    grid = reduce(lambda both, other: both and both.intersection(other), grids[1:], grids[0] if grids else None)
    if (
        lower > upper
        or (grids and not grid)
        or (grid and math.isfinite(upper - lower) and grid.ceil(lower) > grid.floor(upper))
    ):
        return None
    return lower, upper, grid


def _price_set(restrictions: Sequence[Restriction], products: Sequence[str], reach: float) -> PriceSet:
    groups = _by_product(restrictions)
    lower, upper, grids = zip(*(_range(groups[j]) or () for j in range(len(products))), strict=True)
    prices = PriceSet.between(np.maximum(lower, -reach), np.minimum(upper, reach), grids, products)
    convex = tuple(r.convex for r in restrictions if r.convex)
    rules = tuple(r.rule for r in restrictions if r.rule and r.product is None)
    single = tuple(r.rule for r in restrictions if r.rule and r.product is not None)
    return replace(prices, rules=rules, single=single, convex=_AllOf(convex) if convex else None)


def fewest(restrictions: Sequence[Item], conflict: Callable[[list[Item]], bool]) -> list[Item]:
    """A conflicting subset from which none can be dropped. Dropping in blocks keeps the checks few."""
    kept, block = list(restrictions), len(restrictions)
    while block > 1:
        block, start = (block + 1) // 2, 0
        while start < len(kept):
            if conflict(rest := kept[:start] + kept[start + block :]):
                kept = rest
            else:
                start += block
    return kept


def _texts(restrictions: Iterable[Restriction]) -> str:
    return "; ".join(dict.fromkeys(restriction.text for restriction in restrictions))


def _contradiction(restrictions: Sequence[Restriction]) -> ContradictionError:
    products, texts = [r.product for r in restrictions if r.product is not None], _texts(restrictions)
    if len({r.text for r in restrictions}) == 1:
        return ContradictionError(f"No prices meet {texts}. Correct or remove it.", products)
    return ContradictionError(f"These rules contradict each other: {texts}. Loosen or remove one of them.", products)
