"""Combine restrictions on prices, and find the fewest that contradict each other."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import feasibility
from firmprice.model.convex_set import constraints_of
from firmprice.model.grid import Grid
from firmprice.model.price_set import LinearRule, PriceSet

# While a product's own bounds are set aside, its price may go this many times beyond every stated amount.
_ROOM = 100
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Restriction:
    """One rule as the user would name it: bounds and a grid for one `product`, a linear `rule`, or `convex` ones."""

    text: str
    product: int | None = None
    lower: float = -math.inf
    upper: float = math.inf
    grid: Grid | None = None
    rule: LinearRule | None = None
    convex: Callable[[Any], Sequence[Any]] | None = None


@dataclass(frozen=True)
class _AllOf:
    parts: tuple[Callable[[Any], Sequence[Any]], ...]

    def __call__(self, prices: Any) -> list[Any]:
        return [constraint for part in self.parts for constraint in constraints_of(part, prices)]


def combine(restrictions: Sequence[Restriction], products: Sequence[str]) -> PriceSet:
    """The prices that meet every restriction."""
    for j, own in _by_product(restrictions).items():
        if _range(own) is None:
            raise _contradiction(fewest(own, lambda some: _range(some) is None))
        if not np.isfinite(_range(own)[:2]).all():  # type: ignore[index]
            raise FirmpriceError(f"{products[j]!r} has no lowest or no highest price. Give min_price and max_price.")
    prices = _price_set(restrictions, products, math.inf)
    if feasibility.is_empty(prices):
        amounts = [end for r in restrictions for end in ((r.rule.least, r.rule.most) if r.rule else (r.lower, r.upper))]
        reach = _ROOM * max(abs(amount) for amount in [*amounts, 1e-6] if math.isfinite(amount))
        raise _contradiction(fewest(restrictions, lambda some: feasibility.is_empty(_price_set(some, products, reach))))
    return prices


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
    rules = tuple(r.rule for r in restrictions if r.rule)
    return replace(prices, rules=rules, convex=_AllOf(convex) if convex else None)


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


def _contradiction(restrictions: Sequence[Restriction]) -> FirmpriceError:
    texts = list(dict.fromkeys(restriction.text for restriction in restrictions))
    if len(texts) == 1:
        return FirmpriceError(f"No prices meet {texts[0]}. Correct or remove it.")
    return FirmpriceError(f"These rules contradict each other: {'; '.join(texts)}. Loosen or remove one of them.")
