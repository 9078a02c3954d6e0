"""Every product's prices cut into bins, and what each type thinks of each. An offer is a product in one bin."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmprice.model import Market
from firmprice.model.prices.grid import Grid
from firmprice.numerics.arrays import Floats, Integers
from firmprice.problem import Problem
from firmprice.solvers.presolve import choke_prices

Singles = NDArray[np.float32]
# The product of an offer that leaves its place in the line empty.
NOTHING = -1
# The logit bound is too loose to gain from fine bins.
_MOST_BINS = {"first": 256, "logit": 24}
_MOST_ENTRIES, _MOST_OFFERS = 24_000_000, 150_000
# Covers the rounding to single precision.
_ROUNDING = 2e-7
_LEAST_ODDS = 1e-37


class Offers(NamedTuple):
    """A sale of offer o pays at most `gains[o]`, which is never negative. To make the offer costs `charges[o]`.

    Type i's utility for it, net of its best alternative, lies between `least[i, o]` and `greatest[i, o]`.
    `slacks[i]` covers ties and rounding. Under logit the tables hold odds, and `slacks` those of the alternatives.
    """

    products: Integers
    gains: Floats
    charges: Floats
    least: Singles
    greatest: Singles
    slacks: Floats
    is_logit: bool
    # If so, `least` and `greatest` are one table.
    are_points: bool


def list_offers(problem: Problem, types: Integers, empty: int) -> tuple[Offers, Floats]:
    """With this many `empty` offers at the end. Also gives each offer's lowest price."""
    market, is_logit = problem.market.take(types, np.ones(len(types))), problem.market.choice == "logit"
    count = len(market.products)
    most = max(1, min(_MOST_BINS[market.choice], _MOST_ENTRIES // (len(types) * count), _MOST_OFFERS // count))
    chokes = market.upper if is_logit else choke_prices(market)
    ranges = zip(market.price_set.grids, market.lower.tolist(), chokes.tolist(), market.upper.tolist(), strict=True)
    bins = [_bins(*each, most) for each in ranges]
    sizes, (bottoms, tops) = np.array([len(each) for each in bins]), np.concatenate(bins).T
    products, firsts = np.repeat(np.arange(count), sizes), sizes.cumsum() - sizes
    are_points = bool((bottoms == tops).all()) and not is_logit
    lowest, highest = market.utility.extremes(market.lower, market.upper)
    origins, units, slacks = _scales(market, lowest.min(axis=1), highest.max(axis=1))
    greatest = np.full((len(types), len(products) + empty), 0 if is_logit else -1, np.float32)
    least = greatest if are_points else greatest.copy()
    for b in range(sizes.max()):
        has, places = sizes > b, firsts + np.minimum(b, sizes - 1)
        low, high = ((end[:, has] - origins) / units for end in market.utility.extremes(bottoms[places], tops[places]))
        if is_logit:
            low, high = np.exp(low) * (1 - _ROUNDING) - _LEAST_ODDS, np.exp(high) * (1 + _ROUNDING) + _LEAST_ODDS
        least[:, places[has]], greatest[:, places[has]] = (np.maximum(end, is_logit - 1) for end in (low, high))
    gains = np.maximum(problem.gains(problem.goal.margin(tops, products)) - problem.gains(np.zeros(1)), 0)
    charges = np.array([problem.overhead(j) for j in range(count)])[products]
    listed = (
        np.append(products, [NOTHING] * empty).astype(np.intp),
        np.pad(gains, (0, empty)),
        np.pad(charges, (0, empty)),
    )
    return Offers(*listed, least, greatest, slacks, is_logit, are_points), bottoms


def _scales(market: Market, lowest: Floats, highest: Floats) -> tuple[Floats, Floats, Floats]:
    """What is taken off each type's utilities, and what they are then divided by, to be at most 1; and its slack."""
    if market.choice == "logit":
        origins = np.maximum(highest, market.best_alternative)[:, None]
        return (
            origins,
            np.full_like(origins, market.scale),
            np.exp((market.alternatives - origins) / market.scale).sum(axis=1),
        )
    # A type that must buy gets an alternative that it never prefers.
    origins = market.best_alternative if market.alternatives.size else lowest
    # No shorter line has a wider tolerance.
    ties = market.tie_tolerance
    units = np.maximum(highest - origins, 4 * ties)
    return origins[:, None], units[:, None], ties / units + _ROUNDING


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
