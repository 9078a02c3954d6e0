"""The Wasserstein ball: weight may move between listed types, at a cost of the distance between their tastes."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from firmprice.ambiguity.base import Adversary, Ball
from firmprice.ambiguity.taste_moments import TasteMoments
from firmprice.ambiguity.transport import Neighbours, Transport
from firmprice.model import LinearUtility, Market, PiecewiseUtility
from firmprice.numerics.arrays import Floats

# Finding neighbours costs far more than a worst case, and every radius and evaluation on a market can share them.
_NEIGHBOURS: WeakKeyDictionary[Market, dict[tuple[str, ...] | None, Neighbours]] = WeakKeyDictionary()
# A column that varies by less than this share of its size is a constant with rounding error.
_CONSTANT = 1e-13


@dataclass(frozen=True)
class Wasserstein(Ball):
    """Weights that moving consumers between the listed types can produce.

    Distance is Euclidean, on the tastes divided by their weighted standard deviations. A market without tastes uses
    the intercepts and price terms of its utilities.

    Args:
        radius: The most that consumers move on average. 0 is nominal.
        columns: The names of the tastes to use. By default, all.
    """

    kind = "wasserstein"
    columns: Sequence[str] | None = None

    def bind(self, market: Market) -> Adversary:
        if self.columns is not None:
            TasteMoments(market, self.columns)
        return super().bind(market)

    def adversary(self, market: Market) -> Adversary:
        return Transport(market.weights, self._neighbours(market), float(self.radius))

    def _neighbours(self, market: Market) -> Neighbours:
        names = None if self.columns is None else TasteMoments(market, self.columns).names
        known = _NEIGHBOURS.setdefault(market, {})
        if names not in known:
            table = _utility_terms(market) if market.tastes is None else TasteMoments(market, names).tastes
            known[names] = Neighbours.among(_standardised(table, market.weights))
        return known[names]


def _utility_terms(market: Market) -> Floats:
    utility = market.utility
    alternative = market.best_alternative[:, None] if market.alternatives.size else 0.0
    if isinstance(utility, LinearUtility):
        return np.column_stack([utility.intercepts - alternative, utility.slopes])
    if isinstance(utility, PiecewiseUtility):
        return np.column_stack([utility.intercepts - alternative, utility.worths.reshape(len(utility.worths), -1)])
    return np.column_stack([utility.at(market.lower) - alternative, utility.at(market.upper) - alternative])


def _standardised(table: Floats, weights: Floats) -> Floats:
    centred = table - weights @ table
    noise = _CONSTANT * np.abs(table).max(axis=0)
    deviations = np.sqrt(weights @ centred**2)
    # A column may vary only among types that have no weight.
    deviations = np.where(deviations > noise, deviations, centred.std(axis=0))
    varies = deviations > noise
    return np.ascontiguousarray(centred[:, varies] / deviations[varies]) if varies.any() else np.zeros((len(table), 1))
