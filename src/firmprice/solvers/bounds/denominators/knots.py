"""The prices at which a node is tabulated. They lie closest together where the best prices are expected."""

from typing import NamedTuple

import numpy as np

from firmprice.model import CurvedUtility, Market
from firmprice.model.prices.grid import Grid
from firmprice.model.utilities.curved import LEAST_PRICE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.solvers.bounds.denominators.node import Node

# A range of this many spreads, on the scale of the knots, gets the intervals asked for. Others get from the first to
# the second of these multiples.
_USUAL_RANGE, _FEWEST, _MOST = 2.2, 0.6, 3.0


class Knots(NamedTuple):
    """The knots of `products[a]` run from `starts[a]` to just before `starts[a + 1]`, in order of price.

    A product that may be left out has one more at the end, where `offered` is 0 and not 1. `gaps` has the distance to
    the next knot, or 0 if no allowed price lies between. There, the logarithm or square of a price is within `bows` of
    its chord.
    """

    products: Integers
    starts: Integers
    prices: Floats
    offered: Floats
    gaps: Floats
    bows: Floats

    @property
    def owners(self) -> Integers:
        """Each knot's product, as a place in `products`."""
        return np.repeat(np.arange(len(self.products)), np.diff(self.starts))

    def sums(self, table: Floats) -> Floats:
        return np.add.reduceat(table, self.starts[:-1], axis=-1)

    def peaks(self, table: Floats) -> Floats:
        return np.maximum.reduceat(table, self.starts[:-1], axis=-1)


def place_knots(market: Market, node: Node, intervals: int) -> Knots:
    """For the products that the node may offer."""
    products, columns = np.flatnonzero(node.may_offer), []
    # Even steps in the inverse hyperbolic sine: evenly near the centre, and in proportion to the distance far from it.
    ends = np.arcsinh((np.array([node.low, node.high]) - node.centres) / node.spreads)
    counts = (intervals * np.sqrt((ends[1] - ends[0]) / _USUAL_RANGE).clip(_FEWEST, _MOST)).round().astype(int)
    for j in products.tolist():
        low, high, kinks = node.low[j], node.high[j], market.utility.kinks(j)
        spaced = node.centres[j] + node.spreads[j] * np.sinh(np.linspace(ends[0, j], ends[1, j], counts[j] + 1))
        inside = np.append(spaced[1:-1], kinks if len(kinks) <= intervals else [])
        prices = np.unique([low, *inside[(low < inside) & (inside < high)], high])
        grid = market.price_set.grids[j]
        prices, gaps = _on_grid(grid, prices, counts[j]) if grid else (prices, np.diff(prices))
        column = [prices, np.ones(len(prices)), np.append(gaps, 0)]
        columns.append(np.column_stack([column, [low, 0, 0]]) if node.may_lack[j] else np.array(column))
    starts = np.cumsum([0, *(column.shape[1] for column in columns)], dtype=np.intp)
    prices, offered, gaps = np.ascontiguousarray(np.concatenate(columns, axis=1))
    return Knots(products, starts, prices, offered, gaps, _bows(market, prices, gaps))


def path_through(node: Node, chances: Floats, steps: int) -> Knots:
    """All prices move by the same number of spreads. Each product is offered with its entry of `chances`."""
    products = np.flatnonzero(node.may_offer)
    low, high, centres, spreads = (row[products, None] for row in (node.low, node.high, node.centres, node.spreads))
    shifts = np.linspace(
        np.arcsinh((high - centres) / spreads).max(), np.arcsinh((low - centres) / spreads).min(), steps
    )
    prices = np.clip(centres + spreads * np.sinh(shifts), low, high).ravel()
    starts = np.arange(len(products) + 1) * steps
    return Knots(products, starts, prices, np.repeat(chances, steps), *np.zeros((2, len(prices))))


def _on_grid(grid: Grid, prices: Floats, intervals: int) -> tuple[Floats, Floats]:
    places = sorted({grid.index_below(price) for price in prices.tolist()})
    places = list(range(places[0], places[-1] + 1)) if places[-1] - places[0] <= intervals else places
    prices = np.array([grid.price(place) for place in places])
    return prices, np.diff(prices) * (np.diff(places) > 1)


def _bows(market: Market, prices: Floats, gaps: Floats) -> Floats:
    if not (isinstance(market.utility, CurvedUtility) and market.utility.is_log):
        return gaps**2 / 4
    ratios = np.minimum(gaps / np.maximum(prices, LEAST_PRICE), 1e100)
    return np.minimum(ratios**2 / 8, np.log1p(ratios))
