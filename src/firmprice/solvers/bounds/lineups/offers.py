"""Every product's prices cut into bins, and what each type thinks of each. An offer is a product in one bin."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.model import Feature, Market
from firmprice.model.prices.grid import Grid
from firmprice.numerics.arrays import Floats, Integers
from firmprice.problem import Problem
from firmprice.solvers.presolve import choke_prices

Singles = NDArray[np.float32]
# The product of an offer that leaves its place in the line empty.
NOTHING = -1
_MOST_ENTRIES, _MOST_OFFERS = 24_000_000, 150_000
# Covers the rounding to single precision.
_ROUNDING = 2e-7
_LEAST_ODDS = 1e-37


class Offers(NamedTuple):
    """A sale of offer o pays at most `gains[o]`, which is never negative. To make the offer costs `charges[o]`.

    Type i's utility for it, net of its best alternative, lies between `least[i, o]` and `greatest[i, o]`.
    `slacks[i]` covers ties and rounding. If the tables `are_odds`, `slacks` has those of the alternatives.
    """

    products: Integers
    gains: Floats
    charges: Floats
    least: Singles
    greatest: Singles
    slacks: Floats
    are_odds: bool
    # If so, `least` and `greatest` are one table.
    are_points: bool


class _Utilities:
    """First choice reads utilities, scaled for each type to run from 0 at its best alternative to at most 1."""

    are_odds, most_bins, never_chosen = False, 256, -1.0

    def __init__(self, market: Market) -> None:
        lowest, highest = market.utility.extremes(market.lower, market.upper)
        # A type that must buy gets an alternative that it never prefers.
        origins = market.best_alternative if market.alternatives.size else lowest.min(axis=1)
        # No shorter line has a wider tolerance on ties.
        units = np.maximum(highest.max(axis=1) - origins, 4 * market.tie_tolerance)
        self._origins, self._units = origins[:, None], units[:, None]
        self.slacks, self.chokes = market.tie_tolerance / units + _ROUNDING, choke_prices(market)

    def entries(self, utilities: Floats, outward: int) -> Floats:
        return np.maximum((utilities - self._origins) / self._units, self.never_chosen)


class _Odds:
    """Logit reads odds, at most 1 for each type. Its bound is too loose to gain from fine bins."""

    are_odds, most_bins, never_chosen = True, 24, 0.0

    def __init__(self, market: Market) -> None:
        highest = market.utility.extremes(market.lower, market.upper)[1].max(axis=1)
        assert market.choice_rule.error_scale
        self._origins, self._scale = (
            np.maximum(highest, market.best_alternative)[:, None],
            market.choice_rule.error_scale,
        )
        self.slacks, self.chokes = np.exp((market.alternatives - self._origins) / self._scale).sum(axis=1), market.upper

    def entries(self, utilities: Floats, outward: int) -> Floats:
        """`outward` is −1 to round down, and 1 to round up."""
        odds = np.exp((utilities - self._origins) / self._scale)
        return np.maximum(odds * (1 + outward * _ROUNDING) + outward * _LEAST_ODDS, 0)


_BY_RULE: dict[Feature, type[_Utilities | _Odds]] = {Feature.FIRST_CHOICE: _Utilities, Feature.LOGIT: _Odds}


def list_offers(problem: Problem, types: Integers, empty: int) -> tuple[Offers, Floats]:
    """With this many `empty` offers at the end. Also gives each offer's lowest price."""
    market, count = problem.market.take(types, np.ones(len(types))), len(problem.market.products)
    (scale,) = (kind(market) for feature, kind in _BY_RULE.items() if feature in problem.features)
    most = max(1, min(scale.most_bins, _MOST_ENTRIES // (len(types) * count), _MOST_OFFERS // count))
    ends = market.lower.tolist(), scale.chokes.tolist(), market.upper.tolist()
    bins = [_bins(*each, most) for each in zip(market.price_set.grids, *ends, strict=True)]
    sizes, (bottoms, tops) = np.array([len(each) for each in bins]), np.concatenate(bins).T
    products, firsts = np.repeat(np.arange(count), sizes), sizes.cumsum() - sizes
    are_points = bool((bottoms == tops).all()) and not scale.are_odds
    greatest = np.full((len(types), len(products) + empty), scale.never_chosen, np.float32)
    least = greatest if are_points else greatest.copy()
    for b in range(sizes.max()):
        has, places = sizes > b, firsts + np.minimum(b, sizes - 1)
        low, high = market.utility.extremes(bottoms[places], tops[places])
        least[:, places[has]], greatest[:, places[has]] = scale.entries(low[:, has], -1), scale.entries(high[:, has], 1)
    gains = np.maximum(problem.gains(problem.goal.margin(tops, products)) - problem.gains(np.zeros(1)), 0)
    charges = np.array([problem.overhead(j) for j in range(count)])[products]
    products = np.append(products, [NOTHING] * empty).astype(np.intp)
    gains, charges = np.pad(gains, (0, empty)), np.pad(charges, (0, empty))
    return Offers(products, gains, charges, least, greatest, scale.slacks, scale.are_odds, are_points), bottoms


def _bins(grid: Grid | None, lower: float, choke: float, upper: float, most: int) -> list[tuple[float, float]]:
    """Equal bins up to the price at which the last buyer leaves, and one for the rest."""
    if grid is None:
        edges = np.unique(
            np.append(np.linspace(lower, choke, most)[: most - 1 or 1], [choke if most > 1 else upper, upper])
        )
        return list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)) or [(lower, upper)]
    first, useful, last = (grid.index_below(price) for price in (lower, choke, upper))
    starts = range(first, last + 1)
    if len(starts) > most:
        starts = np.unique(np.linspace(first, min(useful + 1, last), most).round().astype(int)).tolist()
    return [
        (grid.price(start), grid.price(end - 1)) for start, end in zip(starts, [*starts[1:], last + 1], strict=True)
    ]
