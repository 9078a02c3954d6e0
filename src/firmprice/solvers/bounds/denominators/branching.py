"""Drop what a proof rules out, and split a node on a product's place in the line or on a price."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model import Market
from firmprice.numerics.arrays import Floats
from firmprice.solvers.bounds.denominators.descent import Descent, Proof
from firmprice.solvers.bounds.denominators.knots import Knots
from firmprice.solvers.bounds.denominators.node import Node

# Fitted on `drawn`. A split is worth this multiple of what a typical price's spread changes, times the part of all
# such changes that the largest makes up.
_GAIN_OF_SPREAD = 20
# A child's knots are spread this many standard deviations wide, and at least this share as wide as its parent's.
_DEVIATIONS, _LEAST_SHRINKAGE = 1.5, 0.75
# The relaxation gains most from small chances of low prices. So a split is this many deviations below the mean.
_LEAN = 0.3
_NARROWEST = 1e-9


class Split(NamedTuple):
    """Nodes that cover another, and what they are worth, to compare with the gain from a higher grade of effort."""

    children: list[Node]
    gain: float


def shrink(node: Node, proof: Proof, cutoff: float) -> float:
    """Reduced-cost fixing. Returns the highest bound of anything dropped."""
    knots, bounds, dropped = proof.knots, proof.bounds, -math.inf
    for a, j in enumerate(knots.products.tolist()):
        first, last = knots.starts[a], knots.starts[a + 1] - node.may_lack[j]
        live = first + np.flatnonzero(bounds[first:last] > cutoff)
        may_lack = bool(node.may_lack[j] and bounds[last] > cutoff)
        start = end = first
        if len(live):
            # Prices between two knots can be as good as the better one.
            start, end = (
                live[0] - (live[0] > first and knots.gaps[live[0] - 1] > 0),
                live[-1] + (knots.gaps[live[-1]] > 0),
            )
            node.low[j], node.high[j] = knots.prices[start], knots.prices[end]
        is_lost = bounds[first : knots.starts[a + 1]] <= cutoff
        dropped = max(dropped, bounds[first : knots.starts[a + 1]].max(where=is_lost, initial=-math.inf))
        node.allow(j, offering=len(live) > 0, lacking=may_lack)
    return dropped


def recentre(node: Node, descent: Descent) -> None:
    """On the distributions of the prices that are offered."""
    knots, chances = descent.prices.knots, descent.prices.chances * descent.prices.knots.offered + 1e-200
    chances = chances / knots.sums(chances)[knots.owners]
    node.centres[knots.products] = knots.sums(chances * knots.prices)
    deviations = _deviations(knots, chances, knots.prices)
    node.spreads[knots.products] = np.maximum(_DEVIATIONS * deviations, _LEAST_SHRINKAGE * node.spreads[knots.products])


def offer_chances(node: Node, descent: Descent) -> Floats:
    """For each of the market's products."""
    knots, chances = descent.prices.knots, np.zeros(len(node.low))
    chances[knots.products] = knots.sums(descent.prices.chances * knots.offered)
    return chances


def split_line(node: Node, descent: Descent, excess: float) -> Split:
    """With and without the undecided product whose place is most in doubt."""
    chances = offer_chances(node, descent)
    j, children = int(np.where(node.is_undecided, chances * (1 - chances), -1).argmax()), [node.copy(), node.copy()]
    for child, is_offered in zip(children, (False, True), strict=True):
        child.allow(j, offering=is_offered, lacking=not is_offered)
    return Split(children, excess)


def split_price(market: Market, node: Node, descent: Descent, unit: float) -> Split:
    """On the price whose spread would change profit most, if the prices were independent."""
    knots, chances, effects = descent.prices.knots, descent.prices.chances, descent.effects
    products, means = knots.products, knots.sums(chances * effects)
    ends = zip(products, knots.starts, knots.starts[1:], strict=False)
    at_centres = [np.interp(node.centres[j], knots.prices[start:end], effects[start:end]) for j, start, end in ends]
    worths = np.abs(at_centres - means)
    # A price with no spread must still be narrowed in the end.
    ranges = knots.peaks(effects) + knots.peaks(-effects)
    scores = worths + _deviations(knots, chances, effects) / 2 + 1e-4 * ranges
    widths, sizes = (node.high - node.low)[products], np.maximum(-node.low, node.high)[products]
    if not (is_wide := widths > _NARROWEST * sizes).any():
        return Split([], -math.inf)
    j = products[a := np.where(is_wide, scores + 1e-100 * widths, -1).argmax()]
    low, high, grid, children = node.low[j], node.high[j], market.price_set.grids[j], [node.copy(), node.copy()]
    inset = 0.1 * min(high - low, node.spreads[j])
    below = above = np.clip(
        node.centres[j] - _LEAN * _deviations(knots, chances, knots.prices)[a], low + inset, high - inset
    )
    if grid:
        place = min(grid.index_below(below), grid.index_below(high) - 1)
        below, above = grid.price(place), grid.price(place + 1)
    children[0].high[j], children[1].low[j] = below, above
    parts = worths / (worths.sum() + 1e-100)
    return Split(children, _GAIN_OF_SPREAD * unit * (parts @ worths) * parts.max())


def _deviations(knots: Knots, chances: Floats, table: Floats) -> Floats:
    """The standard deviation of each product's entries."""
    return np.sqrt(knots.sums(chances * (table - knots.sums(chances * table)[knots.owners]) ** 2))
